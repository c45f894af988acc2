"""Adaptivity for about the price of one solve."""

import math
from bisect import bisect_left, bisect_right
from functools import cache

import numpy as np
from attrs import frozen

from framekit import Attempt, MemoryLimitError
from framekit.plugin import (
    Dual,
    Problem,
    Proposal,
    Sampled,
    Search,
    Strategy,
    Sweeping,
    Trial,
    choose,
    is_nested,
    iterate,
    supports,
)
from framekit_adaptive._bracket import Bracket, slack
from framekit_adaptive._spectrum import spectrum
from framekit_adaptive._watch import UNRESOLVED, Stall, Watch

_FIRST_SIZE = (32, 100, 216)  # in 1-D, 2-D and more: a solve that still costs next to nothing
_PESSIMISM = 1.5  # of a sweep's residuals, which include the damping
_BLIND = 1000  # tolerances of error, at which the samples do not see the function
_KNEE = 1.8  # times the last residual: where a plateau starts
_AIM = 0.9  # of the tolerance, so that the first guess passes
_HOPELESS = 0.01  # a share of f beyond the spectrum, with which no solve is tried
_CREDIBLE = 0.9  # of a size that failed: a smaller prediction is wrong
_LEAST_GROWTH = 1.25  # a smaller step would be sure to need another
_BOLDEST = 3  # growth in 2-D and 3-D, if that is forecast to end the search
_ALIASED = 0.1  # an error that shows the spectrum to be an alias


@frozen
class SweepStrategy(Strategy):
    """Read the size off one factorisation, or predict it where the solver has none to read."""

    name = "sweep"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 1.0

    def run(self, search: Search) -> Trial:
        rounds = _Rounds(search)
        return rounds.narrowed(iterate(search, rounds))


