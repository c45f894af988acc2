"""Convolution in 1-D: a fit of Gauss sums over each overlap of two short series."""

import math
import operator
from collections.abc import Callable, Iterable
from functools import cache, partial, reduce

import numpy as np
from numpy.polynomial import chebyshev

from framekit import Approximation, InputError, create
from framekit.plugin import EPS, Array, Domain, gauss_rule, norm, operations
from framekit_calculus._accuracy import error_of, is_of_data, norm_of, tolerance_of
from framekit_calculus._breaks import true_breaks
from framekit_calculus._convolution.panels import GRADES, GRADING, Panels, exact_sum
from framekit_calculus._derived import counting, derived, require_one_dimension, typical_size
from framekit_calculus._segments import smooth_spans
from framekit_calculus._spread import Spread
from framekit_chebyshev import Chebyshev, PiecewiseSeries

_DEGREE = 43  # the product of two series that have settled has settled by then
_BLOCK = 2**15  # points times panels, whose overlaps are sought at once
_CACHED = 1024  # overlaps that are summed at once
_MOST_WORK = 4e9  # terms at nodes, which take about ten seconds
_OVERHEAD = 200  # such terms cost as much as finding one overlap
_TRIAL = 32  # points, from which the work of many is foreseen
_MOST_KINKS = 2048  # the search is left to find any fainter ones
_ROUNDING = 8 * EPS  # of a sum of two places
_NEGLECTED = 32 * EPS  # of the integrand, by the panels

_rule = cache(partial(gauss_rule, 0, 1))


def convolve(first: Approximation, second: Approximation) -> Approximation:
    if not isinstance(second, Approximation):
        raise InputError("convolve takes another fit; make one with fit(g, domain)")
    if isinstance(second, Iterable):
        return operations["stack"](convolve(first, each) for each in second)
    operands = first, second
    for each in operands:
        require_one_dimension(each, "convolve")
    panels = [Panels.of(each) for each in operands]
    _check_tails(operands, panels)
    domain = _sums_of(first.domain, second.domain)
    kinks = _kinks(_marks(first, panels[0]), _marks(second, panels[1]), domain)
    sums = _Convolution(*sorted(panels, key=lambda each: len(each.widths)))
    function: Callable[[Array], Array] = sums
    if all(map(_is_polynomial, operands)) and norm_of(*operands) != "relative":
        # Then so is the result between its kinks, and a tenth of the search's points settle it.
        function = sums.interpolant(np.union1d(domain.bounds, kinks), first.size + second.size)
    result = derived(function, domain, operands, _inherited(operands, domain), kinks=kinks)
    return counting(result, _scatter(operands, domain)) if is_of_data(*operands) else result


def _is_polynomial(fit: Approximation) -> bool:
    return isinstance(fit.dictionary, Chebyshev) and len(fit.domain.intervals) == 1


