"""The sampler for an equation: its rows inside the domain, then those of its conditions."""

import numpy as np
from attrs import frozen

from framekit import InputError
from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    Piecewise,
    Problem,
    Sampler,
    System,
    cached_property,
    norm,
    reserve,
    supports,
)
from framekit_equations._columns import Columns, Rows, condition_rows
from framekit_equations._conditions import claims
from framekit_equations._edges import as_rows
from framekit_equations._operator import strength
from framekit_equations._task import Task
from framekit_samplers import RefinedGrid

_BOUNDARY_STEPS = (3, 16), (1.5, 4)  # for each function, and more; fewer on a surface
_RADIANS = 4  # across the domain: rows are scaled as if u varied so, and then no units matter
_MAGNIFIED = 1e5  # the factor by which the equation may magnify a residual


@frozen
class Collocation(Sampler):
    """Oversampled collocation of a differential equation and its boundary conditions."""

    name = "collocation"
    task: Task

    def system(self, problem: Problem, size: int) -> System:
        task, domain, dictionary = self.task, problem.domain, problem.dictionary
        if supports(dictionary, Piecewise):
            raise InputError("solve joins only its own pieces; name no dictionary and no strategy")
        extent = np.ptp(domain.bounds, axis=1)

        def scaled(rows: Rows, weights: Array, is_narrow: Array, what: str) -> Rows:
            strengths = strength(rows.terms, _RADIANS / extent)
            usual = strengths if is_narrow.all() else strengths[~is_narrow]
            if not (mean := usual.mean()):
                raise InputError(f"{what} is zero; give it a coefficient that is not")
            # Toward a pole of a coefficient, a few rows would outweigh all others.
            return rows.weighted(weights / np.where(is_narrow, np.maximum(strengths, mean), mean))

        inner = RefinedGrid().system(problem, size)
        shares = np.minimum(task.spots.ample / domain.measure, 1 / len(inner.points))
        points = np.concatenate([inner.points, task.spots.points])
        weights = np.append(inner.weights, np.sqrt(shares) * norm(inner.weights))
        unit = Rows(points, task.terms(points), np.ones(len(points)))
        is_narrow = np.arange(len(points)) >= len(inner.points)
        groups = [scaled(unit, weights, is_narrow, "the operator")]
        factor, least = _BOUNDARY_STEPS[domain.dimension == 3]
        step = extent / (factor * np.array(dictionary.resolution(size)) + least)
        points, normals, spacings = domain.boundary(step)
        lengths = spacings ** (domain.dimension - 1)
        count, total = len(points), lengths.sum()
        if domain.dimension == 2:
            marked, outward, ample = task.boundary.marked
            points = np.concatenate([points, as_rows(marked)])
            normals = np.concatenate([normals, as_rows(outward)])
            lengths = np.append(lengths, np.minimum(ample / step.mean(), total / count))
        is_narrow = np.arange(len(points)) >= count
        for condition, own in claims(task.conditions, points, task.operator.order, domain=domain):
            rows = condition_rows(points[own], normals[own], *condition.at(points[own]))
            weights = np.sqrt(lengths[own] / total)
            groups.append(scaled(rows, weights, is_narrow[own], "a boundary condition"))
        return _CollocationSystem(dictionary, size, groups)

    def max_size(self, problem: Problem) -> int:
        """A larger dense solve would delay a refusal too long."""
        return 2048 if problem.domain.dimension == 1 else 4096

    def __str__(self) -> str:
        return self.name


class _CollocationSystem(System):
    """The first group is the equation for a source of 1, so its data are the samples' weights."""

    def __init__(self, dictionary: Dictionary, size: int, groups: list[Rows]) -> None:
        super().__init__(dictionary, size, groups[0].points, groups[0].data)
        self._count = sum(len(group.points) for group in groups)
        self._groups = groups

    @property
    def shape(self) -> tuple[int, int]:
        return self._count, self.size

    def rows(self, block: slice) -> Array:
        return self._matrix[block]

    def rhs(self, values: Array) -> Array:
        return np.concatenate([self.weights * values, *(each.data for each in self._groups[1:])])

    def threshold(self, tolerance: float) -> float:
        return max(super().threshold(tolerance) / _MAGNIFIED, EPS)

    @cached_property
    def _matrix(self) -> Array:
        reserve(3 * self._count * self.size + 4 * self.size**2, "the collocation matrix")
        columns = Columns(self.dictionary, self.size)
        return np.concatenate([columns.matrix(group) for group in self._groups])
