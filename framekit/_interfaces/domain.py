"""The interface of a domain."""

from __future__ import annotations

import itertools
import os
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from framekit._base.arrays import EPS, Array, Bounds
from framekit._base.errors import DomainError, InputError
from framekit._base.threads import cached_property
from framekit._registry.component import Component
from framekit._registry.plugins import component_class
from framekit._registry.spec import create

FEW_AXES = 3
"""Grids, boundaries and cells go this far. Beyond it, their points would be too many."""


class Boundary(NamedTuple):
    """Points on a boundary, their outward unit normals, and their distances apart in steps."""

    points: Array
    normals: Array
    spacings: Array


class Domain(Component):
    """A region in any dimension. Points are rows of an (M, d) array.

    Only `bounds` and `contains` are required: the rest then comes from the `implicit` domain.
    """

    kind = "domain"

    @property
    @abstractmethod
    def bounds(self) -> Bounds:
        """The bounding box, as (low, high) for each axis."""

    @abstractmethod
    def contains(self, points: Array) -> Array:
        """Which points lie inside. On the boundary either answer is right."""

    @property
    def dimension(self) -> int:
        return len(self.bounds)

    def covers(self, points: Array) -> Array:
        """Which points lie inside, on the boundary, or within rounding of it."""
        covered = np.array(self.contains(points))
        if covered.all():
            return covered
        low, high = np.transpose(self.bounds)
        rounding = 16 * EPS * np.maximum(abs(low), abs(high))
        near = ((points >= low - rounding) & (points <= high + rounding)).all(axis=1)
        for nudge in _nudges(self.dimension):
            doubtful = np.flatnonzero(near & ~covered)
            if doubtful.size and any(nudge):
                covered[doubtful] = self.contains(points[doubtful] + rounding * nudge)
        return covered

    def boundary(self, step: Array) -> Boundary:
        """Boundary points at most about one step apart, and closer toward corners.

        `step` has a length for each axis. In 1-D the points are the ends of the intervals.
        """
        return self._implicit.boundary(step)

    @property
    def corners(self) -> Array:
        """The points where the boundary turns sharply."""
        return np.empty((0, self.dimension))

    def quadrature(self, degree: int, focus: Array | None = None) -> tuple[Array, Array]:
        """Points inside, and positive weights, for polynomials up to `degree` along each axis.

        The rule is refined toward the points in `focus`, where the integrand may be singular.
        """
        return self._implicit.quadrature(degree, focus)

    @cached_property
    def measure(self) -> float:
        """The length, area or volume."""
        return float(self.quadrature(0)[1].sum())

    @cached_property
    def intervals(self) -> Bounds:
        """The pieces of a 1-D domain, from left to right."""
        ((low, high),) = self.bounds
        ends = np.sort(self.boundary(np.array([high - low])).points[:, 0]).tolist()
        return tuple(zip(ends[::2], ends[1::2], strict=True))

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        """Points drawn uniformly from the domain."""
        if self.dimension > FEW_AXES:  # it may fill next to nothing of its box
            return self._implicit.random_points(count, rng)
        low, high = np.transpose(self.bounds)
        found = np.empty((0, self.dimension))
        for attempt in range(64):
            if len(found) >= count:
                return found[:count]
            draws = rng.uniform(low, high, (2 * count + 2 ** min(attempt + 4, 20), len(low)))
            found = np.concatenate([found, draws[self.contains(draws)]])
        raise DomainError("the domain fills almost none of its bounding box; fit its parts apart")

    @cached_property
    def _implicit(self) -> Domain:
        def condition(*coordinates: Array) -> Array:
            return self.contains(np.column_stack(coordinates))

        implicit: Any = component_class("domain", "implicit")
        region: Domain = implicit(condition, box=self.bounds)
        return region

    def __getstate__(self) -> dict[str, Any]:
        return {name: held for name, held in vars(self).items() if name != "_implicit"}

    def __or__(self, other: DomainLike) -> Domain:
        return _combine("union", self, other)

    def __and__(self, other: DomainLike) -> Domain:
        return _combine("intersection", self, other)

    def __sub__(self, other: DomainLike) -> Domain:
        return _combine("difference", self, other)


def names_of(domain: Domain) -> tuple[str, ...]:
    """The names of its axes, if the domain has a tuple `names` with one for each."""
    names = getattr(domain, "names", ())
    return names if isinstance(names, tuple) and len(names) == domain.dimension else ()


def require_few_axes(dimension: int, what: str, remedy: str) -> None:
    """Refuse, before any work, what is made for grids."""
    if dimension > FEW_AXES:
        raise InputError(f"{what} works only up to {FEW_AXES}-D, not in {dimension}-D; {remedy}")


def _nudges(dimension: int) -> Iterable[Any]:
    """Steps to all the neighbours on a grid, or with many axes along each one and the diagonal."""
    if dimension <= FEW_AXES:
        return itertools.product((-1, 0, 1), repeat=dimension)
    steps = np.vstack([np.ones(dimension), np.eye(dimension)])
    return np.vstack([-steps, steps])


def _combine(name: str, left: Domain, right: Any) -> Domain:
    set_operation: Any = component_class("domain", name)
    combined: Domain = set_operation(left, create("domain", right))
    return combined


DomainLike = Domain | str | os.PathLike[str] | Sequence[Any] | Mapping[str, Any] | Array
