"""Stratified random points for measuring an error: one in each cell, with the cell's volume."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from framekit.plugin import EPS, Array, Batch, Bounds, Domain, Problem, mesh, reserve
from framekit_toolkit import inward_steps, room

_FEWEST = (256, 2000, 6000)  # probes in each dimension, so that a small fit is checked too
_MOST_CELLS = 2**22  # bounds the memory where a domain fills little of its box
_KEPT = 8192  # cells, up to which laying them out is a tenth of a fit
_MOST_CORNERS = 256  # bounds the cost on an outline of many vertices


class _Cells(NamedTuple):
    """Boxes by their lower corners and sides, each with one random point in the domain."""

    corners: Array
    sides: Array
    points: Array


class Probe:
    """Samples that are independent of any fit."""

    def __init__(self, problem: Problem, cells: _Cells) -> None:
        self._cells = cells
        volumes = (cells.sides / cells.sides[-1]).prod(axis=1)
        self.batch = _take(problem, cells.points, np.sqrt(volumes / volumes.sum()))

    @classmethod
    def of(cls, problem: Problem, size: int) -> "Probe":
        """One that is fine enough for a fit of this size."""
        dimension = problem.domain.dimension
        # Counts are rounded up to a coarse ladder, so that nearby sizes share their samples.
        count = max(
            _FEWEST[dimension - 1], int(2 ** (math.ceil(2 * math.log2(size * dimension)) / 2))
        )
        if (key := (cls, count)) not in problem.notes:
            if dimension == 1:
                cells = _on_intervals(problem, count)
            else:
                cells = _in_boxes(problem, count, problem.dictionary.resolution(size))
            problem.notes[key] = cls(problem, cells)
        found: Probe = problem.notes[key]
        return found

    def refine(self, problem: Problem, index: int) -> None:
        """Split the cells around one point, and sample the parts anew."""
        corners, sides, points = self._cells
        dimension = points.shape[1]
        near = (
            (abs(points - points[index]) / sides[index]).max(axis=1).argsort()[: 8 * 2**dimension]
        )
        cuts = (6, 3, 2)[dimension - 1]
        offsets = mesh([np.arange(cuts)] * dimension)
        parents = np.repeat(near, len(offsets))
        small = sides[parents] / cuts
        lower = corners[parents] + small * np.tile(offsets, (len(near), 1))
        parts = _Cells(lower, small, lower + small * problem.rng.random(small.shape))
        inside = problem.domain.contains(parts.points)
        heirs = np.bincount(parents[inside], minlength=len(points))
        weights = self.batch.weights[parents[inside]] / np.sqrt(heirs[parents[inside]])
        new = _take(problem, parts.points[inside], weights)
        pairs = zip(self._cells, parts, strict=True)
        self._cells = _Cells(*(np.concatenate([a[heirs == 0], b[inside]]) for a, b in pairs))
        pairs = zip(self.batch, new, strict=True)
        self.batch = Batch(*(np.concatenate([a[heirs == 0], b]) for a, b in pairs))


def _take(problem: Problem, points: Array, weights: Array) -> Batch:
    return Batch(points, weights, problem.samples.take(points, weights, fresh=True))


def _on_intervals(problem: Problem, count: int) -> _Cells:
    singular = tuple(problem.singular_points[:, 0].tolist())
    cells = _kept_cells if count <= _KEPT else _interval_cells
    corners, sides = cells(problem.domain.intervals, singular, count, problem.tol)
    return _Cells(corners, sides, corners + sides * problem.rng.random(sides.shape))


def _interval_cells(
    intervals: Bounds, singular: tuple[float, ...], count: int, tol: float
) -> tuple[Array, Array]:
    width = sum(high - low for low, high in intervals) / count
    # Polynomials have structure down to 1/N² at the ends. Much closer, a 0/0 there would
    # show its rounding errors, which weigh eps/√distance.
    closest = min(0.1 / count, count * max(100 * (EPS / max(tol, EPS)) ** 2, 1e-12))
    lefts, lengths = [], []
    for low, high in intervals:
        cells = math.ceil((high - low) / width) + 8
        step, rounding = (high - low) / cells, 16 * EPS * max(-low, high)
        near = _ladder(step, max(closest * step, rounding))
        pieces = [low + near, low + step * np.arange(6, cells - 5), high - near]
        for point in (each for each in singular if low <= each <= high):
            nearer = _ladder(step, max(1e-12 * step, rounding))
            pieces += [
                np.maximum(point - nearer, low + rounding),
                np.minimum(point + nearer, high - rounding),
            ]
        edges = np.sort(np.concatenate(pieces))
        edges = edges[(edges > low) & (edges < high)]
        lefts.append(edges[:-1])
        lengths.append(edges[1:] - edges[:-1])
    sides = np.concatenate(lengths)
    return np.concatenate(lefts)[sides > 0, None], sides[sides > 0, None]


_kept_cells = lru_cache(maxsize=16)(_interval_cells)


def _ladder(step: float, closest: float) -> Array:
    """Distances from five steps down to `closest`, four to an octave."""
    rungs = max(1, int(4 * math.log2(5 * step / closest)))
    return 5 * step * np.exp2(np.arange(0, -rungs, -1) / 4)


def _in_boxes(problem: Problem, count: int, resolution: tuple[int, ...]) -> _Cells:
    """Halve the cells on the boundary a few times, and those at sharp points many times."""
    domain, dimension = problem.domain, problem.domain.dimension
    low, extent = np.transpose(domain.bounds)[0], np.ptp(domain.bounds, axis=1)
    aspect = np.array(resolution) + 4.0
    total = min(count * extent.prod() / domain.measure, _MOST_CELLS)
    shape = np.ceil(aspect * (total / aspect.prod()) ** (1 / dimension)).astype(int)
    reserve(12 * dimension * shape.prod(), "the points that verify the fit")
    cells = mesh([np.arange(each) for each in shape])
    children, around = (mesh([np.arange(first, 2)] * dimension) for first in (0, -1))
    sharp = np.concatenate([domain.corners[:_MOST_CORNERS], problem.singular_points])
    boundary_levels, levels = ((3, 10), (1, 5))[dimension - 2]

    levels_of_cells = [_in_thin_parts(problem, extent / shape, 0.5 ** (boundary_levels - 1))]
    for level in range(levels + 1):
        step = extent / shape
        marked = (np.floor((sharp - low) / step)[:, None] + around).reshape(-1, dimension)
        if level < boundary_levels:
            marked = np.concatenate([marked, _boundary_cells(domain, low, step)])
        keys = np.ravel_multi_index(tuple(marked.astype(int).T), shape, mode="clip")
        split = np.isin(np.ravel_multi_index(tuple(cells.T), shape), keys) & (level < levels)
        corners = low + step * cells[~split]
        drawn = corners + step * problem.rng.random(corners.shape)
        inside = domain.contains(drawn)
        levels_of_cells.append((corners[inside], np.tile(step, (inside.sum(), 1)), drawn[inside]))
        cells, shape = (2 * cells[split][:, None] + children).reshape(-1, dimension), 2 * shape
    return _Cells(*map(np.concatenate, zip(*levels_of_cells, strict=True)))


def _in_thin_parts(problem: Problem, step: Array, depth: float) -> tuple[Array, Array, Array]:
    """Cells for where the domain is thinner than `depth` steps, which random points would miss."""
    points, normals, spacings = problem.domain.boundary(step)
    reaches = depth * inward_steps(normals, step)
    shares = room(problem.domain, points, reaches)
    drawn = points + (shares * problem.rng.random(len(points)))[:, None] * reaches
    thin = (shares < 1) & problem.domain.contains(drawn)
    volumes = depth * shares[thin] * spacings[thin] ** (len(step) - 1)
    sides = step * volumes[:, None] ** (1 / len(step))
    return drawn[thin] - sides / 2, sides, drawn[thin]


def _boundary_cells(domain: Domain, low: Array, step: Array) -> Array:
    """The cells that the boundary crosses or runs close to."""
    points, normals, _ = domain.boundary(0.7 * step)
    near = np.concatenate([points, points + inward_steps(normals, step) / 2])
    return np.asarray(np.floor((near - low) / step))
