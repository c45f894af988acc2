"""`solve`, and which method takes which problem."""

import sys
import warnings
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np
from attrs import evolve

from framekit import Approximation, Attempt, ConvergenceError, FramekitWarning, InputError, create
from framekit.plugin import (
    Dictionary,
    DomainLike,
    Solver,
    Strategy,
    as_function,
    check_count,
    check_number,
    component_class,
)
from framekit_equations import _line
from framekit_equations._conditions import Robin
from framekit_equations._constant import OnBoundary, isotropic
from framekit_equations._global import attempt, in_one_expansion
from framekit_equations._operator import Operator, Orders, expanded
from framekit_equations._plane import MOST_UNKNOWNS, settle
from framekit_equations._rim import rim_of
from framekit_equations._source import smooth_source
from framekit_equations._task import Task
from framekit_equations._varying import Everywhere

_POLYNOMIAL = 36  # functions of one expansion: with corners, only such a solution is likely smooth
_FIRST_TRY = 256  # these take 0.1 s
_SECOND_TRY = 900  # where coefficients vary, and enrichment costs more
_POLES_PER_TIP = 16  # functions, with fewer of which a tip gains nothing
_SAMPLES = 2000  # points at which a constant coefficient must have one value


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
    if on_failure not in ("raise", "warn"):
        raise InputError(f"on_failure must be 'raise' or 'warn', not {on_failure!r}")
    if progress and progress is not True and not callable(progress):
        raise InputError("progress must be True or a function that takes each attempt")
    atol = check_number("atol", atol, least=0)
    tol = check_number("tol", tol, least=0) if atol else check_number("tol", tol, above=0)
    limit = None if max_size is None else check_count("max_size", max_size)
    options = limit, check_count("seed", seed, least=0), _print if progress is True else progress
    task = Task(operator, as_function(rhs), region, given, tol, atol, *options)

    components = dictionary, solver, strategy
    if size is None and all(each in (None, "auto") for each in components):
        u = _adaptively(task)
    else:
        u = in_one_expansion(task, size, *components)
    if not u.report.converged and size is None:
        if on_failure == "raise":
            raise ConvergenceError(u.report.message, u)
        warnings.warn(u.report.message, FramekitWarning, stacklevel=2)
    return u


def _adaptively(task: Task) -> Approximation:
    if task.domain.dimension == 1 and _line.suits(task) and _has("pieces"):
        return _line.on_line(task)
    if task.domain.dimension == 2 == task.operator.order and _has(
        "multipoles", "weighted", "fourier"
    ):
        return _in_plane(task._replace(operator=expanded(task.operator, task.domain)))
    return in_one_expansion(task)


def _in_plane(task: Task) -> Approximation:
    points = task.domain.random_points(_SAMPLES, np.random.default_rng(task.seed))
    values: dict[Orders, Any] = {}
    for term in task.operator.terms:
        values[term.orders] = values.get(term.orders, 0) + term.coefficient(points)
    principal = np.broadcast_arrays(*(values.get(k, 0) for k in ((2, 0), (1, 1), (0, 2))))
    if not all(isotropic(*each) for each in np.transpose(principal)[:: _SAMPLES // 100]):
        return in_one_expansion(task)
    constants = {k: c[0].item() for k, c in values.items() if c.any()}
    is_constant = all(sum(k) != 1 and (values[k] == c).all() for k, c in constants.items())

    limit = task.max_size or MOST_UNKNOWNS
    rim = rim_of(task, limit // _POLES_PER_TIP)
    if rim is None or isinstance(rim, int):
        u = in_one_expansion(task)
        if rim and not u.report.converged:
            cause = f"its {rim:,} corners or so are too many to enrich; simplify the outline"
            message = task.failure(u.report.error, u.size, cause)
            return evolve(u, report=evolve(u.report, message=message))
        return u
    if not (is_constant or rim.tips or rim.holes):
        return in_one_expansion(task)
    # A smooth solution needs no enrichment. This also refuses a problem with many solutions.
    most = _SECOND_TRY if not is_constant else _POLYNOMIAL if rim.tips else _FIRST_TRY
    shift = constants.get((0, 0), 0) / constants[2, 0]
    is_unique = is_constant and not rim.b.any() and shift == -abs(shift)  # the maximum principle
    u = attempt(task._replace(max_size=min(limit, most), progress=None), is_unique=is_unique)
    if not is_constant:
        return u if u.report.converged else settle(task, Everywhere(task, rim))
    source = smooth_source(task)
    if u.report.converged and source:
        return u
    return settle(task, OnBoundary(task, rim, constants, source))


def _has(*names: str) -> bool:
    try:
        return all(component_class("dictionary", name) for name in names)
    except InputError:  # its plugin is disabled
        return False


def _print(attempt: Attempt) -> None:
    print(f"size {attempt.size}: residual {attempt.residual:.2g}", file=sys.stderr)
