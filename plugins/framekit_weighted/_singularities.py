"""Finds where a weight is not smooth, by zooming in on its largest high-order differences."""

from collections.abc import Callable

import numpy as np

from framekit.plugin import EPS, Array, Domain, mesh

_ORDER = 4  # of differences; a higher power is smooth enough to need no weight
_CANDIDATES = 6  # each costs calls of f, so only the roughest places are tried
_COARSE = (1024, 96, 32)  # points along each axis of the first look, in each dimension
_SAME_PEAK = 6  # steps, over which one singularity shows in the differences
_JITTER = 0.4  # of the measured order of a smooth function
_AT_THE_END = 8  # steps of the last zoom
_ROUNDING = 256 * EPS  # the most that rounding gives these differences


def singularities(weight: Callable[[Array], Array], domain: Domain) -> Array:
    """Points of shape (K, d). A singular curve yields a few of its points."""
    low, high = np.transpose(domain.bounds)
    count = _COARSE[domain.dimension - 1]
    step = (high - low) / count
    points, roughness = _roughness(weight, domain, (low + high) / 2, step, count)
    found: list[Array] = []
    for _ in range(_CANDIDATES):
        if not roughness.any():
            break
        start = points[roughness.argmax()]
        roughness[(abs(points - start) < _SAME_PEAK * step).all(axis=1)] = 0
        point = _zoom(weight, domain, start, step)
        if point is not None and not any((abs(point - each) < step).all() for each in found):
            found.append(point)
    return np.reshape(found, (-1, domain.dimension))


def _zoom(
    weight: Callable[[Array], Array], domain: Domain, point: Array, step: Array
) -> Array | None:
    finest = np.maximum(4 * EPS * np.abs(domain.bounds).max(axis=1), 1e-14 * step)
    count, factor = ((64, 8), (24, 3), (16, 2))[domain.dimension - 1]
    if domain.dimension > 1:
        finest = np.maximum(finest, 1e-5 * step)
    previous, order = 0.0, float(_ORDER)
    while (step > finest).all():
        points, roughness = _roughness(weight, domain, point, step, count)
        if not roughness.any():
            break
        if previous:
            # A smooth function's differences shrink at the full order. Average out the jitter.
            order = (order + np.log(previous / roughness.max()) / np.log(factor)) / 2
        point, previous = points[roughness.argmax()], roughness.max()
        step = step / factor
    if order > _ORDER - _JITTER:
        return None
    if domain.dimension == 1:  # an end of the domain is known exactly
        ends = np.ravel(domain.intervals)
        nearest = ends[abs(ends - point).argmin()]
        return np.array([nearest]) if abs(nearest - point) < _AT_THE_END * factor * step else point
    return point


def _roughness(
    weight: Callable[[Array], Array], domain: Domain, center: Array, step: Array, count: int
) -> tuple[Array, Array]:
    """A grid, and the size of the centred differences on it where they stand out from rounding."""
    points = center + step * mesh([np.arange(count) - (count - 1) / 2] * len(center))
    inside = domain.contains(points)
    values = np.full(len(points), np.nan, complex)
    values[inside] = weight(points[inside])
    values[~np.isfinite(values)] = np.nan
    grid = values.reshape([count] * len(center))
    roughness = np.zeros(grid.shape)
    for axis in range(grid.ndim):
        slopes = np.nan_to_num(abs(np.diff(grid, axis=axis))) / step[axis]
        rounding = np.nan_to_num(abs(grid)).max() + slopes.max() * abs(points[:, axis]).max()
        differences = np.nan_to_num(abs(np.diff(grid, _ORDER, axis=axis)))
        middle = (slice(None),) * axis + (slice(_ORDER // 2, -_ORDER // 2),)
        roughness[middle] += np.where(differences > _ROUNDING * rounding, differences, 0)
    return points, roughness.ravel()
