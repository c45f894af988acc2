"""The functions on a cell: products of the base, in the order of their total degree."""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from framekit.plugin import Array, Dictionary, Differentiable, Integrable, blocks, mesh, supports

_ROUNDED = 4  # cells whose degrees round up to one multiple of this are evaluated together
_LONGEST_ROW = 256  # points of one cell in one matrix product


def size_at(degree: int, dimension: int) -> int:
    return math.comb(degree + dimension, dimension)


def degrees_of(sizes: Array, dimension: int) -> Array:
    top = int((math.factorial(dimension) * sizes.max(initial=1)) ** (1 / dimension)) + 1
    return np.searchsorted([size_at(degree, dimension) for degree in range(top + 1)], sizes)


@cache
def exponents(degree: int, dimension: int) -> Array:
    """A row for each function: its index in the base along each axis."""
    rows = mesh([np.arange(degree + 1)] * dimension)
    return np.asarray(rows[rows.sum(axis=1).argsort(kind="stable")[: size_at(degree, dimension)]])


def matrix(base: Dictionary, t: Array, degree: int) -> Array:
    """All the functions up to a degree, at points of the reference cell."""
    rows = exponents(degree, t.shape[1])
    tables = base.matrix(t.T.reshape(-1, 1), degree + 1).T.reshape(degree + 1, *t.shape[::-1])
    tables, product = tables.swapaxes(0, 1).copy(), np.empty((len(rows), len(t)), tables.dtype)
    # In each run, the last index falls to 0 as the one before it rises.
    for start in np.flatnonzero(rows[:, -2] == 0).tolist():
        *outer, _, top = rows[start].tolist()
        run = product[start : start + top + 1]
        np.multiply(tables[-2, : top + 1], tables[-1, top::-1], out=run)
        for axis, index in enumerate(outer):
            run *= tables[axis, index]
    return product.T


def to_reference(points: Array, boxes: Array) -> Array:
    low, high = boxes[..., 0], boxes[..., 1]
    return np.asarray(2 * (points - low) / (high - low) - 1)


