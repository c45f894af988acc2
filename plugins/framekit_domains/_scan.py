"""Parallel lines through a region that is known only by a test for membership."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from framekit.plugin import EPS, Array, Bounds, blocks, cached_property, call

Test = Callable[[Array], Array]
Guide = Callable[..., Array]

TICKS = (2**14, 1024, 128)  # points to a line; thinner features can be missed
_BITS = 48  # of the gap between two ticks, to which a crossing is found
_CHEAP = 2048  # points, which cost hardly more than one does
_SURVEY = 256  # lines, between which tips are sought
_MOST_TIPS = 64  # bounds the work where a boundary is rough
_SHORT = 16  # ticks: a stretch that is no longer may be about to vanish
_GRADED = 1.2 ** -np.arange(140.0)  # of that length: ticks beside a tip, close enough for a wedge
_HUGE = 1e300  # stands for a guide that has no value
_STRIDES = np.arange(1.0, 9)


class Chords(NamedTuple):
    """Stretches of some parallel lines, each with its line's number. On a line they ascend."""

    lines: Array
    starts: Array
    ends: Array

    def pick(self, which: Array) -> Chords:
        return Chords(*(each[which] for each in self))

    def points(self, feet: Array, axis: int, fraction: float = 0.5) -> Array:
        heights = self.starts + fraction * (self.ends - self.starts)
        return np.insert(feet[self.lines], axis, heights, axis=1)

    def crossings(self) -> tuple[Array, Array]:
        return np.tile(self.lines, 2), np.concatenate([self.starts, self.ends])

    def split(self, lines: Array, heights: Array) -> Chords:
        """The same, in parts that end at these heights on these lines."""
        own_lines, own_heights = self.crossings()
        lines, heights = np.append(own_lines, lines), np.append(own_heights, heights)
        steps = np.repeat([1, -1, 0], [len(self.lines)] * 2 + [len(lines) - len(own_lines)])
        order = np.lexsort((heights, lines))
        lines, heights, depths = lines[order], heights[order], steps[order].cumsum()
        parts = Chords(lines[:-1], heights[:-1], heights[1:])
        return parts.pick((depths[:-1] > 0) & (parts.ends > parts.starts))


def ticks_on(side: tuple[float, float], count: int) -> Array:
    low, high = side
    near = (high - low) / count / 4.0 ** np.arange(1, 13)  # slivers often lie along the box
    return np.sort([*np.linspace(low, high, count + 1), *(low + near), *(high - near)])


def scan(test: Test, axis: int, feet: Array, ticks: Array, guides: Sequence[Guide] = ()) -> Chords:
    """Test the lines through `feet` at the ticks along an axis, and narrow down each crossing.

    A stretch that lies between two ticks is found if one of the `guides` dips toward zero in it.
    """
    inside = np.zeros((len(feet), len(ticks) + 2), bool)
    inside[:, 1:-1] = _values(test, axis, feet, ticks)
    lines, gaps = np.nonzero(np.diff(inside))
    ends = np.concatenate([ticks[:1], ticks, ticks[-1:]])
    is_entry, before, after = inside[lines, gaps + 1], ends[gaps], ends[gaps + 1]
    if guides:
        own, gaps, dips = _hidden(test, axis, feet, ticks, inside, guides)
        lines, is_gap = np.concatenate([lines, own, own]), inside[own, gaps]
        is_entry = np.concatenate([is_entry, ~is_gap, is_gap])
        before, after = np.r_[before, ends[gaps], dips], np.r_[after, dips, ends[gaps + 1]]
    inner, outer = np.where(is_entry, [after, before], [before, after])
    crossings = last_inside(test, axis, feet[lines], inner, outer)
    order = np.lexsort((crossings, lines))
    chords = Chords(lines[order[::2]], crossings[order[::2]], crossings[order[1::2]])
    return chords.pick(chords.ends > chords.starts)


def _hidden(
    test: Test, axis: int, feet: Array, ticks: Array, inside: Array, guides: Sequence[Guide]
) -> tuple[Array, Array, Array]:
    """The lines, gaps and heights at which the test differs from that at both ends of the gap."""
    is_calm = (inside[:, 1:-3] == inside[:, 2:-2]) & (inside[:, 2:-2] == inside[:, 3:-1])
    found = [_dips(guide, axis, feet, ticks, is_calm) for guide in guides]
    lines, dips = map(np.concatenate, zip(*found, strict=True))
    gaps, holds = ticks.searchsorted(dips), _values(test, axis, feet[lines], dips[:, None])[:, 0]
    (new,) = np.nonzero((inside[lines, gaps] != holds) & (inside[lines, gaps + 1] != holds))
    new = new[np.unique(lines[new] * inside.shape[1] + gaps[new], return_index=True)[1]]
    return lines[new], gaps[new], dips[new]


