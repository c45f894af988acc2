"""Random points in a domain of many dimensions, each with the volume that it stands for.

They come from several densities, and are kept if they fall inside. Each point is weighted by the
mixture of all the densities, so a poor one among them does no harm.
"""

from collections.abc import Callable

import numpy as np
from attrs import define, field

from framekit import Box
from framekit.plugin import Array, Domain, Problem
from framekit_toolkit._chords import chords
from framekit_toolkit._density import Density
from framekit_toolkit._tips import tips_of

Heights = Callable[[Array], Array]

_SURVEY = 4096  # points of a domain, whose histograms are good to a tenth
_SHRINKS = 0.6, 0.3, 0.1  # of the copies of a density around a corner
_EDGES = 4  # places on the edges, for each corner
_TOUCHING = 1e-9  # of a side
_POOL = 32  # points, among which one is chosen by the focus
_SCALINGS = 8  # rounds that pass on the chances above 1; more would add only a few points
_KNOWN = 64  # points inside, from which their share of all draws is known to an eighth
_BATCHES = 2**9, 2**16  # the least and the most points that are drawn at once
_MOST_DRAWS = 2**21  # which take about a second


@define
class Coverage:
    """Where points are wanted: `even` all over, at the `tips`, and by a `focus` if there is one."""

    even: Density
    crowded: Density
    tips: list[Density] = field(factory=list)
    focus: Heights | None = None


class Scatter:
    """Scatters that are made `over` one problem have one `coverage`."""

    def __init__(self, domain: Domain, rng: np.random.Generator, coverage: Coverage | None = None):
        self._domain, self._rng, even = domain, rng, Density.even(domain.bounds)
        self.coverage = coverage or Coverage(even, even.crowded())
        self.points = np.empty((0, domain.dimension))
        self._kept: dict[Density, int] = {}  # the points from each
        self._focused: dict[Heights, Array] = {}  # rates, with their values at the first points
        self._volumes = np.empty(0)

    @classmethod
    def over(cls, problem: Problem) -> "Scatter":
        domain, key = problem.domain, (Scatter, id(problem.domain))
        scatter = cls(domain, problem.rng, problem.shared.get(key))
        if key not in problem.shared and not isinstance(domain, Box):
            scatter._survey()
        problem.shared[key] = scatter.coverage
        return scatter

    @property
    def volumes(self) -> Array:
        """As shares of the bounding box."""
        if len(self._volumes) < len(self.points):
            for rates, known in self._focused.items():
                self._focused[rates] = np.append(known, rates(self.points[len(known) :]))
            self._volumes = 1 / sum(self._focused.values(), self._rates(self.points))
        return self._volumes

    @property
    def shares(self) -> Array:
        """Of the domain."""
        return np.asarray(self.volumes / self.volumes.sum())

    def follow(self, points: Array, weights: Array) -> None:
        """Take the shape of the domain from points that fill it."""
        even = self.coverage.even.like(points, weights)
        self.coverage = Coverage(even, even.crowded())

    def draw(self, density: Density, count: int) -> None:
        """So many more points, or fewer if hardly any fall inside."""
        found, batch, before = self.points[:0], max(count, _BATCHES[0]), density.tried
        while count and (len(found) < count or density.inside < _KNOWN):
            points = density.draw(batch, self._rng)
            points = points[self._domain.contains(points)]
            density.tried, density.inside = density.tried + batch, density.inside + len(points)
            found, batch = np.concatenate([found, points])[:count], min(2 * batch, _BATCHES[1])
            if density.tried - before > _MOST_DRAWS:
                break
        if len(found):
            self._kept[density] = self._kept.get(density, 0) + len(found)
            self.points = np.concatenate([self.points, found])

    def draw_all_over(self, count: int) -> None:
        wanted = len(self.points) + count
        if self.coverage.focus:
            self._draw_by(self.coverage.focus, 2 * count // 3)
        self._draw_blindly(wanted - len(self.points))

    def draw_around(self, importance: Array, count: int) -> None:
        """Where the points so far are important."""
        self.draw(self.coverage.even.toward(self.points, importance), count)

    def cornered(self) -> Array:
        """The points, moved onto the faces that are near: first those of the box, then others."""
        points = self.points.copy()
        reaches = self.coverage.even.spreads * self._rng.random((len(points), 1))
        for is_of_the_box in (True, False):
            for axis, side in enumerate(self._domain.bounds):
                ends = chords(self._domain, points, axis)
                distances = abs(ends - points[:, [axis]])
                is_on_box = abs(ends - side) <= _TOUCHING * np.ptp(side)
                distances[is_on_box != is_of_the_box] = np.inf
                is_near = distances.min(axis=1) < reaches[:, axis]
                points[is_near, axis] = ends[is_near, distances[is_near].argmin(axis=1)]
        return points

    def _survey(self) -> None:
        points = self._domain.random_points(_SURVEY, self._rng)
        self.follow(points, np.ones(_SURVEY))
        corners, crowded = tips_of(self._domain.contains, points), self.coverage.crowded
        pairs = corners[self._rng.integers(len(corners), size=(_EDGES * len(corners), 2))]
        shares = self._rng.random((len(pairs), 1))
        between = shares * pairs[:, 0] + (1 - shares) * pairs[:, 1]
        between = between[self._domain.contains(between)]
        self.coverage.tips += [
            crowded.shrunk(point, each) for point in corners for each in _SHRINKS
        ]
        self.coverage.tips += [crowded.shrunk(point, _SHRINKS[1]) for point in between]

    def _draw_blindly(self, count: int) -> None:
        """In equal parts they are at any tips, crowded and even."""
        coverage, wanted = self.coverage, len(self.points) + count
        part = count // (3 if coverage.tips else 2)
        turns = np.resize(self._rng.permutation(len(coverage.tips)), part)
        for tip, own in zip(coverage.tips, np.bincount(turns), strict=False):
            self.draw(tip, own)
        self.draw(coverage.crowded, part)
        self.draw(coverage.even, wanted - len(self.points))

    def _draw_by(self, focus: Heights, count: int) -> None:
        """From a far larger pool, each point is kept with a chance in proportion to the focus."""
        pool = Scatter(self._domain, self._rng, self.coverage)
        pool._draw_blindly(max(_POOL * count, _SURVEY))
        wishes, scale = focus(pool.points) * pool.volumes, 0.0
        for _ in range(_SCALINGS):  # no chance can exceed 1
            is_sure = scale * wishes >= 1
            scale = max(scale, (count - is_sure.sum()) / (wishes[~is_sure].sum() or np.inf))
        kept = pool.points[self._rng.random(len(wishes)) < scale * wishes]
        self.points = np.concatenate([self.points, self._rng.permutation(kept)[:count]])

        def rates(points: Array) -> Array:
            return np.asarray(np.minimum(pool._rates(points), scale * focus(points)))

        self._focused[rates] = np.empty(0)

    def _rates(self, points: Array) -> Array:
        """How many points the densities would put in the box, were it all like each of these."""
        extent, rates = np.ptp(self._domain.bounds, axis=1), np.zeros(len(points))
        for density, kept in self._kept.items():
            rates += kept * density.tried / density.inside * density.at(points, extent)
        return rates
