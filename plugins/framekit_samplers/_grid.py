"""Samples on the dictionary's own grid, restricted to the domain."""

import math
from typing import ClassVar

import numpy as np
from attrs import field, frozen

from framekit import Box
from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    Domain,
    Dual,
    FastTransform,
    Grid,
    Orthogonal,
    Problem,
    Sampler,
    Separable,
    System,
    check_number,
    reserve,
    singular_points,
    supports,
)
from framekit_samplers._covering import covering_grid
from framekit_samplers._extras import extra_points
from framekit_samplers._systems import (
    BasisSystem,
    DualProductSystem,
    DualSystem,
    GridSystem,
    ProductSystem,
)


def _oversampling(value: float) -> float:
    return check_number("oversampling", value, least=1)


@frozen
class PlainGrid(Sampler):
    """The paper's sampling: oversampling·N grid points, weighted as a Riemann sum."""

    name = "grid"
    fewest: ClassVar[int] = 4  # fewer can all lie at one distance from the centre
    oversampling: float = field(default=2.0, converter=_oversampling)

    def system(self, problem: Problem, size: int) -> System:
        dictionary, domain = problem.dictionary, problem.domain
        count = max(self.oversampling * size, self.fewest ** (1 + (domain.dimension - 1) / 3))
        fast = not _nodes_round_badly(problem, size)
        if fast and _splits_by_axis(problem):
            assert supports(dictionary, Separable)
            shape, order = dictionary.layout(size)
            if math.prod(shape) == size:
                density = (count / size) ** (1 / len(shape))
                lines = [
                    self._system(
                        factor, Box(side), each, density * each, _on_axis(problem, k), fast
                    )
                    for k, (factor, side, each) in enumerate(
                        zip(dictionary.factors, domain.bounds, shape, strict=True)
                    )
                ]
                if not all(supports(line, Orthogonal) for line in lines):
                    reserve(16 * math.prod(len(line.points) for line in lines), "the samples")
                    has_dual = all(supports(line, Dual) for line in lines)
                    return (DualProductSystem if has_dual else ProductSystem)(
                        dictionary, lines, order
                    )
        return self._system(dictionary, domain, size, count, problem.singular_points, fast)

    def max_size(self, problem: Problem) -> int:
        dictionary = problem.dictionary
        in_one_dimension = (
            problem.domain.dimension == 1
            and supports(dictionary, FastTransform)
            and dictionary.axis(0, 1) is not None
        )
        return 2**20 if in_one_dimension or _splits_by_axis(problem) else super().max_size(problem)

    def _system(
        self,
        dictionary: Dictionary,
        domain: Domain,
        size: int,
        count: float,
        singular: Array,
        fast: bool,
    ) -> System:
        grid = covering_grid(dictionary, domain, size, count, singular)
        transform = (
            dictionary.transform(size, grid) if supports(dictionary, FastTransform) else None
        )
        is_basis = transform is not None and transform.orthogonal and _fills(domain, grid)
        points, volumes = grid.points, grid.volumes
        if not is_basis:
            points, volumes = self._with_extras(domain, grid, singular)
        weights = np.sqrt(volumes / volumes.sum())
        if transform is None or not fast:
            return System(dictionary, size, points, weights)
        kind = BasisSystem if is_basis else DualSystem if transform.dual else GridSystem
        return kind(dictionary, size, points, weights, transform, len(grid.points))

    def _with_extras(self, domain: Domain, grid: Grid, singular: Array) -> tuple[Array, Array]:
        return grid.points, grid.volumes


@frozen
class RefinedGrid(PlainGrid):
    """The grid, with more points toward the boundary and the weights' singularities."""

    name = "refined"
    fewest = 64

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 1.0

    def _with_extras(self, domain: Domain, grid: Grid, singular: Array) -> tuple[Array, Array]:
        points, volumes = extra_points(domain, grid, singular)
        return np.concatenate([grid.points, points]), np.concatenate([grid.volumes, volumes])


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


def _on_axis(problem: Problem, axis: int) -> Array:
    assert supports(problem.dictionary, Separable)
    factor, side = problem.dictionary.factors[axis], problem.domain.bounds[axis]
    if (key := ("singular points", axis)) not in problem.notes:
        problem.notes[key] = singular_points(factor, Box(side))
    found: Array = problem.notes[key]
    return found


def _nodes_round_badly(problem: Problem, size: int) -> bool:
    """Far from the origin, rounding moves the nodes off the grid that a transform assumes."""
    offset = max(max(-low, high) / (high - low) for low, high in problem.domain.bounds)
    return offset > 16 and size <= 2592 and EPS * offset * size > problem.tol / 10
