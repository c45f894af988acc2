"""`solve`: a fit whose sampler, strategy and criterion know the equation."""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np
from attrs import evolve

from framekit import (
    Approximation,
    Attempt,
    ConvergenceError,
    FramekitWarning,
    InputError,
    create,
    fit,
)
from framekit.plugin import Dictionary, DomainLike, Solver, Strategy, as_function
from framekit_equations._collocation import Collocation
from framekit_equations._conditions import Robin
from framekit_equations._operator import Operator
from framekit_equations._settled import Settled
from framekit_equations._strategy import ByEquation
from framekit_equations._task import Task

_AUTO = None, "auto"


def solve(
    operator: Operator,
    rhs: complex | str | Callable[..., Any],
    domain: DomainLike,
    conditions: Iterable[Robin] | Robin,
    tol: float = 1e-10,
    *,
    atol: float = 0,
    size: int | None = None,
    max_size: int | None = None,
    dictionary: str | Dictionary = "auto",
    solver: str | Solver = "auto",
    strategy: str | Strategy = "auto",
    seed: int = 0,
    on_failure: Literal["raise", "warn"] = "raise",
    progress: Callable[[Attempt], object] | bool | None = None,
) -> Approximation:
    """Solve a linear boundary-value problem.

    Parameters
    ----------
    operator : Operator
        The left-hand side, built from `D`, such as ``D(2, 0) + D(0, 2)``.
    rhs : number, str or callable
        The right-hand side.
    domain : str, tuple or Domain
        As for `framekit.fit`.
    conditions : Robin or list of Robin
        `Dirichlet`, `Neumann` and `Robin` conditions, each for its part of the boundary.
    tol, atol : float
        The error allowed in L²: relative to the solution, and absolute.
    size, dictionary, solver, strategy : optional
        As for `framekit.fit`. With any of them the solution is one expansion. Without, it gets
        pieces in 1-D, and functions for corners and holes in 2-D.
    max_size : int, optional
        The most unknowns to solve for.
    seed, on_failure, progress : optional
        As for `framekit.fit`.

    Returns
    -------
    Approximation
        The solution. ``report.error`` estimates its relative error, and is NaN if that is unknown.

    Raises
    ------
    ConvergenceError
        If the tolerance is out of reach. The message says why.
    InputError
        If the problem has no unique solution.

    Examples
    --------
    >>> from framekit_equations import D, Dirichlet, solve
    >>> u = solve(D(2, 0) + D(0, 2), -1, "box((0, 1), (0, 1))", Dirichlet(0))
    >>> print(round(u(0.5, 0.5), 9))
    0.073671353
    """
    region = create("domain", domain)
    given = tuple(conditions) if isinstance(conditions, Iterable) else (conditions,)
    if not isinstance(operator, Operator) or operator.dimension != region.dimension:
        example = ", ".join("200"[: region.dimension])
        raise InputError(f"on a {region.dimension}-D domain, build the operator from D({example})")
    if not np.isfinite(region.bounds).all():
        raise InputError("an equation needs a bounded domain; cut it off far enough out")
    if not all(isinstance(each, Robin) for each in given):
        raise InputError("each condition must be a Dirichlet, a Neumann or a Robin")
    task = Task(operator, as_function(rhs), region, given, max_size)
    sampler = Collocation(task)
    named = None if strategy in _AUTO else create("strategy", strategy)
    may_adapt = all(each in _AUTO for each in (dictionary, solver, strategy))
    try:
        u = fit(
            task.rhs,
            region,
            tol,
            atol,
            size,
            max_size,
            dictionary,
            sampler,
            solver,
            ByEquation(task, named, may_adapt),
            Settled(sampler),
            seed,
            "raise" if on_failure == "warn" else on_failure,  # a warning is to name the caller
            progress=(lambda each: progress(_known(each))) if callable(progress) else progress,
        )
    except ConvergenceError as failure:
        u = failure.best  # at a given size, only its report says that it failed
        if size is None and on_failure == "raise":
            raise ConvergenceError(str(failure), _as_solution(u)) from None
        if size is None:
            warnings.warn(str(failure), FramekitWarning, stacklevel=2)
    return _as_solution(u)


def _as_solution(u: Approximation) -> Approximation:
    """Without the samples, which are of the right-hand side, and with NaN for unknown errors."""
    error = u.report.error if math.isfinite(u.report.error) else math.nan
    report = evolve(u.report, error=error, history=tuple(map(_known, u.report.history)))
    return evolve(u, report=report, samples=None)


def _known(attempt: Attempt) -> Attempt:
    """A size that was refused on its residual has no known error either."""
    is_known = attempt.accepted or attempt.error not in (attempt.residual, math.inf)
    return attempt if is_known else attempt._replace(error=math.nan)
