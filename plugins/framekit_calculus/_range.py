"""The range of a monotone fit, whose ends are known only to within its error."""

import math

import numpy as np

from framekit import Approximation, create
from framekit.plugin import EPS, Array, supports
from framekit_calculus._accuracy import error_of, is_of_data, tolerance_of
from framekit_calculus._protocols import Polynomial
from framekit_calculus._segments import smooth_spans
from framekit_calculus._splines import is_jointed
from framekit_calculus._spread import Spread

WIGGLE = 20  # a fit errs at a point by up to this many times its error in the mean
_AT_AN_END = 4  # and at an end usually by less than this
_AT_A_ROUGH_END = 8  # or by this for each term, if the terms fall slowly
_LAST_TERMS = 2  # an even one and an odd one
_ROUND_NUMBER = 1e4  # a number this many errors from its neighbours is no accident
_FINE = 1e-8  # of the values: with a larger error, a true end may lie beside a round one
_STEADY = 16 * EPS  # and so it may if the rounding of x moves it by more than this
_SMALL_STEP = 0.01  # of the domain: the fifth power of a longer one shows in a fit
FEW_ULPS = 4 * EPS  # the rounding of one value or point
ROUNDING = 64 * EPS  # of the values, which a flat stretch wiggles by


def range_of(
    approximation: Approximation, spread: Spread, x: Array, y: Array, typical: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """What the table's ascending y are stretched to, and bounds that hold the true range."""
    outermost = [0, -1] if x[0] < x[-1] else [-1, 0]
    x, values = x[outermost], y[outermost]
    bounds = np.array(approximation.domain.bounds[0])
    ends, sizes = approximation(bounds), np.maximum(abs(values), typical)
    is_relative = approximation.report.norm == "relative"
    scale = abs(values) if is_relative else sizes
    # To round x moves an end too. At a cusp it moves far, but there the fit knows the place.
    moved = abs(approximation(x * (1 - FEW_ULPS), outside="extend") - values)
    moved = np.fmin(moved, np.maximum(tolerance_of(approximation) * scale, ROUNDING * typical))
    doubts = (error_of(approximation) + FEW_ULPS) * scale + moved
    if is_relative:  # no table reaches a zero at infinity
        values, doubts = np.where(ends == 0, 0, [values, doubts])
    worst = _at_the_ends(approximation, x[:, None], spread.errors(x[:, None], abs(values)))
    may_round = np.isinf(bounds) | ((doubts < _FINE * sizes) & (moved <= _STEADY * sizes))
    # A small step in x takes f by a round step from a round number, but for terms too small to see.
    may_round &= ~_is_beside_round(bounds) | (error_of(approximation) < ROUNDING)
    low, high = (
        (ends[k], ends[k])
        if math.isinf(ends[k])
        else _end(values[k], doubts[k], worst[k], outward, may_round[k])
        for k, outward in zip(outermost, (-1, 1), strict=True)
    )
    bottom, top = low[1], high[1]
    # The fit's own ends may lie beyond a round number. Where x is infinite, that number is a pole.
    is_finite = np.isfinite(ends) & np.isfinite(bounds)
    missed = ends[~create("domain", (bottom, top)).contains(ends[:, None]) & is_finite]
    return (low[0], high[0]), (float(missed.min(initial=bottom)), float(missed.max(initial=top)))


def _is_beside_round(bounds: Array) -> Array:
    """Which ends of a domain are a small step from a round number, as in (1e-6, 1 - 1e-6)."""
    width = bounds[1] - bounds[0]
    unit = 10.0 ** math.floor(math.log10(width)) if math.isfinite(width) else 1.0
    places = np.where(np.isinf(bounds), 0, bounds) / unit
    steps = abs(places - places.round())
    return np.asarray((FEW_ULPS * abs(places) < steps) & (steps <= _SMALL_STEP))


def _at_the_ends(approximation: Approximation, points: Array, errors: Array) -> Array:
    """How far off each end may be, which a bound on the mean error does not say."""
    worst = np.zeros(2)
    if approximation.report.norm != "l2" or is_of_data(approximation):
        return worst
    if is_jointed(approximation):  # its coefficients are values, and show no rate
        return _AT_A_ROUGH_END * errors
    coefficients, (_, counts) = approximation.coefficients, smooth_spans(approximation)
    is_one_series = bool(supports(approximation.dictionary, Polynomial))
    for side, own in enumerate((coefficients[: counts[0]], coefficients[-counts[-1] :])):
        bound = _AT_A_ROUGH_END * len(own) * float(errors[side])
        if abs(own[(len(own) + 1) // 2 :]).sum() < _AT_AN_END * bound:  # its terms fall slowly
            worst[side] = bound
            continue
        # The terms left out go on as the last ones do, and add up as a geometric series.
        # A long series that slowly changes sign shows that only in its very last terms.
        quarter = len(own) // 4
        lengths = [quarter] if quarter else []
        if quarter > 4 * _LAST_TERMS:
            lengths.append(_LAST_TERMS)
        for count in lengths:
            before, last = abs(own[-2 * count :]).reshape(2, -1).sum(axis=1)
            total = last
            if is_one_series:  # its terms may cancel at this end
                tail = np.where(np.arange(len(own)) < len(own) - count, 0, own)
                total = abs(approximation.dictionary.evaluate(tail, points)[side])
            if last < before:
                worst[side] = max(worst[side], min(2 * total * last / (before - last), bound))
    return worst


def _end(
    value: float, doubt: float, worst: float, outward: int, may_round: bool
) -> tuple[float, float]:
    """Where an end of the fit's range is stretched to, and a bound that holds the true end.

    A round number such as 1 is both, if one is near. Between the two, the inverse is constant.
    """
    if not doubt:
        return value, value
    simple = round(float(value), -math.ceil(math.log10(_ROUND_NUMBER * doubt))) + 0.0
    if may_round and abs(simple - value) <= WIGGLE * doubt:
        return simple, simple
    stretched = value + outward * _AT_AN_END * doubt
    if worst > _AT_AN_END * doubt:
        return stretched, value + outward * worst
    return stretched, stretched