class Expansions:
    """One on each box, with their coefficients in a row."""

    def __init__(self, base: Dictionary, boxes: Array, sizes: Array) -> None:
        self.base, self.boxes, self.sizes = base, boxes, sizes
        self.dimension, self.starts = boxes.shape[1], sizes.cumsum() - sizes
        self.degrees = degrees_of(sizes, self.dimension)
        self._counts = _ROUNDED * (self.degrees // _ROUNDED + 1)

    def evaluate(self, coefficients: Array, points: Array, owners: Array) -> Array:
        def table(block: Array, boxes: Array, axis: int, count: int) -> Array:
            t = to_reference(points[block, axis], boxes[:, None, axis])
            return self.base.matrix(t.reshape(-1, 1), count).reshape(*block.shape, count)

        return self._summed(coefficients, owners, table)

    def integrals(
        self, coefficients: Array, along: int, starts: Array, ends: Array, owners: Array
    ) -> Array | None:
        """Along stretches of one axis, if the base has antiderivatives."""
        if not supports(integrable := self.base, Integrable):
            return None

        @cache
        def step(count: int) -> Array:
            return np.apply_along_axis(integrable.antiderivative, 0, np.eye(count))

        def table(block: Array, boxes: Array, axis: int, count: int) -> Array:
            def at(points: Array, size: int) -> Array:
                t = to_reference(points[block, axis], boxes[:, None, axis])
                return self.base.matrix(t.reshape(-1, 1), size)

            if axis != along:
                return at(starts, count).reshape(*block.shape, count)
            rises = (at(ends, len(step(count))) - at(starts, len(step(count)))) @ step(count)
            return np.asarray(rises.reshape(*block.shape, count))

        halves = np.ptp(self.boxes[owners, along], axis=1) / 2
        return np.asarray(halves * self._summed(coefficients, owners, table))

    def _summed(self, coefficients: Array, owners: Array, table: Callable[..., Array]) -> Array:
        """The points are sorted into rows that each lie in one cell, and meet its cube there."""
        kind = np.result_type(coefficients, self.base.matrix(np.empty((0, 1)), 1))
        values = np.empty(len(owners), kind)
        counts = self._counts[owners]
        for count in np.unique(self._counts[np.bincount(owners).nonzero()]).tolist():
            for block in _rows(np.flatnonzero(counts == count), owners, count**self.dimension):
                cells = owners[block[:, 0]]
                tables = [table(block, self.boxes[cells], k, count) for k in range(self.dimension)]
                cubes = self.cubes(coefficients, cells, count)
                partial = np.ascontiguousarray(tables[0]) @ cubes.reshape(len(cells), count, -1)
                for own in tables[1:]:
                    partial = partial.reshape(*block.shape, count, -1)
                    partial = np.einsum("crk,crkl->crl", own, partial)
                values[block] = partial[..., 0]
        return values

    def cubes(self, coefficients: Array, cells: Array, count: int) -> Array:
        """The cells' coefficients with an axis for each variable, and zeros for the rest."""
        ranks = _ranks(count, self.dimension)
        held = ranks < self.sizes[cells, None]
        flat = coefficients.take(self.starts[cells, None] + ranks, axis=-1, mode="clip") * held
        return np.asarray(flat.reshape(*flat.shape[:-1], *[count] * self.dimension))

    def derivative(self, coefficients: Array, axis: int) -> tuple[Array, Array] | None:
        """The new sizes and coefficients."""
        found: list[Array] = [np.empty(0)] * len(self.sizes)
        for count in np.unique(self._counts + 1).tolist():  # an odd count ends a pair of waves
            slopes = (
                self.base.derivative(np.eye(count), 0)
                if supports(self.base, Differentiable)
                else None
            )
            if not slopes or slopes[0] != self.base or slopes[1].shape[1] > count:
                return None
            step = np.pad(slopes[1], [(0, 0), (0, count - slopes[1].shape[1])])
            cells = np.flatnonzero(self._counts + 1 == count)
            place = axis - self.dimension
            cubes = np.moveaxis(
                np.moveaxis(self.cubes(coefficients, cells, count), place, -1) @ step, -1, place
            )
            rows = cubes[(..., *exponents(count - 1, self.dimension).T)]
            rows = rows * (2 / np.ptp(self.boxes[cells, axis], axis=1))[:, None]
            used = rows.reshape(-1, *rows.shape[-2:]).any(axis=0)
            lengths = np.maximum((used * np.arange(1, used.shape[1] + 1)).max(axis=1), 1)
            for k, (cell, length) in enumerate(zip(cells, lengths, strict=True)):
                found[cell] = rows[..., k, :length]
        return np.array([each.shape[-1] for each in found]), np.concatenate(found, axis=-1)


@cache
def _ranks(count: int, dimension: int) -> Array:
    """For each entry of a cube, the position of its function; past any size if it has none."""
    rows = exponents(count - 1, dimension)
    ranks = np.full([count] * dimension, np.iinfo(np.int32).max)
    ranks[tuple(rows.T)] = np.arange(len(rows))
    return ranks.ravel()


def _rows(chosen: Array, owners: Array, cube: int) -> Iterator[Array]:
    """The chosen indices in equally long rows of one owner each, padded by repeating the last."""
    chosen = chosen[owners[chosen].argsort(kind="stable")]
    (firsts,) = np.nonzero(np.diff(owners[chosen], prepend=-1))
    lengths = np.diff(firsts, append=len(chosen))
    width = min(-(-len(chosen) // (2 * len(firsts))), _LONGEST_ROW)
    counts = -(-lengths // width)
    cell = np.repeat(np.arange(len(firsts)), counts)
    starts = firsts[cell] + width * (np.arange(len(cell)) - (counts.cumsum() - counts)[cell])
    for block in blocks(len(cell), 4 * (cube + width * math.isqrt(cube))):
        last = (firsts + lengths - 1)[cell[block], None]
        yield chosen[np.minimum(starts[block, None] + np.arange(width), last)]
