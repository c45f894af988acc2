"""Solves the finished pieces again, with a sampler or a solver that the user named.

Pieces are found by nodes and factorisations that they share, which is far quicker.
"""

import math
from collections.abc import Callable

import numpy as np

from framekit import Box, InputError
from framekit.plugin import (
    Array,
    BudgetError,
    Dictionary,
    Sampled,
    Sampler,
    Search,
    Solver,
    System,
)


class Named:
    """`sampler` and `solver` are what has run so far."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self.is_needed = "sampler" in search.named or search.solver is not None
        self.sampler: Sampler | str = ""
        self.solver: Solver | str = "qr"

    def solve(
        self,
        piece: Dictionary,
        size: int,
        rows: tuple[Array, Array, Array],
        box: Array | None,
        holds: Callable[[Array], Array] | None = None,
    ) -> Array | None:
        """The coefficients in the dictionary of one piece, or None where the components fail.

        `rows` are the piece's own points, weights and values. The sampler is asked for points in
        `box`, if there is one. If the piece `holds` only some, those are added to its own.
        """
        search, (points, weights, values) = self._search, rows
        if box is None and search.solver is None:
            return None
        try:
            if box is not None and "sampler" in search.named:
                part = search.within(Box(*box), piece)
                system = search.sampler.system(part.problem, size)
                if holds is None:
                    return self._solved(
                        Sampled(system, part.problem, search.solver), search.sampler
                    )
                more = system.points[holds(system.points)]
                more_values = search.problem.samples.take(more, np.zeros(len(more)))
                points, values = np.concatenate([points, more]), np.append(values, more_values)
                weights = np.ones(len(points))
                self.sampler = search.sampler
            system = System(piece, size, points, weights / math.sqrt(len(points)))
            return self._solved(
                Sampled(system, search.problem, search.solver, values), self.sampler
            )
        except BudgetError:
            raise
        except InputError:  # the piece is too narrow, or lacks a structure that is needed
            return None

    def _solved(self, sampled: Sampled, sampler: Sampler | str) -> Array:
        sampled.threshold = sampled.system.threshold(self._search.problem.tol / 100)
        coefficients = sampled.magnitude * self._search.solution(sampled)
        self.sampler, self.solver = sampler, sampled.solver
        return coefficients
