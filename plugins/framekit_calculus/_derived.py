"""The two ways to make one approximation from others: exactly, or by fitting again."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from attrs import evolve

from framekit import Approximation, ConvergenceError, InputError, Report, fit
from framekit.plugin import (
    Array,
    Dictionary,
    Piecewise,
    Separable,
    Singular,
    norm,
    operations,
    singular_points,
    supports,
)
from framekit_calculus._composite import Resolved


def tolerance_of(*operands: Approximation) -> float:
    return max(each.report.tol if each.report.tol > 0 else 1e-10 for each in operands)


def norm_of(*operands: Approximation) -> Any:
    """The weakest of the operands' norms, which is all that can be kept of them."""
    return min((each.report.norm for each in operands), key=["l2", "max", "relative"].index)


def _labels(operands: Sequence[Approximation]) -> dict[str, Any]:
    """The coordinates stay what they were, but the value is no longer the data's."""
    report = max((each.report for each in operands), key=lambda each: (each.dates, each.names))
    return {"names": report.names and (*report.names[:-1], ""), "dates": report.dates}


def exactly(
    operands: Sequence[Approximation],
    dictionary: Dictionary,
    coefficients: Array,
    error: float = math.nan,
    kept_norm: str = "l2",
) -> Approximation:
    report = Report(
        converged=all(each.report.converged for each in operands),
        error=error,
        coefficient_norm=norm(coefficients),
        tol=tolerance_of(*operands),
        norm=kept_norm,
        noise=0.0 if any(each.report.noise >= 0 for each in operands) else math.nan,  # of data
        dictionary=str(dictionary),
        **_labels(operands),
    )
    return Approximation(dictionary, coefficients, operands[0].domain, report)


def refit(
    function: Callable[..., Any],
    operands: Sequence[Approximation],
    tol: float,
    atol: float = 0,
    kinks: Sequence[Any] = (),
) -> Approximation:
    """A fit in the first of the operands' dictionaries that can hold it, or else the default.

    `kinks` are points, or the zeros of functions, at which it is likely not to be smooth.
    """
    dictionaries: list[Any] = []
    # One that is built for a singularity is the likeliest to be needed.
    for each in sorted(operands, key=lambda each: not supports(each.dictionary, Singular)):
        if each.dictionary not in dictionaries:
            dictionaries.append(each.dictionary)
    limit = 16 * max(each.size for each in operands) + 1024
    attempts = [(each, limit) for each in dictionaries]
    if operands[0].domain.dimension > 1:  # a large smoothed fit is slow to solve in again
        attempts = [each for each in attempts if _is_worth_trying(each[0], operands)]
    start = start_for(operands, kinks)
    has_weights = any(supports(each, Singular) for each in dictionaries)
    if any(supports(each, Piecewise) for each in dictionaries) or (
        start != "auto" and not has_weights
    ):
        attempts = []
    # A relative error survives a product or a root, but not a zero, where the maximum stands in.
    norms: list[Any] = {"l2": ["l2"], "max": ["max", "l2"], "relative": ["relative", "max", "l2"]}[
        norm_of(*operands)
    ]
    failures = []
    for kept, (dictionary, max_size) in itertools.product(norms, [*attempts, (start, None)]):
        try:
            result = fit(
                function if isinstance(function, Resolved) else Resolved(function, operands),
                operands[0].domain,
                tol,
                atol,
                None,
                max_size,
                dictionary,
                norm=kept,
            )
        except ConvergenceError as failure:
            failures.append(failure)
            continue
        converged = all(each.report.converged for each in operands)
        return evolve(
            result, report=evolve(result.report, converged=converged, **_labels(operands))
        )
    raise min(failures, key=lambda failure: failure.best.report.error)


def _is_worth_trying(dictionary: Dictionary, operands: Sequence[Approximation]) -> bool:
    is_of_data = any(each.report.noise >= 0 for each in operands)
    is_composed = supports(dictionary, Singular) and not supports(dictionary, Separable)
    return not (
        is_of_data and is_composed and not len(singular_points(dictionary, operands[0].domain))
    )


def start_for(operands: Sequence[Approximation], kinks: Iterable[Any] = ()) -> Any:
    """Pieces that start from the operands' own, so that no narrow feature is lost; or "auto"."""
    dictionaries, kinks = [each.dictionary for each in operands], list(kinks)
    if kinks or any(supports(each, Piecewise) for each in dictionaries):
        with suppress(InputError):  # no plugin offers pieces
            return operations["guide"](operands[0].domain, dictionaries, kinks)
    return "auto"


def in_pieces(approximation: Approximation, tol: float) -> Approximation | None:
    """The same function in pieces that meet at its singular points."""
    points = singular_points(approximation.dictionary, approximation.domain)[:, 0]
    try:
        return fit(
            approximation, approximation.domain, tol, dictionary=start_for([approximation], points)
        )
    except ConvergenceError:
        return None


def require_one_dimension(approximation: Approximation, method: str) -> None:
    if approximation.domain.dimension > 1:
        raise InputError(f"{method} needs a 1-D approximation; fit the function along a line")
