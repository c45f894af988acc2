"""The fit on a section of its domain, where one coordinate has a fixed value."""

from typing import Any

import numpy as np

from framekit import Approximation, DomainError, InputError
from framekit.plugin import FEW_AXES, Array, axis_names, check_number, operations
from framekit_calculus._sections.along import Along, curves_of, weights_of
from framekit_calculus._sections.products import sliced
from framekit_calculus._sections.reduced import (
    centres,
    error_in,
    exactly_reduced,
    refitted,
    restricted,
    traces,
)
from framekit_calculus._sections.rims import weighted
from framekit_domains import section_of


def slice_of(fit: Approximation, axis: int, value: Any) -> Approximation:
    if fit.domain.dimension == 1:
        raise InputError("slice needs two axes or more; for a value, call it as F(x)")
    name, value = axis_names(fit)[axis], _coordinate(fit, axis, value)
    section, (low, high) = section_of(fit.domain, axis, value), fit.domain.bounds[axis]
    if section is None:
        lack = {2: "length", 3: "area"}.get(fit.domain.dimension, "volume")
        raise DomainError(
            f"the section {name} = {value:.10g} lies outside the domain, or has no {lack} in it; "
            f"the domain spans {name} from {low:.10g} to {high:.10g}"
        )
    value = min(max(value, low), high)

    def values(*coordinates: Array) -> Array:
        points = np.insert(np.column_stack(coordinates), axis, value, axis=1)
        with np.errstate(invalid="ignore"):
            return fit.dictionary.evaluate(fit.coefficients, points)

    if not np.isfinite(values(*section.random_points(2, np.random.default_rng(0)).T)).any():
        raise InputError(f"the fit is singular all over {name} = {value:.10g}")
    error = error_in(fit, section, (axis, value))
    if exact := sliced(fit, axis, value):
        return exactly_reduced(fit, axis, section, error, exact)
    if fit.domain.dimension > FEW_AXES:
        return refitted(fit, axis, section, error, values, [])
    if section.dimension == 1:
        parts = Along(fit, fit.domain, 1 - axis, grazing=True).stretches(np.array([[value]]))
        return refitted(fit, axis, section, error, values, parts.starts[1:].tolist())
    kinks, marks = traces(curves_of(fit), axis, value), centres(fit, axis, (value, value))
    weights = [restricted(each, axis, value) for each in weights_of(fit.dictionary)]
    frame = weighted([1.0, *weights]) if weights else None
    return refitted(fit, axis, section, error, values, kinks, landmarks=marks, dictionary=frame)


def _coordinate(fit: Approximation, axis: int, given: Any) -> float:
    number = operations["in_days"](given) if axis in fit.report.dates else given
    is_wrapped = isinstance(number, np.ndarray) and not number.ndim
    return check_number("value", number.item() if is_wrapped else number)
