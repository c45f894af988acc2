"""The interface of a dictionary, and what it may offer besides."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
from attrs import evolve, field, frozen

from framekit._base.arrays import EPS, Array, blocks
from framekit._base.errors import InputError
from framekit._interfaces.box import check_interval
from framekit._interfaces.domain import Domain, require_few_axes
from framekit._registry.component import Component
from framekit._registry.plugins import component_class


class Dictionary(Component):
    """An ordered family of functions, of which a fit uses the first `size`.

    One whose functions change with the size says so through `Changing`.
    """

    kind = "dictionary"

    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @abstractmethod
    def matrix(self, points: Array, size: int) -> Array:
        """The first `size` functions, a column each, at points of shape (M, d)."""

    @property
    def extent(self) -> tuple[tuple[float, float] | None, ...]:
        """Along each axis, the interval on which the functions live, if they have one."""
        return (None,) * self.dimension

    def on(self, domain: Domain) -> Dictionary:
        """The dictionary with all that it left open settled for this domain."""
        if domain.dimension != self.dimension:
            raise InputError(
                f"the dictionary {self.name} is {self.dimension}-D "
                f"but the domain is {domain.dimension}-D; give one factor for each axis"
            )
        return self

    def sizes(self, limit: int) -> Sequence[int]:
        """The sizes N(0) < N(1) < ... that a search may try, up to `limit`."""
        return range(1, limit + 1)

    def resolution(self, size: int) -> tuple[int, ...]:
        """How many functions there are along each axis, which sets how finely to sample."""
        return (math.ceil(size ** (1 / self.dimension)),) * self.dimension

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        """The expansion's values at points of shape (M, d)."""
        size = len(coefficients)
        parts = [self.matrix(points[b], size) @ coefficients for b in blocks(len(points), size)]
        return np.concatenate(parts)


def _box_option(box: Any) -> Any:
    if box is None:
        return None
    if isinstance(box, Domain):
        box = box.bounds
    if hasattr(box, "__len__") and len(box) and all(np.ndim(side) for side in box):
        sides = tuple(map(check_interval, box))
        return sides if len(sides) > 1 else sides[0]
    return check_interval(box)


@frozen
class IntervalDictionary(Dictionary):
    """A 1-D dictionary on the interval `box`. In more dimensions it stands for its tensor power.

    The default box is the domain's bounding box, widened by the factor `stretch`.
    """

    stretch: ClassVar[float] = 1.0
    box: Any = field(default=None, converter=_box_option)

    @property
    def dimension(self) -> int:
        return len(self.box) if self.box and isinstance(self.box[0], tuple) else 1

    @property
    def extent(self) -> tuple[tuple[float, float] | None, ...]:
        return self.box if self.dimension > 1 else (self.box,)

    def on(self, domain: Domain) -> Dictionary:
        remedy = f"use sparse({self.name}) or lowrank({self.name})"
        require_few_axes(domain.dimension, f"the dictionary {self.name}", remedy)
        if self.dimension > 1:
            super().on(domain)
            factors = [evolve(self, box=side) for side in self.box]
        elif domain.dimension > 1:
            factors = [self] * domain.dimension
        else:
            return self._on_interval(*domain.bounds[0])
        tensor: Any = component_class("dictionary", "tensor")
        power: Dictionary = tensor(*factors).on(domain)
        return power

    def reference(self, points: Array) -> Array:
        """The points' coordinates, with the box mapped to [-1, 1]."""
        if self.box is None:
            raise InputError(f"{self.name} has no box yet; give one, or call .on(domain)")
        low, high = self.box
        half = (high - low) / 2
        coordinates: Array = (points[:, 0] - (low + half)) / half
        return coordinates

    def in_box(self, points: Array) -> bool:
        """Whether all the points lie in the box."""
        x = points[:, 0]
        return self.box is not None and bool(((x >= self.box[0]) & (x <= self.box[1])).all())

    def _on_interval(self, low: float, high: float) -> Dictionary:
        if math.isinf(high - low):
            raise InputError(f"{self.name} needs a bounded interval; use 'pieces({self.name})'")
        if self.box is None:
            margin = (self.stretch - 1) * (high - low) / 2
            return evolve(self, box=(low - margin, high + margin))
        rounding = 4 * EPS * max(abs(low), abs(high))
        if self.box[0] > low + rounding or self.box[1] < high - rounding:
            raise InputError(
                f"the box {list(self.box)} of {self.name} does not cover the domain, "
                f"which spans {[low, high]}; widen the box or leave it out"
            )
        return self


class Differentiable(Protocol):
    """A dictionary whose expansions have exact derivatives."""

    def derivative(self, coefficients: Array, axis: int) -> tuple[Dictionary, Array] | None:
        """A dictionary and the derivative's coefficients in it, for each row of coefficients.

        None if a part of the dictionary has no derivative.
        """


class Integrable(Protocol):
    """A 1-D dictionary whose expansions have exact antiderivatives."""

    def antiderivative(self, coefficients: Array) -> Array:
        """The coefficients of an antiderivative. The first function must be the constant 1."""


class Scalar(Protocol):
    """A 1-D dictionary with a short way to one value."""

    def at(self, coefficients: Array, x: float) -> Any:
        """The expansion's value as a NumPy scalar, or None where `evaluate` must do."""


class Singular(Protocol):
    """A dictionary whose functions are not all smooth."""

    def singular_points(self, domain: Domain) -> Array:
        """The points, of shape (K, d), toward which samples and quadratures are refined."""


class Separable(Protocol):
    """A dictionary of products of functions from `factors`."""

    @property
    def factors(self) -> tuple[Dictionary, ...]: ...

    def layout(self, size: int) -> tuple[tuple[int, ...], Array]:
        """The factors' sizes, and each function's flat position in an array of that shape."""


class Piecewise(Protocol):
    """A dictionary whose functions each live on one piece of the domain."""

    def boxes(self) -> Array:
        """The pieces' (low, high) along each axis, of shape (P, d, 2). In 1-D they ascend."""

    def counts(self, size: int) -> Array:
        """How many of the first `size` functions each piece has."""

    def owners(self, points: Array) -> Array:
        """The index of the piece that holds each point. Boxes may overlap at a curved break."""

    def summary(self) -> str:
        """One line on the pieces and their singularities."""
