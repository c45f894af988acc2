"""Signs in the first samples that one expansion will not serve."""

import math

import numpy as np

from framekit.plugin import EPS, Problem, norm

FAST = 2**20  # the default max_size wherever a box has a fast transform
BLIND = 1000  # an error this far above the residual lies between the grid's nodes
UNRESOLVED = 0.3  # an error above this says nothing yet of the rate
_TOWERING = 4  # the largest value over the root mean square
_HEADROOM = 100  # rounding errors, between f's largest value and its least allowance


def towers(problem: Problem) -> bool:
    """Whether a few samples hold most of f, as at a pole or a peak but not in a wave."""
    values = max((batch.values for batch in problem.samples.batches), key=len)
    return bool(abs(values).max() * math.sqrt(len(values)) > _TOWERING * norm(values))


def spans_too_much(problem: Problem) -> bool:
    """Whether f is somewhere so small that the rounding of one expansion spoils its digits."""
    if problem.norm != "relative":
        return False
    sizes = abs(np.concatenate([batch.values for batch in problem.samples.batches]))
    return bool(_HEADROOM * EPS * sizes.max() > max(problem.tol * sizes.min(), problem.atol))
