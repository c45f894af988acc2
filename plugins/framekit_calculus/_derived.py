"""The two ways to make one approximation from others: exactly, or by fitting again."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from attrs import evolve

from framekit import Approximation, ConvergenceError, InputError, Report, fit
from framekit.plugin import Array, Dictionary, Singular, norm, supports


def tolerance_of(*operands: Approximation) -> float:
    return max(each.report.tol if each.report.tol > 0 else 1e-10 for each in operands)


def exactly(
    operands: Sequence[Approximation],
    dictionary: Dictionary,
    coefficients: Array,
    error: float = math.nan,
) -> Approximation:
    report = Report(
        converged=all(each.report.converged for each in operands),
        error=error,
        coefficient_norm=norm(coefficients),
        tol=tolerance_of(*operands),
        noise=0.0 if any(each.report.noise >= 0 for each in operands) else math.nan,  # of data
        dictionary=str(dictionary),
    )
    return Approximation(dictionary, coefficients, operands[0].domain, report)


def refit(
    function: Callable[..., Any], operands: Sequence[Approximation], tol: float, atol: float = 0
) -> Approximation:
    """A fit in the first of the operands' dictionaries that can hold it, or else the default."""
    dictionaries: list[Any] = []
    # One that is built for a singularity is the likeliest to be needed.
    for each in sorted(operands, key=lambda each: not supports(each.dictionary, Singular)):
        if each.dictionary not in dictionaries:
            dictionaries.append(each.dictionary)
    failures = []
    limit = 16 * max(each.size for each in operands) + 1024
    for dictionary, max_size in (*((each, limit) for each in dictionaries), ("auto", None)):
        try:
            result = fit(function, operands[0].domain, tol, atol, None, max_size, dictionary)
        except ConvergenceError as failure:
            failures.append(failure)
            continue
        converged = all(each.report.converged for each in operands)
        return evolve(result, report=evolve(result.report, converged=converged))
    raise min(failures, key=lambda failure: failure.best.report.error)


def require_one_dimension(approximation: Approximation, method: str) -> None:
    if approximation.domain.dimension > 1:
        raise InputError(f"{method} needs a 1-D approximation; fit the function along a line")
