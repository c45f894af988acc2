"""A cell during the search, and the points at which it is sampled."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from framekit.plugin import Array, mesh
from framekit_pieces._cells.products import size_at
from framekit_pieces._cells.region import Patch, Region, grids, shares
from framekit_pieces._cells.tree import Node

OVERSAMPLING = 2.2  # of a cut cell, below which its grid is made finer
_FINER = (2, 5), (2, 3)  # those grids, in 2-D and in 3-D
_MOST_ROWS = 4.5  # to a function
_FEWEST_CHECKS = 256  # so that a cell of low degree is checked too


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
    checks: Array = field(init=False)
    values: Array = field(init=False)
    # The fit, and its relative weight:
    coefficients: Array = field(init=False)
    volume: float = 0.0
    error: float = math.inf
    # Once it is split: along each axis, where; and the parts that are not empty.
    splits: list[tuple[int, float]] = field(default_factory=list)
    children: dict[tuple[bool, ...], "Cell"] = field(default_factory=dict)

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
        seeds = self.seeds if self.inside is None else self.points
        self.splits, axes, positions = splits, *map(list, zip(*splits, strict=True))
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
    return 2 * ((degree + (6, 3)[dimension - 2]) // 2)


def lay(
    region: Region, cells: Sequence[Cell], known_points: Array, rng: np.random.Generator
) -> tuple[list[Cell], Array]:
    """Give cells of one degree their points. Returns those not empty, and the whole ones' checks.

    The checks are random points of the unit box, one in each part of a grid.
    """
    degree, level, dimension = cells[0].degree, cells[0].level, len(cells[0].span)
    count, size = grid_count(degree, dimension), size_at(degree, dimension)
    strata = math.ceil(max(size, _FEWEST_CHECKS) ** (1 / dimension))
    checks = mesh([np.arange(strata)] * dimension)
    checks = (checks + rng.random(checks.shape)) / strata

    spans, codes = np.array([cell.span for cell in cells]), np.array([cell.code for cell in cells])
    points = grids(spans, count, level)
    own_checks = spans[:, None, :, 0] + np.ptp(spans, axis=2)[:, None] * checks
    inside = region.codes(points) == codes[:, None]
    is_whole = inside.all(axis=1)
    is_whole[is_whole] = (region.codes(own_checks[is_whole]) == codes[is_whole, None]).all(axis=1)
    cut = []
    for k, cell in enumerate(cells):
        cell.box, cell.points, cell.checks = cell.span, points[k], own_checks[k]
        cell.volume = float(np.prod(cell.span[:, 1] - cell.span[:, 0]))
        if not is_whole[k]:
            cell.points = region.threads(cell.span, cell.code)
            seeds = cell.seeds, cell.points, points[k, inside[k]], known_points[cell.known]
            cell.seeds = np.concatenate(seeds)
            cut += [cell] * bool(len(cell.seeds))
    if cut:
        _lay_cut(region, cut, count, size, checks, rng)
    return [*itertools.compress(cells, is_whole), *cut], checks


def _lay_cut(
    region: Region,
    cells: list[Cell],
    count: int,
    size: int,
    checks: Array,
    rng: np.random.Generator,
) -> None:
    codes, level = np.array([cell.code for cell in cells]), cells[0].level
    dimension = checks.shape[1]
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
                rows[k] = np.concatenate(
                    [
                        rows[k],
                        _some(
                            np.concatenate(patch[1:]), int(_MOST_ROWS * size) - len(rows[k]), rng
                        ),
                    ]
                )

    extras = [
        _extras(region, *each, size, checks, rng)
        for each in zip(cells, boxes, patches, rows, strict=True)
    ]
    candidates = [np.concatenate(each) for each in extras]
    held = region.codes(np.concatenate(candidates)) == np.repeat(codes, list(map(len, candidates)))
    masks = np.split(held, np.cumsum(list(map(len, candidates)))[:-1])
    for cell, box, patch, own, (more, tests), mask in zip(
        cells, boxes, patches, rows, extras, masks, strict=True
    ):
        cell.box, cell.inside = box, patch.inside
        cell.points = np.concatenate([own, more[mask[: len(more)]]])
        cell.points = cell.points if len(cell.points) else cell.seeds[:size]
        cell.checks = tests[mask[len(more) :]]
        filled = shares(count, dimension) @ patch.inside
        cell.volume = float(np.ptp(box, axis=1).prod() * max(filled, 0.5 / count**dimension))


def _shrunk(
    region: Region, cells: list[Cell], codes: Array, count: int
) -> tuple[Array, Array, Array]:
    """Each cell's box around its part of the domain, with its grid and its mask."""
    spans, level = np.array([cell.span for cell in cells]), cells[0].level
    margins = np.ptp(spans, axis=2) * np.pi / 2 / count  # the widest gap between two nodes
    boxes = np.array([[cell.seeds.min(axis=0), cell.seeds.max(axis=0)] for cell in cells])
    boxes = np.clip(
        boxes.swapaxes(1, 2) + margins[..., None] * (-1, 1), spans[..., :1], spans[..., 1:]
    )
    points = grids(boxes, count, level)
    inside = region.codes(points) == codes[:, None]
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


def _extras(
    region: Region,
    cell: Cell,
    box: Array,
    patch: Patch,
    rows: Array,
    size: int,
    checks: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Candidates for more rows, in a part too thin for any grid, and for the checks."""
    more = rows[:0]
    if len(rows) < OVERSAMPLING * size:
        fine = region.fine_landmarks
        fine = fine[((cell.span[:, 0] <= fine) & (fine < cell.span[:, 1])).all(axis=1)]
        rows = _some(np.concatenate([rows, cell.seeds, fine]), 8 * size, rng)
        more = _between(rows, 3 * size, rng)
    anywhere = np.concatenate([checks, rng.random(checks.shape)])
    near_rim = _between(np.concatenate([patch.rim, rows[: len(more)]]), size // 2, rng)
    return more, np.concatenate([box[:, 0] + np.ptp(box, axis=1) * anywhere, near_rim])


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
