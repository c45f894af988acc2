"""Rows of a matrix, gathered in dense blocks; and the matrix's inverse."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, LinearMap, by_parts
from framekit_equations._grid import Grid
from framekit_equations._uniqueness import NOT_UNIQUE

Matrix = Any  # an array, or a sparse one of SciPy's

NOT_FINITE = "the equation or a condition is not finite; define it on the whole domain"
_DENSE = 150  # rows, up to which a dense matrix is the quicker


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

    def matrix(self) -> Matrix:
        return self.dense() if self._grid.size <= _DENSE else self.sparse()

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
        parts = list(self._rests)
        for rows, columns, blocks in self._blocks if vector.any() else ():
            parts.append((rows, (blocks @ vector[columns, None])[..., 0]))
        found = np.zeros(self._count, np.result_type(float, *(values for _, values in parts)))
        for rows, values in parts:
            np.add.at(found, rows, values)
        return found


def factorized(matrix: Matrix, typical: Array) -> LinearMap:
    """The inverse. Rows are scaled by what they make of a solution with typical coefficients."""
    scales = abs(matrix) @ typical
    if not np.isfinite(scales).all():
        raise InputError(NOT_FINITE)
    if not scales.all():
        raise InputError("the operator or a condition is zero; give it a coefficient that is not")
    if isinstance(matrix, np.ndarray):
        scaled = matrix / scales[:, None]
        solve = _dense_solver(scaled)
    else:
        scaled = matrix.tocsc(copy=True)
        scaled.data /= scales[scaled.indices]
        solve = _sparse_solver(scaled)
    if scaled.dtype.kind != "c":
        solve = by_parts(solve)

    def refined(rhs: Array) -> Array:
        own = (rhs.T / scales).T
        found = solve(own)
        return np.asarray(found + solve(own - scaled @ found))

    return refined


def _dense_solver(matrix: Array) -> LinearMap:
    factorize, solve = scipy.linalg.get_lapack_funcs(("getrf", "getrs"), (matrix,))
    factors, pivots, zero_pivot = factorize(matrix)
    if zero_pivot:
        raise InputError(NOT_UNIQUE)
    return lambda rhs: solve(factors, pivots, rhs)[0]


def _sparse_solver(matrix: Matrix) -> LinearMap:
    try:
        solve: LinearMap = scipy.sparse.linalg.splu(matrix).solve
    except RuntimeError:
        raise InputError(NOT_UNIQUE) from None
    return solve
