"""A small residual means nothing where the problem has many solutions."""

import numpy as np

from framekit import InputError
from framekit.plugin import Array, LinearMap, System, choose, norm

LOST = 1e-3  # of a known solution: with that much not given back, rounding decides the result
NOT_UNIQUE = (
    "the problem has no unique solution: a condition is missing, all of them are Neumann, "
    "the operator is at an eigenvalue, or a solution grows by a factor over 1e12"
)


def unique_solver(system: System, rng: np.random.Generator) -> LinearMap:
    """The system's solver, once it has given back an arbitrary function from its own data."""
    solve = choose("solver", system).factorize(system, system.threshold(0), rng)

    def size_of(coefficients: Array) -> float:
        return norm(system.weights * system.dictionary.evaluate(coefficients, system.points))

    known = rng.standard_normal(system.size) / (1 + np.arange(system.size) / 4) ** 2
    if size_of(solve(system.apply(known)) - known) > LOST * size_of(known):
        raise InputError(NOT_UNIQUE)
    checked: LinearMap = solve
    return checked
