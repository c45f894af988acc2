"""Where a cell may be sampled: what the domain says of itself, and what its grid shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from framekit import Box
from framekit.plugin import Array, Domain, blocks, cached_property, call, mesh
from framekit_pieces._cells.bisection import bisected
from framekit_pieces._cells.columns import crossings
from framekit_pieces._cells.grids import SCAN_OFFSETS, grids, scan_nodes
from framekit_pieces._cells.sides import OUTSIDE, Cut, codes_in, in_narrow_sides
from framekit_toolkit import guides_of, inward_steps, room

_RIM_STEPS = 512, 32  # across the domain, between the points that it gives of its boundary
_FINE_RIM_STEPS = 8192, 128  # and for a part so thin that no grid meets it
_THIN = 4  # such steps: a part that is thinner may lie between the nodes of a grid
_NEIGHBOURS = 6  # among which are those ahead and behind, on both sides of a thin part
_SCAN = 256, 40  # nodes along an axis, in the search for the sides of the breaks
_WEDGE_REACH, _WEDGE_SCAN = 4, 32  # steps around a corner of a side, and nodes across that
_OVERSHOOT = 1.0137  # of the way from a point of the boundary to its neighbour
_INSIDE = 1e-9  # of the domain: how far in from its boundary a point is safely inside
_BISECTIONS = 12  # place a crossing far closer than the fit is sensitive to
_LAYER = 0.6  # of the way from a node to its crossing: polynomials need points that crowd there
_ZOOMS = 40  # halvings of the gap around a guide's minimum, down to what a rule can place
_RADII = 0.25 ** np.arange(2, 22)  # of the domain: the squares that are tried around an island
_SIDE_PROBES = 9  # along each side of such a square


class Patch(NamedTuple):
    """The part of a box inside: a mask on its grid, those nodes, and points along the cut."""

    inside: Array
    nodes: Array
    rim: Array


def _sizes(guide: Cut, points: Array, codes: Array) -> Array:
    """Infinite outside the domain, where a cut need not be defined."""
    sizes, inside = np.full(codes.size, np.inf), np.flatnonzero(codes != OUTSIDE)
    if len(inside):
        with np.errstate(all="ignore"):
            values = call(guide, points.reshape(codes.size, -1).take(inside, axis=0))
        sizes[inside] = np.fmin(abs(values), np.inf)
    return sizes.reshape(codes.shape)


def _is_least(sizes: Array) -> Array:
    """The local minima in a stack of grids. Of equal neighbours, only the first is one."""
    is_least = np.isfinite(sizes)
    for axis in range(1, sizes.ndim):
        own, marks = np.moveaxis(sizes, axis, 0), np.moveaxis(is_least, axis, 0)
        falls = own[1:] < own[:-1]
        marks[1:] &= falls
        marks[:-1] &= ~falls
    return is_least


class Region:
    def __init__(self, domain: Domain, cuts: Sequence[Cut]) -> None:
        self.domain, self.cuts = domain, cuts
        self._extent = np.ptp(domain.bounds, axis=1)

    def codes(self, points: Array) -> Array:
        flat = points.reshape(-1, points.shape[-1])
        if not len(flat):
            return np.empty(points.shape[:-1], int)
        found = [codes_in(self.domain, self.cuts, flat[block]) for block in blocks(len(flat), 8)]
        return np.concatenate(found).reshape(points.shape[:-1])

    @cached_property
    def landmarks(self) -> Array:
        """Points just inside the boundary, on every part of it, and beside the breaks."""
        rim = self._rim(_RIM_STEPS)
        junctions = self._junctions(rim)
        parts = rim, junctions, self._in_wedges(junctions), self._beside_breaks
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
        pairs = np.stack(np.broadcast_arrays(near[:, :1], near[:, 1:]), axis=-1)
        return np.asarray(marks[pairs.reshape(-1, 2)])

    def threads(self, span: Array, code: int) -> Array:
        """Points of thin parts in a box, also where one only clips its corner between landmarks."""
        links = self._links
        if len(links):
            overlaps = (links.max(axis=1) >= span[:, 0]) & (links.min(axis=1) <= span[:, 1])
            links = links[overlaps.all(axis=1)]
        if not len(links):
            return links[:, 0]
        first, along = links[:, 0], links[:, 1] - links[:, 0]
        with np.errstate(all="ignore"):
            meets = np.sort((span - first[..., None]) / along[..., None])
        enters = np.nan_to_num(meets[..., 0], nan=0).max(axis=1).clip(0, 1)
        leaves = np.nan_to_num(meets[..., 1], nan=1).min(axis=1).clip(0, 1)
        crosses = leaves > enters
        shares = enters[crosses, None] + (leaves - enters)[crosses, None] * [0.001, 0.4, 0.999]
        points = first[crosses, None] + shares[..., None] * along[crosses, None]
        points = points.reshape(-1, len(span))
        return np.unique(points[self.codes(points) == code], axis=0)

    def holds_all_of(self, boxes: Array, codes: Array, count: int, islands: Array) -> Array:
        """Which boxes surely lie on their side and in the domain, given a point of each island."""
        whole = (self.codes(grids(boxes, count, 0)) == codes[:, None]).all(axis=1)
        marks = self._beside_breaks if self._is_box else self.landmarks
        marks = np.concatenate([marks, self.in_thin_sides, islands])
        marks = marks[marks[:, 0].argsort()]
        margin = self._extent / _RIM_STEPS[self.domain.dimension - 2]
        for k in np.flatnonzero(whole):
            low, high = boxes[k, :, 0] - margin, boxes[k, :, 1] + margin
            near = marks[slice(*marks[:, 0].searchsorted([low[0], high[0]]))]
            whole[k] = not ((low <= near) & (near <= high)).all(axis=1).any()
        return np.asarray(whole)

    def dips(self, starts: Array, steps: Array, ticks: Array, codes: Array) -> tuple[Array, Array]:
        """The grid and the t of points start + t @ steps, in sides that lie between the nodes.

        Each grid has the even `ticks` along each of its `steps`, and these `codes` at its nodes.
        A cut changes sign twice between two nodes only where one of its guides dips toward zero.
        """
        rank = steps.shape[1]
        nodes, offsets = mesh([ticks] * rank), mesh([np.arange(-2, 3)] * rank)
        points = starts[:, None] + nodes @ steps
        shape = (len(ticks),) * rank
        found = [(np.arange(0), nodes[:0])]
        for bit, guide in self._guides:
            sizes = _sizes(guide, points, codes)
            rows, *least = np.nonzero(_is_least(sizes.reshape(-1, *shape)))
            around = np.array(least)[..., None] + offsets.T[:, None]
            near = np.ravel_multi_index(tuple(around), shape, mode="clip")
            places = nodes[near]
            sizes, seen = sizes[rows[:, None], near], codes[rows[:, None], near]
            sides = seen[:, [len(offsets) // 2]] & bit
            gap = ticks[1] - ticks[0]
            # A change of sign that the next nodes show needs no search.
            is_other = (seen != OUTSIDE) & (seen & bit != sides) & (abs(offsets).max(axis=1) < 2)
            for _ in range(_ZOOMS):
                # A size that does not double within two gaps is too far from zero to reach it.
                lowest = sizes.min(axis=1)
                is_open = (lowest > 0) & (2 * lowest <= sizes.max(axis=1)) & ~is_other.any(axis=1)
                if not is_open.any():
                    break
                centres = places[is_open, sizes[is_open].argmin(axis=1)]
                rows, sides, gap = rows[is_open], sides[is_open], gap / 2
                places = (centres[:, None] + gap * offsets).clip(ticks[0], ticks[-1])
                closer = starts[rows, None] + places @ steps[rows]
                seen = self.codes(closer)
                sizes = _sizes(guide, closer, seen)
                is_other = (seen != OUTSIDE) & (seen & bit != sides)
                (hits,) = is_other.any(axis=1).nonzero()
                found.append((rows[hits], places[hits, is_other[hits].argmax(axis=1)]))
        rows, places = map(np.concatenate, zip(*found, strict=True))
        return rows, places

    @cached_property
    def in_thin_sides(self) -> Array:
        """Points in the strips and islands that lie between the nodes of a scan of the plane."""
        found = [np.empty((0, self.domain.dimension))]
        if not self._guides:
            return found[0]
        # The nodes are those of `_beside_breaks`, which has the sides that they meet, and one more
        # beyond each end.
        ticks = np.arange(-1, _SCAN[0] + 1) / _SCAN[0]
        edges = np.diag(self._extent)
        low = np.array(self.domain.bounds)[:, 0] + SCAN_OFFSETS[:2] * self._extent / _SCAN[0]
        codes = self.codes(low + mesh([ticks] * 2) @ edges).reshape(len(ticks), -1)
        # A strip dips along each line that crosses it, and an island in the grid as a whole.
        for starts, steps, seen in (
            (low + ticks[:, None] * edges[0], edges[1:], codes),
            (low + ticks[:, None] * edges[1], edges[:1], codes.T),
            (low[None], edges, codes.reshape(1, -1)),
        ):
            rows, places = self.dips(starts, np.tile(steps, (len(starts), 1, 1)), ticks, seen)
            found.append(starts[rows] + places @ steps)
        return np.concatenate(found)

    def islands(self, known: Array) -> tuple[Array, Array]:
        """A point in each small island in the plane, and its radius as a share of the domain.

        A point is on an island if its side does not meet some square around it. Those tried are
        the `known` ones, and those that the scans and the cuts' formulas lead to.
        """
        if not self._guides:
            return known[:0], np.empty(0)
        narrow = in_narrow_sides(self.cuts, self.domain)
        points = np.concatenate([known, narrow, self._beside_breaks, self.in_thin_sides])
        codes = self.codes(points)
        points, codes = points[codes != OUTSIDE], codes[codes != OUTSIDE]
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        found = []
        for radius in _RADII[::-1]:
            reach = radius * self._extent
            sides = reach * (np.roll(corners, -1, axis=0) - corners)
            # The corners alone rule out a side that is broad here.
            seen = self.codes(points[:, None] + reach * corners)
            tried = np.flatnonzero((seen != codes[:, None]).all(axis=1))
            keys = np.column_stack([np.floor(points[tried] / reach), codes[tried]])
            _, firsts, alike = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            own = tried[firsts]
            starts = (points[own, None] + reach * corners).reshape(-1, 2)
            lines, _, met = crossings(self, starts, np.tile(sides, (len(own), 1)), _SIDE_PROBES)
            is_island = np.ones(len(own), bool)
            is_island[lines[met == codes[own[lines // 4]]] // 4] = False
            found.append((points[own[is_island]], np.full(is_island.sum(), radius)))
            gone = tried[is_island[alike.ravel()]]
            points, codes = np.delete(points, gone, axis=0), np.delete(codes, gone)
        points, radii = map(np.concatenate, zip(*found, strict=True))
        return points, radii

    def patches(self, points: Array, inside: Array, codes: Array, count: int) -> list[Patch]:
        """From each box's grid and its mask. Every grid line is bisected where it leaves."""
        dimension = points.shape[2]
        masks = inside.reshape(len(points), *[count] * dimension)
        ends = []
        for axis in range(dimension):
            changes = np.diff(masks, axis=axis + 1, append=masks.take([-1], axis + 1))
            first = np.flatnonzero(changes)
            second = first + count ** (dimension - 1 - axis)
            ends.append(np.where(inside.ravel()[first], [first, second], [second, first]))
        inner, outer = np.concatenate(ends, axis=1)
        order = inner.argsort(kind="stable")
        inner, outer = inner[order], outer[order]
        flat = points.reshape(-1, dimension)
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

    @cached_property
    def _guides(self) -> list[tuple[int, Cut]]:
        """Each with the bit of its cut. In space, the rules have too many lines to follow them."""
        cuts = self.cuts if self.domain.dimension == 2 else ()
        return [(1 << k, guide) for k, cut in enumerate(cuts) for guide in guides_of(cut)]

    @property
    def _is_box(self) -> bool:
        return self.domain == Box(*self.domain.bounds)

    def _bisected(self, inner: Array, outer: Array, codes: Array) -> tuple[Array, Array]:
        def is_inner(points: Array) -> Array:
            return np.asarray(self.codes(points) == codes)[:, None]

        return bisected(is_inner, inner, outer, _BISECTIONS)

    def _rim(self, steps: tuple[int, int]) -> Array:
        points, normals, _ = self.domain.boundary(self._extent / steps[self.domain.dimension - 2])
        depth = _INSIDE * self._extent + 64 * np.spacing(np.abs(self.domain.bounds).max(axis=1))
        around = mesh([np.array([-1, 0, 1])] * self.domain.dimension)
        corners = (self.domain.corners[:, None] + depth * around).reshape(-1, points.shape[1])
        points = np.concatenate([points - depth * normals, corners[self.domain.contains(corners)]])
        # A point on the boundary itself may round to the wrong side of f's own test.
        margin = depth / 64
        is_safe = self.domain.contains(points + margin) & self.domain.contains(points - margin)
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

    @cached_property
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
        unit = scan_nodes(count, dimension)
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
