"""Least squares and cross-validation for all sizes at once, in memory free of the row count."""

import math
import operator
from functools import partial

import numpy as np
import scipy

from framekit.plugin import Array, Dictionary, blocks, reserve
from framekit_data._data import Data, Fit
from framekit_data._rows import Chunk
from framekit_toolkit import tail_norms

_LEAVE_ONE_OUT_ENTRIES = 3e7


class NestedFits:
    """The fits of sizes 1 to `size`, from the triangle R of [A, b] = QR."""

    def __init__(self, data: Data, dictionary: Dictionary, size: int, damping: float) -> None:
        """`damping` is ε over the residual: noise blows a frame's coefficients up to noise/ε."""
        reserve(12 * size**2, f"a fit of size {size}")
        self.dictionary = dictionary
        rows_of = partial(_rows, dictionary, size, data.scale, data.weight)
        plain = data.rows.reduce(partial(_triangle_of, rows_of, size), _stacked)
        threshold = max(3e-15, damping * abs(plain[-1, -1]) / (data.magnitude or 1.0))
        triangle = _stacked(plain, threshold * np.eye(size, size + 1))
        self._triangle, self._rotated = np.asfortranarray(triangle[:-1, :-1]), triangle[:-1, -1]

        if data.count * size <= _LEAVE_ONE_OUT_ENTRIES or data.count < 20 * size:
            measure = partial(_leave_one_out, rows_of, self._triangle, self._rotated, data.count)
            squares, left_out, self.freedom = data.rows.reduce(measure, operator.add)
        else:  # with this many rows, each has about the same small leverage
            squares, self.freedom = tail_norms(triangle[:, -1])[:-1] ** 2, np.arange(1.0, size + 1)
            left_out = squares / (1 - self.freedom / data.count) ** 2
        self.residuals = np.sqrt(squares)

        # No row can be left out of a gap, so there the fit's variance stands in for its error.
        mean, largest = self._variances(data)
        spare = np.maximum(1 - self.freedom / data.count, 1e-300)
        self.held_out = np.sqrt(np.maximum(left_out, squares / spare * (1 + mean / data.count)))
        self.held_out[data.count - 1 :] = np.inf
        self.doubt = np.sqrt(largest / data.total)

    def _variances(self, data: Data) -> tuple[Array, Array]:
        """For each size, the mean and the maximum over the domain of the leverage of a new row."""
        size = len(self._triangle)
        probes, shares = data.probes(self.dictionary, size)
        mean, largest = np.zeros((2, size))
        for block in blocks(len(probes), size // 4):
            basis = _orthonormal(self._triangle, self.dictionary.matrix(probes[block], size))
            leverages = (abs(basis) ** 2).cumsum(axis=0)
            mean += leverages @ shares[block]
            largest = np.maximum(largest, leverages.max(axis=1))
        return mean, largest

    def __getitem__(self, size: int) -> Fit:
        solution = scipy.linalg.solve_triangular(self._triangle[:size, :size], self._rotated[:size])
        figures = self.residuals, self.held_out, self.freedom, self.doubt
        residual, held_out, freedom, doubt = (float(each[size - 1]) for each in figures)
        return Fit(self.dictionary, solution, residual, held_out, freedom, doubt, "qr")


def _rows(
    dictionary: Dictionary, size: int, scale: float, weight: float, chunk: Chunk, block: slice
) -> tuple[Array, Array]:
    used = chunk.weights[block] > 0
    roots = np.sqrt(chunk.weights[block][used] / weight)
    matrix = dictionary.matrix(chunk.points[block][used], size)
    return roots[:, None] * matrix, roots * (chunk.values[block][used] / scale)


def _triangle_of(rows_of: partial[tuple[Array, Array]], size: int, chunk: Chunk) -> Array:
    triangle = np.zeros((size + 1, size + 1))
    for block in blocks(len(chunk.points), min(2 * size, math.ceil(2**19 / size))):
        triangle = _stacked(triangle, *rows_of(chunk, block))
    return triangle


def _stacked(triangle: Array, rows: Array, last_column: Array | None = None) -> Array:
    """The R of a triangle on top of further rows."""
    width, parts = len(triangle), (triangle, rows, rows if last_column is None else last_column)
    stack = np.empty((width + len(rows), width), np.result_type(*parts), order="F")
    stack[:width] = triangle
    stack[width:, : rows.shape[1]] = rows
    if last_column is not None:
        stack[width:, -1] = last_column
    (geqrt,) = scipy.linalg.get_lapack_funcs(["geqrt"], [stack])
    return np.asarray(np.triu(geqrt(min(width, 32), stack, overwrite_a=True)[0][:width]))


def _orthonormal(triangle: Array, matrix: Array) -> Array:
    """The transpose of A·R⁻¹: the functions, made orthonormal on the data in their order."""
    basis: Array = scipy.linalg.solve_triangular(triangle, matrix.T, trans="T", check_finite=False)
    return basis


def _leave_one_out(
    rows_of: partial[tuple[Array, Array]], triangle: Array, rotated: Array, count: int, chunk: Chunk
) -> Array:
    """For each size, the sums of the squared residuals, of those held out, and of the leverages."""
    sums = np.zeros((3, len(triangle)))
    floor = np.maximum(1 - np.arange(1, len(triangle) + 1) / count, 1e-9) / 4
    for block in blocks(len(chunk.points), min(len(triangle), 1024)):
        matrix, rhs = rows_of(chunk, block)
        basis = _orthonormal(triangle, matrix)
        squares = abs(rhs - (basis * rotated[:, None]).cumsum(axis=0)) ** 2
        leverages = (abs(basis) ** 2).cumsum(axis=0)
        # Without its own row, a fit misses that row by residual / (1 − leverage). For an
        # outermost row that is an extrapolation, which the fit is never asked for: hence the floor.
        held_out = squares / np.maximum(1 - leverages, floor[:, None]) ** 2
        sums += [each.sum(axis=1) for each in (squares, held_out, leverages)]
    return sums
