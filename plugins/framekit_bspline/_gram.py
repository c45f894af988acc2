"""The Cholesky factor of a sparse Gram matrix, as a band."""

from typing import Any

import numpy as np
import scipy

from framekit.plugin import EPS, Array, Dictionary, Separable, cached_property, reserve, supports

_FIRST_SHIFT = 16 * EPS  # of a unit diagonal: about what rounding takes from a zero eigenvalue
_SMALLEST_BLOCK = 64  # rows of the inverse at a time, which keeps Python's loop short


def positions(dictionary: Dictionary, size: int) -> Array | None:
    """The functions' numbers, in an array with their neighbours beside them, if that is known."""
    if not supports(product := dictionary, Separable):
        return np.arange(size) if dictionary.dimension == 1 else None
    shape, order = product.layout(size)
    return order.argsort().reshape(shape) if np.prod(shape) == size else None


class GramFactor:
    """G = R*R for a positive diagonal, where R = U·P·D: a band, a permutation and a scaling.

    The columns are scaled to one norm, so that a function that barely meets the points counts.
    """

    def __init__(self, gram: Any, places: Array | None) -> None:
        self._scales = 1 / np.sqrt(gram.diagonal().real)
        entries = gram.tocoo()
        orders = [scipy.sparse.csgraph.reverse_cuthill_mckee(gram.tocsr(), symmetric_mode=True)]
        if places is not None:
            orders += [np.moveaxis(places, axis, 0).ravel() for axis in range(places.ndim)]
        self._order = min(orders, key=lambda order: _width(order.argsort(), entries))
        self._ranks = self._order.argsort()
        self._width = width = _width(self._ranks, entries)
        size = len(self._order)
        reserve(2 * (width + 1) * size, f"a band of {width + 1} × {size} entries")

        rows, columns = self._ranks[entries.row], self._ranks[entries.col]
        values = entries.data * self._scales[entries.row] * self._scales[entries.col]
        is_upper, shift = rows <= columns, _FIRST_SHIFT
        band = np.zeros((width + 1, size), values.dtype, "F")
        band[(width + rows - columns)[is_upper], columns[is_upper]] = values[is_upper]
        while True:
            band[width] = 1 + shift
            try:
                self._band = scipy.linalg.cholesky_banded(band)
                break
            except np.linalg.LinAlgError:
                shift *= 16

    def right_solve(self, vector: Array) -> Array:
        """R⁻¹ times a vector."""
        return np.asarray(self._scales * self._triangular(vector, "N")[self._ranks])

    def left_solve(self, vector: Array) -> Array:
        """R⁻* times a vector."""
        return self._triangular((self._scales * vector)[self._order], "C")

    def inverse_at(self, rows: Array, columns: Array) -> Array:
        """Entries of G⁻¹ that lie within the band."""
        inverse, i, j = self._inverse, self._ranks[rows], self._ranks[columns]
        low, high = np.minimum(i, j), np.maximum(i, j)
        block = inverse.shape[1] // 2
        found = inverse[low, high - low // block * block]
        if np.iscomplexobj(found):
            found = np.where(i <= j, found, found.conj())
        return np.asarray(found * self._scales[rows] * self._scales[columns])

    def _triangular(self, vector: Array, trans: str) -> Array:
        (tbtrs,) = scipy.linalg.get_lapack_funcs(["tbtrs"], [self._band, vector])
        return np.asarray(tbtrs(self._band, vector, trans=trans)[0])

    @cached_property
    def _inverse(self) -> Array:
        """Takahashi's recurrence, by blocks. Each row starts at its own block's first column."""
        size, block = len(self._order), max(self._width, _SMALLEST_BLOCK)
        reserve(2 * size * block, "the variances of a fit")
        inverse = np.zeros((size, 2 * block), self._band.dtype)
        below = np.empty((0, 0))
        for start in reversed(range(0, size, block)):
            height = min(block, size - start)
            columns = start + np.arange(height + len(below))
            offsets = columns - columns[:height, None]
            rows = self._band[np.clip(self._width - offsets, 0, self._width), columns]
            rows[(offsets < 0) | (offsets > self._width)] = 0
            own = scipy.linalg.solve_triangular(rows[:, :height], np.eye(height))
            coupling = own @ rows[:, height:]
            beside = -coupling @ below
            below = own @ own.conj().T - beside @ coupling.conj().T
            inverse[start : start + height, : len(columns)] = np.hstack([below, beside])
        return inverse


def _width(ranks: Array, entries: Any) -> int:
    return int(abs(ranks[entries.row] - ranks[entries.col]).max())
