"""Ends a search early when the errors stall and the function shows why."""

from collections.abc import Callable

import numpy as np

from framekit import ConvergenceError
from framekit.plugin import Search, Trial
from framekit_adaptive._causes import UNRESOLVED, Causes, Stall

_GROWN = 1.8  # sizes closer than this tell nothing of the rate
_FIRST_SIZE = 32  # below this, no stall means anything
_AMPLY_MET = 10  # this far below the tolerance, the error is not what the criterion minds
_PATIENCE = 500  # the size up to which a plateau may be the start of a wave
_SETTLED_RATE = 512  # the size up to which a slow rate may be, likewise
_QUICKENING = 1.5  # a rate that grows by this factor, and by a half more, is not algebraic


class Watch:
    """Follows the sizes that fail. A plateau alone proves nothing: cos(500x) starts on one."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._causes = Causes(search)
        self._sizes: list[int] = []
        self._levels: list[float] = []

    def rejected(self, trial: Trial) -> None:
        level = max(trial.candidate.residual, trial.verdict.error)
        self.failed(trial.size, level, trial.candidate.magnitude, lambda: trial)

    def failed(self, size: int, level: float, magnitude: float, judge: Callable[[], Trial]) -> None:
        """Note the relative error at a size, and raise if no larger size will do.

        `judge` gives a trial from that size. It may cost a solve, so it waits for a suspicion.
        """
        if self._sizes and size < _GROWN * self._sizes[-1]:
            return
        self._sizes.append(size)
        self._levels.append(min(max(level, 1e-300), 1.0))
        if size < _FIRST_SIZE or len(self._sizes) < 2:
            return
        stall, causes = self._stall(size, self._levels[-1], magnitude, judge), self._causes
        if cause := causes.zero(stall):
            pass
        elif max(self._levels[-2:]) <= stall.tolerance / _AMPLY_MET:
            cause = causes.criterion(stall)
        elif self._has_levelled_off(stall):
            cause = causes.noise(stall)
        if not cause and self._is_too_slow(stall):
            cause = causes.threshold(stall) or causes.singularity(stall) or causes.dictionary(stall)
        if cause:
            judge()
            if not (self._search.best and self._search.best.accepted):
                raise self._search.failure(cause)

    def exhausted(self) -> ConvergenceError:
        """The error for a search that has tried its largest size."""
        search, best, causes = self._search, self._search.best, self._causes
        assert best is not None
        stall = self._stall(best.size, best.verdict.error, best.candidate.magnitude, lambda: best)
        limit, remedy = f"max_size={search.max_size} was reached", "raise it, or loosen tol"
        if len(search.problem.dictionary.sizes(2 * search.max_size + 64)) == len(search.sizes):
            limit, remedy = "the dictionary has no more functions", "let one of its blocks grow"
        if stall.level <= stall.tolerance:
            return search.failure(f"{limit}, and {best.verdict.reason}")
        cause = causes.zero(stall) or causes.noise(stall)
        return search.failure(f"{limit}; {cause or remedy}")

    def _stall(
        self, size: int, level: float, magnitude: float, judge: Callable[[], Trial]
    ) -> Stall:
        rates = -np.diff(np.log(self._levels[-3:])) / np.diff(np.log(self._sizes[-3:]))
        earlier, rate = [0.0, 0.0, *rates.tolist()][-2:]
        tolerance = self._search.problem.tolerance(magnitude)
        return Stall(size, level, magnitude or 1.0, tolerance, earlier, rate, judge)

    def _has_levelled_off(self, stall: Stall) -> bool:
        levels = self._levels
        # A function that is nothing but noise is rare, and can wait.
        if stall.level < levels[-2] / 2 or (stall.level > UNRESOLVED and stall.size < _PATIENCE):
            return False
        return stall.tolerance < stall.level / 4 or (
            len(levels) > 2 and stall.level > levels[-3] / 2
        )

    def _is_too_slow(self, stall: Stall) -> bool:
        """Whether convergence is algebraic, at a rate that misses the tolerance at max_size."""
        if (
            len(self._sizes) < 3
            or stall.size < _SETTLED_RATE
            or stall.rate > _QUICKENING * max(stall.earlier_rate, 0) + 0.5
        ):
            return False
        hope = max(stall.earlier_rate, stall.rate, 0) + 0.25 / self._search.problem.domain.dimension
        return bool(stall.level * (stall.size / self._search.max_size) ** hope > stall.tolerance)
