"""Integrals over the part of a box that has some label, by Gauss rules that end on its boundary.

The innermost rule runs across the boundary. Each outer one is cut where the boundary leaves the box
through the faces of the inner ones, so every rule sees a smooth function (R. Saye, SIAM J. Sci.
Comput. 37, 2015). Where that fails, as at an edge, two rules differ and the box is halved.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from framekit.plugin import Array, blocks, gauss_rule, mesh
from framekit_pieces._cells.sides import OUTSIDE

OnBoxes = Callable[[Array, Array], Array]  # of points, and the index of the box that each is from

_HALVINGS = 42  # of the gap between two probes, which places a crossing to 3e-14 of the box
_INSET = 1e-13  # of a box: its faces may lie on the boundary
_MOST_POINTS = 4e7  # in all the rules for halved boxes: some ten seconds
_PROBES = 6  # along an axis, to tell the boundary's direction
_EDGE_PROBES = 256  # in 2-D. An arc that dips in between two of them holds their gap cubed.
_RIVALS = 16  # boxes within this factor of the worst are halved with it


class Labels(Protocol):
    def codes(self, points: Array) -> Array: ...

    def dips(self, starts: Array, steps: Array, ticks: Array, codes: Array) -> tuple[Array, Array]:
        """The line and the t of points in the parts that lie between the ticks."""


def integrate_parts(
    labels: Labels,
    wanted: Array,
    integrand: OnBoxes,
    boxes: Array,
    owners: Array,
    degree: int,
    share: float,
    rest: Array,
) -> tuple[Array, Array]:
    """For each owner the integral, volume, mass and stray volume; and the doubt of the first two.

    `wanted` has a label for each of the boxes' `owners`. The mass is the integral of the size, and
    a stray part has a label that nobody wants. The doubts may be a `share` of all the mass and all
    the volume, of which `rest` lies elsewhere.
    """
    dimension, count = boxes.shape[1], degree // 2 + 1
    spent, cost = 0, 6 * (count + 2) ** dimension
    new, sums, doubts = len(boxes), np.empty((0, 4)), np.empty((0, 2))
    while True:
        for block in blocks(new, 8 * cost):
            own = boxes[-new:][block], owners[-new:][block]
            axes = _axes(labels, wanted, *own)
            # Rules that run the same way would both miss what lies along one face.
            crosswise = axes[:, ::-1] if dimension == 2 else axes
            coarse = _sums(labels, wanted, integrand, *own, crosswise, count)
            fine = _sums(labels, wanted, integrand, *own, axes, count + 2)
            sums, doubts = np.vstack([sums, fine]), np.vstack([doubts, abs(fine - coarse)[:, :2]])
        _, volume, mass, _ = sums.real.sum(axis=0)
        allowed = share * (rest + np.array([mass, volume]) + doubts.sum(axis=0))
        allowed[allowed == 0] = 1  # there is then no doubt either
        shares = (doubts / allowed).max(axis=1)
        halved = shares >= max(shares.max() / _RIVALS, 1 / len(shares))
        new = 2**dimension * int(halved.sum())
        spent += new * cost
        if not shares.sum() > 1 or spent > _MOST_POINTS:
            totals = np.zeros((len(wanted), 4), sums.dtype)
            np.add.at(totals, owners, sums)
            return totals, doubts.sum(axis=0)
        boxes, owners = halve(boxes, owners, halved)
        sums, doubts = sums[~halved], doubts[~halved]


def halve(boxes: Array, owners: Array, chosen: Array) -> tuple[Array, Array]:
    """The other boxes, and after them the chosen ones, halved along every axis."""
    corners = mesh([np.arange(2)] * boxes.shape[1])
    low, widths = boxes[chosen, None, :, 0], np.ptp(boxes[chosen, None], axis=3) / 2
    halves = np.stack([low + widths * corners, low + widths * (corners + 1)], axis=-1)
    return (
        np.concatenate([boxes[~chosen], *halves]),
        np.concatenate([owners[~chosen], owners[chosen].repeat(len(corners))]),
    )


def _axes(labels: Labels, wanted: Array, boxes: Array, owners: Array) -> Array:
    """Each box's axes, with the one that is most across the boundary last."""
    dimension = boxes.shape[1]
    probes = (mesh([np.arange(_PROBES)] * dimension) + 0.5) / _PROBES
    points = boxes[:, None, :, 0] + np.ptp(boxes, axis=2)[:, None] * probes
    inside = labels.codes(points) == wanted[owners, None]
    return np.asarray(abs(inside @ (probes - 0.5)).argsort(axis=1))


