"""Equispaced data: a Fourier extension whose own grid passes through the points."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from framekit import create
from framekit.plugin import Array, Dictionary, Grid, Separable, System, choose, norm, supports
from framekit_data._data import Data, Fit
from framekit_data._rows import Chunk
from framekit_toolkit import grid_system, product_system

_JITTER = 1e-3  # of a step: coordinates in files are rounded


class Lattice:
    def __init__(self, data: Data, shape: tuple[int, ...]) -> None:
        self._data, self.shape = data, shape
        self._low, high = np.transpose(data.box)
        self._step = (high - self._low) / (np.array(shape) - 1)
        self._factors, self._grids = [], []
        for count, low, step in zip(shape, self._low, self._step, strict=True):
            length = len(create("dictionary", "fourier(box=(0, 1))").axis(0, 2 * count).nodes)
            first = (length - count) // 2
            start = float(low - (first + 0.5) * step)
            factor = create("dictionary", f"fourier(box={(start, float(start + length * step))})")
            inside = np.zeros(length, bool)
            inside[first : first + count] = True
            self._factors.append(factor)
            self._grids.append(Grid((factor.axis(0, length),), inside))
        spec = f"tensor({', '.join(map(str, self._factors))}, proportion={shape})"
        self.dictionary: Dictionary = create("dictionary", spec) if shape[1:] else self._factors[0]

    @classmethod
    def of(cls, data: Data) -> Lattice | None:
        """The complete equispaced grid on which the data seem to lie, if it fills the domain."""
        points = data.sample.points
        low, high = np.transpose(data.box)
        if (high <= low).any() or (np.ptp(data.domain.bounds, axis=1) > 1.2 * (high - low)).any():
            return None
        shape = [data.count]
        if len(low) > 1:
            gaps = np.diff(np.sort(points, axis=0), axis=0)
            shape = (1 + (gaps > gaps.max(axis=0) / 2).sum(axis=0)).tolist()
        if math.prod(shape) != data.count or min(shape) < 4:
            return None
        positions = (points - low) / (high - low) * (np.array(shape) - 1)
        return (
            cls(data, tuple(shape)) if abs(positions - positions.round()).max() < _JITTER else None
        )

    @property
    def largest_size(self) -> int:
        """Oversampling by two along each axis keeps the fit stable between the points."""
        return math.prod(count // 2 for count in self.shape)

    @cached_property
    def ordered(self) -> Chunk | None:
        """All rows in the grid's order, unless their weights or places rule a transform out."""
        points, values, weights, _ = self._data.everything()
        indices = np.rint((points - self._low) / self._step).astype(int)
        flat = np.ravel_multi_index(tuple(indices.T), self.shape)
        if np.ptp(weights) or np.bincount(flat).max() > 1:
            return None
        order = flat.argsort()
        return Chunk(points[order], values[order] / self._data.scale, weights)

    def solves(self, size: int) -> bool:
        return size in self.dictionary.sizes(min(size, self.largest_size)) and bool(self.ordered)

    def fit(self, size: int, level: float) -> Fit:
        """The fit by fast transforms, regularised for a residual of about `level`."""
        assert self.ordered is not None
        points, values, *_ = self.ordered
        system, rng = self._system(size), np.random.default_rng(0)
        solver = choose("solver", system)
        solve = solver.factorize(system, max(1e-14, 1e-3 * level), rng)
        solution = solve(system.rhs(values))
        residual = norm(system.weights * (self.dictionary.evaluate(solution, points) - values))
        # What the same solve makes of pure noise shows its freedom and its worst magnification.
        noise = system.weights * rng.choice([-1.0, 1.0], len(values))
        response = solve(noise)
        kept = norm(system.apply(response) - noise) ** 2
        probes, _ = self._data.probes(self.dictionary, size)
        doubt = float(abs(self.dictionary.evaluate(response, probes)).max())
        freedom = len(values) * (1 - kept)
        return Fit(
            self.dictionary, solution, residual, residual / kept, freedom, doubt, solver.name
        )

    def _system(self, size: int) -> System:
        tensor = self.dictionary
        if not supports(tensor, Separable):
            return self._line(0, size)
        shape, order = tensor.layout(size)
        return product_system(self.dictionary, list(map(self._line, range(3), shape)), order)

    def _line(self, axis: int, size: int) -> System:
        factor, grid, count = self._factors[axis], self._grids[axis], self.shape[axis]
        weights: Array = np.full(count, count**-0.5)
        return grid_system(factor, size, grid.points, weights, factor.transform(size, grid), count)
