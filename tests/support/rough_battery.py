"""Seeded functions of one variable that are not smooth, in all three norms, and their true errors.

Run as a program, it prints the figures in docs/accuracy.md.
"""

import itertools
import sys
import time
from typing import NamedTuple

import numpy as np

import framekit as fk

KINDS = (
    "kink",
    "jump",
    "cusp",
    "end",
    "logarithm",
    "two powers",
    "pole",
    "layer",
    "stairs",
    "tail",
    "far peak",
)
NORMS = ("l2", "max", "relative")


class Problem(NamedTuple):
    label: str
    f: object
    domain: tuple
    options: dict
    points: np.ndarray
    weights: np.ndarray
    over: object  # the weight that f and its error are divided by


def rule(edges):
    """Gauss panels between the edges, graded toward each as far as doubles go."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    ticks = np.concatenate([0.5 ** np.arange(130, 9, -1), np.linspace(0, 0.5, 257)[1:]])
    cuts = [edges]
    for a, b in itertools.pairwise(edges):
        for end, sign in ((a, 1), (b, -1)):
            offsets = (b - a) * ticks
            cuts.append(end + sign * offsets[offsets > 4096 * np.spacing(abs(end))])
    cuts = np.unique(np.concatenate(cuts))
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def problem(number):
    rng = np.random.default_rng(number)
    kind, norm = KINDS[number % len(KINDS)], NORMS[number // len(KINDS) % 3]
    low = rng.choice([0, rng.uniform(-3, 1)])
    high = low + rng.uniform(0.5, 4)
    c, d = np.sort(rng.uniform(low, high, 2))
    power, other = rng.uniform(0.1, 2.9), rng.uniform(0.1, 1)
    height, k, phase = 10 ** rng.uniform(-3, 0), rng.uniform(1, 9), rng.uniform(0, 6)
    steep, count = 10 ** rng.uniform(3, 8), rng.integers(5, 60)
    order = rng.choice([-0.3, -0.5, -0.75, -1, -2]) if norm != "l2" else rng.uniform(-1.5, -0.1)
    edges, over = [low, c, d, high], lambda x: 1

    def wave(x):
        return 2 + np.sin(k * x + phase)

    f = {
        "kink": lambda x: wave(x) + height * abs(x - c) + np.maximum(x - d, 0) ** 2,
        "jump": lambda x: wave(x) + height * (x > c) * np.cos(x),
        "cusp": lambda x: wave(x) + height * abs(x - c) ** power,
        "end": lambda x: np.exp(x) + (high - x) ** power * wave(x),
        "logarithm": lambda x: wave(x) - (x - low) ** int(power + 1) * np.log((x - low) / 5),
        "two powers": lambda x: 1 + (x - low) ** (power / 2 + 0.5) + (x - low) ** (other + 0.6),
        "pole": lambda x: wave(x) * abs(x - c) ** order + 1,
        "layer": lambda x: wave(x) + np.tanh(steep * (x - c)) / 2,
        "stairs": lambda x: wave(x) + np.floor(count * (x - low) / (high - low) + 0.5) / count,
        "tail": lambda x: (1 + x - low) ** -(0.6 + power) * (2 + np.exp(low - x) * np.sin(k * x)),
        "far peak": lambda x: 1 / (1 + x**2) + np.exp(-((x - 100 * k) ** 2) / 50),
    }[kind]
    domain = low, high
    if kind == "pole" and (norm == "max" or (norm == "l2" and order <= -0.5)):

        def over(x):
            return (abs(x - c) / (high - low)) ** order

    if kind == "stairs":
        edges = [low, *(low + (high - low) * (np.arange(count) + 0.5) / count), high]
    if kind == "tail":
        domain, edges = (low, np.inf), [low, *10.0 ** np.arange(1, 40, 3)]
    if kind == "far peak":
        domain, edges = (-np.inf, np.inf), [-1e12, -1e6, -1e3, 0, 100 * k, 1e3, 1e6, 1e12]
    tol = 10.0 ** -rng.integers(3, 13)
    # A loose tolerance is within reach of one expansion too.
    whole = tol >= 1e-4 and kind in ("kink", "cusp", "end") and number % 2 and power > 0.9
    options = {"tol": tol, "norm": norm, "dictionary": "chebyshev" if whole else "auto"}
    x, weights = rule(np.array(edges))
    return Problem(f"{number}: {kind}, {options}", f, domain, options, x, weights, over)


def errors(case):
    """The reported and the true relative error, or None if the fit says that it failed."""
    try:
        found = fk.fit(case.f, case.domain, **case.options)
    except fk.ConvergenceError:
        return None
    x = np.atleast_2d(case.points.T)
    over, exact = case.over(*x), case.f(*x)
    error, size = abs(found(*x) - exact) / over, abs(exact) / over
    true = {
        "l2": lambda: np.sqrt(case.weights @ error**2 / (case.weights @ size**2)),
        "max": lambda: error.max() / size.max(),
        "relative": lambda: (error / size).max(),
    }[case.options["norm"]]()
    return found.report.error, true


def summarise(problem, errors, count):
    results = []
    for case in map(problem, range(count)):
        start, found = time.perf_counter(), errors(case)
        print(case.label, found, f"{time.perf_counter() - start:.1f} s", file=sys.stderr)
        results += [(case.options["tol"], *found)] if found else []
    tol, reported, true = np.transpose(results)
    ratios = (reported / true)[true > np.maximum(tol / 100, 1e-14)]
    print("| Figure | Measured |\n|---|---|")
    print(f"| problems that succeed | {len(results)} of {count} |")
    print(f"| successes with true error ≤ tol | {(true <= tol).sum()} of {len(results)} |")
    print(f"| largest true error / tol | {(true / tol).max():.2f} |")
    print(f"| `report.error` / true error | {ratios.min():.2f} to {ratios.max():.2f} |")


if __name__ == "__main__":
    summarise(problem, errors, int(sys.argv[1]) if sys.argv[1:] else 990)