def _sums(
    labels: Labels,
    wanted: Array,
    integrand: OnBoxes,
    boxes: Array,
    owners: Array,
    axes: Array,
    count: int,
) -> Array:
    dimension = boxes.shape[1]
    low, widths = boxes[..., 0], np.ptp(boxes, axis=2)
    edges = np.eye(dimension)[axes] * widths[:, None]  # each box's, in the order of its axes
    nodes, shares = gauss_rule(0, 1, 2 * count - 1)
    feet, weights, which = low, widths.prod(axis=1), np.arange(len(boxes))
    for level in range(dimension):
        along, inner = edges[which, level], dimension - level - 1
        ends = mesh([np.array([_INSET, 1 - _INSET])] * inner) if inner else np.empty((1, 0))
        starts = (feet[:, None] + ends @ edges[which, level + 1 :]).reshape(-1, dimension)
        rows = np.arange(len(feet)).repeat(len(ends))
        probes = _EDGE_PROBES if dimension == 2 and inner else count + 4
        lines, places, _ = crossings(labels, starts, along[rows], probes)
        rows, begin, length = _stretches(len(feet), rows[lines], places)
        if not inner:
            middles = feet[rows] + (begin + length / 2)[:, None] * along[rows]
            seen, own = labels.codes(middles), wanted[owners[which[rows]]]
            kept, is_stray = seen == own, _strays(seen, own, np.unique(wanted))
            astray = np.where(is_stray, weights[rows] * length, 0)
            strays = np.bincount(which[rows], astray, len(boxes))
            rows, begin, length = rows[kept], begin[kept], length[kept]
        steps, rows = (begin[:, None] + length[:, None] * nodes).reshape(-1, 1), rows.repeat(count)
        feet, which = feet[rows] + steps * along[rows], which[rows]
        weights = weights[rows] * np.outer(length, shares).ravel()
    values = integrand(feet, owners[which]) if len(feet) else weights
    sums = np.zeros((len(boxes), 4), values.dtype)
    np.add.at(sums[:, 0], which, weights * values)
    sums[:, 1] = np.bincount(which, weights, len(boxes))
    sums[:, 2] = np.bincount(which, weights * abs(values), len(boxes))
    sums[:, 3] = strays
    return sums


def _strays(seen: Array, own: Array, known: Array) -> Array:
    """Which labels are unknown. The boxes of sides overlap, so only the nearest side counts one."""
    is_stray = (seen != OUTSIDE) & ~np.isin(seen, known)
    nearest = known[np.bitwise_count(seen[is_stray, None] ^ known).argmin(axis=1)]
    is_stray[is_stray] = nearest == own[is_stray]
    return np.asarray(is_stray)


def crossings(
    labels: Labels, starts: Array, steps: Array, probes: int
) -> tuple[Array, Array, Array]:
    """Each line along which the label changes, the t at which start + t·step does so, and to what.

    A wedge between two curves is found however thin it is, since the labels beside it differ.
    """
    ticks = np.linspace(_INSET, 1 - _INSET, probes)
    seen = labels.codes(starts[:, None] + ticks[:, None] * steps[:, None])
    lines, places = labels.dips(starts, steps[:, None], ticks, seen)
    seen = np.append(seen, labels.codes(starts[lines] + places * steps[lines]))
    lines = np.append(np.arange(len(starts)).repeat(probes), lines)
    places = np.append(np.tile(ticks, len(starts)), places)
    order = np.lexsort([places, lines])
    lines, places, seen = lines[order], places[order], seen[order]
    gaps = np.flatnonzero((np.diff(seen) != 0) & (np.diff(lines) == 0))
    lines, low, end = lines[gaps], places[gaps], places[gaps + 1]
    first, last = seen[gaps], seen[gaps + 1]
    found = [(lines[:0], low[:0], first[:0])]
    while len(lines):
        high, after, start, step = end, last, starts[lines], steps[lines]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            label = labels.codes(start + middle[:, None] * step)
            is_before = label == first
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
            after = np.where(is_before, after, label)
        found.append((lines, (low + high) / 2, after))
        goes_on = after != last
        lines, low, end, first, last = (each[goes_on] for each in (lines, high, end, after, last))
    lines, places, codes = map(np.concatenate, zip(*found, strict=True))
    return lines, places, codes


def _stretches(count: int, rows: Array, places: Array) -> tuple[Array, Array, Array]:
    """Cut so many copies of [0, 1], each at its own places: the copy, the start and the length."""
    rows = np.concatenate([rows, np.arange(count).repeat(2)])
    places = np.concatenate([places, np.tile([0.0, 1.0], count)])
    order = np.lexsort([places, rows])
    rows, places = rows[order], places[order]
    kept = np.flatnonzero(np.diff(places) > _INSET)
    return rows[kept], places[kept], np.diff(places)[kept]
