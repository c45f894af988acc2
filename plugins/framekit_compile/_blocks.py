"""Covers a fit with blocks: boxes with a uniform grid of cells, and a low degree on each cell."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from framekit import Approximation, InputError
from framekit.plugin import (
    EPS,
    Array,
    Piecewise,
    blocks,
    describe_point,
    edges_of,
    joints_of,
    mesh,
    norm,
    reserve,
    singular_points,
    supports,
)

DEGREES = 7, 8, 8  # total, in 1-D to 3-D: lower ones lose more to the cache than they save
_NODES = 16, 12, 10  # along an axis of a cell: enough to fit, and to see the error too
_AIM = 0.4  # of the tolerance, at the nodes; between them the error may be larger
_DEFAULT_TOLERANCE = 1e-10  # for a fit of data that was given none
_ROUNDING = 64 * EPS  # of the fit's own values
_SHIFT = 4 * EPS  # by which a node may be misplaced, relative to its coordinate
_PER_CELL = 4  # of the fit's functions along an axis, at first, so that no feature is passed over
_GROWTH = 1.15, 8  # of a grid along an axis, at least and at most
_CAREFUL = 2  # the most growth beside a singular point, where the error does not follow the degree
_WASTE, _FEW = 8, (256, 4096, 4096)  # a grid this many times too fine is halved, unless it is small
_UNHELD = 1e-3  # of the fit's size: an error that no rounding explains
_NARROWEST = 1e-290  # a cell's scale must not overflow
_TINY = 1e-300  # keeps quotients finite where the fit is zero
_UNEXPLAINED = 100  # an error this many times what any axis shows belongs to none


class Block(NamedTuple):
    """`coefficients` has a row for each cell, of powers of the offset from its centre in cells."""

    box: Array
    counts: Array
    coefficients: Array


@cache
def powers(dimension: int) -> Array:
    """A cell's monomials, in the order in which nested Horner sums take them."""
    degree = DEGREES[dimension - 1]
    rows = mesh([np.arange(degree, -1, -1)] * dimension)
    return np.asarray(rows[rows.sum(axis=1) <= degree])


def pieces_of(fit: Approximation) -> tuple[Array, Array]:
    """The boxes on which the fit is smooth, and a first grid for each."""
    dictionary, dimension = fit.dictionary, fit.domain.dimension
    if not np.isfinite(fit.domain.bounds).all():
        raise InputError("no table covers an infinite interval; fit F on a bounded one first")
    if not supports(dictionary, Piecewise):
        sides, counts = zip(*(_runs(fit, axis) for axis in range(dimension)), strict=True)
        picks = mesh([np.arange(len(each)) for each in counts]).T
        boxes = np.stack([own[k] for own, k in zip(sides, picks, strict=True)], axis=1)
        return boxes, np.column_stack([own[k] for own, k in zip(counts, picks, strict=True)])
    sizes = dictionary.counts(fit.size)[:, None] ** (1 / dimension) * np.ones(dimension)
    return dictionary.boxes(), 1 + sizes.astype(int) // _PER_CELL


