"""Global minima."""

from functools import partial
from typing import Any

import numpy as np
import scipy

from framekit import Approximation, InputError
from framekit.plugin import (
    FEW_AXES,
    Array,
    Domain,
    Piecewise,
    blocks,
    mesh,
    reserve,
    singular_points,
    supports,
)
from framekit_calculus._lowest import lowest_places
from framekit_calculus._segments import Segments
from framekit_calculus._splines import edges

_STARTS = 256  # since many peaks may be nearly as high as the highest
_POLE = 1.01  # the growth over one double that only a pole or a logarithm has
_SEARCHED = 3_000_000  # points on all the pieces together, which take about a second
_FEWEST_NODES, _MOST_NODES = 12, (96, 24)  # along an axis of one piece


def minimum(approximation: Approximation) -> tuple[Any, float]:
    domain = approximation.domain
    if np.iscomplexobj(approximation(*domain.random_points(1, np.random.default_rng(0)).T)):
        raise InputError("a complex function has no minimum or maximum; take abs(F) or F.real")
    special = singular_points(approximation.dictionary, domain)
    if domain.dimension == 1:
        turning = Segments.of(approximation).turning_points()
        lefts = np.nextafter(approximation.breaks, -np.inf)  # the other side of a jump
        ends = np.append(domain.intervals, edges(approximation, order=1))
        points = np.concatenate([turning, ends, special[:, 0], lefts])[:, None]
    elif domain.dimension > FEW_AXES:
        degree = max(approximation.dictionary.resolution(approximation.size))
        points = lowest_places(domain, partial(_heights, approximation), degree)
    else:
        points = np.concatenate(
            [_descend(approximation, *_starts(approximation)), domain.corners, special]
        )
    values = _heights(approximation, points)
    point = points[values.argmin()].tolist()
    if domain.dimension == 1 and point[0] in lefts:
        # On the left of a pole, the last double is far from the one before it.
        before = approximation(np.nextafter(point[0], -np.inf), outside="extend")
        if values.min() < _POLE * before < 0:
            return float(np.nextafter(point[0], np.inf)), -np.inf
    return point[0] if domain.dimension == 1 else tuple(point), float(values.min())


def _heights(approximation: Approximation, points: Array) -> Array:
    values = approximation(*np.moveaxis(points, -1, 0), outside="nan")
    return np.where(np.isnan(values), np.inf, values)


def _starts(approximation: Approximation) -> tuple[Array, Array]:
    """The lowest of some inner points and of the boundary, and a step for each."""
    dictionary, domain = approximation.dictionary, approximation.domain
    if supports(dictionary, Piecewise):
        inner, steps = _lowest_of_each(approximation, dictionary.boxes())
        step = np.ptp(domain.bounds, axis=1) / (1024, 64)[domain.dimension - 2]
    else:
        inner, step = _local_minima(approximation)
        steps = np.broadcast_to(step, inner.shape)
    rim = domain.boundary(step).points
    inside, beside = (_heights(approximation, each).argsort()[:_STARTS] for each in (inner, rim))
    rim_steps = np.tile(step, (len(beside), 1))
    return np.vstack([inner[inside], rim[beside]]), np.vstack([steps[inside], rim_steps])


def _local_minima(approximation: Approximation) -> tuple[Array, Array]:
    """Those of a grid over the domain, and its step."""
    domain = approximation.domain
    resolution = np.array(approximation.dictionary.resolution(approximation.size))
    counts = (6 * resolution + 32) if domain.dimension == 2 else (3 * resolution + 8)
    reserve(16 * counts.prod(), "the search for an extremum")
    grid = mesh([np.linspace(*side, n) for side, n in zip(domain.bounds, counts, strict=True)])
    values = _heights(approximation, grid)
    lowest_around = scipy.ndimage.minimum_filter(values.reshape(counts), 3).ravel()
    step = np.ptp(domain.bounds, axis=1) / (counts - 1)
    return grid[(values == lowest_around) & np.isfinite(values)], step


def _lowest_of_each(approximation: Approximation, boxes: Array) -> tuple[Array, Array]:
    """The lowest point of a grid on each box, and the grids' steps."""
    dimension = boxes.shape[1]
    count = int((_SEARCHED / len(boxes)) ** (1 / dimension))
    count = min(max(count, _FEWEST_NODES), _MOST_NODES[dimension - 2])
    unit, widths = mesh([np.linspace(0, 1, count)] * dimension), np.ptp(boxes, axis=2)
    found = []
    for block in blocks(len(boxes), 4 * len(unit)):
        grids = boxes[block, None, :, 0] + widths[block, None] * unit
        found.append(grids[np.arange(len(grids)), _heights(approximation, grids).argmin(axis=1)])
    return np.concatenate(found), widths / (count - 1)


def _descend(approximation: Approximation, points: Array, steps: Array) -> Array:
    """A pattern search from all starts at once, which slides along the boundary where it must."""
    pattern = mesh([np.linspace(-1, 1, 5)] * steps.shape[1])
    for level in range(44):
        trials = _pulled_inside(
            approximation.domain, points[:, None] + 0.65**level * pattern * steps[:, None]
        )
        trials = np.concatenate([points[:, None], trials], axis=1)
        values = _heights(approximation, trials)
        points = trials[np.arange(len(points)), values.argmin(axis=1)]
        if level > 3:
            kept = values.min(axis=1).argsort()[: max(4, 2 * len(points) // 3)]
            points, steps = points[kept], steps[kept]
    step = steps[0]
    # A shrinking pattern can stall in a long, narrow valley.
    nearby = abs(_heights(approximation, points[0] + pattern * step))
    scale = nearby[np.isfinite(nearby)].max(initial=1e-300)
    polished = scipy.optimize.minimize(
        lambda shift: min(_heights(approximation, points[0] + step * shift) / scale, 1e300),
        np.zeros(len(step)),
        method="Nelder-Mead",
        options={"initial_simplex": np.eye(len(step) + 1, len(step), -1), "xatol": 1e-8},
    )
    return np.vstack([points, points[0] + step * polished.x])


def _pulled_inside(domain: Domain, clouds: Array) -> Array:
    """Moves each cloud's outside points to the boundary, toward the mean of its inside ones."""
    dimension = clouds.shape[-1]
    inside = domain.contains(clouds.reshape(-1, dimension)).reshape(clouds.shape[:2])
    counts = inside.sum(axis=1, keepdims=True)
    means = (clouds * inside[..., None]).sum(axis=1) / np.maximum(counts, 1)
    movable = ~inside & (counts > 0)
    near, far = np.broadcast_to(means[:, None], clouds.shape)[movable], clouds[movable]
    for _ in range(30 if len(far) else 0):
        middle = (near + far) / 2
        near, far = np.where(domain.contains(middle)[:, None], [middle, far], [near, middle])
    clouds[movable] = near
    return clouds
