"""The ends of an interval: singular ones, which need no condition, and infinite ones.

An infinite interval is cut off, and the conditions at infinity hold at the cut. The cut moves out
until the solution no longer changes. Beyond it the solution is a polynomial, mostly a constant.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.polynomial import Chebyshev as Series
from numpy.polynomial import Polynomial, chebyshev

from framekit import InputError
from framekit.plugin import Array, Dictionary, Domain, cached_property, call
from framekit_chebyshev import Chebyshev, PiecewiseSeries
from framekit_equations._equations import Equations
from framekit_equations._form import Known, Roughness
from framekit_equations._grid import Grid
from framekit_equations._mesh import (
    NODES,
    coefficient_table,
    companions,
    fit_to_infinity,
    resolving,
)
from framekit_pieces import Pieces

_BEYOND = 8.0  # times the distance of the last feature, for the first cut
_OCTAVES = np.arange(-40, 40).reshape(-1, 8)  # of the distance, searched for features in batches
_PER_OCTAVE = 64
_MOST_BENDS = 64  # beyond these, a coefficient oscillates for ever
_NOISE = 1e-11  # of a function's values: a smaller bend is rounding
_STEEPEST = 4  # the highest power of x that a solution may grow with
_NEAR = 1e-6  # of the interval: the piece on which an end is examined
_POLE = 100  # across that piece's nodes, 1/x grows by 400 and 1/√x by 20


def completed(problem: Equations, span: Array) -> Equations:
    """With the smoothest solution at singular ends, if the conditions leave just that open."""
    needed, count = sum(problem.orders), len(problem.conditions)
    ends = _singular_ends(problem, span) if count < needed and len(problem.orders) == 1 else []
    free = [end for end in ends if not any(end in each for each in problem.places)]
    ends = free if count + len(free) * (needed // 2) == needed else ends
    if count + len(ends) * (needed // 2) != needed:
        raise InputError(
            f"the problem needs {needed} condition{'s' if needed > 1 else ''}, and has {count}: "
            + ", ".join(
                f"{n} is of order {m}" for n, m in zip(problem.names, problem.orders, strict=True)
            )
        )
    added = (Roughness(end, rank) for end in ends for rank in range(needed // 2))
    return evolve(problem, conditions=(*problem.conditions, *added))


def _singular_ends(problem: Equations, span: Array) -> list[float]:
    """Those at which a coefficient over the leading one has a pole."""
    found, near = [], _NEAR * (span[-1] - span[0])
    for end, inward in zip(problem.domain.bounds[0], (1, -1), strict=True):
        if math.isfinite(end):
            grid = Grid(np.sort([end, end + inward * near]), NODES, problem.orders)
            table = abs(coefficient_table(problem, grid, [np.ones_like]))[::inward, 0]
            scales = near ** -np.arange(table.shape[1], dtype=float)  # so that noise is not a pole
            lower, leading = (table * scales)[:, :-1].max(axis=1), table[:, -1]
            if lower[0] * leading[-1] > _POLE * lower[-1] * leading[0]:
                found.append(end)
    return found


def origin(domain: Domain) -> float:
    """The point from which distances toward infinity are measured."""
    return float(np.clip(0, *domain.bounds[0]))


def first_span(problem: Equations, others: Iterable[Callable[..., Any]] = ()) -> Array:
    """The ends, or edges up to cuts beyond the features of the coefficients and of the `others`."""
    domain, centre = problem.domain, origin(problem.domain)
    ends = np.array(domain.bounds[0])
    if np.isfinite(ends).all():
        return ends
    places = [place for each in problem.places for place in each if place is not None]
    for each in *problem.knowns, *map(Known, others):
        for end in ends[np.isinf(ends)]:
            places += _bends(each.function, centre, np.sign(end))
    distances = [abs(each - centre) for each in places if math.isfinite(each)]
    distance = max(distances, default=0) or max(abs(centre), _own_length(problem, centre))
    reach = _BEYOND * distance
    for each in problem.knowns:
        if found := fit_to_infinity(each, domain):
            last = abs(resolving(found) - centre).max(initial=0)
            reach = max(reach, 2 * last if last > 1 else 0)  # every such fit has an edge at 1
    steps = distance * 2.0 ** np.arange(math.ceil(math.log2(reach / distance)) + 1)
    sides = [[end] if math.isfinite(end) else centre + np.sign(end) * steps for end in ends]
    return np.unique(np.concatenate([[centre], *sides]))


def _own_length(problem: Equations, centre: float) -> float:
    """The distance over which solutions first change by a factor e, in any units; or else 1."""
    sign = 1 if math.isinf(problem.domain.bounds[0][1]) else -1
    is_short = False
    if not centre:
        for octaves in _OCTAVES:
            ladder = sign * 2.0 ** np.append(octaves, octaves[-1] + 1)
            grid = Grid(np.sort(ladder), 1, problem.orders)
            try:
                rates = np.linalg.eigvals(companions(problem, grid, [])[0])
            except (ArithmeticError, ValueError):
                break
            for distance, rate in zip(
                abs(grid.x[::sign, 0]), abs(rates[::sign]).max(axis=1), strict=True
            ):
                if is_short and distance * rate >= 1:
                    return float(2 ** np.floor(np.log2(distance)))
                is_short = distance * rate < 1
    return 1.0


def _bends(function: Callable[..., Any], centre: float, sign: float) -> list[float]:
    """Where a function or its curvature changes sign, as far out as it has values."""
    distances, values = [], []
    for octaves in _OCTAVES:
        own = 2.0 ** (octaves[0] + np.arange(len(octaves) * _PER_OCTAVE) / _PER_OCTAVE)
        try:
            with np.errstate(all="ignore"):
                values.append(call(function, (centre + sign * own)[:, None]))
        except (ArithmeticError, ValueError):
            break
        distances.append(own)
    f, distance = np.concatenate([[], *values]), np.concatenate([[], *distances])
    is_usable = np.isfinite(f) & (distance > _NEAR * abs(centre))
    f, distance = f[is_usable].real + f[is_usable].imag, distance[is_usable]
    with np.errstate(all="ignore"):
        bends = np.diff(f, 2)
        is_clear = abs(bends) > _NOISE * abs(f[1:-1])
    changes = np.flatnonzero(np.diff(np.sign(bends[is_clear])))
    zeros = distance[f != 0][np.flatnonzero(np.diff(np.sign(f[f != 0])))]
    places = np.union1d(distance[1:-1][is_clear][changes], zeros)
    return list(centre + sign * (places if len(places) <= _MOST_BENDS else places[:1]))


@frozen(slots=False)
class Continued:
    """A series, and beyond each cut a polynomial. A value below `negligible` there is zero."""

    series: PiecewiseSeries
    domain: Domain
    negligible: float = 0.0

    def __call__(self, x: Array) -> Array:
        found = self.series(x.clip(self.series.lefts[0], self.series.rights[-1]))
        for cut, tail in self.tails.items():
            found = np.where((x - cut) * np.sign(cut) > 0, tail(x - cut), found)
        return found

    @cached_property
    def tails(self) -> dict[float, Polynomial]:
        """For each cut, a Taylor polynomial of the degree with which the series grows there."""
        series, found = self.series, {}
        for piece, end in zip((0, -1), self.domain.bounds[0], strict=True):
            if math.isinf(end):
                own = Series(
                    series.coefficients[piece], [series.lefts[piece], series.rights[piece]]
                )
                cut = float(own.domain[piece])
                value = own(cut)
                halfway = series(np.array([(cut + origin(self.domain)) / 2]))[0]
                with np.errstate(all="ignore"):
                    power = np.nan_to_num(np.log2(abs(value / halfway)))
                orders = range(1 + round(np.clip(power, 0, _STEEPEST)))
                taylor = [own.deriv(k)(cut) / math.factorial(k) for k in orders]
                is_zero = abs(value) <= max(self.negligible, _NOISE * np.abs(own.coef).max())
                found[cut] = Polynomial([0] if is_zero else taylor)
        return found

    def as_pieces(self) -> tuple[Dictionary, Array]:
        """A tail of degree p is s⁻ᵖ times a polynomial in s = cut/x."""
        pieces, coefficients = Pieces.of_series(self.series)
        parts, blocks = list(pieces.parts), [coefficients]
        for cut, tail in self.tails.items():
            p, end = tail.degree(), math.copysign(math.inf, cut)
            s = (1 + chebyshev.chebpts1(p + 1)) / 2
            own = np.linalg.solve(chebyshev.chebvander(2 * s - 1, p), s**p * tail(cut / s - cut))
            terms = [(-p, 0, p + 1)] if own.any() else []
            parts.insert(len(parts) if cut > 0 else 0, (*sorted([cut, end]), end, terms))
            blocks.insert(len(blocks) if cut > 0 else 0, own if terms else own[:0])
        return Pieces(Chebyshev(), box=self.domain.bounds[0], parts=parts), np.concatenate(blocks)