def _runs(fit: Approximation, axis: int) -> tuple[Array, Array]:
    """Stretches of an axis and their counts of cells. A spline's are its runs of even spans."""
    dictionary, side = fit.dictionary, fit.domain.bounds[axis]
    if not len(joints_of(dictionary, fit.size, axis)):
        return np.array([side]), np.array([1 + dictionary.resolution(fit.size)[axis] // _PER_CELL])
    edges = edges_of(dictionary, fit.size, axis, side)
    is_end = np.isin(edges, edges_of(dictionary, fit.size, axis, side, order=0))
    is_end[1:-1] |= abs(np.diff(edges, 2)) > 2 * _SHIFT * abs(edges).max()
    ends = np.flatnonzero(is_end)
    return np.column_stack([edges[ends[:-1]], edges[ends[1:]]]), np.diff(ends)


def size_of(fit: Approximation) -> float:
    """The largest |F|, or a little less."""
    domain, rng = fit.domain, np.random.default_rng(0)
    points = np.concatenate(
        [
            domain.random_points(4 * min(fit.size, 10**4) + 1000, rng),
            pieces_of(fit)[0].mean(axis=2),
            singular_points(fit.dictionary, domain),
        ]
    )
    points = points[domain.covers(points)]
    sizes = abs(_values(fit, points))
    if np.isinf(sizes).any():
        raise _unheld(points[np.isinf(sizes).argmax()])
    return float(np.nanmax(sizes))


class Tabulator:
    def __init__(self, fit: Approximation, size: float) -> None:
        self._fit, self._size, domain, self._held = fit, size, fit.domain, 0
        self._tol = fit.report.tol if fit.report.tol > 0 else _DEFAULT_TOLERANCE
        # Along such an axis, every joint must stay on the edge of a cell.
        axes = range(domain.dimension)
        self._is_jointed = [len(joints_of(fit.dictionary, fit.size, axis)) > 0 for axis in axes]
        # One expansion may be wild away from the domain, where it need not be followed.
        is_one = not supports(fit.dictionary, Piecewise)
        steps = np.ptp(domain.bounds, axis=1) / (1, 2000, 100)[domain.dimension - 1]
        self._rim = domain.boundary(steps).points if is_one else None
        self._noise = _ROUNDING * norm(fit.coefficients) if is_one else 0.0

    def cover(self, box: Array, counts: Array) -> Iterator[Block]:
        """Refine the grid until every cell passes. Where only a few need that, halve the box."""
        dimension, waiting, whole = len(box), [(box, counts)], box
        order = DEGREES[dimension - 1] + 1
        while waiting:
            box, counts = waiting.pop()
            reserve(
                2 * (self._held + math.prod(counts.tolist())) * len(powers(dimension)), "a table"
            )
            coefficients, excess, along = self._tabulate(box, counts)
            if excess.max() <= 1:
                self._held += len(coefficients)
                yield Block(box, counts, coefficients)
                continue
            if (np.ptp(box, axis=1) / counts).min() < _NARROWEST:
                raise _unheld(box.mean(axis=1))
            needs = np.maximum(excess, 1e-9) ** (dimension / order)  # of cells, in place of each
            few, most = (_FEW[dimension - 1], _GROWTH[1]) if box is whole else (0, _CAREFUL)
            # Rounding makes cells seem near their limit, so those that fail are counted too.
            is_stubborn = box is not whole or excess.max() > _CAREFUL**order
            useful = needs[excess > 1].sum() if is_stubborn else needs.sum()
            if len(needs) * needs.max() > max(_WASTE * useful, few):
                axis = int((counts * along ** (1 / order)).argmax())
                lower, upper, counts = box.copy(), box.copy(), counts.copy()
                if self._is_jointed[axis] and counts[axis] % 2:
                    counts[axis] *= 2
                lower[axis, 1] = upper[axis, 0] = box[axis].mean()
                counts[axis] -= counts[axis] // 2
                waiting += [(upper, counts), (lower, counts)]
                continue
            growth = np.clip(1.05 * excess.max() ** (1 / order), _GROWTH[0], most) * along ** (
                1 / order
            )
            growth = np.where(self._is_jointed, np.ceil(growth), growth)
            waiting.append((box, np.ceil(counts * np.maximum(growth, 1)).astype(int)))

    def _tabulate(self, box: Array, counts: Array) -> tuple[Array, Array, Array]:
        """The coefficients, each cell's error over what is allowed, and each axis' part in that."""
        dimension, widths = len(box), np.ptp(box, axis=1) / counts
        nodes, analysis, synthesis, leftover = _rules(dimension)
        centres = box[:, 0] + widths * (mesh([np.arange(n) for n in counts]) + 0.5)
        at_rim, found = self._at_rim(box, counts), []
        is_last = box[:, 1] >= np.array(self._fit.domain.bounds)[:, 1]
        highest = np.where(is_last, box[:, 1], np.nextafter(box[:, 1], -np.inf))  # not the next's
        for block in blocks(len(centres), 8 * len(nodes)):
            points = centres[block, None] + widths * nodes
            points = np.clip(points, box[:, 0], highest)
            flat = points.reshape(-1, dimension)
            values = _values(self._fit, flat).reshape(len(points), -1)
            counted = at_rim[block]
            if not counted.all():
                counted = counted | self._fit.domain.contains(flat).reshape(values.shape).any(
                    axis=1
                )
            if not np.isfinite(values[counted]).all():
                raise _unheld(points[counted][~np.isfinite(values[counted])][0])
            values[~np.isfinite(values)] = 0
            offsets = values - values[:, :1]
            coefficients = offsets @ analysis
            errors = abs(coefficients @ synthesis - offsets).max(axis=1) * counted
            coefficients[:, -1] += values[:, 0]
            allowed = self._allowed(values, errors, centres[block], widths)
            cubes = (offsets * (counted / allowed)[:, None]).reshape(
                -1, *[len(leftover)] * dimension
            )
            along = [abs(np.moveaxis(cubes, k + 1, -1) @ leftover).max() for k in range(dimension)]
            found.append((coefficients, errors / allowed, np.array([along])))
        coefficients, excess, parts = map(np.concatenate, zip(*found, strict=True))
        # What no axis explains comes from products of several, and all of them must answer for it.
        parts = parts.max(axis=0) + _TINY
        if parts.max() < excess.max() / _UNEXPLAINED:
            parts += excess.max()
        return coefficients, excess, parts / parts.max()

    def _allowed(self, values: Array, errors: Array, centres: Array, widths: Array) -> Array:
        largest = abs(values).max(axis=1)
        size = largest if self._fit.report.norm == "relative" else np.full(len(values), self._size)
        shifted = _SHIFT * np.ptp(values, axis=1) * (abs(centres) / widths).max(axis=1)
        rounding = self._noise + _ROUNDING * np.maximum(size, largest) + shifted
        if (lost := (_UNHELD * self._size < errors) & (errors <= shifted)).any():
            raise _unheld(centres[lost.argmax()])
        return np.asarray(np.maximum(_AIM * self._tol * size, rounding + _TINY))

    def _at_rim(self, box: Array, counts: Array) -> Array:
        """The cells that count even if none of their nodes is in the domain."""
        marked = np.full(counts, self._rim is None)
        if self._rim is not None:
            own = self._rim[((box[:, 0] <= self._rim) & (self._rim <= box[:, 1])).all(axis=1)]
            cells = ((own - box[:, 0]) / np.ptp(box, axis=1) * counts).astype(int)
            marked[tuple(np.minimum(cells, counts - 1).T)] = True
        return marked.ravel()


def _values(fit: Approximation, points: Array) -> Array:
    with np.errstate(all="ignore"):
        values = fit.dictionary.evaluate(fit.coefficients, points)
    if np.iscomplexobj(values):
        raise InputError("a table holds real values; take F.real and F.imag apart")
    return values


def _unheld(point: Array) -> InputError:
    return InputError(
        f"no table can hold the fit near {describe_point(point)}, where it is unbounded, undefined "
        "or too steep for doubles; fit it on a domain that stays clear of that point"
    )


@cache
def _rules(dimension: int) -> tuple[Array, Array, Array, Array]:
    """A cell's nodes, the maps from values to coefficients and back, and to the error on a line."""
    ticks = -np.cos(np.linspace(0, np.pi, _NODES[dimension - 1])) / 2
    nodes = mesh([ticks] * dimension)
    matrix = (nodes[:, None] ** powers(dimension)).prod(axis=2)
    scales = 2.0 ** powers(dimension).sum(axis=1)
    line = np.linalg.qr(np.vander(2 * ticks, DEGREES[dimension - 1] + 1))[0]
    analysis = np.linalg.pinv(matrix * scales).T * scales
    return nodes, analysis, matrix.T, np.eye(len(ticks)) - line @ line.T
