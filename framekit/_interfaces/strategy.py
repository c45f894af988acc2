"""The interface of a strategy, and the trial that it returns."""

from abc import abstractmethod
from typing import Any, NamedTuple

from framekit._interfaces.criterion import Candidate, Verdict
from framekit._interfaces.dictionary import Dictionary
from framekit._interfaces.solver import Solver
from framekit._registry.component import Component


class _Judged(NamedTuple):
    candidate: Candidate
    verdict: Verdict
    solver: Solver


class Trial(_Judged):
    """A candidate, the verdict on it, and the solver that found it.

    `dictionary` is the one that its coefficients belong to; None stands for the problem's.
    """

    dictionary: Dictionary | None = None  # beside the tuple, which programs unpack into three

    def _replace(self, /, **changes: Any) -> "Trial":
        changed = super()._replace(**changes)
        changed.dictionary = self.dictionary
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
