"""An equation is a fit whose sampler applies the operator."""

import warnings
from collections.abc import Iterable
from typing import Any, Literal

from attrs import evolve

from framekit import Approximation, ConvergenceError, FramekitWarning, InputError, create, fit
from framekit_equations._collocation import Collocation
from framekit_equations._conditions import Robin
from framekit_equations._operator import Operator
from framekit_equations._settled import Settled


def solve(
    operator: Operator,
    rhs: Any,
    domain: Any,
    conditions: Iterable[Robin] | Robin,
    tol: float = 1e-10,
    *,
    atol: float = 0,
    size: int | None = None,
    max_size: int | None = None,
    dictionary: Any = "auto",
    solver: Any = "auto",
    strategy: Any = "auto",
    seed: int = 0,
    on_failure: Literal["raise", "warn"] = "raise",
    progress: Any = None,
) -> Approximation:
    """The u with operator(u) = rhs in the domain that meets the boundary conditions.

    `rhs` is a number, an expression or a function. The other arguments are those of `fit`.
    """
    region = create("domain", domain)
    given = tuple(conditions) if isinstance(conditions, Iterable) else (conditions,)
    if not isinstance(operator, Operator) or operator.dimension != region.dimension:
        example = ", ".join("200"[: region.dimension])
        raise InputError(f"on a {region.dimension}-D domain, build the operator from D({example})")
    if not all(isinstance(each, Robin) for each in given):
        raise InputError("each condition must be a Dirichlet, a Neumann or a Robin")
    if on_failure not in ("raise", "warn"):
        raise InputError(f"on_failure must be 'raise' or 'warn', not {on_failure!r}")
    sampler = Collocation(operator, given)
    components = dictionary, sampler, solver, strategy, Settled(sampler)
    try:
        u = fit(rhs, region, tol, atol, size, max_size, *components, seed, progress=progress)
    except ConvergenceError as failure:
        message = (
            f"{failure}. An equation also converges slowly or never if its conditions conflict, "
            "or if a corner or a change of condition makes the solution singular"
        )
        best = evolve(
            failure.best, report=evolve(failure.best.report, message=message), samples=None
        )
        if on_failure == "raise":
            raise ConvergenceError(message, best) from None
        warnings.warn(message, FramekitWarning, stacklevel=2)
        return best
    return evolve(u, samples=None)  # those were of the right-hand side
