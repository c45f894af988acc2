"""Derivatives and antiderivatives: exact where the dictionary knows how, and else by a new fit."""

from typing import Protocol

import numpy as np

from framekit import Approximation, ConvergenceError, InputError, fit
from framekit.plugin import Array, Differentiable, Integrable, check_count, supports
from framekit_calculus._derived import exactly, refit, require_one_dimension, tolerance_of
from framekit_calculus._pieces import Pieces

_HIGHEST_ORDER = 64


class Polynomial(Protocol):
    def as_polynomial(self, coefficients: Array) -> np.polynomial.Chebyshev: ...


def derivative(approximation: Approximation, order: int, axis: int) -> Approximation:
    order, axis = check_count("order", order, least=0), check_count("axis", axis, least=0)
    if axis >= approximation.domain.dimension:
        raise InputError(f"axis must be below the dimension, {approximation.domain.dimension}")
    if order > _HIGHEST_ORDER:
        raise InputError(
            f"order is limited to {_HIGHEST_ORDER}; nothing but rounding is left there"
        )
    for _ in range(order):
        result = _exact_derivative(approximation, axis)
        result = result or _exact_derivative(_in_default_dictionary(approximation), axis)
        if result is None:
            raise InputError(f"{approximation.dictionary.name} has no derivative; use chebyshev")
        approximation = result
    return approximation


def antiderivative(approximation: Approximation) -> Approximation:
    require_one_dimension(approximation, "antiderivative")
    dictionary, intervals = approximation.dictionary, approximation.domain.intervals
    if supports(dictionary, Integrable) and len(intervals) == 1:
        coefficients = dictionary.antiderivative(approximation.coefficients)
        result = exactly([approximation], approximation.dictionary, coefficients)
        coefficients[0] -= result(intervals[0][0])
        return exactly([approximation], approximation.dictionary, coefficients)
    integrated = Pieces.of(approximation).integrated()
    return refit(integrated.at, [approximation], max(tolerance_of(approximation) / 10, 1e-13))


def to_chebyshev(approximation: Approximation) -> np.polynomial.Chebyshev:
    if not supports(approximation.dictionary, Polynomial):
        raise InputError(
            f"a fit in {approximation.dictionary.name} is not exactly a Chebyshev series in one "
            "variable; fit it again in 1-D with dictionary='chebyshev'"
        )
    return approximation.dictionary.as_polynomial(approximation.coefficients)


def _exact_derivative(approximation: Approximation, axis: int) -> Approximation | None:
    dictionary = approximation.dictionary
    if not supports(dictionary, Differentiable):
        return None
    found = dictionary.derivative(approximation.coefficients, axis)
    return exactly([approximation], *found) if found else None


def _in_default_dictionary(approximation: Approximation) -> Approximation:
    """The same function to near rounding, since a derivative magnifies what is lost."""
    try:
        copy = fit(approximation, approximation.domain, tol=1e-13)
    except ConvergenceError as failure:
        copy = failure.best
        if not copy.report.error <= tolerance_of(approximation):
            raise InputError(
                f"{approximation.dictionary.name} has no derivative of its own, and the fit is "
                "not smooth enough to convert; give the dictionary a derivative method"
            ) from None
    return exactly([approximation], copy.dictionary, copy.coefficients)
