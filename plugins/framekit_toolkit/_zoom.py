"""Locates kinks, jumps and singularities, by zooming in on the largest high-order difference.

When the step shrinks fourfold, the sixth differences of a smooth function fall 4096-fold. Those
beside |x|^p fall 4^p-fold, and those across a jump not at all.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from framekit.plugin import EPS, Array, Problem
from framekit_toolkit._look import look

_ORDER = 6  # of differences, which cancel the smooth part of f
_SHRINK = 4  # of the window in each step
_STEPS = _ORDER * _SHRINK  # so that each window is one stencil of the last
_SMOOTH_FALL = _SHRINK ** (_ORDER - 1)
_ROUNDING = 2**_ORDER * EPS / 2  # in these differences, for correctly rounded values
_EVEN, _FAINT = 0.05, 1e-9  # differences this even and this small are f's own rounding
_DEEPEST = 1e-18  # of the first step: around 0, doubles go on and on
_JUMP = 16  # one rise over the next largest
_ROUND_NUMBER = 1000  # a point is rounded if that drops this many more digits than chance would


class Spot(NamedTuple):
    """Where f is roughest. If sharp, it lies within `reach`; if not, f is smooth at that scale."""

    point: float
    reach: float
    is_sharp: bool
    height: float  # of a jump, if the point is the first double past one


def zoom(
    problem: Problem,
    feet: Array,
    axes: Array,
    windows: Array,
    limits: Array,
    deepest: float = _DEEPEST,
) -> list[Spot]:
    """Follow some windows inward, all in step, each on the line through a foot along an axis.

    `windows` and `limits` have a (low, high) for each. No sample is taken beyond the limits.
    """

    def f(x: Array, lines: Array) -> Array:
        is_along = np.arange(feet.shape[1]) == axes[lines, None, None]
        return look(problem, np.where(is_along, x[..., None], feet[lines, None]))

    (lows, highs), radii = limits.T, np.diff(windows)[:, 0] / 2
    centres = windows[:, 0] + radii
    # A window needs enough doubles for its samples to be distinct.
    radii = np.maximum(radii, 2 * _STEPS * np.spacing(np.maximum(-lows, highs)))
    count = len(centres)
    is_sharp = np.zeros(count, bool)
    steps = np.exp2(np.floor(np.log2(np.minimum(4 * radii, highs - lows) / _STEPS)))
    roughness, open_ = np.zeros(count), np.arange(count)
    heights, shrinks = np.zeros(count), np.ones(count)
    shortest = deepest * steps
    for depth in itertools.count():
        finest = np.spacing(abs(centres[open_]) + _STEPS * steps[open_] / _SHRINK**2)
        step = np.maximum(steps[open_] / shrinks[open_], finest)
        first = np.clip(
            centres[open_] - _STEPS / 2 * step, lows[open_], highs[open_] - _STEPS * step
        )
        x = np.minimum(first[:, None] + step[:, None] * np.arange(_STEPS + 1), highs[open_, None])
        x = np.maximum(x, lows[open_, None])
        values, rows = f(x, open_), np.arange(len(x))
        is_hole = ~np.isfinite(values)
        hit = is_hole.any(axis=1)
        values[hit] = 0
        differences = abs(np.diff(values, _ORDER))
        rough, scale = differences.max(axis=1), abs(values).max(axis=1)
        is_even = np.partition(differences, _ORDER, axis=1)[:, _ORDER] > _EVEN * rough
        floor = np.where(is_even & (rough < _FAINT * scale), rough, _ROUNDING * scale)
        is_lost = ~hit & (rough <= floor)
        is_smooth = ~hit & (roughness[open_] > _SMOOTH_FALL * np.maximum(rough, floor))
        is_smooth |= is_lost & (depth < 2)
        moves = ~is_lost & ~is_smooth
        places = np.where(hit, is_hole.argmax(axis=1), differences.argmax(axis=1) + _ORDER // 2)
        # A jump stands out among the plain rises, which place it sixteen times better each time.
        rises = abs(np.diff(values))
        second, largest = np.partition(rises, -2, axis=1)[:, -2:].T
        is_jump, is_last = ~hit & (largest > _JUMP * second), step <= finest
        places = np.where(is_jump, rises.argmax(axis=1) + 1, places)
        found = x[rows, places] - np.where(is_jump & ~is_last, step / 2, 0)
        is_placed = moves & is_jump & (is_last | (abs(found) <= step))
        heights[open_] = np.where(is_placed, largest, 0)
        shrinks[open_] = np.where(is_jump, _JUMP, _SHRINK)
        centres[open_[moves]], steps[open_[moves]] = found[moves], step[moves]
        steps[open_[hit]] = np.spacing(abs(centres[open_[hit]]))
        is_sharp[open_], roughness[open_] = ~is_smooth, rough
        # A jump just beside 0 is followed to its own double, which may be far finer.
        goes_on = (step > shortest[open_]) | (is_jump & (abs(found) > step))
        open_ = open_[moves & ~hit & ~is_last & goes_on]
        if not len(open_):
            break
    # The doubles around 0 cannot all be tried, but 0 itself says on which side of a jump it is.
    for k in np.flatnonzero(is_sharp & (heights > 0) & (abs(centres) <= steps)):
        before, at, after = f(steps[k] * np.array([[-1, 0, 1]]), np.array([k]))[0].tolist()
        is_past_zero = _JUMP * abs(at - before) < abs(after - at)
        centres[k] = math.ulp(0.0) if is_past_zero else 0.0
    reaches = np.where(is_sharp, _ORDER // 2 + 1, _STEPS / 2) * steps
    return [
        Spot(point if height or not sharp else _rounded(point, reach), reach, sharp, height)
        for point, reach, sharp, height in zip(
            centres.tolist(), reaches.tolist(), is_sharp.tolist(), heights.tolist(), strict=True
        )
    ]


def _rounded(point: float, reach: float) -> float:
    """A round number within reach, such as 0 or 0.3, is the likeliest place."""
    simple = round(point, -math.ceil(math.log10(_ROUND_NUMBER * reach))) + 0.0
    return simple if abs(simple - point) <= reach else point
