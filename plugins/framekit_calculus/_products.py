"""Exact calculus on sparse sets and tensor trains, by linear maps along one axis at a time."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from framekit import Approximation, InputError
from framekit.plugin import (
    EPS,
    FEW_AXES,
    Array,
    Bounds,
    Dictionary,
    gauss_rule,
    is_enabled,
    supports,
)
from framekit_tensor import Tensor
from framekit_toolkit import Products

Expansion = tuple[Dictionary, Array]

_DENSE = 2**18  # coefficients, up to which a result in 3-D or less becomes a plain tensor
_ROUNDING = 64 * EPS


def products_of(fit: Approximation) -> Products | None:
    return fit.dictionary if supports(fit.dictionary, Products) else None


def sliced(own: Products, coefficients: Array, axis: int, value: float) -> Expansion:
    count = own.shape(len(coefficients))[axis]
    numbers = own.base[axis].matrix(np.array([[value]]), count)[0]
    return _plainest(*own.contracted(coefficients, axis, numbers))


def integrated(
    own: Products, coefficients: Array, axis: int, side: tuple[float, float]
) -> Expansion:
    weights, values = _rule(own, coefficients, axis, side)
    return _plainest(*own.contracted(coefficients, axis, weights @ values))


def integral(own: Products, coefficients: Array, sides: Bounds) -> Any:
    state = np.ones(1)
    for axis, link in enumerate(own.chain(coefficients)):
        weights, values = _rule(own, coefficients, axis, sides[axis])
        state = link.carry(state, link.series @ (weights @ values))
    return state.item()


def l2_norm(own: Products, coefficients: Array, sides: Bounds) -> float:
    """In functions that are orthonormal along every axis, it is that of the coefficients."""
    for axis, side in enumerate(sides):
        weights, values = _rule(own, coefficients, axis, side)
        triangle = np.asarray(np.linalg.qr(np.sqrt(weights)[:, None] * values, mode="r"))
        triangle[abs(triangle) < _ROUNDING * abs(triangle).max(axis=0)] = 0  # a sparse set stays so
        own, coefficients = own.mapped(coefficients, axis, own.base[axis], triangle.T)
    return own.length(coefficients)


def combination(
    terms: Sequence[tuple[complex, Approximation]], constant: complex
) -> Expansion | None:
    """Σ factor·fit + constant, if all the fits are products of one base."""
    parts = [(factor, products_of(fit), fit.coefficients) for factor, fit in terms]
    known = [(factor, own, each) for factor, own, each in parts if own]
    if len(known) < len(parts) or any(own.base != known[0][1].base for _, own, _ in known):
        return None
    if constant and not all(map(_starts_with_one, known[0][1].base, terms[0][1].domain.bounds)):
        return None
    return next(filter(None, (own.combined(known, constant) for _, own, _ in known)), None)


def _starts_with_one(factor: Dictionary, side: tuple[float, float]) -> bool:
    return bool((factor.matrix(gauss_rule(*side, 8)[0][:, None], 1) == 1).all())


def _rule(
    own: Products, coefficients: Array, axis: int, side: tuple[float, float]
) -> tuple[Array, Array]:
    """Weights that suit products of two functions, waves too, and the functions at their nodes."""
    count = own.shape(len(coefficients))[axis]
    nodes, weights = gauss_rule(*side, 4 * count + 32)
    return weights, own.base[axis].matrix(nodes[:, None], count)


def _plainest(own: Products, coefficients: Array) -> Expansion:
    """With few axes a tensor serves better, since all of calculus knows it."""
    shape = own.shape(len(coefficients))
    if len(shape) > FEW_AXES or math.prod(shape) > _DENSE:
        return own, coefficients
    array = np.ones((1, 1))
    for link in own.chain(coefficients):
        array = np.tensordot(array, link.core(), 1).reshape(-1, link.columns.max() + 1)
    if len(shape) == 1:
        return own.base[0], array.ravel()
    with suppress(InputError):  # no tensor has just these sizes
        if is_enabled(Tensor):
            return Tensor.of_array(own.base, array.reshape(shape))
    return own, coefficients
