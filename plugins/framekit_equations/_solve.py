"""`solve`: a fit whose sampler, strategy and criterion know the equation."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, cast

import numpy as np

from framekit import (
    Approximation,
    Attempt,
    InputError,
    create,
)
from framekit.plugin import (
    Dictionary,
    DomainLike,
    Solver,
    Strategy,
    as_function,
    is_enabled,
)
from framekit_chebyshev import Chebyshev
from framekit_equations._collocation import Collocation
from framekit_equations._conditions import Datum, Robin, claims
from framekit_equations._equations import posed, reader_of
from framekit_equations._guess import guess_of
from framekit_equations._line import Halving
from framekit_equations._operator import Operator
from framekit_equations._outcome import as_list, solved, stacked
from framekit_equations._settled import Settled
from framekit_equations._strategy import ByEquation, Refining
from framekit_equations._task import Task
from framekit_pieces import Pieces

_AUTO = None, "auto"


def solve(
    operator: Operator | str | Sequence[str],
    rhs: Datum | Sequence[Datum],
    domain: DomainLike,
    conditions: Iterable[Robin | str] | Robin | str,
    tol: float = 1e-10,
    *,
    given: Mapping[str, Datum] | None = None,
    guess: Datum | Mapping[str, Datum] | None = None,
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
    """Solve a boundary-value problem.

    Parameters
    ----------
    operator : str, list of str or Operator
        The left-hand side. On an interval it may be a text such as ``"u'' + exp(u)"``, or a list of
        them for a system. Elsewhere it is linear and built from `D`, as in ``D(2, 0) + D(0, 2)``.
    rhs : number, str or callable
        The right-hand side. A system takes one for all equations, or a list.
    domain : str, tuple or Domain
        As for `framekit.fit`. An interval may be infinite.
    conditions : str, Robin or a list of them
        Texts such as ``"u(0) = u(1)"`` on an interval, and `Dirichlet`, `Neumann` and `Robin`
        conditions, each for its part of the boundary.
    given : dict, optional
        The numbers, expressions, functions and fits that the texts name.
    guess : number, str, callable or dict, optional
        Where Newton's method starts, such as an earlier solution. A dict has one for each unknown
        that it names. The default is a polynomial that meets the conditions.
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
        The solution, with a value for each unknown in alphabetical order.
        ``report.error`` estimates its relative error, and is NaN if that is unknown.

    Raises
    ------
    ConvergenceError
        If the tolerance is out of reach, or no solution is found from the guess.
        The message says why.
    InputError
        If the problem has no unique solution.

    Examples
    --------
    >>> from framekit_equations import D, Dirichlet, solve
    >>> u = solve(D(2, 0) + D(0, 2), -1, "box((0, 1), (0, 1))", Dirichlet(0))
    >>> print(round(u(0.5, 0.5), 9))
    0.073671353
    >>> u = solve("u'' + exp(u)", 0, (0, 1), ["u(0) = 0", "u(1) = 0"])
    >>> print(round(u(0.5), 9))
    0.140539214
    """
    region, held = create("domain", domain), as_list(conditions)
    if isinstance(operator, Operator) and operator.dimension != region.dimension:
        example = ", ".join("200"[: region.dimension])
        raise InputError(f"on a {region.dimension}-D domain, build the operator from D({example})")
    may_adapt = all(each in _AUTO for each in (dictionary, solver, strategy))
    is_plain = isinstance(operator, Operator) and given is None and guess is None
    is_plain &= all(isinstance(each, Robin) for each in held) and bool(
        np.isfinite(region.bounds).all()
    )
    task = (
        Task(cast(Operator, operator), as_function(rhs), region, tuple(held), max_size)
        if is_plain
        else None
    )
    options: dict[str, Any] = {"seed": seed, "max_size": max_size}
    if task and not (may_adapt and size is None and _suits_halving(task)):
        named = None if strategy in _AUTO else create("strategy", strategy)
        sampler, method = Collocation(task), ByEquation(task, named, may_adapt)
        options |= {"size": size, "dictionary": dictionary, "sampler": sampler, "solver": solver}
        options |= {"strategy": method, "criterion": Settled(sampler)}
        return solved(task.rhs, region, tol, atol, on_failure, progress, options)

    reader = reader_of(operator, given)
    equations = posed(operator, rhs, region, held, reader)
    if not may_adapt or size is not None:
        raise InputError(
            "size, dictionary, solver and strategy are for one expansion, which needs a bounded "
            "domain, an operator from D, and conditions from Dirichlet, Neumann and Robin"
        )
    halving = Refining(partial(Halving, equations, guess_of(guess, reader), max_size))
    options |= {"strategy": halving, "criterion": Settled()}

    def whole(worst: Approximation) -> Approximation:
        return stacked(worst, [each.expansion[:2] for each in halving.refinement.unknowns])

    return solved(0, region, tol, atol, on_failure, progress, options, whole)


def _suits_halving(task: Task) -> bool:
    """One interval, with as many conditions as the order."""
    if task.domain.dimension > 1 or len(task.domain.intervals) > 1 or not task.operator.order:
        return False
    held = claims(task.conditions, np.transpose(task.domain.bounds), task.operator.order)
    count = sum(np.count_nonzero(own) for _, own in held)
    return count == task.operator.order and is_enabled(Chebyshev, Pieces)
