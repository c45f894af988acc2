"""A dictionary's functions under a differential operator."""

from typing import Any

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, Dictionary, Differentiable, blocks, supports
from framekit_equations._operator import Orders

Terms = list[tuple[Array, Orders]]  # Σ coefficient·derivative, with a coefficient for each point
Expansion = tuple[Dictionary, Array]

_SPARSE = 0.03  # the share of nonzeros below which a sparse product is quicker


class Columns:
    def __init__(self, dictionary: Dictionary, size: int) -> None:
        self.dictionary, self.size = dictionary, size
        self._maps: dict[Orders, tuple[Dictionary, Any]] = {}

    def matrix(self, points: Array, terms: Terms) -> Array:
        parts = []
        for block in blocks(len(points), self.size):
            tables: dict[Any, Array] = {}  # derivatives along different axes often share one
            total: Any = np.zeros((self.size, 1))
            for coefficient, orders in terms:
                if not (own := coefficient[block]).any():
                    continue
                dictionary, rows = self._map(orders)
                key = dictionary, self.size if rows is None else rows.shape[1]
                if key not in tables:
                    tables[key] = dictionary.matrix(points[block], key[1]).T
                total = total + own * (tables[key] if rows is None else rows @ tables[key])
            parts.append(np.broadcast_to(total, (self.size, len(points[block]))))
        return np.concatenate(parts, axis=1).T

    def _map(self, orders: Orders) -> tuple[Dictionary, Any]:
        """A dictionary, and a row of coefficients in it for each function's derivative."""
        if any(orders) and orders not in self._maps:
            dictionary, rows = differentiated((self.dictionary, np.eye(self.size)), orders)
            is_sparse = np.count_nonzero(rows) < _SPARSE * rows.size
            self._maps[orders] = dictionary, scipy.sparse.csr_array(rows) if is_sparse else rows
        return self._maps.get(orders, (self.dictionary, None))


def differentiated(expansion: Expansion, orders: Orders) -> Expansion:
    for axis in np.repeat(np.arange(len(orders)), orders).tolist():
        dictionary, coefficients = expansion
        own = dictionary
        if not (supports(own, Differentiable) and (found := own.derivative(coefficients, axis))):
            raise InputError(f"the dictionary {dictionary.name} has no derivative; use chebyshev")
        expansion = found
    return expansion


def applied(expansions: list[Expansion], points: Array, terms: Terms) -> Array:
    """The operator's value on the sum of some expansions."""
    total = np.zeros(len(points))
    for coefficient, orders in terms:
        for expansion in expansions if (used := coefficient != 0).any() else ():
            dictionary, own = differentiated(expansion, orders)
            values = dictionary.evaluate(own, points[used])
            total = total.astype(np.result_type(total, values, coefficient), copy=False)
            total[used] += coefficient[used] * values
    return total
