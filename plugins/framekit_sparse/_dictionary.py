"""The dictionary `sparse`."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import scipy
from attrs import field, frozen

from framekit import Box, InputError
from framekit.plugin import (
    FEW_AXES,
    Array,
    Dictionary,
    Domain,
    Search,
    blocks,
    cached_property,
    norm,
    reserve,
)
from framekit_sparse._growth import Given, Interpolation, LeastSquares
from framekit_sparse._indices import (
    Tree,
    as_table,
    as_text,
    by_total_degree,
    distinct,
    graded,
    tree_of,
)
from framekit_toolkit import Growth, Link, Products

_IN_CACHE = 8  # times smaller blocks than usual, which stay in the cache


def _bytes(table: Array | None) -> bytes:
    return b"" if table is None else table.tobytes()


@frozen(slots=False, init=False, repr=False)
class Sparse(Products):
    """Products of the base along each axis, on a set of indices that the fit finds.

    A fit fills in `indices`. Without them, the products come in the order of their total degree.
    """

    name = "sparse"
    base: tuple[Dictionary, ...]
    _table: Array | None = field(eq=_bytes)

    def __init__(self, base: Any = (), indices: Any = None) -> None:
        object.__setattr__(self, "base", self.bases(base))
        object.__setattr__(self, "_table", None if indices is None else as_table(indices))
        if self._table is not None and len(self.base) not in (0, 1, self._table.shape[1]):
            raise InputError(f"each row of indices needs {len(self.base)} numbers, one for an axis")

    @classmethod
    def suits(cls, subject: Domain) -> float:
        return 3.0 if subject.dimension > FEW_AXES else 0.0

    @cached_property
    def indices(self) -> str | None:
        return None if self._table is None else as_text(self._table)

    def table(self, size: int) -> Array:
        """The indices of the first products, a row for each."""
        if self._table is None:
            return by_total_degree(self.dimension, size)
        if size > len(self._table):
            raise InputError(f"these indices have only {len(self._table)} functions, not {size}")
        return self._table[:size]

    def on(self, domain: Domain) -> Dictionary:
        factors = self.factors_on(domain)
        if len(factors) == 1 and self._table is None:
            return factors[0]
        if self._table is not None and self._table.shape[1] != len(factors):
            raise InputError(f"each row of indices needs {len(factors)} numbers, one for an axis")
        return Sparse(factors, self._table)

    def growth(self, search: Search) -> Growth:
        if self._table is not None:
            return Given()
        # Interpolation has its own points and no solve, so it could use neither of these.
        is_free = search.named.keys().isdisjoint({"sampler", "solver"})
        domain, holding = search.problem.domain, partial(Sparse, self.base)
        if is_free and isinstance(domain, Box):
            return Interpolation(self.base, search.problem, holding)
        return LeastSquares(self.base, holding)

    def sizes(self, limit: int) -> Sequence[int]:
        return range(1, 1 + (limit if self._table is None else min(limit, len(self._table))))

    def shape(self, size: int) -> tuple[int, ...]:
        return tuple((self.table(size).max(axis=0) + 1).tolist())

    def matrix(self, points: Array, size: int) -> Array:
        values, (first, last) = self._values(points, self.shape(size)), self._halves(size)
        left = _products(first, values[: self.dimension // 2])
        right = _products(last, values[self.dimension // 2 :][::-1])
        return np.asarray(left[first.leaves] * right[last.leaves]).T

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        """Each half of the axes has few distinct products, which a sparse matrix joins."""
        size, middle = len(coefficients), self.dimension // 2
        shape, (first, last) = self.shape(size), self._halves(size)
        joint = scipy.sparse.csr_array((coefficients, (first.leaves, last.leaves)))
        parts = []
        for outer in blocks(len(points), sum(shape)):
            values = self._values(points[outer], shape)
            for block in blocks(values[0].shape[1], _IN_CACHE * sum(joint.shape)):
                left = _products(first, [each[:, block] for each in values[:middle]])
                right = _products(last, [each[:, block] for each in values[middle:][::-1]])
                parts.append((left * (joint @ right)).sum(axis=0))
        return np.concatenate(parts)

    def mapped(
        self, coefficients: Array, axis: int, factor: Dictionary, matrix: Array
    ) -> tuple[Self, Array]:
        others, lines = self._lines(coefficients, axis)
        entries = (lines @ scipy.sparse.csr_array(matrix)).tocoo()
        reserve(4 * self.dimension * entries.nnz, "the products of the result")
        table = np.insert(others[entries.row], axis, entries.col, axis=1)
        return self._holding(
            [*self.base[:axis], factor, *self.base[axis + 1 :]], table, entries.data
        )

    def contracted(self, coefficients: Array, axis: int, numbers: Array) -> tuple[Self, Array]:
        others, lines = self._lines(coefficients, axis)
        return self._holding([*self.base[:axis], *self.base[axis + 1 :]], others, lines @ numbers)

    def combined(
        self, terms: Sequence[tuple[complex, Products, Array]], constant: complex
    ) -> tuple[Self, Array] | None:
        tables = [own.table(len(each)) for _, own, each in terms if isinstance(own, Sparse)]
        if len(tables) < len(terms):
            return None
        table, places = distinct(np.vstack([np.zeros(self.dimension, int), *tables]))
        parts = np.concatenate([[constant], *(factor * each for factor, _, each in terms)])
        sums = np.zeros(len(table), parts.dtype)
        np.add.at(sums, places, parts)
        return self._holding(self.base, table, sums)

    def length(self, coefficients: Array) -> float:
        return norm(coefficients)

    def chain(self, coefficients: Array) -> list[Link]:
        """The first axes fan out and the last fan in. The middle one has all the coefficients."""
        table, shape = self.table(len(coefficients)), self.shape(len(coefficients))
        middle = self.dimension // 2
        first, last = tree_of(table[:, :middle]), tree_of(table[:, :middle:-1])
        pairs, places = distinct(np.column_stack([first.leaves, last.leaves]))
        series = np.zeros((len(pairs), shape[middle]), coefficients.dtype)
        np.add.at(series, (places, table[:, middle]), coefficients)
        outward = [
            Link(parents, np.arange(len(own)), np.eye(count)[own])
            for parents, own, count in zip(first.parents, first.indices, shape, strict=False)
        ]
        inward = [
            Link(np.arange(len(own)), parents, np.eye(count)[own])
            for parents, own, count in zip(last.parents, last.indices, shape[::-1], strict=False)
        ]
        return [*outward, Link(pairs[:, 0], pairs[:, 1], series), *inward[::-1]]

    def __repr__(self) -> str:
        count = "" if self._table is None else f", {len(self._table)} indices"
        return f"<Sparse: {self.dimension}-D{count}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.base, self._table)

    def _values(self, points: Array, shape: Sequence[int]) -> list[Array]:
        """For each axis, a row for each of the factor's functions."""
        parts = enumerate(zip(self.base, shape, strict=True))
        return [np.ascontiguousarray(own.matrix(points[:, [k]], n).T) for k, (own, n) in parts]

    def _halves(self, size: int) -> tuple[Tree, Tree]:
        kept = vars(self).get("_kept_halves")
        if kept is None or kept[0] != size:
            table, middle = self.table(size), self.dimension // 2
            kept = size, tree_of(table[:, :middle]), tree_of(table[:, middle:][:, ::-1])
            vars(self)["_kept_halves"] = kept
        return kept[1], kept[2]

    def _lines(self, coefficients: Array, axis: int) -> tuple[Array, Any]:
        """The distinct indices on the other axes, and for each its series along this one."""
        table = self.table(len(coefficients))
        others, places = distinct(np.delete(table, axis, axis=1))
        return others, scipy.sparse.csr_array((coefficients, (places, table[:, axis])))

    def _holding(
        self, base: Sequence[Dictionary], table: Array, coefficients: Array
    ) -> tuple[Self, Array]:
        table, coefficients = table[coefficients != 0], coefficients[coefficients != 0]
        if not len(table):
            return type(self)(base, np.zeros((1, len(base)), int)), np.zeros(1)
        order = graded(table)
        return type(self)(base, table[order]), coefficients[order]


def _products(tree: Tree, values: list[Array]) -> Array:
    products = np.ones((1, 1))
    for parents, indices, own in zip(tree.parents, tree.indices, values, strict=True):
        products = products[parents] * own[indices]
    return products
