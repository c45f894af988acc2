"""Adaptivity for about the price of one solve."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from attrs import frozen

from framekit import Attempt, MemoryLimitError
from framekit.plugin import (
    Dual,
    Problem,
    Sampled,
    Search,
    Strategy,
    Sweeping,
    Trial,
    choose,
    supports,
)
from framekit_adaptive._bracket import Outcome, slack, smallest_passing
from framekit_adaptive._causes import UNRESOLVED
from framekit_adaptive._spectrum import spectrum
from framekit_adaptive._watch import Watch

_FIRST_SIZE = (32, 100, 216)  # in each dimension: a solve that still costs next to nothing
_PESSIMISM = 1.5  # of a sweep's residuals, which include the damping
_BLIND = 1000  # tolerances of error, at which the samples do not see the function
_KNEE = 1.8  # times the last residual: where a plateau starts
_AIM = 0.9  # of the tolerance, so that the first guess passes
_HOPELESS = 0.01  # a share of f beyond the spectrum, with which no solve is tried
_CREDIBLE = 0.9  # of a size that failed: a smaller prediction is wrong
_ALIASED = 0.1  # an error that shows the spectrum to be an alias


class Round(NamedTuple):
    """What one set of samples gave: an accepted trial, or else the error and a way to a trial."""

    sampled: Sampled
    accepted: Trial | None
    level: float
    judge: Callable[[], Trial]


@frozen
class SweepStrategy(Strategy):
    """Read the size off one factorisation, or predict it where the solver has none to read."""

    name = "sweep"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 1.0

    def run(self, search: Search) -> Trial:
        sizes, watch = search.sizes, Watch(search)
        last, first = len(sizes) - 1, _FIRST_SIZE[search.problem.domain.dimension - 1]
        top = min(bisect_left(sizes, first), last)
        result = _round(search, -1, top)
        earlier: tuple[int, float] | None = None
        while not result.accepted:
            if top == last:
                result.judge()
            else:
                watch.failed(sizes[top], result.level, result.sampled.magnitude, result.judge)
            if search.best and search.best.accepted:
                return _narrowed(search, search.best)
            if top == last:
                raise watch.exhausted()
            wanted = _growth(result, earlier) * sizes[top]
            earlier = sizes[top], result.level
            failed, top = top, min(max(bisect_right(sizes, wanted) - 1, top + 1), last)
            try:
                result = _round(search, failed, top)
            except MemoryLimitError:
                result.judge()  # so that there is a best result to give
                raise
        return result.accepted


def _round(search: Search, failed: int, top: int) -> Round:
    """Look for the answer among the indices after `failed`, up to `top`."""
    sampled = search.sample(search.sizes[top])
    if search.solver is None and search.problem.domain.dimension > 1:
        # With no spectrum to go by, a solver that cannot sweep needs about three solves.
        sampled.solver = choose("solver", sampled.system, lambda c: 1 + 2 * hasattr(c, "sweep"))
    if supports(sampled.solver, Sweeping):
        return _read_off(search, sampled, sampled.solver, top)
    return _predict(search, sampled, failed, top)


def _read_off(search: Search, sampled: Sampled, solver: Sweeping, top: int) -> Round:
    """One factorisation gives the residuals of all sizes; only promising ones are judged."""
    sizes, system, tolerance = search.sizes, sampled.system, sampled.tolerance
    residuals, solution = solver.sweep(system, sampled.rhs, sampled.threshold)
    level = float(residuals[-1])

    def attempt(size: int) -> Outcome | None:
        nonlocal level
        found = solution(size)
        residual = sampled.residual(found)
        if not residual <= tolerance:
            level = max(level, residual) if size == system.size else level
            return Outcome(residual / (tolerance or 1.0))
        trial = search.judge(sampled, found, residual)
        level = max(level, trial.verdict.error) if size == system.size else level
        is_telling = search.problem.norm == "l2" or size == system.size
        if is_telling and not trial.accepted and trial.verdict.error > _BLIND * tolerance:
            level = trial.verdict.error  # these samples do not see the function
            return None
        return _outcome(trial, tolerance)

    @cache
    def judge() -> Trial:
        # On a plateau, the size where it starts is as accurate and fits less of the noise.
        start = np.count_nonzero(residuals > _KNEE * residuals[-1]) + 1
        knee = sizes[min(bisect_left(sizes, start), top)]
        trials = [search.judge(sampled, solution(size)) for size in {knee, system.size}]
        return max(trials, key=lambda trial: trial.size)

    accepted = None
    if level <= _PESSIMISM * tolerance:
        guess = int(np.count_nonzero(residuals > max(_AIM * tolerance, level))) + 1
        # Trials are cheap here, so where the residuals fall steeply the steps can be short.
        halving = int(np.count_nonzero(residuals[guess:] > residuals[guess - 1] / 2)) + 1
        patience = max(1.5, slack(guess) / halving)
        accepted = smallest_passing(sizes, attempt, guess, top, patience=patience)
    else:
        search.record(Attempt(system.size, level))
    return Round(sampled, accepted, level, judge)


def _predict(search: Search, sampled: Sampled, failed: int, top: int) -> Round:
    """Each size costs a solve, so the samples' spectrum picks the first and skips hopeless ones."""
    sizes, tolerance = search.sizes, sampled.tolerance
    judge = cache(lambda: search.solve(sampled))
    found = spectrum(sampled, search.problem.domain)
    if found and found.unresolved > max(_HOPELESS, tolerance):
        search.record(Attempt(sizes[top], found.unresolved))
        return Round(sampled, None, found.unresolved, judge)

    guess = sizes[top]
    if found and found.size and (failed < 0 or found.size > _CREDIBLE * sizes[failed]):
        guess = min(found.size + min(slack(found.size), 12 + found.size // 200), guess)
    level = 1.0

    def attempt(size: int) -> Outcome | None:
        nonlocal level
        trial = judge() if size == sizes[top] else search.attempt(size)
        if size >= guess:
            level = max(trial.verdict.error, trial.candidate.residual)
            is_telling = search.problem.norm == "l2" or size == sizes[top]
            if is_telling and level > _ALIASED and not trial.accepted:
                return None
        return _outcome(trial, tolerance)

    # A size that only the spectrum turned down may yet pass.
    low = bisect_left(sizes, 0.8 * sizes[failed]) - 1 if found and failed >= 0 else failed
    return Round(sampled, smallest_passing(sizes, attempt, guess, top, low), level, judge)


def _narrowed(search: Search, accepted: Trial) -> Trial:
    """For a size that passed although its round had written it off."""
    tolerance = search.problem.tolerance(accepted.candidate.magnitude)

    def attempt(size: int) -> Outcome:
        return _outcome(accepted if size == accepted.size else search.attempt(size), tolerance)

    top = bisect_left(search.sizes, accepted.size)
    return smallest_passing(search.sizes, attempt, accepted.size, top) or accepted


def _outcome(trial: Trial, tolerance: float) -> Outcome:
    excess = max(trial.verdict.error, trial.candidate.residual) / (tolerance or 1.0)
    return Outcome(excess, trial if trial.accepted else None)


def _growth(result: Round, earlier: tuple[int, float] | None) -> float:
    """The factor by which the next round's size exceeds this one's."""
    system, error = result.sampled.system, result.level
    size, dimension = system.size, system.points.shape[1]
    if dimension == 1 and supports(system, Dual):
        # Such rounds are cheap, and a grid three times as fine reuses these samples.
        return 9 if earlier is None and error > UNRESOLVED else 3
    if earlier is None or not 0 < error < earlier[1] < math.inf:
        return 2
    # Expect the error to keep falling geometrically in the size along one axis.
    steps = math.log(error / (result.sampled.tolerance or error)) / math.log(earlier[1] / error)
    needed = (1 + max(steps, 0) * (1 - (earlier[0] / size) ** (1 / dimension))) ** dimension
    return float(min(max(1.1 * needed, 1.25), 2))
