"""Derivatives and antiderivatives: exact where the dictionary knows how, and else by a new fit."""

import warnings
from contextlib import suppress

import numpy as np

from framekit import Approximation, ConvergenceError, FramekitWarning, InputError, fit
from framekit.plugin import (
    Differentiable,
    Integrable,
    Piecewise,
    check_count,
    check_enabled,
    singular_points,
    supports,
)
from framekit_calculus._accuracy import is_of_data, tolerance_of
from framekit_calculus._composite import Resolved
from framekit_calculus._derived import (
    exactly,
    refit,
    require_one_dimension,
    start_for,
)
from framekit_calculus._magnified import with_error
from framekit_calculus._protocols import Local, Polynomial, Primitive
from framekit_calculus._segments import Segments
from framekit_calculus._splines import is_jointed
from framekit_chebyshev import Chebyshev

_HIGHEST_ORDER = 64  # nothing but rounding is left there
_FINEST = 1e-13  # the least tolerance that rounding lets most fits reach


def derivative(approximation: Approximation, order: int, axis: int) -> Approximation:
    order = check_count("order", order, least=0)
    if order > _HIGHEST_ORDER:
        raise InputError(
            f"order is limited to {_HIGHEST_ORDER}; nothing but rounding is left there"
        )
    result = approximation
    for _ in range(order):
        result = slope_of(result, axis)
    return with_error(result, approximation, order, axis) if order else result


def slope_of(approximation: Approximation, axis: int) -> Approximation:
    """The first derivative, with no estimate of its error."""
    slope = _exact_derivative(approximation, axis)
    slope = slope or _exact_derivative(_in_default_dictionary(approximation), axis)
    if slope is None:
        raise InputError(f"{approximation.dictionary.name} has no derivative; use chebyshev")
    return slope


def antiderivative(approximation: Approximation) -> Approximation:
    require_one_dimension(approximation, "antiderivative")
    dictionary, domain = approximation.dictionary, approximation.domain
    if supports(own := dictionary, Integrable) and len(domain.intervals) == 1:
        coefficients = own.antiderivative(approximation.coefficients)
        coefficients[0] -= dictionary.evaluate(coefficients, np.array(domain.bounds)[:, :1])[0]
        return exactly([approximation], dictionary, coefficients)
    tol = max(tolerance_of(approximation) / 10, _FINEST)
    local = approximation
    if not supports(dictionary, Local) and len(points := singular_points(dictionary, domain)):
        # Beside a singular point, only a weight holds the mass that lies within rounding of it.
        with suppress(ConvergenceError):
            pieces = start_for([approximation], points[:, 0])
            local = fit(approximation, domain, tol, dictionary=pieces)
    if supports(local.dictionary, Primitive) and (
        found := local.dictionary.primitive(local.coefficients, domain)
    ):
        return exactly([approximation], *found)
    return refit(Segments.of(approximation).antiderivative(), [approximation], tol)


def to_chebyshev(approximation: Approximation) -> np.polynomial.Chebyshev:
    dictionary = approximation.dictionary
    is_smoothed = is_of_data(approximation) and not supports(dictionary, Polynomial)
    is_in_pieces = supports(dictionary, Piecewise) or is_jointed(approximation)
    if approximation.domain.dimension == 1 and (is_smoothed or is_in_pieces):
        approximation = _as_one_series(approximation)
    if not supports(approximation.dictionary, Polynomial):
        raise InputError(
            f"a fit in {approximation.dictionary.name} is not exactly a Chebyshev series in one "
            "variable; fit it again in 1-D with dictionary='chebyshev'"
        )
    return approximation.dictionary.as_polynomial(approximation.coefficients)


def _as_one_series(approximation: Approximation) -> Approximation:
    """Within the fit's tolerance of the fit, or else with a warning."""
    if not np.isfinite(approximation.domain.bounds).all():
        raise InputError(
            "no polynomial follows a function to infinity; fit it on a bounded interval"
        )
    check_enabled(Chebyshev)
    tol, error = tolerance_of(approximation), approximation.report.error
    if error < 1 and not is_of_data(approximation):
        tol = max(tol, error)
    elif error < 1 and (len(approximation.breaks) or is_jointed(approximation)):
        tol = max(tol, error / 10)
    try:
        return fit(approximation, approximation.domain, tol, dictionary=Chebyshev())
    except ConvergenceError as failure:
        message = f"one series follows this fit only to {failure.best.report.error:.1e}, relative"
        warnings.warn(message, FramekitWarning, stacklevel=4)
        return failure.best


def _exact_derivative(approximation: Approximation, axis: int) -> Approximation | None:
    dictionary = approximation.dictionary
    if not supports(dictionary, Differentiable):
        return None
    found = dictionary.derivative(approximation.coefficients, axis)
    return exactly([approximation], *found) if found else None


def _in_default_dictionary(approximation: Approximation) -> Approximation:
    """The same function to near rounding, since a derivative magnifies what is lost."""
    try:
        copy = fit(
            Resolved(approximation, [approximation]),
            approximation.domain,
            _FINEST,
            dictionary=start_for([approximation]),
        )
    except ConvergenceError as failure:
        copy = failure.best
        if not copy.report.error <= tolerance_of(approximation):
            raise InputError(
                f"{approximation.dictionary.name} has no derivative of its own, and the fit is "
                "not smooth enough to convert; give the dictionary a derivative method"
            ) from None
    return exactly([approximation], copy.dictionary, copy.coefficients)
