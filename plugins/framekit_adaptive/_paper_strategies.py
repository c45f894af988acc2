"""The paper's three algorithms. They walk the index j of the sizes N(j)."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit import Attempt
from framekit.plugin import (
    EPS,
    Problem,
    Proposal,
    Search,
    Strategy,
    Trial,
    check_number,
    is_nested,
    iterate,
)
from framekit_adaptive._watch import Stall, Watch


class _Ladder:
    """Climbs sizes that grow by at least a factor, with a solve at each. `low` last failed."""

    def __init__(self, search: Search, sizes: Sequence[int], factor: float) -> None:
        self._search, self._sizes, self._factor = search, sizes, factor
        self._watch = Watch(search)
        self.low, self.high = -1, 0

    def solve(self) -> Attempt:
        self._last = self._solved(self._sizes[self.high])
        return Attempt(self._sizes[self.high], self._last.candidate.residual, accepted=True)

    def proposal(self) -> Proposal:
        return self._last

    def refine(self, rejected: Trial | None) -> str:
        assert rejected is not None
        self.climb(rejected)
        return self._watch.cause(Stall.of(rejected))

    def climb(self, last: Trial) -> None:
        grown = bisect_left(self._sizes, self._factor * last.size)
        self.low, self.high = self.high, min(max(grown, self.high + 1), len(self._sizes) - 1)

    def _solved(self, size: int) -> Proposal:
        sampled = self._search.sample(size)
        return self._search.proposal(sampled, self._search.solution(sampled))


@frozen
class Incremental(Strategy):
    """Every size in turn: the smallest that passes, for O(N) solves."""

    name = "incremental"

    def run(self, search: Search) -> Trial:
        return iterate(search, _Ladder(search, search.sizes, 1))


@frozen
class Bisection(Strategy):
    """Double the size until it passes, then bisect: O(log N) solves."""

    name = "bisection"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 0.5

    def run(self, search: Search) -> Trial:
        doubling = _Ladder(search, search.sizes, 2)
        best = iterate(search, doubling)
        low, high = doubling.low, doubling.high
        while high - low > 1:
            middle = (low + high) // 2
            trial = search.attempt(search.sizes[middle])
            if trial.accepted:
                high, best = middle, trial
            else:
                low = middle
        return best


class _WeightedLadder(_Ladder):
    # Residuals are relative here, so the paper's first weight ‖b‖ is one.
    _scaling, _residual = np.empty(0), 1.0

    def climb(self, last: Trial) -> None:
        # Samples too few to see the function must not freeze the later columns.
        self._residual = min(1.0, max(last.candidate.residual, last.verdict.error, EPS))
        super().climb(last)

    def _solved(self, size: int) -> Proposal:
        if not is_nested(self._search.problem.dictionary):  # no column is older than another
            return super()._solved(size)
        self._scaling = np.append(self._scaling, np.full(size - len(self._scaling), self._residual))
        sampled = self._search.sample(size)
        # The threshold bites harder on scaled columns, so its default leaves more room.
        sampled.threshold *= 1e-5
        return self._search.proposal(sampled, self._search.solution(sampled, self._scaling))


def _growth(value: Any) -> float:
    return check_number("growth", value, least=1)


@frozen
class IncrementallyWeighted(Strategy):
    """Scale each new column by the last residual, so that the coefficients decay with the error.

    With `growth` above 1 each size is that factor larger, and its new columns share one weight:
    O(log N) solves.
    """

    name = "weighted"
    growth: float = field(default=1.0, converter=_growth)

    def run(self, search: Search) -> Trial:
        return iterate(search, _WeightedLadder(search, search.sizes, self.growth))

    def run_to(self, search: Search, size: int) -> Trial:
        if not is_nested(search.problem.dictionary):
            return search.attempt(size)
        sizes = [*search.problem.dictionary.sizes(size - 1), size]
        ladder = _WeightedLadder(search, sizes, self.growth)
        while True:
            ladder.solve()
            trial = search.propose(ladder.proposal())
            if trial.size == size:
                return trial
            ladder.climb(trial)
