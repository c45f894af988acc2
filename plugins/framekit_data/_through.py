"""`smoothing=0`: candidates that pass through every row."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, operations
from framekit_chebyshev import PiecewiseSeries
from framekit_data._copy import can_copy
from framekit_data._data import Data
from framekit_pieces import Pieces
from framekit_toolkit import Estimate

_THROUGH = 1e-9  # of the values' size
_DEGREE = 3  # a cubic spline bends least
_FOLDS = 8  # rows this far apart do not affect each other in a spline
_FEW = 200  # rows on a line, beyond which a spline is as good and far quicker


def passes_through(data: Data, fit: Estimate) -> bool:
    return bool(
        abs(fit.curve(data.sample.points) - data.sample.values).max()
        <= _THROUGH * abs(data.sample.values).max()
    )


def interpolants(data: Data, limit: int) -> list[Estimate]:
    found = []
    with suppress(InputError):  # its plugin is disabled
        if data.domain.dimension > 1 or data.count <= _FEW:
            found.append(operations["interpolate"](data, limit))
    if data.domain.dimension == 1 and (_DEGREE + 1) * data.count <= limit and can_copy():
        found.append(_cubics(data, partial(scipy.interpolate.CubicSpline, bc_type="natural")))
        if np.isrealobj(data.sample.values):  # this one never overshoots
            found.append(_cubics(data, scipy.interpolate.PchipInterpolator))
    return [each for each in found if each]


def _cubics(data: Data, through: Any) -> Estimate:
    """A cubic between each two rows, which takes any number of rows at any spacing."""
    x, values = data.sample.points[:, 0], data.sample.values
    misses = np.zeros_like(values)
    for held in (np.arange(len(x)) % _FOLDS == k for k in range(_FOLDS) if len(x) > 2):
        misses[held] = values[held] - through(x[~held], values[~held])(x[held])
    misses[[0, -1]] = misses[[1, -2]]  # those were extrapolations
    ((low, high),) = data.domain.bounds
    edges = np.array([low, *x[1:-1], high])
    series = PiecewiseSeries.through(through(x, values), edges[:-1], edges[1:], _DEGREE + 1)
    pieces, flat = Pieces.of_series(series)

    def variance(points: Array) -> Array:
        """Zero at the rows, and midway half of the squared misses nearby."""
        place = np.interp(points[:, 0], x, np.arange(len(x)))
        near = scipy.ndimage.uniform_filter1d(abs(misses) ** 2, _FOLDS).clip(0)
        return np.asarray(2 * (place % 1) * (1 - place % 1) * near[place.astype(int)])

    error = float(data.held_out(misses))
    curve = partial(pieces.evaluate, flat)
    return Estimate(curve, variance, 0.0, error, misses, len(x), len(x), "spline", (pieces, flat))
