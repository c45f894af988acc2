"""Where to split a cell: along the axes in which f is rough, and at a kink or jump across one."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from framekit.plugin import Array, Problem
from framekit_pieces._cells.cell import Cell, grid_count
from framekit_pieces._cells.grids import grids, ticks
from framekit_toolkit import zoom

Splits = list[tuple[int, float]]

_MIDDLE = 0.5137, 0.4863  # off centre, where no edge of the domain and no break of f is likely
_ORDER = 6  # of the differences that place a kink
_HIGH_ORDER = 10, 7  # of those that choose the axes, which must not see what the fit resolves
_AS_ROUGH = 0.01  # an axis this rough, with frequencies about half as high, is split too
_FEWEST_DOUBLES = 2**13  # across a cell, whose outer nodes keep some hundreds from its faces
_SHORTEST = 1e-30  # of the domain
_LOCAL = 1e-2  # the least roughness along an axis over the largest, if the trouble is in one place
_FAINT = 1e-3  # of the cell's error: such roughness is rounding, and not its cause
_ACTIVE = 0.1  # of the roughest line: the lines that show the trouble
_ALIGNED = 0.35  # of a cell's lines, which must show it at one place for a plane to be sought
_PATIENCE = 2  # fruitless searches for a plane, after which only every fourth level tries
_OFF_THE_FACE = 0.02  # of a cell: a point nearer to a face is close enough to the nodes there
_MOST_ZOOMS = 256  # at a level; what they find serves the other cells at the next


class Plan(NamedTuple):
    """Where a cell is split, if it is not too small, and whether f is rough all over it."""

    splits: Splits
    is_wave: bool = False


class _Suspect(NamedTuple):
    """A stretch along an axis, and two lines through it."""

    cell: Cell
    axis: int
    low: float
    high: float
    feet: Array


class Splitter:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._misses = problem, 0
        self.planes: list[set[float]] = [set() for _ in range(problem.domain.dimension)]
        self._shortest = _SHORTEST * np.ptp(problem.domain.bounds, axis=1)

    def plans(self, cells: Sequence[Cell]) -> list[Plan]:
        found, suspects = {}, []
        for cell in cells:
            roughness, is_spread, own = self._survey(cell)
            is_wide = self._is_wide(cell)
            axes = np.flatnonzero(is_wide & (roughness >= _AS_ROUGH * roughness.max())).tolist()
            found[cell] = Plan(
                [(axis, float(cell.box[axis] @ _MIDDLE)) for axis in axes], is_spread
            )
            suspects += [each for each in own if is_wide[each.axis]]
        self._seek([each for each in suspects if not self._plane_in(each)])
        found |= {each.cell: Plan(plane) for each in suspects if (plane := self._plane_in(each))}
        return list(found.values())

    def through(self, cell: Cell, point: Array) -> Plan:
        """For a feature at a point, which the nodes in the children's corners will then see."""
        margin = np.maximum(_OFF_THE_FACE * np.ptp(cell.box, axis=1), _thinnest(cell))
        point = np.clip(point, cell.box[:, 0] + margin, cell.box[:, 1] - margin)
        return Plan(
            [(axis, point[axis].item()) for axis in np.flatnonzero(self._is_wide(cell)).tolist()]
        )

    def _is_wide(self, cell: Cell) -> Array:
        low, high = cell.span.T
        narrowest = np.maximum(_FEWEST_DOUBLES * np.spacing(np.maximum(-low, high)), self._shortest)
        return np.asarray(high - low > narrowest)

    def _survey(self, cell: Cell) -> tuple[Array, bool, list[_Suspect]]:
        """The differences along the lines of the cell's grid."""
        dimension = len(cell.span)
        count = grid_count(cell.degree, dimension)
        if cell.inside is None:
            values = cell.values[: count**dimension]
        else:
            values = np.full(count**dimension, np.nan, cell.values.dtype)
            values[cell.inside] = cell.values[: np.count_nonzero(cell.inside)]
        cube = values.reshape([count] * dimension)
        roughness, is_spread, suspects = np.zeros(dimension), True, []
        for axis in range(dimension):
            rows = np.moveaxis(cube, axis, 0).reshape(count, -1)
            sharp, seen = _differences(rows, _HIGH_ORDER[dimension - 2])
            roughness[axis] = sharp.max() if seen.sum() >= count else math.inf
            lines, seen = _differences(rows, _ORDER)
            # The stencils at the ends are short, and see less of a wave than the others.
            profile = (lines.max(axis=1) / _spans(count) ** _ORDER)[seen.any(axis=1)]
            if (
                len(profile)
                and profile.min() < _LOCAL * profile.max()
                and lines.max() > _FAINT * cell.error
            ):
                is_spread = False
                suspects += self._aligned(cell, axis, lines, seen)
        if (
            np.isinf(roughness).any() or not roughness.any()
        ):  # too thin to tell, or an earlier sample's fault
            shape = np.ptp(cell.box, axis=1) / self._shortest
            roughness = (shape >= shape.max() / 4).astype(float)
        return roughness, is_spread, suspects

    def _aligned(self, cell: Cell, axis: int, lines: Array, seen: Array) -> list[_Suspect]:
        place, strongest = np.unravel_index(lines.argmax(), lines.shape)
        (active,) = np.nonzero(lines[place] >= _ACTIVE * lines.max())
        aligned = active[abs(lines[:, active].argmax(axis=0) - place) <= 1]
        if len(aligned) < max(3, _ALIGNED * seen[place].sum()):
            return []
        dimension = len(cell.span)
        count = grid_count(cell.degree, dimension)
        grid = grids(cell.box[None], count, cell.level).reshape(*[count] * dimension, dimension)
        grid = np.moveaxis(grid, axis, 0).reshape(count, -1, dimension)
        feet = grid[place, [strongest, aligned[abs(aligned - strongest).argmax()]]]
        low, high = grid[[place, place + _ORDER], strongest, axis]
        return [_Suspect(cell, axis, low, high, feet)]

    def _plane_in(self, suspect: _Suspect) -> Splits:
        cell, axis, low, high, _ = suspect
        margin = _thinnest(cell)[axis]
        low, high = max(low, cell.span[axis, 0] + margin), min(high, cell.span[axis, 1] - margin)
        return [(axis, plane) for plane in self.planes[axis] if low < plane < high][:1]

    def _seek(self, suspects: list[_Suspect]) -> None:
        """Zoom in along both lines. A plane is sharp on each, at the same place."""
        if not suspects or (self._misses >= _PATIENCE and suspects[0].cell.level % 4):
            return
        suspects = suspects[:: 1 + len(suspects) // _MOST_ZOOMS]
        feet = np.concatenate([each.feet for each in suspects])
        axes = np.repeat([each.axis for each in suspects], 2)
        windows = np.repeat([(each.low, each.high) for each in suspects], 2, axis=0)
        spots = zoom(self._problem, feet, axes, windows, windows)
        for suspect, first, second in zip(suspects, spots[::2], spots[1::2], strict=True):
            is_same = abs(first.point - second.point) <= 2 * max(first.reach, second.reach)
            if first.is_sharp and second.is_sharp and is_same and not self._plane_in(suspect):
                self.planes[suspect.axis].add(min(first, second, key=lambda spot: spot.reach).point)
        self._misses = 0 if any(map(self._plane_in, suspects)) else self._misses + 1


def _thinnest(cell: Cell) -> Array:
    """Along each axis, the least that a split may cut off."""
    return np.asarray(_FEWEST_DOUBLES / 8 * np.spacing(abs(cell.span).max(axis=1)))


def _differences(rows: Array, order: int) -> tuple[Array, Array]:
    """Their sizes down the columns, and where they are known. NaN marks a node outside."""
    stencils, holes = _stencils(len(rows), order), np.isnan(rows)
    if not holes.any():
        return abs(stencils @ rows), np.ones((len(stencils), rows.shape[1]), bool)
    seen = abs(stencils) @ holes == 0
    return abs(stencils @ np.where(holes, 0, rows)) * seen, seen


@cache
def _stencils(count: int, order: int) -> Array:
    """Divided differences on the grid, each scaled to give what a local polynomial misses."""
    stencils, x = np.eye(count), ticks(count)
    for k in range(1, order + 1):
        stencils = np.diff(stencils, axis=0) / (x[k:] - x[:-k])[:, None]
    return np.asarray(stencils / np.linalg.norm(stencils, axis=1, keepdims=True))


def _spans(count: int) -> Array:
    return np.asarray(ticks(count)[_ORDER:] - ticks(count)[:-_ORDER])
