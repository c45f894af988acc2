"""The probe in many dimensions: random points, and more wherever the error turns out to sit.

Most of a box's volume is far from its corners, yet a fit may err mostly there. Even points would
then underrate the error nearly every time, and seem sure of it.
"""

import math
from collections.abc import Callable

import numpy as np

from framekit.plugin import Array, BudgetError, Problem, norm
from framekit_adaptive._budget import CHECKS, for_a_cloud, left
from framekit_adaptive._probe import Probe, volume_of
from framekit_adaptive._strata import Strata
from framekit_toolkit import Scatter, ascend

Heights = Callable[[Array], Array]

_FIRST = 192  # points, or a share of the calls so far
_SHARE = 1 / 24
_FEWEST_STAGES, _MOST_STAGES = 3, 14  # that follow, with a third as many points each
_WITNESSES = 40  # points over which the error must be spread, for its mean to be known
_RISING = 1.5  # the largest error has been found, once a stage raises it by less
_STEEP = 8  # a power of the errors, by which only the largest count
_SAFE = 0.2  # of the tolerance: so small an error needs only that share of the witnesses
_NEGLIGIBLE = 1e-3  # of the tolerance: so small an error needs no closer look at all
_UNSEEN = 1.5  # the margin in the mean for parts that no density has reached
_UNCLIMBED = 2.0  # and that for the largest error, since there are too many peaks to climb all
SLANTING = 2.0  # times those on other domains than boxes, whose edges are harder to reach
_STARTS, _SWEEPS = 8, 2  # of the climbs, which then cost 64 calls of f for each axis
_STRIDE = 0.1  # radians, of a short step in a climb
_INSIDE = 1e-6  # of a chord: nearer to its end, a 0/0 there would show its rounding
_DIPS, _DIP_MOVES = 16, 24  # of |F| that are followed; that calls only the fit


