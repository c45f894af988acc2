"""One fit in progress, as a strategy sees it: sample, solve, judge, record."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence

import numpy as np

from framekit._base.arrays import Array, norm, reserve
from framekit._base.errors import BudgetError, InputError, MemoryLimitError
from framekit._base.threads import cached_property
from framekit._interfaces.criterion import Candidate, Criterion, Verdict
from framekit._interfaces.dictionary import Dictionary
from framekit._interfaces.domain import Domain, names_of
from framekit._interfaces.problem import Problem
from framekit._interfaces.sampler import Sampler
from framekit._interfaces.samples import Batch, Samples
from framekit._interfaces.scaling import scaled
from framekit._interfaces.solver import Solver
from framekit._interfaces.splines import complete_size
from framekit._interfaces.strategy import Proposal, Strategy, Trial
from framekit._interfaces.system import System
from framekit._registry.component import Component
from framekit._registry.plugins import choose
from framekit._result.approximation import Approximation, ConvergenceError, reported
from framekit._result.report import Attempt

_KEPT_SAMPLES = 20_000  # enough for a plot
_LARGER_PAYS = 0.9  # on a plateau of noise, a few percent of error do not pay for a larger size
_SMALLER_PAYS = 1.1  # and a smaller size is worth as much


class Sampled:
    """A system with the function's values. `rhs` is b / ‖b‖, so that scale plays no part."""

    def __init__(
        self, system: System, problem: Problem, solver: Solver | None, values: Array | None = None
    ) -> None:
        self.system = system
        self.values = (
            problem.samples.take(system.points, system.weights) if values is None else values
        )
        self.magnitude = system.magnitude(self.values)
        self.rhs = system.rhs(self.values) / (self.magnitude or 1.0)
        self.tolerance = problem.tolerance(self.magnitude)
        # Where f is small, a relative error leaves no room for damping.
        self.threshold = system.threshold(0 if problem.norm == "relative" else self.tolerance)
        self.solver: Solver = solver or choose("solver", system)

    def residual(self, solution: Array) -> float:
        """The relative residual of a solution for `rhs`, of any leading size."""
        return self.system.residual(self.magnitude * solution, self.values) / (self.magnitude or 1)


