"""Where the check looks on a box: on random tensor grids, which a tensor sums one axis at a time.

A grid has few positions along each axis, and so could be unlucky with a kink or a strip across one.
Some of its lines are therefore sampled again, far more finely.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from framekit import Box
from framekit.plugin import (
    EPS,
    Array,
    Batch,
    Candidate,
    Problem,
    Separable,
    mesh,
    reserve,
    supports,
)
from framekit_adaptive._strata import Strata, along_a_line
from framekit_toolkit import witness

_FEWEST_TICKS = 72, 28  # in 2-D and 3-D, which leave no wider gaps than the scattered points do
_SPARE = 4  # ticks, so that one grid serves the next few sizes too
_LINES = 6, 4  # along each other axis, that are sampled again
_FINER, _FEWEST_FINE = 4, 400  # ticks on such a line: for each of the grid's, and in all
# For each term along an axis, by which a sum at scattered points errs more than one on a grid.
_ROUNDING = 1.5 * EPS
_NEAR, _CUTS = 2, 3  # cells on each side of a large error, and the parts into which each is cut


class Comb(NamedTuple):
    """Fine samples along some lines of the grid, and the indices of the grid's own on them."""

    fine: Batch
    coarse: Array


def suits(problem: Problem, candidate: Candidate) -> bool:
    dictionary, domain = problem.dictionary, problem.domain
    longest = max(dictionary.resolution(len(candidate.coefficients)))
    return (
        supports(dictionary, Separable)
        and len(dictionary.factors) == domain.dimension > 1
        and domain == Box(*domain.bounds)
        and not len(problem.singular_points)
        and problem.tolerance(candidate.magnitude) > _ROUNDING * longest
    )


def shape_for(problem: Problem, size: int, density: float) -> Array:
    """The fewest ticks along each axis, for so many samples to a function."""
    resolution = np.array(problem.dictionary.resolution(size))
    ticks = np.ceil(density ** (1 / len(resolution)) * resolution).astype(int)
    return np.asarray(np.maximum(ticks, _FEWEST_TICKS[len(resolution) - 2] - _SPARE))


class Lattice:
    """One random tick between each two edges of each axis."""

    def __init__(self, problem: Problem, edges: list[Array]) -> None:
        self._problem, self._edges = problem, edges
        self.shape = np.array([len(each) - 1 for each in edges])
        reserve(24 * math.prod(self.shape.tolist()), "the points that verify the fit")
        self._lefts, self._widths = [each[:-1] for each in edges], list(map(np.diff, edges))
        self._ticks = [
            lefts + widths * problem.rng.random(len(lefts))
            for lefts, widths in zip(self._lefts, self._widths, strict=True)
        ]

    @classmethod
    def all_over(cls, problem: Problem, shape: Array) -> "Lattice":
        """Its cells crowd toward the faces, as a polynomial's waves do."""
        shares = [np.sin(np.linspace(0, np.pi / 2, count + _SPARE + 1)) ** 2 for count in shape]
        sides = zip(problem.domain.bounds, shares, strict=True)
        return cls(problem, [low + (high - low) * own for (low, high), own in sides])

    def around(self, index: int) -> tuple["Lattice", Array]:
        """A finer one around a point, and the indices of the points that it replaces."""
        picks, edges = [], []
        for place, own in zip(np.unravel_index(index, self.shape), self._edges, strict=True):
            first, last = max(int(place) - _NEAR, 0), min(int(place) + _NEAR + 1, len(own) - 1)
            picks.append(np.arange(first, last))
            steps = np.linspace(first, last, _CUTS * (last - first) + 1)
            edges.append(np.interp(steps, np.arange(len(own)), own))
        return Lattice(self._problem, edges), self._indices(picks)

    def strata(self) -> Strata:
        points = mesh(self._ticks)
        return Strata(mesh(self._lefts), mesh(self._widths), points, np.zeros(len(points), int))

    def comb(self, axis: int) -> Comb:
        problem, lines = self._problem, _LINES[len(self.shape) - 2]
        picks = [(np.arange(1, 2 * lines, 2) * count) // (2 * lines) for count in self.shape]
        picks[axis] = np.arange(self.shape[axis])
        ticks = [own[pick] for own, pick in zip(self._ticks, picks, strict=True)]
        widths = [own[pick] for own, pick in zip(self._widths, picks, strict=True)]
        count = max(_FINER * int(self.shape[axis]), _FEWEST_FINE)
        fine = along_a_line(problem, problem.domain.bounds[axis : axis + 1], (), count)
        ticks[axis], widths[axis] = fine.points[:, 0], fine.sides[:, 0]
        shares = reduce(np.multiply.outer, widths).ravel() / problem.domain.measure
        return Comb(witness(problem, mesh(ticks), np.sqrt(shares)), self._indices(picks))

    def sample_the_faces(self) -> None:
        """One expansion errs most on the boundary itself, where f has a value at all."""
        ends = [np.array(side) for side in self._problem.domain.bounds]
        # With twice the ticks, as a face is cheap and nothing climbs its peaks.
        ticks = [np.union1d(ends[k], [self._ticks[k], self._lefts[k]]) for k in range(len(ends))]
        for axis, own in enumerate(ends):
            witness(self._problem, mesh([*ticks[:axis], own, *ticks[axis + 1 :]]))

    def _indices(self, picks: list[Array]) -> Array:
        return np.asarray(np.ravel_multi_index(np.ix_(*picks), tuple(self.shape))).ravel()
