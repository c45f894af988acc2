"""Samples on the dictionary's own grid, restricted to the domain."""

import math
from functools import lru_cache
from typing import ClassVar

import numpy as np
from attrs import field, fields, frozen

from framekit import Box
from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    Domain,
    FastTransform,
    Grid,
    IntervalDictionary,
    Orthogonal,
    Problem,
    Sampler,
    Separable,
    Singular,
    System,
    band_of,
    check_number,
    joints_of,
    require_few_axes,
    reserve,
    singular_points,
    supports,
)
from framekit_samplers._covering import covering_grid
from framekit_samplers._extras import extra_points
from framekit_samplers._sparse import SparseSystem
from framekit_toolkit import grid_system, product_system

_KEPT_SIZE = 8192  # larger systems take more memory than their setting up takes time
_LARGEST = 2**20, 2**14, 2**13  # sizes in 1-D to 3-D, with a fast transform
_LARGEST_BANDED = 2**20, 2**16, 2**14
_BETWEEN_JOINTS = 1, 1 / 8, 1 / 2  # steps along the boundary, to meet what barely crosses it
_FAR = 4  # widths from the origin; any nearer, a transform's own rounding is as large
_FELT = 0.1  # of the tolerance


def _oversampling(value: float) -> float:
    return check_number("oversampling", value, least=1)


@frozen
class PlainGrid(Sampler):
    """The paper's sampling: oversampling·N grid points, weighted as a Riemann sum."""

    name = "grid"
    fewest: ClassVar[int] = 4  # fewer can all lie at one distance from the centre
    oversampling: float = field(default=2.0, converter=_oversampling)

    def system(self, problem: Problem, size: int) -> System:
        require_few_axes(problem.domain.dimension, f"the sampler {self.name}", "use scattered")
        dictionary, domain = problem.dictionary, problem.domain
        count = max(self.oversampling * size, self.fewest ** (1 + (domain.dimension - 1) / 3))
        drift = _drift(problem, size)
        if size <= _KEPT_SIZE and not drift and _is_plain_interval(dictionary, domain):
            return _kept_system(self, dictionary, domain, size, count)
        product = (
            self._product_system(problem, size, count, drift) if _splits_by_axis(problem) else None
        )
        return product or self._system(
            dictionary, domain, size, count, problem.singular_points, drift
        )

    def max_size(self, problem: Problem) -> int:
        require_few_axes(problem.domain.dimension, f"the sampler {self.name}", "use scattered")
        dictionary = problem.dictionary
        if _splits_by_axis(problem):
            return _LARGEST[0]  # each axis is solved as a line
        if any(_has_band(dictionary, size) for size in dictionary.sizes(_LARGEST[0])[:1]):
            return _LARGEST_BANDED[problem.domain.dimension - 1]
        if supports(dictionary, FastTransform) and dictionary.axis(0, 1) is not None:
            return _LARGEST[problem.domain.dimension - 1]
        return super().max_size(problem)

    def _system(
        self,
        dictionary: Dictionary,
        domain: Domain,
        size: int,
        count: float,
        singular: Array,
        drift: float = 0.0,
    ) -> System:
        grid = covering_grid(dictionary, domain, size, count, singular)
        transform, is_banded = None, _has_band(dictionary, size)
        if supports(fast := dictionary, FastTransform) and not is_banded:
            transform = fast.transform(size, grid)
        is_basis = transform is not None and transform.orthogonal and _fills(domain, grid)
        points, volumes = grid.points, grid.volumes
        if not is_basis:
            points, volumes = self._with_extras(domain, grid, singular, _spread(dictionary, size))
        weights = np.sqrt(volumes / volumes.sum())
        if transform is None:
            return (SparseSystem if is_banded else System)(dictionary, size, points, weights)
        nodes = len(grid.points)
        return grid_system(
            dictionary, size, points, weights, transform, nodes, is_basis=is_basis, drift=drift
        )

    def _product_system(
        self, problem: Problem, size: int, count: float, drift: float
    ) -> System | None:
        """One system for each axis, unless the size ends within a step or one transform will do."""
        tensor = problem.dictionary
        assert supports(tensor, Separable)
        shape, order = tensor.layout(size)
        if math.prod(shape) != size:
            return None
        density, lines = (count / size) ** (1 / len(shape)), []
        for factor, side, own in zip(tensor.factors, problem.domain.bounds, shape, strict=True):
            singular = singular_points(factor, Box(side))
            lines.append(self._system(factor, Box(side), own, density * own, singular, drift))
        if all(supports(line, Orthogonal) for line in lines):
            return None
        reserve(16 * math.prod(len(line.points) for line in lines), "the samples")
        return product_system(problem.dictionary, lines, order)

    def _with_extras(
        self, domain: Domain, grid: Grid, singular: Array, spread: float
    ) -> tuple[Array, Array]:
        return grid.points, grid.volumes


@frozen
class RefinedGrid(PlainGrid):
    """The grid, with more points toward the boundary and the weights' singularities."""

    name = "refined"
    fewest = 64

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 1.0

    def _with_extras(
        self, domain: Domain, grid: Grid, singular: Array, spread: float
    ) -> tuple[Array, Array]:
        points, volumes = extra_points(domain, grid, singular, spread)
        return np.concatenate([grid.points, points]), np.concatenate([grid.volumes, volumes])


def _has_band(dictionary: Dictionary, size: int) -> bool:
    return band_of(dictionary, np.empty((0, dictionary.dimension)), size) is not None


def _spread(dictionary: Dictionary, size: int) -> float:
    """Of the points on the boundary, where a tensor without its corner has fewer waves."""
    if any(len(joints_of(dictionary, size, axis)) for axis in range(dictionary.dimension)):
        return _BETWEEN_JOINTS[dictionary.dimension - 1]
    if not supports(dictionary, Separable):
        return 1.0
    shape = dictionary.layout(size)[0]
    return float((math.prod(shape) / size) ** (1 / (2 * len(shape))))


def _is_plain_interval(dictionary: Dictionary, domain: Domain) -> bool:
    """Whether four numbers and a class say everything about the pair."""
    return (
        type(domain) is Box
        and isinstance(dictionary, IntervalDictionary)
        and len(fields(type(dictionary))) == 1
        and supports(dictionary, FastTransform)
        and not supports(dictionary, Singular)
    )


@lru_cache(maxsize=16)
def _kept_system(
    sampler: PlainGrid, dictionary: Dictionary, domain: Domain, size: int, count: float
) -> System:
    """Setting up is a third of a small fit, and fits tend to come in runs on one interval."""
    return sampler._system(dictionary, domain, size, count, np.empty((0, 1)))


def _fills(domain: Domain, grid: Grid) -> bool:
    """Whether the domain is the grid's whole box."""
    if not grid.inside.all():
        return False
    return math.isclose(domain.measure, math.prod(axis.widths.sum() for axis in grid.axes))


def _splits_by_axis(problem: Problem) -> bool:
    dictionary, domain = problem.dictionary, problem.domain
    return (
        supports(dictionary, Separable)
        and len(dictionary.factors) == domain.dimension > 1
        and math.isclose(domain.measure, Box(*domain.bounds).measure, rel_tol=1e-13)
    )


def _drift(problem: Problem, size: int) -> float:
    """Far from the origin, rounding moves the nodes off the grid that a transform assumes."""
    offset = max(max(-low, high) / (high - low) for low, high in problem.domain.bounds)
    if offset <= _FAR:
        return 0.0
    drift = EPS * offset * max(problem.dictionary.resolution(size))
    return drift if drift > _FELT * problem.tol else 0.0
