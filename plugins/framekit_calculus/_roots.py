"""Real roots in 1-D: sign changes, and turning points that touch zero within the fit's error."""

import math
import warnings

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
    # A complex function vanishes where its larger part does, if the other does too.
    larger = max(pieces.series.real, pieces.series.imag, key=lambda part: abs(part).max())
    real = pieces._replace(series=larger)

    turning = real.differentiated().sign_changes()
    crossings = real.sign_changes(also_between=turning)
    found = []
    for low, high in approximation.domain.intervals:
        knots = np.array([low, *turning[(low < turning) & (turning < high)], high])
        allowed = np.full(len(knots), error)
        allowed[[0, -1]] *= 8  # a fit errs most at the ends
        values = approximation(knots)
        small = abs(np.where(np.isfinite(values), values, np.inf)) <= allowed
        own = crossings[(low <= crossings) & (crossings <= high)]
        # Rounding can flip the sign several times at one root, but there is one between two knots.
        own = own[np.unique(knots.searchsorted(own), return_index=True)[1]]
        found.append(_merged(own, knots, small))
    result = np.unique(np.concatenate(found))
    # A jump changes sign too.
    limit = 100 * error if np.iscomplexobj(pieces.series) else max(1e-3 * magnitude, 100 * error)
    return np.asarray(result[abs(approximation(result)) <= limit])


def _relative_error(approximation: Approximation) -> float:
    report = approximation.report
    if not math.isnan(report.noise):  # the scatter of data is no error of the curve
        return min(report.error, 1e-12)
    known = not math.isnan(report.error)
    return min(report.error if known else tolerance_of(approximation) * approximation.size, 1e-4)


def _merged(crossings: Array, knots: Array, small: Array) -> Array:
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
            warnings.warn(
                f"the fit cannot be told from zero on [{first:.6g}, {last:.6g}], "
                "so the roots there are not resolved",
                FramekitWarning,
                stacklevel=4,
            )
            if at_an_end:
                continue
        multiple.append(first if start == 0 else last if at_an_end else (first + last) / 2)
    return np.concatenate([crossings[kept], multiple])
