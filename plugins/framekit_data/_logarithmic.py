"""Any dictionary, taken at the logarithms of some coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from framekit import Box, InputError, create
from framekit.plugin import (
    Array,
    Dictionary,
    Differentiable,
    Domain,
    check_count,
    check_enabled,
    joints_of,
    supports,
)
from framekit_weighted import Weighted

_CROWDING = 3  # the functions vary this much faster at the low end, as a Gauss rule sees it


def _base(spec: Any) -> Dictionary:
    base: Dictionary = create("dictionary", spec)
    return base


def _axes(given: Any) -> tuple[int, ...]:
    return tuple(sorted({check_count("an axis", axis, least=0) for axis in given}))


@frozen
class Logarithmic(Dictionary):
    """A base dictionary in the logarithms of the coordinates along some axes, counted from 0."""

    name = "logarithmic"
    base: Dictionary = field(converter=_base)
    axes: tuple[int, ...] = field(default=(0,), converter=_axes)

    @property
    def dimension(self) -> int:
        return self.base.dimension

    def on(self, domain: Domain) -> Dictionary:
        if not all(k < domain.dimension and domain.bounds[k][0] > 0 for k in self.axes):
            raise InputError("logarithmic needs a domain that is positive along each of its axes")
        return evolve(self, base=self.base.on(Box(*self._inward(np.transpose(domain.bounds)).T)))

    def sizes(self, limit: int) -> Sequence[int]:
        return self.base.sizes(limit)

    def resolution(self, size: int) -> tuple[int, ...]:
        counts = enumerate(self.base.resolution(size))
        return tuple(count * (_CROWDING if axis in self.axes else 1) for axis, count in counts)

    def matrix(self, points: Array, size: int) -> Array:
        return self.base.matrix(self._inward(points), size)

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        return self.base.evaluate(coefficients, self._inward(points))

    def derivative(self, coefficients: Array, axis: int) -> tuple[Dictionary, Array] | None:
        base = self.base
        if not (supports(base, Differentiable) and (found := base.derivative(coefficients, axis))):
            return None
        result: Dictionary = evolve(self, base=found[0])
        if axis in self.axes:
            check_enabled(Weighted)
            result = Weighted(result, [f"1/{'xyz'[axis]}"])
        return result, found[1]

    def joints(self, size: int, axis: int, order: float) -> Array:
        joints = joints_of(self.base, size, axis, order)
        return np.exp(joints) if axis in self.axes else joints

    def singular_points(self, domain: Domain) -> Array:
        """Its lowest corner, toward which a quadrature must be refined."""
        return np.transpose(domain.bounds)[:1]

    def _inward(self, points: Array) -> Array:
        is_log = np.isin(range(points.shape[1]), self.axes)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(points, where=is_log, out=points.astype(float))
