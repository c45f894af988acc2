"""Least squares for a sparse system."""

import numpy as np
import scipy
from attrs import frozen

from framekit.plugin import EPS, Array, LinearMap, Sparse, System, by_parts, supports
from framekit_bspline._gram import GramFactor, positions
from framekit_toolkit import RegularizedSolver

_MOST_STEPS = 60  # of LSQR; a basis needs 3, and a frame one more for each near dependence


@frozen
class BandedSolver(RegularizedSolver):
    """A banded Cholesky factor, refined by LSQR, for functions that each live in one place."""

    name = "banded"

    @classmethod
    def suits(cls, subject: System) -> float:
        rows, dimension = subject.points.shape
        seconds: float = 2e-3 + 1e-7 * rows * 6.0**dimension
        return 1 / seconds if supports(subject, Sparse) else 0.0

    def factorize_unscaled(
        self, system: System, threshold: float, rng: np.random.Generator
    ) -> LinearMap:
        rows = system.sparse() if supports(system, Sparse) else system.dense()
        damping = threshold * scipy.sparse.eye_array(system.size)
        matrix = scipy.sparse.vstack([scipy.sparse.csr_array(rows), damping], format="csr")
        adjoint = matrix.conj(copy=False).T
        factor = GramFactor(adjoint @ matrix, positions(system.dictionary, system.size))
        # The Gram matrix squares the condition number, so its factor only preconditions.
        operator = scipy.sparse.linalg.LinearOperator(
            matrix.shape,
            matvec=lambda y: matrix @ factor.right_solve(y),
            rmatvec=lambda residual: factor.left_solve(adjoint @ residual),
            dtype=matrix.dtype,
        )

        def solve(rhs: Array) -> Array:
            scale = abs(rhs).max() or 1.0  # LSQR's tests are not all relative
            extended = np.append(rhs / scale, np.zeros(system.size, matrix.dtype))
            found = scipy.sparse.linalg.lsqr(
                operator, extended, atol=EPS, btol=EPS, conlim=0, iter_lim=_MOST_STEPS
            )
            return np.asarray(scale * factor.right_solve(found[0]))

        return solve if matrix.dtype.kind == "c" else by_parts(solve)
