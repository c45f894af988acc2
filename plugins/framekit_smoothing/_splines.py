"""Splines through rows on a line or on a grid, of any number and at any spacing."""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy

from framekit.plugin import Array, is_enabled
from framekit_bspline import BSpline
from framekit_chebyshev import Chebyshev, PiecewiseSeries
from framekit_pieces import Pieces
from framekit_tensor import Tensor
from framekit_toolkit import Estimate, Observations

_NODES = 6  # of a quintic
_FOLDS = 8  # rows this far apart do not affect each other in a spline
_TERMS = 12  # twice the smoother's price, so that a spline wins no tie with a fit in other axes
_HALVINGS = 50  # which leave only rounding


def spline(data: Observations, limit: int) -> Estimate | None:
    lines = [np.unique(column) for column in data.sample.points.T]
    if not math.prod(map(len, lines)) == data.count <= limit or min(map(len, lines)) < 2:
        return None
    is_curve = len(lines) == 1 and np.isrealobj(data.sample.values)
    if is_curve and _NODES * data.count <= limit and is_enabled(Pieces, Chebyshev):
        fits = [
            _on_line(data, partial(_shaped, has_free_peaks)) for has_free_peaks in (False, True)
        ]
        return min(fits, key=lambda each: each.error)
    return _on_grid(data, lines) if is_enabled(BSpline, Tensor) else None


def _on_line(data: Observations, through: Any) -> Estimate:
    x, values = data.sample.points[:, 0], data.sample.values
    ((low, high),) = data.domain.bounds
    edges = np.array([low, *x[1:-1], high])
    series = PiecewiseSeries.through(through(x, values), edges[:-1], edges[1:], _NODES)
    return _estimate(data, [x], through, Pieces.of_series(series))


def _shaped(has_free_peaks: bool, x: Array, y: Array) -> Any:
    """The cubic spline, eased toward PCHIP's slopes wherever it would turn or go negative.

    Quintics keep the curvature continuous. One is monotone if its Bernstein coefficients are.
    Where the rows turn, a free peak may lie beside the row; any other lies at it.
    """
    cubic, safe = scipy.interpolate.CubicSpline(x, y), scipy.interpolate.PchipInterpolator(x, y)
    widths, signs = np.diff(x), np.sign(np.diff(y))
    is_turn = np.pad(signs[1:] * signs[:-1] < 0, 1) & has_free_peaks
    is_bound = ~(is_turn[1:] | is_turn[:-1])
    slopes, bends, safe_slopes = cubic(x, 1), cubic(x, 2), safe(x, 1)
    for _ in range(_HALVINGS):
        left, right = slopes[:-1] * widths / 5, slopes[1:] * widths / 5
        second = y[:-1] + 2 * left + bends[:-1] * widths**2 / 20
        third = y[1:] - 2 * right + bends[1:] * widths**2 / 20
        controls = np.array([y[:-1], y[:-1] + left, second, third, y[1:] - right, y[1:]])
        steps = np.diff(controls, axis=0)
        turns = is_bound & (abs(steps) > signs * steps).any(axis=0)
        turns |= (controls.min(axis=0) < 0) & (y.min() >= 0)
        ends = np.append(turns, False) | np.append(False, turns)
        if not ends.any():
            break
        slopes[ends] = (slopes[ends] + safe_slopes[ends]) / 2
        bends[ends] /= 2
    return scipy.interpolate.BPoly(controls, x)


def _on_grid(data: Observations, lines: list[Array]) -> Estimate:
    """A product of cubic splines, found one axis at a time."""
    array, factors = data.sample.values.reshape([len(x) for x in lines]), []
    for x, side in zip(lines, data.domain.bounds, strict=True):
        degree = min(3, len(x) - 1)
        factors.append(factor := BSpline(degree, side, knots=x[2:-2]))
        found = scipy.interpolate.make_interp_spline(x, array, degree, factor.knot_vector(len(x)))
        array = np.moveaxis(found.c, 0, -1)
    expansion = Tensor.of_array(factors, array) if len(lines) > 1 else (factors[0], array)
    return _estimate(data, lines, scipy.interpolate.CubicSpline, expansion)


def _estimate(data: Observations, lines: list[Array], through: Any, expansion: Any) -> Estimate:
    """Along each axis, some lines are held out in turn. The misses of the axes add up."""
    values = data.sample.values.reshape([len(x) for x in lines])
    misses = np.zeros((len(lines), *values.shape), values.dtype)
    for axis, x in enumerate(lines):
        y, own = np.moveaxis(values, axis, 0), np.moveaxis(misses[axis], axis, 0)
        for first in range(1, min(_FOLDS + 1, len(x) - 1)):
            held = slice(first, -1, _FOLDS)
            own[held] = y[held] - through(np.delete(x, held), np.delete(y, held, 0))(x[held])
        own[[0, -1]] = own[[1, -2]]  # those would be extrapolations

    def variance(points: Array) -> Array:
        """Zero at the rows, and midway half of the squared misses nearby."""
        places = [np.interp(t, x, range(len(x))) for t, x in zip(points.T, lines, strict=True)]
        near = scipy.ndimage.uniform_filter(abs(misses) ** 2, _FOLDS, axes=range(1, misses.ndim))
        rows, parts = np.divmod(places, 1)
        return np.asarray(
            (2 * parts * (1 - parts) * near[:, *rows.astype(int)].clip(0)).sum(axis=0)
        )

    total = misses.sum(axis=0).ravel()
    error = float(data.held_out(total)) if max(values.shape) > 2 else math.inf  # none was held out
    figures = 0.0, error, total, data.count, _TERMS
    return Estimate(
        partial(expansion[0].evaluate, expansion[1]), variance, *figures, "spline", expansion
    )
