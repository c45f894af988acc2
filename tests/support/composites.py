"""Seeded sums, products and compositions of rough ingredients, and their true errors.

Each problem is feasible by construction: its norm is finite, f stays away from zero under the
relative norm, and tol is well above what rounding x explains, even at the tip of a cusp. So the
true error makes no allowance at all.

Run as a program, it prints the figures in docs/accuracy.md, and each failure as a call that runs
after `from numpy import *` and `import framekit as fk`.
"""

import argparse
import itertools
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import framekit as fk

NORMS = ("l2", "max", "relative")
VISIBLE = {1: 1 / 200, 2: 1 / 30}  # of the domain: a callable's narrower features count apart
SURVEYED = 1 / 45  # the same on an infinite interval, of the distance from 0
LOOSEST, TIGHTEST = 3, {1: 11, 2: 8}  # digits of tol
MARGIN = 10  # between tol and the error that four roundings of x explain
OUTER = (
    "exp(({})/2)",
    "sin(2*({}))",
    "tanh({})",
    "1/(1 + ({})**2)",
    "sqrt(0.1 + ({})**2)",
    "log(0.5 + ({})**2)",
)


class Ingredient(NamedTuple):
    text: str
    points: tuple = ()  # where it is singular or sharp
    curves: tuple = ()  # the same in 2-D
    breaks: tuple = ()  # what a callable must name
    narrow: bool = False
    front: tuple = ()  # of a steep front: a point on either side, and its middle between them


class Curve(NamedTuple):
    level: str  # changes sign on it
    heights: object  # its values of y at a given x
    turns: tuple = ()  # the x at which those begin or end


class Problem(NamedTuple):
    label: str
    f: object
    domain: object
    options: dict
    exact: object
    points: np.ndarray  # a row for each axis
    weights: np.ndarray  # zero at the points that serve only the pointwise norms
    narrow: bool  # a callable with a feature that sampling need not see


def rounded(value, digits=3):
    return float(f"{value:.{digits}g}")


def uniform(rng, low, high):
    return rounded(rng.uniform(low, high))


