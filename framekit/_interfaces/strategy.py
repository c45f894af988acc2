"""The interface of a strategy, and the trial that it returns."""

from abc import abstractmethod
from typing import Any, NamedTuple

from framekit._interfaces.criterion import Candidate, Criterion, Verdict
from framekit._interfaces.dictionary import Dictionary
from framekit._interfaces.problem import Problem
from framekit._interfaces.sampler import Sampler
from framekit._interfaces.solver import Solver
from framekit._registry.component import Component


class Proposal(NamedTuple):
    """A candidate, the dictionary of its coefficients, and the components that made it.

    Text stands for a way of the strategy's own, and may be empty.
    """

    candidate: Candidate
    dictionary: Dictionary
    sampler: Sampler | str
    solver: Solver | str


class _Judged(NamedTuple):
    candidate: Candidate
    verdict: Verdict
    solver: Solver | str


class Trial(_Judged):
    """A candidate, the verdict on it, and the components that had a part in it.

    `dictionary` is the one that its coefficients belong to; None stands for the problem's.
    """

    # These stand beside the tuple, which programs unpack into three.
    dictionary: Dictionary | None = None
    sampler: Sampler | str = ""
    criterion: Criterion | str = ""
    problem: Problem | None = None  # that it was judged for

    def _replace(self, /, **changes: Any) -> "Trial":
        changed = super()._replace(**changes)
        vars(changed).update(vars(self))
        return changed

    @property
    def size(self) -> int:
        return len(self.candidate.coefficients)

    @property
    def accepted(self) -> bool:
        return self.verdict.accepted


class Strategy(Component):
    """Decides which size, and perhaps which dictionary, to try next.

    It steers a `Search`. That class builds results, so it stands above this file, in the driver.
    """

    kind = "strategy"

    @abstractmethod
    def run(self, search: Any) -> Trial:
        """An accepted trial. Where there is none, raise `search.failure(cause)`."""

    def run_to(self, search: Any, size: int) -> Trial:
        """The trial at a size that the user fixed."""
        trial: Trial = search.attempt(size)
        return trial
