"""One expansion in one dictionary: a fit whose sampler applies the operator."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import evolve

from framekit import Approximation, ConvergenceError, fit
from framekit.plugin import norm
from framekit_equations._collocation import Collocation
from framekit_equations._operator import expanded
from framekit_equations._settled import Settled, Unjudged
from framekit_equations._task import UNKNOWN, Task

_FIRST_LIMIT = 1200  # functions in 2-D and 3-D, up to which a search takes a second or two
_LAST_LIMIT = 4096  # a larger dense solve would delay a refusal too long
_SMALLER = 1.6  # the ratio of the sizes whose solutions are compared
_SLOWEST = 0.8  # of their differences; beyond this they do not converge
_PROBES = 2000  # which give a root mean square to a few percent
_CAUSE = (
    "one expansion converges slowly or never if the conditions conflict, if the solution varies "
    "too fast, or if a corner, a change of condition or a rough coefficient makes it singular"
)
_ROUNDING = 1e-11  # an error that the rounding of a dense solve explains
_HOPE = 1.5  # the rate may still grow by this factor
_AMISS = 100  # a residual this many times the change shows a wrong limit


def attempt(
    task: Task, size: int | None = None, *components: Any, is_unique: bool = False
) -> Approximation:
    """`components` are the dictionary, the solver and the strategy."""
    sampler = Collocation(expanded(task.operator, task.domain), task.conditions, is_unique)
    options: Any = dict(zip(("dictionary", "solver", "strategy"), components, strict=False))
    options |= {"sampler": sampler, "criterion": Settled(sampler)}
    limits = task.tol, task.atol, size, task.max_size
    try:
        u = fit(task.rhs, task.domain, *limits, **options, seed=task.seed, progress=task.progress)
    except ConvergenceError as failure:
        u = failure.best
    # A size that was refused on its residual has no known error.
    history = [a._replace(error=math.nan) if a.error == a.residual else a for a in u.report.history]
    # The samples were of the right-hand side.
    return evolve(u, report=evolve(u.report, history=tuple(history)), samples=None)


def in_one_expansion(task: Task, size: int | None = None, *components: Any) -> Approximation:
    if size or task.max_size or task.domain.dimension == 1:
        u = attempt(task, size, *components)
    else:
        u = attempt(task._replace(max_size=_FIRST_LIMIT), None, *components)
        if not u.report.converged and _is_within_reach(u, task):
            u = attempt(task._replace(max_size=_LAST_LIMIT), None, *components)
    if u.report.converged:
        return u
    error = _error_of(u, task)
    is_rounding = error < _ROUNDING
    message = task.failure(
        error, u.size, "rounding errors allow no more" if is_rounding else _CAUSE
    )
    return evolve(u, report=evolve(u.report, error=error, message=message))


def _is_within_reach(u: Approximation, task: Task) -> bool:
    """Whether the residual gets there, if it goes on falling geometrically with the degree."""
    sizes, residuals = np.array(sorted(each[:2] for each in u.report.history)).T
    degrees = np.append(sizes, _LAST_LIMIT) ** (1 / task.domain.dimension)
    logs = np.log(np.minimum.accumulate(residuals) + 1e-300)
    half = float(np.interp(degrees[-2] * 0.7, degrees[:-1], logs))
    rate = (logs[-1] - half) / (0.3 * degrees[-2])
    is_unresolved = residuals[-1] > UNKNOWN  # waves converge only once there are enough
    goal = math.log(max(task.tol, task.atol))
    return bool(is_unresolved or logs[-1] + _HOPE * rate * (degrees[-1] - degrees[-2]) < goal)


def _error_of(u: Approximation, task: Task) -> float:
    """The differences from two smaller solutions begin a geometric series."""
    sizes = [round(u.size / _SMALLER**k) for k in (2, 1)]
    if sizes[0] < 3**task.domain.dimension:
        return math.nan
    sampler = Collocation(expanded(task.operator, task.domain), task.conditions, True)
    options: Any = {"dictionary": u.dictionary, "sampler": sampler, "criterion": Unjudged()}
    smaller = [fit(task.rhs, task.domain, task.tol, task.atol, size, **options) for size in sizes]
    points = task.domain.random_points(_PROBES, np.random.default_rng(task.seed)).T
    values = [each(*points) for each in (*smaller, u)]
    first, second = (norm(a - b) / (norm(values[-1]) or 1.0) for a, b in pairwise(values))
    if second > UNKNOWN or u.report.residual > UNKNOWN:
        return math.nan
    if second > _SLOWEST * first:  # noise, unless the residual shows that something is amiss
        return second if u.report.residual < _AMISS * second else math.nan
    return second * second / (first - second) if first else 0.0
