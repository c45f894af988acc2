"""Adaptive quadrature on many stretches at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from framekit import InputError
from framekit.plugin import Array, describe_point, gauss_rule
from framekit_domains import Chords

DEGREE = 39  # of the rule on a panel
_DEEPEST = 40  # halvings of a panel, after which doubles no longer tell its nodes apart


def integrate(
    function: Callable[[Array], Array],
    parts: Chords,
    feet: Array,
    axis: int,
    panels: int,
    tol: float,
    noise: float,
) -> Array:
    """The integral on each line of a function of points, whose values have some `noise`.

    Each part starts with so many panels, which are halved until Gauss rules agree. They lie in the
    angle φ of x = sin²φ, in which a square root at either end is smooth.
    """
    nodes, weights = gauss_rule(0, 1, DEGREE)
    starts, lengths = parts.points(feet, axis, 0), parts.ends - parts.starts

    def places(owners: Array, angles: Array) -> Array:
        points = starts[owners, None].repeat(angles.shape[1], axis=1)
        points[..., axis] += lengths[owners, None] * np.sin(angles) ** 2
        return points.reshape(-1, starts.shape[1])

    def terms(owners: Array, lefts: Array, width: float) -> Array:
        angles = lefts[:, None] + width * nodes
        values = function(places(owners, angles)).reshape(angles.shape)
        values[~np.isfinite(values)] = 0  # a node has rounded onto a singularity
        return np.asarray(values * np.sin(2 * angles) * width * weights * lengths[owners, None])

    width = np.pi / 2 / panels
    owners = np.arange(len(starts)).repeat(panels)
    lefts = np.tile(width * np.arange(panels), len(starts))
    first = terms(owners, lefts, width)
    masses = totals(parts.lines[owners], abs(first).sum(axis=1), len(feet))
    allowed = tol * masses[parts.lines] + noise * lengths
    coarse = first.sum(axis=1)
    found: Any = 0
    for _ in range(_DEEPEST):
        width /= 2
        owners, lefts = owners.repeat(2), np.add.outer(lefts, [0, width]).ravel()
        fine = terms(owners, lefts, width).sum(axis=1)
        is_open = (abs(fine[::2] + fine[1::2] - coarse) > allowed[owners[::2]]).repeat(2)
        found = found + totals(parts.lines[owners[~is_open]], fine[~is_open], len(feet))
        owners, lefts, coarse = owners[is_open], lefts[is_open], fine[is_open]
        if not len(owners):
            return np.asarray(found)
        if len(owners) > _DEEPEST * len(first):
            break
    place = describe_point(places(owners[:1], lefts[:1, None])[0])
    raise InputError(f"the integral does not settle near {place}, where it may diverge")


def totals(lines: Array, terms: Array, count: int) -> Array:
    found = np.zeros(count, terms.dtype)
    np.add.at(found, lines, terms)
    return found
