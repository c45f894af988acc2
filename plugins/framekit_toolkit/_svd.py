"""The SVD, made dependable."""

import numpy as np
import scipy

from framekit.plugin import Array


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """U, the singular values and V*, in their thin form."""
    factors: tuple[Array, Array, Array]
    try:
        factors = scipy.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        # Divide and conquer can fail on a frame's tight clusters of singular values.
        factors = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return factors
