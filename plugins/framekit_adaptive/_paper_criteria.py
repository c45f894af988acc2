"""The paper's stopping criteria."""

from typing import Any

import numpy as np
from attrs import field, frozen

from framekit.plugin import (
    Candidate,
    Criterion,
    Problem,
    Verdict,
    check_count,
    check_number,
    norm,
    reserve,
)


def _pointwise_tol(value: Any) -> float | None:
    return None if value is None else check_number("pointwise_tol", value, above=0)


def _points(value: Any) -> int:
    count = check_count("points", value, least=0)
    reserve(32 * count, "that number of random points")
    return count


def _mu(value: Any) -> float:
    return check_number("mu", value, above=0)


@frozen
class ResidualCriterion(Criterion):
    """The paper's rule: a small residual, and a small error at a few random points.

    `pointwise_tol` is the paper's δ′, by default the tolerance δ, and `points` is its Q.
    The true error can be far above the tolerance.
    """

    name = "residual"
    pointwise_tol: float | None = field(default=None, converter=_pointwise_tol)
    points: int = field(default=3, converter=_points)

    def judge(self, candidate: Candidate, problem: Problem) -> Verdict:
        delta = problem.tolerance(candidate.magnitude)
        if not candidate.residual <= delta:
            return Verdict(False, candidate.residual, "the residual is above the tolerance")
        if not self.points:
            return Verdict(True, candidate.residual)
        # The same points at every size, so that strategies can be compared.
        points = problem.domain.random_points(self.points, np.random.default_rng([problem.seed, 1]))
        values = problem.samples.take(points, np.full(self.points, self.points**-0.5))
        errors = values - problem.dictionary.evaluate(candidate.coefficients, points)
        worst = float(abs(errors).max()) / (candidate.magnitude or norm(values) or 1.0)
        if not worst <= (self.pointwise_tol or delta):
            return Verdict(False, worst, "the error at a random point is above the tolerance")
        return Verdict(True, max(candidate.residual, worst))


@frozen
class CoefficientCriterion(ResidualCriterion):
    """The paper's rule, and coefficients bounded by ‖c‖ ≤ mu·‖b‖."""

    name = "coefficient"
    mu: float = field(default=10.0, converter=_mu)

    def judge(self, candidate: Candidate, problem: Problem) -> Verdict:
        verdict = super().judge(candidate, problem)
        if verdict.accepted and norm(candidate.coefficients) > self.mu * candidate.magnitude:
            return Verdict(False, verdict.error, "the coefficients' norm is above mu·‖b‖")
        return verdict
