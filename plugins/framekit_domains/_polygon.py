"""Polygons, with holes and in several parts."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from framekit import Box, DomainError
from framekit.plugin import (
    Array,
    Boundary,
    Bounds,
    Domain,
    cached_property,
    fork_safe_lock,
    operations,
)
from framekit_domains._geojson import polygons_in, read_geojson
from framekit_domains._outline import ROUNDING, Outline
from framekit_domains._slices import Rule, plane_rule

MAX_VERTICES = 200_000  # bounds the time that checking and integrating take
_TABLES = ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".npy"
_CLOSED = 1e-7  # of the outline's size, the rounding of single precision: ends this near are one

_PREPARED = fork_safe_lock()  # GEOS builds a prepared geometry's index lazily, and unguarded


@frozen(init=False, slots=False)
class Polygon(Domain):
    """A polygon from its vertices, a table or GeoJSON; it may have holes and several parts.

    `vertices` is a ring of points, a list of rings, a list of parts as in GeoJSON, a path, or a
    shapely geometry.
    """

    name = "polygon"
    file_options = ("vertices",)
    vertices: Any
    holes: tuple[()]

    def __init__(self, vertices: Any, holes: Any = ()) -> None:
        parts = _normal_form(_parts(vertices, holes))
        only_a_ring = len(parts) == 1 and len(parts[0]) == 1
        object.__setattr__(self, "vertices", parts[0][0] if only_a_ring else parts)
        object.__setattr__(self, "holes", ())  # they are among the vertices now
        Box(*self.bounds)  # refuses extents that doubles cannot work with

    @cached_property
    def outline(self) -> Outline:
        return Outline.join(Outline.ring(np.array(ring)) for part in self._rings for ring in part)

    @cached_property
    def bounds(self) -> Bounds:
        return self.outline.bounds

    @cached_property
    def measure(self) -> float:
        return float(self._geometry.area)

    @cached_property
    def corners(self) -> Array:
        return self.outline.corners()

    def contains(self, points: Array) -> Array:
        import shapely

        with _PREPARED:
            return np.asarray(shapely.intersects_xy(self._geometry, points[:, 0], points[:, 1]))

    def covers(self, points: Array) -> Array:
        import shapely

        covered = self.contains(points)
        doubtful = ~covered & np.isfinite(points).all(axis=1)
        rounding = ROUNDING * np.abs(self.bounds).max()
        with _PREPARED:
            covered[doubtful] = shapely.dwithin(
                self._geometry, shapely.points(points[doubtful]), rounding
            )
        return covered

    def boundary(self, step: Array) -> Boundary:
        return self.outline.boundary(step)

    def quadrature(self, degree: int, focus: Array | None = None) -> Rule:
        return plane_rule(self.outline, degree, focus)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.vertices,)

    @property
    def _rings(self) -> Any:
        return ((self.vertices,),) if isinstance(self.vertices[0][0], float) else self.vertices

    @cached_property
    def _geometry(self) -> Any:
        import shapely

        geometry = shapely.MultiPolygon([(shell, holes) for shell, *holes in self._rings])
        shapely.prepare(geometry)
        return geometry


def _parts(vertices: Any, holes: Any) -> list[list[Array]]:
    """Whatever was given, as parts that are each a shell and its holes."""
    if isinstance(vertices, str | os.PathLike) and Path(vertices).suffix.lower() in _TABLES:
        vertices = operations["read_points"](Path(vertices).expanduser(), None, 2)
    elif isinstance(vertices, str | os.PathLike):
        vertices = polygons_in(read_geojson(vertices), str(vertices))
    elif isinstance(vertices, Mapping) or hasattr(vertices, "__geo_interface__"):
        vertices = polygons_in(getattr(vertices, "__geo_interface__", vertices), "the geometry")
    vertices, holes = (np.asarray(e) if hasattr(e, "to_numpy") else e for e in (vertices, holes))
    depth = _depth(vertices)
    if depth == 2:
        parts = [[_ring(vertices)]]
    elif depth == 3:
        parts = _nested(list(map(_ring, vertices)))
    elif depth == 4:
        parts = [[_ring(ring) for ring in part] for part in vertices]
    else:
        raise DomainError("a polygon needs at least three vertices (x, y), or a GeoJSON file")
    if len(holes):
        if len(parts) > 1:
            raise DomainError("holes needs a polygon in one part; subtract them with - instead")
        parts[0] += map(_ring, [holes] if _depth(holes) == 2 else holes)
    count = sum(len(ring) for part in parts for ring in part)
    if count > MAX_VERTICES:
        raise DomainError(f"the polygon has {count:,} vertices, over {MAX_VERTICES:,}; simplify it")
    return parts


def _nested(rings: list[Array]) -> list[list[Array]]:
    """A ring inside an odd number of others is a hole in the smallest. Others are further parts."""
    import shapely

    regions = np.array([_checked([ring]) for ring in rings])
    areas = shapely.area(regions)
    around: list[list[int]] = [[] for _ in rings]
    marks = shapely.point_on_surface(regions)
    for inner, outer in shapely.STRtree(regions).query(marks, "intersects").T.tolist():
        if areas[inner] < areas[outer] and (not outer or regions[outer].covers(regions[inner])):
            around[inner].append(outer)
    parts = {k: [ring] for k, ring in enumerate(rings) if not len(around[k]) % 2}
    for k in sorted(set(range(len(rings))) - set(parts)):
        shells = [each for each in around[k] if each in parts]
        if not shells:
            raise DomainError("the polygon's rings cross; give each part as a list of its own")
        parts[min(shells, key=areas.__getitem__)].append(rings[k])
    return list(parts.values())


def _depth(nested: Any) -> int:
    is_sequence = isinstance(nested, list | tuple) or np.ndim(nested) > 0
    return 1 + _depth(nested[0]) if is_sequence and len(nested) else 0


def _ring(vertices: Any) -> Array:
    try:
        ring: Array = np.ma.filled(np.ma.array(vertices, dtype=float), np.nan)
    except (TypeError, ValueError, OverflowError):
        ring = np.empty(0)
    rule = "each vertex of a polygon must be two finite numbers (x, y)"
    if ring.ndim != 2 or ring.shape[1] != 2:
        raise DomainError(rule)
    is_finite = np.isfinite(ring).all(axis=1)
    if not is_finite.all():
        first = is_finite.argmin()
        raise DomainError(f"{rule}, but number {first + 1} is {tuple(ring[first].tolist())}")
    ring = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)]
    if len(ring) > 3 and _ends_at_its_start(ring):
        ring = ring[:-1]
    if len(ring) < 3:
        raise DomainError("the polygon is empty: a ring needs at least three different vertices")
    return np.asarray(ring)


def _ends_at_its_start(ring: Array) -> bool:
    """Up to rounding, which is far less than the last edge."""
    is_near = all(abs(ring[-1] - ring[0]) <= _CLOSED * np.ptp(ring, axis=0))
    return is_near and math.dist(ring[-1], ring[0]) < _CLOSED**0.5 * math.dist(*ring[-2:])


def _is_valid(geometry: Any) -> bool:
    """shapely's own `is_valid` swaps the process's warning filters, which threads then mix up."""
    import shapely

    return bool(shapely.is_valid_reason(geometry) == "Valid Geometry")


def _checked(rings: list[Array]) -> Any:
    import shapely

    polygon = shapely.Polygon(rings[0], rings[1:])
    if polygon.convex_hull.area == 0:
        raise DomainError("the polygon is empty: its vertices lie on one line")
    if not _is_valid(polygon):
        reason, _, place = str(shapely.is_valid_reason(polygon)).rstrip("]").partition("[")
        if "intersection" in reason.lower():
            reason = "it crosses itself (self-intersection)"
        raise DomainError(
            f"the polygon is not valid: {reason.lower()} at ({place.replace(' ', ', ')}); "
            "list the vertices in order, with each hole inside the outline"
        )
    return polygon


def _normal_form(parts: list[list[Array]]) -> Any:
    """Disjoint parts as nested tuples, with the inside to the left of every edge."""
    import shapely

    polygons = [_checked(rings) for rings in parts]
    if not _is_valid(shapely.MultiPolygon(polygons)):
        polygons = list(shapely.get_parts(shapely.union_all(polygons)))
    oriented = shapely.orient_polygons(polygons)
    return tuple(
        tuple(tuple(ring.coords[:-1]) for ring in (each.exterior, *each.interiors))
        for each in oriented
    )
