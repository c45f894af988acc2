"""Real roots in 1-D: sign changes, and turning points that touch zero within the fit's error."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from framekit import Approximation, FramekitWarning
from framekit.plugin import Array, Piecewise, norm, singular_points, supports
from framekit_calculus._accuracy import is_of_data, tolerance_of
from framekit_calculus._derived import require_one_dimension
from framekit_calculus._segments import Segments

CREST = 4.0  # a fit's largest error over its mean; at a kink, up to the root of the size
AT_AN_END = 8  # a fit errs this much more there
_SURE = 100  # errors from zero, beyond which a value is surely not one
_SLIGHT = 1e-3  # of the typical size: a steep cusp may be this far from zero at the nearest double
_SIMPLE = 1e-7  # of the length: a crossing this close to an end is the root that the end hints at
_STRETCH = 0.02  # of the length: a wider place that is near zero is not one root
_BESIDE_A_POLE = 16  # in this part of their spacing, poles set the fit's size

Errors = Callable[[Array], Array]


def roots(approximation: Approximation) -> Array:
    require_one_dimension(approximation, "roots")
    segments = Segments.of(approximation)
    error, magnitude = _errors(approximation, segments)
    coefficients = segments.series.coefficients
    if not np.iscomplexobj(coefficients):
        return _real_roots(segments, approximation, error, magnitude, warn=True)

    # A part that only touches zero places a root less well than one that crosses it.
    each = [
        _real_roots(segments.holding(part(coefficients)), approximation, error, magnitude, part)
        for part in (np.real, np.imag)
    ]
    found = np.unique(np.concatenate(each))
    found = found[abs(approximation(found)) <= _SURE * error(found)]
    middles = (found[1:] + found[:-1]) / 2
    apart = abs(approximation(middles, outside="extend")) > _SURE * error(middles)
    groups = np.split(found, np.flatnonzero(apart) + 1) if len(found) else []
    return np.array([group[abs(approximation(group)).argmin()] for group in groups])


def crossings(approximation: Approximation, segments: Segments) -> Array:
    """Where a real fit changes sign within a smooth stretch, however slightly."""
    if np.iscomplexobj(segments.series.coefficients):
        return np.empty(0)
    return _real_roots(segments, approximation, *_errors(approximation, segments))


def _errors(approximation: Approximation, segments: Segments) -> tuple[Errors, float]:
    """How far the fit may be off at any points, and its typical size."""
    series, error = segments.series, relative_error(approximation)
    sizes = np.hypot.reduce(abs(series.coefficients), axis=1)
    bounded = segments.spans[np.isfinite(segments.spans)]
    if supports(approximation.dictionary, Piecewise):
        # Neither a pole nor an endless stretch may set the scale.
        is_near = _is_beside_a_pole(approximation, series.middles, np.ptp(bounded))
        crest, magnitude = CREST, float(sizes[~is_near].max(initial=0))
    else:
        crest = max(CREST, math.sqrt(approximation.size))
        magnitude = norm(np.sqrt(series.widths / approximation.domain.measure) * sizes)
    levels = np.full(len(sizes), crest * error * magnitude)
    if approximation.report.norm == "relative":
        levels = np.minimum(levels, crest * error * sizes)
    # Toward infinity, a weight takes the error down with the fit.
    is_far = (series.lefts < bounded[0]) | (series.lefts >= bounded[-1])
    levels = np.where(is_far, np.minimum(levels, sizes / _SURE), levels) + segments.noise
    return lambda x: levels[series.owners(x)], magnitude


def _is_beside_a_pole(approximation: Approximation, x: Array, length: float) -> Array:
    points = singular_points(approximation.dictionary, approximation.domain)[:, 0]
    poles = points[~np.isfinite(approximation(points, outside="extend"))]
    if not len(poles):
        return np.zeros(len(x), bool)
    beside = poles.take(poles.searchsorted(x) - np.array([[0], [1]]), mode="clip")
    return np.asarray(abs(x - beside).min(axis=0) <= length / len(poles) / _BESIDE_A_POLE)


def _real_roots(
    segments: Segments,
    approximation: Approximation,
    error: Errors,
    magnitude: float,
    part: Callable[[Array], Array] = np.real,
    warn: bool = False,
) -> Array:
    turning = segments.turning_points()
    changes = segments.sign_changes(also_between=turning)
    # Within rounding of a pole, the segments may change sign where the fit does not.
    heights = abs(part(approximation(changes, outside="extend")))
    changes = changes[heights <= np.maximum(_SLIGHT * magnitude, _SURE * error(changes))]
    breaks = approximation.breaks
    found = []
    for low, high in approximation.domain.intervals:
        ends = [max(low, segments.series.lefts[0]), min(high, segments.series.rights[-1])]
        inner = np.concatenate([turning, breaks, np.nextafter(breaks, -np.inf)])
        knots = np.unique([*ends, *inner[(ends[0] < inner) & (inner < ends[1])]])
        allowed = error(knots)
        allowed[[0, -1]] *= AT_AN_END
        allowed[np.isin(knots, breaks) | np.isin(np.nextafter(knots, np.inf), breaks)] *= AT_AN_END
        small = abs(part(approximation(knots))) <= allowed
        own = changes[(low <= changes) & (changes <= high)]
        # Rounding can flip the sign several times at one root, but there is one between two knots.
        own = own[np.unique(knots.searchsorted(own), return_index=True)[1]]
        found.append(_merged(own, knots, small, breaks, (low, high), warn))
    return np.unique(np.concatenate(found))


def relative_error(approximation: Approximation) -> float:
    report = approximation.report
    if is_of_data(approximation):  # the scatter of data is no error of the curve
        return min(1e-12, report.error)
    if math.isnan(report.error):
        return min(tolerance_of(approximation) * approximation.size, 1e-9)
    return min(report.error, 1e-4)


def _merged(
    changes: Array,
    knots: Array,
    small: Array,
    breaks: Array,
    interval: tuple[float, float],
    warn: bool,
) -> Array:
    """One root for each run of knots at which the function cannot be told from zero.

    It is monotone between knots: the turning points, both sides of each break, and the two ends.
    """
    starts, stops = np.flatnonzero(np.diff(small, prepend=False, append=False)).reshape(-1, 2).T
    padded = np.concatenate([[-np.inf], knots, [np.inf]])
    length = (
        knots[-1] - knots[0]
        if math.isfinite(interval[1] - interval[0])
        else np.ptp(knots[1:-1]) + 1
    )
    kept, multiple = np.ones(len(changes), bool), []
    for start, stop in zip(starts, stops, strict=True):
        beside = slice(*changes.searchsorted([padded[start], padded[stop + 1]]))
        first, last = knots[start], knots[stop - 1]
        at_an_end = start == 0 or stop == len(knots)
        if first == last and at_an_end and (abs(changes[beside] - first) < _SIMPLE * length).any():
            continue
        kept[beside] = False
        if first == last and np.nextafter(last, np.inf) in breaks:
            continue  # it tends to zero, and then jumps
        if (start == 0 and math.isinf(interval[0])) or (
            stop == len(knots) and math.isinf(interval[1])
        ):
            continue  # it has decayed, which is no root
        if last - first > _STRETCH * length:
            message = f"the fit cannot be told from zero on [{first:.6g}, {last:.6g}]"
            if warn:
                warnings.warn(
                    f"{message}, so its roots there are not known", FramekitWarning, stacklevel=5
                )
            if at_an_end:
                continue
        if start == 0:
            middle = first
        elif at_an_end:
            middle = last
        else:
            middle = (first + last) / 2
        own = breaks[(first <= breaks) & (breaks <= np.nextafter(last, np.inf))]
        multiple.append(own[0] if len(own) == 1 and not at_an_end else middle)
    return np.concatenate([changes[kept], multiple])
