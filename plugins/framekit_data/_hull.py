"""The default domain of scattered points: their convex hull."""

import math
from typing import Any

import numpy as np
import scipy
from attrs import field, frozen

from framekit import Box, DomainError
from framekit.plugin import (
    Array,
    Bounds,
    Domain,
    Expression,
    blocks,
    cached_property,
    check_enabled,
    reserve,
)
from framekit_domains import Polygon

_ON_A_FACET = 1e-13  # of the box: the rounding of Qhull's planes
_MOST_CREASES = 8  # more lines would cut a shadow into too many parts


def extreme_points(points: Array) -> Array:
    """A subset with the same convex hull."""
    if len(points) <= points.shape[1] + 1:
        return points
    if points.shape[1] == 1:
        return points[[points.argmin(), points.argmax()]]
    hull = _qhull(points)
    return points[hull.vertices] if hull else points


def hull_of(extremes: Array) -> Domain:
    dimension = extremes.shape[1]
    hull = _qhull(extremes) if dimension > 1 else None
    if not np.ptp(extremes, axis=0).all() or (dimension > 1 and hull is None):
        place = ("at one point", "on one line", "in one plane")[dimension - 1]
        raise DomainError(f"the data all lie {place}; use fewer coordinates, or give a domain")
    if hull is None or math.isclose(hull.volume, 1, rel_tol=1e-13):
        return Box(*zip(extremes.min(axis=0), extremes.max(axis=0), strict=True))
    vertices = extremes[hull.vertices]
    if dimension > 2:
        return Hull(vertices)
    check_enabled(Polygon)
    return Polygon(vertices)


def _qhull(points: Array) -> Any:
    """The hull of the points scaled to the unit box, or None if it is flat."""
    extent = np.ptp(points, axis=0)
    try:
        return scipy.spatial.ConvexHull((points - points.min(axis=0)) / np.where(extent, extent, 1))
    except scipy.spatial.QhullError:
        return None


def _vertices(given: Any) -> tuple[tuple[float, ...], ...]:
    points: Array = np.ma.filled(np.ma.array(given, dtype=float), np.nan)
    if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
        raise DomainError("hull takes points (x, y, z); in the plane, use polygon")
    if _qhull(points) is None:
        raise DomainError("the hull is empty: its points lie in one plane")
    return tuple(map(tuple, points.tolist()))


@frozen(slots=False)
class Hull(Domain):
    """The convex hull of points in 3-D."""

    name = "hull"
    points: tuple[tuple[float, ...], ...] = field(converter=_vertices)

    @cached_property
    def bounds(self) -> Bounds:
        return tuple((min(column), max(column)) for column in zip(*self.points, strict=True))

    def contains(self, points: Array) -> Array:
        return self._heights(points) <= 0

    def covers(self, points: Array) -> Array:
        offset = (np.abs(self.bounds).max(axis=1) / np.ptp(self.bounds, axis=1)).max()
        return np.asarray(self._heights(points) <= _ON_A_FACET * offset)

    def quadrature(self, degree: int, focus: Array | None = None) -> tuple[Array, Array]:
        """A collapsed Gauss rule on the tetrahedron between each facet and the centroid."""
        cube, weights = Box(*[(0, 1)] * 3).quadrature(min(3 * degree + 2, degree + 24))
        u, v, w = cube.T
        barycentric = np.column_stack([u * (1 - v), u * v * (1 - w), u * v * w])
        corners = np.array(self.points)
        edges = corners[self._hull.simplices] - corners.mean(axis=0)
        reserve(8 * len(edges) * len(cube), "the quadrature rule")
        points = corners.mean(axis=0) + barycentric @ edges
        volumes = np.outer(abs(np.linalg.det(edges)), weights * u**2 * v)
        return points.reshape(-1, 3), volumes.ravel()

    def cross_section(self, axis: int, value: float) -> Domain:
        corners = np.array(self.points)
        pairs = corners[self._hull.simplices[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)]
        a, b = pairs[(pairs[..., axis] > value).sum(axis=1) == 1].swapaxes(0, 1)
        fractions = (value - a[:, axis]) / (b[:, axis] - a[:, axis])
        points = np.concatenate(
            [a + fractions[:, None] * (b - a), corners[corners[:, axis] == value]]
        )
        if not len(points):
            raise DomainError("the section is empty")
        return hull_of(np.delete(points, axis, axis=1))

    def shadow(self, axis: int) -> Domain:
        return hull_of(np.delete(self.points, axis, axis=1))

    def creases(self, axis: int) -> list[Expression]:
        """The lines, in the shadow, of the edges between two upper facets or two lower ones."""
        hull, feet, found = self._hull, np.delete(self.points, axis, axis=1), []
        for facet, corner in np.ndindex(hull.neighbors.shape):
            other = hull.neighbors[facet, corner]
            own, beside = hull.equations[[facet, other]]
            is_edge = facet < other and abs(own - beside).max() > _ON_A_FACET
            if is_edge and own[axis] * beside[axis] > _ON_A_FACET:
                (a, b), (c, d) = feet[np.delete(hull.simplices[facet], corner)].tolist()
                found.append(f"(x - {a!r})*{d - b!r} - (y - {b!r})*{c - a!r}")
        return list(map(Expression, found)) if len(found) <= _MOST_CREASES else []

    def crossings(self, axis: int, feet: Array) -> tuple[Array, Array]:
        """The highest of the facets below, and the lowest of those above."""
        low, extent = np.transpose(self.bounds)[0], np.ptp(self.bounds, axis=1)
        planes = self._hull.equations[abs(self._hull.equations[:, axis]) > _ON_A_FACET]
        scaled = np.insert((feet - np.delete(low, axis)) / np.delete(extent, axis), axis, 0, axis=1)
        ends, is_above = np.empty((len(feet), 2)), planes[:, axis] > 0
        for block in blocks(len(feet), len(planes)):
            heights = -(scaled[block] @ planes[:, :3].T + planes[:, 3]) / planes[:, axis]
            ends[block, 0] = heights[:, ~is_above].max(axis=1)
            ends[block, 1] = heights[:, is_above].min(axis=1)
        return np.arange(len(feet)).repeat(2), low[axis] + extent[axis] * ends.ravel()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.points,)

    @cached_property
    def _hull(self) -> Any:
        return _qhull(np.array(self.points))

    def _heights(self, points: Array) -> Array:
        """How far each point lies beyond the hull's facets, in units of the bounding box."""
        planes = self._hull.equations
        scaled = (points - np.transpose(self.bounds)[0]) / np.ptp(self.bounds, axis=1)
        parts = (
            scaled[b] @ planes[:, :3].T + planes[:, 3] for b in blocks(len(points), len(planes))
        )
        return np.concatenate([part.max(axis=1) for part in parts])
