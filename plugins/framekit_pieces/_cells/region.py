"""Where a cell may be sampled: what the domain says of itself, and what its grid shows."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from framekit import Box
from framekit.plugin import Array, Domain, blocks, cached_property, mesh
from framekit_pieces._cells.sides import OUTSIDE, Cut, codes_in
from framekit_toolkit import inward_steps, room

_RIM_STEPS = 512, 32  # across the domain, between the points that it gives of its boundary
_FINE_RIM_STEPS = 8192, 128  # and for a part so thin that no grid meets it
_THIN = 4  # such steps: a part that is thinner may lie between the nodes of a grid
_NEIGHBOURS = 6  # among which are those ahead and behind, on both sides of a thin part
_SCAN = 256, 40  # nodes along an axis, in the search for the sides of the breaks
_WEDGE_REACH, _WEDGE_SCAN = 4, 32  # such steps around a corner of a side, and nodes across that
_OVERSHOOT = 1.0137  # of the way from a point of the boundary to its neighbour
_INSIDE = 1e-9  # of the domain: how far in from its boundary a point is safely inside
_BISECTIONS = 12  # place a crossing far closer than the fit is sensitive to
_LAYER = 0.6  # of the way from a node to its crossing: polynomials need points that crowd there


class Patch(NamedTuple):
    """The part of a box inside: a mask on its grid, those nodes, and points along the cut."""

    inside: Array
    nodes: Array
    rim: Array


@cache
def ticks(count: int) -> Array:
    """Chebyshev points on [0, 1] with both ends, so that nothing hides between two cells."""
    return np.sin(np.linspace(0, np.pi / 2, count)) ** 2


@cache
def shares(count: int, dimension: int) -> Array:
    """The share of a box that each node of its grid stands for."""
    widths = np.diff(np.convolve(np.pad(ticks(count), 1, mode="edge"), [0.5, 0.5], "valid"))
    return np.asarray(mesh([widths] * dimension).prod(axis=1))


def grids(boxes: Array, count: int, level: int) -> Array:
    """Of shape (boxes, count^d, d). The outer nodes keep a few doubles away from a jump on a face.

    That number differs by level, so that no point recurs.
    """
    low, high, dimension = boxes[..., :1], boxes[..., 1:], boxes.shape[1]
    nudge = (9 + 2 * level) * np.spacing(np.maximum(-low, high))
    lines = np.clip(low + (high - low) * ticks(count), low + nudge, high - nudge)
    points = np.empty((len(boxes), *[count] * dimension, dimension))
    for axis in range(dimension):
        points[..., axis] = lines[:, axis].reshape(
            -1, *np.where(np.arange(dimension) == axis, count, 1)
        )
    return points.reshape(len(boxes), count**dimension, dimension)


class Region:
    def __init__(self, domain: Domain, cuts: Sequence[Cut]) -> None:
        self.domain, self.cuts = domain, cuts
        self._extent = np.ptp(domain.bounds, axis=1)

    def codes(self, points: Array) -> Array:
        flat = points.reshape(-1, points.shape[-1])
        found = [codes_in(self.domain, self.cuts, flat[block]) for block in blocks(len(flat), 8)]
        return np.concatenate(found).reshape(points.shape[:-1])

    @cached_property
    def landmarks(self) -> Array:
        """Points just inside the boundary, on every part of it, and beside the breaks."""
        rim = self._rim(_RIM_STEPS)
        junctions = self._junctions(rim)
        parts = rim, junctions, self._in_wedges(junctions), self._beside_breaks()
        return np.unique(np.concatenate(parts), axis=0)

    @cached_property
    def fine_landmarks(self) -> Array:
        return self._rim(_FINE_RIM_STEPS)

    @cached_property
    def _links(self) -> Array:
        """Pairs of neighbouring landmarks in the thin parts and corners, of shape (K, 2, d)."""
        step = self._extent / _RIM_STEPS[self.domain.dimension - 2]
        points, normals, _ = self.domain.boundary(step)
        is_thin = room(self.domain, points, _THIN * inward_steps(normals, step)) < 1
        if is_thin.sum() < _NEIGHBOURS:
            return np.empty((0, 2, len(step)))
        marks = self.landmarks
        near = scipy.spatial.KDTree(marks / step).query(points[is_thin] / step, _NEIGHBOURS)[1]
        return np.asarray(
            marks[np.stack(np.broadcast_arrays(near[:, :1], near[:, 1:]), axis=-1)].reshape(
                -1, 2, len(step)
            )
        )

    def threads(self, span: Array, code: int) -> Array:
        """Points of thin parts in a box, also where one only clips its corner between landmarks."""
        links = self._links
        if len(links):
            links = links[
                ((links.max(axis=1) >= span[:, 0]) & (links.min(axis=1) <= span[:, 1])).all(axis=1)
            ]
        if not len(links):
            return links[:, 0]
        first, along = links[:, 0], links[:, 1] - links[:, 0]
        with np.errstate(all="ignore"):
            meets = np.sort((span - first[..., None]) / along[..., None])
        enters = np.nan_to_num(meets[..., 0], nan=0).max(axis=1).clip(0, 1)
        leaves = np.nan_to_num(meets[..., 1], nan=1).min(axis=1).clip(0, 1)
        shares = (enters[:, None] + (leaves - enters)[:, None] * [0.001, 0.4, 0.999])[
            leaves > enters
        ]
        points = (
            first[leaves > enters, None] + shares[..., None] * along[leaves > enters, None]
        ).reshape(-1, len(span))
        return np.unique(points[self.codes(points) == code], axis=0)

    def holds_all_of(self, boxes: Array, codes: Array, count: int) -> Array:
        """Which boxes surely lie on their side and in the domain."""
        whole = (self.codes(grids(boxes, count, 0)) == codes[:, None]).all(axis=1)
        marks = self._beside_breaks() if self._is_box else self.landmarks
        marks = marks[marks[:, 0].argsort()]
        margin = self._extent / _RIM_STEPS[self.domain.dimension - 2]
        for k in np.flatnonzero(whole):
            low, high = boxes[k, :, 0] - margin, boxes[k, :, 1] + margin
            near = marks[slice(*marks[:, 0].searchsorted([low[0], high[0]]))]
            whole[k] = not ((low <= near) & (near <= high)).all(axis=1).any()
        return np.asarray(whole)

    def patches(self, points: Array, inside: Array, codes: Array, count: int) -> list[Patch]:
        """From each box's grid and its mask. Every grid line is bisected where it leaves."""
        dimension = points.shape[2]
        shape = (len(points), *[count] * dimension)
        ends = []
        for axis in range(dimension):
            (first,) = np.nonzero(
                np.diff(
                    inside.reshape(shape),
                    axis=axis + 1,
                    append=inside.reshape(shape).take([-1], axis + 1),
                ).ravel()
            )
            second = first + count ** (dimension - 1 - axis)
            ends.append(np.where(inside.ravel()[first], [first, second], [second, first]))
        inner, outer = np.concatenate(ends, axis=1)
        order = inner.argsort(kind="stable")
        inner, outer, flat = inner[order], outer[order], points.reshape(-1, dimension)
        owners = inner // points.shape[1]
        rim = self._bisected(flat[inner], flat[outer], codes[owners])[0]
        layer = flat[inner] + _LAYER * (rim - flat[inner])
        moved = (rim != flat[inner]).any(axis=1)
        kept = np.column_stack([moved, moved & (self.codes(layer) == codes[owners])])
        rims = np.split(
            np.stack([rim, layer], axis=1)[kept],
            np.bincount(owners, kept.sum(axis=1), len(points)).cumsum()[:-1].astype(int),
        )
        return [
            Patch(mask, own[mask], rim) for mask, own, rim in zip(inside, points, rims, strict=True)
        ]

    @property
    def _is_box(self) -> bool:
        return self.domain == Box(*self.domain.bounds)

    def _bisected(self, inner: Array, outer: Array, codes: Array) -> tuple[Array, Array]:
        for _ in range(_BISECTIONS):
            middle = (inner + outer) / 2
            holds = (self.codes(middle) == codes)[:, None]
            inner, outer = np.where(holds, middle, inner), np.where(holds, outer, middle)
        return inner, outer

    def _rim(self, steps: tuple[int, int]) -> Array:
        points, normals, _ = self.domain.boundary(self._extent / steps[self.domain.dimension - 2])
        depth = _INSIDE * self._extent + 64 * np.spacing(np.abs(self.domain.bounds).max(axis=1))
        around = mesh([np.array([-1, 0, 1])] * self.domain.dimension)
        corners = (self.domain.corners[:, None] + depth * around).reshape(-1, points.shape[1])
        points = np.concatenate([points - depth * normals, corners[self.domain.contains(corners)]])
        # A point on the boundary itself may round to the wrong side of f's own test.
        is_safe = self.domain.contains(points + depth / 64) & self.domain.contains(
            points - depth / 64
        )
        return np.asarray(points[is_safe & self.domain.contains(points)])

    def _junctions(self, rim: Array) -> Array:
        """Where a break meets the boundary, a side has a corner, which a cell may barely clip."""
        if not self.cuts or len(rim) < _NEIGHBOURS:
            return rim[:0]
        scaled, codes = rim / self._extent, self.codes(rim)
        near = scipy.spatial.KDTree(scaled).query(scaled, _NEIGHBOURS)[1]
        own, other = np.nonzero(codes[near] != codes[:, None])
        # Between mirror images, the middle would lie exactly on the break.
        beyond = rim[own] + _OVERSHOOT * (rim[near[own, other]] - rim[own])
        return self._bisected(rim[own], beyond, codes[own])[0]

    def _beside_breaks(self) -> Array:
        return self._scan(np.array([self.domain.bounds]), _SCAN[self.domain.dimension - 2])

    def _in_wedges(self, junctions: Array) -> Array:
        """More points beside the breaks, where a side narrows toward such a corner in the plane."""
        if self.domain.dimension > 2:
            return junctions[:0]
        step = self._extent / _SCAN[0]
        centres = step * np.unique(np.round(junctions / step), axis=0)
        boxes = centres[..., None] + _WEDGE_REACH * np.outer(step, [-1, 1])
        return self._scan(boxes, _WEDGE_SCAN)

    def _scan(self, boxes: Array, count: int) -> Array:
        """Pairs of points on either side of where a grid in each box crosses a break."""
        dimension = self.domain.dimension
        if not (self.cuts and len(boxes)):
            return np.empty((0, dimension))
        # The offsets keep the nodes off the lines of symmetry, where breaks tend to be.
        unit = mesh([(np.arange(count) + 0.7**k) / count for k in range(1, dimension + 1)])
        points = boxes[:, None, :, 0] + np.ptp(boxes[:, None], axis=-1) * unit
        points = points.reshape(-1, *[count] * dimension, dimension)
        codes = self.codes(points)
        found: list[Array] = []
        for axis in range(1, dimension + 1):
            ends, sides = np.moveaxis(points, axis, 0), np.moveaxis(codes, axis, 0)
            crosses = sides[:-1] != sides[1:]
            a, b, first, second = (
                each[crosses] for each in (ends[:-1], ends[1:], sides[:-1], sides[1:])
            )
            # On the way out of the domain, a line may first cross a thin side.
            enters = first == OUTSIDE
            a[enters], b[enters], first[enters] = b[enters], a[enters], second[enters]
            inner, outer = self._bisected(a, b, first)
            is_break = self.domain.contains(outer)
            found += inner[is_break], outer[is_break]
        return np.concatenate(found)