def log_uniform(rng, low, high):
    return rounded(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def minus(variable, value):
    return f"({variable} - {value})" if value >= 0 else f"({variable} + {-value})"


def function(text, dimension):
    formula = eval(f"lambda {', '.join('xy'[:dimension])}: {text}", dict(vars(np)))
    return np.errstate(all="ignore")(formula)


def gauss(cuts, order):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def around(centre, nearest, farthest, ratio):
    """The centre, and points on both sides whose distances shrink by the ratio."""
    offsets = farthest / ratio ** np.arange(np.log(farthest / nearest) / np.log(ratio))
    return np.concatenate([[centre], centre - offsets, centre + offsets])


def between(cuts, low, high):
    return np.unique(np.clip(np.concatenate(cuts), low, high))


class Line:
    """An interval. The ingredients lie within `size` of `start`, also if it is infinite."""

    dimension = 1
    bounded = ("kink", "jump", "power", "power", "x log x", "peak", "peak", "front", "wave")
    bounded += ("smooth", "near pole", "pulse", "arches")

    def __init__(self, rng):
        kind = pick(rng, ("unit", "unit", "shifted", "long", "tiny", "half", "whole"))
        if kind == "unit":
            start, size = pick(rng, ((0.0, 1.0), (-1.0, 2.0)))
        elif kind == "shifted":
            start, size = pick(rng, (-1, 1)) * log_uniform(rng, 2, 1e4), uniform(rng, 0.5, 5)
        elif kind == "half":
            start, size = pick(rng, (0.0, uniform(rng, -3, 3))), log_uniform(rng, 0.5, 50)
        else:
            sizes = {"long": (1e2, 1e7), "tiny": (1e-9, 1e-3), "whole": (0.5, 50)}[kind]
            size = log_uniform(rng, *sizes)
            start = rounded(size * pick(rng, (0, rng.uniform(-1, 1))))
        self.start, self.size, self.infinite = start, size, kind in ("half", "whole")
        low = -np.inf if kind == "whole" else start
        self.domain = low, np.inf if self.infinite else rounded(start + size, 12)

    def place(self, rng, near=None):
        if near is not None:
            gap = self.size * log_uniform(rng, 1e-8, 1e-3)
            return near + gap if near + gap < self.domain[1] else near - gap
        if rng.random() < 0.15:
            return pick(rng, [end for end in self.domain if np.isfinite(end)] or [0.0])
        return rounded(self.start + self.size * rng.uniform(0.02, 0.98), 10)

    def ingredient(self, rng, kind, c):
        if kind in ("jump", "pulse") and c in self.domain:
            c = rounded(self.start + self.size * rng.uniform(0.02, 0.98), 10)
        t = f"({minus('x', c)}/{self.size})"
        width = rounded(self.size * log_uniform(rng, 1e-6, 0.3))
        s = f"({minus('x', c)}/{width})"
        least = SURVEYED * abs(c) if self.infinite else VISIBLE[1] * self.size
        if kind == "peak":
            # Each with its full width at half height.
            shapes = (f"exp(-{s}**2)", 1.67), (f"1/(1 + {s}**2)", 2), (f"tanh({s})**2", 1.76)
            text, full = pick(rng, shapes)
            return Ingredient(text, (c,), narrow=full * width < least)
        if kind == "pulse":
            end = c + width
            text = f"where((x > {c}) & (x < {end}), 1, 0)"
            return Ingredient(text, (c, end), narrow=width < least)
        if kind == "jump":
            return Ingredient(f"where(x {pick(rng, '<>')} {c}, 1, 0)", (c,))
        if kind == "front":
            front = (c - least, c, c + least) if 2 * width < least else ()
            return Ingredient(f"{pick(rng, ('tanh', 'arctan'))}({s})", (c,), front=front)
        if kind == "arches" and not self.infinite:
            period = rounded(self.size * rng.uniform(0.1, 0.7))
            zeros = tuple(c + period * np.arange(-10, 11))
            return Ingredient(f"abs(sin(pi*{minus('x', c)}/{period}))", zeros)
        power, gap = uniform(rng, 0.1, 2.9), log_uniform(rng, 1e-8, 1e-1)
        wave = f"sin({log_uniform(rng, 3, 200)}*{t} + {uniform(rng, 0, 6)})"
        texts = {
            "kink": (f"abs({t})", f"maximum({t}, 0)", f"maximum({t}, 0)**2"),
            "power": (f"abs({t})**{power}", f"maximum({t}, 0)**{power}", f"sqrt(abs({t}))"),
            "x log x": (f"{t}*log(abs({t}))", f"{t}**2*log(abs({t}))"),
            "near pole": (f"log({t}**2 + {gap}**2)/20", f"sqrt({t}**2 + {gap}**2)"),
            "wave": (wave,),
            "arches": (wave,),
            "smooth": (f"cos(3*{t})", f"{t}**3", f"1/(1 + 9*{t}**2)", f"{t}"),
            "unbounded": (f"log(abs({t}))", f"abs({t})**{uniform(rng, -0.4, -0.05)}"),
        }[kind]
        text = pick(rng, texts)
        if self.infinite:  # so that it neither grows nor keeps oscillating
            oscillates = text.startswith(("sin", "cos"))
            slowly = not oscillates and rng.random() < 0.3
            text += f"/(1 + {t}**2)**2" if slowly else f"*exp(-{t}**2)"
        return Ingredient(text, (c,))

    def decaying(self, rng, text, norm):
        if not self.infinite:
            return text
        t = f"({minus('x', self.start)}/{self.size})"
        factors = [f"/(1 + {t}**2)", f"/(1 + {t}**2)**{uniform(rng, 0.5, 2)}"]
        if norm != "relative":  # under which f may not underflow
            factors.append(f"*exp(-{t}**2)" if np.isinf(self.domain[0]) else f"*exp(-{t})")
        if norm != "l2":
            factors.append("")
        return f"({text}){pick(rng, factors)}"

    def rounding(self, points):
        return np.spacing(np.maximum(abs(points), 1e-14 * self.size))

    def rule(self, ingredients, order):
        low, high = np.clip(self.domain, -1e25, 1e25)
        ends = [end for end in self.domain if np.isfinite(end)]
        special = [c for each in ingredients for c in each.points] + ends
        cuts, tips = [self.start + self.size * np.linspace(0, 1, 1025)], []
        if self.infinite:
            cuts.append(self.start + self.size * np.linspace(-7, 8, 4097))
            cuts.append(around(self.start, self.size, 1e25, 1.2))
        for c in special:
            cuts.append(around(c, 1024 * self.rounding(c), self.size, 1.5))
            tips.append(around(c, self.rounding(c) / 2, self.size, 1.5))
        x, weights = gauss(between(cuts, low, high), 2 * order)
        tips = between(tips, low, high)
        return np.concatenate([x, tips])[None], np.concatenate([weights, np.zeros(len(tips))])


def circle(a, b, radius):
    def heights(x):
        if abs(x - a) >= radius:
            return []
        half = np.sqrt(radius**2 - (x - a) ** 2)
        return [b - half, b + half]

    level = f"(({minus('x', a)}**2 + {minus('y', b)}**2)/{radius}**2 - 1)"
    return Curve(level, heights, (a - radius, a + radius))


class Plane:
    """A box, disk, annulus or polygon, within `size` of its centre."""

    dimension = 2
    bounded = ("kink", "jump", "cone", "cone", "r log r", "peak", "peak", "front", "wave", "smooth")

    def __init__(self, rng):
        kind = pick(rng, ("box", "disk", "annulus", "polygon"))
        radius = pick(rng, (1.0, log_uniform(rng, 1e-3, 1e3)))
        a, b = pick(rng, ((0.0, 0.0), [rounded(radius * rng.uniform(-5, 5)) for _ in "xy"]))
        self.centre, self.size, self.circles, self.corners = (a, b), 2 * radius, [], []
        if kind == "box":
            height = radius * rng.uniform(0.3, 1)
            left, right = rounded(a - radius, 6), rounded(a + radius, 6)
            bottom, top = rounded(b - height, 6), rounded(b + height, 6)
            self.corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
            self.domain = [(left, right), (bottom, top)]
        elif kind == "polygon":
            count = rng.integers(3, 9)
            angles = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.45, count)) / count
            spokes = radius * rng.uniform(0.4, 1, count) * np.exp(1j * angles)
            self.corners = [(rounded(a + z.real, 6), rounded(b + z.imag, 6)) for z in spokes]
            self.domain = f"polygon({self.corners})"
        else:
            radii = (
                [radius] if kind == "disk" else [radius, rounded(radius * rng.uniform(0.1, 0.6))]
            )
            self.circles = [circle(a, b, each) for each in radii]
            self.domain = " - ".join(f"disk({self.centre}, {each})" for each in radii)
        self.turns = [x for x, _ in self.corners] + [x for c in self.circles for x in c.turns]

    def slices(self, x):
        """The intervals of y that are inside, at this x."""
        heights = [y for each in self.circles for y in each.heights(x)]
        for (x0, y0), (x1, y1) in itertools.pairwise(self.corners + self.corners[:1]):
            if min(x0, x1) <= x < max(x0, x1):
                heights.append(y0 + (y1 - y0) * (x - x0) / (x1 - x0))
        return np.sort(heights).reshape(-1, 2)

    def contains(self, x, y):
        return (x, y) in self.corners or any(low < y < high for low, high in self.slices(x))

    def place(self, rng, near=None):
        if near is None and self.corners and rng.random() < 0.15:
            return pick(rng, self.corners)
        while True:
            reach = self.size / 2 if near is None else self.size * log_uniform(rng, 1e-6, 1e-2)
            point = tuple(rounded(c + rng.uniform(-reach, reach), 10) for c in near or self.centre)
            if self.contains(*point):
                return point

    def curve(self, rng, a, b):
        if rng.random() < 0.3:
            return circle(a, b, rounded(self.size * rng.uniform(0.1, 0.4)))
        slope, bend = uniform(rng, -2, 2), pick(rng, (0, uniform(rng, -3, 3)))
        u, v = f"({minus('x', a)}/{self.size})", f"({minus('y', b)}/{self.size})"
        level = f"({v} + {slope}*{u} + {bend}*{u}**2)" if bend else f"({v} + {slope}*{u})"
        return Curve(level, lambda x: [b - slope * (x - a) - bend * (x - a) ** 2 / self.size])

    def ingredient(self, rng, kind, point):
        a, b = point
        u, v = f"({minus('x', a)}/{self.size})", f"({minus('y', b)}/{self.size})"
        r = f"hypot({u}, {v})"
        if kind in ("kink", "jump"):
            if rng.random() < 0.4:  # parallel to an axis, which is found without a hint
                curve = pick(rng, (Curve(u, lambda x: [], (a,)), Curve(v, lambda x: [b])))
                breaks = ()
            else:
                curve = self.curve(rng, a, b)
                breaks = (curve.level,)
            text = f"abs({curve.level})" if kind == "kink" else f"where({curve.level} > 0, 1, 0)"
            return Ingredient(text, curves=(curve,), breaks=breaks)
        if kind == "front":
            curve = self.curve(rng, a, b)
            return Ingredient(f"tanh({log_uniform(rng, 3, 40)}*{curve.level})", curves=(curve,))
        if kind == "peak":
            width = log_uniform(rng, 1e-4, 0.3)
            square = f"({u}**2 + {v}**2)/{width}**2"
            text, full = pick(rng, ((f"exp(-{square})", 1.67), (f"1/(1 + {square})", 2)))
            return Ingredient(text, (point,), narrow=full * width < VISIBLE[2])
        if kind == "wave":
            k, m = uniform(rng, -30, 30), uniform(rng, 0, 30)
            return Ingredient(f"sin({k}*{u} + {m}*{v} + {uniform(rng, 0, 6)})")
        if kind == "smooth":
            return Ingredient(pick(rng, (f"exp({u})*cos(3*{v})", f"{u}*{v}", f"cos(4*{u}*{v})")))
        texts = {
            "cone": (r, f"{r}**{uniform(rng, 0.1, 1)}", f"{r}**{uniform(rng, 0.1, 2.9)}"),
            "r log r": (f"{r}*log({r})", f"{r}**2*log({r})"),
            "unbounded": (f"log({r})", f"{r}**{uniform(rng, -0.5, -0.05)}"),
        }[kind]
        return Ingredient(pick(rng, texts), (point,))

    def decaying(self, rng, text, norm):
        return text

    def rounding(self, points):
        return np.spacing(np.maximum(abs(points), self.size))

    def rule(self, ingredients, order):
        """Gauss rules in y, between the boundary and the curves, at the Gauss nodes in x."""
        special = [point for each in ingredients for point in each.points]
        curves = [curve for each in ingredients for curve in each.curves]
        size, even = self.size, np.linspace(-0.5, 0.5, 41)
        turns = self.turns + [x for curve in curves for x in curve.turns]
        cuts = [self.centre[0] + size * even]
        cuts += [around(x, 1e-5 * size, size / 40, 4) for x in turns]
        cuts += [around(x, 1e-11 * size, size / 10, 2.5) for x, _ in special]
        across = gauss(between(cuts, min(self.turns), max(self.turns)), order)
        rows = []
        for x, weight in zip(*across, strict=True):
            sharp = [y for curve in curves for y in curve.heights(x)]
            cuts = [self.centre[1] + size * even]
            cuts += [around(y, 1e-3 * size, size / 40, 3) for y in sharp]
            cuts += [around(b, abs(x - a) / 3 + 1e-12 * size, size / 10, 2.5) for a, b in special]
            for low, high in self.slices(x):
                y, weights = gauss(between([*cuts, [low, high]], low, high), order)
                beside = np.add.outer([low, high, *sharp], [-1e-10 * size, 1e-10 * size]).ravel()
                beside = beside[(low < beside) & (beside < high)]
                rows.append([np.full(len(y), x), y, weight * weights])
                rows.append([np.full(len(beside), x), beside, np.zeros(len(beside))])
        spiral = size * 0.95 ** np.arange(40, 720) * np.exp(2.4j * np.arange(680))
        tips = [(a + z.real, b + z.imag) for a, b in special for z in [0j, *spiral]]
        # A jump may run through a corner itself, where either side's value is right.
        ring = 1e-10 * size * np.exp(2.4j * np.arange(40))
        tips += [(a + z.real, b + z.imag) for a, b in self.corners for z in ring]
        tips = [(x, y, 0) for x, y in tips if self.contains(x, y)]
        table = np.concatenate([*rows, np.reshape(tips, (-1, 3)).T], axis=1)
        return table[:2], table[2]


