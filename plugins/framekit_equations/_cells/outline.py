"""Points on the curves that cross some boxes: the domain's boundary, and the breaks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from framekit.plugin import Array

_HALVINGS = 52
_ASIDE = 1e-5  # of a box: the distance to the crossings from which a normal comes
_STEEPEST = 4  # the slope of a curve across its lines, up to which those crossings are looked for
_SQUARE = 0.7  # the cosine at which a line must meet a curve; else the lines across it do
_KINK = 1e-2  # a change of slope that shows a corner between those crossings
_TOUCHING = 1e-7  # of a box: a stretch this short only touches it


class Rim(NamedTuple):
    """Points, outward normals, the lengths that they stand for, and the box of each."""

    points: Array
    normals: Array
    lengths: Array
    boxes: Array

    def pick(self, which: Array) -> "Rim":
        return Rim(*(column[which] for column in self))

    @classmethod
    def join(cls, *rims: "Rim") -> "Rim":
        return cls(*map(np.concatenate, zip(*rims, strict=True)))


def chebyshev_shares(ranks: Array, counts: Array | int) -> tuple[Array, Array]:
    """Chebyshev points on [0, 1], and the share of it that each stands for."""
    angles = np.pi * (ranks + 0.5) / counts
    return (1 - np.cos(angles)) / 2, np.sin(angles) * np.sin(np.pi / (2 * counts))


def on_faces(boxes: Array, count: int) -> Rim:
    ticks, shares = chebyshev_shares(np.arange(count), count)
    low, widths = boxes[:, None, :, 0], np.ptp(boxes, axis=2)[:, None]
    rims = []
    for axis in 0, 1:
        for end in 0, 1:
            points = low + widths * ticks[:, None]
            points[..., axis] = boxes[:, None, axis, end]
            normals = np.tile(np.eye(2)[axis] * (2 * end - 1), (len(boxes) * count, 1))
            lengths = widths[..., 1 - axis] * shares
            own = np.arange(len(boxes)).repeat(count)
            rims.append(Rim(points.reshape(-1, 2), normals, lengths.ravel(), own))
    return Rim.join(*rims)


def on_outline(outline: Any, boxes: Array, count: int, slack: float) -> Rim:
    """Each segment or arc is monotone, so it crosses a box once."""
    ends = np.sort(np.stack([outline.starts, outline.ends], axis=2))
    low, high = boxes[..., 0] - slack, boxes[..., 1] + slack
    meets = ((ends[..., 0] <= high[:, None]) & (ends[..., 1] >= low[:, None])).all(axis=2)
    own, edges = np.nonzero(meets)
    twice = outline.pick(np.tile(edges, 2))
    signs = np.where(outline.ends > outline.starts, 1, -1)[edges]
    entries, exits = np.sort([signs * low[own], signs * high[own]], axis=0)

    def is_before(t: Array) -> Array:
        first, last = signs * twice.at(t)[0].reshape(2, -1, 2)
        return np.concatenate([(first < entries).any(axis=1), (last <= exits).all(axis=1)])

    found = _bisected(is_before, 2 * len(own))
    starts, stops = found.reshape(2, -1)
    lengths = (stops - starts) * np.hypot(*outline.pick(edges).at(0.5)[1].T)
    spans = abs(outline.pick(edges).at(stops)[0] - outline.pick(edges).at(starts)[0])
    shares = (spans / (high - low)[own]).max(axis=1, initial=0)
    is_there = (lengths > 4 * slack) & (shares > _TOUCHING)
    counts = np.where(is_there, 2 + np.ceil(count * np.sqrt(shares)), 0).astype(int)
    pair = np.arange(len(counts)).repeat(counts)
    ticks, weights = chebyshev_shares(
        np.arange(len(pair)) - (counts.cumsum() - counts)[pair], counts[pair]
    )
    points, velocities = outline.pick(edges[pair]).at(starts[pair] + (stops - starts)[pair] * ticks)
    normals = velocities[:, ::-1] * (1, -1) / np.hypot(*velocities.T)[:, None]
    return Rim(points, normals, lengths[pair] * weights, own[pair])


def on_crossings(
    is_own: Callable[[Array, Array], Array],
    inner: Array,
    outer: Array,
    boxes: Array,
    sizes: Array,
    gaps: Array,
) -> Rim:
    """Where lines along the axes, `gaps` apart, leave the side of their box between two points.

    `is_own` takes points and their boxes. `sizes` are the lengths of the boxes across the lines.
    """
    points = _last_inside(is_own, inner, outer, boxes)
    along = np.sign(outer - inner)
    across = abs(along[:, ::-1])
    shifts = np.maximum(_ASIDE * sizes, 1e3 * np.spacing(abs(points).max(initial=0)))[:, None]
    beside = np.concatenate([points - shifts * across, points + shifts * across])
    reach, twice = np.tile(_STEEPEST * shifts * along, (2, 1)), np.tile(boxes, 2)
    before, after = _last_inside(is_own, beside - reach, beside + reach, twice).reshape(2, -1, 2)
    slopes = [
        ((b - a) * along / shifts).sum(axis=1) for a, b in ((before, points), (points, after))
    ]
    normals = along - across * np.mean(slopes, axis=0)[:, None]
    normals /= np.hypot(*normals.T)[:, None]
    cosines = abs(normals * along).sum(axis=1)
    is_kept = (cosines > _SQUARE) & (abs(slopes[0] - slopes[1]) < _KINK)
    return Rim(points, normals, gaps / cosines, boxes).pick(is_kept)


def _last_inside(
    is_own: Callable[[Array, Array], Array], inner: Array, outer: Array, boxes: Array
) -> Array:
    steps = outer - inner
    halvings = np.log2(abs(steps).max(initial=1e-300) / np.spacing(abs(inner).max(initial=1e-300)))

    def is_before(t: Array) -> Array:
        return is_own(inner + t[:, None] * steps, boxes)

    t = _bisected(is_before, len(inner), int(halvings) + 2)
    return np.asarray(inner + t[:, None] * steps)


def _bisected(is_before: Callable[[Array], Array], count: int, halvings: int = _HALVINGS) -> Array:
    """For so many tests at once, the last t in [0, 1] at which each holds."""
    low, high = np.zeros(count), np.ones(count)
    if not count:
        return low
    for _ in range(halvings):
        middle = (low + high) / 2
        holds = is_before(middle)
        low, high = np.where(holds, middle, low), np.where(holds, high, middle)
    return low
