"""Arithmetic and NumPy's ufuncs."""

import math
from typing import Any

import numpy as np

from framekit import Approximation, DomainError, InputError
from framekit.plugin import EPS, Array, norm, padded
from framekit_calculus._derived import exactly, refit, tolerance_of


def apply_ufunc(ufunc: np.ufunc, *inputs: Any) -> Approximation:
    operands = [each for each in inputs if isinstance(each, Approximation)]
    for each in inputs:
        if not isinstance(each, Approximation) and not _is_number(each):
            raise InputError(f"{ufunc.__name__} combines approximations with finite numbers only")
    if any(each.domain != operands[0].domain for each in operands):
        raise DomainError("the approximations have different domains; fit both on one")
    if "d" * ufunc.nin + "->d" not in ufunc.types:
        raise InputError(f"{ufunc.__name__} is for integers or truth values; apply it to F(x)")

    points = operands[0].domain.random_points(256, np.random.default_rng(0)).T
    terms = _linear_terms(ufunc, inputs)
    if terms and (result := _combination(terms, points)):
        return result

    def function(*coordinates: Array) -> Any:
        return ufunc(*(x(*coordinates) if isinstance(x, Approximation) else x for x in inputs))

    # What a sum leaves after cancellation cannot be known better than its terms' rounding.
    floor = 0.0
    if ufunc in (np.add, np.subtract):
        sizes = (
            each.size * norm(each(*points)) / 16 + norm(each.coefficients) for each in operands
        )
        floor = 8 * EPS * sum(sizes) * operands[0].domain.measure ** 0.5
    return refit(function, operands, max(tolerance_of(*operands), 1e-14), floor)


def real_part(approximation: Approximation) -> Approximation:
    dictionary, coefficients = approximation.dictionary, approximation.coefficients
    points = approximation.domain.random_points(1, np.random.default_rng(0))
    if not np.iscomplexobj(dictionary.evaluate(coefficients.real, points)):
        error = math.nan if np.iscomplexobj(coefficients) else approximation.report.error
        return exactly([approximation], dictionary, coefficients.real, error)
    tolerance = tolerance_of(approximation)
    floor = tolerance / 100 * approximation.norm()  # the part may be all but zero
    return refit(lambda *x: approximation(*x).real, [approximation], tolerance, floor)


def _is_number(value: Any) -> bool:
    array = np.asarray(value)
    return array.ndim == 0 and array.dtype.kind in "biufc" and bool(np.isfinite(array))


def _linear_terms(ufunc: np.ufunc, inputs: tuple[Any, ...]) -> list[tuple[Any, Any]]:
    """The result as Σ factor·term, each term an approximation or a number, if it is linear."""
    first, last = inputs[0], inputs[-1]
    match ufunc.__name__:
        case "positive" | "negative":
            return [(ufunc(1), first)]
        case "add" | "subtract":
            return [(1, first), (ufunc(0, 1), last)]
        case "multiply" if not isinstance(first, Approximation):
            return [(first, last)]
        case "multiply" | "divide" if not isinstance(last, Approximation):
            if ufunc is np.divide and last == 0:
                raise InputError("cannot divide an approximation by zero")
            return [(ufunc(1.0, last), first)]
    return []


def _combination(terms: list[tuple[Any, Any]], points: Array) -> Approximation | None:
    """A linear combination of coefficients, if one dictionary holds every term."""
    fits = [(factor, each) for factor, each in terms if isinstance(each, Approximation)]
    constant = sum(factor * each for factor, each in terms if not isinstance(each, Approximation))
    operands = [each for _, each in fits]
    dictionary, size = operands[0].dictionary, max(each.size for each in operands)
    if any(each.dictionary != dictionary for each in operands):
        return None
    if constant and not (dictionary.matrix(points.T, 1) == 1).all():
        return None
    coefficients = constant * padded(np.ones(1), size)
    for factor, each in fits:
        coefficients = coefficients + factor * padded(each.coefficients, size)
    # The terms' errors add up, however much of the terms cancels.
    error = sum(abs(factor) * each.report.error * norm(each(*points)) for factor, each in fits)
    magnitude = norm(dictionary.evaluate(coefficients, points.T))
    return exactly(operands, dictionary, coefficients, float(error / magnitude) if magnitude else 0)
