"""The criterion that makes the tolerance true."""

import math

import numpy as np
from attrs import frozen

from framekit.plugin import Array, Batch, Candidate, Criterion, Problem, Verdict, norm
from framekit_adaptive._diagnosis import spoilt_by_cancellation
from framekit_adaptive._pointwise import measure_pointwise
from framekit_adaptive._probes import Probe
from framekit_toolkit import look_further

_REFINEMENTS = 6  # bounds the calls of f that one check may cost
_DENSER = 16  # samples to a function, which see the ringing at a jump to within a few percent
_PEAKED = 6  # the error's kurtosis; that of an even oscillation is 1.5
_LOOSE = 1e-6  # from this error up, a kink is within reach of a few hundred functions
_SLOW = 2.5  # the last fifth of the coefficients over the error; geometric decay gives more
_SAFE = 10  # an error this far below the tolerance needs no closer look
_FEW_CELLS = 4  # an error within this many of its largest share sits in a few cells


@frozen
class Verified(Criterion):
    """Measure the error on independent points, and check every sample already taken."""

    name = "verified"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 1.0

    def judge(self, candidate: Candidate, problem: Problem) -> Verdict:
        verdict = self.measure(candidate, problem)
        if not verdict.accepted:
            return verdict
        before = problem.samples.evaluations
        warning = look_further(problem)
        if problem.samples.evaluations > before:
            verdict = self.measure(candidate, problem)
        return verdict._replace(reason=verdict.reason or warning)

    def measure(self, candidate: Candidate, problem: Problem) -> Verdict:
        if problem.norm != "l2":
            return measure_pointwise(candidate, problem)
        probe = Probe.of(problem, len(candidate.coefficients))
        magnitude = norm(probe.batch.weights * probe.batch.values) or candidate.magnitude
        magnitude = magnitude or _seen(problem) or 1.0
        tolerance = problem.tolerance(magnitude)

        def errors_at(batches: list[Batch]) -> tuple[Array, Array]:
            points, weights, values = map(np.concatenate, zip(*batches, strict=True))
            errors = abs(problem.dictionary.evaluate(candidate.coefficients, points) - values)
            limit = max(tolerance / 3, 2 * candidate.residual) * magnitude
            errors[spoilt_by_cancellation(problem, points, weights, errors, limit)] = 0
            return weights, errors / magnitude

        if not candidate.residual <= tolerance:
            # A feature that only the fit's own samples hit is an error all the same.
            error = max(norm(np.multiply(*errors_at([probe.batch]))), candidate.residual)
            return Verdict(False, error, "the residual is above the tolerance")

        weights, errors = errors_at(
            [probe.batch, *_earlier_batches(candidate, problem, probe.batch)]
        )
        shares = (weights * errors)[: len(probe.batch.points)]
        is_near = tolerance / _SAFE < norm(shares) <= tolerance
        if is_near and _may_be_kinked(candidate, problem, shares, weights):
            probe = Probe.of(problem, _DENSER * max(len(candidate.coefficients), len(shares) // 2))
            shares = np.multiply(*errors_at([probe.batch]))
        for _ in range(_REFINEMENTS):
            # An error that sits in a few cells, as at a kink, needs a closer look.
            if not tolerance / _SAFE < norm(shares) < min(tolerance, _FEW_CELLS * shares.max()):
                break
            probe.refine(problem, int(shares.argmax()))
            shares = np.multiply(*errors_at([probe.batch]))
        error = norm(shares)
        # Allow three standard deviations of the estimate.
        doubt = norm((shares / error) ** 2) if 0 < error < math.inf else 0.0
        if not error * math.sqrt(1 + 3 * doubt) <= tolerance:
            return Verdict(False, error, "the error between the samples is above the tolerance")
        # Any one sample proves a share of the error; among them all, one from a coarse grid no
        # longer stands for its whole cell.
        missed = float((np.minimum(weights, problem.samples.evaluations**-0.5) * errors).max())
        if not missed <= tolerance:
            return Verdict(False, missed, "the fit misses a sample that was taken earlier")
        return Verdict(True, error)


def _may_be_kinked(candidate: Candidate, problem: Problem, shares: Array, weights: Array) -> bool:
    """Whether the error on a line sits in narrow peaks, most of which a sparse probe would miss."""
    last = candidate.coefficients[-(len(candidate.coefficients) // 5 + 2) :]
    is_slow = norm(last) < _SLOW * norm(shares) * candidate.magnitude
    # The coefficients in a wider box do not show the rate.
    is_hidden = problem.dictionary.extent != problem.domain.bounds and norm(shares) > _LOOSE
    if problem.domain.dimension > 1 or not (is_slow or is_hidden):
        return False
    return norm((shares / norm(shares)) ** 2 / weights[: len(shares)]) ** 2 > _PEAKED


def _seen(problem: Problem) -> float:
    """The magnitude of a function that only a few samples have found."""
    return max(norm(batch.weights * batch.values) for batch in problem.samples.batches)


def _earlier_batches(candidate: Candidate, problem: Problem, independent: Batch) -> list[Batch]:
    """The samples that neither the residual nor the estimate is known to cover."""
    covered = independent.points, candidate.points
    return [each for each in problem.samples.batches if not any(each.points is c for c in covered)]
