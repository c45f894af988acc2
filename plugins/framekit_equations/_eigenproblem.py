"""L·u = λ·M·u on an interval, as posed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

from framekit import InputError
from framekit.plugin import Array, Domain, cached_property
from framekit_equations._ends import completed, first_span
from framekit_equations._equations import Equations, posed, reader_of, sides_of
from framekit_equations._form import Node, Reading, Unknown, applied, degree, orders_in
from framekit_equations._grid import Grid
from framekit_equations._mesh import LAYER, NODES, coefficient_table
from framekit_equations._operator import Operator
from framekit_equations._slopes import Affine, linearised
from framekit_equations._text import Reader
from framekit_equations._wanted import NO_LOWEST, Wanted

_FAST = 1e12  # radians across the domain, at which only the highest derivatives count
_NEGATIVE = 1e-6  # of its modulus: a real part that is no rounding error
_STEEP = 1e4  # e-foldings across the domain


@frozen(slots=False)
class Eigenproblem:
    """`masses` are M, in the order of the equations."""

    equations: Equations
    masses: tuple[Node, ...]
    ends: Array  # of the interval, or the first edges up to its cuts
    wanted: Wanted

    @cached_property
    def pencil(self) -> Equations:
        """L − σ·M, which has all the coefficients."""
        pairs = zip(self.equations.equations, self.masses, strict=True)
        own = (applied("a - b", a, applied("a * b", self.wanted.sigma or 0.0, b)) for a, b in pairs)
        return evolve(self.equations, equations=tuple(own))

    @property
    def is_steep(self) -> bool:
        """Whether a condition is met by an exponential that is far steeper than the first modes."""
        rates = map(_rate_of, self.equations.conditions)
        return bool(max(rates, default=0) * np.ptp(self.ends) > _STEEP)

    def span(self, pieces: int) -> Array:
        """At least so many pieces, graded where a condition such as u′ = −1000·u holds a mode."""
        low, high = self.ends[[0, -1]]
        edges = [self.ends, np.linspace(low, high, pieces + 1)]
        for condition, places in zip(self.equations.conditions, self.equations.places, strict=True):
            rate = _rate_of(condition) * (high - low) / LAYER
            steps = (high - low) / 2.0 ** np.arange(1, math.log2(np.clip(rate, 1, _FAST)) + 1)
            edges += [
                each + sign * steps for each in places if each is not None for sign in (1, -1)
            ]
        found = np.unique(np.concatenate(edges).clip(low, high))
        return np.union1d(
            found[np.diff(found, append=math.inf) > (high - low) / _FAST], [low, high]
        )

    def check_lowest(self) -> None:
        """Fast waves exp(iωx) are nearly modes. Their eigenvalues must not go to −∞."""
        orders, grid = self.equations.orders, Grid(self.ends, NODES, self.equations.orders)
        masses = evolve(self.equations, equations=self.masses)
        tables = [coefficient_table(each, grid, []) for each in (self.equations, masses)]
        powers = np.concatenate([np.arange(order + 1) for order in orders])
        firsts = np.flatnonzero(powers == 0)
        for sign in 1, -1:
            wave = (sign * 1j * _FAST / np.ptp(self.ends)) ** powers
            own, mass = (np.add.reduceat(each * wave, firsts, axis=2) for each in tables)
            inverted = np.linalg.eigvals(np.linalg.pinv(own, 0) @ mass)
            is_finite = abs(inverted) > _NEGATIVE * abs(inverted).max(axis=1, keepdims=True)
            if (inverted.real < -_NEGATIVE * abs(inverted))[is_finite].any():
                raise InputError(NO_LOWEST)


def eigenproblem(
    operator: Any,
    domain: Domain,
    conditions: Sequence[Any],
    mass: Any,
    given: Mapping[str, Any] | None,
    wanted: Wanted,
) -> Eigenproblem:
    reader = reader_of(operator, given, domain.dimension)
    equations = posed(operator, 0, domain, conditions, reader)
    count = len(equations.names)
    each = list(mass) if isinstance(mass, list | tuple) else [mass] * count
    if len(each) != count:
        raise InputError(f"there are {len(each)} masses for {count} equations")
    masses = tuple(mass_of(each[rank], rank, reader) for rank in equations.ranks)
    if not equations.is_linear or max(map(degree, masses)) > 1:
        raise InputError("eigs needs a linear problem; for solve, make λ an unknown constant")
    if any(m > equations.orders[j] for own in masses for j, m in orders_in(own).items()):
        raise InputError("the mass has a higher derivative than the operator; swap the two")
    task = Eigenproblem(_decaying(equations), masses, np.zeros(0), wanted)
    ends = first_span(task.pencil)
    probe = evolve(task, wanted=Wanted(1, 1.0)).pencil  # a mass may be what is singular
    whole = evolve(equations, conditions=completed(probe, ends).conditions)
    task = evolve(task, equations=whole, ends=ends)
    if wanted.sigma is None:
        task.check_lowest()
    return task


def mass_of(mass: Any, number: int, reader: Reader) -> Node:
    """One without an unknown is a weight."""
    if mass is None:
        return Unknown(number)
    is_operator = isinstance(mass, Operator | str)
    node = sides_of(mass, reader)[0] if is_operator else reader.known(mass, "the mass")
    return node if orders_in(node) else applied("a * b", node, Unknown(number))


def _decaying(equations: Equations) -> Equations:
    """A mode vanishes at an infinite end, whether a condition says so or not."""
    added = [
        Reading(Unknown(number, order), end)
        for end in equations.domain.bounds[0]
        if math.isinf(end) and not any(end in each for each in equations.places)
        for number, highest in enumerate(equations.orders)
        for order in range(highest // 2)
    ]
    return evolve(equations, conditions=(*equations.conditions, *added))


def _rate_of(condition: Node) -> float:
    """About the largest λ for which exp(λx) meets it."""

    def leaf(node: Node) -> Affine:
        if isinstance(node, Reading):
            return linearised(node.of, leaf)
        if isinstance(node, Unknown):
            return Affine(0.0, {node.order: 1.0})
        return Affine(np.asarray(node if isinstance(node, float | complex) else 1.0)[()], {})

    slopes = {order: abs(c) for order, c in linearised(condition, leaf).slopes.items() if c}
    top = max(slopes, default=0)
    rates = [(c / slopes[top]) ** (1 / (top - order)) for order, c in slopes.items() if order < top]
    return float(max(rates, default=0))
