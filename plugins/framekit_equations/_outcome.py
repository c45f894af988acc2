"""A search for a solution is a call of `fit`. Its result, or its failure, is then put right."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

from attrs import evolve

from framekit import Approximation, Attempt, ConvergenceError, FramekitWarning, fit
from framekit.plugin import Array, Dictionary, Domain, operations


def as_list(conditions: Any) -> list[Any]:
    is_several = isinstance(conditions, Iterable) and not isinstance(conditions, str)
    return list(conditions) if is_several else [conditions]


def stacked(like: Approximation, expansions: Sequence[tuple[Dictionary, Array]]) -> Approximation:
    """A fit with a value for each expansion, and with the report of `like`."""
    fits = [evolve(like, dictionary=own, coefficients=values) for own, values in expansions]
    found: Approximation = operations["stack"](fits) if len(fits) > 1 else fits[0]
    return found


def solved(
    rhs: Any,
    domain: Domain,
    tol: float,
    atol: float,
    on_failure: Literal["raise", "warn"],
    progress: Callable[[Attempt], object] | bool | None,
    options: Mapping[str, Any],
    whole: Callable[[Approximation], Approximation] = lambda u: u,
) -> Approximation:
    """`whole` makes the solution from the fit that was judged."""
    try:
        u = fit(
            rhs,
            domain,
            tol,
            atol,
            on_failure="raise" if on_failure == "warn" else on_failure,  # to name the caller
            progress=(lambda each: progress(_known(each))) if callable(progress) else progress,
            **options,
        )
    except ConvergenceError as failure:
        u = failure.best
        if options.get("size") is None:  # at a given size, only its report says that it failed
            if on_failure == "raise":
                raise ConvergenceError(str(failure), whole(_as_solution(u))) from None
            warnings.warn(str(failure), FramekitWarning, stacklevel=3)
    return whole(_as_solution(u))


def _as_solution(u: Approximation) -> Approximation:
    """Without the samples, which are of the right-hand side, and with NaN for unknown errors."""
    error = u.report.error if math.isfinite(u.report.error) else math.nan
    report = evolve(u.report, error=error, history=tuple(map(_known, u.report.history)))
    return evolve(u, report=report, samples=None)


def _known(attempt: Attempt) -> Attempt:
    """A size that was refused on its residual has no known error either."""
    is_known = attempt.accepted or attempt.error not in (attempt.residual, math.inf)
    return attempt if is_known else attempt._replace(error=math.nan)
