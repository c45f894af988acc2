"""The problem as posed."""

from collections.abc import Callable
from typing import Any

from attrs import frozen

from framekit.plugin import Array, Domain, Expression, cached_property
from framekit_equations._boundary import Boundary
from framekit_equations._conditions import Robin
from framekit_equations._narrow import Spots, spots_in, varying_formulas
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
        planes = (own for each in self._formulas for own in planes_in(each, self.domain))
        return any(map(len, planes)) or any(cuts_in(each, self.domain) for each in self._formulas)

    @cached_property
    def spots(self) -> Spots:
        """The narrow features of the source and the coefficients."""
        return spots_in(self.domain, self._formulas)

    @cached_property
    def boundary(self) -> Boundary:
        return Boundary(self.domain, self.conditions)

    @cached_property
    def _formulas(self) -> list[Expression]:
        return varying_formulas([self.rhs, *factors_of(self.operator)])

    @cached_property
    def _expanded(self) -> list[Term]:
        return expanded(self.operator, self.domain)
