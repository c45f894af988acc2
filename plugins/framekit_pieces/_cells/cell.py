"""A cell during the search, and the points at which it is sampled."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from framekit.plugin import EPS, Array, norm
from framekit_pieces._cells.grids import grids, shares
from framekit_pieces._cells.products import size_at
from framekit_pieces._cells.region import Region
from framekit_pieces._cells.tree import Node
from framekit_pieces._subdivision import RESOLVED
from framekit_toolkit import Nodes

OVERSAMPLING = 2.2  # of a cut cell, below which its grid is made finer
_FINER = (2, 5), (2, 3)  # those grids, in 2-D and in 3-D
_MOST_ROWS = 4.5  # to a function
_ROUNDING = 32 * EPS  # of a fitted value, relative to the largest on its cell
_FEWEST_DOUBLES = 2**16  # across a box, so that it can shrink once more
_TOUCHING = 24  # levels at which f still falls steeply toward some point of a cell


@dataclass(slots=True, eq=False)
class Cell:
    """It answers for `span`, on the side `code` of the breaks, with an expansion on `box`.

    `known` indexes the earlier samples that lie in it, and `seeds` are other points known to.
    """

    span: Array
    code: int
    degree: int
    known: Array
    seeds: Array
    level: int = 0
    stalls: int = 0  # generations in which the error has hardly fallen
    box: Array = field(init=False)
    # Until it is fitted and found to pass:
    inside: Array | None = None  # a mask on the grid, whose nodes come first; None if it is whole
    points: Array = field(init=False)
    values: Array = field(init=False)
    node: Nodes = field(init=False)  # the cell as one sample, for a gauge
    # The fit, its error over its share, and the index of the point where it errs most:
    coefficients: Array = field(init=False)
    volume: float = 0.0
    error: float = math.inf
    excess: float = math.inf
    worst: int = 0
    fall: float = 1.0  # the factor by which its last two degrees lowered the error
    noise: float = 0.0
    is_final: bool = False
    # Once it is split: along each axis, where; and the parts that are not empty.
    splits: list[tuple[int, float]] = field(default_factory=list)
    children: dict[tuple[bool, ...], "Cell"] = field(default_factory=dict)

    def hold(self, values: Array, kind: str) -> None:
        """Take f's values at its points, for a fit in this kind of norm."""
        self.values, sizes, dimension = values, abs(values), len(self.span)
        count, largest = grid_count(self.degree, dimension), float(sizes.max())
        size, least = largest, 0.0
        shift = (abs(self.box).max(axis=1) / (self.box[:, 1] - self.box[:, 0])).max()
        floor = _ROUNDING * (largest + shift * abs(values - values[0]).max() / 4)
        if kind == "l2":
            weights = shares(count, dimension)
            if self.inside is not None:
                weights = weights[self.inside] if self.inside.any() else np.ones(len(sizes))
            size = norm(np.sqrt(weights / weights.sum()) * sizes[: len(weights)])
        elif kind == "relative":
            least = _least(values, count)
            floor = floor if 2 * least > largest else 0.0  # elsewhere a split mends the rounding
        self.node = Nodes(*np.array([self.box[0, 0], self.volume, size, least, 0, floor]))

    def zero(self) -> Array | None:
        values, largest = self.values, self.node.sizes
        if self.node.least or self.error > RESOLVED * largest:
            return None
        changes_sign = np.isrealobj(values) and values.min() <= 0 <= values.max()
        return (
            self.points[abs(values).argmin()] if changes_sign or self.level >= _TOUCHING else None
        )

    def nodes(self, halves: tuple[bool, ...] = ()) -> Iterator[Node]:
        """The tree below it. An empty half leaves its room to the other."""
        if not self.children:
            yield len(self.coefficients), *map(tuple, self.box.tolist())
        elif halves in self.children:
            yield from self.children[halves].nodes()
        else:
            held = [
                side
                for side in (False, True)
                if any(key[: len(halves) + 1] == (*halves, side) for key in self.children)
            ]
            if len(held) == 2:
                yield self.splits[len(halves)]
            for side in held:
                yield from self.nodes((*halves, side))

    def leaves(self) -> Iterator["Cell"]:
        for _, child in sorted(self.children.items()):
            yield from child.leaves()
        if not self.children:
            yield self

    def split(self, splits: list[tuple[int, float]], degree: int, known_points: Array) -> None:
        """With no splits, its one child is itself at another degree."""
        seeds = self.seeds if self.inside is None else self.points
        self.splits = splits
        axes, positions = [k for k, _ in splits], [at for _, at in splits]
        of_known, of_seeds = (
            each[:, axes] >= positions for each in (known_points[self.known], seeds)
        )
        for halves in itertools.product((False, True), repeat=len(splits)):
            span = self.span.copy()
            span[axes, np.logical_not(halves).astype(int)] = positions
            known, own = (
                self.known[(of_known == halves).all(axis=1)],
                seeds[(of_seeds == halves).all(axis=1)],
            )
            self.children[halves] = Cell(
                span, self.code, degree, known, own, self.level + 1, self.stalls
            )


