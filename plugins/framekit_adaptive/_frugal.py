"""The search for a costly f: every sample is placed with care, and serves every later size."""

import copy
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
    Measuring,
    Problem,
    Proposal,
    Sampled,
    Search,
    Strategy,
    System,
    Trial,
    choose,
    iterate,
    norm,
    require_few_axes,
    supports,
)
from framekit_adaptive._budget import CHECKS, MARGINS, is_tight, left
from framekit_adaptive._pool import Pool
from framekit_toolkit import Causes, Gauge, Nodes, Noise

_FIRST, _GROWTH, _LARGEST = 8, 1.35, 1000  # sizes; placing the samples costs their cube
_SALVAGED = 300  # the largest size for what a usual search has left unfinished
_OVERSAMPLING = 1.3  # enough where the points are chosen for the frame
_MOST_ROWS = 4  # for each function
_FEWEST = 4  # evaluations: two to fit, and two to check


@frozen
class Frugal(Strategy):
    """Keep within `max_evaluations`, with few well-placed samples and a small check."""

    name = "frugal"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 3.0 if subject.is_costly else 0.0

    def run(self, search: Search) -> Trial:
        problem, largest = search.problem, _LARGEST
        is_unbounded = math.isinf(problem.domain.measure)
        if (
            is_unbounded
            or "sampler" in search.named
            or (problem.is_costly and not is_tight(problem))
        ):
            largest = _SALVAGED
            with suppress(BudgetError):
                return _as_usual(search)
            if search.best and search.best.accepted:
                return search.best
            if is_unbounded:
                raise BudgetError("an infinite interval needs more than max_evaluations; raise it")
        return iterate(search, _Rounds(search, min(search.max_size, largest)))

    def run_to(self, search: Search, size: int) -> Trial:
        if size > _LARGEST or "sampler" in search.named:
            with suppress(BudgetError):
                return search.attempt(size)
        rounds = _Rounds(search, size)
        if size > min(rounds.affordable, _LARGEST):
            raise BudgetError(f"size={size} needs more than max_evaluations; raise it")
        return search.propose(rounds.solved(size))


def _as_usual(search: Search) -> Trial:
    """The search that there would be with no budget, but for a last check's worth."""
    problem, kept = search.problem, int(min(CHECKS[1], left(search.problem) / _FEWEST))
    free = copy.copy(problem)
    free.is_costly = False
    problem.samples.budget -= kept
    try:
        trial: Trial = choose("strategy", free).run(search)
        return trial
    finally:
        problem.samples.budget += kept


class _Rounds:
    """Only a fit whose residual passes is worth a check, whose samples then serve the next."""

    def __init__(self, search: Search, largest: int) -> None:
        self._search, self._problem = search, search.problem
        require_few_axes(self._problem.domain.dimension, "the strategy frugal", "use race")
        if left(self._problem) < _FEWEST:
            raise BudgetError("max_evaluations leaves too few values to fit and check; raise it")
        self._kept = int(min(CHECKS[0], left(self._problem) / _FEWEST + 1))  # for the last check
        self._sizes, self._size = self._problem.dictionary.sizes(largest), 0
        self._grow()

    @property
    def affordable(self) -> float:
        return (len(self._known()[0]) + left(self._problem) - self._kept) / _OVERSAMPLING

    def solve(self) -> Attempt:
        self._last = self.solved(self._size)
        residual = self._last.candidate.residual
        is_near = MARGINS[self._problem.norm] * residual <= self._tolerance
        may_spend = left(self._problem) >= self._kept + max(self._size // 2, CHECKS[0])
        return Attempt(self._size, residual, accepted=is_near and may_spend)

    def proposal(self) -> Proposal:
        return self._last

    def refine(self, rejected: Trial | None) -> str:
        before = self._size
        self._grow()
        if self._size > before:
            return ""
        causes, residual = Causes(self._search), self._last.candidate.residual
        if residual <= self._tolerance / max(MARGINS.values()):
            verdict = self._search.propose(self._last).verdict
            if residual >= verdict.error or not supports(self._search.criterion, Measuring):
                return causes.criterion(verdict.reason)
        if self._tolerance < residual <= Noise.rounding(before):
            return causes.noise(residual, 1.0, before, 0.0)
        limit = "max_size" if before >= self._search.max_size else "max_evaluations"
        return f"{limit} allows no more; raise {limit}, or loosen tol"

    def solved(self, size: int) -> Proposal:
        problem, pool = self._problem, Pool(self._problem, size)
        held = pool.unit_rows(self._known()[0])[0]
        most = int(min(left(problem) - self._kept, _MOST_ROWS * size))
        new = pool.points[pool.most_telling(held, math.ceil(_OVERSAMPLING * size), most)]
        problem.samples.take(new, np.zeros(len(new)), fresh=True)

        points, values = self._known()
        weights = 1 / pool.unit_rows(points)[1]
        system = System(problem.dictionary, size, points, weights / norm(weights))
        sampled = Sampled(system, problem, self._search.solver, values)
        coefficients = sampled.magnitude * self._search.solution(sampled)
        nodes = Nodes.of(points, system.weights**2 * problem.domain.measure, values)
        gauge = Gauge(problem, nodes)
        residual = gauge.error(
            nodes, abs(problem.dictionary.evaluate(coefficients, points) - values)
        )
        self._tolerance = gauge.tolerance
        candidate = Candidate(coefficients, residual, gauge.magnitude, points)
        return Proposal(candidate, problem.dictionary, "", sampled.solver)

    def _grow(self) -> None:
        sizes = self._sizes
        wanted = max(_GROWTH * self._size, _FIRST * self._problem.domain.dimension)
        index = max(bisect_right(sizes, wanted) - 1, bisect_right(sizes, self._size))
        self._size = sizes[min(index, max(bisect_right(sizes, self.affordable) - 1, 0))]

    def _known(self) -> tuple[Array, Array]:
        batches = self._problem.samples.batches
        if not batches:
            return np.empty((0, self._problem.domain.dimension)), np.empty(0)
        points, _, values = map(np.concatenate, zip(*batches, strict=True))
        stride = 1 + len(points) // (_MOST_ROWS * _LARGEST)
        return points[::stride], values[::stride]
