"""A tree of cells for each side of the breaks, which is that of the dictionary `pieces`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from framekit.plugin import Array, mesh
from framekit_chebyshev import Chebyshev
from framekit_equations._cells.cell import OUTSIDE, Cell, Shape
from framekit_pieces import Pieces

Axes = Callable[[Cell], Sequence[int]]  # along which a cell is to be split, if any

_SCAN = 160  # points along an axis, in the search for the sides
_MIDDLE = 0.3  # of a cell: within this of its middle, a split goes through a corner
_SMALLEST = 1e4  # nudges: a cell that narrow is not split
_STARVED = 0.25  # of a grid's nodes: a cell with fewer is split, unless it is tiny
_SEEN = 16  # widths of a feature, across a cell whose nodes do not miss it
_TINY = 1e-6  # of the domain


class Forest:
    """Splits go along all the `planes` first, and through `corners` where they can."""

    def __init__(self, shape: Shape, planes: Sequence[Array], corners: Array) -> None:
        self.shape, self._planes, self.corners = shape, planes, corners
        bounds = np.array(shape.domain.bounds)
        self.extent = np.ptp(bounds, axis=1)
        points = bounds[:, 0] + self.extent * mesh([(np.arange(_SCAN) + 0.4142) / _SCAN] * 2)
        edge = shape.domain.boundary(self.extent / (4 * _SCAN))
        inner = edge.points - _TINY * self.extent.min() * edge.normals
        points = np.concatenate([points, inner, shape.spots.points])
        codes = shape.codes(points)
        found = np.unique(codes[codes != OUTSIDE]).tolist()
        self._roots = [Cell(code, bounds, points[codes == code]) for code in found]
        shape.sample(self._roots)
        self.cells = self._roots
        self.refine(lambda cell: ())

    def refine(self, axes: Axes, most: float = np.inf) -> int:
        """Splits cells, and then their halves, until `axes` asks for no more. How many are new."""
        before = len(self.cells)
        waiting = [(c, self._wanted(c, axes)) for c in self.cells]
        count = before
        while waiting := [(cell, own) for cell, own in waiting if own]:
            halves = [
                (half, own[1:]) for cell, own in waiting for half in self._halved(cell, own[0])
            ]
            self.shape.sample([half for half, _ in halves])
            count += len(halves) - len(waiting)
            if count > most:
                break
            waiting = [(half, rest or self._wanted(half, axes)) for half, rest in halves]
        self.cells = [cell for root in self._roots for cell in _nodes(root) if not cell.halves]
        return len(self.cells) - before

    def resolve(self, points: Array, widths: Array) -> None:
        """Splits the cells at some points until their nodes see features of those widths."""

        def axes(cell: Cell) -> Sequence[int]:
            least = widths[cell.holds(points, self.shape.nudge)].min(initial=np.inf)
            return np.flatnonzero(cell.widths > _SEEN * least).tolist()

        self.refine(axes)

    def dictionary(self, sizes: Sequence[int]) -> Pieces:
        """With so many functions on each cell."""
        counts = iter(sizes)

        def written(cell: Cell) -> tuple[Any, ...]:
            return cell.split if cell.halves else (next(counts), *map(tuple, cell.box.tolist()))

        sides = [(root.code, list(map(written, _nodes(root)))) for root in self._roots]
        return Pieces(Chebyshev(), tuple(self.shape.cuts), self.shape.domain.bounds, sides)

    def _wanted(self, cell: Cell, axes: Axes) -> list[int]:
        own = [axis for axis in (0, 1) if len(self._inside(cell, axis, self._planes[axis]))]
        is_unknown = cell.orphans or len(cell.nodes) < _STARVED * self.shape.count**2
        if not own and is_unknown and (cell.widths > _TINY * self.extent).any():
            own = [int((cell.widths / self.extent).argmax())]
        wide = cell.widths > _SMALLEST * self.shape.nudge
        return [axis for axis in own[:1] or axes(cell) if wide[axis]]

    def _inside(self, cell: Cell, axis: int, places: Array) -> Array:
        low, high = cell.box[axis] + _SMALLEST * self.shape.nudge * np.array([0.1, -0.1])
        return np.asarray(places[(places > low) & (places < high)])

    def _halved(self, cell: Cell, axis: int) -> list[Cell]:
        """A half that holds no known point is left out."""
        middle, width = cell.box[axis].mean(), cell.widths[axis]
        places = self._inside(cell, axis, self._planes[axis])
        if not len(places):
            places = self.corners[cell.holds(self.corners, self.shape.nudge), axis]
            places = places[abs(places - middle) < _MIDDLE * width]
        place = float(places[abs(places - middle).argmin()] if len(places) else middle)
        inner = cell.rim.points - self.shape.nudge * cell.rim.normals
        known = np.concatenate([cell.nodes, inner, cell.marks])
        halves = []
        for end, is_own in (
            (1, known[:, axis] < place - self.shape.nudge * 2),
            (0, known[:, axis] > place + self.shape.nudge * 2),
        ):
            box = cell.box.copy()
            box[axis, end] = place
            if is_own.any():
                marks = known[:0] if cell.is_whole else known[is_own]
                halves.append(Cell(cell.code, box, marks, cell))
        cell.halves, cell.split, cell.notes = halves, (axis, place), {}
        return halves


def _nodes(cell: Cell) -> Iterator[Cell]:
    """A split comes before its lower half, and that before its upper. One with one half is none."""
    waiting = [cell]
    while waiting:
        cell = waiting.pop()
        if len(cell.halves) != 1:
            yield cell
        waiting.extend(reversed(cell.halves))
