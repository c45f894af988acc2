"""The interface of a criterion, with what it judges and what it answers."""

from abc import abstractmethod
from typing import NamedTuple, Protocol

from framekit._base.arrays import Array
from framekit._interfaces.problem import Problem
from framekit._registry.component import Component


class Candidate(NamedTuple):
    """A solution. `residual` is relative to `magnitude`, which is ‖b‖."""

    coefficients: Array
    residual: float
    magnitude: float
    points: Array


class Verdict(NamedTuple):
    """A criterion's decision, its estimate of the relative error, and its reason to reject."""

    accepted: bool
    error: float
    reason: str = ""


class Criterion(Component):
    """Decides whether a candidate is good enough."""

    kind = "criterion"

    @abstractmethod
    def judge(self, candidate: Candidate, problem: Problem) -> Verdict: ...


class Measuring(Protocol):
    """A criterion that measures the true error, in whichever norm the problem asks for."""

    def measure(self, candidate: Candidate, problem: Problem) -> Verdict: ...
