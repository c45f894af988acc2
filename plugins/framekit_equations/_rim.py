"""The boundary of a plane domain: many points on it, in order, and where a solution is singular.

Points and directions are complex numbers.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy

from framekit.plugin import EPS, Array
from framekit_equations._boundary import Boundary
from framekit_equations._conditions import claims
from framekit_equations._edges import Chain, Edge, as_rows
from framekit_equations._narrow import Marks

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
_SINGULAR = _LOCATED / 8  # of an edge: marks get this close only toward a switch's very zero
_LADDER = np.geomspace(10 * _LOCATED, 0.02, 400)  # from a break, out to what the even steps show
_TRIES = np.geomspace(0.3, 1, 16)  # steps, since rounding cancels by chance in any one
_FINER = 8  # than the spacing of its marks may a bump be, or than the distance from it
_PER_SCALE = 25  # points of the rim within a length on which the data may vary
_BESIDE_A_BREAK = 2.5  # distances from it: the length that the grading toward a tip resolves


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


class Detail(NamedTuple):
    """What the conditions' formulas show: points in smooth bumps, and places that may be breaks."""

    bumps: Array
    widths: Array
    breaks: Array
    nearest: float  # to a break, that the data are looked at

    def scales(self, points: Array) -> Array:
        """The length on which the data may vary at each point."""
        found = np.full(len(points), np.inf)
        if len(self.breaks):
            distances = scipy.spatial.KDTree(as_rows(self.breaks)).query(as_rows(points))[0]
            found = _BESIDE_A_BREAK * np.maximum(distances, self.nearest)
        for bump, width in zip(self.bumps, self.widths, strict=True):
            found = np.minimum(found, np.hypot(width, abs(points - bump)) / _FINER)
        return found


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
    detail: Detail


def rim_of(boundary: Boundary, most_tips: int) -> Rim | int | None:
    """None unless each point has one condition and bumps are few. Or the tips' number, if high."""
    domain = boundary.domain
    step = math.hypot(*np.ptp(domain.bounds, axis=1)) / _STEPS

    def data(points: Array, is_whole: bool = False) -> Array:
        """Rows of a, b and g. They are zero where no condition holds, or several do."""
        rows, table = as_rows(points), np.zeros((3, len(points)), complex)
        held = claims(boundary.conditions, rows, 2, is_whole, domain)
        for condition, own in held:
            table[:, own] = condition.at(rows[own])
        table[:, np.count_nonzero([own for _, own in held], axis=0) > 1] = 0
        return table

    tips: list[Tip] = []
    if len(boundary.curves) > 4 * most_tips:
        return len(boundary.curves)
    detail = _detail(boundary, data, _LOCATED * _STEPS * step)
    if len(detail.bumps) > most_tips:
        return None
    edges: list[Edge] = []
    for curve, marks in boundary.curves:
        if isinstance(curve, Edge):
            edges += _divided(curve, marks, data, step)
    if edges:
        nearest = _NEAREST * np.abs(domain.bounds).max()
        tips = list(_tips(edges, data, step))
        if len(tips) > most_tips:
            return len(tips)
        parts = [_points_on(edge, tips, step, nearest, detail) for edge in edges]
        points, normals, lengths = map(np.concatenate, zip(*parts, strict=True))
    else:
        ((chain, marks),) = boundary.curves
        assert isinstance(chain, Chain)
        # Chords are too rough to resolve a feature on, so its marks only show the residual there.
        places = np.ceil(marks.fractions * len(chain.points)).astype(int)
        marked, outward, ample = boundary.marked
        added = marked, outward, np.minimum(ample, step)
        points, normals, lengths = map(np.insert, chain, [places] * 3, added)
        detail = Detail(marked[:0], ample[:0], marked, step)
    a, b, g = (each if each.imag.any() else each.real for each in data(points, is_whole=True))
    if ((a == 0) & (b == 0)).any():
        return None
    holes = dict.fromkeys(  # an arc that turns clockwise has its centre outside
        each.centre
        for each in edges
        if each.centre is not None
        and ((each.end - each.centre) / (each.start - each.centre)).imag < 0
    )
    return Rim(points, normals, lengths, a, b, g, tips, list(holes), detail)


def _detail(boundary: Boundary, data: Callable[[Array], Array], nearest: float) -> Detail:
    parts = [(np.zeros(0, complex), np.zeros(0), np.zeros(0, complex))]
    for curve, marks in boundary.curves:
        if len(marks.fractions):
            points, velocities = curve.at(marks.fractions)
            widths = marks.spacings * abs(velocities)
            is_bump = _in_bumps(curve, marks, data)
            parts.append((points[is_bump], widths[is_bump], curve.at(_zeros(marks))[0]))
    bumps, widths, breaks = map(np.concatenate, zip(*parts, strict=True))
    return Detail(bumps, widths, breaks, nearest)


def _in_bumps(curve: Edge | Chain, marks: Marks, data: Callable[[Array], Array]) -> Array:
    """The marks at which the data bend, and which lead neither to a zero nor to mere rounding."""
    t, spacings = marks
    here = data(curve.at(t)[0])

    def bends(steps: Array | float) -> Array:
        return np.asarray(
            abs(data(curve.at(t - steps)[0]) - 2 * here + data(curve.at(t + steps)[0]))
        )

    wide, least = bends(spacings / _FINER), np.minimum(spacings / _FINER, _LOCATED)
    close = np.max([bends(share * least) for share in _TRIES], axis=0)
    is_noisy = (close > wide / _STANDS_OUT + _ROUNDING * abs(here)).any(axis=0)  # as beside 0/0
    ends = np.sort(np.append(_zeros(marks), t[is_noisy]))
    # The marks that lead to a point lie within two of their spacings from it.
    is_apart = ends.searchsorted(t - 2 * spacings) == ends.searchsorted(t + 2 * spacings)
    return np.asarray(is_apart & (spacings > _LOCATED) & wide.any(axis=0))