def grid_count(degree: int, dimension: int) -> int:
    """Nodes along an axis, an even number so that none is at the centre."""
    spare = 6 if dimension == 2 else 3
    return 2 * ((degree + spare) // 2)


def _least(values: Array, lines: int) -> float:
    """A lower bound on |f| between samples that lie on so many lines: zero if it may vanish."""
    if np.isrealobj(values) and values.min() <= 0 <= values.max():
        return 0.0
    sizes = np.sort(abs(values))
    on_the_next_lines = sizes[min(5 * len(sizes) // (2 * lines), len(sizes) - 1)]
    return float(max(2 * sizes[0] - on_the_next_lines, 0))


def lay(
    region: Region, cells: Sequence[Cell], known_points: Array, rng: np.random.Generator
) -> list[Cell]:
    """Give cells of one degree their points. Returns those that are not empty."""
    degree, level, dimension = cells[0].degree, cells[0].level, len(cells[0].span)
    count = grid_count(degree, dimension)
    spans, codes = np.array([cell.span for cell in cells]), np.array([cell.code for cell in cells])
    points = grids(spans, count, level)
    inside = region.codes(points) == codes[:, None]
    whole, cut = [], []
    for cell, own, mask in zip(cells, points, inside, strict=True):
        cell.box, cell.points = cell.span, own
        cell.volume = float(np.prod(cell.span[:, 1] - cell.span[:, 0]))
        if mask.all():
            whole.append(cell)
            continue
        cell.points = region.threads(cell.span, cell.code)
        cell.seeds = np.concatenate([cell.seeds, cell.points, own[mask], known_points[cell.known]])
        if len(cell.seeds):
            cut.append(cell)
    if cut:
        _lay_cut(region, cut, count, size_at(degree, dimension), rng)
    return whole + cut


def _lay_cut(
    region: Region, cells: list[Cell], count: int, size: int, rng: np.random.Generator
) -> None:
    codes, level = np.array([cell.code for cell in cells]), cells[0].level
    dimension = len(cells[0].span)
    boxes, points, inside = _shrunk(region, cells, codes, count)
    patches = region.patches(points, inside, codes, count)
    rows = [
        np.concatenate([patch.nodes, patch.rim, _some(cell.points, size, rng)])
        for cell, patch in zip(cells, patches, strict=True)
    ]
    for factor in _FINER[dimension - 2]:
        if starved := [k for k, own in enumerate(rows) if len(own) < OVERSAMPLING * size]:
            finer = grids(boxes[starved], factor * count, level + 100 * factor)
            found = region.patches(
                finer, region.codes(finer) == codes[starved, None], codes[starved], factor * count
            )
            for k, patch in zip(starved, found, strict=True):
                more = _some(np.concatenate(patch[1:]), int(_MOST_ROWS * size) - len(rows[k]), rng)
                rows[k] = np.concatenate([rows[k], more])

    for cell, box, patch, own in zip(cells, boxes, patches, rows, strict=True):
        if len(own) < OVERSAMPLING * size:
            own = np.concatenate([own, _in_a_thin_part(region, cell, own, size, rng)])
        cell.box, cell.inside = box, patch.inside
        cell.points = own if len(own) else cell.seeds[:size]
        filled = shares(count, dimension) @ patch.inside
        cell.volume = float(np.ptp(box, axis=1).prod() * max(filled, 0.5 / count**dimension))


def _shrunk(
    region: Region, cells: list[Cell], codes: Array, count: int
) -> tuple[Array, Array, Array]:
    """Each cell's box around its part of the domain, with its grid and its mask."""
    spans, level = np.array([cell.span for cell in cells]), cells[0].level
    seen = np.array([[cell.seeds.min(axis=0), cell.seeds.max(axis=0)] for cell in cells])
    seen, boxes, open_ = seen.swapaxes(1, 2), spans.copy(), np.arange(len(cells))
    points = np.empty((len(cells), count ** spans.shape[1], spans.shape[1]))
    inside = np.empty(points.shape[:2], bool)
    while len(open_):
        widths = np.ptp(boxes[open_], axis=2)
        margins = widths[..., None] * np.pi / 2 / count * (-1, 1)  # the widest gap between nodes
        boxes[open_] = np.clip(seen[open_] + margins, spans[open_, :, :1], spans[open_, :, 1:])
        points[open_] = grids(boxes[open_], count, level)
        inside[open_] = region.codes(points[open_]) == codes[open_, None]
        # A speck needs a box of its own size, if any node is to meet it.
        narrower = np.ptp(boxes[open_], axis=2)
        has_room = narrower > _FEWEST_DOUBLES * np.spacing(abs(spans[open_]).max(axis=2))
        is_shrinking = (narrower < widths / 2).any(axis=1) & has_room.all(axis=1)
        open_ = open_[is_shrinking & (inside[open_].sum(axis=1) < count)]
    # Where the domain runs on through a face that has moved, as a wedge does, the face goes back.
    cubes = inside.reshape(-1, *[count] * spans.shape[1])
    faces = [
        [cubes.take(end, axis + 1).reshape(len(cells), -1).any(axis=1) for end in (0, -1)]
        for axis in range(spans.shape[1])
    ]
    is_open = np.moveaxis(np.array(faces), -1, 0) & (boxes != spans)
    again = is_open.any(axis=(1, 2))
    boxes = np.where(is_open, spans, boxes)
    points[again] = grids(boxes[again], count, level)
    inside[again] = region.codes(points[again]) == codes[again, None]
    return boxes, points, inside


def _in_a_thin_part(
    region: Region, cell: Cell, rows: Array, size: int, rng: np.random.Generator
) -> Array:
    """More rows for a part that is too thin for any grid."""
    fine = region.fine_landmarks
    fine = fine[((cell.span[:, 0] <= fine) & (fine < cell.span[:, 1])).all(axis=1)]
    more = _between(_some(np.concatenate([rows, cell.seeds, fine]), 8 * size, rng), 3 * size, rng)
    return np.asarray(more[region.codes(more) == cell.code])


def _between(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Random points between some of the given ones and their near neighbours."""
    if len(points) < 2:
        return points[:0]
    first = points[rng.integers(len(points), size=count)]
    others = points[rng.integers(len(points), size=(count, 8))]
    distances = abs((others - first[:, None]) / (np.ptp(points, axis=0) + 1e-300)).sum(axis=2)
    second = others[np.arange(count), np.where(distances > 0, distances, np.inf).argmin(axis=1)]
    return np.asarray(
        (first + rng.random((count, 1)) * (second - first))[(first != second).any(axis=1)]
    )


def _some(points: Array, count: int, rng: np.random.Generator) -> Array:
    return (
        points
        if len(points) <= count
        else points[rng.choice(len(points), max(count, 0), replace=False)]
    )
