"""Lines along the axes through points of a domain, and a climb that follows them."""

from collections.abc import Callable

import numpy as np

from framekit.plugin import Array, Domain

_HALVINGS = 48  # of a step, which come within rounding of a boundary
LADDER = 0.5 ** np.arange(0, 24, 0.5)  # distances, as shares of a chord


def chords(domain: Domain, points: Array, axis: int, reach: float = np.inf) -> Array:
    """A (low, high) for each point: along an axis, within a reach, and short of any boundary."""
    x, ends = points[:, [axis]], np.repeat(points, 2, axis=0)
    furthest = np.clip(x + np.array([-reach, reach]), *domain.bounds[axis])
    steps = (furthest - x).ravel()
    for _ in range(_HALVINGS):
        steps = steps / 2
        moved = ends.copy()
        moved[:, axis] += steps
        is_inside = domain.contains(moved)
        ends[is_inside] = moved[is_inside]
    return ends[:, axis].reshape(-1, 2)


def _at_all_distances(own: Array) -> Array:
    return np.hstack([own - LADDER, own + LADDER])


def ascend(
    domain: Domain,
    height: Callable[[Array], Array],
    points: Array,
    sweeps: int,
    places: Callable[[Array], Array] = _at_all_distances,
) -> Array:
    """Move each point to the highest of some places on its chord, along one axis after another.

    `places` takes the points' own, as shares of their chords, and gives a row to try for each.
    `height` is NaN where there is none.
    """
    points, heights, rows = points.copy(), height(points), np.arange(len(points))
    for axis in list(range(domain.dimension)) * sweeps:
        low, high = chords(domain, points, axis).T[..., None]
        own = (points[:, [axis]] - low) / np.where(high > low, high - low, 1)
        shares = np.clip(places(own), 0, 1)
        tried = np.repeat(points[:, None], shares.shape[1], axis=1)
        tried[..., axis] = np.minimum(low + (high - low) * shares, high)
        found = height(tried.reshape(-1, domain.dimension)).reshape(shares.shape)
        best = np.nan_to_num(found, nan=-np.inf).argmax(axis=1)
        has_gained = found[rows, best] > heights
        points[has_gained] = tried[rows, best][has_gained]
        heights[has_gained] = found[rows, best][has_gained]
    return points
