"""A chosen candidate as an approximation in the user's units."""

import math

import numpy as np
import scipy

from framekit import Approximation, Attempt
from framekit.plugin import Array, mesh, norm
from framekit_data._axes import Axes
from framekit_data._contest import Outcome
from framekit_data._copy import in_cells, on_line
from framekit_data._data import ROUNDING, Data
from framekit_toolkit import Estimate

_HISTORY = 200  # sizes that a report lists
_SHOWN = 20_000  # rows that a plot shows
_KNOTS = 1025, 49, 13  # along each axis of the table of standard errors
_UNSEEN = 0.003  # of the median miss: an error that the copy of a curve may add
_TOLERANCES = (1e-10, 1e-4), (1e-6, 1e-3)  # of a copy in 2-D and 3-D; a finer one takes minutes


def expanded(data: Data, axes: Axes, found: Outcome, interpolates: bool) -> Estimate:
    """The fit with an expansion, and with all that adds to its error."""
    own, dimension = found.fit, data.domain.dimension
    if found.breaks:  # a row beside a jump, if held out, falls on the wrong side half of the time
        jumps = np.diff(data.sample.values)[data.sample.points[:, 0].searchsorted(found.breaks) - 1]
        own = own._replace(error=math.hypot(own.error, norm(jumps) / math.sqrt(data.count)))
    if own.expansion:
        return own
    points, values, *_ = data.sample
    if dimension == 1:
        knots = points[1:-1, 0] if own.freedom == data.count else np.empty(0)  # of a spline
        edges = [*found.breaks, *knots]
        return own._replace(expansion=on_line(own.curve, data.domain, edges, axes.x[0], axes.y))
    miss = 0 if interpolates else float(np.median(abs(own.misses / values)))
    copy = in_cells(
        own.curve, data.domain, points, np.clip(_UNSEEN * miss, *_TOLERANCES[dimension - 2])
    )
    error = math.hypot(own.error, copy.report.error * data.magnitude)
    return own._replace(error=error, expansion=(copy.dictionary, copy.coefficients))


def attempt_of(data: Data, size: int, residual: float, error: float) -> Attempt:
    """The figures of a report: relative, and over all rows, those that were merged too."""
    residual, error = np.hypot([residual, error], data.scatter) / data.magnitude
    return Attempt(size, float(residual), float(error))


def history_of(data: Data, found: Outcome, last: Attempt) -> tuple[Attempt, ...]:
    curve = found.curve[:: 1 + len(found.curve) // _HISTORY]
    others = [attempt_of(data, *each) for each in curve if each[0] != last.size]
    return tuple(sorted([*others, last._replace(accepted=True)]))


def shown(data: Data, unit: float) -> tuple[Array, Array]:
    rows = slice(None, None, 1 + len(data.shown.points) // _SHOWN)
    return np.array(data.shown.points[rows]), unit * data.shown.values[rows]


def band_of(data: Data, axes: Axes, found: Outcome, unit: float) -> tuple[Array, ...]:
    """Knots along each axis, half of them where the rows are, and the standard error at each."""
    count = _KNOTS[data.domain.dimension - 1] // 2 + 1
    low, high = axes.inward(np.transpose(data.domain.bounds))
    even = axes.outward(np.linspace(low, high, count))
    even[[0, -1]] = np.transpose(data.domain.bounds)
    knots = []
    for own, column in zip(even.T, data.sample.points.T, strict=True):
        lines = np.unique(column)
        halves = max(1, (count - 1) // max(len(lines) - 1, 1))  # each gap between rows is divided
        places = np.linspace(0, len(lines) - 1, min(halves * (len(lines) - 1) + 1, count))
        sides = [*np.nextafter(found.breaks, -math.inf), *found.breaks]
        knots.append(np.unique([*own, *np.interp(places, range(len(lines)), lines), *sides]))
    with np.errstate(over="ignore", invalid="ignore"):
        heights = abs(found.fit.curve(mesh(knots))) if axes.y else 1.0
        least = heights * ROUNDING * found.fit.freedom
        table = unit * np.hypot(np.sqrt(found.fit.variance(mesh(knots))), least)
    table = np.minimum(table, np.finfo(float).max)
    return () if np.isnan(table).any() else (*knots, table)


def std(approximation: Approximation, points: Array) -> Array:
    *knots, table = approximation.band
    shaped = table.reshape([len(each) for each in knots])
    inside = np.clip(points, *np.transpose([each[[0, -1]] for each in knots]))
    return np.asarray(scipy.interpolate.interpn(knots, shaped, inside, bounds_error=False))
