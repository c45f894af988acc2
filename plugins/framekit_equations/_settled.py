"""The criterion for an equation. Its solution cannot be sampled, so it is compared with another."""

import math
from typing import NamedTuple

from attrs import frozen

from framekit import Attempt
from framekit.plugin import Array, Candidate, Criterion, Problem, Sampler, Verdict, norm
from framekit_equations._uniqueness import unique_solver

UNKNOWN = 0.1  # solutions that differ by this much say nothing of each other's errors
PROBES = 1200  # random points, which give a root mean square to a few percent
_LARGER = 1.3  # times a candidate's size: the least that its reference has
_MORE = 24  # functions beyond that in 1-D, as a symmetric solution leaves some unused
_SPARE = 1.1  # so that one reference serves the next candidates too


class Comparison(NamedTuple):
    """The error that another solution shows, and the solution's magnitude, as root mean squares.

    The other has an error of its own, so the true one may be `margin` times as large.
    """

    error: float
    magnitude: float
    margin: float = 2.0

    def allowed(self, problem: Problem) -> float:
        return problem.tolerance(self.magnitude) * self.magnitude

    def verdict(self, problem: Problem) -> Verdict:
        relative = float(self.error / (self.magnitude or 1.0))
        if self.margin * self.error <= self.allowed(problem):
            return Verdict(True, relative)
        known = relative if relative < UNKNOWN else math.nan
        return Verdict(False, known, "the solution still changes with the size")

    def attempt(
        self, problem: Problem, size: int, residual: float, largest: float, height: float
    ) -> Attempt:
        """A layer or a corner hardly counts in L², so a check waits for the largest error too."""
        is_met, error, _ = self.verdict(problem)
        is_even = largest <= max(self.allowed(problem), problem.tol * height)
        return Attempt(size, residual / (self.magnitude or 1.0), error, bool(is_met and is_even))


class _Reference(NamedTuple):
    size: int
    points: Array
    weights: Array
    values: Array
    residual: float


@frozen
class Settled(Criterion):
    """Agreement with a solution in another frame.

    A refinement has two solutions at hand, and leaves their `Comparison` in the problem's notes.
    For one expansion, the sampler gives a larger one, from other collocation points.
    """

    name = "settled"
    sampler: Sampler | None = None

    def judge(self, candidate: Candidate, problem: Problem) -> Verdict:
        comparison: Comparison | None = problem.notes.pop(Comparison, None)
        if not (comparison or candidate.residual <= problem.tolerance(candidate.magnitude)):
            return Verdict(False, candidate.residual, "the residual is above the tolerance")
        return (comparison or self._with_larger(candidate, problem)).verdict(problem)

    def __str__(self) -> str:
        return self.name

    def _with_larger(self, candidate: Candidate, problem: Problem) -> Comparison:
        wanted = int(_LARGER * len(candidate.coefficients)) + _MORE * problem.domain.dimension**2
        if self.name not in problem.notes or problem.notes[self.name].size < wanted:
            problem.notes[self.name] = self._reference(problem, int(_SPARE * wanted))
        _, points, weights, values, residual = problem.notes[self.name]
        magnitude = norm(weights * values)
        difference = problem.dictionary.evaluate(candidate.coefficients, points) - values
        return Comparison(max(norm(weights * difference), residual * magnitude), magnitude)

    def _reference(self, problem: Problem, size: int) -> _Reference:
        assert self.sampler
        system = self.sampler.system(problem, size)
        rhs = system.rhs(problem.samples.take(system.points, system.weights))
        solution = unique_solver(system, problem.rng)(rhs)
        values = problem.dictionary.evaluate(solution, system.points)
        residual = norm(system.apply(solution) - rhs) / (norm(rhs) or 1.0)
        return _Reference(
            size, system.points, system.weights / norm(system.weights), values, residual
        )
