"""Exact formulas along one axis of a product of 1-D dictionaries."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise

import numpy as np

from framekit import Approximation, Box, InputError
from framekit.plugin import (
    Array,
    Dictionary,
    Integrable,
    Separable,
    blocks,
    edges_of,
    gauss_rule,
    is_enabled,
    singular_points,
    supports,
)
from framekit_calculus import _products
from framekit_calculus._products import Expansion
from framekit_calculus._splines import degree_of
from framekit_tensor import Tensor


def sliced(fit: Approximation, axis: int, value: float) -> Expansion | None:
    if products := _products.products_of(fit):
        return _products.sliced(products, fit.coefficients, axis, value)
    if not (found := _factored(fit, axis)):
        return None
    factor, others, array = found
    return _expansion(others, array @ factor.matrix(np.array([[value]]), array.shape[-1])[0])


def integrated(fit: Approximation, axis: int, side: tuple[float, float]) -> Expansion | None:
    """The integral between the same two ends on every line."""
    if products := _products.products_of(fit):
        return _products.integrated(products, fit.coefficients, axis, side)
    if not (found := _factored(fit, axis)):
        return None
    factor, others, array = found
    if supports(own := factor, Integrable):
        primitive = np.apply_along_axis(own.antiderivative, -1, array)
        low, high = factor.matrix(np.reshape(side, (2, 1)), primitive.shape[-1])
        return _expansion(others, primitive @ (high - low))
    if len(singular_points(factor, Box(fit.domain.bounds[axis]))):
        return None
    size = array.shape[-1]
    degree = degree_of(fit, axis) or 4 * factor.resolution(size)[0] + 32  # enough for waves
    rules = [gauss_rule(*span, degree) for span in pairwise(edges_of(factor, size, 0, side))]
    x, dx = map(np.concatenate, zip(*rules, strict=True))
    moments = sum(dx[b] @ factor.matrix(x[b, None], size) for b in blocks(len(x), size))
    return _expansion(others, array @ moments)


def antiderivative_along(fit: Approximation, axis: int) -> Callable[[Array], Array] | None:
    """A function of points, whose derivative along the axis is the fit."""
    if not ((found := _factored(fit, axis)) and supports(factor := found[0], Integrable)):
        return None
    _, others, array = found
    array = np.moveaxis(np.apply_along_axis(factor.antiderivative, -1, array), -1, axis)
    primitive = _expansion([*others[:axis], found[0], *others[axis:]], array)
    return primitive and partial(primitive[0].evaluate, primitive[1])


def _factored(fit: Approximation, axis: int) -> tuple[Dictionary, list[Dictionary], Array] | None:
    """The factor of the axis, the others, and the coefficients in an array with that axis last."""
    if not (supports(own := fit.dictionary, Separable) and is_enabled(Tensor)):
        return None
    if len(own.factors) != fit.domain.dimension:
        return None
    shape, order = own.layout(fit.size)
    array = np.zeros(math.prod(shape), fit.coefficients.dtype)
    array[order] = fit.coefficients
    others = list(own.factors)
    return others.pop(axis), others, np.moveaxis(array.reshape(shape), axis, -1)


def _expansion(factors: Sequence[Dictionary], array: Array) -> Expansion | None:
    if len(factors) == 1:
        return factors[0], array
    with suppress(InputError):  # no tensor has just these sizes
        return Tensor.of_array(factors, array)
    return None
