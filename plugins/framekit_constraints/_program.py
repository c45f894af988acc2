"""Least squares under linear constraints, by the interior-point solver PIQP."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from framekit.plugin import Array

Matrix = Any  # a sparse array, or a dense one

_ACCURACY = 1e-11  # of the change's size
_FAR = 1e3  # times that size: a limit further off is never met, and would spoil the scaling


class Conditions(NamedTuple):
    """On a change u: `matrix` @ u reaches `shortfall`."""

    matrix: Matrix
    shortfall: Array


def least_change(
    gram: Matrix, size: float, at_least: Conditions, exactly: Conditions | None = None
) -> Array | None:
    """The u with the least uᵀ·gram·u that meets the conditions, or None if none is found.

    `size` is about that of u.
    """
    import piqp  # it loads SciPy's sparse arrays, which is slow

    is_dense = isinstance(at_least.matrix, np.ndarray)
    solver: Any = piqp.DenseSolver() if is_dense else piqp.SparseSolver()
    stored = np.asfortranarray if is_dense else _sorted
    solver.settings.eps_abs = solver.settings.eps_rel = _ACCURACY
    matrix, shortfall = _normalised(at_least, size)
    conditions = {"G": stored(matrix), "h_l": np.maximum(shortfall, -_FAR)}
    if exactly:
        matrix, shortfall = _normalised(exactly, size)
        conditions |= {"A": stored(matrix), "b": shortfall}
    solver.setup(stored(gram / gram.diagonal().min()), np.zeros(gram.shape[0]), **conditions)
    status = solver.solve()
    return size * np.array(solver.result.x) if status == piqp.PIQP_SOLVED else None


def _normalised(conditions: Conditions, size: float) -> Conditions:
    lengths = abs(conditions.matrix).sum(axis=1)
    lengths[lengths == 0] = 1
    scaled = scipy.sparse.diags_array(1 / lengths) @ conditions.matrix
    return Conditions(scaled, conditions.shortfall / lengths / size)


def _sorted(matrix: Matrix) -> Matrix:
    """PIQP silently misreads the unsorted indices that a product of sparse arrays has."""
    return scipy.sparse.csc_matrix(matrix).sorted_indices()
