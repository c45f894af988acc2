"""A dictionary's functions under a differential operator."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, Dictionary, Differentiable, blocks, supports
from framekit_equations._operator import Orders, Terms

Expansion = tuple[Dictionary, Array]

_SPARSE = 0.03  # the share of nonzeros below which a sparse product is quicker
_AT_ONCE = 64  # functions that are differentiated together: all would take gigabytes in 3-D


class Rows(NamedTuple):
    """Equations at some points: Σ coefficient·derivative = data."""

    points: Array
    terms: Terms
    data: Array

    def weighted(self, weights: Array) -> "Rows":
        terms = {orders: weights * c for orders, c in self.terms.items()}
        return Rows(self.points, terms, weights * self.data)

    def residuals(self, expansions: list[Expansion]) -> Array:
        """What the sum of some expansions leaves of the data."""
        left = self.data.copy()
        for orders, coefficient in self.terms.items():
            used = coefficient != 0
            if used.any():
                for expansion in expansions:
                    dictionary, own = differentiated(expansion, orders)
                    values = coefficient[used] * dictionary.evaluate(own, self.points[used])
                    left = left.astype(np.result_type(left, values), copy=False)
                    left[used] -= values
        return left


def condition_rows(points: Array, normals: Array, a: Array, b: Array, g: Array) -> Rows:
    """a·u + b·∂u/∂n = g."""
    axes = np.eye(points.shape[1], dtype=int).tolist()
    terms = {tuple(orders): b * along for orders, along in zip(axes, normals.T, strict=True)}
    return Rows(points, {(0,) * len(axes): a} | terms, g)


class Columns:
    def __init__(self, dictionary: Dictionary, size: int) -> None:
        self.dictionary, self.size = dictionary, size
        self._maps: dict[Orders, tuple[Dictionary, Any]] = {}

    def matrix(self, rows: Rows) -> Array:
        (points, terms, _), parts = rows, []
        for block in blocks(len(points), self.size):
            tables: dict[Any, Array] = {}  # derivatives along different axes often share one
            total: Any = np.zeros((self.size, 1))
            for orders, coefficient in terms.items():
                if not (own := coefficient[block]).any():
                    continue
                dictionary, mapping = self._map(orders)
                key = dictionary, self.size if mapping is None else mapping.shape[1]
                if key not in tables:
                    tables[key] = dictionary.matrix(points[block], key[1]).T
                total = total + own * (tables[key] if mapping is None else mapping @ tables[key])
            parts.append(np.broadcast_to(total, (self.size, len(points[block]))))
        return np.concatenate(parts, axis=1).T

    def _map(self, orders: Orders) -> tuple[Dictionary, Any]:
        """A dictionary, and a row of coefficients in it for each function's derivative."""
        if any(orders) and orders not in self._maps:
            parts = []
            for start in range(0, self.size, _AT_ONCE):
                units = np.eye(min(_AT_ONCE, self.size - start), self.size, start)
                dictionary, own = differentiated((self.dictionary, units), orders)
                parts.append(scipy.sparse.csr_array(own))
            width = max(part.shape[1] for part in parts)
            for part in parts:  # a nested dictionary may drop the zeros at the end
                part.resize(part.shape[0], width)
            rows = scipy.sparse.vstack(parts, format="csr")
            is_sparse = rows.nnz < _SPARSE * self.size * width
            self._maps[orders] = dictionary, rows if is_sparse else rows.toarray()
        return self._maps.get(orders, (self.dictionary, None))


def differentiated(expansion: Expansion, orders: Orders) -> Expansion:
    for axis in np.repeat(np.arange(len(orders)), orders).tolist():
        dictionary, coefficients = expansion
        own = dictionary
        if not (supports(own, Differentiable) and (found := own.derivative(coefficients, axis))):
            raise InputError(f"the dictionary {dictionary.name} has no derivative; use chebyshev")
        expansion = found
    return expansion
