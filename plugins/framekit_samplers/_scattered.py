"""Random samples, for dimensions in which a grid would have too many."""

import math

import numpy as np
from attrs import field, frozen

from framekit import Box
from framekit.plugin import FEW_AXES, Problem, Sampler, System, check_number, supports
from framekit_toolkit import Growing, Scatter

_SPARE = 32  # points, so that a small fit has enough too
_MOST_ON_A_BOX = 100_000  # functions: interpolation then takes some seconds
_MOST_ELSEWHERE = 3000  # and so does least squares


def _oversampling(value: float) -> float:
    return check_number("oversampling", value, least=1)


@frozen
class Scattered(Sampler):
    """Random points that crowd toward the boundary. Each size keeps those of the last."""

    name = "scattered"
    oversampling: float = field(default=3.0, converter=_oversampling)

    @classmethod
    def suits(cls, subject: Problem) -> float:
        is_needed = subject.domain.dimension > FEW_AXES or supports(subject.dictionary, Growing)
        return 2.0 if is_needed else 0.0

    def system(self, problem: Problem, size: int) -> System:
        if (key := (Scattered, id(problem.domain))) not in problem.shared:
            problem.shared[key] = Scatter.over(problem)
        scatter: Scatter = problem.shared[key]
        missing = math.ceil(self.oversampling * size) + _SPARE - len(scatter.points)
        if missing > 0:
            scatter.draw_all_over(missing)
        # Where the largest error counts, a corner matters as much as the bulk.
        count = len(scatter.points)
        shares = scatter.shares if problem.norm == "l2" else np.full(count, 1 / count)
        return System(problem.dictionary, size, scatter.points, np.sqrt(shares))

    def max_size(self, problem: Problem) -> int:
        is_interpolated = isinstance(problem.domain, Box) and supports(problem.dictionary, Growing)
        return _MOST_ON_A_BOX if is_interpolated else _MOST_ELSEWHERE
