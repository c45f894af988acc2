"""Integrals over the part of a box where a test holds, by Gauss rules that end on its boundary.

The innermost rule runs across the boundary. Each outer one is cut where the boundary leaves the box
through the faces of the inner ones, so every rule sees a smooth function (R. Saye, SIAM J. Sci.
Comput. 37, 2015). Where that fails, as at an edge, two rules differ and the box is halved.
"""

from collections.abc import Callable

import numpy as np

from framekit.plugin import Array, blocks, gauss_rule, mesh

OnBoxes = Callable[[Array, Array], Array]  # of points, and the index of the box that each is from

_HALVINGS = 42  # of the gap between two probes, which places a crossing to 3e-14 of the box
_INSET = 1e-13  # of a box: its faces may lie on the boundary
_MOST_POINTS = 4e7  # in all the rules for halved boxes: some ten seconds
_PROBES = 6  # along an axis, to tell the boundary's direction
_RIVALS = 16  # boxes within this factor of the worst are halved with it


def integrate_parts(
    holds: OnBoxes, integrand: OnBoxes, boxes: Array, degree: int, allowed: Array
) -> tuple[Array, Array]:
    """The integrand's integral and the volume, and the doubt of each. Both have their `allowed`."""
    dimension, owners = boxes.shape[1], np.arange(len(boxes))
    corners, count = mesh([np.arange(2)] * dimension), degree // 2 + 1
    spent, cost = 0, 6 * (count + 2) ** dimension
    new, sums, doubts = len(boxes), np.empty((0, 2)), np.empty((0, 2))
    while True:
        for block in blocks(new, 8 * cost):
            own = boxes[-new:][block], owners[-new:][block]
            coarse, fine = (_sums(holds, integrand, *own, n) for n in (count, count + 2))
            sums, doubts = np.vstack([sums, fine]), np.vstack([doubts, abs(fine - coarse)])
        shares = (doubts / allowed).max(axis=1)
        halved = shares >= max(shares.max() / _RIVALS, 1 / len(shares))
        new = len(corners) * int(halved.sum())
        spent += new * cost
        if not shares.sum() > 1 or spent > _MOST_POINTS:
            return sums.sum(axis=0), doubts.sum(axis=0)
        low, widths = boxes[halved, None, :, 0], np.ptp(boxes[halved, None], axis=3) / 2
        halves = np.stack([low + widths * corners, low + widths * (corners + 1)], axis=-1)
        boxes = np.concatenate([boxes[~halved], *halves])
        owners = np.concatenate([owners[~halved], owners[halved].repeat(len(corners))])
        sums, doubts = sums[~halved], doubts[~halved]


def _sums(holds: OnBoxes, integrand: OnBoxes, boxes: Array, owners: Array, count: int) -> Array:
    dimension, low, widths = boxes.shape[1], boxes[..., 0], np.ptp(boxes, axis=2)
    probes = (mesh([np.arange(_PROBES)] * dimension) + 0.5) / _PROBES
    points = (low[:, None] + widths[:, None] * probes).reshape(-1, dimension)
    inside = holds(points, owners.repeat(len(probes))).reshape(len(boxes), -1)
    axes = abs(inside @ (probes - 0.5)).argsort(axis=1)  # the last is most across the boundary
    edges = np.eye(dimension)[axes] * widths[:, None]  # each box's, in that order

    nodes, shares = gauss_rule(0, 1, 2 * count - 1)
    feet, weights, which = low, widths.prod(axis=1), np.arange(len(boxes))
    for level in range(dimension):
        along, inner = edges[which, level], dimension - level - 1
        ends = mesh([np.array([_INSET, 1 - _INSET])] * inner) if inner else np.empty((1, 0))
        starts = (feet[:, None] + ends @ edges[which, level + 1 :]).reshape(-1, dimension)
        rows = np.arange(len(feet)).repeat(len(ends))
        lines, places = _crossings(holds, starts, along[rows], owners[which[rows]], count + 4)
        rows, begin, length = _stretches(len(feet), rows[lines], places)
        if not inner:
            middles = feet[rows] + (begin + length / 2)[:, None] * along[rows]
            kept = holds(middles, owners[which[rows]])
            rows, begin, length = rows[kept], begin[kept], length[kept]
        steps, rows = (begin[:, None] + length[:, None] * nodes).reshape(-1, 1), rows.repeat(count)
        feet, which = feet[rows] + steps * along[rows], which[rows]
        weights = weights[rows] * np.outer(length, shares).ravel()
    values = integrand(feet, owners[which]) if len(feet) else weights
    sums = np.zeros((len(boxes), 2), values.dtype)
    np.add.at(sums[:, 0], which, weights * values)
    sums[:, 1] = np.bincount(which, weights, len(boxes))
    return sums


def _crossings(
    holds: OnBoxes, starts: Array, steps: Array, owners: Array, probes: int
) -> tuple[Array, Array]:
    """Each line along which the test changes, and the t at which start + t·step does so."""
    ticks = np.linspace(_INSET, 1 - _INSET, probes)
    points = (starts[:, None] + ticks[:, None] * steps[:, None]).reshape(-1, starts.shape[1])
    inside = holds(points, owners.repeat(probes)).reshape(-1, probes)
    lines, gaps = np.nonzero(inside[:, 1:] != inside[:, :-1])
    places, gap, before = ticks[gaps], ticks[1] - ticks[0], inside[lines, gaps]
    starts, steps, owners = starts[lines], steps[lines], owners[lines]
    for _ in range(_HALVINGS if len(lines) else 0):
        gap /= 2
        places += gap * (holds(starts + (places + gap)[:, None] * steps, owners) == before)
    return lines, places + gap / 2


def _stretches(count: int, rows: Array, places: Array) -> tuple[Array, Array, Array]:
    """Cut so many copies of [0, 1], each at its own places: the copy, the start and the length."""
    rows = np.concatenate([rows, np.arange(count).repeat(2)])
    places = np.concatenate([places, np.tile([0.0, 1.0], count)])
    order = np.lexsort([places, rows])
    rows, places = rows[order], places[order]
    kept = np.flatnonzero(np.diff(places) > _INSET)
    return rows[kept], places[kept], np.diff(places)[kept]
