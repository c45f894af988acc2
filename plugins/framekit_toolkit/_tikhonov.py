"""Householder QR of [A; εI], which minimises ‖Ax − b‖² + ε²‖x‖²."""

from typing import NamedTuple

import numpy as np
import scipy

from framekit.plugin import Array, by_parts, padded

_WIDE = 1024  # columns, from which larger blocks are measurably quicker


class _Panel(NamedTuple):
    start: int
    reflectors: Array
    factors: Array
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

        They come in Fortran order, above a row of zeros for every column up to their last.
        """
        start, width = self.size, columns.shape[1]
        np.fill_diagonal(columns[self.rows + start :], self._threshold)
        self._reflect(columns)
        (geqrt,) = scipy.linalg.get_lapack_funcs(["geqrt"], [columns])
        block = min(width, 32 if width < _WIDE else 96)
        reflectors, factors, _ = geqrt(block, columns[start:], overwrite_a=True)
        self._panels.append(_Panel(start, reflectors, factors, columns[:start].copy()))
        self.size += width
        return np.asarray(np.abs(reflectors.diagonal()))

    def rotate(self, rhs: Array) -> Array:
        """Q*[b; 0]. What lies past entry n is the residual with the first n columns."""

        def rotated(part: Array) -> Array:
            column = padded(part, self.rows + self.size).astype(self._panels[0].reflectors.dtype)
            return self._reflect(column[:, None])[:, 0]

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

    def _reflect(self, columns: Array) -> Array:
        (gemqrt,) = scipy.linalg.get_lapack_funcs(["gemqrt"], [columns])
        for start, reflectors, factors, _ in self._panels:
            rows = slice(start, start + len(reflectors))
            trans = "C" if self._is_complex else "T"
            columns[rows] = gemqrt(reflectors, factors, columns[rows], trans=trans)[0]
        return columns

    def _substitute(self, rotated: Array) -> Array:
        solution = rotated.copy()
        (trtrs,) = scipy.linalg.get_lapack_funcs(["trtrs"], [self._panels[0].reflectors])
        for start, reflectors, _, above in reversed(self._panels):
            own = solution[start : start + reflectors.shape[1]]
            if len(own):
                # LAPACK reads the triangle out of the tall array, so nothing is copied.
                own[:] = trtrs(reflectors[:, : len(own)], own)[0]
                solution[:start] -= above[:, : len(own)] @ own
        return solution


def tail_norms(entries: Array) -> Array:
    """Entry n is the norm of what follows entry n."""
    squares = np.abs(entries[:0:-1]) ** 2
    return np.asarray(np.sqrt(np.concatenate([squares.cumsum()[::-1], [0.0]])))
