"""The search for a costly f: every sample is placed with care, and serves every later size."""

import math
from bisect import bisect_right
from contextlib import suppress

import numpy as np
from attrs import frozen

from framekit import Attempt
from framekit.plugin import (
    Array,
    BudgetError,
    Candidate,
    Problem,
    Search,
    Solver,
    Strategy,
    System,
    Trial,
    Verdict,
    choose,
    norm,
)
from framekit_adaptive._pool import Pool

_AMPLE = 3000, 20_000, 50_000  # in 1-D to 3-D: with such a budget, the usual search goes first
_FIRST, _GROWTH, _LARGEST = 8, 1.35, 1000  # sizes; placing the samples costs their cube
_SALVAGED = 300  # the largest size for what a usual search has left unfinished
_OVERSAMPLING = 1.3  # enough where the points are chosen for the frame
_CHECKS = 12, 256  # fresh points, at least and at most; half the size in between
_MARGINS = {"l2": 3, "max": 10, "relative": 10}  # by which so small a check may underrate the error
_MOST_ROWS = 4  # for each function
_FEWEST = 4  # evaluations: two to fit, and two to check


@frozen
class Frugal(Strategy):
    """Keep within `max_evaluations`, with few well-placed samples and a small check."""

    name = "frugal"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 3.0 * subject.is_costly

    def run(self, search: Search) -> Trial:
        problem, budget = search.problem, search.problem.samples.budget
        largest = _LARGEST
        is_unbounded = not np.isfinite(problem.domain.bounds).all()
        if is_unbounded or _AMPLE[problem.domain.dimension - 1] <= budget < math.inf:
            largest = _SALVAGED
            with suppress(BudgetError):
                return _as_usual(search)
            if search.best and search.best.accepted:
                return search.best
            if is_unbounded:
                raise BudgetError("an infinite interval needs more than max_evaluations; raise it")
        sizes, size = problem.dictionary.sizes(min(search.max_size, largest)), 0
        rounds = _Rounds(search)
        while True:
            wanted = max(_GROWTH * size, _FIRST * problem.domain.dimension)
            index = max(bisect_right(sizes, wanted) - 1, bisect_right(sizes, size))
            last = max(bisect_right(sizes, rounds.affordable()) - 1, 0)
            size = sizes[min(index, last)]
            trial = rounds.attempt(size, must_judge=index >= last)
            if trial and trial.accepted:
                return trial
            if index >= last:
                limit = "max_size" if size >= search.max_size else "max_evaluations"
                raise search.failure(f"{limit} allows no more; raise {limit}, or loosen tol")

    def run_to(self, search: Search, size: int) -> Trial:
        rounds = _Rounds(search)
        if size > _LARGEST:
            return search.attempt(size)
        if size > rounds.affordable():
            raise BudgetError(f"size={size} needs more than max_evaluations; raise it")
        trial = rounds.attempt(size, must_judge=True)
        assert trial
        return trial


def _as_usual(search: Search) -> Trial:
    """The search that there would be with no budget, but for a last check's worth."""
    problem = search.problem
    problem.is_costly = False
    problem.samples.budget -= _CHECKS[1]
    try:
        trial: Trial = choose("strategy", problem).run(search)
        return trial
    finally:
        problem.samples.budget += _CHECKS[1]


class _Rounds:
    def __init__(self, search: Search) -> None:
        self._search, self._problem, self._samples = search, search.problem, search.problem.samples
        if self._left() < _FEWEST:
            raise BudgetError("max_evaluations leaves too few values to fit and check; raise it")
        self._kept = int(min(_CHECKS[0], self._left() // 4 + 1))  # for the last check

    def affordable(self) -> float:
        return (len(self._known()[0]) + self._left() - self._kept) / _OVERSAMPLING

    def attempt(self, size: int, must_judge: bool) -> Trial | None:
        """Only a fit whose residual passes is worth a check."""
        pool = Pool(self._problem, size)
        held = pool.unit_rows(self._known()[0])[0]
        most = int(min(self._left() - self._kept, _MOST_ROWS * size))
        self._take(pool.points[pool.most_telling(held, math.ceil(_OVERSAMPLING * size), most)])
        candidate, solver = self._solve(pool)
        tolerance, margin = self._tolerance(candidate.magnitude), _MARGINS[self._problem.norm]
        count = min(
            max(size // 2, _CHECKS[0]), _CHECKS[1], self._left() - self._kept * (not must_judge)
        )
        if not must_judge and (margin * candidate.residual > tolerance or count < self._kept):
            self._search.record(Attempt(size, candidate.residual))
            return None
        points, weights = pool.checks(int(count), candidate.points)
        error = self._error(
            candidate.coefficients, points, self._take(points), weights, candidate.magnitude
        )
        error = max(error, candidate.residual)
        note = f"checked at only {len(points)} fresh points" + ", and zero at all" * (
            not candidate.magnitude
        )
        return self._search.submit(
            candidate, solver, Verdict(margin * error <= tolerance, error, note)
        )

    def _solve(self, pool: Pool) -> tuple[Candidate, Solver]:
        problem, (points, values) = self._problem, self._known()
        weights = 1 / pool.unit_rows(points)[1]
        system = System(problem.dictionary, pool.size, points, weights / norm(weights))
        solver = self._search.solver or choose("solver", system)
        scale = system.magnitude(values) or 1.0
        tolerance = 0 if problem.norm == "relative" else problem.tolerance(scale)
        solve = solver.factorize(system, system.threshold(tolerance), problem.rng)
        coefficients = scale * solve(system.rhs(values) / scale)
        fitted = problem.dictionary.evaluate(coefficients, pool.points)
        magnitude = (
            norm(np.sqrt(pool.shares) * fitted) if problem.norm == "l2" else abs(fitted).max()
        )
        residual = self._error(coefficients, points, values, system.weights, magnitude)
        return Candidate(coefficients, residual, float(magnitude), points), solver

    def _error(
        self, coefficients: Array, points: Array, values: Array, weights: Array, magnitude: float
    ) -> float:
        problem = self._problem
        errors = abs(problem.dictionary.evaluate(coefficients, points) - values)
        if problem.norm == "relative":
            allowed = np.maximum(problem.tol * abs(values), problem.atol) + 1e-300
            return float((errors / allowed).max() * self._tolerance(magnitude))
        return float(norm(weights * errors) if problem.norm == "l2" else errors.max()) / (
            magnitude or 1.0
        )

    def _tolerance(self, magnitude: float) -> float:
        problem = self._problem
        return (problem.norm == "relative" and problem.tol) or problem.tolerance(magnitude)

    def _left(self) -> float:
        return self._samples.budget - self._samples.evaluations

    def _take(self, points: Array) -> Array:
        return self._samples.take(points, np.zeros(len(points)), fresh=True)

    def _known(self) -> tuple[Array, Array]:
        if not self._samples.batches:
            return np.empty((0, self._problem.domain.dimension)), np.empty(0)
        points, _, values = map(np.concatenate, zip(*self._samples.batches, strict=True))
        stride = 1 + len(points) // (_MOST_ROWS * _LARGEST)
        return points[::stride], values[::stride]
