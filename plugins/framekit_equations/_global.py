"""One expansion in one dictionary: any strategy of `fit`, with a sampler that has the operator."""

import math
from itertools import pairwise

import numpy as np

from framekit import Box, ConvergenceError, MemoryLimitError
from framekit.plugin import EPS, Dictionary, Search, Strategy, Trial, Verdict, is_nested, norm
from framekit_equations._settled import PROBES, UNKNOWN
from framekit_equations._task import Task
from framekit_equations._uniqueness import HYPERBOLIC, check_unique, is_enclosed_wave
from framekit_tensor import Tensor

_SLOW = (
    "one expansion converges slowly or never if the conditions conflict, if the solution varies "
    "too fast, or if a corner, a change of condition or a rough coefficient makes it singular"
)
_COSTLY = "; a max_size above {:,} lets it go on, which may take minutes"
ROUNDING = 1e-11  # an error that the rounding of a dense solve explains
ROUNDED = "rounding errors allow no more; raise tol"

_FIRST_LIMIT = 1200  # functions in 2-D and 3-D, up to which a search takes a second or two
_LATELY = 0.7  # of the last degree: from there on, the residuals show the present rate
_HOPE = 1.5  # the rate may still grow by this factor
_STEEP = 10  # a residual that falls like a lower power of the degree shows a singular solution
_SMALLER = 1.6  # the ratio of the sizes whose solutions are compared
_SLOWEST = 0.8  # of their differences; beyond this they do not converge
_AMISS = 100  # a residual this many times the change shows a wrong limit


def in_one_expansion(
    search: Search, task: Task, strategy: Strategy, cause: str = _SLOW, size: int | None = None
) -> Trial:
    is_wave = is_enclosed_wave(task)
    if is_wave:
        cause = HYPERBOLIC
        check_unique(search, f"the problem has no unique solution: {HYPERBOLIC}")
    else:
        check_unique(search)
    is_solid = task.domain.dimension == 3
    leaner = _dictionary_for(search)
    own = search.within(dictionary=leaner) if leaner else search
    if size:
        trial = strategy.run_to(search, size)
    elif task.max_size or task.domain.dimension == 1:
        trial = best_up_to(search.max_size, own, strategy)
    else:
        trial = best_up_to(_FIRST_LIMIT, own, strategy)
        if not trial.accepted and _is_within_reach(own):
            # Slow progress is not worth the minutes that it takes in 3-D, and a wave's is chance.
            if not (is_solid or is_wave) or _progress(own)[1] < -_STEEP:
                trial = best_up_to(search.max_size, own, strategy)
            elif not is_wave:
                cause += _COSTLY.format(_FIRST_LIMIT)
    search.strategy = strategy  # for the report
    if trial.accepted:
        return trial
    # The residual says little of the error, and a larger solution would cost too much.
    error = _error_of(trial, search.within(dictionary=trial.dictionary))
    search.best = trial._replace(verdict=Verdict(False, error))
    raise search.failure(ROUNDED if error < ROUNDING else cause)


def best_up_to(size: int, search: Search, strategy: Strategy) -> Trial:
    """The strategy's own cause of a failure is dropped: it takes the source for the solution."""
    try:
        return strategy.run(search.within(max_size=size))
    except (ConvergenceError, MemoryLimitError):
        if not search.best:
            raise
        return search.best


def _dictionary_for(search: Search) -> Dictionary | None:
    """Away from the corners of its box, a tensor's own corner adds little but most of the cost."""
    domain, dictionary = search.problem.domain, search.problem.dictionary
    is_free = domain.dimension == 3 and "dictionary" not in search.named
    if (
        is_free
        and isinstance(dictionary, Tensor)
        and is_nested(dictionary)
        and domain != Box(*domain.bounds)
    ):
        return Tensor(*dictionary.factors, total_degree=True)
    return None


def _progress(search: Search) -> tuple[float, float]:
    """The logarithm of the residual, and its slope against the degree as a share of the last."""
    sizes, residuals = np.array(sorted(each[:2] for each in search.history)).T
    degrees = (sizes / sizes[-1]) ** (1 / search.problem.domain.dimension)
    logs = np.log(np.minimum.accumulate(residuals) + EPS**2)
    return logs[-1], (logs[-1] - np.interp(_LATELY, degrees, logs)) / (1 - _LATELY)


def _is_within_reach(search: Search) -> bool:
    """Whether the residual gets there, if it goes on falling geometrically with the degree."""
    problem, (level, rate) = search.problem, _progress(search)
    size, residual = max(each[:2] for each in search.history)
    highest = (search.max_size / size) ** (1 / problem.domain.dimension)
    is_unresolved = residual > UNKNOWN  # waves converge only once there are enough
    goal = math.log(max(problem.tol, problem.atol))
    return bool(is_unresolved or level + _HOPE * rate * (highest - 1) < goal)


def _error_of(trial: Trial, search: Search) -> float:
    """The differences from two smaller solutions begin a geometric series."""
    problem, residual = search.problem, trial.candidate.residual
    sizes = [round(trial.size / _SMALLER**k) for k in (2, 1)]
    if sizes[0] < 3**problem.domain.dimension or residual > UNKNOWN:
        return math.inf
    smaller = [search.proposal(s, search.solution(s)).candidate for s in map(search.sample, sizes)]
    solutions = [each.coefficients for each in (*smaller, trial.candidate)]
    points = problem.domain.random_points(PROBES, problem.rng)
    values = [problem.dictionary.evaluate(each, points) for each in solutions]
    first, second = (norm(a - b) / (norm(values[-1]) or 1.0) for a, b in pairwise(values))
    if second > UNKNOWN:
        return math.inf
    if second > _SLOWEST * first:  # noise, unless the residual shows that something is amiss
        return second if residual < _AMISS * second else math.inf
    # A symmetric solution may gain nothing from the last step. Its residual then shows that.
    by_residuals = first * min(1.0, residual / (smaller[0].residual or 1.0))
    return max(second * second / (first - second), by_residuals) if first else 0.0
