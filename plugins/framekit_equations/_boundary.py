"""A domain's boundary with its conditions, whose narrow features are looked for only once."""

import numpy as np
from attrs import frozen

from framekit.plugin import Array, Domain, cached_property
from framekit_equations._conditions import Robin
from framekit_equations._edges import Chain, Edge, chain_of, edges_of
from framekit_equations._narrow import Marks, marks_along, placed, varying_formulas


@frozen(slots=False)
class Boundary:
    domain: Domain
    conditions: tuple[Robin, ...]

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
