"""The AZ algorithm of Coppé, Huybrechs, Matthysen and Webb."""

import math

import numpy as np
from attrs import frozen

from framekit.plugin import Array, Dual, LinearMap, Orthogonal, System, by_parts, supports
from framekit_az._low_rank import low_rank_solver
from framekit_toolkit import RegularizedSolver


@frozen
class AZ(RegularizedSolver):
    """The AZ algorithm: fast transforms and a randomised solve of low rank. A is never formed."""

    name = "az"

    @classmethod
    def suits(cls, subject: System) -> float:
        has_dual = supports(subject, Dual)
        if not has_dual:
            return 0.0
        rows, rank = subject.shape[0], _expected_rank(subject, 1e-12)
        seconds = 1e-3 + 2.5e-8 * rows * rank + (2 * rows + 4 * rank / 3) * rank**2 / 7e10
        return 1 / seconds

    def factorize_unscaled(
        self, system: System, threshold: float, rng: np.random.Generator
    ) -> LinearMap:
        if supports(system, Orthogonal):  # then A − AZ*A is zero
            return system.project
        a = system.apply
        z_star, z_star_a = _dual_of(system)

        def plunge(x: Array) -> Array:
            """(I − AZ*)A x, which is A(I − Z*A) x"""
            return a(x - z_star_a(x))

        rank = _expected_rank(system, threshold)
        solve_low_rank = low_rank_solver(plunge, system, threshold, rank, rng)

        def solve(b: Array) -> Array:
            x1 = solve_low_rank(b - a(z_star(b)))
            x2 = z_star(b - a(x1))
            return np.add(x1, x2)

        return solve if system.dtype.kind == "c" else by_parts(solve)


def _dual_of(system: System) -> tuple[LinearMap, LinearMap]:
    if supports(system, Dual):
        return system.dual, system.round_trip
    # With Z = 0 the algorithm is still right, but its rank is that of A.
    return lambda y: np.zeros((*y.shape[:-1], system.size)), np.zeros_like


def _expected_rank(system: System, threshold: float) -> int:
    """A measured first guess at the rank of A − AZ*A, which grows with the boundary."""
    size, digits = system.size, -math.log(min(threshold, 0.1))
    ranks = 0.27 * digits * math.log(size) + 8, 1.5 * digits * math.sqrt(size), size
    return math.ceil(min(size, ranks[system.points.shape[1] - 1]))
