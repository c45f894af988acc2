"""Least squares and cross-validation for all sizes at once, in memory free of the row count."""

import math
from functools import partial

import numpy as np
import scipy

from framekit.plugin import Array, Dictionary, blocks, reserve
from framekit_data._choice import MOST_FOR_GAPS
from framekit_data._data import ROUNDING, Data
from framekit_toolkit import Chunk, Estimate, tail_norms

_MOST_ENTRIES = 3e7  # of a matrix whose rows are each left out in turn
_ROWS_PER_FUNCTION = 20  # from here on, every row has about the same small leverage
_NO_MISS = 50 * ROUNDING  # if all residuals are within this, they are rounding and no misses
_LEAST_SPARE = 1e-9  # of 1 − leverage, which rounding would make zero or negative


class NestedFits:
    """The fits of sizes 1 to `size`, from the triangle R of [A, b] = QR."""

    def __init__(self, data: Data, dictionary: Dictionary, size: int, damping: float) -> None:
        """`damping` is ε over the residual: noise blows a frame's coefficients up to noise/ε."""
        reserve(12 * size**2, f"a fit of size {size}")
        self._data, self._dictionary = data, dictionary
        plain = data.reduce(partial(_triangle_of, dictionary, size, data.weight), _stacked)
        threshold = max(1.5 * ROUNDING, damping * abs(plain[-1, -1]) / data.magnitude)
        triangle = _stacked(plain, threshold * np.eye(size, size + 1))
        self._triangle, self._rotated = np.asfortranarray(triangle[:-1, :-1]), triangle[:-1, -1]

        is_small = data.count * size <= _MOST_ENTRIES or data.count < _ROWS_PER_FUNCTION * size
        self._misses = None
        if is_small and data.count == len(data.sample.points):
            squares, self.freedom, self._misses = self._leave_one_out()
            left_out = data.held_out(self._misses) ** 2
        else:
            squares, self.freedom = tail_norms(triangle[:, -1])[:-1] ** 2, np.arange(1.0, size + 1)
            left_out = squares / (1 - self.freedom / data.count) ** 2
        self.residuals = np.sqrt(squares)

        # No row can be left out of a gap, so there the fit's variance stands in for its error.
        probes, shares = data.probes(dictionary.resolution(size)[0])
        mean = sum(self._leverages(probes[b], size) @ shares[b] for b in blocks(len(probes), size))
        spare = np.maximum(1 - self.freedom / data.count, _LEAST_SPARE)
        self.errors = np.sqrt(np.maximum(left_out, squares))
        self.errors[data.count - 1 :] = np.inf
        self.risks = np.maximum(self.errors, np.sqrt(squares / spare * (1 + mean / data.count)))
        self.errors = np.maximum(self.errors, self.risks / MOST_FOR_GAPS)

    def __getitem__(self, size: int) -> Estimate:
        data, last = self._data, size - 1
        solution = scipy.linalg.solve_triangular(self._triangle[:size, :size], self._rotated[:size])
        curve = partial(self._dictionary.evaluate, solution)
        residual, error, freedom = (
            float(a[last]) for a in (self.residuals, self.errors, self.freedom)
        )
        if self._misses is None:
            misses = data.sample.values - curve(data.sample.points)
        else:
            misses = self._misses[last].copy()
        noise = data.noise(residual, freedom) if data.total > size else math.nan
        variance = partial(self._variance, size, noise**2 / data.total)
        expansion = self._dictionary, solution
        figures = residual, error, misses, freedom, size
        return Estimate(curve, variance, *figures, "qr", expansion, float(self.risks[last]))

    def _variance(self, size: int, factor: float, points: Array) -> Array:
        parts = [self._leverages(points[b], size)[-1] for b in blocks(len(points), size)]
        return np.asarray(factor * np.concatenate(parts))

    def _leverages(self, points: Array, size: int) -> Array:
        """For each size and point, that of a new row there which weighs as much as all the data."""
        basis = _orthonormal(self._triangle[:size, :size], self._dictionary.matrix(points, size))
        return np.asarray((abs(basis) ** 2).cumsum(axis=0))

    def _leave_one_out(self) -> tuple[Array, Array, Array]:
        """For each size, the squared residual, the freedom, and the miss of each row held out."""
        (points, values, weights, _), size = self._data.sample, len(self._triangle)
        squares, freedom = np.zeros((2, size))
        misses = np.empty((size, len(points)), self._rotated.dtype)
        for block in blocks(len(points), min(size, 1024)):
            basis = _orthonormal(self._triangle, self._dictionary.matrix(points[block], size))
            shares = weights[block] / self._data.weight
            residuals = values[block] - (basis * self._rotated[:, None]).cumsum(axis=0)
            leverages = (abs(basis) ** 2).cumsum(axis=0) * shares
            spare = np.maximum(1 - leverages, _LEAST_SPARE)
            # Of a row that has a term to itself, the others say nothing.
            left_out = np.where(spare > _LEAST_SPARE, residuals / spare, self._data.range)
            is_exact = abs(residuals).max(axis=1, keepdims=True) <= _NO_MISS
            misses[:, block] = np.where(is_exact, residuals, left_out)
            squares += abs(residuals) ** 2 @ shares
            freedom += leverages.sum(axis=1)
        return squares, freedom, misses


def _triangle_of(dictionary: Dictionary, size: int, weight: float, chunk: Chunk) -> Array:
    triangle = np.zeros((size + 1, size + 1))
    for block in blocks(len(chunk.points), min(2 * size, math.ceil(2**19 / size))):
        if len(roots := np.sqrt(chunk.weights[block] / weight)):
            rows = roots[:, None] * dictionary.matrix(chunk.points[block], size)
            triangle = _stacked(triangle, rows, roots * chunk.values[block])
    return triangle


def _stacked(triangle: Array, rows: Array, last_column: Array | None = None) -> Array:
    """The R of a triangle on top of further rows."""
    width = len(triangle)
    parts = (triangle, rows, rows if last_column is None else last_column)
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
