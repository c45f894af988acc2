"""Finds one frame for a random mixture of the values, and then fits each value in it.

The fits ask for the same points, so f is called about as often as for its hardest value alone. Each
is judged for itself, and one that misses gets a search of its own.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, Protocol

import numpy as np
from attrs import evolve

from framekit import Approximation, ConvergenceError, fit
from framekit.plugin import (
    Array,
    Batch,
    BudgetError,
    LinearMap,
    Piecewise,
    Problem,
    Sampled,
    Search,
    Solver,
    System,
    Trial,
    cached_property,
    choose,
    norm,
    supports,
)
from framekit_several._several import stack
from framekit_toolkit import Growing

_TIGHTER = 20  # times √k: one value's error may be all of the mixture's, and peak at an end
_SPARING = 3  # the same under a budget, where the small check has a margin of its own
_FINEST = 2e-13  # the mixture is asked for no more than rounding allows
_MOST_ENTRIES = 4e6  # of a matrix for all the values; beyond these, fast transforms are better


class Screening(Protocol):
    """A criterion that can pass many values at once."""

    def screen(self, coefficients: Array, problem: Problem) -> Array: ...


def fit_values(search: Search, size: int | None) -> Approximation:
    """The search's samples have several values at each point."""
    samples = search.problem.samples
    frame = None
    # A dictionary that finds its own functions passes its frame from one value to the next.
    if not supports(search.problem.dictionary, Growing) and (
        size is None or search.problem.is_costly
    ):
        frame = _Frame(search, size)
    passed = frame.screened() if frame else {}

    def one(index: int) -> Approximation:
        if index in passed:
            return passed[index]
        own = search.about(samples.derived(partial(_column, index)))
        if frame and frame.is_whole:
            with suppress(BudgetError):
                if (trial := frame.attempt(own)).accepted or size:
                    return own.result(trial)
        try:
            return own.result(own.run(size))
        except BudgetError as error:
            if frame is None:
                raise
            if (trial := frame.attempt(own)).accepted:
                return own.result(trial)
            raise own.failure(str(error)) from None

    found = _each(partial(one, index) for index in range(samples.count))
    return _together(found, samples.evaluations)


def fit_several(
    f: Callable[..., Any], count: int, spent: int, options: dict[str, Any]
) -> Approximation:
    """`options` are those of `fit`, which finds the `count` itself."""
    return fit(f, **options)


def fit_columns(fit_one: Callable[[int], Approximation], count: int) -> Approximation:
    """Data choose a size for each column apart, since each has its own noise."""
    return _together(_each(partial(fit_one, k) for k in range(count)))


