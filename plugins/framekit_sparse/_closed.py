"""A set of indices that holds, with each index, all those below it."""

from collections.abc import Sequence

import numpy as np

from framekit.plugin import EPS, Array
from framekit_sparse._indices import STRIDES, keys_of

_BULK = 0.95  # of the squared error that is expected, which one step goes after
_FIRST_FALL = 0.5  # of the terms with one more degree, until an axis has shown its own
_STEEPEST = 0.01  # that is believed, since a term may be small by chance


class ClosedSet:
    """`table` has the indices in the order of their coming."""

    def __init__(self, dimension: int) -> None:
        self.table = np.zeros((0, dimension), int)
        self._below = np.zeros((0, dimension), int)  # the row one step down each axis, or -1
        self.add(np.zeros((1, dimension), int))

    def __len__(self) -> int:
        return len(self.table)

    @property
    def shape(self) -> list[int]:
        return list((self.table.max(axis=0) + 1).tolist())

    def add(self, rows: Array) -> None:
        self.table = np.concatenate([self.table, rows])
        keys = keys_of(self.table)
        self._order = keys.argsort()
        self._keys = keys[self._order]
        self._below = np.concatenate([self._below, self._rows_below(rows)])

    def transformed(self, values: Array, triangles: Sequence[Array]) -> Array:
        """The Kronecker product of triangular matrices, one for each axis, applied to values.

        A triangle never leads out of the set, so the axes can be taken one at a time. That costs
        the sum of all the indices.
        """
        for axis, triangle in enumerate(triangles):
            indices, is_lower = self.table[:, axis], not np.triu(triangle, 1).any()
            result = triangle.diagonal()[indices] * values
            upper = lower = np.arange(len(self))
            for step in range(1, len(triangle)):
                is_deep = indices[upper] >= step
                upper, lower = upper[is_deep], self._below[lower[is_deep], axis]
                target, source = (upper, lower) if is_lower else (lower, upper)
                result[target] += triangle[indices[target], indices[source]] * values[source]
            values = result
        return values

    def most_promising(
        self, gains: Array, counts: tuple[int, int], explored: float, limits: Sequence[int]
    ) -> Array:
        """Indices that may join the set, where their neighbours below have gained the most.

        Their number is between the `counts`. A share is `explored`: those of lowest degree.
        """
        rows, below = self._admissible(limits)
        expected, gains = np.zeros(len(rows)), self._envelope(gains)
        for axis, size in enumerate(self.shape):
            (own,) = np.nonzero(rows[:, axis])
            falls = _falls(np.sqrt(np.bincount(self.table[:, axis], gains**2, size)))
            expected[own] += np.log(EPS + gains[below[own, axis]] * falls[rows[own, axis] - 1])
        # In a geometric mean, one neighbour that shows no interaction is enough to rule it out.
        expected = np.exp(2 * expected / np.count_nonzero(rows, axis=1))
        # More than the bulk would widen the set where it needs depth.
        shares = np.sort(expected)[::-1].cumsum()
        count = min(max(int(shares.searchsorted(_BULK * expected.sum())) + 1, counts[0]), counts[1])
        lowest = np.lexsort((-expected, rows.sum(axis=1)))[: round(explored * count)]
        expected[lowest] = np.inf
        return np.asarray(rows[(-expected).argsort(kind="stable")[:count]])

    def _envelope(self, gains: Array) -> Array:
        """The largest gain at each index or above it, since that one can only grow if this does."""
        gains = gains.copy()
        for axis, column in enumerate(self.table.T):
            by_index = np.split(column.argsort(), np.bincount(column).cumsum()[:-1])
            for rows in by_index[:0:-1]:
                lower = self._below[rows, axis]
                gains[lower] = np.maximum(gains[lower], gains[rows])
        return gains

    def _admissible(self, limits: Sequence[int]) -> tuple[Array, Array]:
        """The new indices whose neighbours below are all in the set, and those neighbours."""
        dimension = self.table.shape[1]
        is_free = self.table + 1 < limits
        has_below, axes = np.nonzero(self._below >= 0)
        is_free[self._below[has_below, axes], axes] = False
        # Each is reached once, by a step along the last axis on which it is not zero.
        last = (np.arange(dimension) * np.sign(self.table)).max(axis=1)
        sources, axes = np.nonzero(is_free & (np.arange(dimension) >= last[:, None]))
        rows = self.table[sources]
        rows[np.arange(len(rows)), axes] += 1
        below = self._rows_below(rows)
        is_admissible = ((below >= 0) | (rows == 0)).all(axis=1)
        return rows[is_admissible], below[is_admissible]

    def _rows_below(self, rows: Array) -> Array:
        below, (own, axes) = np.full(rows.shape, -1), np.nonzero(rows)
        keys = keys_of(rows)[own] - STRIDES[axes]
        places = np.minimum(self._keys.searchsorted(keys), len(self) - 1)
        below[own, axes] = np.where(self._keys[places] == keys, self._order[places], -1)
        return below


def _falls(levels: Array) -> Array:
    """For each index along an axis, the factor to expect from its terms to those of the next."""
    falls = np.clip(levels[1:] / np.maximum(levels[:-1], EPS), _STEEPEST, 1 / _STEEPEST)
    # The highest index has few terms as yet, so the trend comes from those before it.
    trend = np.sqrt(falls[-2] * falls[-3]) if len(falls) > 2 else _FIRST_FALL
    ahead = max(trend, trend**2 / falls[-1]) if len(falls) else trend
    return np.append(falls, ahead)