class _Round:
    """One set of samples, which serves the sizes up to `top`, and the error `level` there.

    `bracket` has the sizes that may pass, if any may. Each size costs a solve here, so the
    samples' spectrum picks the first.
    """

    def __init__(self, search: Search, sampled: Sampled, failed: int, top: int) -> None:
        self._search, self.sampled, self.top = search, sampled, top
        self.level, self.knee = 1.0, sampled.system.size
        self.smaller: tuple[int, float] | None = None  # another size and its error, if known
        self._fits: dict[int, Proposal] = {}
        self.bracket = self._forecast(failed)

    def fit(self, size: int) -> Proposal:
        if size not in self._fits:
            self._fits[size] = self._fit(size)
        return self._fits[size]

    def is_worth_a_check(self, proposal: Proposal) -> bool:
        return True

    def is_blind(self, error: float) -> bool:
        """Whether this error shows that the samples do not see the function."""
        return error > _ALIASED

    def _fit(self, size: int) -> Proposal:
        is_top = size == self.sampled.system.size
        sampled = self.sampled if is_top else self._search.sample(size)
        return self._search.proposal(sampled, self._search.solution(sampled))

    def _forecast(self, failed: int) -> Bracket | None:
        sizes, found = self._search.sizes, spectrum(self.sampled, self._search.problem.domain)
        if not found:
            return Bracket(sizes, sizes[self.top], self.top, failed)
        if found.unresolved > max(_HOPELESS, self.sampled.tolerance):
            self.level = found.unresolved
            return None
        guess, ruled_out = sizes[self.top], sizes[failed] if failed >= 0 else 0
        if found.size and found.size > _CREDIBLE * ruled_out:
            guess = found.size + min(slack(found.size), 12 + found.size // 200)
        # A size that only the spectrum turned down may yet pass.
        return Bracket(sizes, guess, self.top, bisect_left(sizes, 0.8 * ruled_out) - 1)


class _SweptRound(_Round):
    """One factorisation gives the residuals of all sizes, and only promising ones are judged."""

    def is_worth_a_check(self, proposal: Proposal) -> bool:
        return proposal.candidate.residual <= self.sampled.tolerance

    def is_blind(self, error: float) -> bool:
        return error > _BLIND * self.sampled.tolerance

    def _fit(self, size: int) -> Proposal:
        return self._search.proposal(self.sampled, self._solution(size))

    def _forecast(self, failed: int) -> Bracket | None:
        sampled, sizes = self.sampled, self._search.sizes
        assert supports(sampled.solver, Sweeping)
        residuals, self._solution = sampled.solver.sweep(
            sampled.system, sampled.rhs, sampled.threshold
        )
        self.level = float(residuals[-1])
        if self.top >= 2 and sampled.system.points.shape[1] > 1:
            size = sizes[min(bisect_left(sizes, sizes[self.top] / 2), self.top - 2)]
            self.smaller = size, float(residuals[size - 1])
        # On a plateau, the size where it starts is as accurate and fits less of the noise.
        start = np.count_nonzero(residuals > _KNEE * self.level) + 1
        self.knee = sizes[min(bisect_left(sizes, start), self.top)]
        if not self.level <= _PESSIMISM * sampled.tolerance:
            return None
        guess = int(np.count_nonzero(residuals > max(_AIM * sampled.tolerance, self.level))) + 1
        # Trials are cheap here, so where the residuals fall steeply the steps can be short.
        halving = int(np.count_nonzero(residuals[guess:] > residuals[guess - 1] / 2)) + 1
        return Bracket(sizes, guess, self.top, patience=max(1.5, slack(guess) / halving))


class _Rounds:
    """Tries the sizes that a round's samples promise, and then takes more samples."""

    def __init__(self, search: Search) -> None:
        self._search, self._sizes, self._watch = search, search.sizes, Watch(search)
        self._earlier: _Round | None = None
        dimension = min(search.problem.domain.dimension, len(_FIRST_SIZE))
        first = bisect_left(self._sizes, _FIRST_SIZE[dimension - 1])
        self._top = min(first, len(self._sizes) - 1)
        self._round: _Round | None = None

    def solve(self) -> Attempt:
        try:
            self._round = self._round or self._next_round()
            if not self._round.bracket:
                return Attempt(self._sizes[self._top], self._round.level)
            proposal = self.proposal()
        except MemoryLimitError:
            if self._earlier:  # so that there is a best result to give
                self._search.propose(self._earlier.fit(self._sizes[self._earlier.top]))
            raise
        size, residual = len(proposal.candidate.coefficients), proposal.candidate.residual
        return Attempt(size, residual, accepted=self._round.is_worth_a_check(proposal))

    def proposal(self) -> Proposal:
        assert self._round is not None
        bracket = self._round.bracket
        return self._round.fit(self._sizes[bracket.index if bracket else self._top])

    def refine(self, rejected: Trial | None) -> str:
        search, this, size = self._search, self._round, self._sizes[self._top]
        assert this is not None
        residual = self.proposal().candidate.residual if this.bracket else this.level
        if this.bracket:
            this.level = Stall.of(rejected).level if rejected else residual
            # A largest error says little until the samples' own size is reached.
            is_blind = search.problem.norm == "l2" and this.is_blind(this.level)
            if not is_blind and this.bracket.narrow(False, self._excess(this.level)):
                return ""
        this.bracket = None

        @cache
        def judge() -> Trial:
            search.propose(this.fit(this.knee))
            return search.propose(this.fit(size))

        if cause := self._watch.cause(
            Stall(size, this.level, residual, this.sampled.magnitude, judge)
        ):
            return cause
        grown = bisect_right(self._sizes, _growth(this, self._earlier) * size) - 1
        if (needed := _needed(this, this.smaller)) < _BOLDEST:
            grown = bisect_left(self._sizes, max(needed, _LEAST_GROWTH) * size)
        self._top = min(max(grown, self._top + 1), len(self._sizes) - 1)
        self._earlier, self._round = this, None
        return ""

    def narrowed(self, best: Trial) -> Trial:
        """About the smallest size that passes, from one that does."""
        this = self._round or self._earlier
        assert this is not None
        # A size may pass although its round had written it off.
        bracket = this.bracket or Bracket(
            self._sizes, best.size, bisect_left(self._sizes, best.size)
        )
        has_passed, level = True, Stall.of(best).level
        while bracket.narrow(has_passed, self._excess(level)):
            proposal = this.fit(self._sizes[bracket.index])
            has_passed, level = False, proposal.candidate.residual
            if this.is_worth_a_check(proposal):
                trial = self._search.propose(proposal)
                has_passed, level = trial.accepted, Stall.of(trial).level
                best = trial if trial.accepted else best
        return best

    def _next_round(self) -> _Round:
        search = self._search
        sampled = search.sample(self._sizes[self._top])
        if not is_nested(search.problem.dictionary):
            return _Round(search, sampled, self._earlier.top if self._earlier else -1, self._top)
        if search.solver is None and search.problem.domain.dimension > 1:
            sampled.solver = choose("solver", sampled.system, _favour_sweeps)
        kind = _SweptRound if supports(sampled.solver, Sweeping) else _Round
        return kind(search, sampled, self._earlier.top if self._earlier else -1, self._top)

    def _excess(self, level: float) -> float:
        this = self._round or self._earlier
        assert this is not None
        return level / (this.sampled.tolerance or 1.0)


def _favour_sweeps(solver: type) -> float:
    """With no spectrum to go by, a solver that cannot sweep needs five solves or more."""
    return 5 if hasattr(solver, "sweep") else 1


def _growth(this: _Round, earlier: _Round | None) -> float:
    """The factor by which the next round's size exceeds this one's."""
    system, error = this.sampled.system, this.level
    if system.points.shape[1] == 1 and supports(system, Dual):
        # Such rounds are cheap, and a grid three times as fine reuses these samples.
        return 9 if earlier is None and error > UNRESOLVED else 3
    needed = _needed(this, (earlier.sampled.system.size, earlier.level) if earlier else None)
    return min(max(1.1 * needed, _LEAST_GROWTH), 2)


def _needed(this: _Round, smaller: tuple[int, float] | None) -> float:
    """The growth that will do, if the error keeps falling geometrically along one axis."""
    system, error = this.sampled.system, this.level
    if not (smaller and 0 < error < smaller[1] < math.inf):
        return math.inf
    dimension = system.points.shape[1]
    steps = math.log(error / (this.sampled.tolerance or error)) / math.log(smaller[1] / error)
    last_step = 1 - (smaller[0] / system.size) ** (1 / dimension)
    return float((1 + max(steps, 0) * last_step) ** dimension)
