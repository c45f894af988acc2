"""Jumps in data on a line: where they may be, and a fit on each side of them."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from framekit import Box
from framekit.plugin import Array, Domain
from framekit_data._data import ROUNDING, Data
from framekit_data._rows import joined, kept
from framekit_toolkit import Chunk, Estimate

_WINDOWS = 5, 20, 80, 320, 1280  # rows on each side of a jump; fewer are wild rows
_TRIED = 12  # peaks; the contest on each side looks for more
_APART = 7.0  # standard errors, which the best of a million places does not reach by chance
_BENT = 3.0  # a line misses a curve at its end by about this many root mean square misfits
_MEDIAN_MISS = 0.6745  # standard deviations
_NEAR = 16  # rows of a sample that a jump's place may be off by


def likely_jumps(data: Data, fit: Estimate) -> list[float]:
    """A smooth fit lies above the rows before a jump and below those after it, or the reverse.

    So the running sum of its misses has a peak there.
    """
    fewest = _WINDOWS[0]
    if data.domain.dimension > 1 or data.count < 2 * fewest or data.is_exact(fit):
        return []
    misses = (data.sample.weights * fit.misses)[1:-1]  # the ends are extrapolations
    sums = np.append([0, 0], misses.cumsum())
    heights, found = abs(sums - np.median(sums.real)), list[int]()
    heights[:fewest] = heights[len(heights) - fewest + 1 :] = 0
    noise = float(np.median(abs(fit.misses)) / _MEDIAN_MISS)
    for _ in range(_TRIED):
        peak = int(heights.argmax())
        if not heights[peak]:
            break
        if all(abs(peak - k) >= fewest for k in found) and _is_jump(data.sample, peak, noise):
            found.append(peak)
        valleys = np.flatnonzero(np.append(heights, 0) <= heights[peak] / 2)
        heights[valleys[valleys < peak].max() : valleys[valleys > peak].min()] = 0
    return [_sharpened(data, k) for k in sorted(found)]


def _is_jump(sample: Chunk, after: int, noise: float) -> bool:
    """Whether lines through the rows on the two sides meet further apart than their errors."""
    x = sample.points[:, 0] - sample.points[after - 1 : after + 1].mean()
    narrower = math.inf, 0.0
    for width in _WINDOWS:
        sides = slice(max(after - width, 0), after), slice(after, after + width)
        (left, one), (right, other) = (_line_at_zero(x[s], sample.values[s], noise) for s in sides)
        gap = abs(left - right)
        error = math.sqrt(one + other) + math.sqrt(ROUNDING) / _APART
        # A gap that a bend has opened closes in a narrower window, whose error is twice as large.
        if gap > _APART * error and narrower[0] > max(gap / 2, _APART / 3 * narrower[1]):
            return True
        narrower = gap, error
    return False


def _line_at_zero(x: Array, values: Array, least: float) -> tuple[complex, float]:
    """Its value and squared error. Differences show the noise, and any misfit beyond is a bend."""
    offsets = (x - x.mean()) / np.ptp(x)
    slope, lever = values @ offsets / (offsets @ offsets), x.mean() / np.ptp(x)
    rest = values - values.mean() - slope * offsets
    misfit = np.var(rest, ddof=2)
    noise = np.mean(abs(np.diff(rest)) ** 2) / 2
    leverage = 1 / len(x) + lever**2 / (offsets @ offsets)
    bend = max(misfit - noise * (1 + 2 / math.sqrt(len(x))), 0)
    return values.mean() - slope * lever, float(max(misfit, least**2) * leverage + _BENT**2 * bend)


def _sharpened(data: Data, after: int) -> float:
    """The place among all rows, of which the sample may lack some between its two."""
    (low,), (high,) = data.sample.points[after - 1 : after + 1]
    if data.count > len(data.sample.points):
        near = slice(max(after - _NEAR, 0), after + _NEAR)
        low, high = data.sample.points[near][[0, -1], 0]
        rows = data.reduce(partial(_between, low, np.nextafter(high, math.inf)), joined)
        x, values, weights, _ = kept(rows, rows.points[:, 0].argsort())
        sums = abs(np.cumsum(weights * (values - np.average(values, weights=weights))))
        (low,), (high,) = x[sums[:-1].argmax() :][:2]
    return float(low + (high - low) / 2)


def sides_of(data: Data, jumps: list[float]) -> list[Data]:
    ((low, high),) = data.domain.bounds
    limits, edges = [-math.inf, *jumps, math.inf], [low, *jumps, high]
    return [
        Data(data.rows.changed(partial(_between, *limit)), _clipped(data.domain, *edge), data.blur)
        for limit, edge in zip(itertools.pairwise(limits), itertools.pairwise(edges), strict=True)
    ]


def across(data: Data, jumps: list[float], sides: list[Data], fits: list[Estimate]) -> Estimate:
    """The fits of all sides as one."""

    def glued(functions: list[Callable[[Array], Array]], points: Array) -> Array:
        owners = np.searchsorted(jumps, points[:, 0], "right")
        parts = [(owners == k, each) for k, each in enumerate(functions) if (owners == k).any()]
        found = [each(points[own]) for own, each in parts]
        values = np.empty(len(points), np.result_type(float, *found))
        for (own, _), part in zip(parts, found, strict=True):
            values[own] = part
        return values

    shares = np.array([each.weight for each in sides]) / data.weight
    residual, error = np.sqrt(shares @ np.array([(e.residual, e.error) for e in fits]) ** 2)
    return Estimate(
        partial(glued, [each.curve for each in fits]),
        partial(glued, [each.variance for each in fits]),
        float(residual),
        float(error),
        np.concatenate([each.misses for each in fits]),
        sum(each.freedom for each in fits) + len(jumps),
        sum(each.terms for each in fits) + len(jumps) * math.log(data.count),  # any row could be it
        max(fits, key=lambda each: each.freedom).solver,
    )


def _between(low: float, high: float, chunk: Chunk) -> Chunk:
    return kept(chunk, (low <= chunk.points[:, 0]) & (chunk.points[:, 0] < high))


def _clipped(domain: Domain, low: float, high: float) -> Domain:
    return Box((low, high)) if len(domain.intervals) == 1 else domain & Box((low, high))
