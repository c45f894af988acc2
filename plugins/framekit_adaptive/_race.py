"""The search among dictionaries that find their own functions."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from attrs import frozen

from framekit import Attempt, ConvergenceError, InputError, MemoryLimitError
from framekit.plugin import (
    FEW_AXES,
    BudgetError,
    Problem,
    Proposal,
    Search,
    Strategy,
    Trial,
    bidders,
    choose,
    iterate,
    supports,
)
from framekit_adaptive._budget import for_a_cloud, left
from framekit_adaptive._cloud import Cloud
from framekit_adaptive._diagnosis import Diagnosis
from framekit_adaptive._runner import Runner
from framekit_adaptive._track import Track
from framekit_toolkit import Growing

_HEAD_START = 12  # points for each axis, with which the first runner may already be done
_MOST_LEAD = 16  # the factor in points, of the favourite over another runner
_SURE = 4  # steps, from which a forecast counts in full, and then for more
_PATIENCE = 3000  # points, before which no forecast is believed
_HOPELESS = 6  # times `max_size`, in points: no forecast is off by so much
_TRIED = 0.5  # times `max_size`, in points, before which a smooth f is not given up
_FEWEST = 16  # calls: a few each to fit, to steer by and to check


@frozen
class Race(Strategy):
    """Grow sparse sets and tensor trains, and give the calls to the one that converges faster."""

    name = "race"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 4.0 if supports(subject.dictionary, Growing) else 0.0

    def run(self, search: Search) -> Trial:
        if not (entrants := _entrants(search)):
            usual: Trial = choose("strategy", search.problem).run(search)
            return usual
        return iterate(search, _Rounds(search, entrants))

    def run_to(self, search: Search, size: int) -> Trial:
        if not (entrants := _entrants(search)):
            return search.attempt(size)
        search.max_size = size
        try:
            return iterate(search, _ToTheEnd(search, entrants[:1]))
        except ConvergenceError as failure:
            if not (search.best and search.made(failure.best)):
                raise
            return search.best


def _entrants(search: Search) -> list[Growing]:
    """Every such dictionary that bids for the domain, unless the user has made a choice."""
    domain, own = search.problem.domain, search.problem.dictionary
    if domain.dimension <= FEW_AXES or search.named.keys() & {"dictionary", "sampler", "solver"}:
        return [own] if supports(own, Growing) else []
    return [each().on(domain) for each in bidders("dictionary", domain) if hasattr(each, "growth")]


class _Rounds:
    """In each, one runner takes a step. The frames and the track serve f's other values too."""

    def __init__(self, search: Search, entrants: list[Growing]) -> None:
        self._search, self._problem, shared = search, search.problem, search.problem.shared
        if Race not in shared:
            if left(self._problem) < _FEWEST:
                raise BudgetError(
                    "max_evaluations leaves too few values to fit and check; raise it"
                )
            shared[Race] = [each.growth(search) for each in entrants], Track(self._problem)
        self._growths, self._track = shared[Race]
        self._runners = [Runner(each, self._problem, self._track) for each in self._growths]
        self._runner, self._diagnosis = self._runners[0], Diagnosis(search)
        self._obstacle = ""
        self._has_looked = self._is_over = False

    def solve(self) -> Attempt:
        runner = self._runner
        obstacle: Exception
        obstacle = InputError(f"max_size={self._search.max_size} is below the smallest fit's size")
        try:
            with self._sparing():
                runner.step(self._search, self._slack())
        except (BudgetError, MemoryLimitError) as error:
            runner.is_out, self._obstacle, obstacle = True, str(error), error
        if not self._started:
            if not (other := self._whose_turn()):
                raise obstacle
            self._runner = other
            return self.solve()
        proposal, reading = self._leader.best if runner.is_out else runner.last
        is_worth_a_check = not runner.is_out and runner.shortfall <= 1
        size = len(proposal.candidate.coefficients)
        return Attempt(size, reading.error, accepted=is_worth_a_check)

    def proposal(self) -> Proposal:
        return (self._leader.best if self._is_over else self._runner.last).proposal

    def refine(self, rejected: Trial | None) -> str:
        if rejected:
            self._track.learn(self._problem, self._runner.last.proposal, rejected.verdict)
            for runner in self._runners:
                runner.reread(rejected)
        cause = self._why_stop(rejected)
        if not cause and not self._advance():
            cause = self._why_out()
        self._is_over = bool(cause)
        return cause

    def _advance(self) -> bool:
        """Choose the next runner, and let it plan its step."""
        with self._sparing():
            while runner := self._whose_turn():
                if runner.plan(self._search):
                    self._runner = runner
                    # The next of f's values starts with the frame that served this one.
                    self._growths.sort(key=lambda each: each is not self._runner.growth)
                    return True
        return False

    def _whose_turn(self) -> Runner | None:
        """The favourite's, but a forecast may be wrong, so the others keep a share of the calls."""
        running = [each for each in self._runners if not each.is_out]
        if not running:
            return None
        favourite = min(running, key=lambda each: (each.still_needed, -each.points))
        if favourite.points < _HEAD_START * self._problem.domain.dimension:
            return favourite
        for other in running:
            lead = 1.0
            if math.isfinite(favourite.still_needed):  # the more steps, the surer a forecast
                odds = other.still_needed / favourite.still_needed
                sureness = (other.steps + 1) / _SURE
                lead = max(min(sureness * odds, (other.steps - 1) / 2, _MOST_LEAD), lead)
            if lead * other.points < favourite.points:
                return other
        return favourite

    def _why_stop(self, rejected: Trial | None) -> str:
        """A plateau may be the start of a wave, and a slow rate may quicken, so f is examined."""
        leader, diagnosis, most = self._leader, self._diagnosis, self._search.max_size
        if rejected and (cause := diagnosis.zero() or diagnosis.criterion(rejected)):
            return cause
        if (leader.has_stalled or leader.is_out) and (cause := diagnosis.noise(leader.best)):
            return cause
        points = sum(each.points for each in self._runners)
        needs = [each.still_needed for each in self._runners if not each.is_out]
        if points < _PATIENCE or min(needs, default=math.inf) <= _HOPELESS * most:
            return ""
        if points >= _TRIED * most or leader.is_out:
            return self._why_out()
        has_looked, self._has_looked = self._has_looked, True
        return "" if has_looked else diagnosis.of_f(leader.best)

    def _why_out(self) -> str:
        best, diagnosis = self._leader.best, self._diagnosis
        is_spent = left(self._problem) <= self._kept + self._problem.domain.dimension
        if is_spent or (self._obstacle and self._problem.is_costly):
            return "max_evaluations allows no more; raise max_evaluations, or loosen tol"
        return diagnosis.of_f(best) or self._obstacle or diagnosis.too_large(best)

    @property
    def _started(self) -> list[Runner]:
        return [each for each in self._runners if each.steps]

    @property
    def _leader(self) -> Runner:
        """The one with the most accurate fit."""
        return min(self._started, key=lambda each: each.error)

    def _slack(self) -> float:
        return float(self._track.slack(self._problem))

    @property
    def _kept(self) -> int:
        if Cloud.is_paid(self._problem):
            return 0
        return int(min(for_a_cloud(self._problem), left(self._problem)))

    @contextmanager
    def _sparing(self) -> Iterator[None]:
        """With the check's part of the budget put aside."""
        kept = self._kept
        self._problem.samples.budget -= kept
        try:
            yield
        finally:
            self._problem.samples.budget += kept


class _ToTheEnd(_Rounds):
    """Grows up to a size that the user fixed, whatever the error."""

    def solve(self) -> Attempt:
        return super().solve()._replace(accepted=False)

    def proposal(self) -> Proposal:
        return self._runner.last.proposal

    def _why_stop(self, rejected: Trial | None) -> str:
        return ""

    def _why_out(self) -> str:
        return "the size is reached"

    def _slack(self) -> float:
        return 0.0
