"""The one loop that every search goes round: solve, judge, refine."""

from typing import Protocol

from framekit._driver.search import Search
from framekit._interfaces.strategy import Proposal, Trial
from framekit._result.report import Attempt


class Refinement(Protocol):
    """One way to make a frame richer, step by step. It holds the state of its search."""

    def solve(self) -> Attempt:
        """Fit in the present frame. `accepted` says that the result is worth a check."""

    def proposal(self) -> Proposal:
        """The last fit, in full. It is asked for only when it is to be judged."""

    def refine(self, rejected: Trial | None) -> str:
        """Grow, split or enrich the frame, or else say why that will not help.

        `rejected` has the criterion's verdict, unless the fit was not worth a check.
        """


def iterate(search: Search, refinement: Refinement) -> Trial:
    """The first trial that the criterion accepts. Where there is none, the search fails."""
    while True:
        attempt, trial = refinement.solve(), None
        if attempt.accepted:
            trial = search.propose(refinement.proposal())
            if trial.accepted:
                return trial
        else:
            search.record(attempt)
        cause = refinement.refine(trial)
        if cause and not trial:  # a failure comes with a fit, whose error is known
            search.propose(refinement.proposal())
        if search.best and search.best.accepted:
            return search.best
        if cause:
            raise search.failure(cause)
