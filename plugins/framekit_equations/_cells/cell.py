"""A cell: the part of a box on one side of the breaks, known by points in it and around it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from framekit.plugin import EPS, Array, Domain, mesh
from framekit_domains import outline_of
from framekit_equations._cells.outline import (
    Rim,
    chebyshev_shares,
    on_crossings,
    on_faces,
    on_outline,
)
from framekit_equations._narrow import Spots
from framekit_pieces import codes_in

Grid = tuple[Array, Array, Array]

OUTSIDE = -1

_NUDGE = 512  # doubles of the largest coordinate, by which a point is safely off a curve
_FILLED = 0.6  # of its grid, that a cell must hold; else it gets a finer one
_FINEST = 5  # times as fine
_LOOSE = 0.7  # a box is tightened if it then keeps less than this share of a side
_TIGHTENINGS = 12
_BESIDE = 1e-9  # of a box: nodes this far from a break
_LAYER = 0.004  # of a box: nodes this far inside its rim, where a polynomial swings most


class Cell:
    """`marks` are points that are known to lie in it. Once it is split, it has `halves`.

    A plain cell is its whole box, and has the same nodes as any other.
    """

    nodes: Array
    areas: Array
    rim: Rim
    is_boundary: Array
    is_plain: bool
    is_whole: bool
    orphans: int  # marks that no node is near

    def __init__(self, code: int, box: Array, marks: Array, parent: "Cell | None" = None) -> None:
        self.code, self.box, self.marks, self.parent = code, box, marks, parent
        self.halves: list[Cell] = []
        self.split: tuple[int, float] = 0, 0.0
        self.notes: dict[Any, Any] = {}  # what has been computed for it

    @property
    def widths(self) -> Array:
        return np.asarray(self.box[:, 1] - self.box[:, 0])

    def holds(self, points: Array, margin: Array | float = 0.0) -> Array:
        low, high = self.box[:, 0] - margin, self.box[:, 1] + margin
        return np.asarray(((points >= low) & (points <= high)).all(axis=1))


class Shape:
    """The domain and its breaks. Each cell has `count` nodes along an axis, and the spots in it."""

    def __init__(self, domain: Domain, cuts: Sequence[Any], spots: Spots, count: int) -> None:
        self.domain, self.cuts, self.spots, self.count = domain, cuts, spots, count
        self.nudge = _NUDGE * float(np.spacing(np.abs(domain.bounds).max()))
        self.outline = outline_of(domain)
        self._spot_codes = self.codes(spots.points)

    def codes(self, points: Array) -> Array:
        flat = points.reshape(-1, 2)
        found = codes_in(self.domain, self.cuts, flat) if len(flat) else np.zeros(0, int)
        return found.reshape(points.shape[:-1])

    def sample(self, cells: Sequence[Cell]) -> None:
        """All at once, since a bisection takes many calls of the domain."""
        grids = [self._tightened(cell) for cell in cells]
        boxes, codes = np.array([c.box for c in cells]), np.array([c.code for c in cells])
        rim = Rim.join(on_faces(boxes, self.count), self._crossings(cells, grids, codes))
        is_boundary = self.codes(rim.points + self.nudge * rim.normals) == OUTSIDE
        if self.outline is not None:
            exact = on_outline(self.outline, boxes, self.count, self.nudge / 8)
            rim = Rim.join(rim.pick(~is_boundary), exact)
            is_boundary = np.arange(len(rim.points)) >= len(rim.points) - len(exact.points)
        inner = rim.points - self.nudge * rim.normals
        low, high = np.moveaxis(boxes[rim.boxes], 2, 0)
        is_in_box = ((inner >= low) & (inner <= high)).all(axis=1)
        is_own = (self.codes(inner) == codes[rim.boxes]) & is_in_box
        order = np.flatnonzero(is_own)[rim.boxes[is_own].argsort(kind="stable")]
        parts = np.split(order, np.bincount(rim.boxes[order], minlength=len(cells)).cumsum()[:-1])
        for cell, grid, own in zip(cells, grids, parts, strict=True):
            cell.rim, cell.is_boundary = rim.pick(own), is_boundary[own]
            self._place_nodes(cell, *grid)

    def _grid(self, cell: Cell, count: int) -> Grid:
        """Points, their areas and a mask. The outer ones are on the faces, and have no area."""
        ticks, shares = chebyshev_shares(np.arange(count), count)
        lines = [
            np.concatenate([[a + self.nudge], a + (b - a) * ticks, [b - self.nudge]])
            for a, b in cell.box
        ]
        points = mesh(lines).reshape(count + 2, -1, 2)
        shares = np.concatenate([[0], shares, [0]])
        return (
            points,
            np.outer(shares, shares) * cell.widths.prod(),
            self.codes(points) == cell.code,
        )

    def _tightened(self, cell: Cell) -> Grid:
        """The box shrinks to the points that are known in it, and one gap of its grid more."""
        for _ in range(_TIGHTENINGS):
            points, _, inside = grid = self._ample_grid(cell)
            if inside.all():
                return grid
            known, box = np.concatenate([points[inside], cell.marks]), cell.box.copy()
            for axis, line in enumerate((points[:, 0, 0], points[0, :, 1])):
                line = np.concatenate([box[axis, :1], line[1:-1], box[axis, 1:]])
                low, high = known[:, axis].min(), known[:, axis].max()
                places = (
                    line.searchsorted(low - self.nudge) - 2,
                    line.searchsorted(high + self.nudge) + 1,
                )
                first, last = line[np.clip(places, 0, len(line) - 1)]
                walls = self._walls(cell, axis)
                below = walls[(first < walls) & (walls <= low)]
                above = walls[(high <= walls) & (walls < last)]
                is_loose = last - first < _LOOSE * cell.widths[axis]
                if not is_loose:
                    first, last = box[axis]
                box[axis] = (
                    below.min() if len(below) else first,
                    above.max() if len(above) else last,
                )
            if (box == cell.box).all() or np.ptp(box, axis=1).min() < self.count**2 * self.nudge:
                return grid
            cell.box = box
        return self._ample_grid(cell)

    def _ample_grid(self, cell: Cell) -> Grid:
        """With enough nodes inside, and enough in a row that no polynomial vanishes at all."""
        grid = self._grid(cell, self.count)
        inside = grid[2][1:-1, 1:-1]
        longest = min(inside.sum(axis=0).max(), inside.sum(axis=1).max())
        finer = max(self.count / max(longest, 1), (_FILLED / max(inside.mean(), EPS)) ** 0.5)
        return self._grid(cell, math.ceil(min(finer, _FINEST) * self.count)) if finer > 1 else grid

    def _walls(self, cell: Cell, axis: int) -> Array:
        """The places of the boundary's segments that cross the cell at right angles to an axis."""
        if self.outline is None:
            return np.zeros(0)
        starts, ends = self.outline.starts, self.outline.ends
        low, high = cell.box[1 - axis]
        spans = np.sort([starts[:, 1 - axis], ends[:, 1 - axis]], axis=0)
        is_wall = (starts[:, axis] == ends[:, axis]) & (spans[0] < high) & (spans[1] > low)
        return np.asarray(starts[is_wall, axis])

    def _crossings(self, cells: Sequence[Cell], grids: Sequence[Grid], codes: Array) -> Rim:
        """Of the grids' lines with the breaks, and with a boundary that has no outline."""
        found = [(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0, int), np.zeros(0), np.zeros(0))]
        is_needed = bool(self.cuts) or self.outline is None
        for k, (cell, (points, _, inside)) in enumerate(zip(cells, grids, strict=True)):
            if not is_needed or inside.all():
                continue
            count = len(points) - 2
            for axis in (0, 1):
                at, mask = (np.moveaxis(each, axis, 0)[:, 1:-1] for each in (points, inside))
                steps, lines = np.nonzero(mask[:-1] != mask[1:])
                inner = np.where(mask[steps, lines], steps, steps + 1)
                sizes = np.full(len(lines), cell.widths[1 - axis])
                gaps = sizes * chebyshev_shares(lines, count)[1]
                ends = at[inner, lines], at[2 * steps + 1 - inner, lines]
                found.append((*ends, np.full(len(lines), k), sizes, gaps))
        columns = map(np.concatenate, zip(*found, strict=True))
        return on_crossings(lambda points, boxes: self.codes(points) == codes[boxes], *columns)

    def _place_nodes(self, cell: Cell, points: Array, areas: Array, inside: Array) -> None:
        is_node = inside & (areas > 0)
        nodes, shares = [points[is_node]], [areas[is_node]]
        rim = cell.rim
        usual = cell.widths.prod() / areas.size
        is_curved = (abs(rim.normals).min(axis=1) > 0) | cell.holds(rim.points, -self.nudge)
        cell.is_whole = bool(inside.all() and not is_curved.any())
        if not cell.is_whole:
            layer = rim.points - _LAYER * cell.widths * rim.normals
            # A function that jumps a little beside its break shows so at the break itself.
            beside = rim.points - (_BESIDE * cell.widths + self.nudge) * rim.normals
            layer = np.concatenate([layer, beside[is_curved & ~cell.is_boundary]])
            layer = layer[(self.codes(layer) == cell.code) & cell.holds(layer)]
            nodes.append(layer)
            shares.append(np.full(len(layer), usual / 4))
        is_spot = cell.holds(self.spots.points) & (self._spot_codes == cell.code)
        is_spot &= self.spots.volumes < usual  # a wider one is seen by the grid
        spots = self.spots.points[is_spot]
        gaps = abs(spots[:, None] - nodes[0]) / cell.widths
        cell.orphans = int((gaps.max(axis=2).min(axis=1, initial=1) > 4 / self.count).sum())
        cell.nodes = np.concatenate([*nodes, spots])
        cell.areas = np.concatenate([*shares, np.minimum(self.spots.ample[is_spot], usual)])
        cell.is_plain = cell.is_whole and not len(spots) and len(points) == self.count + 2