class Search:
    """A solver of None is chosen anew for each system.

    `named` has the components that the user chose, by their kind. A strategy is to use those.
    """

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
        self.limit = max_size  # the user's own; the default for one expansion may be far lower
        self.named: dict[str, Component] = {}
        self.history: list[Attempt] = []
        self.best: Trial | None = None
        self._progress = progress
        self._has_sampled = False
        self._last: Trial | None = None
        self._whole: Search | None = None  # the search for which this one tries a dictionary
        self._dictionaries = [problem.dictionary]

    def within(
        self,
        domain: Domain | None = None,
        dictionary: Dictionary | None = None,
        *,
        tol: float | None = None,
        atol: float | None = None,
        max_size: int | None = None,
        progress: Callable[[Attempt], object] | None = None,
    ) -> Search:
        """A further search that shares the samples, on a part of the domain or on all of it.

        Run any strategy on it. On the whole domain, at the same tolerance, its trials are this
        search's too: a strategy may return one.
        """
        own = self.problem
        asked = own.tol if tol is None else tol, own.atol if atol is None else atol
        problem = Problem(own.samples, own.domain, own.dictionary, *asked, own.seed, norm=own.norm)
        problem.rng = own.rng
        if domain is not None:
            problem.domain, problem.samples = domain, problem.samples.within(domain)
        if dictionary is not None:
            problem.dictionary = dictionary.on(problem.domain)
        components = self.sampler, self.solver, self.criterion, self.strategy
        inner = Search(problem, *components, max_size or self.max_size, progress)
        inner.named = self.named
        if domain is None:
            problem.shared = own.shared
            inner._whole, inner._dictionaries = self, self._dictionaries
            self._dictionaries.append(problem.dictionary)
        return inner

    def about(self, samples: Samples) -> Search:
        """A new search with all the same settings, for another function."""
        problem = copy.copy(self.problem)
        problem.samples, problem.notes = samples, {}
        vars(problem).pop("rng", None)  # it starts anew, and so asks for the same points
        components = self.sampler, self.solver, self.criterion, self.strategy
        other = Search(problem, *components, self.max_size, self._progress)
        other.limit, other.named = self.limit, self.named
        return other

    def run(self, size: int | None = None) -> Trial:
        """The strategy's trial. Running out of memory or budget is a failure like any other."""
        size = None if size is None else complete_size(self.problem.dictionary, size)
        try:
            trial = self.strategy.run(self) if size is None else self.strategy.run_to(self, size)
            if trial.problem and _asked(trial.problem) != _asked(self.problem):
                dictionary = trial.dictionary or self.problem.dictionary
                trial = self.propose(
                    Proposal(trial.candidate, dictionary, trial.sampler, trial.solver)
                )
                if size is None and not trial.accepted:
                    raise self.failure("the strategy solved another problem; use another")
            return trial
        except (MemoryLimitError, BudgetError) as error:
            if self.best is None:
                raise
            if self.best.accepted:
                return self.best
            raise self.failure(str(error)) from None

    def made(self, fit: Approximation) -> bool:
        """Whether a fit answers this search's problem, and not one that f set itself."""
        return any(fit.dictionary is each for each in self._dictionaries)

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
        self._has_sampled = True
        return Sampled(self.sampler.system(self.problem, int(size)), self.problem, self.solver)

    def solve(self, sampled: Sampled, scaling: Array | None = None) -> Trial:
        """Solve and judge, with the columns scaled if that is given."""
        return self.judge(sampled, self.solution(sampled, scaling))

    def solution(self, sampled: Sampled, scaling: Array | None = None) -> Array:
        """The solution for `sampled.rhs`."""
        system = sampled.system
        if scaling is not None:
            system = scaled(system, scaling)
            sampled.solver = self.solver or choose("solver", system)
        solve = sampled.solver.factorize(system, sampled.threshold, self.problem.rng)
        return solve(sampled.rhs) if scaling is None else scaling * solve(sampled.rhs)

    def proposal(
        self, sampled: Sampled, solution: Array, residual: float | None = None
    ) -> Proposal:
        """What a solution for `sampled.rhs`, of any leading size, puts before the criterion."""
        coefficients = sampled.magnitude * solution
        residual = sampled.residual(solution) if residual is None else residual
        candidate = Candidate(coefficients, residual, sampled.magnitude, sampled.system.points)
        return Proposal(candidate, self.problem.dictionary, self.sampler, sampled.solver)

    def judge(self, sampled: Sampled, solution: Array, residual: float | None = None) -> Trial:
        """Put a solution for `sampled.rhs`, of any leading size, before the criterion."""
        return self.propose(self.proposal(sampled, solution, residual))

    def submit(self, candidate: Candidate, solver: Solver, verdict: Verdict | None = None) -> Trial:
        """Record a candidate in the problem's dictionary, however it was found."""
        sampler = self.sampler if self._has_sampled else ""
        return self.propose(Proposal(candidate, self.problem.dictionary, sampler, solver), verdict)

    def propose(self, proposal: Proposal, verdict: Verdict | None = None) -> Trial:
        """Have the criterion judge, unless a verdict is given, and record the trial."""
        candidate, dictionary, sampler, solver = proposal
        if self._last and self._last.candidate is candidate and verdict is None:
            return self._last
        found = verdict or self.criterion.judge(candidate, self.problem.in_dictionary(dictionary))
        accepted, error, reason = found
        error = math.inf if math.isnan(error) else float(error)
        where = getattr(found, "where", None)
        trial = Trial(candidate, Verdict(bool(accepted), error, reason, where=where), solver)
        trial.dictionary, trial.sampler, trial.problem = dictionary, sampler, self.problem
        trial.criterion = "" if verdict else self.criterion
        if dictionary is not self.problem.dictionary:
            self._dictionaries.append(dictionary)
        self._last = trial
        self._keep(trial)
        size = norm(candidate.coefficients)
        self.record(Attempt(trial.size, candidate.residual, error, trial.accepted, size))
        return trial

    def record(self, attempt: Attempt) -> None:
        self.history.append(attempt)
        if self._whole:
            self._whole.record(attempt)
        if self._progress:
            self._progress(attempt)

    def _keep(self, trial: Trial) -> None:
        if self.best is None or _is_better(trial, self.best):
            self.best = trial
        # What passes a tolerance of its own may still miss that of the whole.
        if (whole := self._whole) and _asked(whole.problem) == _asked(self.problem):
            whole._keep(trial)

    def failure(self, cause: str) -> ConvergenceError:
        """The error to raise on giving up, once at least one size has been judged."""
        assert self.best is not None
        asked = self.problem.tolerance(self.best.candidate.magnitude)
        error, size = self.best.verdict.error, self.best.size
        outcome, reached = "was not met", f"the best relative error is {error:.2g}"
        if math.isinf(error):
            reached = "the error is not known, and may be total"
        elif error <= asked:
            outcome = "could not be confirmed"
            reached = f"the best relative error is estimated at {error:.2g}, but may be larger"
        message = f"the tolerance {asked:.3g} {outcome}: {reached}, at size {size}; {cause}"
        return ConvergenceError(message, self.result(self.best, message))

    def result(self, trial: Trial, failure: str = "") -> Approximation:
        """The fit, with a report that names the components that made it, and no others."""
        problem, candidate = self.problem, trial.candidate
        names = names_of(problem.domain)
        return reported(
            trial.dictionary or problem.dictionary,
            candidate.coefficients,
            problem.domain,
            shown=_some(problem.samples.batches),
            converged=trial.accepted and not failure,
            residual=candidate.residual,
            error=trial.verdict.error,
            tol=problem.tol,
            norm=problem.norm,
            samples=len(candidate.points),
            evaluations=problem.samples.evaluations,
            sampler=str(trial.sampler),
            solver=str(trial.solver),
            strategy=str(self.strategy),
            criterion=str(trial.criterion),
            message=failure or trial.verdict.reason,
            history=tuple(self.history),
            names=(*names, "") if names else (),
        )


def _some(batches: list[Batch]) -> tuple[Array, Array] | None:
    """Points and values for a plot."""
    if not batches:
        return None
    stride = 1 + sum(len(batch.points) for batch in batches) // _KEPT_SAMPLES
    points = np.concatenate([batch.points[::stride] for batch in batches])
    return points, np.concatenate([batch.values[::stride] for batch in batches])


def _asked(problem: Problem) -> tuple[float, float, str, int]:
    return problem.tol, problem.atol, problem.norm, id(problem.domain)


def _is_better(trial: Trial, best: Trial) -> bool:
    if trial.accepted != best.accepted:
        return trial.accepted
    return trial.verdict.error < best.verdict.error * (
        _LARGER_PAYS if trial.size > best.size else _SMALLER_PAYS
    )
