"""Equispaced data: a Fourier extension whose own grid passes through the points."""

from __future__ import annotations

import math
import operator
from functools import partial

import numpy as np

from framekit.plugin import (
    Array,
    Dictionary,
    Grid,
    Separable,
    System,
    cached_property,
    choose,
    norm,
    reserve,
    supports,
    transform_of,
)
from framekit_data._data import ROUNDING, Data
from framekit_data._rows import joined, kept
from framekit_fourier import Fourier
from framekit_tensor import Tensor
from framekit_toolkit import Chunk, Estimate, grid_system, product_system

_JITTER = 1e-3  # of a step: coordinates in files are rounded
_FILLED = 1.2  # a domain wider than this many grids would leave the frame's own box
_FEWEST_LINES = 4  # along an axis; fewer show no spacing
_DAMPING = 1e-3  # of the residual, which keeps noise from blowing the coefficients up


class Lattice:
    def __init__(self, data: Data, shape: tuple[int, ...]) -> None:
        self._data, self.shape = data, shape
        self._low, high = data.extremes.min(axis=0), data.extremes.max(axis=0)
        self._step = (high - self._low) / (np.array(shape) - 1)
        self._factors, self._grids = [], []
        for count, low, step in zip(shape, self._low, self._step, strict=True):
            length = len(Fourier((0, 1)).axis(0, 2 * count).nodes)
            first = (length - count) // 2
            start = low - (first + 0.5) * step
            factor = Fourier((start, start + length * step))
            inside = np.zeros(length, bool)
            inside[first : first + count] = True
            self._factors.append(factor)
            self._grids.append(Grid((factor.axis(0, length),), inside))
        self.dictionary: Dictionary = self._factors[0]
        if len(shape) > 1:
            self.dictionary = Tensor(*self._factors, proportion=shape)

    @classmethod
    def of(cls, data: Data) -> Lattice | None:
        """The complete equispaced grid on which the data seem to lie, if it fills the domain."""
        points = data.sample.points
        low, high = data.extremes.min(axis=0), data.extremes.max(axis=0)
        extent = np.ptp(data.domain.bounds, axis=1)
        if (high <= low).any() or (extent > _FILLED * (high - low)).any():
            return None
        shape = [data.count]
        if len(low) > 1:
            gaps = np.diff(np.sort(points, axis=0), axis=0)
            shape = (1 + (gaps > gaps.max(axis=0) / 2).sum(axis=0)).tolist()
        if math.prod(shape) != data.count or min(shape) < _FEWEST_LINES:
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
        reserve(16 * self._data.count, "holding the data")
        rows = joined(*self._data.reduce(_listed, operator.add))
        indices = np.rint((rows.points - self._low) / self._step).astype(int)
        flat = np.ravel_multi_index(tuple(indices.T), self.shape)
        if np.ptp(rows.weights) or np.bincount(flat).max() > 1:
            return None
        return kept(rows, flat.argsort())

    def solves(self, size: int) -> bool:
        return size in self.dictionary.sizes(min(size, self.largest_size)) and bool(self.ordered)

    def fit(self, size: int, level: float) -> Estimate:
        """The fit by fast transforms, regularised for a residual of about `level`."""
        assert self.ordered is not None
        points, values, *_ = self.ordered
        system, rng = self._system(size), np.random.default_rng(0)
        solver = choose("solver", system)
        solve = solver.factorize(system, max(5 * ROUNDING, _DAMPING * level), rng)
        solution = solve(system.rhs(values))
        residual = norm(system.weights * (self.dictionary.evaluate(solution, points) - values))
        # What the same solve leaves of pure noise shows its freedom, and the rest its variance.
        noise = system.weights * rng.choice([-1.0, 1.0], len(values))
        response = solve(noise)
        spare = min(norm(system.apply(response) - noise) ** 2, 1 - 1 / len(values))
        data, curve = self._data, partial(self.dictionary.evaluate, solution)

        def variance(points: Array) -> Array:
            swings = abs(self.dictionary.evaluate(response, points)) ** 2
            return np.asarray(residual**2 / spare * np.where(swings > 1, swings, 1 - spare))

        misses = (data.sample.values - curve(data.sample.points)) / spare
        figures = residual, residual / spare, misses, len(values) * (1 - spare), size
        return Estimate(curve, variance, *figures, solver.name, (self.dictionary, solution))

    def _system(self, size: int) -> System:
        tensor = self.dictionary
        if not supports(tensor, Separable):
            return self._line(0, size)
        shape, order = tensor.layout(size)
        lines = [self._line(axis, count) for axis, count in enumerate(shape)]
        return product_system(self.dictionary, lines, order)

    def _line(self, axis: int, size: int) -> System:
        factor, grid, count = self._factors[axis], self._grids[axis], self.shape[axis]
        weights: Array = np.full(count, count**-0.5)
        transform = transform_of(factor, size, grid)
        return grid_system(factor, size, grid.points, weights, transform, count)


def _listed(chunk: Chunk) -> list[Chunk]:
    return [chunk]
