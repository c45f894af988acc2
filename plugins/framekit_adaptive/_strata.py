"""Where the check looks: the domain is cut into small boxes, with one random point in each."""

import math
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from framekit.plugin import EPS, Array, Bounds, Domain, Piecewise, Problem, mesh, reserve
from framekit_toolkit import inward_steps, room

_MOST_CELLS = 2**22  # bounds the memory where a domain fills little of its box
_KEPT = 8192  # strata, up to which laying them out is a tenth of a fit
_SPOT_CHECKS = 7  # one point in so many
_MOST_CORNERS = 256  # bounds the cost on an outline of many vertices


class Strata(NamedTuple):
    """Boxes by their lower corners and sides, each with a point, and the piece that holds it."""

    corners: Array
    sides: Array
    points: Array
    owners: Array

    @classmethod
    def drawn(cls, problem: Problem, corners: Array, sides: Array, owners: Any = 0) -> "Strata":
        """Those of the boxes whose random point falls in the domain."""
        points = corners + sides * problem.rng.random(corners.shape)
        strata = cls(
            corners, np.broadcast_to(sides, corners.shape), points, np.full(len(points), owners)
        )
        return strata.only(problem.domain.contains(points))

    @classmethod
    def around(cls, points: Array, volumes: Array) -> "Strata":
        sides = np.broadcast_to(volumes[:, None] ** (1 / points.shape[1]), points.shape)
        return cls(points - sides / 2, sides, points, np.zeros(len(points), int))

    @classmethod
    def joined(cls, *parts: "Strata") -> "Strata":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def volumes(self) -> Array:
        return np.asarray(reduce(np.multiply, self.sides.T))

    def only(self, chosen: Array) -> "Strata":
        return (
            self
            if chosen.dtype == bool and chosen.all()
            else Strata(*(each[chosen] for each in self))
        )


def all_over(problem: Problem, count: int, size: int) -> Strata:
    """For one expansion: even strata, and smaller ones at the boundary and at singular points."""
    if problem.domain.dimension > 1:
        return _in_boxes(problem, count, problem.dictionary.resolution(size))
    singular = tuple(problem.singular_points[:, 0].tolist())
    return along_a_line(problem, problem.domain.intervals, singular, count)


def along_a_line(
    problem: Problem, intervals: Bounds, singular: tuple[float, ...], count: int
) -> Strata:
    cells = _kept_cells if count <= _KEPT else _interval_cells
    corners, sides = cells(intervals, singular, count, problem.tol)
    points = corners + sides * problem.rng.random(sides.shape)
    return Strata(corners, sides, points, np.zeros(len(points), int))


def between_samples(problem: Problem, pieces: Piecewise, samples: Array, fewest: int) -> Strata:
    """For pieces of a line. Their own samples already close in on singular and infinite ends."""
    edges = np.union1d(samples, pieces.boxes())
    edges, parts = edges[np.isfinite(edges)], -(-fewest // len(edges))
    sides = np.repeat(np.diff(edges) / parts, parts)
    corners = np.repeat(edges[:-1], parts) + sides * np.tile(np.arange(parts), len(edges) - 1)
    strata = Strata.drawn(problem, corners[:, None], sides[:, None])
    return strata._replace(owners=pieces.owners(strata.points))


def in_cells(problem: Problem, pieces: Piecewise, chosen: Array, counts: Array) -> Strata:
    """For some cells, each of which gets about its count. They crowd toward its faces."""
    boxes, dimension = pieces.boxes(), problem.domain.dimension
    found = [Strata.around(np.empty((0, dimension)), np.empty(0))]
    along = np.ceil(counts ** (1 / dimension) - 1e-9).astype(int)
    reserve(16 * dimension * counts.sum(), "the points that verify the fit")
    for count in np.unique(along).tolist():
        edges = np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2
        cells = chosen[along == count]
        low, widths = boxes[cells, None, :, 0], np.ptp(boxes[cells, None], axis=-1)
        corners = (low + widths * mesh([edges[:-1]] * dimension)).reshape(-1, dimension)
        sides = (widths * mesh([np.diff(edges)] * dimension)).reshape(-1, dimension)
        found.append(Strata.drawn(problem, corners, sides, cells.repeat(count**dimension)))
    strata = Strata.joined(*found)
    # Boxes overlap only at a curved break, and a few of their points show where that is.
    points, owners = strata.points[::_SPOT_CHECKS], strata.owners[::_SPOT_CHECKS]
    is_shared = np.isin(strata.owners, owners[pieces.owners(points) != owners])
    kept = np.ones(len(is_shared), bool)
    kept[is_shared] = pieces.owners(strata.points[is_shared]) == strata.owners[is_shared]
    return strata.only(kept)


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


def _in_boxes(problem: Problem, count: int, resolution: tuple[int, ...]) -> Strata:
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

    found = [in_thin_parts(problem, extent / shape, 0.5 ** (boundary_levels - 1))]
    for level in range(levels + 1):
        step = extent / shape
        marked = (np.floor((sharp - low) / step)[:, None] + around).reshape(-1, dimension)
        if level < boundary_levels:
            marked = np.concatenate([marked, _boundary_cells(domain, low, step)])
        keys = np.ravel_multi_index(tuple(marked.astype(int).T), shape, mode="clip")
        split = np.isin(np.ravel_multi_index(tuple(cells.T), shape), keys) & (level < levels)
        found.append(Strata.drawn(problem, low + step * cells[~split], step))
        cells, shape = (2 * cells[split][:, None] + children).reshape(-1, dimension), 2 * shape
    return Strata.joined(*found)


def in_thin_parts(problem: Problem, step: Array, depth: float) -> Strata:
    """For where the domain is thinner than `depth` steps, which random points would miss."""
    points, normals, spacings = problem.domain.boundary(step)
    reaches = depth * inward_steps(normals, step)
    shares = room(problem.domain, points, reaches)
    drawn = points + (shares * problem.rng.random(len(points)))[:, None] * reaches
    thin = (shares < 1) & problem.domain.contains(drawn)
    volumes = depth * shares[thin] * spacings[thin] ** (len(step) - 1)
    return Strata.around(drawn[thin], volumes * step.prod())


def _boundary_cells(domain: Domain, low: Array, step: Array) -> Array:
    """The cells that the boundary crosses or runs close to."""
    points, normals, _ = domain.boundary(0.7 * step)
    near = np.concatenate([points, points + inward_steps(normals, step) / 2])
    return np.asarray(np.floor((near - low) / step))
