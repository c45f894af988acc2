"""The loop's moving parts, as a strategy sees them: sample, solve, judge, record."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from framekit._approximation import Approximation
from framekit._arrays import Array, norm, reserve
from framekit._component import Component
from framekit._errors import ConvergenceError, InputError
from framekit._problem import Candidate, Criterion, Problem, Verdict
from framekit._registry import choose
from framekit._report import Attempt, Report
from framekit._scaling import scaled
from framekit._system import Sampler, Solver, System

_KEPT_SAMPLES = 20_000


class Strategy(Component):
    """Decides which size to try next."""

    kind = "strategy"

    @abstractmethod
    def run(self, search: Search) -> Trial:
        """An accepted trial. Where there is none, raise `search.failure(cause)`."""

    def run_to(self, search: Search, size: int) -> Trial:
        """The trial at a size that the user fixed."""
        return search.attempt(size)


class Sampled:
    """A system with the function's values. `rhs` is b / ‖b‖, so that scale plays no part."""

    def __init__(self, system: System, problem: Problem, solver: Solver | None) -> None:
        self.system = system
        self.values = problem.samples.take(system.points, system.weights)
        self.magnitude = system.magnitude(self.values)
        self.rhs = system.rhs(self.values) / (self.magnitude or 1.0)
        self.tolerance = problem.tolerance(self.magnitude)
        self.threshold = system.threshold(self.tolerance)
        self.solver: Solver = solver or choose("solver", system)

    def residual(self, solution: Array) -> float:
        """The relative residual of a solution for `rhs`, of any leading size."""
        return self.system.residual(self.magnitude * solution, self.values) / (self.magnitude or 1)


class Trial(NamedTuple):
    """A candidate, the verdict on it, and the solver that found it."""

    candidate: Candidate
    verdict: Verdict
    solver: Solver

    @property
    def size(self) -> int:
        return len(self.candidate.coefficients)

    @property
    def accepted(self) -> bool:
        return self.verdict.accepted


class Search:
    """One fit in progress. A solver of None is chosen anew for each system."""

    def __init__(
        self,
        problem: Problem,
        sampler: Sampler,
        solver: Solver | None,
        criterion: Criterion,
        strategy: Strategy,
        max_size: int,
        progress: Callable[[Attempt], object] | None = None,
    ) -> None:
        self.problem = problem
        self.sampler = sampler
        self.solver = solver
        self.criterion = criterion
        self.strategy = strategy
        self.max_size = max_size
        self.history: list[Attempt] = []
        self.best: Trial | None = None
        self._progress = progress

    @cached_property
    def sizes(self) -> Sequence[int]:
        """The valid sizes up to `max_size`, ascending."""
        sizes = self.problem.dictionary.sizes(self.max_size)
        if not len(sizes):
            raise InputError(f"max_size={self.max_size} is below the dictionary's smallest size")
        return sizes

    def attempt(self, size: int) -> Trial:
        """Sample, solve and judge at one size."""
        return self.solve(self.sample(size))

    def sample(self, size: int) -> Sampled:
        reserve(32 * size, "a fit of this size")
        return Sampled(self.sampler.system(self.problem, int(size)), self.problem, self.solver)

    def solve(self, sampled: Sampled, scaling: Array | None = None) -> Trial:
        """Solve and judge, with the columns scaled if that is given."""
        system = sampled.system
        if scaling is not None:
            system = scaled(system, scaling)
            sampled.solver = self.solver or choose("solver", system)
        solution = sampled.solver.factorize(system, sampled.threshold, self.problem.rng)(
            sampled.rhs
        )
        return self.judge(sampled, solution if scaling is None else scaling * solution)

    def judge(self, sampled: Sampled, solution: Array, residual: float | None = None) -> Trial:
        """Put a solution for `sampled.rhs`, of any leading size, before the criterion."""
        coefficients = sampled.magnitude * solution
        residual = sampled.residual(solution) if residual is None else residual
        candidate = Candidate(coefficients, residual, sampled.magnitude, sampled.system.points)
        accepted, error, reason = self.criterion.judge(candidate, self.problem)
        verdict = Verdict(bool(accepted), math.inf if math.isnan(error) else float(error), reason)
        trial = Trial(candidate, verdict, sampled.solver)
        self.record(
            Attempt(trial.size, residual, verdict.error, trial.accepted, norm(coefficients))
        )
        if self.best is None or _is_better(trial, self.best):
            self.best = trial
        return trial

    def record(self, attempt: Attempt) -> None:
        self.history.append(attempt)
        if self._progress:
            self._progress(attempt)

    def failure(self, cause: str) -> ConvergenceError:
        """The error to raise on giving up, once at least one size has been judged."""
        assert self.best is not None
        message = (
            f"the tolerance {self.problem.tolerance(self.best.candidate.magnitude):.3g} was not "
            f"met: the best relative error is {self.best.verdict.error:.2g}, "
            f"at size {self.best.size}; {cause}"
        )
        return ConvergenceError(message, self.result(self.best, message))

    def result(self, trial: Trial, failure: str = "") -> Approximation:
        problem, candidate = self.problem, trial.candidate
        report = Report(
            converged=trial.accepted and not failure,
            residual=candidate.residual,
            error=trial.verdict.error,
            coefficient_norm=norm(candidate.coefficients),
            tol=problem.tol,
            samples=len(candidate.points),
            evaluations=problem.samples.evaluations,
            dictionary=str(problem.dictionary),
            sampler=str(self.sampler),
            solver=str(trial.solver),
            strategy=str(self.strategy),
            criterion=str(self.criterion),
            message=failure or trial.verdict.reason,
            history=tuple(self.history),
        )
        batches, stride = problem.samples.batches, 1 + problem.samples.evaluations // _KEPT_SAMPLES
        points = np.concatenate([batch.points[::stride] for batch in batches])
        values = np.concatenate([batch.values[::stride] for batch in batches])
        return Approximation(
            problem.dictionary, candidate.coefficients, problem.domain, report, (points, values)
        )


def _is_better(trial: Trial, best: Trial) -> bool:
    if trial.accepted != best.accepted:
        return trial.accepted
    # On a plateau of noise, a few percent of error do not pay for a larger size.
    return trial.verdict.error < best.verdict.error * (0.9 if trial.size > best.size else 1.1)