def draw_ingredients(rng, region, norm):
    kinds = [pick(rng, region.bounded) for _ in range(rng.integers(2, 5))]
    if norm == "l2" and rng.random() < 0.25:
        kinds[-1] = "unbounded"
    places = [region.place(rng) for _ in kinds]
    if rng.random() < 0.2:
        places[1] = region.place(rng, near=places[0])
    return kinds, [region.ingredient(rng, *each) for each in zip(kinds, places, strict=True)]


def combine(rng, kinds, ingredients):
    text = ingredients[0].text
    for kind, ingredient in zip(kinds[1:], ingredients[1:], strict=True):
        height = pick(rng, (uniform(rng, 0.3, 1), log_uniform(rng, 1e-4, 1)))
        term = f"{pick(rng, '+-')} {height}*{ingredient.text}"
        # An outer function could make an unbounded term oscillate, or lose its finite norm.
        way = rng.integers(2 if kind == "unbounded" else 3)
        if way == 0:
            text = f"{text} {term}"
        elif way == 1:
            text = f"({uniform(rng, 0.2, 2)} + {text})*({uniform(rng, 0.2, 2)} {term})"
        else:
            text = pick(rng, OUTER).format(f"{text} {term}")
    return text


def relative_size(error, values, weights, norm):
    if norm == "l2":
        return np.sqrt(weights @ error**2 / (weights @ values**2))
    if norm == "max":
        return abs(error).max() / abs(values).max()
    return abs(error / values).max()


