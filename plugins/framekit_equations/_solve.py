"""`solve`: a fit whose sampler, strategy and criterion know the equation."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from attrs import evolve

from framekit import Approximation, Attempt, InputError, create
from framekit.plugin import (
    Dictionary,
    Domain,
    DomainLike,
    Solver,
    Strategy,
    as_function,
    is_enabled,
    require_few_axes,
)
from framekit_chebyshev import Chebyshev
from framekit_equations._cells.equation import in_the_plane
from framekit_equations._cells.search import Cells
from framekit_equations._collocation import Collocation
from framekit_equations._conditions import Datum, Robin, claims
from framekit_equations._equations import posed, reader_of, sides_of, source_of
from framekit_equations._form import applied
from framekit_equations._guess import guess_of
from framekit_equations._line import Halving
from framekit_equations._operator import Operator
from framekit_equations._outcome import as_list, solved, stacked
from framekit_equations._settled import Settled
from framekit_equations._strategy import ByEquation, Refining
from framekit_equations._task import Task
from framekit_equations._terms import as_operator
from framekit_equations._text import Reader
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
    breaks: Any = None,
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
        The left-hand side: a text such as ``"u'' + exp(u)"`` or ``"div(a*grad(u)) - u_x"``, on an
        interval also a list of them, or an operator such as ``D(2, 0) + D(0, 2)``.
    rhs : number, str or callable
        The right-hand side. A system takes one for all equations, or a list.
    domain : str, tuple or Domain
        As for `framekit.fit`. An interval may be infinite.
    conditions : str, Robin or a list of them
        Texts such as ``"u(0) = u(1)"`` or ``"integral(u) = 0"``, and `Dirichlet`, `Neumann` and
        `Robin` conditions, each for its part of the boundary.
    given : dict, optional
        The numbers, expressions, functions and fits that the texts name.
    guess : number, str, callable or dict, optional
        Where Newton's method starts, such as an earlier solution. A dict has one for each unknown
        that it names. The default is a polynomial that meets the conditions.
    breaks : str, callable or a list of them, optional
        In the plane, functions that change sign where a coefficient or the source jumps. Those in
        an expression are found.
    tol, atol : float
        The error allowed in L²: relative to the solution, and absolute.
    size, dictionary, solver, strategy : optional
        As for `framekit.fit`. With any of them the solution is one expansion. Without, it gets
        pieces in 1-D, and cells or functions for corners and holes in 2-D.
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
    require_few_axes(region.dimension, "solve", "fix some of the variables")
    reader = reader_of(operator, given, region.dimension)
    may_adapt = all(each in _AUTO for each in (dictionary, solver, strategy)) and size is None
    task = _task(operator, rhs, region, held, reader, max_size)
    run = partial(
        solved, domain=region, tol=tol, atol=atol, on_failure=on_failure, progress=progress
    )
    options: dict[str, Any] = {"seed": seed, "max_size": max_size, "criterion": Settled()}
    if breaks is not None and (region.dimension != 2 or not may_adapt):
        raise InputError("breaks are for cells in the plane; on an interval, jumps are found")

    cells = None
    is_planar = region.dimension == 2 and (not task or task.operator.order == 2)
    if is_planar and may_adapt and is_enabled(Chebyshev, Pieces):
        equation = in_the_plane(operator, rhs, region, held, reader, breaks or ())
        if task:  # cells may take over from poles, which have looked along it already
            equation = evolve(equation, boundary=task.boundary)
        cells = partial(Cells, equation, guess_of(guess, reader).get(0), max_size)
        if not task or breaks is not None:
            return run(0, options=options | {"strategy": Refining(cells)})
    # A text with a wrong number of conditions is told so.
    is_text = region.dimension == 1 and not isinstance(operator, Operator)
    if task and not (may_adapt and _suits_halving(task, is_text)):
        named = None if strategy in _AUTO else create("strategy", strategy)
        sampler, method = Collocation(task), ByEquation(task, named, may_adapt, cells)
        options |= {"size": size, "dictionary": dictionary, "sampler": sampler, "solver": solver}
        return run(task.rhs, options=options | {"strategy": method, "criterion": Settled(sampler)})
    if not may_adapt:
        raise InputError(
            "size, dictionary, solver and strategy are for one expansion, which needs a bounded "
            "domain, one linear equation, and conditions from Dirichlet, Neumann and Robin"
        )
    equations = posed(operator, rhs, region, held, reader)
    halving = Refining(partial(Halving, equations, guess_of(guess, reader), max_size))

    def whole(worst: Approximation) -> Approximation:
        return stacked(worst, [each.expansion[:2] for each in halving.refinement.unknowns])

    return run(0, options=options | {"strategy": halving}, whole=whole)


def _task(
    operator: Any, rhs: Any, domain: Domain, held: list[Any], reader: Reader, max_size: int | None
) -> Task | None:
    """The problem as one linear operator with conditions on its boundary, if it is that."""
    if not (all(isinstance(each, Robin) for each in held) and np.isfinite(domain.bounds).all()):
        return None
    if isinstance(operator, Operator) and not reader.has_given:
        return Task(operator, as_function(rhs), domain, tuple(held), max_size)
    sides = sides_of(operator, reader)
    if len(sides) != 1 or len(reader.unknowns) != 1:
        return None
    found = as_operator(applied("a - b", sides[0], source_of(rhs, reader)), domain.dimension)
    return found and Task(*found, domain, tuple(held), max_size)


def _suits_halving(task: Task, is_text: bool) -> bool:
    """One interval, with as many conditions as the order."""
    if task.domain.dimension > 1 or len(task.domain.intervals) > 1 or not task.operator.order:
        return False
    held = claims(task.conditions, np.transpose(task.domain.bounds), task.operator.order)
    count = sum(np.count_nonzero(own) for _, own in held)
    return (is_text or count == task.operator.order) and is_enabled(Chebyshev, Pieces)
