"""What sparse sets and tensor trains share: sums of products, with one factor for each axis."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from framekit import Box, InputError, create
from framekit.plugin import (
    Array,
    Dictionary,
    Differentiable,
    Domain,
    Separable,
    choose,
    is_nested,
    reserve,
    supports,
)


class Link(NamedTuple):
    """A sparse matrix of functions along one axis. A fit is the product of one for each axis.

    The entry at (`rows[e]`, `columns[e]`) has the coefficients `series[e]` in that axis' factor.
    """

    rows: Array
    columns: Array
    series: Array

    def core(self) -> Array:
        """As a dense array of the shape (rows, functions, columns)."""
        shape = self.rows.max() + 1, self.series.shape[1], self.columns.max() + 1
        reserve(4 * math.prod(shape), "a core of a train")
        core = np.zeros(shape, self.series.dtype)
        core[self.rows, :, self.columns] = self.series
        return core

    def carry(self, row: Array, entries: Array) -> Array:
        """A row times the matrix, if that has these numbers for its entries."""
        terms = row[self.rows] * entries
        product = np.zeros(self.columns.max() + 1, terms.dtype)
        np.add.at(product, self.columns, terms)
        return product


class Products(Dictionary):
    """`base` has one 1-D dictionary for all the axes, or one for each, or none for the default.

    All calculus on such a fit comes down to the abstract methods here.
    """

    base: tuple[Dictionary, ...]

    @staticmethod
    def bases(given: Any) -> tuple[Dictionary, ...]:
        """The option `base`, from a spec, a tensor or a list."""
        listed = given if isinstance(given, list | tuple) else [given]
        factors: list[Dictionary] = []
        for each in (create("dictionary", spec) for spec in listed if spec is not None):
            factors += each.factors if supports(each, Separable) else [each]
        if not all(each.dimension == 1 and is_nested(each) for each in factors):
            raise InputError(
                "the base must be 1-D, with functions that stay as the size grows, as in chebyshev"
            )
        return tuple(factors)

    @property
    def dimension(self) -> int:
        return max(len(self.base), 1)

    @property
    def extent(self) -> tuple[tuple[float, float] | None, ...]:
        return tuple(factor.extent[0] for factor in self.base) or (None,)

    def factors_on(self, domain: Domain) -> list[Dictionary]:
        """One for each axis, settled for that side of the domain."""
        if not np.isfinite(domain.bounds).all():
            raise InputError(f"{self.name} needs a bounded domain; use pieces")
        sides = [Box(side) for side in domain.bounds]
        factors = self.base or (choose("dictionary", sides[0]),)
        if len(factors) == 1:
            factors *= len(sides)
        else:
            Dictionary.on(self, domain)
        return [factor.on(side) for factor, side in zip(factors, sides, strict=True)]

    def derivative(self, coefficients: Array, axis: int) -> tuple[Dictionary, Array] | None:
        factor, count = self.base[axis], self.shape(coefficients.shape[-1])[axis]
        if coefficients.ndim > 1 or not supports(factor, Differentiable):
            return None
        slopes = factor.derivative(np.eye(count), 0)
        return slopes and self.mapped(coefficients, axis, *slopes)

    def resolution(self, size: int) -> tuple[int, ...]:
        counts = zip(self.base, self.shape(size), strict=True)
        return tuple(factor.resolution(count)[0] for factor, count in counts)

    @abstractmethod
    def shape(self, size: int) -> tuple[int, ...]:
        """How many functions of each factor take part."""

    @abstractmethod
    def mapped(
        self, coefficients: Array, axis: int, factor: Dictionary, matrix: Array
    ) -> tuple[Self, Array]:
        """With function k along an axis replaced by the series `matrix[k]` in another factor."""

    @abstractmethod
    def contracted(self, coefficients: Array, axis: int, numbers: Array) -> tuple[Self, Array]:
        """With function k along an axis replaced by `numbers[k]`, and so with one axis fewer."""

    @abstractmethod
    def combined(
        self, terms: Sequence[tuple[complex, "Products", Array]], constant: complex
    ) -> tuple[Self, Array] | None:
        """Σ factor·expansion + constant·(the first product), all of this base; or None."""

    @abstractmethod
    def length(self, coefficients: Array) -> float:
        """The 2-norm of the coefficients of all the products."""

    @abstractmethod
    def chain(self, coefficients: Array) -> list[Link]:
        """The first link has one row, and the last has one column."""