def rounding_floor(exact, region, points, weights, norm):
    """The error that four roundings of x explain. A jump counts on neither side of it."""
    values, step = exact(*points), 4 * region.rounding(points)
    change = np.zeros(len(values))
    for axis in np.eye(region.dimension)[:, :, None]:
        up, down = exact(*(points + axis * step)), exact(*(points - axis * step))
        change += np.fmin(abs(up - values), abs(down - values))
    return relative_size(change, values, weights, norm)


def is_folded(exact, front):
    """Whether an even outer function has made a peak of a front: the sides are nearly level."""
    before, middle, after = exact(np.array(front))
    return abs(after - before) < abs(middle - after) / 10


def problem(dimension, seed, order=4):
    """The order is that of the Gauss rules for the true error."""
    rng, norm = np.random.default_rng([dimension, seed]), NORMS[seed % 3]
    while True:
        region = Line(rng) if dimension == 1 else Plane(rng)
        kinds, ingredients = draw_ingredients(rng, region, norm)
        text = combine(rng, kinds, ingredients)
        points, weights = region.rule(ingredients, order)
        values = function(text, dimension)(*points)
        # A formula like x log x has no value at its tip, but it has at the points beside it.
        keep = np.isfinite(values)
        if norm == "l2":
            keep &= weights > 0
        points, weights, values = points[:, keep], weights[keep], values[keep]
        if np.ptp(values) < 1e-6 * abs(values).max() or not values.any():
            continue  # the ingredients are flat on this domain
        if norm == "relative":
            lift = abs(values).max() * log_uniform(rng, 0.03, 2) - values.min()
            if lift > 0:
                text = f"{rounded(lift)} + {text}"
        text = region.decaying(rng, text, norm)
        exact = function(text, dimension)
        floor = MARGIN * rounding_floor(exact, region, points, weights, norm)
        digits = [n for n in range(LOOSEST, TIGHTEST[dimension] + 1) if 10.0**-n > floor]
        if digits:
            break
    options = {"tol": float(f"1e-{pick(rng, digits)}"), "norm": norm}
    if seed % 2 == 0:
        f, shown, narrow = text, repr(text), False
    else:
        f, shown = exact, f"lambda {', '.join('xy'[:dimension])}: {text}"
        narrow = any(each.narrow for each in ingredients)
        narrow |= any(is_folded(exact, each.front) for each in ingredients if each.front)
        if breaks := [level for each in ingredients for level in each.breaks]:
            options["breaks"] = breaks
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    label = f"fk.fit({shown}, {region.domain!r}, {keywords})  # {dimension}-D, seed {seed}"
    return Problem(label, f, region.domain, options, exact, points, weights, narrow)


