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
        points, weights, values = independent = probe(problem, len(candidate.coefficients))
        magnitude = norm(weights * values) or candidate.magnitude or 1.0
        tolerance = problem.tolerance(magnitude)
        errors = weights * (problem.dictionary.evaluate(candidate.coefficients, points) - values)
        absolute = norm(errors)
        error = absolute / magnitude
        if not candidate.residual <= tolerance:
            # A feature that only the fit's own samples hit is an error all the same.
            error = max(error, candidate.residual)
            return Verdict(False, error, "the residual is above the tolerance")
        # An error that rests on few points is less certain: allow three standard deviations.
        doubt = norm(abs(errors / absolute) ** 2) if 0 < absolute < math.inf else 0.0
        if not error * math.sqrt(1 + 3 * doubt) <= tolerance:
            return Verdict(False, error, "the error between the samples is above the tolerance")
        missed = _worst_earlier_sample(candidate, problem, independent) / magnitude
        if not missed <= tolerance:
            return Verdict(False, missed, "the fit misses a sample that was taken earlier")
        return Verdict(True, error)


def _worst_earlier_sample(candidate: Candidate, problem: Problem, independent: Batch) -> float:
    """The largest share of the L² error that any one sample proves."""
    earlier = [
        batch
        for batch in problem.samples.batches
        if batch.points is not independent.points and batch.points is not candidate.points
    ]
    if not earlier:
        return 0.0
    points, weights, values = map(np.concatenate, zip(*earlier, strict=True))
    errors = abs(problem.dictionary.evaluate(candidate.coefficients, points) - values)
    # Among all the samples, one from a coarse grid no longer stands for its whole cell.
    return float((np.minimum(weights, problem.samples.evaluations**-0.5) * errors).max())
