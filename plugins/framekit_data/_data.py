"""The data once surveyed: their extent, a sample of them, and how to score a fit to them."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import scipy

from framekit.plugin import Array, Domain, cached_property
from framekit_data._hull import extreme_points, hull_of
from framekit_data._rows import Local, Rows, joined, kept
from framekit_toolkit import Chunk, Estimate

T = TypeVar("T")

ROUNDING = 2e-15  # of the values' size: the least error that a fit can show
_SAMPLE = 2**18  # rows that are kept in memory
_PEAKS = 8  # the highest and the lowest rows are kept too, since a wild one would be among them
_GOLDEN = 0.6180339887498949  # picks rows evenly, with no period, and however the chunks are cut
_PAIRS = 50_000  # of neighbours, which measure a likeness to 0.005
_PROBES = 3000  # so that a gap of a thousandth of the domain is likely to hold one
_CHEAP = 1e6  # comparisons; with more rows than that allows, a few corners do not matter
_ALIKE = 0.01  # a likeness that would cost half a percent of the error
_UNLIKE = -0.3  # only a wave near the rows' own spacing is less alike than this
_NONE_SPARE = 1e-9  # of the rows: an interpolant, to rounding
_EXACT = 50  # roundings times √terms, which least squares and its check add up to


class _Survey(NamedTuple):
    rows: int
    weight: float
    squares: float
    extremes: Array
    peaks: Chunk
    sample: Chunk


class Data:
    """Rows at one point are merged into one. That leaves the fit as it is, but a row held out no
    longer has a twin that gives it away. `scatter` is what they differed by, with any `blur`.
    """

    def __init__(self, rows: Rows, domain: Domain | None, blur: float = 0.0) -> None:
        found = rows.reduce(partial(_survey, _SAMPLE / rows.count), _combined)
        self.domain = domain or hull_of(found.extremes)
        self.total, self.weight, self.extremes = found.rows, found.weight, found.extremes
        self.magnitude = math.sqrt(found.squares / found.weight) or 1.0
        self.rows, self.count, self.scatter = rows, found.rows, 0.0
        self.shown, self.peaks = found.sample, found.peaks
        self.sample, squares = _merged(found.sample)
        is_whole = len(self.shown.points) == self.total
        if is_whole or 2 * len(self.sample.points) < len(self.shown.points):
            if not is_whole:
                self.sample, squares = rows.reduce(_merged, _merged_pair)
            self.count, self.scatter = len(self.sample.points), math.sqrt(squares / self.weight)
            self.rows = Rows(Local(*self.sample), self.count)
        self.blur, self.scatter = blur, math.hypot(self.scatter, blur)
        self.range = float(max(np.ptp(found.peaks.values.real), np.ptp(found.peaks.values.imag)))

    def reduce(self, summarise: Callable[[Chunk], T], combine: Callable[[T, T], T]) -> T:
        return self.rows.reduce(summarise, combine)

    def held_out(self, misses: Array) -> Array:
        return np.asarray(np.sqrt(abs(misses) ** 2 @ self._shares))

    def noise(self, residual: float, freedom: float) -> float:
        """The standard deviation of a row of average weight, or 0 if no row is left to show it."""
        spare = 1 - freedom / self.total
        return math.hypot(residual, self.scatter) / math.sqrt(spare) if spare > _NONE_SPARE else 0.0

    def is_exact(self, fit: Estimate) -> bool:
        return fit.error <= _EXACT * ROUNDING * math.sqrt(fit.freedom) * self.magnitude

    def leaves_structure(self, residuals: Array, freedom: float) -> bool:
        """Whether neighbouring residuals are alike, which those of noise are not."""
        errors = residuals * np.sqrt(self.sample.weights)
        here, there = self._neighbours
        likeness = np.vdot(errors[there], errors[here]).real / len(here)
        likeness /= np.mean(abs(errors) ** 2) or 1.0
        chance = _ALIKE + 3 / math.sqrt(len(here))
        # Fitting noise leaves neighbours a little unlike.
        return not _UNLIKE - chance - 2 * freedom / self.count < likeness < chance

    def nearest(self, points: Array, count: int) -> Array:
        """For each point, the indices of its nearest rows in the sample."""
        if self.domain.dimension == 1:  # the sample is sorted
            first = self.sample.points[:, 0].searchsorted(points[:, 0]) - count // 2
            return np.asarray(
                first.clip(0, len(self.sample.points) - count)[:, None] + np.arange(count)
            )
        widths = np.ptp(self.domain.bounds, axis=1)
        return np.asarray(self._tree.query(points / widths, range(1, count + 1))[1])

    def probes(self, resolution: int) -> tuple[Array, Array]:
        """Points that crowd toward the boundary, where fits swing first, and their shares."""
        if self.domain.dimension > 1:
            return self._scattered_probes
        ticks = np.sin(np.linspace(0, np.pi / 2, 6 * resolution + 401)) ** 2
        grids = np.array([low + (high - low) * ticks for low, high in self.domain.intervals])
        return grids[:, 1::2].reshape(-1, 1), np.diff(grids[:, ::2]).ravel() / self.domain.measure

    @cached_property
    def _scattered_probes(self) -> tuple[Array, Array]:
        inside = self.domain.random_points(_PROBES, np.random.default_rng(0))
        step = np.ptp(self.domain.bounds, axis=1) / (128, 12)[self.domain.dimension - 2]
        edge = self.domain.boundary(step).points
        shares = np.repeat([0.99 / len(inside), 0.01 / len(edge)], [len(inside), len(edge)])
        return np.concatenate([inside, edge]), shares

    @cached_property
    def _shares(self) -> Array:
        """To leave out a corner of the hull would test extrapolation, so those do not count."""
        points, _, weights, _ = self.sample
        inner = np.ones(len(points), bool)
        if len(points) * len(self.extremes) < _CHEAP:
            for corner in self.extremes:
                inner &= (points != corner).any(axis=1)
        shares = weights * inner if 2 * inner.sum() >= len(inner) else weights
        return np.asarray(shares / shares.sum())

    @cached_property
    def _tree(self) -> "scipy.spatial.KDTree":
        scaled = self.sample.points / np.ptp(self.domain.bounds, axis=1)
        return scipy.spatial.KDTree(scaled, balanced_tree=False)

    @cached_property
    def _neighbours(self) -> tuple[Array, Array]:
        count = len(self.sample.points)
        if self.domain.dimension == 1:  # the sample is sorted
            return np.arange(count - 1), np.arange(1, count)
        here = np.arange(0, count, 1 + count // _PAIRS)
        return here, self.nearest(self.sample.points[here], 2)[:, 1]


def _survey(share: float, chunk: Chunk) -> _Survey:
    points, values, weights, numbers = chunk
    sample = kept(chunk, numbers * _GOLDEN % 1 < share)
    sums = float(weights.sum()), float(weights @ abs(values) ** 2)
    return _Survey(len(points), *sums, extreme_points(points), _peaks(chunk), sample)


def _combined(a: _Survey, b: _Survey) -> _Survey:
    sums = a.rows + b.rows, a.weight + b.weight, a.squares + b.squares
    extremes = extreme_points(np.concatenate([a.extremes, b.extremes]))
    return _Survey(*sums, extremes, _peaks(joined(a.peaks, b.peaks)), joined(a.sample, b.sample))


def _peaks(chunk: Chunk) -> Chunk:
    if len(chunk.values) <= 2 * _PEAKS:
        return chunk
    values = chunk.values
    parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
    ranks = np.argpartition(parts, [_PEAKS, -_PEAKS])
    return kept(chunk, np.union1d(ranks[:, :_PEAKS], ranks[:, -_PEAKS:]))


def _merged(chunk: Chunk) -> tuple[Chunk, float]:
    """One row for each distinct point, sorted, and the squared distances from their means."""
    points, values, weights, numbers = kept(chunk, np.lexsort(chunk.points.T[::-1]))
    first = np.append(True, (points[1:] != points[:-1]).any(axis=1))[: len(points)]
    if first.all():
        return Chunk(points, values, weights, numbers), 0.0
    starts, group = np.flatnonzero(first), first.cumsum() - 1
    totals = np.add.reduceat(weights, starts)
    offsets = values - values[starts][group]
    means = values[starts] + np.add.reduceat(offsets * (weights / totals[group]), starts)
    squares = float(weights @ abs(values - means[group]) ** 2)
    return Chunk(points[starts], means, totals, numbers[starts]), squares


def _merged_pair(a: tuple[Chunk, float], b: tuple[Chunk, float]) -> tuple[Chunk, float]:
    chunk, squares = _merged(joined(a[0], b[0]))
    return chunk, a[1] + b[1] + squares
