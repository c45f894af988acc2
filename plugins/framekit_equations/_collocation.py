"""The sampler for an equation: its rows inside the domain, then those of its conditions."""

from typing import NamedTuple

import numpy as np
from attrs import frozen

from framekit import InputError, create
from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    Problem,
    Sampler,
    System,
    cached_property,
    reserve,
)
from framekit_equations._columns import Columns
from framekit_equations._conditions import Robin, claims
from framekit_equations._operator import Operator, Orders
from framekit_equations._uniqueness import unique_solver

_BOUNDARY_STEPS = (3, 16), (1.5, 4)  # for each function, and more; fewer on a surface


class _Rows(NamedTuple):
    """Σ coefficient·derivative at some points, with the rows' weights already in."""

    points: Array
    terms: list[tuple[Array, Orders]]


@frozen
class Collocation(Sampler):
    """Oversampled collocation of a differential equation and its boundary conditions."""

    name = "collocation"
    operator: Operator
    conditions: tuple[Robin, ...]
    is_unique: bool = False

    def system(self, problem: Problem, size: int) -> System:
        # First, so that an ill-posed problem is not searched.
        if not self.is_unique and self.name not in problem.notes:
            trial_size = (48, 400, 729)[problem.domain.dimension - 1]
            unique_solver(self._system(problem, trial_size), problem.rng)
            problem.notes[self.name] = "well posed"
        return self._system(problem, size)

    def _system(self, problem: Problem, size: int) -> System:
        domain, dictionary = problem.domain, problem.dictionary
        inner = create("sampler", "refined").system(problem, size)
        extent = np.ptp(domain.bounds, axis=1)
        # Rows are scaled as if u varied once across the domain, so that no units matter.
        rates = 4 / extent
        terms = [(term.coefficient(inner.points), term.orders) for term in self.operator.terms]
        weights = inner.weights / _strength(terms, rates, "the operator")
        groups = [_Rows(inner.points, [(weights * c, orders) for c, orders in terms])]
        data = []
        factor, least = _BOUNDARY_STEPS[domain.dimension == 3]
        step = extent / (factor * np.array(dictionary.resolution(size)) + least)
        edge = domain.boundary(step)
        lengths = edge.spacings ** (domain.dimension - 1)
        for condition, own in claims(self.conditions, edge.points, self.operator.order):
            points, normals, shares = (
                edge.points[own],
                edge.normals[own],
                lengths[own] / lengths.sum(),
            )
            a, b, g = condition.at(points)
            units = np.eye(domain.dimension + 1, domain.dimension, -1, dtype=int).tolist()
            terms = [(c, tuple(k)) for c, k in zip((a, *(b * normals.T)), units, strict=True)]
            scale = np.sqrt(shares) / _strength(terms, rates, "a boundary condition")
            groups.append(_Rows(points, [(scale * c, orders) for c, orders in terms if c.any()]))
            data.append(scale * g)
        return _CollocationSystem(dictionary, size, weights, groups, data)

    def max_size(self, problem: Problem) -> int:
        return 2048 if problem.domain.dimension == 1 else 4096

    def __str__(self) -> str:
        return self.name


def _strength(terms: list[tuple[Array, Orders]], rates: Array, what: str) -> float:
    strength = sum(float(abs(c).mean() * np.prod(rates**orders)) for c, orders in terms)
    if not strength:
        raise InputError(f"{what} is zero; give it a coefficient that is not")
    return strength


class _CollocationSystem(System):
    def __init__(
        self,
        dictionary: Dictionary,
        size: int,
        weights: Array,
        groups: list[_Rows],
        data: list[Array],
    ) -> None:
        super().__init__(dictionary, size, groups[0].points, weights)
        self._data = data
        self._count = sum(len(group.points) for group in groups)
        self._groups = groups

    @property
    def shape(self) -> tuple[int, int]:
        return self._count, self.size

    def rows(self, block: slice) -> Array:
        return self._matrix[block]

    def rhs(self, values: Array) -> Array:
        return np.concatenate([self.weights * values, *self._data])

    def threshold(self, tolerance: float) -> float:
        return max(super().threshold(tolerance) / 1e5, EPS)  # the equation may magnify a residual

    @cached_property
    def _matrix(self) -> Array:
        reserve(3 * self._count * self.size + 4 * self.size**2, "the collocation matrix")
        columns = Columns(self.dictionary, self.size)
        return np.concatenate([columns.matrix(*group) for group in self._groups])
