"""The sharp corners of a domain in many dimensions, which hold next to none of its volume."""

from collections.abc import Callable

import numpy as np

from framekit.plugin import Array

_TURNS = 12  # of a direction, after which it points to a corner
_SAME = 0.9  # the cosine between two directions that lead to one corner
_CLOUD = 1024  # points that are tried in one step toward it
_STEPS = 24
_ENOUGH = 16  # of them must gain, or the cloud is too wide


def tips_of(contains: Callable[[Array], Array], points: Array) -> Array:
    """Points near the corners, from points that fill the domain evenly.

    Once the domain is scaled to be as wide in all directions, its corners are where the points
    reach furthest. Third moments lead there, as a matrix's powers lead to an eigenvector.
    """
    count, dimension = points.shape
    offsets = points - points.mean(axis=0)
    round_, shape = np.linalg.qr(offsets)
    directions = round_[(-np.linalg.norm(round_, axis=1)).argsort()[: count // 16]]
    for _ in range(_TURNS):
        directions = np.maximum(directions @ round_.T, 0) ** 3 @ round_
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    tips: list[Array] = []
    while len(directions) and len(tips) < 2 * dimension:
        slope = np.linalg.solve(shape, directions[0])
        tips.append(_furthest(contains, points, offsets, slope))
        directions = directions[directions @ directions[0] < _SAME]
    return np.array(tips)


def _furthest(
    contains: Callable[[Array], Array], points: Array, offsets: Array, slope: Array
) -> Array:
    """Each step tries a small copy of the domain around the point, and moves to its upper part."""
    heights = offsets @ slope
    point, scale = points[heights.argsort()[-_CLOUD // 4 :]].mean(axis=0), 1.0
    upper = offsets[heights > 0][:_CLOUD]
    for _ in range(_STEPS):
        tried = point + scale * upper
        gained = tried[contains(tried)]
        if len(gained) < _ENOUGH:
            scale /= 2
        else:
            point = gained[(gained @ slope).argsort()[len(gained) // 2 :]].mean(axis=0)
    return np.asarray(point)
