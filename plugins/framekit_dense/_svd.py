"""The paper's solver."""

import numpy as np
from attrs import frozen

from framekit.plugin import Array, LinearMap, System, by_parts, reserve
from framekit_dense._qr import QR
from framekit_toolkit import RegularizedSolver, svd


@frozen
class SVD(RegularizedSolver):
    """Dense SVD, without the singular values below the threshold ε (default tol/100)."""

    name = "svd"
    max_size = 4096

    @classmethod
    def suits(cls, subject: System) -> float:
        return QR.suits(subject) / 8

    def factorize_unscaled(
        self, system: System, threshold: float, rng: np.random.Generator
    ) -> LinearMap:
        rows, size = system.shape
        reserve(3 * rows * size + 6 * size**2, f"the SVD of a {rows} × {size} matrix")
        left, values, right = svd(system.dense())
        rank = np.count_nonzero(values > threshold)

        def solve(rhs: Array) -> Array:
            return np.asarray(np.conj((rhs.conj() @ left[:, :rank] / values[:rank]) @ right[:rank]))

        return solve if np.iscomplexobj(left) else by_parts(solve)
