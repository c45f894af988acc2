"""The interface of a criterion, with what it judges and what it answers."""

from abc import abstractmethod
from typing import Any, NamedTuple, Protocol

from framekit._base.arrays import Array
from framekit._interfaces.problem import Problem
from framekit._registry.component import Component


class Candidate(NamedTuple):
    """A solution. `residual` is relative to `magnitude`, which is ‖b‖."""

    coefficients: Array
    residual: float
    magnitude: float
    points: Array


class _Decision(NamedTuple):
    accepted: bool
    error: float
    reason: str = ""


class Verdict(_Decision):
    """A criterion's decision, its estimate of the relative error, and its reason to reject.

    `where` has points, one to a row, at which the fit needs to be better, if those are known.
    """

    where: Array | None = None  # beside the tuple, which programs unpack into three

    def __new__(
        cls, accepted: bool, error: float, reason: str = "", *, where: Array | None = None
    ) -> "Verdict":
        verdict = super().__new__(cls, accepted, error, reason)
        verdict.where = where
        return verdict

    def _replace(self, /, **changes: Any) -> "Verdict":
        where = changes.pop("where", self.where)
        return Verdict(*super()._replace(**changes), where=where)


class Criterion(Component):
    """Decides whether a candidate is good enough."""

    kind = "criterion"

    @abstractmethod
    def judge(self, candidate: Candidate, problem: Problem) -> Verdict: ...


class Measuring(Protocol):
    """A criterion that measures the true error, in whichever norm the problem asks for."""

    def measure(self, candidate: Candidate, problem: Problem) -> Verdict: ...
