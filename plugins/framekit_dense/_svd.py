"""The paper's solver."""

import numpy as np
import scipy
from attrs import frozen

from framekit.plugin import Array, LinearMap, System, by_parts, reserve
from framekit_dense._qr import QR
from framekit_dense._regularized import RegularizedSolver


@frozen
class SVD(RegularizedSolver):
    """Dense SVD, without the singular values below the threshold ε (default tol/100)."""

    name = "svd"
    max_size = 4096

    @classmethod
    def suits(cls, subject: System) -> float:
        return QR.suits(subject) / 8

    def _factorize(self, system: System, threshold: float, rng: np.random.Generator) -> LinearMap:
        rows, size = system.shape
        reserve(3 * rows * size + 6 * size**2, f"the SVD of a {rows} × {size} matrix")
        left, values, right = svd(system.dense())
        rank = np.count_nonzero(values > threshold)

        def solve(rhs: Array) -> Array:
            return np.asarray(np.conj((rhs.conj() @ left[:, :rank] / values[:rank]) @ right[:rank]))

        return solve if np.iscomplexobj(left) else by_parts(solve)


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    factors: tuple[Array, Array, Array]
    try:
        factors = scipy.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        # Divide and conquer can fail on a frame's tight clusters of singular values.
        factors = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return factors
