"""The least-squares system, and the structure that it may have."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from framekit._base.arrays import EPS, Array, blocks, norm, padded, reserve
from framekit._base.threads import cached_property
from framekit._interfaces.dictionary import Dictionary

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class System:
    """A x ≈ b, where row m of A is `weights[m]` times the functions at `points[m]`.

    The squared weights add up to one, so the discrete norm is a Riemann sum for the mean square
    over the domain, and a threshold means the same on a domain of any extent. Other functionals
    override `rows`, `rhs` and `shape`.
    """

    def __init__(self, dictionary: Dictionary, size: int, points: Array, weights: Array) -> None:
        self.dictionary = dictionary
        self.size = size
        self.points = points
        self.weights = weights

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.points), self.size

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(self.rows(slice(0, 1)), float)

    def rows(self, block: slice) -> Array:
        """Some rows of A."""
        matrix = self.dictionary.matrix(self.points[block], self.size)
        rows: Array = self.weights[block, None] * matrix
        return rows

    def rhs(self, values: Array) -> Array:
        """b, from the function's values at the points."""
        rhs: Array = self.weights * values
        return rhs

    def dense(self, spare_rows: int = 0) -> Array:
        """A as a new array in LAPACK's order, above `spare_rows` rows of zeros."""
        count, size = self.shape
        reserve((count + spare_rows) * size, f"the dense {count} × {size} matrix")
        matrix = None
        for block in blocks(count, size):
            rows = self.rows(block)
            if matrix is None:
                matrix = np.zeros((count + spare_rows, size), np.result_type(rows, float), "F")
            matrix[block] = rows
        assert matrix is not None
        return matrix

    def apply(self, coefficients: Array) -> Array:
        """A x, for each x along the last axis."""
        product: Array = coefficients @ self._matrix.T
        return product

    def adjoint(self, values: Array) -> Array:
        """A* y, for each y along the last axis."""
        product: Array = values @ self._matrix.conj()
        return product

    @property
    def operator(self) -> LinearOperator:
        """A for SciPy's iterative solvers."""
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(
            self.shape,
            matvec=lambda x: self.apply(x.ravel()),
            rmatvec=lambda y: self.adjoint(y.ravel()),
            matmat=lambda x: self.apply(x.T).T,
            rmatmat=lambda y: self.adjoint(y.T).T,
            dtype=self.dtype,
        )

    def magnitude(self, values: Array) -> float:
        """The discrete norm of the function, to which residuals are relative."""
        return norm(self.rhs(values))

    def residual(self, coefficients: Array, values: Array) -> float:
        """The discrete norm of the error, for any leading number of coefficients."""
        return norm(self.apply(padded(coefficients, self.size)) - self.rhs(values))

    def threshold(self, tolerance: float) -> float:
        """The default regularisation ε for a relative tolerance δ."""
        return min(max(tolerance / 100, EPS), 1e-3)

    @cached_property
    def _matrix(self) -> Array:
        return self.dense()


class Dual(Protocol):
    """A system with a matrix Z for which A − AZ*A has low rank."""

    def dual(self, values: Array) -> Array:
        """Z* y, for each y along the last axis."""

    def round_trip(self, coefficients: Array) -> Array:
        """Z*A x, which may have a shortcut."""


class Orthogonal(Protocol):
    """A system whose dictionary is an orthogonal basis on its samples."""

    def project(self, values: Array) -> Array:
        """The coefficients of b's projection, by one transform."""


class Sparse(Protocol):
    """A system with few entries in each row."""

    def sparse(self) -> Any:
        """A as SciPy's sparse matrix."""


class Kronecker(Protocol):
    """A system whose matrix is a Kronecker product, up to the order of its columns."""

    def kronecker(self) -> tuple[list[Array], Array]:
        """The factors, and the position among the product's columns of each column of A."""
