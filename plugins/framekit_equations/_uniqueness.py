"""A small residual means nothing where the problem has many solutions."""

import numpy as np

from framekit import InputError
from framekit.plugin import Array, LinearMap, Search, System, choose, norm

_TRIAL_SIZES = 48, 400, 729  # in each dimension: enough to hold a solution for zero data
_LOST = 1e-3  # of a known solution: with that much not given back, rounding decides the result
NOT_UNIQUE = (
    "the problem has no unique solution: a condition is missing, all of them are Neumann, "
    "the operator is at an eigenvalue, or a solution grows by a factor over 1e12"
)


def check_unique(search: Search) -> None:
    """Refuse an ill-posed problem before it is searched."""
    problem = search.problem
    size = _TRIAL_SIZES[problem.domain.dimension - 1]
    unique_solver(search.sampler.system(problem, size), problem.rng)


def unique_solver(system: System, rng: np.random.Generator) -> LinearMap:
    """The system's solver, once it has given back an arbitrary function from its own data."""
    solve: LinearMap = choose("solver", system).factorize(system, system.threshold(0), rng)

    def values(coefficients: Array) -> Array:
        return np.asarray(system.weights * system.dictionary.evaluate(coefficients, system.points))

    known = rng.standard_normal(system.size) / (1 + np.arange(system.size) / 4) ** 2
    check_recovered(values(solve(system.apply(known))), values(known))
    return solve


def check_recovered(found: Array, known: Array) -> None:
    if not norm(found - known) <= _LOST * norm(known):
        raise InputError(NOT_UNIQUE)
