"""One dictionary's progress in a race, and the forecast of what it still needs."""

import math
from typing import NamedTuple

from framekit.plugin import Problem, Proposal, Search, Trial
from framekit_adaptive._track import Reading, Track
from framekit_toolkit import Growth

_CHEAP = 400  # points: up to about here, a further step costs less than a second check
_SURER = 1.5  # after a rejection, the error must fall by this much more than it showed
_SPAN = 2.5  # the factor in points, over which a rate is measured
_FURTHEST = 1e6  # times the digits gained: a forecast beyond this could overflow


class Step(NamedTuple):
    proposal: Proposal
    reading: Reading


class Runner:
    """`_record` has the points in each fit so far, and the least error up to then."""

    def __init__(self, growth: Growth, problem: Problem, track: Track) -> None:
        self.growth, self._problem, self._track = growth, problem, track
        self.is_out = False
        self.last: Step
        self.best: Step
        self._doubt = track.doubt
        self._record: list[tuple[int, float]] = []

    def step(self, search: Search, slack: float) -> None:
        proposal = self.growth.solve(search, slack)
        if len(proposal.candidate.coefficients) > search.max_size:
            self.is_out = True
            return
        self.last = self._read(proposal)
        if not self._record or self.last.reading.error <= self.error:
            self.best = self.last
        self._record.append((len(proposal.candidate.points), self.error))

    def plan(self, search: Search) -> bool:
        """Whether there is a next step."""
        if self._record:
            shortfall = min(max(self.shortfall, _SURER), 1e16)
            self.is_out = not self.growth.refine(search, shortfall, self.last.reading.faults)
        return not self.is_out

    def reread(self, rejected: Trial) -> None:
        """The check has shown more of the error, and the track has new points."""
        if not self._record:
            return
        is_own, before = rejected.candidate is self.last.proposal.candidate, self.error
        self.best = self.last = self._read(self.last.proposal)
        self._record = [(points, error / before * self.error) for points, error in self._record]
        if is_own:
            shown = max(rejected.verdict.error, self.last.reading.tolerance)
            self._doubt = max(_SURER * shown / self.error, self._track.doubt)

    @property
    def steps(self) -> int:
        return len(self._record)

    @property
    def points(self) -> int:
        return self._record[-1][0] if self._record else 0

    @property
    def error(self) -> float:
        """The least so far."""
        return self.best.reading.error

    @property
    def shortfall(self) -> float:
        """The factor by which the last fit is expected to miss in a check."""
        doubt = self._doubt * (1 + min(_CHEAP / self.points, 1))
        return doubt * self.last.reading.error / self.last.reading.tolerance

    @property
    def has_stalled(self) -> bool:
        points, error = self._earlier()
        return _SPAN * points <= self.points and error < 2 * self.error

    @property
    def still_needed(self) -> float:
        """In points, at the better of its latest and its mean rate, since errors fall unevenly."""
        if not self._record:
            return math.inf
        return self.points * (min(map(self._growth_from, (self._earlier(), self._record[0]))) - 1)

    def _growth_from(self, earlier: tuple[int, float]) -> float:
        points, error = earlier
        if not (points < self.points and self.error < error < math.inf):
            return math.inf
        gained = math.log(error / self.error)
        missing = math.log(max(self._doubt * self.error / self.best.reading.tolerance, _SURER))
        root = (points / self.points) ** (1 / self.growth.power)
        return float((1 + (1 - root) * min(missing / gained, _FURTHEST)) ** self.growth.power)

    def _earlier(self) -> tuple[int, float]:
        smaller = [each for each in self._record if _SPAN * each[0] <= self.points]
        return smaller[-1] if smaller else self._record[0]

    def _read(self, proposal: Proposal) -> Step:
        reading = self._track.read(self._problem, proposal)
        candidate = proposal.candidate._replace(residual=reading.error, magnitude=reading.magnitude)
        return Step(proposal._replace(candidate=candidate), reading)
