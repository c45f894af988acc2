"""The criterion that makes the tolerance true."""

import math

import numpy as np
from attrs import frozen

from framekit.plugin import Batch, Candidate, Criterion, Problem, Verdict, norm
from framekit_adaptive._probes import probe


@frozen
class Verified(Criterion):
    """Measure the L² error on independent points, and check every sample already taken."""

    name = "verified"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 1.0

    def judge(self, candidate: Candidate, problem: Problem) -> Verdict:
        independent = probe(problem, len(candidate.coefficients))
        magnitude = norm(independent.weights * independent.values) or candidate.magnitude or 1.0
        tolerance = problem.tolerance(magnitude)
        promising = candidate.residual <= tolerance
        earlier = _earlier_batches(candidate, problem, independent) if promising else []
        points, weights, values = map(np.concatenate, zip(independent, *earlier, strict=True))
        errors = (
            abs(problem.dictionary.evaluate(candidate.coefficients, points) - values) / magnitude
        )
        count = len(independent.points)
        shares = weights[:count] * errors[:count]
        error = norm(shares)
        if not promising:
            # A feature that only the fit's own samples hit is an error all the same.
            error = max(error, candidate.residual)
            return Verdict(False, error, "the residual is above the tolerance")
        # An error that rests on few points is less certain: allow three standard deviations.
        doubt = norm((shares / error) ** 2) if 0 < error < math.inf else 0.0
        if not error * math.sqrt(1 + 3 * doubt) <= tolerance:
            return Verdict(False, error, "the error between the samples is above the tolerance")
        # Any one sample proves a share of the error; among them all, one from a coarse grid no
        # longer stands for its whole cell.
        missed = float((np.minimum(weights, problem.samples.evaluations**-0.5) * errors).max())
        if not missed <= tolerance:
            return Verdict(False, missed, "the fit misses a sample that was taken earlier")
        return Verdict(True, error)


def _earlier_batches(candidate: Candidate, problem: Problem, independent: Batch) -> list[Batch]:
    """The samples that neither the residual nor the estimate is known to cover."""
    covered = independent.points, candidate.points
    return [each for each in problem.samples.batches if not any(each.points is c for c in covered)]
