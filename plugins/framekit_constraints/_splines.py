"""The nearest cubic spline that keeps the rules."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, Dictionary, check_enabled, mesh
from framekit_bspline import BSpline
from framekit_constraints._net import Net, greville
from framekit_constraints._program import Conditions, least_change
from framekit_constraints._rules import ROUNDING
from framekit_constraints._task import Task
from framekit_tensor import Tensor

_DEGREE = 3
_MOST = 4096, 40_000, 64_000  # coefficients in each dimension; each takes about a second
_MOST_CURVED = 512  # with second differences, whose condition grows as the square of this
_HALVINGS = 12  # of one span
_AT_A_JUMP = 4  # or these, where a jump that may not stay would be chased too far for the solver
_FIRST = 24  # spans, which follow the spacing of the rows over many decades
_WORST = 1e-2  # of the largest miss: smaller ones wait, so that the knots go where they gain most
_CLOSE = 0.25  # of the free fit's standard error, which then grows by 3% at most
_BEYOND = 0.01  # of the rows: what the stretches without any count for
_NARROWEST = 1e3  # doubles between two knots
_FLOOR = 1e-4  # of the standard error, so that a positive fit has a logarithm
_THROUGH = 1e-9  # of the largest value
_TOUCHES = 1e-12  # a B-spline that is smaller at a row is as good as zero there


def nearest_spline(task: Task, breaks: Sequence[float], limit: float) -> tuple[Dictionary, Array]:
    """On a line."""
    (knots,) = _knots(task, breaks, limit)
    net = Net(_copy(task, [knots])[0], greville(knots, _DEGREE))
    x = task.data.sample.points[:, 0]
    shares = np.gradient(np.interp(net.places, x, np.linspace(0, 1, len(x))))
    gram = scipy.sparse.diags_array(shares + _BEYOND / len(shares))
    net = net.nearest(task.rules, task.deviations_at(net.places), gram)
    return spline_on(knots, _DEGREE), net.heights


def positive_surface(task: Task, interpolates: bool, limit: float) -> tuple[Dictionary, Array]:
    """In 2-D and 3-D, where the nearest heights are simply those that are cut off near zero."""
    knots = _knots(task, [], limit)
    floor = max(_FLOOR * task.doubt * float(np.median(task.deviations)), task.rounding)
    while True:
        free = _copy(task, knots)[0]
        heights = _through_the_rows(task, knots, free) if interpolates else np.maximum(free, floor)
        if heights is not None:
            return Tensor.of_array([spline_on(t, _DEGREE) for t in knots], heights)
        finer = [_halved(t, np.ones(n, bool)) for t, n in zip(knots, free.shape, strict=True)]
        if not _size(knots) < _size(finer) <= min(limit, 2 ** len(knots) * _MOST[len(knots) - 1]):
            raise InputError(
                "smoothing=0 found no positive fit through all points: some are too close "
                "together, or max_size forbids it; leave smoothing out"
            )
        knots = finer


def spline_on(knots: Array, degree: int) -> BSpline:
    check_enabled(BSpline)
    return BSpline(degree, (knots[0], knots[-1]), knots=knots[degree + 1 : -degree - 1])


def _knots(task: Task, breaks: Sequence[float], limit: float) -> list[Array]:
    """Along each axis, enough to follow the free fit."""
    data, dimension = task.data, task.data.domain.dimension
    is_curved = any(rule.order == 2 for rule in task.rules)  # then there can be no jump
    jumps = np.repeat([] if is_curved else breaks, _DEGREE + 1)
    most = min(_MOST_CURVED if is_curved else _MOST[dimension - 1], limit)
    wanted = max(task.free.freedom, min(data.count, _FIRST))
    spans = math.ceil(min(wanted, most / 2) ** (1 / dimension))
    knots = [
        _clamped(_by_rank(np.unique(column), spans), side, jumps)
        for column, side in zip(data.sample.points.T, data.domain.bounds, strict=True)
    ]
    if _size(knots) > limit:
        knots = [_clamped(np.empty(0), side, []) for side in data.domain.bounds]
    if _size(knots) > limit:
        raise InputError(f"a constrained spline needs a max_size of {_size(knots)} or more")
    return _following(task, knots, most, _AT_A_JUMP if is_curved and len(breaks) else _HALVINGS)


def _following(task: Task, knots: list[Array], most: float, halvings: int) -> list[Array]:
    """Finer knots, whose control points lie on the free fit to well within its standard error."""
    for _ in range(halvings):
        heights, values, places = _copy(task, knots)
        deviations = task.deviations_at(places[:, 0])
        allowed = np.maximum(_CLOSE * task.doubt * deviations, task.rounding)
        misses = np.where(task.data.domain.covers(places), abs(heights - values).ravel(), 0)
        excess = misses / np.maximum(allowed, ROUNDING * abs(values).ravel())
        is_far = excess > max(1, _WORST * excess.max())
        indices = np.nonzero(is_far.reshape(heights.shape))
        finer = [
            _halved(t, np.isin(np.arange(count), own))
            for t, count, own in zip(knots, heights.shape, indices, strict=True)
        ]
        if not _size(knots) < _size(finer) <= most:
            break
        knots = finer
    return knots


def _copy(task: Task, knots: list[Array]) -> tuple[Array, Array, Array]:
    """The heights of the spline that interpolates the free fit, its values, and where."""
    axes = [greville(t, _DEGREE) for t in knots]
    for x in axes:  # a jump has a control point on each side
        twins = np.flatnonzero(x[:-1] == x[1:])
        x[twins] = np.nextafter(x[twins], -np.inf)
    places = mesh(axes)
    heights = values = task.free.curve(places).reshape([len(x) for x in axes])
    if len(axes) == 1:  # in a gap of the domain, the free fit may do anything
        inside = task.data.domain.covers(places)
        heights = np.where(inside, values, np.interp(axes[0], axes[0][inside], values[inside]))
    for axis, (x, t) in enumerate(zip(axes, knots, strict=True)):
        spline = scipy.interpolate.make_interp_spline(x, heights, _DEGREE, t, axis=axis)
        heights = np.moveaxis(spline.c, 0, axis)
    return heights, values, places


def _through_the_rows(task: Task, knots: list[Array], free: Array) -> Array | None:
    """The nearest heights that are not negative and meet the rows, if these knots allow any."""
    points, values = task.data.sample.points, np.maximum(task.data.sample.values, 0)
    matrix = scipy.interpolate.NdBSpline.design_matrix(points, tuple(knots), _DEGREE)
    matrix.resize(len(points), free.size)  # SciPy leaves out the last columns if they are empty
    heights, is_zero = np.maximum(free.ravel(), 0), values == 0
    # A row at zero settles all the heights around it, which would leave the solver no interior.
    is_settled = matrix[is_zero].sum(axis=0) > _TOUCHES
    heights[is_settled] = 0
    is_open = (matrix[~is_zero].sum(axis=0) > 0) & ~is_settled
    if is_open.any():
        shortfall = values - matrix @ heights
        identity = scipy.sparse.eye_array(is_open.sum())
        rows = Conditions(matrix[~is_zero][:, is_open], shortfall[~is_zero])
        size = abs(shortfall).max() or 1.0
        change = least_change(identity, size, Conditions(identity, -heights[is_open]), rows)
        heights[is_open] += 0 if change is None else change
    heights = np.maximum(heights, 0)
    is_through = abs(matrix @ heights - values).max() <= _THROUGH * values.max()
    return heights.reshape(free.shape) if is_through else None


def _by_rank(lines: Array, spans: int) -> Array:
    """Points with equally many of the lines between them."""
    return np.interp(np.arange(spans + 1) * (len(lines) - 1) / spans, range(len(lines)), lines)


def _clamped(simple: Array, side: tuple[float, float], repeated: Sequence[float] | Array) -> Array:
    simple = np.setdiff1d(simple, repeated)
    inner = np.sort([*simple[(simple > side[0]) & (simple < side[1])], *repeated])
    return np.concatenate([np.full(_DEGREE + 1, side[0]), inner, np.full(_DEGREE + 1, side[1])])


def _halved(knots: Array, is_far: Array) -> Array:
    """With a new knot in the two middle spans of each B-spline that is marked."""
    marked = np.flatnonzero(is_far)
    spans = np.union1d(marked + 1, marked + 2)
    lefts, rights = knots[spans], knots[spans + 1]
    is_wide = rights - lefts > _NARROWEST * np.spacing(abs(rights))
    return np.sort([*knots, *((lefts + rights) / 2)[is_wide]])


def _size(knots: list[Array]) -> int:
    return math.prod(len(t) - _DEGREE - 1 for t in knots)
