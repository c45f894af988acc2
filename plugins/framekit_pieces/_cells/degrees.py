"""The degree of a cell: low beside a singularity, and else what its error's decay calls for."""

import math

from framekit.plugin import EPS, Problem
from framekit_pieces._cells.cell import Cell
from framekit_pieces._cells.products import size_at
from framekit_pieces._cells.splitting import Plan

# Each is for 2-D and 3-D.
_LOWEST, _PER_DIGIT, _MOST_LOW = 8, (1.5, 1.0), (18, 12)
_HIGH = 24, 12  # beyond these, the QR of a cut cell costs more than those of its children
_SMOOTH = 6  # a fall over two degrees, which no singularity in a cell allows
_STEP = 2  # degrees at least, which make a new grid


class Degrees:
    """`room` is the most functions for a first cell. An excess of `enough` passes."""

    def __init__(self, problem: Problem, room: float, enough: float) -> None:
        self._enough = enough
        dimension, digits = problem.domain.dimension, -math.log10(max(problem.tol, EPS))
        self._high = _HIGH[dimension - 2]
        # Beside a singularity, each degree gains a fixed factor, so the digits set the degree.
        low = max(_PER_DIGIT[dimension - 2] * digits + 2, _LOWEST)
        self.low = int(min(low, _MOST_LOW[dimension - 2]))
        while self.low > 1 and size_at(self.low, dimension) > room:
            self.low -= 1

    def raised(self, cell: Cell) -> int:
        """A higher degree at which the cell would pass whole, or 0 if it is better split."""
        degree = max(self._needed(cell, 0), cell.degree + _STEP)
        if cell.fall < _SMOOTH or degree > self._high:
            return 0
        return self._high if cell.inside is None else int(degree)

    def of_children(self, cell: Cell, plan: Plan) -> int:
        if not (cell.level and (plan.is_wave or cell.fall >= _SMOOTH)):
            return self.low
        if cell.inside is None:  # a lower one pays only where the solves are the whole cost
            return self._high
        needed = self._needed(cell, len(plan.splits) / len(cell.span))
        # Children that will fail at any degree may as well be cheap.
        return (
            self.low if needed > self._high + _STEP else int(min(max(needed, self.low), self._high))
        )

    def _needed(self, cell: Cell, halvings: float) -> float:
        """For a smooth f. To halve a cell gains a factor of two for each degree."""
        if not (1 < cell.fall < math.inf and cell.excess < math.inf):
            return math.inf
        shrink = halvings * math.log(2)
        missing = math.log(cell.excess / self._enough) - shrink * (cell.degree + 1)
        return cell.degree + math.ceil(missing / (math.log(cell.fall) / 2 + shrink))
