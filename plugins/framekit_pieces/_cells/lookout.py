"""Tells, while one expansion is being grown, when cells are likely to be cheaper."""

import math

from framekit import Attempt
from framekit.plugin import Search
from framekit_pieces._signs import BLIND, FAST, UNRESOLVED, spans_too_much, towers

# On a box, a size costs one transform. Elsewhere it costs a solve, which is next to nothing up
# to the first figure, and as much as a search of cells at about the second.
_PATIENCE, _LARGEST = 200, (450, 700)
_BOX_PATIENCE, _BOX_LARGEST = 3000, (40_000, 100_000)  # larger, since a box has fast solves
_PEAKED = 100  # a largest error this far above the mean sits in one place
_CREST = 20  # how far above the mean it is expected
_REJECTIONS = 8  # near misses, whose searches for the largest error cost more than cells would
_BRISK = 5  # an order of convergence at which the next size ends such misses
_GROWN = 1.2  # sizes closer than this tell nothing of the rate
_EARLY = 1.5  # an entire function speeds up, so a first forecast may be this much too high
_QUICKENING = 1.1  # from one size to the next, of a smooth function's order of convergence


class CellLookout:
    def __init__(self, search: Search) -> None:
        self._problem = search.problem
        dimension = search.problem.domain.dimension
        self._is_fast = search.sampler.max_size(search.problem) >= FAST
        self._patience = _BOX_PATIENCE if self._is_fast else _PATIENCE
        self._largest = (_BOX_LARGEST if self._is_fast else _LARGEST)[dimension - 2]
        self._is_pointwise = search.problem.norm != "l2"
        self._steps: list[tuple[int, float]] = []
        self._rejections = 0

    def wants_pieces(self, attempt: Attempt) -> bool:
        problem, steps, size = self._problem, self._steps, attempt.size
        if not steps and spans_too_much(problem):
            return True
        if not math.isnan(attempt.error):  # only a size that came near the tolerance is judged
            is_slow = len(steps) < 2 or _order(*steps[-2:]) < _BRISK
            is_near = attempt.residual <= _CREST * problem.tol
            if self._is_pointwise and is_near and is_slow:
                self._rejections += 1
            peaked = _PEAKED if self._is_pointwise else BLIND
            is_local = attempt.error > min(
                max(peaked * attempt.residual, _CREST * problem.tol), BLIND * attempt.residual
            )
            if size > self._largest and not (self._is_fast or attempt.accepted):
                return True
            return size >= _PATIENCE and (
                self._rejections >= _REJECTIONS or (is_local and size >= self._patience)
            )
        if steps and size < _GROWN * steps[-1][0]:
            return False
        steps.append((size, attempt.residual))
        if size < self._patience or len(steps) < 2:
            return False
        residual = max(attempt.residual, steps[-2][1]) if self._is_fast else attempt.residual
        if residual > UNRESOLVED:
            # A transform is the best way with a wave, and only with that.
            return not self._is_fast or towers(problem)
        largest = self._largest * (_EARLY if size < 2 * self._patience else 1)
        if self._is_fast:
            largest = max(largest, 4 * size)
        return self._log_size_needed() > math.log(largest)

    def _log_size_needed(self) -> float:
        """The residual falls geometrically with the degree, or else as a power of the size."""
        problem = self._problem
        (before, earlier), (size, residual) = self._steps[-2:]
        target = problem.tolerance(abs(problem.samples.batches[0].values).max())
        if self._is_pointwise:
            target /= _CREST
        if residual <= target:
            return math.log(size)
        order = _order((before, earlier), (size, residual))
        if not order:
            return math.inf
        missing = math.log(residual / target)
        if len(self._steps) > 2 and order < _QUICKENING * _order(*self._steps[-3:-1]):
            return math.log(size) + missing / order
        dimension = problem.domain.dimension
        degree = size ** (1 / dimension)
        step = degree - before ** (1 / dimension)
        return dimension * math.log(degree + step * missing / math.log(earlier / residual))


def _order(first: tuple[int, float], second: tuple[int, float]) -> float:
    if not 0 < second[1] < first[1] < math.inf:
        return 0.0
    return math.log(first[1] / second[1]) / math.log(second[0] / first[0])
