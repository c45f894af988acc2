"""The system of a dictionary that has a band."""

from typing import Any

import numpy as np

from framekit.plugin import EPS, Array, System, band_of, cached_property, reserve


class SparseSystem(System):
    def sparse(self) -> Any:
        return self._sparse

    def apply(self, coefficients: Array) -> Array:
        return np.asarray(coefficients @ self._sparse.T)

    def adjoint(self, values: Array) -> Array:
        return np.asarray(values @ self._sparse.conj(copy=False))

    def threshold(self, tolerance: float) -> float:
        """A function that barely meets the domain is damped only if its values there are small."""
        return max(super().threshold(tolerance) * float(self.weights.min()), EPS)

    @cached_property
    def _sparse(self) -> Any:
        first = band_of(self.dictionary, self.points[:1], self.size)
        assert first is not None
        reserve(6 * len(self.points) * first.values.size, "the sparse matrix")
        band = band_of(self.dictionary, self.points, self.size)
        assert band is not None
        return band._replace(values=self.weights[:, None] * band.values).sparse(self.size)
