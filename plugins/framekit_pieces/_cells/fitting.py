"""Fits cells: the whole ones by one transform for them all, and each cut one as a small frame."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy

from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    Problem,
    Solver,
    Sweeping,
    System,
    blocks,
    choose,
    mesh,
    supports,
)
from framekit_pieces._cells import products
from framekit_pieces._cells.cell import OVERSAMPLING, Cell, grid_count
from framekit_pieces._cells.grids import shares, ticks
from framekit_pieces._frame import DAMPING, Frame

_SOLVED = 2.5  # rows to a function in a cut cell's QR; in the mean, more gain little
_CREST = 8  # a truncated product's largest error, at a corner, over its root mean square


class _Block(System):
    """A system whose matrix is at hand."""

    def __init__(self, base: Dictionary, points: Array, matrix: Array) -> None:
        super().__init__(base, matrix.shape[1], points, np.full(len(points), len(points) ** -0.5))
        self._own = matrix

    def rows(self, block: slice) -> Array:
        return np.asarray(self._own[block] * self.weights[0])


class Fitter:
    """Each cell gets the smallest size that meets its `aim`."""

    def __init__(self, problem: Problem, base: Dictionary) -> None:
        self._problem, self._base = problem, base
        self._solver: Solver | None = None
        self._is_pointwise = problem.norm != "l2"

    def fit(self, cells: Sequence[Cell], aims: Array, points: Array, values: Array) -> None:
        """`points` and `values` are earlier samples, which may be the only ones in a thin part."""
        by_degree: dict[int, list[int]] = {}
        for k, cell in enumerate(cells):
            if cell.inside is None:
                by_degree.setdefault(cell.degree, []).append(k)
            else:
                self._cut(cell, aims[k], points[cell.known], values[cell.known])
        for own in by_degree.values():
            for block in blocks(len(own), len(cells[own[0]].points)):
                self._whole([cells[k] for k in own[block]], aims[own[block]])

    def _whole(self, cells: Sequence[Cell], aims: Array) -> None:
        degree, dimension = cells[0].degree, len(cells[0].span)
        frame, values = _frame(self._base, degree, dimension), np.array([c.values for c in cells])
        scale = abs(values).max(axis=1, keepdims=True) + 1e-300  # squares may overflow
        rotated = _times(values, frame.analysis)
        left_over = abs(_times(rotated, frame.basis.T) - values) / scale
        squares = abs(rotated[:, :0:-1] / scale) ** 2
        tails = np.pad(squares.cumsum(axis=1)[:, ::-1], [(0, 0), (0, 1)])
        tails += (left_over**2).sum(axis=1, keepdims=True)
        residuals = np.sqrt(tails / values.shape[1])
        sizes = self._sizes(scale * residuals, aims[:, None])
        rotated *= np.arange(rotated.shape[1]) < sizes[:, None]
        solutions = scipy.linalg.solve_triangular(frame.triangle, rotated.T, check_finite=False).T
        errors = abs(_times(rotated, frame.basis.T) - values)
        measured = self.measure(errors, shares(grid_count(degree, dimension), dimension))
        for k, cell in enumerate(cells):
            cell.coefficients = solutions[k, : sizes[k]].copy()
            cell.error, cell.worst = float(measured[k]), int(errors[k].argmax())
            cell.fall = _fall(cell, residuals[k])

    def _cut(self, cell: Cell, aim: float, known_points: Array, known_values: Array) -> None:
        size = products.size_at(cell.degree, len(cell.span))
        stride = 1 + 2 * len(known_points) // size
        points = np.concatenate([cell.points, known_points[::-stride]])
        values = np.concatenate([cell.values, known_values[::-stride]])
        size = max(1, min(size, int(1.2 * len(points) / OVERSAMPLING)))
        matrix = products.matrix(self._base, products.to_reference(points, cell.box), cell.degree)
        rows = np.arange(len(points))
        if not self._is_pointwise:  # those that are left out of the solve still count in the error
            spare = self._problem.rng.permutation(len(cell.points))[int(_SOLVED * size) :]
            rows = np.delete(rows, spare)
        system = _Block(self._base, points[rows], matrix[:, :size].T.take(rows, axis=1).T)
        solver = self._solver = self._solver or choose("solver", system)
        scale = float(abs(values).max()) or 1.0
        rhs, threshold = system.rhs(values[rows] / scale), max(min(aim / scale, 0.1) / 100, 4 * EPS)
        if supports(solver, Sweeping):
            residuals, solution = solver.sweep(system, rhs, threshold)
            cell.coefficients = scale * solution(int(self._sizes(scale * residuals, aim)))
            cell.fall = _fall(cell, residuals)
        else:
            cell.coefficients = scale * solver.factorize(system, threshold, self._problem.rng)(rhs)
        # A product this small gains nothing from BLAS, whose threads would fight the solver's.
        fitted = np.einsum("mn,n->m", matrix[:, : len(cell.coefficients)], cell.coefficients)
        errors = abs(fitted - values)
        cell.error, cell.worst = (
            float(self.measure(errors)),
            int(errors[: len(cell.points)].argmax()),
        )

    def measure(self, errors: Array, weights: Array | None = None) -> Array:
        """The largest error or the root mean square, along the last axis."""
        largest = errors.max(axis=-1)
        if self._is_pointwise:
            return np.asarray(largest)
        squares = (errors / (largest[..., None] + 1e-300)) ** 2
        return np.asarray(
            largest * np.sqrt(squares.mean(axis=-1) if weights is None else squares @ weights)
        )

    def _sizes(self, residuals: Array, aims: Array | float) -> Array:
        """Where even the full size misses, the start of the plateau is as good."""
        enough = np.maximum(aims / (_CREST if self._is_pointwise else 1), 1.2 * residuals[..., -1:])
        return np.asarray((residuals <= enough).argmax(axis=-1) + 1)


def _fall(cell: Cell, residuals: Array) -> float:
    earlier = min(products.size_at(max(cell.degree - 2, 0), len(cell.span)), len(residuals))
    return float(residuals[earlier - 1] / (residuals[-1] or 1))


def _times(left: Array, right: Array) -> Array:
    """By SciPy's BLAS, as in the solvers: NumPy's own threads would fight theirs."""
    (gemm,) = scipy.linalg.get_blas_funcs(["gemm"], [left, right])
    return np.asarray(gemm(1, right.T, left.T).T)


@lru_cache(maxsize=6)
def _frame(base: Dictionary, degree: int, dimension: int) -> Frame:
    t = 2 * mesh([ticks(grid_count(degree, dimension))] * dimension) - 1
    return Frame.of(products.matrix(base, t, degree), np.ones(len(t)), DAMPING)