class _Frame:
    """The fit of the mixture, whose samples become evidence for every value."""

    def __init__(self, search: Search, size: int | None) -> None:
        self._search, problem, samples = search, search.problem, search.problem.samples
        self._mixed = mixed = search.about(samples.derived(_mixture(problem)))
        tol = problem.tol / (_SPARING if problem.is_costly else _TIGHTER) / math.sqrt(samples.count)
        mixed.problem.tol, mixed.problem.atol = max(tol, min(problem.tol, _FINEST)) or _FINEST, 0
        mixed.problem.norm = "l2" if problem.norm == "l2" else "max"
        try:
            self._trial = mixed.run(size)
        except ConvergenceError as failure:
            if not (mixed.made(failure.best) and mixed.best):
                raise
            self._trial = mixed.best
        self._dictionary = self._trial.dictionary or problem.dictionary
        self.is_whole = not supports(self._dictionary, Piecewise)
        for points, weights, _ in mixed.problem.samples.batches:
            self._share(points, weights)

    def attempt(self, own: Search) -> Trial:
        """One value in this frame."""
        system, solver, solve = self._factorized
        sampled = Sampled(system, own.problem, solver)
        proposal = own.proposal(sampled, solve(sampled.rhs))
        return own.propose(
            proposal._replace(dictionary=self._dictionary, sampler=self._trial.sampler)
        )

    def screened(self) -> dict[int, Approximation]:
        """The values that the criterion passes all at once."""
        search, problem = self._search, self._search.problem.in_dictionary(self._dictionary)
        is_small = problem.samples.evaluations * self._trial.size <= _MOST_ENTRIES
        if problem.is_costly or not (
            self.is_whole and is_small and supports(search.criterion, Screening)
        ):
            return {}
        system, solver, solve = self._factorized
        values = problem.samples.recall(system.points)
        if not np.isfinite(values).all():
            return {}
        self._share(system.points, np.zeros(len(values)))
        solutions = [solve(system.rhs(_column(k, values))) for k in range(values.shape[1])]
        errors = search.criterion.screen(np.transpose(solutions), problem)
        first = self._mixed.result(self._trial._replace(solver=solver))
        shared: dict[str, Any] = {
            "tol": problem.tol,
            "norm": problem.norm,
            "converged": True,
            "message": "",
        }

        def result(k: int) -> Approximation:
            figures: dict[str, Any] = {
                "error": errors[k].item(),
                "coefficient_norm": norm(solutions[k]),
            }
            report = evolve(first.report, residual=figures["error"], **figures, **shared)
            shown = system.points, values[:, k]
            return Approximation(self._dictionary, solutions[k], problem.domain, report, shown)

        return {k: result(k) for k in np.flatnonzero(errors >= 0).tolist()}

    @cached_property
    def _factorized(self) -> tuple[System, Solver, LinearMap]:
        """Under a budget there are no new points, and the last check's are left to check with."""
        search, size = self._search, self._trial.size
        problem = search.problem.in_dictionary(self._dictionary)
        if problem.is_costly:
            points = np.concatenate([batch.points for batch in problem.samples.batches[:-1]])
            system = System(
                self._dictionary, size, points, np.full(len(points), len(points) ** -0.5)
            )
        else:
            system = search.sampler.system(problem, size)
        solver = search.solver or choose("solver", system)
        threshold = system.threshold(0 if problem.norm == "relative" else problem.tol)
        return system, solver, solver.factorize(system, threshold, problem.rng)

    def _share(self, points: Array, weights: Array) -> None:
        samples = self._search.problem.samples
        if len(points):
            values = samples.recall(points)
            kept = np.isfinite(values).all(axis=1)
            samples.show(Batch(points[kept], weights[kept], values[kept]))


def _column(index: int, values: Array) -> Array:
    column = values[:, index]
    return np.array(column if column.imag.any() else column.real)


def _mixture(problem: Problem) -> Callable[[Array], Array]:
    """A sum of the values with random factors, each over its size in the first batch."""
    count, rng = problem.samples.count, np.random.default_rng(problem.seed)
    signs, factors = rng.uniform(1, 2, count) * rng.choice([-1, 1], count), list[Array]()

    def mixed(values: Array) -> Array:
        if not factors:
            finite = np.where(np.isfinite(values), abs(values), 0)
            sizes = np.maximum(np.median(finite, axis=0), finite.max(axis=0) / 10)
            factors.append(signs / np.where(sizes > 0, sizes, sizes.max() or 1))
        with np.errstate(all="ignore"):
            return np.asarray(values @ factors[0])

    return mixed


def _each(works: Iterable[Callable[[], Approximation]]) -> list[tuple[Approximation, bool]]:
    """Each fit, and whether it failed."""
    found = []
    for work in works:
        try:
            found.append((work(), False))
        except ConvergenceError as error:
            found.append((error.best, True))
    return found


def _together(found: list[tuple[Approximation, bool]], evaluations: int = 0) -> Approximation:
    def counted(each: Approximation) -> Approximation:
        if evaluations in (0, each.report.evaluations):
            return each
        return evolve(each, report=evolve(each.report, evaluations=evaluations))

    result = stack(counted(each) for each, _ in found)
    if any(failed for _, failed in found):
        raise ConvergenceError(result.report.message, result)
    return result
