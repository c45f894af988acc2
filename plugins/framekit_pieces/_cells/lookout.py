"""Tells, while one expansion is being grown, when cells are likely to be cheaper."""

import math

from framekit import Attempt
from framekit.plugin import Search
from framekit_pieces._signs import BLIND, UNRESOLVED, spans_too_much, towers

# On a box, a size costs one transform. Elsewhere it costs a solve, which passes a few tenths of a
# second at about the first figure, and the cells' few seconds at about the second.
_PATIENCE, _LARGEST = 380, (2500, 4000)
_BOX_PATIENCE, _BOX_LARGEST = 3000, (40_000, 100_000)
_FAST = 2**20  # the default max_size wherever there is such a transform
_PEAKED = 40  # a largest error this far above the mean sits in one place
_GROWN = 1.2  # sizes closer than this tell nothing of the rate
_EARLY = 2.5  # an entire function speeds up, so a first forecast may be this much too high


class CellLookout:
    def __init__(self, search: Search) -> None:
        self._problem, dimension = search.problem, search.problem.domain.dimension
        self._is_fast = search.sampler.max_size(search.problem) >= _FAST
        self._patience = _BOX_PATIENCE if self._is_fast else _PATIENCE
        self._largest = (_BOX_LARGEST if self._is_fast else _LARGEST)[dimension - 2]
        self._peaked = BLIND if search.problem.norm == "l2" else _PEAKED
        self._last: tuple[int, float] | None = None

    def wants_pieces(self, attempt: Attempt) -> bool:
        problem, last = self._problem, self._last
        if attempt.accepted:
            return False
        if last is None and problem.norm == "relative" and spans_too_much(problem):
            return True
        if attempt.size >= self._patience and attempt.error > max(
            self._peaked * attempt.residual, 2 * problem.tol
        ):
            return True
        if last and attempt.size < _GROWN * last[0]:
            return False
        size, error = attempt.size, attempt.residual if math.isnan(attempt.error) else attempt.error
        self._last = size, error
        if size < self._patience or last is None:
            return False
        if max(error, last[1] * self._is_fast) > UNRESOLVED:
            # A transform is the best way with a wave, and only with that.
            return not self._is_fast or towers(problem)
        if not math.isnan(attempt.error) and problem.norm == "l2":
            return False  # only a size that came near the tolerance is judged
        # Expect the error to keep falling geometrically in the size along one axis.
        root, magnitude = 1 / problem.domain.dimension, abs(problem.samples.batches[0].values).max()
        gain = (
            math.log(last[1] / error) / (size**root - last[0] ** root)
            if 0 < error < last[1]
            else 1e-9
        )
        needed = (
            size**root
            + math.log(max(error / problem.tolerance(magnitude), 1) if error < math.inf else 1e300)
            / gain
        )
        largest = max(
            self._largest * (_EARLY if size < 2 * self._patience else 1), 4 * size * self._is_fast
        )
        return bool(needed > largest**root)
