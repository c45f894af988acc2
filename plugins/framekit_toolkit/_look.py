"""Calls f where it may well be singular."""

import numpy as np

from framekit import FramekitError
from framekit.plugin import Array, Problem


def look(problem: Problem, points: Array) -> Array:
    """The values at points of shape (M, d), with NaN where f raises as `math.log(0)` does."""
    try:
        return problem.samples.call(points)
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, FramekitError):
            raise
    if len(points) == 1:
        return np.full(1, np.nan)
    return np.concatenate([look(problem, half) for half in np.array_split(points, 2)])
