"""Column scaling: solve A D y ≈ b and take x = D y, which makes coefficients decay like D."""

import numpy as np

from framekit._base.arrays import Array
from framekit._interfaces.system import Dual, System
from framekit._registry.component import supports


def scaled(system: System, scaling: Array) -> System:
    """The system A D, for D = diag(scaling)."""
    return (_ScaledWithDual if supports(system, Dual) else _Scaled)(system, scaling)


class _Scaled(System):
    def __init__(self, system: System, scaling: Array) -> None:
        super().__init__(system.dictionary, system.size, system.points, system.weights)
        self.unscaled = system
        self.scaling = scaling

    @property
    def shape(self) -> tuple[int, int]:
        return self.unscaled.shape

    def rows(self, block: slice) -> Array:
        return np.multiply(self.unscaled.rows(block), self.scaling)

    def apply(self, coefficients: Array) -> Array:
        return self.unscaled.apply(coefficients * self.scaling)

    def adjoint(self, values: Array) -> Array:
        return np.multiply(self.unscaled.adjoint(values), self.scaling)


class _ScaledWithDual(_Scaled):
    def dual(self, values: Array) -> Array:
        assert supports(self.unscaled, Dual)
        return np.divide(self.unscaled.dual(values), self.scaling)

    def round_trip(self, coefficients: Array) -> Array:
        assert supports(self.unscaled, Dual)
        return np.divide(self.unscaled.round_trip(coefficients * self.scaling), self.scaling)
