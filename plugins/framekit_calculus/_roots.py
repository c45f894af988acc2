"""Real roots in 1-D: sign changes, and turning points that touch zero within the fit's error."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from framekit import Approximation, FramekitWarning
from framekit.plugin import Array, norm
from framekit_calculus._derived import require_one_dimension, tolerance_of
from framekit_calculus._pieces import Pieces


def roots(approximation: Approximation) -> Array:
    require_one_dimension(approximation, "roots")
    pieces = Pieces.of(approximation)
    shares = (pieces.rights - pieces.lefts) / approximation.domain.measure
    magnitude = norm((np.sqrt(shares) * pieces.series).ravel())
    error = pieces.noise + 4 * _relative_error(approximation) * magnitude
    if not np.iscomplexobj(pieces.series):
        found = _real_roots(pieces, approximation, error, warn=True)
        return np.asarray(found[abs(approximation(found)) <= max(1e-3 * magnitude, 100 * error)])

    # A part that only touches zero places a root less well than one that crosses it.
    parts = [(pieces.series.real, np.real), (pieces.series.imag, np.imag)]
    found = np.unique(
        np.concatenate(
            [
                _real_roots(pieces._replace(series=series), approximation, error, part=part)
                for series, part in parts
            ]
        )
    )
    found = found[abs(approximation(found)) <= 100 * error]
    apart = abs(approximation((found[1:] + found[:-1]) / 2, outside="extend")) > 100 * error
    groups = np.split(found, np.flatnonzero(apart) + 1) if len(found) else []
    return np.array([group[abs(approximation(group)).argmin()] for group in groups])


def _real_roots(
    pieces: Pieces,
    approximation: Approximation,
    error: float,
    part: Callable[[Array], Array] = np.real,
    warn: bool = False,
) -> Array:
    turning = pieces.differentiated().sign_changes()
    crossings = pieces.sign_changes(also_between=turning)
    found = []
    for low, high in approximation.domain.intervals:
        knots = np.array([low, *turning[(low < turning) & (turning < high)], high])
        allowed = np.full(len(knots), error)
        allowed[[0, -1]] *= 8  # a fit errs most at the ends
        small = abs(part(approximation(knots))) <= allowed
        own = crossings[(low <= crossings) & (crossings <= high)]
        # Rounding can flip the sign several times at one root, but there is one between two knots.
        own = own[np.unique(knots.searchsorted(own), return_index=True)[1]]
        found.append(_merged(own, knots, small, warn))
    return np.unique(np.concatenate(found))


def _relative_error(approximation: Approximation) -> float:
    report = approximation.report
    if not math.isnan(report.noise):  # the scatter of data is no error of the curve
        return min(1e-12, report.error)
    if math.isnan(report.error):
        return min(tolerance_of(approximation) * approximation.size, 1e-9)
    return min(report.error, 1e-4)


def _merged(crossings: Array, knots: Array, small: Array, warn: bool) -> Array:
    """One root for each run of knots at which the function cannot be told from zero.

    The function is monotone between knots, which are the turning points and the two ends.
    """
    starts, stops = np.flatnonzero(np.diff(small, prepend=False, append=False)).reshape(-1, 2).T
    padded = np.concatenate([[-np.inf], knots, [np.inf]])
    length = knots[-1] - knots[0]
    kept, multiple = np.ones(len(crossings), bool), []
    for start, stop in zip(starts, stops, strict=True):
        beside = slice(*crossings.searchsorted([padded[start], padded[stop + 1]]))
        first, last = knots[start], knots[stop - 1]
        at_an_end = start == 0 or stop == len(knots)
        if first == last and at_an_end and (abs(crossings[beside] - first) < 1e-7 * length).any():
            continue  # a simple root, just inside
        kept[beside] = False
        if last - first > 0.02 * length:
            message = f"the fit cannot be told from zero on [{first:.6g}, {last:.6g}]"
            if warn:
                warnings.warn(
                    f"{message}, so its roots there are not known", FramekitWarning, stacklevel=5
                )
            if at_an_end:
                continue
        multiple.append(first if start == 0 else last if at_an_end else (first + last) / 2)
    return np.concatenate([crossings[kept], multiple])
