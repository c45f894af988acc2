"""Finds a grid on the dictionary's box with enough nodes inside the domain."""

import math
from functools import reduce

import numpy as np

from framekit import Box
from framekit.plugin import (
    Array,
    Axis,
    Dictionary,
    Domain,
    FastTransform,
    Grid,
    blocks,
    gauss_rule,
    joints_of,
    mesh,
    reserve,
    supports,
)

_ON_THE_POINT = 1e-6  # of a cell: such a node would sample the singularity itself
_ON_A_SPAN = 2  # nodes between two knots, at least, so that there are more than functions


def covering_grid(
    dictionary: Dictionary, domain: Domain, size: int, count: float, avoid: Array
) -> Grid:
    """A grid with at least `count` nodes in the domain, none of them on a point in `avoid`."""
    resolution = dictionary.resolution(size)
    dimension = len(resolution)
    density = max((count / math.prod(resolution)) ** (1 / dimension), 1.1)
    while True:
        counts = [math.ceil(density * each - 1e-6) for each in resolution]
        reserve(8 * math.prod(counts), f"a grid with {count:.0f} nodes inside the domain")
        axes = tuple(_axis(dictionary, domain, size, k, each) for k, each in enumerate(counts))
        inside = _inside(axes, domain, avoid)
        found = int(np.count_nonzero(inside))
        if found >= count:
            return Grid(axes, inside)
        # The axes may have rounded their counts up, and the shortfall is relative to that.
        needed = len(inside) * min(count / max(found, 1), 16) / math.prod(resolution)
        density = max(needed ** (1 / dimension), 1.02 * density)


def _axis(dictionary: Dictionary, domain: Domain, size: int, index: int, count: int) -> Axis:
    if supports(dictionary, FastTransform) and (axis := dictionary.axis(index, count)):
        return axis
    if len(joints := joints_of(dictionary, size, index)):
        return _between(joints, domain.bounds[index], count)
    # Nodes that cluster toward the ends are safe for polynomials and for waves alike.
    low, high = domain.bounds[index]
    count += count % 2
    ticks = low + (high - low) * np.sin(np.arange(2 * count + 1) / count * np.pi / 4) ** 2
    return Axis(ticks[1::2], np.diff(ticks[::2]))


def _between(joints: Array, side: tuple[float, float], count: int) -> Axis:
    """Gauss nodes on every span, and more beside a repeated knot, where more functions start."""
    edges, repeats = np.unique(np.clip(np.append(joints, side), *side), return_counts=True)
    repeats[[0, -1]] = np.count_nonzero(joints == joints[0])
    shares = (repeats[:-1] + repeats[1:] + 1) // 2
    counts = max(_ON_A_SPAN, math.ceil(count / shares.sum())) * shares
    nodes, widths = [], []
    for each in np.unique(counts).tolist():
        lefts, spans = edges[:-1][counts == each, None], np.diff(edges)[counts == each, None]
        ticks, weights = gauss_rule(0, 1, 2 * each - 1)
        nodes.append((lefts + spans * ticks).ravel())
        widths.append((spans * weights).ravel())
    order = np.concatenate(nodes).argsort()
    return Axis(np.concatenate(nodes)[order], np.concatenate(widths)[order])


def _inside(axes: tuple[Axis, ...], domain: Domain, avoid: Array) -> Array:
    shape = [len(axis.nodes) for axis in axes]
    # A node on the boundary is left out: rounding can put it on either side for f or a weight.
    nudge = 1e-7 * np.array([axis.widths.min() for axis in axes]) * (1, 0.618, 0.382)[: len(axes)]

    def well_inside(points: Array) -> Array:
        held = domain.contains(points + nudge) & domain.contains(points - nudge)
        return np.asarray(held & domain.contains(points))

    if len(axes) == 1:
        inside = well_inside(axes[0].nodes[:, None])
    elif domain == Box(*domain.bounds):  # one line along each axis shows it all
        centre = np.mean(domain.bounds, axis=1)[:, None]
        lines = (mesh([*centre[:k], a.nodes, *centre[k + 1 :]]) for k, a in enumerate(axes))
        inside = reduce(np.logical_and.outer, map(well_inside, lines)).ravel()
    else:
        rest = [axis.nodes for axis in axes[1:]]
        slabs = blocks(shape[0], 8 * math.prod(shape[1:]))
        inside = np.concatenate([well_inside(mesh([axes[0].nodes[slab], *rest])) for slab in slabs])
    for point in avoid:
        hits = [
            abs(a.nodes - x) < _ON_THE_POINT * a.widths for a, x in zip(axes, point, strict=True)
        ]
        inside.reshape(shape)[np.ix_(*hits)] = False
    return inside
