"""The problem as posed."""

from collections.abc import Callable
from typing import Any

from attrs import frozen

from framekit.plugin import Array, Domain, cached_property
from framekit_equations._conditions import Robin
from framekit_equations._operator import Operator, Terms, expanded, finite_values, product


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
        for term in self._expanded.terms:
            found[term.orders] = found.get(term.orders, 0) + product(term.factors, points)
        return found

    @cached_property
    def _expanded(self) -> Operator:
        return expanded(self.operator, self.domain)
