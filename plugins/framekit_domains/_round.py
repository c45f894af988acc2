"""Disks and balls."""

import math
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit import Box, DomainError
from framekit.plugin import Array, Boundary, Bounds, Domain, check_number, reserve
from framekit_domains._outline import Outline
from framekit_domains._slices import NO_SECTION, Rule, Section, Surfaces, plane_rule, solid_rule

_AT_A_POLE = 1e-9  # of the radius: a smaller section is rounding


def _center(dimension: int, given: Any) -> tuple[float, ...]:
    if np.shape(given) != (dimension,):
        raise DomainError(f"center must have {dimension} coordinates, as in {(0,) * dimension}")
    return tuple(check_number("center", coordinate) for coordinate in given)


def _in_plane(given: Any) -> tuple[float, ...]:
    return _center(2, given)


def _in_space(given: Any) -> tuple[float, ...]:
    return _center(3, given)


def _radius(given: Any) -> float:
    radius = check_number("radius", given)
    if radius <= 0:
        raise DomainError(f"the domain is empty: its radius must be positive, not {radius:g}")
    return radius


class _Round(Domain):
    center: tuple[float, ...]
    radius: float

    def __attrs_post_init__(self) -> None:
        Box(*self.bounds)  # refuses extents that doubles cannot work with

    @property
    def bounds(self) -> Bounds:
        return tuple((each - self.radius, each + self.radius) for each in self.center)

    def contains(self, points: Array) -> Array:
        offsets = (points - self.center) / self.radius
        return np.asarray(np.less_equal(np.einsum("md,md->m", offsets, offsets), 1))


@frozen
class Disk(_Round):
    """The disk with a center and a radius."""

    name = "disk"
    center: tuple[float, ...] = field(default=(0.0, 0.0), converter=_in_plane)
    radius: float = field(default=1.0, converter=_radius)

    @property
    def outline(self) -> Outline:
        return Outline.circle(self.center, self.radius)

    @property
    def measure(self) -> float:
        return math.pi * self.radius**2

    def boundary(self, step: Array) -> Boundary:
        return self.outline.boundary(step)

    def quadrature(self, degree: int, focus: Array | None = None) -> Rule:
        return plane_rule(self.outline, degree, focus)


@frozen
class Ball(_Round):
    """The solid ball with a center and a radius."""

    name = "ball"
    center: tuple[float, ...] = field(default=(0.0, 0.0, 0.0), converter=_in_space)
    radius: float = field(default=1.0, converter=_radius)

    @property
    def surfaces(self) -> Surfaces:
        return [(np.array(self.center), self.radius)], []

    def section(self, z: float) -> Section:
        height, center = z - self.center[2], self.center[:2]
        radius = math.sqrt(max((self.radius - height) * (self.radius + height), 0))
        if radius < _AT_A_POLE * self.radius:
            return NO_SECTION
        return Section(
            Outline.circle(center, radius), lambda xy: np.hypot(*(xy - center).T) <= radius
        )

    def cross_section(self, axis: int, value: float) -> Domain:
        height = value - self.center[axis]
        radius = math.sqrt(max((self.radius - height) * (self.radius + height), 0))
        return Disk(np.delete(self.center, axis), radius)

    def shadow(self, axis: int) -> Domain:
        return Disk(np.delete(self.center, axis), self.radius)

    def crossings(self, axis: int, feet: Array) -> tuple[Array, Array]:
        distances = np.hypot(*(feet - np.delete(self.center, axis)).T)
        halves = np.sqrt(np.maximum((self.radius - distances) * (self.radius + distances), 0))
        return np.tile(np.arange(len(feet)), 2), self.center[axis] + np.append(-halves, halves)

    @property
    def measure(self) -> float:
        return 4 / 3 * math.pi * self.radius**3

    def boundary(self, step: Array) -> Boundary:
        count = math.ceil(4 * math.pi * (self.radius / step.min()) ** 2) + 48
        reserve(16 * count, "the points on the boundary")
        # The golden-angle spiral spreads points evenly over a sphere.
        z = np.arange(1 - count, count, 2) / count
        around = np.sqrt(1 - z**2) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(count))
        normals = np.column_stack([around.real, around.imag, z])
        spacing = math.sqrt(4 * math.pi / count) * self.radius / step.prod() ** (1 / 3)
        return Boundary(self.center + self.radius * normals, normals, np.full(count, spacing))

    def quadrature(self, degree: int, focus: Array | None = None) -> Rule:
        return solid_rule(self.section, self.surfaces, self.bounds, degree, focus)
