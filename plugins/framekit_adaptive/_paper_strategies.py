"""The paper's three algorithms. They walk the index j of the sizes N(j)."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit.plugin import EPS, Problem, Search, Strategy, Trial, check_number
from framekit_adaptive._watch import Watch


@frozen
class Incremental(Strategy):
    """Every size in turn: the smallest that passes, for O(N) solves."""

    name = "incremental"

    def run(self, search: Search) -> Trial:
        watch = Watch(search)
        for size in search.sizes:
            trial = search.attempt(size)
            if trial.accepted:
                return trial
            watch.rejected(trial)
        raise watch.exhausted()


@frozen
class Bisection(Strategy):
    """Double the size until it passes, then bisect: O(log N) solves."""

    name = "bisection"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 0.5

    def run(self, search: Search) -> Trial:
        sizes, watch = search.sizes, Watch(search)
        low = -1
        for high in _growing(sizes, 2):
            best = search.attempt(sizes[high])
            if best.accepted:
                break
            watch.rejected(best)
            low = high
        else:
            raise watch.exhausted()
        while high - low > 1:
            middle = (low + high) // 2
            trial = search.attempt(sizes[middle])
            if trial.accepted:
                high, best = middle, trial
            else:
                low = middle
        return best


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
        watch = Watch(search)
        for trial in self._trials(search, search.sizes):
            if trial.accepted:
                return trial
            watch.rejected(trial)
        raise watch.exhausted()

    def run_to(self, search: Search, size: int) -> Trial:
        for trial in self._trials(search, [*search.problem.dictionary.sizes(size - 1), size]):
            last = trial
        return last

    def _trials(self, search: Search, sizes: Sequence[int]) -> Iterator[Trial]:
        # Residuals are relative here, so the paper's first weight ‖b‖ is one.
        scaling, residual = np.empty(0), 1.0
        for index in _growing(sizes, self.growth):
            scaling = np.append(scaling, np.full(sizes[index] - len(scaling), max(residual, EPS)))
            sampled = search.sample(sizes[index])
            # The threshold bites harder on scaled columns, so its default leaves more room.
            sampled.threshold *= 1e-5
            trial = search.solve(sampled, scaling)
            # Samples too few to see the function must not freeze the later columns.
            residual = min(1.0, max(trial.candidate.residual, trial.verdict.error))
            yield trial


def _growing(sizes: Sequence[int], factor: float) -> Iterator[int]:
    """The indices of sizes that grow by at least the factor, from the first to the last."""
    index, last = 0, len(sizes) - 1
    while index < last:
        yield index
        index = max(index + 1, bisect_left(sizes, factor * sizes[index]))
    yield last
