"""Finds the peaks of a function between its samples, by clouds of points that shrink."""

from collections.abc import Callable

import numpy as np

from framekit.plugin import Array, Problem

_HIGHEST = 4096  # samples, among which the starts are chosen
_AROUND = 12  # spacings across a neighbourhood, which holds a few waves of the error
_CREST = 3  # of an even ringing, over its mean size
_CLOUD = 8  # new points at each step of a climb, for each axis
_FLAT = 0.015  # of its height: a cloud that varies less is within a tenth of the top of any cusp
_SHRINK = 0.55  # of a cloud at each step, which leaves room for a best point that is off the top
_MOST_STEPS = 80  # which come within rounding of a tip


def starts_among(points: Array, heights: Array, radii: Array, count: int) -> Array:
    """The indices of the highest points, of which no two are neighbours in a grid of the radii."""
    high = np.argpartition(-heights, min(_HIGHEST, len(heights) - 1))[:_HIGHEST]
    high = high[(-heights[high]).argsort()]
    firsts = np.unique(points[high] // (2 * radii[high]), axis=0, return_index=True)[1]
    return np.asarray(high[np.sort(firsts)[:count]])


def prominence(points: Array, heights: Array, spacing: Array) -> Array:
    """How far each height stands above the crests of an even ringing in its neighbourhood."""
    places = ((points - points.min(axis=0)) // (_AROUND * spacing)).astype(int)
    blocks = np.ravel_multi_index(tuple(places.T), places.max(axis=0) + 1)
    means = np.bincount(blocks, heights)[blocks] / np.bincount(blocks)[blocks]
    return np.asarray(heights - _CREST * means)


def climb(problem: Problem, height: Callable[[Array], Array], points: Array, radii: Array) -> Array:
    """The highest point that is found around each start. `height` is NaN where there is none."""
    points, dimension = points.copy(), points.shape[1]
    best, open_ = np.full(len(points), -np.inf), np.arange(len(points))
    strata = np.arange(1 - _CLOUD * dimension, _CLOUD * dimension, 2)  # along the first axis
    for step in range(_MOST_STEPS):
        offsets = problem.rng.uniform(-1, 1, (len(open_), len(strata), dimension))
        offsets[..., 0] = (offsets[..., 0] + strata) / len(strata)
        clouds = points[open_, None] + _SHRINK**step * radii[open_, None] * offsets
        heights = height(clouds.reshape(-1, dimension)).reshape(len(open_), -1)
        lowest = np.where(np.isnan(heights), np.inf, heights).min(axis=1)
        heights = np.where(np.isnan(heights), -np.inf, heights)
        tops, winners = heights.max(axis=1), clouds[np.arange(len(open_)), heights.argmax(axis=1)]
        has_gained = tops > best[open_]
        points[open_[has_gained]], best[open_[has_gained]] = winners[has_gained], tops[has_gained]
        with np.errstate(invalid="ignore"):
            is_steep = best[open_] - lowest > _FLAT * abs(best[open_])
        has_room = (_SHRINK**step * radii[open_] > np.spacing(abs(points[open_]))).any(axis=1)
        open_ = open_[is_steep & has_room]
        if not len(open_):
            break
    return points
