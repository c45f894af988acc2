"""The criterion for an equation, whose solution cannot be sampled."""

import math
from typing import NamedTuple

from attrs import frozen

from framekit.plugin import Array, Candidate, Criterion, Problem, Sampler, Verdict, norm
from framekit_equations._uniqueness import unique_solver


class _Reference(NamedTuple):
    size: int
    points: Array
    weights: Array
    values: Array
    residual: float


@frozen
class Settled(Criterion):
    """A small residual, and agreement with a larger solution from other collocation points."""

    name = "settled"
    sampler: Sampler

    def judge(self, candidate: Candidate, problem: Problem) -> Verdict:
        if not candidate.residual <= problem.tolerance(candidate.magnitude):
            return Verdict(False, candidate.residual, "the residual is above the tolerance")
        wanted = int(1.3 * len(candidate.coefficients)) + 24 * problem.domain.dimension**2
        if self.name not in problem.notes or problem.notes[self.name].size < wanted:
            problem.notes[self.name] = self._reference(problem, int(1.1 * wanted))
        _, points, weights, values, residual = problem.notes[self.name]
        magnitude = norm(weights * values) or 1.0
        difference = problem.dictionary.evaluate(candidate.coefficients, points) - values
        error = max(norm(weights * difference) / magnitude, residual)
        # The reference has an error of its own.
        if not 2 * error <= problem.tolerance(magnitude):
            return Verdict(False, error, "the solution still changes with the size")
        return Verdict(True, error)

    def __str__(self) -> str:
        return self.name

    def _reference(self, problem: Problem, size: int) -> _Reference:
        system = self.sampler.system(problem, size)
        rhs = system.rhs(problem.samples.take(system.points, system.weights))
        solution = unique_solver(system, problem.rng)(rhs)
        values = problem.dictionary.evaluate(solution, system.points)
        residual = norm(system.apply(solution) - rhs) / (norm(rhs) or 1.0)
        return _Reference(
            size, system.points, system.weights / norm(system.weights), values, residual
        )


@frozen
class Unjudged(Criterion):
    """For a solution that is wanted only to compare with."""

    name = "unjudged"

    def judge(self, candidate: Candidate, problem: Problem) -> Verdict:
        return Verdict(False, math.nan)