def _zeros(marks: Marks) -> Array:
    """The fractions at which a formula may be singular, in order and each once."""
    found = np.sort(marks.fractions[marks.spacings < _SINGULAR])
    return np.asarray(found[np.diff(found, prepend=-1) > _LOCATED])


def _divided(edge: Edge, marks: Marks, data: Callable[[Array], Array], step: float) -> list[Edge]:
    """The edge, cut where its condition or its data jump or have a kink."""

    def bends(t: Array) -> Array:
        table = data(edge.at(t)[0])
        return np.asarray((abs(np.diff(table, 2)) / scales).max(axis=0))

    def zoomed(low: float, high: float, bend: float) -> tuple[float, float, float]:
        while high - low > 4 * EPS and bend > _ROUNDING:
            fine = bends(between := np.linspace(low, high, _ZOOM))
            peak = fine.argmax()
            low, high, bend = between[peak], between[peak + 2], fine[peak]
        return low, high, bend

    def breaks(t: Array) -> Iterator[float]:
        """Among fractions whose steps are even, or change slowly."""
        first = bends(t)
        beside, away = np.pad(first, 1, "edge"), np.pad(first, _AWAY, "edge")
        usual = np.minimum(away[: -2 * _AWAY], away[2 * _AWAY :])
        is_peak = (first >= beside[:-2]) & (first > beside[2:])
        is_peak &= first > _STANDS_OUT * usual + _ROUNDING
        for k in sorted(np.flatnonzero(is_peak), key=lambda k: -first[k])[:_MOST_BREAKS]:
            low, high, bend = zoomed(t[k], t[k + 2], first[k])
            # What is smooth bends with the square of the step.
            smooth = first[k] * ((high - low) / (t[k + 2] - t[k])) ** 2
            if bend > _STANDS_OUT * smooth or high - low < _LOCATED:
                yield (low + high) / 2

    count = max(math.ceil(abs(edge.end - edge.start) / step), _FEWEST)
    t = (np.arange(count) + 0.4) / count
    scales = abs(data(edge.at(t)[0])).max(axis=1, keepdims=True) + 1e-300
    if len(marks.fractions):  # a feature between those points may be all that is not zero
        heights = abs(data(edge.at(marks.fractions)[0])).max(axis=1, keepdims=True)
        scales = np.maximum(scales, _LOCATED * heights)
    cuts = list(breaks(t))
    for zero in _zeros(marks):
        around = zero + _LOCATED * np.array([-1, 0, 1])
        if around[0] > 0 and around[2] < 1 and (bend := bends(around)[0]) > _ROUNDING:
            low, high, _ = zoomed(around[0], around[2], bend)
            cuts.append((low + high) / 2)
        # The marks may lead to only one end of a narrow stretch.
        for side in (zero - _LADDER[::-1], zero + _LADDER):
            if len(inside := side[(side > 0) & (side < 1)]) > 2 * _AWAY:
                cuts += breaks(inside)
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


def _points_on(
    edge: Edge, tips: list[Tip], step: float, nearest: float, detail: Detail
) -> tuple[Array, ...]:
    """Each half is laid out from its own end, and graded if that is a tip."""
    length = abs(edge.at(np.zeros(1))[1][0])
    count = max(math.ceil(length / step), _FEWEST if edge.centre is not None else 8) // 2
    halves = []
    for side, sign in ((edge, 1), (edge.backward, -1)):
        ticks = np.linspace(0, 0.5, count + 1)
        if tip := next((t for t in tips if abs(t.point - side.start) < _SAME * step), None):
            # The poles in a narrow notch lie close beside its walls.
            notch = abs(tip.ahead - tip.behind) if (tip.behind / tip.ahead).imag < 0 else np.inf
            growth = np.clip(notch / _PER_WIDTH, *_GROWTH)
            even = ticks[min(round(1 / growth), count) :]
            steps = math.ceil(math.log(even[0] * length / nearest, 1 + growth))
            ticks = np.append(even[0] * (1 + growth) ** np.arange(-steps, 0.0), even)
        ticks = _resolving(ticks, side, detail, nearest)
        points, velocities = side.at((ticks[1:] + ticks[:-1]) / 2)
        found = points, -1j * sign * velocities / abs(velocities), length * np.diff(ticks)
        halves.append([each[::sign] for each in found])
    return tuple(map(np.concatenate, zip(*halves, strict=True)))


def _resolving(ticks: Array, edge: Edge, detail: Detail, nearest: float) -> Array:
    """The ticks, with their steps halved wherever the data may vary too fast for them."""
    while True:
        middles = (ticks[1:] + ticks[:-1]) / 2
        points, velocities = edge.at(middles)
        longest = np.maximum(detail.scales(points) / _PER_SCALE, nearest)
        if not (is_long := abs(velocities) * np.diff(ticks) > longest).any():
            return ticks
        ticks = np.union1d(ticks, middles[is_long])
