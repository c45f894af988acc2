"""A domain of many dimensions that is known by a test alone, and may fill little of its box."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from framekit import DomainError
from framekit.plugin import Array, Bounds, Domain, cached_property
from framekit_domains._slices import Rule
from framekit_toolkit import Scatter, chords

_TRIED = 2**14  # points at a time, in the search for the domain
_SEARCHES = 16
_SMALLEST = 1 / 64  # of the box: the smallest copy of it that is searched
_ROUNDS, _PER_ROUND = 4, 2048  # in which a density learns the domain's shape
_MOST_POINTS = 2**21  # of a rule
_PER_DEGREE = 8192  # random points, where there is no rule
_EXACT = 1e-9  # of the volume: rules that differ by more give way to random points
_INWARD = 1e-13  # of the box: a corner is moved this far, since the test may leave out the boundary


def points_inside(contains: Callable[[Array], Array], bounds: Bounds) -> Array:
    """A few, if any are found in the box, or in small copies of it at its corners and middle."""
    rng, (low, high) = np.random.default_rng(0), np.transpose(bounds)
    for _ in range(_SEARCHES):
        anchors = rng.choice([0, 0.5, 1], (_TRIED, 1))
        scales = _SMALLEST ** np.maximum(rng.uniform(-1, 1, (_TRIED, 1)), 0)
        points = low + (high - low) * (
            anchors + scales * (rng.random((_TRIED, len(low))) - anchors)
        )
        if len(found := points[contains(points)]):
            break
    return np.asarray(found)


class ManyAxes:
    """Random points and quadrature rules for one domain."""

    def __init__(self, domain: Domain) -> None:
        self._domain = domain

    def random_points(self, count: int, rng: np.random.Generator) -> Array:
        """Points from a density that suits the domain, thinned to be even."""
        scatter = self._scatter(rng)
        while True:
            self._draw(scatter, max(len(scatter.points), 2 * count, _PER_ROUND))
            volumes = scatter.volumes
            kept = scatter.points[volumes.max() * rng.random(len(volumes)) <= volumes]
            if len(kept) >= count:
                return np.asarray(kept[:count])
            if len(volumes) > max(8 * count, _TRIED):  # a few tips then get less than their share
                return scatter.points[rng.choice(len(volumes), count, p=scatter.shares)]

    def quadrature(self, degree: int) -> Rule:
        """Gauss rules on nested chords where those are exact, and else random points."""
        count = (degree + self._domain.dimension) // 2 + 1
        if count**self._domain.dimension <= _MOST_POINTS and self._anchor is not None:
            return self._nested(self._anchor, count)
        scatter = self._scatter(np.random.default_rng(degree))
        self._draw(scatter, min(_PER_DEGREE * (degree + 8), _MOST_POINTS))
        return scatter.points, scatter.volumes * np.ptp(self._domain.bounds, axis=1).prod()

    @cached_property
    def _coverage(self) -> Any:
        domain, rng = self._domain, np.random.default_rng(0)
        points = points_inside(domain.contains, domain.bounds)
        scatter = Scatter(domain, rng)
        scatter.follow(points, np.ones(len(points)))
        for _ in range(_ROUNDS):
            self._draw(scatter, _PER_ROUND)
            scatter.follow(scatter.points, scatter.volumes)
        return scatter.coverage

    @cached_property
    def _anchor(self) -> Array | None:
        """A point whose sections are the domain's shadows: a simplex's corner, a ball's middle.

        The range of each coordinate then follows from the earlier ones alone. If it has a kink or
        an unforeseen root, rules converge so slowly that no two of them would show their error.
        """
        domain, (low, high) = self._domain, np.transpose(self._domain.bounds)
        if (domain.dimension // 2 + 2) ** domain.dimension > _MOST_POINTS:
            return None
        points = self.random_points(_PER_ROUND, np.random.default_rng(0))
        for share in (_INWARD, 0.5, 1 - _INWARD):
            anchor = low + share * (high - low)
            if all(self._holds(anchor, points, axis) for axis in range(domain.dimension)):
                return np.asarray(anchor) if self._is_exact(anchor) else None
        return None

    def _is_exact(self, anchor: Array) -> bool:
        """Whether the least rule that would do for a simplex gives the same volume as the next."""
        count = len(anchor) // 2 + 1
        first, second = (self._nested(anchor, each)[1].sum() for each in (count, count + 1))
        return bool(abs(first - second) <= _EXACT * second)

    def _holds(self, anchor: Array, points: Array, axis: int) -> bool:
        """Whether all the way from the anchor to each point along this axis lies inside."""
        feet = np.hstack([points[:, :axis], np.tile(anchor[axis:], (len(points), 1))])
        for share in np.linspace(0, 1, 9):
            feet[:, axis] = anchor[axis] + share * (points[:, axis] - anchor[axis])
            if not self._domain.contains(feet).all():
                return False
        return True

    def _nested(self, anchor: Array, count: int) -> Rule:
        is_central = np.allclose(anchor, np.mean(self._domain.bounds, axis=1))
        points, weights = anchor[None], np.ones(1)
        for axis in range(len(anchor)):
            # The sections of a ball end like a root, which this rule takes exactly.
            power = (len(anchor) - axis - 1) % 2 / 2 if is_central else 0
            nodes, shares = scipy.special.roots_jacobi(count, power, power)
            shares = shares / (1 - nodes**2) ** power
            low, high = chords(self._domain, points, axis).T[..., None]
            weights = (weights[:, None] * (high - low) / 2 * shares).ravel()
            points = points.repeat(count, axis=0)
            points[:, axis] = (low + (high - low) * (nodes + 1) / 2).ravel()
        return points, weights

    def _scatter(self, rng: np.random.Generator) -> Scatter:
        return Scatter(self._domain, rng, self._coverage)

    @staticmethod
    def _draw(scatter: Scatter, count: int) -> None:
        scatter.draw(scatter.coverage.even, count)
        if not len(scatter.points):
            raise DomainError("the domain fills almost none of its box; give it a tighter one")