def true_error(case, found):
    values = case.exact(*case.points)
    return relative_size(found(*case.points) - values, values, case.weights, case.options["norm"])


class Outcome(NamedTuple):
    verdict: str
    narrow: bool
    ratio: float  # of the true error to tol, or 0 if there is no fit
    line: str


def outcome(dimension, seed):
    case, ratio = problem(dimension, seed), 0.0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = fk.fit(case.f, case.domain, **case.options)
        ratio = true_error(case, found) / case.options["tol"]
        verdict, detail = "right" if ratio <= 1 else "wrong", f"{ratio:.3g} times tol"
    except (fk.ConvergenceError, fk.InputError) as error:
        verdict, detail = "refused", " ".join(str(error).split())
    except Exception as error:
        verdict, detail = "crashed", repr(error)
    title = f"{verdict} (narrow)" if case.narrow else verdict
    return Outcome(verdict, case.narrow, ratio, f"{title}: {case.label}: {detail}")


def summarise(counts, first, processes):
    columns = {}
    with ProcessPoolExecutor(processes) as pool:
        for dimension, count in enumerate(counts, 1):
            plain = columns[f"{dimension}-D"] = []
            narrow = columns[f"{dimension}-D, narrow callables"] = []
            for each in pool.map(outcome, [dimension] * count, range(first, first + count)):
                (narrow if each.narrow else plain).append(each)
                if each.verdict != "right":
                    print(each.line, file=sys.stderr, flush=True)
    tallies = [Counter(each.verdict for each in column) for column in columns.values()]
    worst = [max((each.ratio for each in column), default=0) for column in columns.values()]
    rows = {
        "problems": [tally.total() for tally in tallies],
        "successes with true error ≤ tol": [tally["right"] for tally in tallies],
        "successes above tol": [tally["wrong"] for tally in tallies],
        "refused": [tally["refused"] for tally in tallies],
        "crashed": [tally["crashed"] for tally in tallies],
        "largest true error / tol": [f"{ratio:.3g}" for ratio in worst],
    }
    print(f"| Figure | {' | '.join(columns)} |\n|---{'|---' * len(columns)}|")
    for name, figures in rows.items():
        print(f"| {name} | {' | '.join(map(str, figures))} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", nargs="?", type=int, default=2000, help="problems in 1-D")
    parser.add_argument("planes", nargs="?", type=int, default=200, help="problems in 2-D")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--processes", type=int, default=1)
    given = parser.parse_args()
    summarise((given.lines, given.planes), given.first, given.processes)
