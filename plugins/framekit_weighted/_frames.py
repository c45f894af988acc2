"""The three ways to put dictionaries side by side, and their derivatives."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from framekit import InputError, create
from framekit.plugin import (
    Array,
    Dictionary,
    Differentiable,
    Domain,
    Expression,
    as_function,
    check_count,
    check_number,
    describe_point,
    is_nested,
    norm,
    padded,
    require_few_axes,
    supports,
)
from framekit_weighted._concatenation import Block, Concatenation, Weight
from framekit_weighted._symbolic import differentiate

Expansion = tuple[Dictionary, Array]
Sizes = tuple[int | None, ...] | None

_PROBES = 1024  # random points, at which a weight is checked and measured
_DIGITS = 3  # that a weight's size may cost the solver's threshold


def _dictionary(spec: Any) -> Dictionary:
    dictionary: Dictionary = create("dictionary", spec)
    return dictionary


def _functions(given: Any) -> tuple[Weight, ...]:
    items = [given] if isinstance(given, str | Real) or callable(given) else list(given)
    if not items:
        raise InputError("give at least one function, as in [1, 'sqrt(1 - x)']")
    return tuple(
        check_number("a weight", item) if isinstance(item, Real) else as_function(item)
        for item in items
    )


def _fixed_sizes(given: Any) -> Sizes:
    if given is None:
        return None
    return tuple(None if size is None else check_count("a fixed size", size) for size in given)


@frozen
class Weighted(Concatenation):
    """One base dictionary times each of several weights, for functions with a known singularity.

    The blocks grow together, except those that `fixed` gives a size; None there means growing.
    """

    name = "weighted"
    base: Dictionary = field(converter=_dictionary)
    weights: tuple[Weight, ...] = field(converter=_functions)
    fixed: Sizes = field(default=None, converter=_fixed_sizes)

    def __attrs_post_init__(self) -> None:
        _check_lengths(self.fixed, self.weights, "weight")

    @property
    def blocks(self) -> list[Block]:
        sizes = self.fixed or (None,) * len(self.weights)
        return [Block(self.base, *pair) for pair in zip(self.weights, sizes, strict=True)]

    def on(self, domain: Domain) -> Dictionary:
        return evolve(self, base=self.base.on(domain), weights=_settled(self.weights, domain))

    def derivative(self, coefficients: Array, axis: int) -> Expansion | None:
        terms: list[Expansion] = []
        for weight, columns in zip(self.weights, self.columns(coefficients.shape[-1]), strict=True):
            own = coefficients[..., columns]
            if not len(columns):
                continue
            if not (found := _derivative(self.base, own, axis)):
                return None
            # (w·p)′ = w·p′ + w′·p
            terms.append((Weighted(found[0], [weight]), found[1]))
            if (slope := differentiate(weight, axis)) is not None:
                terms.append((Weighted(self.base, [slope]), own))
        return _added(terms)


@frozen(init=False)
class Sum(Concatenation):
    """Several dictionaries side by side. They grow together, except those with a `fixed` size."""

    name = "sum"
    parts: tuple[Dictionary, ...]
    fixed: Sizes

    def __init__(self, *parts: Any, fixed: Sequence[int | None] | None = None) -> None:
        if not parts:
            raise InputError("sum needs dictionaries, as in sum(fourier, chebyshev)")
        object.__setattr__(self, "parts", tuple(map(_dictionary, parts)))
        object.__setattr__(self, "fixed", _fixed_sizes(fixed))
        _check_lengths(self.fixed, parts, "part")

    @property
    def blocks(self) -> list[Block]:
        sizes = self.fixed or (None,) * len(self.parts)
        return [Block(part, 1.0, size) for part, size in zip(self.parts, sizes, strict=True)]

    def on(self, domain: Domain) -> Dictionary:
        return Sum(*(part.on(domain) for part in self.parts), fixed=self.fixed)

    def derivative(self, coefficients: Array, axis: int) -> Expansion | None:
        pairs = zip(self.parts, self.columns(coefficients.shape[-1]), strict=True)
        terms = [_derivative(part, coefficients[..., own], axis) for part, own in pairs if len(own)]
        return _added([term for term in terms if term]) if all(terms) else None


@frozen
class Augmented(Concatenation):
    """A base dictionary and a few given functions."""

    name = "augmented"
    base: Dictionary = field(converter=_dictionary)
    functions: tuple[Weight, ...] = field(converter=_functions)

    @property
    def blocks(self) -> list[Block]:
        return [Block(self.base), *(Block(None, function, 1) for function in self.functions)]

    def on(self, domain: Domain) -> Dictionary:
        return evolve(self, base=self.base.on(domain), functions=_settled(self.functions, domain))

    def derivative(self, coefficients: Array, axis: int) -> Expansion | None:
        own, *extras = self.columns(coefficients.shape[-1])
        if not (found := _derivative(self.base, coefficients[..., own], axis)):
            return None
        slopes = [differentiate(function, axis) or 0.0 for function in self.functions]
        result = Augmented(found[0], slopes)
        size = max(found[1].shape[-1] + len(slopes), _smallest_size(result))
        derivative = np.zeros(
            (*coefficients.shape[:-1], size), np.result_type(found[1], coefficients)
        )
        new_own, *new_extras = result.columns(size)
        derivative[..., new_own] = padded(found[1], len(new_own))
        for old, new in zip(extras, new_extras, strict=True):
            derivative[..., new[: len(old)]] = coefficients[..., old]
        return result, derivative


def _derivative(dictionary: Dictionary, coefficients: Array, axis: int) -> Expansion | None:
    if supports(dictionary, Differentiable):
        return dictionary.derivative(coefficients, axis)
    return None


def _added(terms: list[Expansion]) -> Expansion:
    """The sum of expansions, with one fixed block for each distinct nested dictionary."""
    parts: list[Dictionary] = []
    arrays: list[Array] = []
    for dictionary, coefficients in terms:
        if dictionary in parts and is_nested(dictionary):
            index = parts.index(dictionary)
            size = max(coefficients.shape[-1], arrays[index].shape[-1])
            arrays[index] = padded(arrays[index], size) + padded(coefficients, size)
        else:
            parts.append(dictionary)
            arrays.append(coefficients)
    return Sum(*parts, fixed=[each.shape[-1] for each in arrays]), np.concatenate(arrays, axis=-1)


def _smallest_size(dictionary: Dictionary, limit: int = 16) -> int:
    sizes = dictionary.sizes(limit)
    return sizes[0] if len(sizes) else _smallest_size(dictionary, 4 * limit)


def _check_lengths(fixed: Sizes, items: Sequence[Any], noun: str) -> None:
    if fixed is not None and len(fixed) != len(items):
        raise InputError(f"fixed needs a size or None for each {noun}: {len(items)} in all")


def _settled(functions: Sequence[Weight], domain: Domain) -> list[Weight]:
    """The functions, checked, and rescaled where their size would defeat the solver's threshold."""
    require_few_axes(domain.dimension, "a dictionary with weights", "fit f over its weight")
    points = domain.random_points(_PROBES, np.random.default_rng(0))
    settled = []
    for function in functions:
        values = Block(None, function).weight_at(points)
        if not np.isfinite(values).all():
            label = getattr(function, "text", getattr(function, "__name__", "given"))
            raise InputError(
                f"the dictionary's function {label} is not finite at "
                f"{describe_point(points[np.isfinite(values).argmin()])}; "
                "it must be defined on the whole domain"
            )
        digits = round(math.log10(norm(values) / math.sqrt(_PROBES) or 1.0))
        settled.append(_times(10.0**-digits, function) if _DIGITS < abs(digits) < 300 else function)
    return settled


def _times(factor: float, function: Weight) -> Weight:
    if isinstance(function, Expression):
        return Expression(f"{factor!r} * ({function.text})")
    return partial(scaled_weight, factor, function) if callable(function) else factor * function


def scaled_weight(factor: float, function: Callable[..., Any], *coordinates: Any) -> Array:
    return np.asarray(np.multiply(factor, function(*coordinates)))


_scaled = scaled_weight  # its name in pickles of format version 1