class _Convolution:
    def __init__(self, few: Panels, many: Panels) -> None:
        self._few, self._many, self._heights = few, many, (few.heights, many.heights)
        self._degrees, self._work = (few.degrees, many.degrees), 0

    def __call__(self, x: Array) -> Array:
        count = 1 + x.size * len(self._many.widths) // _BLOCK
        blocks = np.array_split(np.ravel(x), min(count, max(x.size, 1)))
        return np.concatenate([self._values(block) for block in blocks]).reshape(np.shape(x))

    def interpolant(self, cuts: Array, terms: int) -> Callable[[Array], Array]:
        """A few points first show whether all of them can be afforded."""
        self(np.linspace(cuts[0], cuts[-1], _TRIAL))
        _check_work(self._work / _TRIAL * terms * (len(cuts) - 1))
        series = PiecewiseSeries.through(self, cuts[:-1], cuts[1:], terms)

        def values(x: Array) -> Array:
            found, owners = np.zeros(x.shape, series.coefficients.dtype), series.owners(x)
            for k, row in enumerate(series.coefficients):
                t = 2 * (x[owners == k] - cuts[k]) / series.widths[k] - 1
                found[owners == k] = chebyshev.chebval(t, row)
            return found

        return values

    def _values(self, x: Array) -> Array:
        few, many = self._few, self._many
        rows, i, j = self._candidates(x)
        since = _beyond(x[rows], few.lefts.take(i, 0), many.lefts.take(j, 0))
        until = -_beyond(x[rows], few.rights.take(i, 0), many.rights.take(j, 0))
        lengths = np.minimum.reduce([since, until, few.widths[i], many.widths[j]]).clip(min=0)
        bounds = lengths * self._heights[0][i] * self._heights[1][j]
        matters = np.flatnonzero(bounds > EPS * np.bincount(rows, bounds, len(x))[rows])
        self._spend(_OVERHEAD * len(rows))
        degrees = self._degrees[0][i[matters]] + self._degrees[1][j[matters]]
        matters = matters[degrees.argsort(kind="stable")]  # so that low ones are summed together
        totals = np.zeros(len(x), np.result_type(few.coefficients, many.coefficients))
        for start in range(0, len(matters), _CACHED):
            k = matters[start : start + _CACHED]
            np.add.at(totals, rows[k], self._integrals(x[rows[k]], i[k], j[k], lengths[k]))
        return totals

    def _integrals(self, x: Array, i: Array, j: Array, lengths: Array) -> Array:
        """Each panel is entered from its own edge, so that a narrow one keeps its digits."""
        few, many = self._few, self._many
        m, n = self._degrees[0][i].max(), self._degrees[1][j].max()
        nodes, weights = _rule(min(m + n, _DEGREE))
        self._spend(len(x) * len(nodes) * (m + n + 2))
        steps = np.outer(nodes, lengths)
        u = _beyond(x, few.lefts[i], many.rights[j]).clip(min=0) + steps
        v = _beyond(x, few.rights[i], many.lefts[j]).clip(min=0) + steps[::-1]
        return np.asarray(lengths * (weights @ (few.values(i, u, m) * many.values(j, v, n))))

    def _candidates(self, x: Array) -> tuple[Array, Array, Array]:
        """The index of a point and of a panel of each fit, wherever the two may overlap."""
        lefts, rights, x = self._few.lefts[:, 0], self._few.rights[:, 0], x[:, None]
        margins = _ROUNDING * (abs(x) + np.maximum(abs(lefts), abs(rights)))
        firsts = self._many.rights[:, 0].searchsorted(x - rights - margins).ravel()
        counts = self._many.lefts[:, 0].searchsorted(x - lefts + margins, "right").ravel() - firsts
        rows, i = np.divmod(np.arange(len(counts)).repeat(counts), max(len(lefts), 1))
        return rows, i, np.arange(len(rows)) + (firsts + counts - counts.cumsum()).repeat(counts)

    def _spend(self, work: int) -> None:
        self._work += work
        _check_work(self._work)


def _check_work(work: float) -> None:
    if work > _MOST_WORK:
        raise InputError(
            "the two fits have too much detail, in waves or breaks, to be convolved; fit them on "
            "shorter intervals, or convolve their values on a grid with scipy.signal.fftconvolve"
        )


def _beyond(x: Array, a: Array, b: Array) -> Array:
    """x − a − b for the edges a and b of panels, to full precision however much cancels."""
    total, lost = exact_sum(a[:, 0], b[:, 0])
    return np.asarray((x - total) - (lost + a[:, 1] + b[:, 1]))


def _check_tails(operands: tuple[Approximation, ...], panels: list[Panels]) -> None:
    """Where one fit goes to inf and the other to −inf, their product must have an integral."""
    for upper, lower in ((0, 1), (1, 0)):
        top, bottom = operands[upper].domain.bounds[0][1], operands[lower].domain.bounds[0][0]
        if top < math.inf or bottom > -math.inf:
            continue
        far = panels[upper].rights[-2:, 0], -panels[lower].lefts[1::-1, 0]
        if not all(len(each) > 1 and math.isclose(each[1], GRADING * each[0]) for each in far):
            continue  # one of them has decayed to nothing
        before, last = panels[upper].heights[-2:] * panels[lower].heights[1::-1]
        if GRADING * last > before * tolerance_of(*operands) ** (1 / GRADES):
            raise InputError(
                "the convolution diverges, or nearly so: F(t)·G(x − t) decays too slowly toward "
                f"t = {'-inf' if upper else 'inf'}; fit one of them on a bounded interval"
            )


