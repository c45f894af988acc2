"""Legendre polynomials as a framekit dictionary."""

import numpy as np
from attrs import frozen
from numpy.polynomial import legendre

from framekit.plugin import Array, Dictionary, IntervalDictionary, hookimpl


@frozen
class Legendre(IntervalDictionary):
    """Legendre polynomials P₀, P₁, ... on a box."""

    name = "legendre"
    normalized: bool = False  # an option, like the inherited `box`

    def matrix(self, points: Array, size: int) -> Array:
        return legendre.legvander(self.reference(points), size - 1) * self._factors(size)

    # Optional. Without it, derivatives come from a copy of the fit in Chebyshev polynomials.
    def derivative(self, coefficients: Array, axis: int) -> tuple[Dictionary, Array]:
        plain = coefficients * self._factors(coefficients.shape[-1])
        slope = legendre.legder(plain, scl=2 / (self.box[1] - self.box[0]), axis=-1)
        return self, slope / self._factors(slope.shape[-1])

    def _factors(self, size: int) -> Array:
        """Normalized polynomials have a mean square of one."""
        return np.sqrt(2 * np.arange(size) + 1) if self.normalized else np.ones(size)


@hookimpl
def framekit_components() -> list[type]:
    return [Legendre]
