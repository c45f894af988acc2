"""A fit as SciPy's piecewise polynomial."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy

from framekit import Approximation, InputError
from framekit.plugin import (
    Differentiable,
    band_of,
    edges_of,
    supports,
)
from framekit_compile._blocks import powers
from framekit_compile._table import blocks_of


def to_ppoly(fit: Approximation) -> Any:
    if fit.domain.dimension > 1:
        raise InputError("to_ppoly is for fits in 1-D; use compile or export")
    if not isinstance(fit, Iterable):
        return _ppoly(fit)
    parts, orders = [_ppoly(each) for each in fit], powers(1)[:, 0].tolist()
    edges = np.unique(np.concatenate([part.x for part in parts]))
    taylor = [[part(edges[:-1], n) / math.factorial(n) for part in parts] for n in orders]
    return scipy.interpolate.PPoly(np.swapaxes(taylor, 1, 2), edges, extrapolate=False)


def _of_spline(fit: Approximation) -> Any:
    """Its Taylor series at the knots, if it is a plain spline of a degree that tables have."""
    dictionary, coefficients = fit.dictionary, fit.coefficients
    edges, taylor = edges_of(dictionary, fit.size, 0, fit.domain.bounds[0]), []
    if np.iscomplexobj(coefficients) or not band_of(dictionary, edges[:0, None], fit.size):
        return None
    for order in range(len(powers(1))):
        taylor.append(dictionary.evaluate(coefficients, edges[:-1, None]) / math.factorial(order))
        own = dictionary
        if not (supports(own, Differentiable) and (found := own.derivative(coefficients, 0))):
            return None
        dictionary, coefficients = found
        if not coefficients.any():
            return scipy.interpolate.PPoly(np.array(taylor[::-1]), edges, extrapolate=False)
    return None


def _ppoly(fit: Approximation) -> Any:
    if exact := _of_spline(fit):
        return exact
    edges, columns, exponents = [], [], powers(1)
    # From powers of the offset from a cell's centre to those of the offset from its left end.
    shift = scipy.special.comb(exponents, exponents.T) * (-0.5) ** abs(exponents - exponents.T)
    for ((low, high),), (count,), coefficients in blocks_of(fit):
        edges.append(np.linspace(low, high, count + 1)[:-1])
        with np.errstate(all="ignore"):
            columns.append(coefficients @ shift * (count / (high - low)) ** exponents.T)
        if not np.isfinite(columns[-1]).all():
            raise InputError(f"a PPoly overflows on the tiny cells near x = {low:.6g}; loosen tol")
    breakpoints = np.concatenate([*edges, [high]])
    return scipy.interpolate.PPoly(np.concatenate(columns).T, breakpoints, extrapolate=False)
