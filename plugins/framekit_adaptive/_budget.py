"""How a fit and its check share `max_evaluations`."""

from framekit.plugin import Problem

CHECKS = 12, 256  # fresh points of a small check, at least and at most; half the size in between
MARGINS = {"l2": 3, "max": 10, "relative": 10}  # by which so small a check may underrate the error
_CLOUDS = {"l2": 400, "max": 1200, "relative": 1200}  # calls for a check beyond 3-D, or a third
_AMPLE = 3000, 20_000, 50_000  # in 1-D, 2-D and more: such a budget is enough for the usual ways


def is_tight(problem: Problem) -> bool:
    """Whether the budget is so small that every sample must be placed with care."""
    ample = _AMPLE[min(problem.domain.dimension, len(_AMPLE)) - 1]
    return problem.is_costly and problem.samples.budget < ample


def left(problem: Problem) -> float:
    return problem.samples.budget - problem.samples.evaluations


def for_a_cloud(problem: Problem) -> float:
    """The calls that are put aside for a check in many dimensions."""
    return min(_CLOUDS[problem.norm], problem.samples.budget / 3)


def fresh_points(problem: Problem, size: int, usual: int) -> int | None:
    """How many a small check takes, or None if the usual check is within the budget."""
    if not is_tight(problem) and left(problem) >= 2 * usual:
        return None
    return int(min(max(size // 2, CHECKS[0]), CHECKS[1], left(problem)))
