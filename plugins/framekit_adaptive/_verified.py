"""The criterion that makes the tolerance true."""

import numpy as np
from attrs import frozen

from framekit.plugin import Array, Candidate, Criterion, Problem, Verdict
from framekit_adaptive._budget import is_tight
from framekit_adaptive._check import Check
from framekit_toolkit import look_further, look_inside

_CLEAR = 1.5  # the largest error at the samples must be this far below the tolerance
_CLEAR_OF_ZERO = 100  # a value that varies by more may have a root between the samples


@frozen
class Verified(Criterion):
    """Measure the error on independent points, and check every sample already taken."""

    name = "verified"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 1.0

    def judge(self, candidate: Candidate, problem: Problem) -> Verdict:
        if is_tight(problem):
            return self.measure(candidate, problem)
        look_inside(problem)
        verdict = self.measure(candidate, problem)
        if not verdict.accepted:
            return verdict
        before = problem.samples.evaluations
        warning = look_further(problem)
        if problem.samples.evaluations > before:
            verdict = self.measure(candidate, problem)
        return verdict._replace(reason=verdict.reason or warning)

    def measure(self, candidate: Candidate, problem: Problem) -> Verdict:
        return Check(candidate, problem).verdict()

    def screen(self, coefficients: Array, problem: Problem) -> Array:
        """For a column of coefficients to each of f's values, its error if it clearly passes.

        That is where even its largest error, at all the samples that checked a mixture of the
        values, is within the tolerance. The others get NaN, and are to be judged one by one.
        """
        if type(self) is not Verified or is_tight(problem):  # a subclass may ask for more
            return np.full(coefficients.shape[1], np.nan)
        points, weights, values = map(np.concatenate, zip(*problem.samples.batches, strict=True))
        sizes, shares = abs(values), weights**2 / np.sum(weights**2)
        largest = sizes.max(axis=0)
        errors = abs(problem.dictionary.matrix(points, len(coefficients)) @ coefficients - values)
        # A value that seems constant may hide a peak, and one near zero may have a root.
        is_plain = (values != values[0]).any(axis=0)
        with np.errstate(all="ignore"):
            if problem.norm == "l2":
                errors /= largest * np.sqrt(shares @ (sizes / largest) ** 2)
            elif problem.norm == "max":
                errors /= largest
            else:
                errors /= sizes
                is_plain &= _CLEAR_OF_ZERO * sizes.min(axis=0) > largest
        worst = errors.max(axis=0)
        typical = np.sqrt(shares @ errors**2) if problem.norm == "l2" else worst
        return np.where(is_plain & (_CLEAR * worst <= problem.tol), typical, np.nan)
