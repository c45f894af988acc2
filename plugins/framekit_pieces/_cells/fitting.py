"""Fits cells: the whole ones by one transform for them all, and each cut one as a small frame."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy

from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    Search,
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
from framekit_pieces._cells.region import shares, ticks
from framekit_pieces._frame import DAMPING, Frame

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

    def __init__(self, search: Search, base: Dictionary) -> None:
        self._problem, self._base = search.problem, base
        self._is_pointwise = search.problem.norm != "l2"
        self.solver: Solver | None = search.solver

    def whole(self, cells: Sequence[Cell], checks: Array, aims: Array) -> tuple[Array, Array]:
        """The errors on the grids, and at the checks."""
        degree, dimension = cells[0].degree, checks.shape[1]
        frame, count = _frame(self._base, degree, dimension), grid_count(degree, dimension)
        at_checks = products.matrix(self._base, 2 * checks - 1, degree)
        found = []
        for block in blocks(len(cells), len(frame.basis)):
            values = np.array([cell.values for cell in cells[block]])
            values, expected = np.split(values, [len(frame.basis)], axis=1)
            scale = abs(values).max(axis=1, keepdims=True) + 1e-300  # squares may overflow
            rotated = _times(values, frame.analysis)
            full = abs(_times(rotated, frame.basis.T) - values)
            squares = abs(rotated[:, :0:-1] / scale) ** 2
            tails = np.pad(squares.cumsum(axis=1)[:, ::-1], [(0, 0), (0, 1)])
            residuals = scale * np.sqrt(
                (tails + ((full / scale) ** 2).sum(axis=1, keepdims=True)) / values.shape[1]
            )
            sizes = self._sizes(residuals, aims[block, None])
            rotated *= np.arange(rotated.shape[1]) < sizes[:, None]
            solutions = scipy.linalg.solve_triangular(
                frame.triangle, rotated.T, check_finite=False
            ).T
            for cell, solution, size in zip(cells[block], solutions, sizes.tolist(), strict=True):
                cell.coefficients = solution[:size].copy()
            on_grid = self.measure(
                abs(_times(rotated, frame.basis.T) - values), shares(count, dimension)
            )
            found.append((on_grid, self.measure(abs(_times(solutions, at_checks.T) - expected))))
        on_grids, checked = map(np.concatenate, zip(*found, strict=True))
        return on_grids, checked

    def cut(self, cell: Cell, aim: float, known: tuple[Array, Array]) -> tuple[float, float]:
        """`known` are earlier samples, which may be the only ones in a thin part."""
        count, dimension = cell.points.shape
        size = products.size_at(cell.degree, dimension)
        stride = 1 + 2 * len(known[0]) // size
        points = np.concatenate([cell.points, known[0][::stride], cell.checks])
        values = np.concatenate([cell.values[:count], known[1][::stride], cell.values[count:]])
        count = len(points) - len(cell.checks)
        size = max(1, min(size, int(1.2 * count / OVERSAMPLING)))
        matrix = products.matrix(self._base, products.to_reference(points, cell.box), cell.degree)[
            :, :size
        ]
        system = _Block(self._base, points[:count], matrix[:count])
        self.solver = self.solver or choose("solver", system)

        scale = float(abs(values).max()) or 1.0
        rhs, threshold = (
            system.rhs(values[:count] / scale),
            max(min(aim / scale, 0.1) / 100, 4 * EPS),
        )
        if supports(self.solver, Sweeping):
            residuals, solution = self.solver.sweep(system, rhs, threshold)
            cell.coefficients = scale * solution(int(self._sizes(scale * residuals, aim)))
        else:
            cell.coefficients = scale * self.solver.factorize(system, threshold, self._problem.rng)(
                rhs
            )
        # A product this small gains nothing from BLAS, whose threads would fight the solver's.
        errors = abs(
            np.einsum("mn,n->m", matrix[:, : len(cell.coefficients)], cell.coefficients) - values
        )
        on_rows = float(self.measure(errors[:count]))
        return on_rows, float(self.measure(errors[count:])) if len(cell.checks) else on_rows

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


def _times(left: Array, right: Array) -> Array:
    """By SciPy's BLAS, as in the solvers: NumPy's own threads would fight theirs."""
    (gemm,) = scipy.linalg.get_blas_funcs(["gemm"], [left, right])
    return np.asarray(gemm(1, right.T, left.T).T)


@lru_cache(maxsize=6)
def _frame(base: Dictionary, degree: int, dimension: int) -> Frame:
    t = 2 * mesh([ticks(grid_count(degree, dimension))] * dimension) - 1
    return Frame.of(products.matrix(base, t, degree), np.ones(len(t)), DAMPING)
