"""The exact boundary of a plane region, as segments and circular arcs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from framekit.plugin import EPS, Array, Boundary, Bounds, reserve

ROUNDING = 16 * EPS  # of the coordinates
OFF_CENTRE = 0.47  # of a piece, since outlines tend to touch in the middle of one
_SNAPPED = 1000  # tolerances: on a grid this coarse, points that are one seldom round apart
_FEWEST = 3  # points on a piece
_SHARP = np.cos(np.radians(15))
_SHORT = 0.25  # steps: an edge this short needs no points of its own
_COASTLINE = 400  # edges, from which short ones share their points


class Outline(NamedTuple):
    """Pieces with the region on their left. A radius of zero marks a segment.

    No arc leaves its quadrant, so each piece is monotone and lies in the box of its two ends.
    """

    starts: Array
    ends: Array
    centers: Array
    radii: Array

    @classmethod
    def ring(cls, vertices: Array) -> Outline:
        ends = np.roll(vertices, -1, axis=0)
        return cls(vertices, ends, np.zeros_like(vertices), np.zeros(len(vertices)))

    @classmethod
    def rectangle(cls, bounds: Bounds) -> Outline:
        (left, right), (bottom, top) = bounds
        return cls.ring(np.array([(left, bottom), (right, bottom), (right, top), (left, top)]))

    @classmethod
    def circle(cls, center: Iterable[float], radius: float) -> Outline:
        centers = np.tile(tuple(center), (4, 1))
        starts = centers + radius * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
        return cls(starts, np.roll(starts, -1, axis=0), centers, np.full(4, radius))

    @classmethod
    def join(cls, outlines: Iterable[Outline]) -> Outline:
        nothing = cls.ring(np.empty((0, 2)))
        return cls(*map(np.concatenate, zip(nothing, *outlines, strict=True)))

    def pick(self, which: Any) -> Outline:
        return Outline(*(column[which] for column in self))

    @property
    def bounds(self) -> Bounds:
        return tuple(zip(self.starts.min(0).tolist(), self.starts.max(0).tolist(), strict=True))

    @property
    def tolerance(self) -> float:
        """Points closer than this are one."""
        return float(1e-12 * np.ptp(self.starts, axis=0).min() + ROUNDING * abs(self.starts).max())

    def labels(self, points: Array) -> Array:
        """A number for each point, which is the same for points that are one."""
        places = np.rint(points / (_SNAPPED * self.tolerance)) + 0.0  # which turns −0 into 0
        return np.asarray(places.view(complex)[:, 0])

    def at(self, fractions: Any) -> tuple[Array, Array]:
        """The point at a fraction of the way along each piece, and the velocity there."""
        start, end, center = (each[:, 0] + 1j * each[:, 1] for each in self[:3])
        velocities = end - start
        points = start + fractions * velocities
        arcs = self.radii > 0
        turns = np.angle((end - center)[arcs] / (start - center)[arcs])
        spokes = (start - center)[arcs] * np.exp(
            1j * turns * np.broadcast_to(fractions, arcs.shape)[arcs]
        )
        points[arcs], velocities[arcs] = center[arcs] + spokes, 1j * turns * spokes
        return points.view(float).reshape(-1, 2), velocities.view(float).reshape(-1, 2)

    def heights(self, x: Any) -> Array:
        """The y of each piece, none of them vertical, above x."""
        (x0, y0), (x1, y1), (cx, cy) = self.starts.T, self.ends.T, self.centers.T
        rise = np.sqrt(np.maximum((self.radii - (x - cx)) * (self.radii + (x - cx)), 0))
        on_arc = cy + np.sign(y0 + y1 - 2 * cy) * rise
        return np.asarray(np.where(self.radii > 0, on_arc, y0 + (x - x0) / (x1 - x0) * (y1 - y0)))

    def corners(self) -> Array:
        """The sharp turns, those between the longest pieces first."""
        sharp, _ = self._sharp_ends()
        lengths = np.linalg.norm(self.ends - self.starts, axis=1)
        corners: Array = self.starts[sharp][np.argsort(-lengths[sharp], kind="stable")]
        return corners

    def boundary(self, step: Array) -> Boundary:
        speeds = [np.linalg.norm(self.at(t)[1] / step, axis=1) for t in (0.0, 0.5, 1.0)]
        lengths = np.max(speeds, axis=0)
        short = (lengths < _SHORT) & (self.radii == 0) & (len(lengths) > _COASTLINE)
        clustered = np.logical_or(*self._sharp_ends()) & ~short
        counts = np.where(
            clustered, np.ceil(np.pi / 2 * lengths) + _FEWEST, np.maximum(np.ceil(lengths), _FEWEST)
        )
        # A coastline's tiny edges share their points.
        counts[short] = np.diff(np.ceil(2 * lengths[short].cumsum()), prepend=0)
        reserve(32 * counts.sum(), "the points on the boundary")

        piece = np.repeat(np.arange(len(counts)), counts.astype(int))
        even = (np.arange(len(piece)) - (counts.cumsum() - counts)[piece] + 0.5) / counts[piece]
        fractions = np.where(clustered[piece], np.sin(np.pi / 2 * even) ** 2, even)
        stretch = np.where(clustered[piece], np.pi / 2 * np.sin(np.pi * even), 1)
        points, velocities = self.pick(piece).at(fractions)
        spacings = np.linalg.norm(velocities / step, axis=1) * stretch / counts[piece]
        return Boundary(points, right_of(velocities), np.where(short[piece], 0.5, spacings))

    def _sharp_ends(self) -> tuple[Array, Array]:
        """Whether each piece starts at a corner, and whether it ends at one."""
        count = len(self.radii)
        ends = self.labels(np.concatenate([self.starts, self.ends]))
        _, vertex = np.unique(ends, return_inverse=True)
        leaving, arriving = np.zeros((2, vertex.max() + 1, 2))
        leaving[vertex[:count]] = right_of(self.at(0.0)[1])
        arriving[vertex[count:]] = right_of(self.at(1.0)[1])
        sharp = ((leaving * arriving).sum(axis=1) < _SHARP) | (np.bincount(vertex) != 2)
        return sharp[vertex[:count]], sharp[vertex[count:]]


def right_of(velocities: Array) -> Array:
    """Unit normals that point out of the region."""
    normals: Array = velocities[:, ::-1] * (1, -1) / np.hypot(*velocities.T)[:, None]
    return normals
