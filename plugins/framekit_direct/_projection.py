"""The solve for a basis."""

import numpy as np
from attrs import frozen

from framekit import InputError
from framekit.plugin import Array, LinearMap, Orthogonal, Solver, Sweep, System, norm, supports
from framekit_toolkit import tail_norms


@frozen
class Projection(Solver):
    """One FFT or DCT, where the dictionary is a basis for the domain."""

    name = "transform"

    @classmethod
    def suits(cls, subject: System) -> float:
        return 1e6 if supports(subject, Orthogonal) else 0.0

    def factorize(self, system: System, threshold: float, rng: np.random.Generator) -> LinearMap:
        return _projection(system)

    def sweep(self, system: System, rhs: Array, threshold: float) -> Sweep:
        solution = _projection(system)(rhs)
        # The functions' norms are about one, so what is cut off adds about its own norm.
        residuals = np.hypot(tail_norms(solution), norm(system.apply(solution) - rhs))
        return Sweep(residuals, lambda size: solution[:size])


def _projection(system: System) -> LinearMap:
    if not supports(system, Orthogonal):
        raise InputError(
            "the solver transform needs a basis whose box is the domain; use qr, az or auto"
        )
    return system.project
