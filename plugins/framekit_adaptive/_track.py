"""The points by which a race is steered. They have no part in any fit, nor in the check."""

from typing import NamedTuple

import numpy as np

from framekit.plugin import EPS, Array, Problem, Proposal, Verdict
from framekit_adaptive._budget import left
from framekit_adaptive._cloud import SLANTING, witnesses
from framekit_adaptive._probe import volume_of
from framekit_toolkit import Gauge, Nodes, Scatter

_FIRST = 64  # points, or a share of those in a fit
_SHARE = 1 / 48
_FOCUSED = 24  # new points at each step of least squares, whose weak places move
_OF_A_BUDGET = 1 / 10
_WITNESSES = 4  # points over which the norm of f must be spread, for its size to be known
_MOST_STAGES = 12  # of the search for a tall and narrow f
_SLACK = 0.1  # of the allowed error, for terms that are left out
# The margin of the check, and in the pointwise norms what its climbs add to a random point's error.
_DOUBTS = {"l2": 2.5, "max": 10.0, "relative": 10.0}
_WORST = 3  # points that are named


class Reading(NamedTuple):
    """Errors are relative to `magnitude`. `faults` are the check's points that still show one."""

    error: float
    tolerance: float
    magnitude: float
    worst: Array
    faults: Array


class Track:
    """Random points, and those at which the check has found a fault."""

    def __init__(self, problem: Problem) -> None:
        self._scatter = scatter = Scatter.over(problem)
        self._faults, self._fault_shares = scatter.points, np.empty(0)
        self._norm = problem.norm
        affordable = 2 + _OF_A_BUDGET * problem.samples.budget
        scatter.draw_all_over(int(min(_FIRST, affordable)))
        for _ in range(_MOST_STAGES if problem.norm == "l2" else 0):
            masses = abs(self._gauged(problem)[2]) * np.sqrt(scatter.shares)
            if witnesses(masses) > _WITNESSES or len(masses) + _FIRST > affordable:
                break
            scatter.draw_around((masses / masses.max()) ** 2, _FIRST)

    @property
    def doubt(self) -> float:
        """By which the check, with its margin, is expected to exceed the error here."""
        return _DOUBTS[self._norm] * (SLANTING if self._scatter.coverage.tips else 1.0)

    def slack(self, problem: Problem) -> float:
        """The absolute error that a fit may take on to be shorter."""
        gauge, nodes, _ = self._gauged(problem)
        if problem.norm == "relative":
            return _SLACK * float(max(problem.tol * nodes.sizes.min(), problem.atol))
        return _SLACK * gauge.allowed

    def read(self, problem: Problem, proposal: Proposal) -> Reading:
        wanted, scatter = int(_SHARE * len(proposal.candidate.points)), self._scatter
        if 2 * len(scatter.points) <= wanted <= left(problem):
            scatter.draw_all_over(wanted - len(scatter.points))
        elif scatter.coverage.focus and left(problem) >= _FOCUSED:  # it moves with every fit
            scatter.draw_all_over(_FOCUSED)
        gauge, nodes, values = self._gauged(problem)
        errors = _errors(proposal, self._points, values)
        terms = gauge.terms(nodes, errors)
        worst = (-terms).argsort()[:_WORST]
        faults = worst[(worst >= len(scatter.points)) & (terms[worst] > _SLACK)]
        error = max(gauge.error(nodes, errors), EPS / 2)
        return Reading(
            error, gauge.tolerance, gauge.magnitude, self._points[worst], self._points[faults]
        )

    def learn(self, problem: Problem, proposal: Proposal, verdict: Verdict) -> None:
        """Each new point stands for as much of the domain as explains the check's error."""
        if verdict.where is None:
            return
        points = verdict.where[~np.isin(verdict.where[:, 0], self._points[:, 0])]
        if not 0 < len(points) <= left(problem):
            return
        errors = _errors(proposal, points, problem.samples.take(points, np.zeros(len(points))))
        with np.errstate(all="ignore"):
            shares = (verdict.error * proposal.candidate.magnitude / errors) ** 2 / len(points)
        self._faults = np.concatenate([self._faults, points])
        self._fault_shares = np.append(self._fault_shares, np.fmin(shares, 1 / _FIRST))

    @property
    def _points(self) -> Array:
        return np.concatenate([self._scatter.points, self._faults])

    def _gauged(self, problem: Problem) -> tuple[Gauge, Nodes, Array]:
        points, shares = self._points, np.append(self._scatter.shares, self._fault_shares)
        values = problem.samples.take(points, np.zeros(len(points)))
        nodes = Nodes.of(points, shares * volume_of(problem), values)
        gauge = Gauge(problem, nodes)
        if problem.norm != "l2":
            batches = problem.samples.batches
            gauge.magnitude = max(abs(each.values).max(initial=0) for each in batches)
        return gauge, nodes, values


def _errors(proposal: Proposal, points: Array, values: Array) -> Array:
    with np.errstate(all="ignore"):
        fitted = proposal.dictionary.evaluate(proposal.candidate.coefficients, points)
        return np.asarray(np.nan_to_num(abs(fitted - values), nan=np.inf))
