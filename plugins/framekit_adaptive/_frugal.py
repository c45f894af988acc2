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
    Strategy,
    System,
    Trial,
    Verdict,
    choose,
    norm,
    reserve,
)

_AMPLE = 3000, 20_000, 50_000  # in 1-D to 3-D: with such a budget, the usual search goes first
_FIRST, _GROWTH, _LARGEST = 8, 1.35, 1000  # sizes; placing the samples costs their cube
_SALVAGED = 300  # the largest size for what a usual search has left unfinished
_OVERSAMPLING = 1.3  # enough where the points are chosen for the frame
_CHECKS = 12, 256  # fresh points, at least and at most; half the size in between
_MARGIN = 3  # by which so small a check may underrate the error
_POOL = 4  # candidates for each sample
_RIDGE = 1e-13  # of the frame's singular values: directions below this need no sample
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
        problem, dictionary = self._problem, self._problem.dictionary
        pool, shares = _pool(problem, size)
        at_pool = dictionary.matrix(pool, size)
        _, spectrum, turn = np.linalg.svd(np.sqrt(shares)[:, None] * at_pool, full_matrices=False)
        to_basis = turn.conj().T / np.hypot(spectrum, _RIDGE * spectrum[0])

        def unit_rows(matrix: Array) -> tuple[Array, Array]:
            """In an orthonormal basis, and over their lengths, which are given too."""
            rows = matrix @ to_basis
            lengths = np.linalg.norm(rows, axis=1) + 1e-300
            return rows / lengths[:, None], lengths

        rows, lengths = unit_rows(at_pool)
        held = unit_rows(dictionary.matrix(self._known()[0], size))[0]
        most = int(min(self._left() - self._kept, _POOL * size))
        self._take(pool[_most_telling(rows, held, math.ceil(_OVERSAMPLING * size), most)])

        points, values = self._known()
        weights = 1 / unit_rows(dictionary.matrix(points, size))[1]
        system = System(dictionary, size, points, weights / norm(weights))
        solver = self._search.solver or choose("solver", system)
        scale = system.magnitude(values) or 1.0
        tolerance = 0 if problem.norm == "relative" else problem.tolerance(scale)
        solve = solver.factorize(system, system.threshold(tolerance), problem.rng)
        coefficients = scale * solve(system.rhs(values) / scale)
        fitted = at_pool @ coefficients
        magnitude = norm(np.sqrt(shares) * fitted) if problem.norm == "l2" else abs(fitted).max()
        residual = self._error(coefficients, points, values, system.weights, magnitude)
        candidate = Candidate(coefficients, residual, float(magnitude), points)
        tolerance = self._tolerance(magnitude)
        if not (must_judge or _MARGIN * residual <= tolerance):
            self._search.record(Attempt(size, residual))
            return None

        # The error is largest where the basis is, so the checks go there more often.
        count = int(min(max(size // 2, _CHECKS[0]), _CHECKS[1], self._left()))
        count = count if must_judge else int(min(count, self._left() - self._kept))
        is_new = np.isin(
            pool[:, 0] + np.pi * pool[:, -1], points[:, 0] + np.pi * points[:, -1], invert=True
        )
        odds = shares * lengths**2 * is_new
        chosen = _stratified(odds / odds.sum(), count, problem.rng)
        if len(chosen) < min(self._kept, count) or not count:
            return (
                None
                if not must_judge
                else self._search.submit(candidate, solver, Verdict(False, math.inf))
            )
        weights = 1 / lengths[chosen] / norm(1 / lengths[chosen])
        error = self._error(
            coefficients, pool[chosen], self._take(pool[chosen]), weights, magnitude
        )
        error = max(error, residual)
        note = f"checked at only {len(chosen)} fresh points" + ", and zero at all" * (not magnitude)
        verdict = Verdict(_MARGIN * error <= tolerance, error, note)
        return self._search.submit(candidate, solver, verdict)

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
        stride = 1 + len(points) // (_POOL * _LARGEST)
        return points[::stride], values[::stride]


def _pool(problem: Problem, size: int) -> tuple[Array, Array]:
    """Candidates for samples, with their shares of the domain: a rule that crowds at its edges."""
    degree = max(problem.dictionary.resolution(size))
    wanted = _POOL * (size + _CHECKS[1])
    points, weights = problem.domain.quadrature(2 * degree)
    while len(points) < wanted:
        degree = math.ceil(1.5 * degree)
        points, weights = problem.domain.quadrature(2 * degree)
    kept = np.sort(problem.rng.permutation(len(points))[: 3 * wanted // 2])
    reserve(6 * len(kept) * size, "placing the samples")
    return points[kept], weights[kept] / weights[kept].sum()


def _most_telling(rows: Array, held: Array, wanted: int, most: int) -> list[int]:
    """Add, one by one, the row that the others predict worst, until none is predicted badly."""
    inverse = np.linalg.inv(held.conj().T @ held + 1e-4 * np.eye(rows.shape[1]))
    doubts, chosen = ((rows @ inverse) * rows.conj()).sum(axis=1).real, list[int]()
    while len(chosen) < most and (len(held) + len(chosen) < wanted or doubts.max() > _POOL):
        chosen.append(int(doubts.argmax()))
        step = inverse @ rows[chosen[-1]].conj() / math.sqrt(1 + max(doubts[chosen[-1]], 0))
        inverse -= np.outer(step, step.conj())
        doubts -= abs(rows @ step) ** 2
        doubts[chosen[-1]] = -np.inf
    return chosen


def _stratified(odds: Array, count: int, rng: np.random.Generator) -> Array:
    marks = (np.arange(count) + rng.random(count)) / max(count, 1)
    return np.unique(np.minimum(odds.cumsum().searchsorted(marks), len(odds) - 1))
