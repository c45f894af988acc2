"""Unions, intersections and differences, exact wherever their operands are."""

from abc import abstractmethod
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit import Box, DomainError, create
from framekit.plugin import FEW_AXES, Array, Boundary, Bounds, Domain, cached_property, names_of
from framekit_domains._implicit import interval_ends, interval_rule
from framekit_domains._many import points_inside
from framekit_domains._outline import ROUNDING, Outline
from framekit_domains._overlay import overlay
from framekit_domains._slices import NO_SECTION, Rule, Section, Surfaces, plane_rule, solid_rule


def _domain(spec: Any) -> Domain:
    domain: Domain = create("domain", spec)
    return domain


@frozen(slots=False)
class Combination(Domain):
    left: Domain = field(converter=_domain)
    right: Domain = field(converter=_domain)

    @abstractmethod
    def _keeps(self, in_left: Array, in_right: Array) -> Array: ...

    @abstractmethod
    def _enclosure(self, left: Array, right: Array) -> Array:
        """Bounds that hold the result, from the operands' bounds."""

    def __attrs_post_init__(self) -> None:
        if self.left.dimension != self.right.dimension:
            raise DomainError(
                f"cannot take the {self.name} of a {self.left.dimension}-D "
                f"and a {self.right.dimension}-D domain"
            )
        if not np.isfinite([self.left.bounds, self.right.bounds]).all():
            raise DomainError(f"a {self.name} takes bounded domains; fit each unbounded part apart")
        if self._is_empty():
            raise DomainError(f"the {self.name} is empty; check the positions of its two domains")

    @property
    def dimension(self) -> int:
        return self.left.dimension

    @property
    def names(self) -> tuple[str, ...]:
        return names_of(self.left) or names_of(self.right)

    @cached_property
    def bounds(self) -> Bounds:
        if self.dimension == 1:
            return ((self.intervals[0][0], self.intervals[-1][1]),)
        if self.outline:
            return self.outline.bounds
        enclosure = self._enclosure(np.array(self.left.bounds), np.array(self.right.bounds))
        return tuple((low, high) for low, high in enclosure.tolist())

    def contains(self, points: Array) -> Array:
        if self.dimension > 1:
            return self._keeps(self.left.contains(points), self.right.contains(points))
        # Each interval keeps its ends, and no end is left behind on its own.
        x, ends = points[:, 0], np.ravel(self.intervals)
        return np.asarray((ends.searchsorted(x, "left") | ends.searchsorted(x, "right")) % 2 == 1)

    def covers(self, points: Array) -> Array:
        covered = super().covers(points)
        rounding = ROUNDING * np.abs(self.bounds).max()
        for corner in self.corners[:64]:  # no nudge finds its way into a sharp one
            covered |= (abs(points - corner) <= rounding).all(axis=1)
        return covered

    @cached_property
    def intervals(self) -> Bounds:
        ends = np.unique([*self.left.intervals, *self.right.intervals])
        middles = (ends[:-1] + np.diff(ends) / 2)[:, None]
        inside = self._keeps(self.left.contains(middles), self.right.contains(middles))
        changes = ends[np.diff(inside, prepend=False, append=False)].tolist()
        return tuple(zip(changes[::2], changes[1::2], strict=True))

    @cached_property
    def outline(self) -> Outline | None:
        left, right = outline_of(self.left), outline_of(self.right)
        return overlay(left, right, self.contains) if left and right else None

    @cached_property
    def surfaces(self) -> Surfaces | None:
        left, right = _surfaces(self.left), _surfaces(self.right)
        return (left[0] + right[0], left[1] + right[1]) if left and right else None

    def section(self, z: float) -> Section:
        left, right = _section(self.left, z), _section(self.right, z)

        def contains(xy: Array) -> Array:
            return self._keeps(left.contains(xy), right.contains(xy))

        return Section(overlay(left.outline, right.outline, contains), contains)

    @cached_property
    def corners(self) -> Array:
        if self.outline:
            return self.outline.corners()
        return np.concatenate([self.left.corners, self.right.corners])

    def boundary(self, step: Array) -> Boundary:
        if self.dimension == 1:
            return interval_ends(self.intervals)
        if self.outline:
            return self.outline.boundary(step)
        both = zip(self.left.boundary(step), self.right.boundary(step), strict=True)
        points, normals, spacings = map(np.concatenate, both)
        nudge = (1e-7 * step + ROUNDING * abs(points)) * normals
        behind, ahead = self.contains(points - nudge), self.contains(points + nudge)
        kept = behind != ahead
        return Boundary(
            points[kept], np.where(ahead[:, None], -normals, normals)[kept], spacings[kept]
        )

    def quadrature(self, degree: int, focus: Array | None = None) -> Rule:
        if self.dimension == 1:
            return interval_rule(self.intervals, degree, focus)
        if self.outline:
            return plane_rule(self.outline, degree, focus)
        if self.surfaces:
            return solid_rule(self.section, self.surfaces, self.bounds, degree, focus)
        return super().quadrature(degree, focus)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.left, self.right)

    def _is_empty(self) -> bool:
        if self.dimension == 1:
            return not self.intervals
        if self.outline:
            return not len(self.outline.radii)
        if any(low >= high for low, high in self.bounds):
            return True
        if self.dimension > FEW_AXES:
            return not len(points_inside(self.contains, self.bounds))
        extent = np.maximum(*(np.ptp(each.bounds, axis=1) for each in (self.left, self.right)))
        return not any(len(self.boundary(extent / count).points) for count in (16, 128))


class Union(Combination):
    """The points in either of two domains, also written a | b."""

    name = "union"

    def _keeps(self, in_left: Array, in_right: Array) -> Array:
        return np.logical_or(in_left, in_right)

    def _enclosure(self, left: Array, right: Array) -> Array:
        return np.where([True, False], np.minimum(left, right), np.maximum(left, right))


class Intersection(Combination):
    """The points in both of two domains, also written a & b."""

    name = "intersection"

    def _keeps(self, in_left: Array, in_right: Array) -> Array:
        return np.logical_and(in_left, in_right)

    def _enclosure(self, left: Array, right: Array) -> Array:
        return np.where([True, False], np.maximum(left, right), np.minimum(left, right))


class Difference(Combination):
    """The points in one domain and not in another, also written a - b."""

    name = "difference"

    def _keeps(self, in_left: Array, in_right: Array) -> Array:
        return np.logical_and(in_left, ~in_right)

    def _enclosure(self, left: Array, right: Array) -> Array:
        return left


# The kernel's box knows nothing of outlines and sections, so it gets them here.


def outline_of(domain: Domain) -> Outline | None:
    """A plane domain's exact boundary, if it is made of segments and arcs."""
    if domain.dimension != 2:
        return None
    if isinstance(domain, Box):
        return Outline.rectangle(domain.bounds)
    outline = getattr(domain, "outline", None)
    return outline if isinstance(outline, Outline) else None


def _surfaces(domain: Domain) -> Surfaces | None:
    if domain.dimension != 3:
        return None
    if isinstance(domain, Box):
        normals = np.eye(3)
        return [], [(normals[k], end) for k, side in enumerate(domain.bounds) for end in side]
    return getattr(domain, "surfaces", None)


def _section(domain: Any, z: float) -> Section:
    if not isinstance(domain, Box):
        section: Section = domain.section(z)
        return section
    *sides, (bottom, top) = domain.bounds
    face = Box(*sides)
    return (
        Section(Outline.rectangle(face.bounds), face.contains) if bottom <= z <= top else NO_SECTION
    )
