"""The sampler for an equation: its rows inside the domain, then those of its conditions."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
from attrs import frozen

from framekit import InputError, create
from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    Differentiable,
    Domain,
    Problem,
    Sampler,
    System,
    blocks,
    reserve,
    supports,
)
from framekit_equations._conditions import Robin
from framekit_equations._operator import Operator, Orders, finite_values
from framekit_equations._uniqueness import unique_solver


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

    def system(self, problem: Problem, size: int) -> System:
        if self.name not in problem.notes:  # first, so that an ill-posed problem is not searched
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
        step = extent / (3 * np.array(dictionary.resolution(size)) + 16)
        for condition, points, normals, shares in self._parts(domain, step):
            a, b, g = (
                finite_values(each, points, "a boundary condition")
                for each in (condition.a, condition.b, condition.g)
            )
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

    def _parts(self, domain: Domain, step: Array) -> Iterator[tuple[Robin, Array, Array, Array]]:
        """Each condition with its points, their normals, and their shares of the boundary."""
        points, normals, spacings = domain.boundary(step)
        shares = spacings ** (domain.dimension - 1)
        picked = [None if each.where is None else each.holds_at(points) for each in self.conditions]
        left = np.ones(len(points), bool)
        for number, mask in enumerate(picked, 1):
            if mask is not None and not mask.any():
                raise InputError(
                    f"condition {number} holds nowhere on the boundary; check its where"
                )
            if mask is not None and self.operator.order <= 2:  # higher orders need several at once
                left &= ~mask
        for condition, mask in zip(self.conditions, picked, strict=True):
            if (own := left if mask is None else mask).any():
                yield condition, points[own], normals[own], shares[own] / shares.sum()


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
        needed = {orders for group in self._groups for _, orders in group.terms}
        maps = {orders: _derivatives(self.dictionary, self.size, orders) for orders in needed}
        parts = [
            sum(c[block, None] * _values(*maps[orders], points[block]) for c, orders in terms)
            for points, terms in self._groups
            for block in blocks(len(points), self.size)
        ]
        return np.concatenate(parts)


def _derivatives(dictionary: Dictionary, size: int, orders: Orders) -> tuple[Dictionary, Any]:
    """A dictionary, and a sparse row of coefficients in it for each function's derivative."""
    coefficients = np.eye(size)
    for axis in np.repeat(np.arange(len(orders)), orders).tolist():
        found = None
        if supports(dictionary, Differentiable):
            found = dictionary.derivative(coefficients, axis)
        if not found:
            raise InputError(f"the dictionary {dictionary.name} has no derivative; use chebyshev")
        dictionary, coefficients = found
    is_sparse = np.count_nonzero(coefficients) < 0.03 * coefficients.size
    return dictionary, scipy.sparse.csr_array(coefficients) if is_sparse else coefficients


def _values(dictionary: Dictionary, coefficients: Any, points: Array) -> Array:
    return np.asarray(coefficients @ dictionary.matrix(points, coefficients.shape[1]).T).T
