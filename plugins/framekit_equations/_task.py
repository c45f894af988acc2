"""The problem as posed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen

from framekit.plugin import Array, Domain, cached_property
from framekit_equations._conditions import Robin
from framekit_equations._edges import Chain, Edge, chain_of, edges_of
from framekit_equations._narrow import Marks, Spots, marks_along, placed, spots_in, varying_formulas
from framekit_equations._operator import Operator, Term, Terms, expanded, factors_of, product
from framekit_pieces import cuts_in, planes_in
from framekit_toolkit import finite_values


@frozen(slots=False)
class Task:
    operator: Operator
    rhs: Callable[..., Any]
    domain: Domain
    conditions: tuple[Robin, ...]
    max_size: int | None

    def limit(self, default: int) -> int:
        """The most unknowns. Each method has its own default."""
        return int(self.max_size or default)

    def source(self, points: Array) -> Array:
        return finite_values(self.rhs, points, "the right-hand side")

    def terms(self, points: Array) -> Terms:
        """The coefficient of each derivative. Those inside an `@` must be smooth for this."""
        found: Terms = {}
        for term in self._expanded:
            found[term.orders] = found.get(term.orders, 0) + product(term.factors, points)
        return found

    @cached_property
    def has_jumps(self) -> bool:
        """Whether the source or a coefficient changes from one formula to another."""
        formulas = varying_formulas([self.rhs, *factors_of(self.operator)])
        planes = (own for each in formulas for own in planes_in(each, self.domain))
        return any(map(len, planes)) or any(cuts_in(each, self.domain) for each in formulas)

    @cached_property
    def spots(self) -> Spots:
        """The narrow features of the source and the coefficients."""
        return spots_in(self.domain, varying_formulas([self.rhs, *factors_of(self.operator)]))

    @cached_property
    def curves(self) -> list[tuple[Edge | Chain, Marks]]:
        """A plane domain's edges, or else its chain, with the conditions' narrow features."""
        parts = [part for each in self.conditions for part in (each.a, each.b, each.g, each.where)]
        curves: list[Edge | Chain] = [*edges_of(self.domain)] or [chain_of(self.domain)]
        return [(curve, marks_along(curve, varying_formulas(parts))) for curve in curves]

    @cached_property
    def marked(self) -> list[Array]:
        """The points, normals and lengths of those features, all around the boundary."""
        parts = (placed(curve, marks) for curve, marks in self.curves)
        return [np.concatenate(each) for each in zip(*parts, strict=True)]

    @cached_property
    def _expanded(self) -> list[Term]:
        return expanded(self.operator, self.domain)
