"""Nested nodes for interpolation along one axis, in any dictionary."""

from collections.abc import Sequence

import numpy as np

from framekit.plugin import Array, Dictionary, Problem

_CANDIDATES = 2048
_MOST_NODES = 400  # for which so many candidates leave a choice
_ANGLES = np.pi * (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES
_SHARES = np.sin(_ANGLES) / np.sin(_ANGLES).sum()
_DEPENDENT = 1e-13  # of a function: what is left of it after interpolation is rounding
_OFF_CENTRE = 0.05, 0.1  # of half the side: the range of the first node's distance from the middle
_GOLDEN = 0.618034  # its multiples spread evenly, so no two axes start alike
_IN_THE_MEAN, _POINTWISE = 0.5, 0.01  # powers of the weight, which keeps nodes off the ends


class Leja:
    """Each node lies where the next function is worst interpolated, with a weight for the norm.

    What is left of that function, scaled to 1 at the node, is its Newton function. The nodes are
    lopsided, and differently so on each axis. Else x·y, x − y or an even function would vanish on
    the first few, and pass for zero.
    """

    def __init__(self, factor: Dictionary, side: tuple[float, float], axis: int, norm: str) -> None:
        self._factor = factor
        self._candidates = side[0] + (side[1] - side[0]) * np.sin(_ANGLES / 2) ** 2
        first = np.interp(axis * _GOLDEN % 1, (0, 1), _OFF_CENTRE) * (-1) ** axis
        power = _IN_THE_MEAN if norm == "l2" else _POINTWISE
        self._weights = (np.sin(_ANGLES) * (1 + first * np.cos(_ANGLES))) ** power
        self._most = max(factor.sizes(_MOST_NODES), default=1)
        self._chosen: list[int] = []
        self._values = np.empty((_CANDIDATES, 0))
        self._in_factor = self._inverse = np.empty((0, 0))
        self.reach(1)

    @classmethod
    def for_each_axis(cls, factors: Sequence[Dictionary], problem: Problem) -> list["Leja"]:
        sides = problem.domain.bounds
        return [cls(factor, sides[k], k, problem.norm) for k, factor in enumerate(factors)]

    def reach(self, count: int) -> int:
        """Find so many nodes, and say how many of them there are."""
        if len(self._chosen) < min(count, self._most):
            self._extend(min(max(2 * count, 8), self._most))
        return min(count, len(self._chosen))

    def nodes(self, count: int) -> Array:
        return np.asarray(self._candidates[self._chosen[:count]])

    def at_nodes(self, count: int) -> Array:
        """The lower triangle that takes surpluses, the Newton coefficients, to values."""
        return np.tril(self._values[self._chosen[:count], :count])

    def surpluses(self, count: int) -> Array:
        """Its inverse."""
        return self._inverse[:count, :count]

    def in_factor(self, count: int) -> Array:
        """The upper triangle that takes surpluses to coefficients in the dictionary."""
        return self._in_factor[:count, :count]

    def in_orthonormal(self, count: int) -> Array:
        """The one that takes them to coefficients whose norm is the root mean square."""
        return self._triangle[:count, :count]

    def norms(self, count: int) -> Array:
        """The root mean square of each Newton function."""
        return np.asarray(np.linalg.norm(self.in_orthonormal(count), axis=0))

    def _extend(self, count: int) -> None:
        """Gaussian elimination with partial pivoting, continued by more columns."""
        known = len(self._chosen)
        values = np.array(self._factor.matrix(self._candidates[:, None], count), order="F")
        coefficients = np.eye(count, dtype=values.dtype, order="F")
        values[:, :known], coefficients[:known, :known] = self._values, self._in_factor
        sizes = abs(values).max(axis=0)
        parts = self._inverse @ values[self._chosen, known:]
        values[:, known:] -= self._values @ parts
        coefficients[:known, known:] -= self._in_factor @ parts
        for k in range(known, count):
            node = int((self._weights * abs(values[:, k])).argmax())
            pivot, later = values[node, k], values[node, k + 1 :].copy()
            if abs(pivot) <= _DEPENDENT * sizes[k]:
                self._most = count = k
                break
            for table in (values, coefficients):
                table[:, k] /= pivot
                table[:, k + 1 :] -= np.outer(later, table[:, k]).T
            self._chosen.append(node)
        self._values, self._in_factor = values[:, :count], coefficients[:count, :count]
        self._inverse = np.tril(np.linalg.inv(self.at_nodes(count)))
        self._triangle = np.asarray(np.linalg.qr(np.sqrt(_SHARES)[:, None] * self._values, "r"))
