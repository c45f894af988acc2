"""The boundary of a plane domain: many points on it, in order, and where a solution is singular.

Points and directions are complex numbers.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy

from framekit import Box
from framekit.plugin import EPS, Array, Domain
from framekit_domains import Polygon
from framekit_equations._conditions import claims
from framekit_equations._task import Task

_STEPS = 1500  # along the domain's diameter
_FEWEST = 160  # points on an arc, however small
_GROWTH = 0.005, 0.05  # of the distance from a tip, from one point to the next
_NEAREST = 30 * EPS  # of the largest coordinate
_STRAIGHT = 1e-9  # radians
_AWAY = 4  # points, at which a break no longer shows in the second differences
_STANDS_OUT = 30  # times the second difference there
_ZOOM = 33  # points, of which each step keeps an eighth
_MOST_BREAKS = 16  # on one edge
_ROUNDING = 1e3 * EPS  # the second difference that the data's rounding can give
_LOCATED = 1e-10  # of an edge: what still bends at this scale is a break
_BESIDE = 1e-5  # of an edge: the step by which its data are extrapolated to its end
_JUMP = 1e-6  # of the data; extrapolating them to a corner errs by less
_KINK = 1e-2  # of their slope, likewise
_SAME = 1e-6  # steps: ends of edges that are this near are one
_PER_WIDTH = 48  # points of the rim along a notch's width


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


class Tip(NamedTuple):
    """A singular point, with the directions in which the boundary leaves it on its two sides."""

    point: complex
    ahead: complex
    behind: complex
    is_mixed: bool
    jumps: bool

    @property
    def is_corner(self) -> bool:
        return abs(self.ahead + self.behind) > _STRAIGHT


class Rim(NamedTuple):
    """Points, outward normals and lengths, and a, b and g of the condition at each."""

    points: Array
    normals: Array
    lengths: Array
    a: Array
    b: Array
    g: Array
    tips: list[Tip]
    holes: list[complex]


def as_rows(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def rim_of(task: Task, most_tips: int) -> Rim | int | None:
    """None unless each point has one condition. The number of tips, if that is too high."""
    domain = task.domain
    step = math.hypot(*np.ptp(domain.bounds, axis=1)) / _STEPS

    def data(points: Array, is_whole: bool = False) -> Array:
        """Rows of a, b and g. They are zero where no condition holds, or several do."""
        rows, table = as_rows(points), np.zeros((3, len(points)), complex)
        held = claims(task.conditions, rows, 2, is_whole)
        for condition, own in held:
            table[:, own] = condition.at(rows[own])
        table[:, np.count_nonzero([own for _, own in held], axis=0) > 1] = 0
        return table

    tips: list[Tip] = []
    if len(edges := _edges_of(domain)) > 4 * most_tips:
        return len(edges)
    if edges:
        edges = [part for edge in edges for part in _divided(edge, data, step)]
        nearest = _NEAREST * np.abs(domain.bounds).max()
        tips = list(_tips(edges, data, step))
        if len(tips) > most_tips:
            return len(tips)
        parts = [_points_on(edge, tips, step, nearest) for edge in edges]
        points, normals, lengths = map(np.concatenate, zip(*parts, strict=True))
    else:
        points, normals, lengths = _in_order(domain, 3 * step)
    a, b, g = (each if each.imag.any() else each.real for each in data(points, is_whole=True))
    if ((a == 0) & (b == 0)).any():
        return None
    holes = dict.fromkeys(  # an arc that turns clockwise has its centre outside
        each.centre
        for each in edges
        if each.centre is not None
        and ((each.end - each.centre) / (each.start - each.centre)).imag < 0
    )
    return Rim(points, normals, lengths, a, b, g, tips, list(holes))


def _edges_of(domain: Domain) -> list[Edge]:
    """From the `outline` of segments and arcs, which not every domain has."""
    if domain == Box(*domain.bounds):
        domain = Polygon(domain.corners[[0, 2, 3, 1]])
    outline: Any = getattr(domain, "outline", None)
    if not hasattr(outline, "radii"):
        return []
    starts, ends, centres = (e @ [1, 1j] for e in (outline.starts, outline.ends, outline.centers))
    columns = starts.tolist(), ends.tolist(), centres.tolist(), outline.radii
    return [Edge(a, b, c if radius else None) for a, b, c, radius in zip(*columns, strict=True)]


def _divided(edge: Edge, data: Callable[[Array], Array], step: float) -> list[Edge]:
    """The edge, cut where its condition or its data jump or have a kink."""

    def bends(t: Array) -> Array:
        table = data(edge.at(t)[0])
        return np.asarray((abs(np.diff(table, 2)) / scales).max(axis=0))

    count = max(math.ceil(abs(edge.end - edge.start) / step), _FEWEST)
    t = (np.arange(count) + 0.4) / count
    scales = abs(data(edge.at(t)[0])).max(axis=1, keepdims=True) + 1e-300
    first, cuts = bends(t), []
    beside, away = np.pad(first, 1, "edge"), np.pad(first, _AWAY, "edge")
    is_peak = (first >= beside[:-2]) & (first > beside[2:])
    is_peak &= first > _STANDS_OUT * np.minimum(away[: -2 * _AWAY], away[2 * _AWAY :]) + _ROUNDING
    for k in sorted(np.flatnonzero(is_peak), key=lambda k: -first[k])[:_MOST_BREAKS]:
        low, high, bend = t[k], t[k + 2], first[k]
        while high - low > 4 * EPS and bend > _ROUNDING:
            fine = bends(between := np.linspace(low, high, _ZOOM))
            peak = fine.argmax()
            low, high, bend = between[peak], between[peak + 2], fine[peak]
        # What is smooth bends with the square of the step.
        if bend > _STANDS_OUT * first[k] * ((high - low) * count / 2) ** 2 or high - low < _LOCATED:
            cuts.append((low + high) / 2)
    stops = [edge.start, *edge.at(np.sort(cuts))[0].tolist(), edge.end]
    return [
        Edge(a, b, edge.centre) for a, b in itertools.pairwise(stops) if abs(a - b) > _SAME * step
    ]


def _tips(edges: list[Edge], data: Callable[[Array], Array], step: float) -> Iterator[Tip]:
    """The starts of edges where the boundary, the condition or its data are not smooth."""

    def leaving(edge: Edge) -> tuple[complex, bool, Array, Array]:
        """At its start: its direction, whether b is zero, and a, b and g with their slopes."""
        (velocity,) = edge.at(np.zeros(1))[1]
        near, far = data(edge.at(_BESIDE * np.array([1, 2]))[0]).T
        slopes = (far - near) * step * _STEPS / (_BESIDE * abs(velocity))  # per diameter
        return velocity / abs(velocity), not near[1], 2 * near - far, slopes

    ends = np.array([each.end for each in edges])
    for edge in edges:
        before = edges[abs(ends - edge.start).argmin()]
        ahead, is_dirichlet, one, slopes = leaving(edge)
        behind, was_dirichlet, other, other_slopes = leaving(before.backward)
        size = abs(one) + abs(other) + abs(slopes) + abs(other_slopes)
        jumps, kinks = abs(one - other) > _JUMP * size, abs(slopes + other_slopes) > _KINK * size
        is_mixed = is_dirichlet != was_dirichlet
        tip = Tip(edge.start, ahead, behind, is_mixed, jumps[2] and is_dirichlet and was_dirichlet)
        if tip.is_corner or edge.centre != before.centre or jumps.any() or kinks.any():
            yield tip


def _points_on(edge: Edge, tips: list[Tip], step: float, nearest: float) -> tuple[Array, ...]:
    """Each half is laid out from its own end, and graded if that is a tip."""
    length = abs(edge.at(np.zeros(1))[1][0])
    count = max(math.ceil(length / step), _FEWEST if edge.centre is not None else 8) // 2
    halves = []
    for side, sign in ((edge, 1), (edge.backward, -1)):
        ticks = np.linspace(0, 0.5, count + 1)
        for tip in [tip for tip in tips if abs(tip.point - side.start) < _SAME * step][:1]:
            # The poles in a narrow notch lie close beside its walls.
            notch = abs(tip.ahead - tip.behind) if (tip.behind / tip.ahead).imag < 0 else np.inf
            growth = np.clip(notch / _PER_WIDTH, *_GROWTH)
            even = ticks[min(round(1 / growth), count) :]
            steps = math.ceil(math.log(even[0] * length / nearest, 1 + growth))
            ticks = np.append(even[0] * (1 + growth) ** np.arange(-steps, 0.0), even)
        points, velocities = side.at((ticks[1:] + ticks[:-1]) / 2)
        found = points, -1j * sign * velocities / abs(velocities), length * np.diff(ticks)
        halves.append([each[::sign] for each in found])
    return tuple(map(np.concatenate, zip(*halves, strict=True)))


def _in_order(domain: Domain, step: float) -> tuple[Array, Array, Array]:
    """The domain's own points, chained from each to the nearest that is left."""
    points, normals, spacings = domain.boundary(np.full(2, step))
    neighbours: Any = scipy.spatial.KDTree(points).query(points, min(12, len(points)))[1].tolist()
    left, order = dict.fromkeys(range(len(points))), [0]
    while left.pop(order[-1], None) or left:
        order.append(
            next((k for k in neighbours[order[-1]] if k in left), None) or next(iter(left))
        )
    return (points @ [1, 1j])[order], (normals @ [1, 1j])[order], step * spacings[order]
