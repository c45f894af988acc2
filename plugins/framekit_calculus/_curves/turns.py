"""Where a function may pass zero between the nodes of a grid: its turns and critical points."""

import numpy as np
import scipy

from framekit.plugin import Array, mesh
from framekit_calculus._curves.tracing import FINEST, Height

_ZOOMS = 15  # by a factor of four, after which the heights at a turn differ by rounding
_STENCILS, _SHRINK = 30, 0.6  # likewise, for a critical point


def may_turn(heights: Array, ticks: Array, noise: float) -> Array:
    """The inner nodes that are nearer zero than their neighbours, on slopes that could reach it."""
    middles = heights[..., 1:-1]
    steps = np.maximum(np.diff(ticks), FINEST * np.ptp(ticks))
    before = np.sign(middles) * (heights[..., :-2] - middles)
    after = np.sign(middles) * (heights[..., 2:] - middles)
    fall = np.maximum(before * (steps[1:] / steps[:-1]), after * (steps[:-1] / steps[1:]))
    return np.asarray((before >= 0) & (after >= 0) & (abs(middles) + noise < 2 * fall))


def turns(height: Height, starts: Array, ends: Array, usual: Array, noise: float) -> Array:
    """On each segment that has one, the point furthest beyond zero from its usual height."""
    fractions = np.linspace(0, 1, 9)[:, None, None]
    rows = np.arange(len(starts))
    for _ in range(_ZOOMS):
        trials = starts + fractions * (ends - starts)
        found = np.sign(usual) * height(trials.reshape(-1, 2)).reshape(trials.shape[:2])
        best = found[1:-1].argmin(axis=0) + 1
        starts, ends = trials[best - 1, rows], trials[best + 1, rows]
    return np.asarray(trials[best, rows][found[best, rows] < -noise])


def critical_points(
    height: Height, ticks: list[Array], values: Array, inside: Array, noise: float
) -> Array:
    """Those near zero and near the nodes inside, by Newton's method on stencils that shrink."""
    highest, lowest = scipy.ndimage.maximum_filter, scipy.ndimage.minimum_filter
    spread = highest(values, 3) - lowest(values, 3)
    is_start = highest(inside, 3) & (abs(values) < spread) & (spread > noise)
    for slopes in np.gradient(values):
        is_start &= highest(slopes >= 0, 2) & highest(slopes <= 0, 2)
    nodes = list(zip(ticks, np.nonzero(is_start), strict=True))
    points = np.column_stack([own[k] for own, k in nodes])
    steps = np.column_stack([highest(np.gradient(own), 3)[k] for own, k in nodes])
    stencil = mesh([np.arange(-1, 2)] * 2)[:, None]
    for attempt in range(_STENCILS):
        f = height((points + stencil * steps).reshape(-1, 2)).reshape(3, 3, -1)
        scales = abs(f).max(axis=(0, 1), initial=np.finfo(float).tiny)
        f /= scales
        fx, fy = (f[2, 1] - f[0, 1]) / 2, (f[1, 2] - f[1, 0]) / 2
        fxx, fyy = f[2, 1] - 2 * f[1, 1] + f[0, 1], f[1, 2] - 2 * f[1, 1] + f[1, 0]
        fxy = (f[2, 2] - f[2, 0] - f[0, 2] + f[0, 0]) / 4
        determinants = fxx * fyy - fxy**2
        is_curved = abs(determinants) * scales > noise * (abs(fxx) + abs(fyy) + abs(fxy))
        moves = np.column_stack([fxy * fy - fyy * fx, fxy * fx - fxx * fy])
        moves /= np.where(is_curved, determinants, np.inf)[:, None]
        points += steps * moves / np.maximum(abs(moves).max(axis=1, keepdims=True) / 2, 1)
        steps *= _SHRINK
        if not attempt:  # a straight ridge has no point of its own
            points, steps = points[is_curved], steps[is_curved]
    return points