class Cloud(Probe):
    """Its points serve f's other values too, until they have shown a fault."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.taken = problem, []
        self._count = max(_FIRST, int(_SHARE * problem.samples.evaluations))
        self._highest = math.inf
        self._scatter: Scatter
        self._scatter, self._stages, is_retired = problem.shared.get(Cloud, (None, 0, True))
        if self._scatter is None or (is_retired and left(problem) >= CHECKS[0]):
            if left(problem) < 1:
                raise BudgetError("max_evaluations leaves no values to check the fit; raise it")
            self._scatter, self._stages = Scatter.over(problem), 0
            self._scatter.draw_all_over(int(min(self._count, max(self._affordable, 1))))
        self._sample()

    @staticmethod
    def is_paid(problem: Problem) -> bool:
        """Whether another of f's values has left points that will serve again."""
        return Cloud in problem.shared and not problem.shared[Cloud][-1]

    def put_away(self, has_shown_a_fault: bool) -> None:
        """The search will be fitted to a fault, so only a spent budget brings such points back."""
        self._problem.shared[Cloud] = self._scatter, self._stages, has_shown_a_fault

    def margin(self, terms: Array) -> float:
        factor = SLANTING if self._scatter.coverage.tips else 1.0
        if self._problem.norm != "l2":
            return factor * _UNCLIMBED
        doubt = math.sqrt(1 / witnesses(terms) + 1 / witnesses(self._masses))
        return factor * _UNSEEN * math.sqrt(1 + 3 * doubt)

    def follow(self, terms: Array) -> bool:
        """Add points around those with the largest terms, if that is needed and can be paid."""
        scatter, is_mean = self._scatter, self._problem.norm == "l2"
        heights = terms / np.sqrt(scatter.shares) if is_mean else terms
        unsure = min(terms, self._masses, key=witnesses)
        seen = witnesses(unsure) if is_mean else math.inf
        is_known = seen > _WITNESSES and heights.max() < _RISING * self._highest
        if self._stages >= (_FEWEST_STAGES if is_known else _MOST_STAGES):
            return False
        if self._is_plain(terms):
            return False
        if self._affordable < self._count // 3:
            self.is_small = not (is_known and self._stages)
            return False
        # By turns they fill in where the mean is least sure, and head for the largest errors.
        count = self._count // 3
        if scatter.coverage.tips:  # no product of densities can follow a slanting edge
            scatter.draw_all_over(count)
        elif is_mean and self._stages % 2:
            scatter.draw_around((unsure / unsure.max()) ** 2, count)
        else:
            scatter.draw_around((heights / heights.max()) ** _STEEP, count)
        self._stages, self._highest = self._stages + 1, heights.max()
        self._sample()
        return True

    def climb(self, height: Heights, fitted: Heights, terms: Array) -> None:
        """Toward the faces and the corners, from the fit's two extremes and the worst points."""
        domain, rng = self._problem.domain, self._problem.rng

        def places(own: Array) -> Array:
            anywhere = np.sin(np.pi / 2 * rng.random(own.shape)) ** 2
            angles = np.arcsin(np.sqrt(own.clip(0, 1))) + rng.normal(0, _STRIDE, own.shape)
            ends = np.broadcast_to([0, 1], (len(own), 2))
            return np.hstack([ends, anywhere, np.sin(angles) ** 2]).clip(_INSIDE, 1 - _INSIDE)

        cost = 1 + 4 * _SWEEPS * domain.dimension
        count = int(min(_STARTS, left(self._problem) / cost))
        if count and terms.max() > _NEGLIGIBLE:
            points, values = self.strata.points, self.values.real
            top = ascend(domain, lambda at: fitted(at).real, points[[values.argmax()]], 2, places)
            foot = ascend(domain, lambda at: -fitted(at).real, points[[values.argmin()]], 2, places)
            worst = points[(-terms).argsort()]
            starts = np.vstack([worst[:1], top, foot, worst[1:]])[:count]
            ascend(domain, height, starts, _SWEEPS, places)
        # A step along one axis cannot follow a slanting edge.
        if self._scatter.coverage.tips and left(self._problem) >= len(terms):
            corners = self._scatter.cornered()
            height(corners + _INSIDE * (self.strata.points - corners))

    def dips(self, depth: Heights) -> Array:
        """Where the fit is nearest to zero, as far as the budget can pay for f there."""
        domain, count = self._problem.domain, int(min(_DIPS, left(self._problem)))
        starts = self.strata.points[abs(self.values).argsort()[:count]]
        sweeps = max(_SWEEPS, _DIP_MOVES // domain.dimension)
        return ascend(domain, depth, starts, sweeps) if count else starts

    def _is_plain(self, terms: Array) -> bool:
        """Whether the error is so far from the tolerance that no further point would matter."""
        if self._problem.norm != "l2":
            return not _NEGLIGIBLE < terms.max() <= 1
        error, least = norm(terms), _SAFE * _WITNESSES
        if witnesses(self._masses) < least:  # the norm of f may be far larger than it seems
            return error == 0
        return not _NEGLIGIBLE < error <= 1 or (error < _SAFE and witnesses(terms) > least)

    @property
    def _affordable(self) -> float:
        """A tight budget must leave something for the fits of f's other values."""
        problem = self._problem
        if problem.samples.count > 1 and left(problem) < 4 * for_a_cloud(problem):
            return min(left(problem), for_a_cloud(problem) - len(self._scatter.points))
        return left(problem)

    @property
    def _masses(self) -> Array:
        """What each point adds to the norm of f, to which the error is relative."""
        return np.asarray(abs(self.values) * np.sqrt(self._scatter.shares))

    def _sample(self) -> None:
        points, shares = self._scatter.points, self._scatter.shares
        self.values = self._problem.samples.take(points, np.zeros(len(points)))
        self.strata = Strata.around(points, shares * volume_of(self._problem))
        self.is_small = len(points) < _FIRST


def witnesses(terms: Array) -> float:
    """Over how many equal terms a sum of squares is spread, in effect."""
    total = norm(terms)
    return norm((terms / total) ** 2) ** -2 if 0 < total < math.inf else len(terms)
