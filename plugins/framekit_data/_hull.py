"""The default domain of scattered points: their convex hull."""

import math
from typing import Any

import numpy as np
import scipy
from attrs import field, frozen

from framekit import Box, DomainError
from framekit.plugin import Array, Bounds, Domain, blocks, cached_property, check_enabled, reserve
from framekit_domains import Polygon

_ON_A_FACET = 1e-13  # of the box: the rounding of Qhull's planes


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
        return points.reshape(-1, 3), np.outer(
            abs(np.linalg.det(edges)), weights * u**2 * v
        ).ravel()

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
