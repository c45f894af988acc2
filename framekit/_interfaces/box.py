"""Intervals, rectangles and boxes of any dimension: the one domain that needs no plugin."""

import math
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
from attrs import asdict, field, frozen

from framekit._base.arrays import EPS, Array, Bounds, mesh, reserve
from framekit._base.errors import DomainError, excerpt
from framekit._base.quadrature import gauss_rule
from framekit._expressions.axes import MOST_AXES, check_names
from framekit._interfaces.domain import FEW_AXES, Boundary, Domain, require_few_axes
from framekit._registry.plugins import BUILT_IN

_NARROWEST = 256 * EPS  # of the ends: a narrower interval has too few doubles to sample
_LEAST, _MOST = 1e-290, 1e300  # extents within these leave room for products and sums
_DEEPEST = 1e-30  # of a side: how close a rule on a line comes to a singular point
_SHALLOWER = 4  # times fewer digits of that for each further axis, since a point then weighs less


def check_interval(side: Any) -> tuple[float, float]:
    """`side` as (low, high), or an error that says what is wrong with it."""
    try:
        if isinstance(side, str):
            raise TypeError
        low, high = map(float, side)
    except (TypeError, ValueError, OverflowError):
        raise DomainError(f"an interval is two numbers (low, high), not {excerpt(side)}") from None
    if high - low > _NARROWEST * max(abs(low), abs(high)) and _LEAST < high - low < _MOST:
        return low, high
    if not math.isfinite(high - low) or high - low >= _MOST:
        cause = "is not finite, or wider than 1e300; give nearer ends"
    elif low > high:
        cause = "is reversed; put the lower end first"
    elif low == high:
        cause = "is empty; give two different ends"
    else:
        cause = "is too narrow for double precision; shift and scale the variable"
    raise DomainError(f"the interval [{low!r}, {high!r}] {cause}")


@frozen(init=False)
class Box(Domain):
    """An interval, or a box with (low, high) for each of up to 32 axes, which may have names."""

    name = "box"
    sides: Bounds
    names: tuple[str, ...] = field(eq=False)

    def __init__(self, *sides: Any, names: Iterable[str] = ()) -> None:
        if len(sides) == 2 and not any(hasattr(side, "__len__") for side in sides):
            sides = (sides,)
        if not 1 <= len(sides) <= MOST_AXES:
            raise DomainError(f"a box has 1 to {MOST_AXES} sides (low, high), not {len(sides)}")
        object.__setattr__(self, "sides", tuple(map(check_interval, sides)))
        object.__setattr__(self, "names", check_names(names, len(sides)))
        if not _LEAST < self.measure < _MOST:
            raise DomainError("the domain's area or volume is beyond double precision; rescale it")

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Box.__init__(self, *state["sides"], names=state.get("names", ()))  # older pickles have none

    @property
    def bounds(self) -> Bounds:
        return self.sides

    @property
    def intervals(self) -> Bounds:
        return self.sides

    @property
    def measure(self) -> float:
        return math.prod(high - low for low, high in self.sides)

    @property
    def corners(self) -> Array:
        reserve(self.dimension * 2**self.dimension, "a list of the box's corners")
        return mesh([np.array(side) for side in self.sides])

    def contains(self, points: Array) -> Array:
        within = [(points[:, k] >= a) & (points[:, k] <= b) for k, (a, b) in enumerate(self.sides)]
        return reduce(np.logical_and, within)

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        if self.dimension <= FEW_AXES:
            return super().random_points(count, rng)
        low, high = np.transpose(self.sides)
        return rng.uniform(low, high, (count, self.dimension))

    def boundary(self, step: Array) -> Boundary:
        require_few_axes(self.dimension, "a grid on the boundary", "take random points")
        ticks, gaps = [], []
        for (low, high), length in zip(self.sides, step, strict=True):
            count = math.ceil(np.pi / 2 * (high - low) / length) + 2
            angles = np.pi * (np.arange(count) + 0.5) / count
            ticks.append(low + (high - low) * np.sin(angles / 2) ** 2)
            gaps.append(np.sin(angles) * np.pi / 2 * (high - low) / (length * count))
        faces = []
        for axis, side in enumerate(self.sides):
            for end, sign in zip(side, (-1.0, 1.0), strict=True):
                points = mesh([*ticks[:axis], np.array([end]), *ticks[axis + 1 :]])
                cells = mesh([*gaps[:axis], np.ones(1), *gaps[axis + 1 :]]).prod(axis=1)
                normals = np.zeros_like(points)
                normals[:, axis] = sign
                faces.append((points, normals, cells ** (1 / max(1, self.dimension - 1))))
        return Boundary(*map(np.concatenate, zip(*faces, strict=True)))

    def quadrature(self, degree: int, focus: Array | None = None) -> tuple[Array, Array]:
        focus = np.empty((0, self.dimension)) if focus is None else focus
        depth = _DEEPEST ** (_SHALLOWER ** (1 - self.dimension))
        nodes, weights = zip(
            *(gauss_rule(*side, degree, focus[:, k], depth) for k, side in enumerate(self.sides)),
            strict=True,
        )
        reserve(3 * self.dimension * math.prod(map(len, nodes)), "the quadrature rule")
        return mesh(nodes), reduce(np.multiply.outer, weights).ravel()


BUILT_IN.append(Box)
