"""The criterion for an equation, whose solution cannot be sampled."""

from typing import NamedTuple

import numpy as np
from attrs import frozen

from framekit import InputError
from framekit.plugin import Array, Candidate, Criterion, Problem, Sampler, Verdict, choose, norm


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
        size = len(candidate.coefficients)
        wanted = max(int(1.3 * size) + 8, (48, 400, 729)[problem.domain.dimension - 1])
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
        solve = choose("solver", system).factorize(system, system.threshold(0), problem.rng)
        solution = solve(rhs)
        weights = system.weights / norm(system.weights)

        def values(coefficients: Array) -> Array:
            return problem.dictionary.evaluate(coefficients, system.points)

        # Only a problem with one solution gives back an arbitrary function from its own data.
        known = problem.rng.standard_normal(size) / (1 + np.arange(size) / 4) ** 2
        lost = norm(weights * values(solve(system.apply(known)) - known))
        if lost > 1e-3 * norm(weights * values(known)):
            raise InputError(
                "the problem has no unique solution: a condition is missing, all of them are "
                "Neumann, or the operator is at an eigenvalue"
            )
        residual = norm(system.apply(solution) - rhs) / (norm(rhs) or 1.0)
        return _Reference(size, system.points, weights, values(solution), residual)
