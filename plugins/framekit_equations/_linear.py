"""A linear problem on given pieces is one sparse solve."""

import numpy as np

from framekit import InputError
from framekit.plugin import Array
from framekit_equations._banded import Assembly
from framekit_equations._grid import Solution
from framekit_equations._rows import NOT_FINITE, refined
from framekit_equations._uniqueness import check_recovered


def solve_linear(assembly: Assembly, rng: np.random.Generator | None = None) -> Solution:
    """With a generator, the problem is also checked to have no other solution."""
    zero = np.zeros(assembly.size)
    system = assembly.system(zero)
    rhs = -system.values(zero)
    if not np.isfinite(rhs).all():
        raise InputError(NOT_FINITE)
    solve = refined(system.solver(), system.apply)
    solution = assembly.solution(solve(rhs))
    if not all(np.isfinite(each.coefficients).all() for each in solution):
        raise InputError("the solution overflows: the limit is 1.8e308")
    if rng:
        known = assembly.typical * rng.standard_normal(assembly.size)
        try:
            check_recovered(solve(system.apply(known)), known)
        except InputError:  # a solution that grows is sensitive only to what is large beside it
            heights = _heights(solution)
            if not heights.all():
                raise
            check_recovered(solve(system.apply(heights * known)) / heights, known)
    return solution


def _heights(solution: Solution) -> Array:
    """For each coefficient, the size of its unknown in its piece."""
    sizes = (abs(each.coefficients) for each in solution)
    return np.concatenate([np.repeat(each.sum(axis=1), each.shape[1]) for each in sizes])
