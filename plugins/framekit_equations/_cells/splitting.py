"""Which cells to split, along which axes, and how often."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from framekit.plugin import Array, mesh
from framekit_equations._cells.cell import Cell
from framekit_equations._cells.forest import Forest
from framekit_equations._cells.local import exponents
from framekit_equations._cells.system import System

_RIVAL = 0.03  # of the worst cell's residual: a smaller one waits for a later step
_OWN = 5  # times a cell's highest terms: a larger residual there is the doing of other cells
_SINGULAR = 10  # times that again, at a corner, where the terms fall slowly
_SHARING = 8  # the target over a singular point's part of it
_ONE_AXIS = 20  # a cell whose tail along one axis is so many times the other's is split along it
_SQUAT = 1.8  # the most that a cut cell's sides differ by, if both are split
_LAYER = 8.0  # e-foldings of a boundary layer, that a cell holds
_NEAR = 0.2  # of a cell: its largest residual is this near to a singular point
_SMOOTH = 3.5  # the power of a cell's size that its residual falls with, above which it is smooth
_WORST = 1.0  # the least such power that is believed
_MOST_LEVELS, _GUESSED_LEVELS = 14, 4  # of splitting in one step: at a corner, and elsewhere
_AROUND = 0.3  # of a cell: it is split if it is this near to such a point


class Residuals(NamedTuple):
    """For each cell: its share of the weighted residual, and where that is largest."""

    sizes: Array
    places: Array

    @classmethod
    def of(cls, system: System, values: Array) -> "Residuals":
        space, squares = system.space, abs(system.weighted(values)) ** 2
        rim, neighbours = space.borders[:2]
        inside, count = len(space.nodes), len(space.cells)
        on_rim = np.bincount(system.places, squares[inside:])
        own = np.repeat(np.arange(count), [len(cell.nodes) for cell in space.cells])
        cells = np.concatenate([own, rim.boxes, neighbours])
        # The larger of two cells is the likelier to be at fault.
        lengths = np.array([cell.widths.max() for cell in space.cells])
        part = lengths[rim.boxes] / (lengths[rim.boxes] + lengths[neighbours])
        shares = np.concatenate([squares[:inside], part * on_rim, (1 - part) * on_rim])
        order = np.lexsort((shares, cells))
        worst = order[np.bincount(cells, minlength=count).cumsum() - 1]
        points = np.concatenate([space.nodes, rim.points, rim.points])
        return cls(np.sqrt(np.bincount(cells, shares, count)), points[worst])


class _Focus(NamedTuple):
    """The worst cell at a point: its size and residual, and the levels that it may be split by."""

    point: tuple[float, ...]
    size: float
    residual: float
    levels: int


class Splitter:
    """It remembers the points where the residual was large, to tell which are singular."""

    def __init__(self, forest: Forest, most: int) -> None:
        self._forest, self._most = forest, most
        self._foci: dict[tuple[float, ...], _Focus] = {}

    def split(self, system: System, vector: Array, residuals: Residuals, target: float) -> int:
        """So that the residual may fall to the target. How many cells that adds."""
        cells, sizes = system.space.cells, residuals.sizes
        space = system.space
        highest = np.linalg.norm(space.parts(vector)[:, -space.degree - 1 :], axis=1)
        own = np.minimum(sizes, _OWN * highest * [each.weight for each in system.owns])
        each = target / math.sqrt(np.count_nonzero(own > _RIVAL * target) or 1)
        marked = np.flatnonzero((own > max(each, _RIVAL * own.max())) | (sizes > sizes.max() / 2))
        tails = abs(space.parts(space.coefficients(vector))).T
        axes = {cells[k]: _axes(cells[k], tails[:, k], system.space.degree) for k in marked}
        at_corners = np.minimum(sizes, _SINGULAR * own)
        foci = [
            *self._at_corners(cells, at_corners, each),
            *self._at_vertices(cells, residuals, marked),
        ]
        points, smallest = self._graded(foci, target / _SHARING)
        rim, widths = _layers(system)

        def wanted(cell: Cell) -> Sequence[int]:
            is_thick = cell.widths > _LAYER * widths[cell.holds(rim, self._forest.shape.nudge)]
            if is_thick.any():
                return np.flatnonzero(is_thick.any(axis=0)).tolist()
            is_near = cell.holds(points, _AROUND * cell.widths)
            if (cell.widths.max() > smallest[is_near]).any():
                return squat(cell)
            return axes.get(cell, ())

        return self._forest.refine(wanted, self._most)

    def _at_corners(self, cells: list[Cell], own: Array, target: float) -> Iterator[_Focus]:
        """Each known corner, with the worst of the cells there, if that is above the target."""
        corners, seen = self._forest.corners, set()
        for k in np.argsort(-own)[: np.count_nonzero(own > target)]:
            for point in map(tuple, corners[cells[k].holds(corners, self._forest.shape.nudge)]):
                if point not in seen:
                    seen.add(point)
                    yield _Focus(point, cells[k].widths.max(), own[k], _MOST_LEVELS)

    def _at_vertices(
        self, cells: list[Cell], residuals: Residuals, marked: Array
    ) -> Iterator[_Focus]:
        """Any cell has its largest residual near a vertex. Only the worst is worth a guess."""
        worst = marked[residuals.sizes[marked].argmax()]
        cell, vertices = cells[worst], mesh(list(cells[worst].box))
        distances = (abs(vertices - residuals.places[worst]) / cell.widths).max(axis=1)
        if distances.min() < _NEAR:
            point = tuple(vertices[distances.argmin()])
            yield _Focus(point, cell.widths.max(), residuals.sizes[worst], _GUESSED_LEVELS)

    def _graded(self, foci: list[_Focus], target: float) -> tuple[Array, Array]:
        """The points, and the sizes at which their residuals would reach the target."""
        found: dict[tuple[float, ...], _Focus] = {}
        for focus in foci:
            levels, last = 1, self._foci.get(focus.point)
            if last and focus.size < last.size:
                power = math.log(last.residual / focus.residual) / math.log(last.size / focus.size)
                if power < _SMOOTH:
                    needed = math.ceil(math.log2(focus.residual / target) / max(power, _WORST))
                    levels = int(np.clip(needed, 1, min(focus.levels, 3 * last.levels + 1)))
            found.setdefault(focus.point, focus._replace(levels=levels))
        self._foci |= found
        sizes = [1.01 * each.size / 2**each.levels for each in found.values()]
        return np.reshape(list(found), (-1, 2)), np.array(sizes)


def squat(cell: Cell) -> list[int]:
    return [axis for axis in (0, 1) if _SQUAT * cell.widths[axis] > cell.widths.max()]


def _axes(cell: Cell, coefficients: Array, degree: int) -> list[int]:
    """On a cut cell, the coefficients say nothing of a direction."""
    if not cell.is_whole:
        return squat(cell)
    powers = exponents(degree)
    is_last = powers.sum(axis=1) >= degree - 1
    tails = [coefficients[is_last & (2 * powers[:, axis] >= degree)].sum() for axis in (0, 1)]
    return [axis for axis in (0, 1) if _ONE_AXIS * tails[axis] >= max(tails)]


def _layers(system: System) -> tuple[Array, Array]:
    """Points of the boundary, and along each axis the width of the layer that they can have."""
    rim, neighbours, a, *_ = system.space.borders
    points, widths = [np.zeros((0, 2))], [np.zeros((0, 2))]
    for k in np.unique(rim.boxes[neighbours == rim.boxes]):
        own = system.owns[k]
        mine = (neighbours == k) & (rim.boxes == k) & (a != 0)
        if own.rate * own.local.cell.widths.max() > _LAYER:
            at, (nx, ny) = rim.points[mine], rim.normals[mine].T
            nearest = abs(own.local.cell.nodes - at[:, None]).sum(axis=2).argmin(axis=1)
            c = {
                key: value[nearest] if np.ndim(value) else value for key, value in own.terms.items()
            }
            second = (
                c.get((2, 0), 0) * nx**2 + c.get((1, 1), 0) * nx * ny + c.get((0, 2), 0) * ny**2
            )
            first = c.get((1, 0), 0) * nx + c.get((0, 1), 0) * ny
            # exp(λ·distance) solves the equation, outward along the normal.
            half = -first / (2 * second)
            rates = (half + np.sqrt(half**2 - c.get((0, 0), 0) / second + 0j)).real
            with np.errstate(divide="ignore"):
                widths.append(1 / abs(np.nan_to_num(rates).clip(0)[:, None] * rim.normals[mine]))
            points.append(at)
    return np.concatenate(points), np.concatenate(widths)
