"""The largest eigenvalues of a linear map, by a block Krylov method that good starts cut short."""

import numpy as np
import scipy

from framekit.plugin import Array, LinearMap
from framekit_equations._pencil import Pairs

_BLOCKS = 30  # at most
_NEW = 1e-8  # of a vector: what must be left of it outside the space, to be added
_SPARE_TOL = 1e-3  # for the eigenvalues beyond those wanted, which only show what else there is


def largest(
    matrix: LinearMap, starts: Array, order: LinearMap, k: int, tol: float, is_real: bool
) -> tuple[Pairs, float]:
    """As many as there are starts, in that order; and the worst residual of the first k."""
    count = starts.shape[1]
    tols = np.where(np.arange(count) <= k, tol, max(tol, _SPARE_TOL))
    basis, images, new = starts[:, :0].real, starts[:, :0].real, starts
    for _ in range(_BLOCKS):
        if is_real and np.iscomplexobj(new):
            new = np.hstack([new.real, new.imag]) if new.imag.any() else new.real
        new = new / np.linalg.norm(new, axis=0).clip(np.finfo(float).tiny)
        for _ in range(2):
            new = scipy.linalg.orth(new - basis @ (basis.conj().T @ new), _NEW)
        basis = np.hstack([basis, new])
        images = np.column_stack([images, *map(matrix, new.T)])

        values, small = np.linalg.eig(basis.conj().T @ images)
        kept = np.argsort(-abs(values))[:count]
        kept = kept[order(values[kept])]
        values, vectors = values[kept], basis @ small[:, kept]
        residuals = images @ small[:, kept] - vectors * values
        sizes = np.linalg.norm(residuals, axis=0) / abs(values)
        if sizes[:k].max() <= tol:
            break
        new = residuals[:, sizes > tols[: len(sizes)]]
    if is_real and not values.imag.any():
        values, vectors = values.real, vectors.real
    return Pairs(values, vectors), float(sizes[:k].max())
