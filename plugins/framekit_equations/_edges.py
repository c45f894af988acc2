"""The shape of a plane domain's boundary. Points and directions are complex numbers."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from framekit.plugin import Array, Domain
from framekit_domains import outline_of

_STEPS = 500  # along the diameter of a domain without edges
_GAP = 4  # steps: points this far apart are on different loops of the boundary


class Edge(NamedTuple):
    """A segment, or an arc about a centre. The domain is on its left."""

    start: complex
    end: complex
    centre: complex | None

    def at(self, t: Array) -> tuple[Array, Array]:
        """The points at fractions of the way, exact near the start, and the velocities there."""
        if self.centre is None:
            return self.start + t * (self.end - self.start), np.full(len(t), self.end - self.start)
        spoke = self.start - self.centre
        turn = np.angle((self.end - self.centre) / spoke)
        phases = 1j * turn * t
        return self.start + spoke * np.expm1(phases), 1j * turn * spoke * np.exp(phases)

    @property
    def backward(self) -> "Edge":
        return Edge(self.end, self.start, self.centre)


class Chain(NamedTuple):
    """The boundary of a domain without edges, as points in order, with normals and lengths."""

    points: Array
    normals: Array
    lengths: Array

    def at(self, t: Array) -> tuple[Array, Array]:
        """As for an edge, along the chords. Between two loops it waits at a point."""
        count = len(self.points)
        links, along = np.divmod(t * count, 1)
        links = links.astype(int) % count
        chords = np.roll(self.points, -1) - self.points
        chords[abs(chords) > _GAP * self.lengths.max()] = 0
        velocities = 1j * self.normals[links] * self.lengths.sum()
        return self.points[links] + along * chords[links], velocities


def as_rows(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def edges_of(domain: Domain) -> list[Edge]:
    """From the `outline` of segments and arcs, which not every domain has."""
    if (outline := outline_of(domain)) is None:
        return []
    starts, ends, centres = (e @ [1, 1j] for e in (outline.starts, outline.ends, outline.centers))
    columns = starts.tolist(), ends.tolist(), centres.tolist(), outline.radii
    return [Edge(a, b, c if radius else None) for a, b, c, radius in zip(*columns, strict=True)]


def chain_of(domain: Domain) -> Chain:
    """The domain's own points, chained from each to the nearest that is left."""
    step = math.hypot(*np.ptp(domain.bounds, axis=1)) / _STEPS
    points, normals, spacings = domain.boundary(np.full(2, step))
    neighbours: Any = scipy.spatial.KDTree(points).query(points, min(12, len(points)))[1].tolist()
    left, order = dict.fromkeys(range(len(points))), [0]
    while left.pop(order[-1], None) or left:
        order.append(
            next((k for k in neighbours[order[-1]] if k in left), None) or next(iter(left))
        )
    return Chain((points @ [1, 1j])[order], (normals @ [1, 1j])[order], step * spacings[order])
