"""Half-lines and the whole line."""

import math
from typing import Any

import numpy as np
from attrs import frozen

from framekit import DomainError
from framekit.plugin import Array, Boundary, Bounds, Domain, gauss_rule

_FARTHEST_END = 1e100  # leaves room beyond it to see how a function ends


@frozen(init=False, slots=False)
class Unbounded(Domain):
    """An interval with an infinite end, also written [0, inf] or [-inf, inf]."""

    name = "unbounded"
    interval: tuple[float, float]

    def __init__(self, interval: Any) -> None:
        try:
            low, high = map(float, interval)
        except (TypeError, ValueError, OverflowError):
            raise DomainError("an interval is two numbers (low, high)") from None
        finite = [abs(end) for end in (low, high) if math.isfinite(end)]
        if not low < high:
            raise DomainError(f"the interval [{low}, {high}] is reversed or empty")
        if len(finite) == 2 or max(finite, default=0) > _FARTHEST_END:
            raise DomainError(f"it needs an infinite end, and any other within {_FARTHEST_END:g}")
        object.__setattr__(self, "interval", (low, high))

    @property
    def bounds(self) -> Bounds:
        return (self.interval,)

    @property
    def intervals(self) -> Bounds:
        return self.bounds

    @property
    def measure(self) -> float:
        return math.inf

    def contains(self, points: Array) -> Array:
        return np.asarray((points[:, 0] >= self.interval[0]) & (points[:, 0] <= self.interval[1]))

    def covers(self, points: Array) -> Array:
        low, high = self.interval
        rounding = 16 * math.ulp(self._origin)
        return np.asarray((points[:, 0] >= low - rounding) & (points[:, 0] <= high + rounding))

    def boundary(self, step: Array) -> Boundary:
        finite = np.isfinite(self.interval)
        ends, normals = np.array(self.interval)[finite], np.array([-1.0, 1.0])[finite]
        return Boundary(ends[:, None], normals[:, None], np.ones(len(ends)))

    def quadrature(self, degree: int, focus: Array | None = None) -> tuple[Array, Array]:
        """A rule in the angle whose tangent is x, for functions that decay."""
        low, high = np.arctan(np.subtract(self.interval, self._origin))
        angles, weights = gauss_rule(low, high, degree, [low, high])
        return self._origin + np.tan(angles)[:, None], weights / np.cos(angles) ** 2

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        """No uniform draw exists here, so these follow Cauchy's distribution."""
        low, high = np.arctan(np.subtract(self.interval, self._origin))
        return np.asarray(self._origin + np.tan(rng.uniform(low, high, (count, 1))))

    @property
    def _origin(self) -> float:
        return next((end for end in self.interval if math.isfinite(end)), 0.0)
