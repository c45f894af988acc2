"""Householder QR of [εI; A], which minimises ‖Ax − b‖² + ε²‖x‖²."""

from typing import NamedTuple

import numpy as np
import scipy

from framekit.plugin import Array, by_parts

_BLOCK = 32  # columns that LAPACK treats together


class _Panel(NamedTuple):
    start: int
    reflectors: Array
    factors: Array
    triangle: Array
    above: Array  # R's entries above the panel's own triangle


class TikhonovQR:
    """A's columns arrive in panels. Any leading columns are factorised along with the rest."""

    def __init__(self, rows: int, threshold: float) -> None:
        self.rows = rows
        self.size = 0
        self._threshold = threshold
        self._panels: list[_Panel] = []

    def append(self, columns: Array) -> Array:
        """Factorise more columns in place, and return their entries on R's diagonal.

        They come in Fortran order. Any rows beyond A's own are ignored.
        """
        start, width = self.size, columns.shape[1]
        above, columns = self._reflect(columns[: self.rows])
        # With εI on top, each reflector meets only one of its rows, which saves a quarter.
        damping = np.eye(width, dtype=columns.dtype, order="F")
        damping *= self._threshold
        (tpqrt,) = scipy.linalg.get_lapack_funcs(["tpqrt"], [columns])
        triangle, reflectors, factors, _ = tpqrt(
            0, min(width, _BLOCK), damping, columns, overwrite_a=True, overwrite_b=True
        )
        self._panels.append(_Panel(start, reflectors, factors, triangle, above))
        self.size += width
        return np.asarray(np.abs(triangle.diagonal()))

    def rotate(self, rhs: Array) -> Array:
        """Q*[0; b]. What lies past entry n is the residual with the first n columns."""

        def rotated(part: Array) -> Array:
            column = part.astype(self._panels[0].reflectors.dtype)[:, None]
            return np.concatenate(self._reflect(column))[:, 0]

        return rotated(rhs) if self._is_complex else by_parts(rotated)(rhs)

    def back_substitute(self, rotated: Array) -> Array:
        """The solution with as many leading columns as `rotated` has entries."""
        if self._is_complex:
            return self._substitute(rotated)
        return by_parts(self._substitute)(rotated)

    def solve(self, rhs: Array) -> Array:
        return self.back_substitute(self.rotate(rhs)[: self.size])

    @property
    def _is_complex(self) -> bool:
        return np.iscomplexobj(self._panels[0].reflectors)

    def _reflect(self, columns: Array) -> tuple[Array, Array]:
        """Q*[0; columns], as its first `size` rows and the others."""
        (tpmqrt,) = scipy.linalg.get_lapack_funcs(["tpmqrt"], [columns])
        top = np.zeros((self.size, columns.shape[1]), columns.dtype)
        for start, reflectors, factors, triangle, _ in self._panels:
            rows, trans = slice(start, start + len(triangle)), "C" if self._is_complex else "T"
            top[rows], columns, _ = tpmqrt(
                0, reflectors, factors, top[rows], columns, trans=trans, overwrite_b=True
            )
        return top, columns

    def _substitute(self, rotated: Array) -> Array:
        solution = rotated.copy()
        (trtrs,) = scipy.linalg.get_lapack_funcs(["trtrs"], [self._panels[0].reflectors])
        for start, _, _, triangle, above in reversed(self._panels):
            own = solution[start : start + len(triangle)]
            if len(own):
                # LAPACK reads the triangle out of the tall array, so nothing is copied.
                own[:] = trtrs(triangle[:, : len(own)], own)[0]
                solution[:start] -= above[:, : len(own)] @ own
        return solution


def tail_norms(entries: Array) -> Array:
    """Entry n is the norm of what follows entry n."""
    squares = np.abs(entries[:0:-1]) ** 2
    return np.asarray(np.sqrt(np.concatenate([squares.cumsum()[::-1], [0.0]])))
