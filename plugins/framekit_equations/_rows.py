"""Rows of a matrix, gathered in dense blocks; and the matrix's inverse."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, LinearMap, by_parts
from framekit_equations._grid import Grid
from framekit_equations._uniqueness import NOT_UNIQUE

Matrix = Any  # a sparse array of SciPy's

NOT_FINITE = "the equation or a condition is not finite; define it on the whole domain"


class Rows:
    """Affine functions of a grid's vector of coefficients."""

    def __init__(self, grid: Grid, count: int) -> None:
        self._grid, self._count = grid, count
        self._blocks: list[tuple[Array, Array, Array]] = []
        self._rests: list[tuple[Array, Any]] = []

    def add(self, rows: Array, number: int, pieces: Array, blocks: Array) -> None:
        """`blocks[p]` takes that unknown on `pieces[p]` to `rows[p]`."""
        firsts = self._grid.starts[number] + self._grid.sizes[number] * pieces
        self._blocks.append((rows, firsts[:, None] + np.arange(blocks.shape[2]), blocks))

    def add_rest(self, rows: Array, rest: Any) -> None:
        self._rests.append((rows, rest))

    def __add__(self, other: Rows) -> Rows:
        total = Rows(self._grid, self._count)
        total._blocks, total._rests = self._blocks + other._blocks, self._rests + other._rests
        return total

    def dense(self) -> Array:
        kind = np.result_type(float, *(blocks for _, _, blocks in self._blocks))
        matrix = np.zeros((self._count, self._grid.size), kind)
        for rows, columns, blocks in self._blocks:
            matrix[rows[:, :, None], columns[:, None]] += blocks
        return matrix

    def sparse(self) -> Matrix:
        entries = [(np.zeros(0), np.zeros(0, np.int32), np.zeros(0, np.int32))]
        for rows, columns, blocks in self._blocks:
            i, j = np.empty((2, *blocks.shape), np.int32)
            i[:], j[:] = rows[:, :, None], columns[:, None]
            entries.append((blocks.ravel(), i.ravel(), j.ravel()))
        data, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return scipy.sparse.csc_array((data, (rows, columns)), (self._count, self._grid.size))

    def values(self, vector: Array) -> Array:
        return self._summed(self._rests + (self._products(vector) if vector.any() else []))

    def misfit(self, vector: Array) -> float:
        """A square system is met exactly."""
        return 0.0

    def apply(self, vector: Array) -> Array:
        """The matrix times a vector."""
        return self._summed(self._products(vector))

    def solver(self) -> LinearMap:
        """The inverse, scaled as in `factorized`. It is banded unless a row joins far pieces."""
        pieces, places, typical = self._grid.owners, self._grid.by_piece, self._grid.typical
        firsts, lasts = np.full(self._count, len(pieces)), np.zeros(self._count, int)
        for rows, columns, _ in self._blocks:
            np.minimum.at(firsts, rows, pieces[columns[:, :1]])
            np.maximum.at(lasts, rows, pieces[columns[:, :1]])
        if (lasts - firsts).max() > 1:
            return factorized(self.sparse(), typical)
        scales = self._summed(
            [(r, (abs(b) @ typical[c, None])[..., 0]) for r, c, b in self._blocks]
        )
        _check(scales)
        order = (firsts + lasts).argsort(kind="stable")
        row_places = order.argsort()
        blocks = [(row_places[r], places[c], b / scales[r, None]) for r, c, b in self._blocks]
        solve = _banded_solver(blocks, self._count)
        return lambda rhs: solve((rhs / scales)[order])[places]

    def _products(self, vector: Array) -> list[tuple[Array, Any]]:
        return [
            (rows, (own @ vector[columns, None])[..., 0]) for rows, columns, own in self._blocks
        ]

    def _summed(self, parts: Sequence[tuple[Array, Any]]) -> Array:
        found = np.zeros(self._count, np.result_type(float, *(values for _, values in parts)))
        for rows, values in parts:
            if rows.size > 1 and rows.flat[0] == rows.flat[-1]:  # one row, from many pieces
                found[rows.flat[0]] += values.sum()
            else:
                found[rows] += values
        return found


def factorized(matrix: Matrix, typical: Array) -> LinearMap:
    """The inverse. Rows are scaled by what they make of a solution with typical coefficients."""
    scales = abs(matrix) @ typical
    _check(scales)
    scaled = matrix.tocsc(copy=True)
    scaled.data /= scales[scaled.indices]
    solve = _sparse_solver(scaled)
    return lambda rhs: solve((rhs.T / scales).T)


def _check(scales: Array) -> None:
    if not np.isfinite(scales).all():
        raise InputError(NOT_FINITE)
    if not scales.all():
        raise InputError("the operator or a condition is zero; give it a coefficient that is not")


def refined(solve: LinearMap, apply: LinearMap) -> LinearMap:
    """With a step of iterative refinement, so that small rows are met as well as large ones."""

    def twice(rhs: Array) -> Array:
        found = solve(rhs)
        return np.asarray(found + solve(rhs - apply(found)))

    return twice


def _banded_solver(blocks: Sequence[tuple[Array, Array, Array]], size: int) -> LinearMap:
    below = max((rows.max(axis=1) - columns[:, 0]).max() for rows, columns, _ in blocks)
    above = max((columns[:, -1] - rows.min(axis=1)).max() for rows, columns, _ in blocks)
    height = 2 * below + above + 1
    band = np.zeros(size * height, np.result_type(float, *(own for _, _, own in blocks)))
    for rows, columns, own in blocks:
        band[(rows + below + above)[:, :, None] + (height - 1) * columns[:, None]] += own
    factorize, solve = scipy.linalg.get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
    factors, pivots, zero_pivot = factorize(band.reshape(size, -1).T, below, above, overwrite_ab=1)
    if zero_pivot:
        raise InputError(NOT_UNIQUE)

    def inverse(rhs: Array) -> Array:
        return np.asarray(solve(factors, below, above, rhs, pivots)[0])

    return inverse if np.iscomplexobj(band) else by_parts(inverse)


def _sparse_solver(matrix: Matrix) -> LinearMap:
    try:
        solve: LinearMap = scipy.sparse.linalg.splu(matrix).solve
    except RuntimeError:
        raise InputError(NOT_UNIQUE) from None
    return solve if np.iscomplexobj(matrix) else by_parts(solve)