def _sums_of(first: Domain, second: Domain) -> Domain:
    sums = np.add(np.array(first.intervals)[:, None], second.intervals).reshape(-1, 2)
    merged: list[list[float]] = []
    for low, high in sorted(sums.tolist()):
        if merged and low <= merged[-1][1] + _ROUNDING * abs(merged[-1][1]):
            merged[-1][1] = max(merged[-1][1], high)
        else:
            merged.append([low, high])
    domain: Domain = reduce(operator.or_, [create("domain", each) for each in merged])
    return domain


def _marks(fit: Approximation, panels: Panels) -> Array:
    """Its ends, its true breaks, and a point in each narrow feature."""
    spans = smooth_spans(fit)[0]
    ends = np.ravel(fit.domain.intervals)
    breaks = true_breaks(fit)
    widths = np.diff(spans).ravel()
    is_narrow = widths[1:-1] <= np.minimum(widths[:-2], widths[2:])
    is_narrow &= ~np.isin(spans[1:-1], breaks).all(axis=1)
    middles = panels.lefts[:, 0] + panels.widths / 2
    details = panels.widths * abs(panels.coefficients[:, 1:]).sum(axis=1)
    features = [
        middles[first + details[first:stop].argmax()]
        for first, stop in middles.searchsorted(spans[1:-1][is_narrow])
        if details[first:stop].any()
    ]
    return np.concatenate([ends[np.isfinite(ends)], breaks, features])[:_MOST_KINKS]


def _kinks(first: Array, second: Array, domain: Domain) -> list[float]:
    """The sums of two marks. Those that differ by rounding are one."""
    sums = np.add.outer(first, second).ravel()
    margins = _ROUNDING * np.add.outer(abs(first), abs(second)).ravel()
    ranks = np.outer(1 + np.arange(len(first)), 1 + np.arange(len(second))).ravel()
    order = sums.argsort()
    sums, margins, ranks = sums[order], margins[order], ranks[order]
    is_apart = np.diff(sums, prepend=-np.inf) > margins
    is_apart &= domain.contains((sums - margins)[:, None]) & domain.contains(
        (sums + margins)[:, None]
    )
    return list(sums[is_apart][ranks[is_apart].argsort()[:_MOST_KINKS]].tolist())


def _inherited(operands: tuple[Approximation, ...], domain: Domain) -> float:
    """By Young's inequality, ‖F∗G‖₂ ≤ ‖F‖₂·‖G‖₁, and the same holds for the error of each."""
    masses = [float(each.volumes @ each.sizes) for each in map(Spread, operands)]
    norms = [typical_size(each) * _root_length(each.domain) for each in operands]
    bound = min(norms[0] * masses[1], norms[1] * masses[0])
    return (sum(map(error_of, operands)) + _NEGLECTED) * bound / _root_length(domain)


def _scatter(operands: tuple[Approximation, ...], domain: Domain) -> float:
    """The same bound for the standard errors of data, whose curves are followed all the same."""
    spreads, bound = list(map(Spread, operands)), 0.0
    for own, other in (spreads, spreads[::-1]):
        errors = own.scatter(own.points)
        bound += min(
            norm(np.sqrt(own.volumes) * errors) * (other.volumes @ other.sizes),
            norm(np.sqrt(other.volumes) * other.sizes) * (own.volumes @ errors),
        )
    return bound / _root_length(domain)


def _root_length(domain: Domain) -> float:
    return math.sqrt(domain.measure) if math.isfinite(domain.measure) else 1.0
