"""A domain known only by a test for membership, explored along lines."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit import Box, DomainError, create
from framekit.plugin import (
    FEW_AXES,
    Array,
    Boundary,
    Bounds,
    Domain,
    as_function,
    cached_property,
    call,
    gauss_rule,
    mesh,
    names_of,
    require_few_axes,
    reserve,
)
from framekit_domains._many import ManyAxes, points_inside
from framekit_domains._scan import TICKS, Chords, last_inside, scan, ticks_on
from framekit_domains._slices import Rule, column_rule, joined

_MOST_PANELS = 256  # bounds the work where a boundary is too rough to settle
_DENSITY = 1.4  # lines to a step, so that points on a stretch at 45 degrees are a step apart
_PANEL_DEGREE = 23  # of the rule on a panel, for the boundary's own shape
_TIE = 1e-3  # a stretch at 45 degrees goes to both axes
_PANEL_ERROR = 1e-9  # of the box's measure, about what bisected chords are good to


@frozen(slots=False, init=False)
class Implicit(Domain):
    """The points of a box where an inequality, or a Python predicate, holds."""

    name = "implicit"
    condition: Callable[..., Any]
    box: Bounds
    names: tuple[str, ...] = field(eq=False)

    def __init__(self, condition: Any, box: Any, *, names: tuple[str, ...] = ()) -> None:
        """`names` are for a condition that is already in x, y, z, as a saved one is."""
        enclosure = create("domain", box)
        object.__setattr__(self, "condition", as_function(condition, names_of(enclosure)))
        object.__setattr__(self, "box", enclosure.bounds)
        names = Box(*self.box, names=names).names if names else names_of(enclosure)
        object.__setattr__(self, "names", names)
        if self._is_empty():
            raise DomainError(
                "the domain is empty: the condition holds nowhere on a fine grid of its box; "
                "check the condition, or give a tighter box"
            )

    @property
    def bounds(self) -> Bounds:
        return self.box

    def contains(self, points: Array) -> Array:
        inside = self._enclosure.contains(points)
        truths = call(self.condition, points[inside])
        if not ((truths == 0) | (truths == 1)).all():
            raise DomainError(
                "an implicit domain needs a true-or-false test, as in 'x^2 + y^2 < 1'"
            )
        inside[inside] = truths == 1
        return inside

    @cached_property
    def intervals(self) -> Bounds:
        _, starts, ends = self._chords(0, np.empty((1, 0)))
        return tuple(zip(starts.tolist(), ends.tolist(), strict=True))

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        if self.dimension > FEW_AXES:
            return self._many.random_points(count, rng)
        return super().random_points(count, rng)

    def boundary(self, step: Array) -> Boundary:
        require_few_axes(self.dimension, "a grid on the boundary", "take random points")
        if self.dimension == 1:
            return interval_ends(self.intervals)
        parts = []
        for axis in range(self.dimension):
            others = [k for k in range(self.dimension) if k != axis]
            counts = [math.ceil(_DENSITY * np.ptp(self.box[k]) / step[k]) for k in others]
            reserve(64 * math.prod(counts), "the points on the boundary")
            feet = mesh([_midpoints(*self.box[k], n) for k, n in zip(others, counts, strict=True)])
            lines, starts, ends = self._chords(axis, feet)
            for heights, side in ((starts, -1.0), (ends, 1.0)):
                points = np.insert(feet[lines], axis, heights, axis=1)
                normals = self._normals(points, axis, side, step)
                # Each stretch of boundary goes to the lines that meet it most squarely.
                facing = abs(normals * step) / np.linalg.norm(normals * step, axis=1, keepdims=True)
                kept = facing[:, axis] >= facing.max(axis=1) * (1 - _TIE)
                spacings = facing[kept, axis] ** (-1 / len(others)) / _DENSITY
                parts.append((points[kept], normals[kept], spacings))
        return Boundary(*map(np.concatenate, zip(*parts, strict=True)))

    def quadrature(self, degree: int, focus: Array | None = None) -> Rule:
        if self.dimension > FEW_AXES:
            return self._many.quadrature(degree)
        if self.dimension == 1:
            return interval_rule(self.intervals, degree, focus)
        if self.dimension == 2:
            rules = [
                gauss_rule(a, b, _panel_degree(degree, a, b, self.box[0])) for a, b in self._panels
            ]
            x, areas = map(np.concatenate, zip(*rules, strict=True))
            feet = x[:, None]
        else:
            (x, dx), (y, dy) = (gauss_rule(*side, degree + 96) for side in self.box[:2])
            feet, areas = mesh([x, y]), np.outer(dx, dy).ravel()
        lines, starts, ends = self._chords(self.dimension - 1, feet)
        s, ds = gauss_rule(0, 1, degree)
        reserve(8 * len(lines) * len(s), "the quadrature rule")
        points, weights = column_rule((feet[lines], areas[lines]), starts, ends, (s, ds))
        kept = (weights > 0) & self.contains(points)
        return points[kept], weights[kept]

    def __reduce__(self) -> tuple[Any, ...]:
        named = partial(type(self), names=self.names) if self.names else type(self)
        return named, (self.condition, self.box)

    def _is_empty(self) -> bool:
        if self.dimension > FEW_AXES:
            return not len(points_inside(self.contains, self.box))
        finest = TICKS[self.dimension - 1]
        grids = map(self._grid, (finest // 16, finest // 4, finest))  # most show on the first
        return not any(self.contains(points).any() for points in grids)

    @cached_property
    def _many(self) -> ManyAxes:
        return ManyAxes(self)

    @cached_property
    def _enclosure(self) -> Box:
        return Box(*self.box)

    @cached_property
    def _panels(self) -> Array:
        """Ranges of x, halved until the chords' total length is smooth on each."""
        edges = np.linspace(*self.box[0], 9)
        open_ = np.column_stack([edges[:-1], edges[1:]])
        done: list[list[float]] = []
        nodes, _ = gauss_rule(0, 1, _PANEL_DEGREE)
        # The two ends catch a tip that lies beyond the last Gauss node.
        t = np.concatenate([[1e-9], nodes, [1 - 1e-9]])
        while len(open_) and len(open_) + len(done) < _MOST_PANELS:
            widths = open_[:, 1] - open_[:, 0]
            feet = (open_[:, :1] + np.outer(widths, t)).reshape(-1, 1)
            lines, starts, ends = self._chords(1, feet)
            lengths = np.bincount(lines, ends - starts, len(feet)).reshape(len(open_), -1)
            series = np.polynomial.chebyshev.chebfit(2 * t - 1, lengths.T, len(t) - 1)
            errors = widths * abs(series[-2:]).max(axis=0)
            rough = errors > _PANEL_ERROR * self._enclosure.measure
            done += open_[~rough].tolist()
            (left, right), middle = open_[rough].T, open_[rough].mean(axis=1)
            open_ = np.column_stack([[*left, *middle], [*middle, *right]])
        return np.array(done + open_.tolist())

    def _grid(self, count: int) -> Array:
        """Offsets that differ by axis keep it off the diagonals, where x == y holds."""
        axes = [
            low + (high - low) * (np.arange(count) + 0.7**k) / (count + 0.1)
            for k, (low, high) in enumerate(self.box, 1)
        ]
        return mesh(axes)

    def _chords(self, axis: int, feet: Array) -> Chords:
        return scan(self.contains, axis, feet, ticks_on(self.box[axis], TICKS[self.dimension - 1]))

    def _normals(self, points: Array, axis: int, side: float, step: Array) -> Array:
        """From the crossings of lines on either side of each point."""
        normals = np.zeros_like(points)
        normals[:, axis] = side
        shift = 1e-5 * np.minimum(np.ptp(self.box, axis=1), 30 * step)
        inward, outward = (points[:, axis] + sign * side * 8 * shift[axis] for sign in (-1, 1))
        for other in set(range(self.dimension)) - {axis}:
            offset = np.diag(shift)[other]
            before, after = (
                last_inside(
                    self.contains, axis, np.delete(points + sign * offset, axis, 1), inward, outward
                )
                for sign in (-1, 1)
            )
            normals[:, other] = -side * (after - before) / (2 * shift[other])
        return np.asarray(np.divide(normals, np.linalg.norm(normals, axis=1, keepdims=True)))


def interval_ends(intervals: Bounds) -> Boundary:
    ends = np.reshape(intervals, (-1, 1))
    return Boundary(ends, np.resize([-1.0, 1.0], ends.shape), np.ones(len(ends)))


def interval_rule(intervals: Bounds, degree: int, focus: Array | None) -> Rule:
    return joined([Box(side).quadrature(degree, focus) for side in intervals], 1)


def _midpoints(low: float, high: float, count: int) -> Array:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _panel_degree(degree: int, left: float, right: float, side: tuple[float, float]) -> int:
    return _PANEL_DEGREE + int(2 * degree * math.sqrt((right - left) / (side[1] - side[0])))