def _dips(
    guide: Guide, axis: int, feet: Array, ticks: Array, is_calm: Array
) -> tuple[Array, Array]:
    """The lines and heights of the guide's minima in size, at ticks with no crossing beside."""

    def sizes(points: Array) -> Array:
        return np.asarray(np.fmin(abs(call(guide, points)), _HUGE))

    seen = _values(sizes, axis, feet, ticks)
    before, here, after = seen[:, :-2], seen[:, 1:-1], seen[:, 2:]
    lines, places = np.nonzero((here < before) & (here <= after) & is_calm)
    low, high, rows = ticks[places], ticks[places + 2], np.arange(len(lines))
    for _ in range(_BITS // 3 if len(lines) else 0):
        tried = np.linspace(low, high, 17, axis=1)
        best = _values(sizes, axis, feet[lines], tried[:, 1:-1]).argmin(axis=1)
        low, high = tried[rows, best], tried[rows, best + 2]
    return lines, (low + high) / 2


def last_inside(test: Test, axis: int, feet: Array, inside: Array, outside: Array) -> Array:
    """Bisection, which on a few lines takes several steps at once."""
    bits = next((each for each in (6, 3) if len(feet) * 2**each <= _CHEAP), 1)
    fractions, rows = np.arange(1, 2**bits) / 2**bits, np.arange(len(feet))
    for _ in range(_BITS // bits if len(feet) else 0):
        tried = inside[:, None] + np.outer(outside - inside, fractions)
        steps = np.logical_and.accumulate(_values(test, axis, feet, tried), axis=1).sum(axis=1)
        heights = np.column_stack([inside, tried, outside])
        inside, outside = heights[rows, steps], heights[rows, steps + 1]
    return inside


def _values(function: Test, axis: int, feet: Array, heights: Array) -> Array:
    """A row for each line, at its own row of heights or at the same ones."""
    heights, rows = np.broadcast_to(heights, (len(feet), heights.shape[-1])), []
    for block in blocks(len(feet), 4 * heights.shape[1]):
        points = np.empty((*heights[block].shape, feet.shape[1] + 1))
        points[..., :axis], points[..., axis + 1 :] = np.split(feet[block, None], [axis], axis=2)
        points[..., axis] = heights[block]
        rows.append(function(points.reshape(-1, points.shape[2])).reshape(points.shape[:2]))
    return np.concatenate(rows)


class Scan:
    """The chords along an axis of the points in a box that pass a test.

    In the plane it follows each chord, and each gap, to the tip at which it vanishes. A part that
    holds one of the `marks` is found however small it is.
    """

    def __init__(
        self,
        test: Test,
        bounds: Bounds,
        axis: int,
        guides: Sequence[Guide],
        marks: Array | None = None,
    ) -> None:
        self._test, self._bounds, self._axis = test, bounds, axis
        self._guides = guides
        self._marks = np.empty((0, len(bounds))) if marks is None else marks
        count = TICKS[len(bounds) - 1]
        self._plain = np.union1d(ticks_on(bounds[axis], count), self._marks[:, axis])
        self._short = _SHORT * np.ptp(bounds[axis]) / count

    def chords(self, feet: Array) -> Chords:
        return scan(self._test, self._axis, feet, self._ticks, self._guides)

    @property
    def turns(self) -> Array:
        """In the plane, the feet at which the number of crossings changes."""
        return np.array([foot for foot, _ in self._tips])

    @cached_property
    def _ticks(self) -> Array:
        return self._beside(np.concatenate([[], *(heights for _, heights in self._tips)]))

    @cached_property
    def _tips(self) -> list[tuple[float, Array]]:
        if len(self._bounds) != 2:
            return []
        other = 1 - self._axis
        feet = np.union1d(ticks_on(self._bounds[other], _SURVEY), self._marks[:, other])
        found = self._crossings(feet, self._plain)
        tips = []
        for k in np.flatnonzero(np.diff(list(map(len, found))))[:_MOST_TIPS].tolist():
            rich, poor = (k, k + 1) if len(found[k]) > len(found[k + 1]) else (k + 1, k)
            tips.append(self._follow(feet[rich], feet[poor] - feet[rich], found[rich]))
        return tips

    def _follow(self, foot: float, step: float, heights: Array) -> tuple[float, Array]:
        """Walk on while no crossing is lost. That may be well past where a plain scan lost one."""
        side = self._bounds[1 - self._axis]
        for _ in range(4 * _BITS):
            feet = np.clip(foot + step * _STRIDES, *side)
            feet = feet[feet != foot]
            if not len(feet) or abs(step) < EPS**2 * np.ptp(side):
                break
            ticks = self._beside(self._vanishing(heights))
            for further, found in zip(feet, self._crossings(feet, ticks), strict=True):
                if len(found) < len(heights):
                    step /= len(_STRIDES)
                    break
                foot, heights = further, found
        return foot, self._vanishing(heights)

    def _crossings(self, feet: Array, ticks: Array) -> list[Array]:
        lines, starts, ends = scan(self._test, self._axis, feet[:, None], ticks, self._guides)
        heights = np.column_stack([starts, ends]).ravel()
        return np.split(heights, 2 * lines.searchsorted(np.arange(1, len(feet))))

    def _vanishing(self, heights: Array) -> Array:
        """The middles of the short stretches between a line's crossings."""
        lengths = np.diff(heights)
        return np.asarray((heights[:-1] + lengths / 2)[lengths < self._short])

    def _beside(self, heights: Array) -> Array:
        offsets = self._short * np.concatenate([-_GRADED, [0], _GRADED])
        near = np.clip(heights[:, None] + offsets, *self._bounds[self._axis])
        return np.union1d(self._plain, near)
