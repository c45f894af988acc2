"""Which eigenvalues are wanted, in which order, and how well two sets of them agree."""

from typing import NamedTuple

import numpy as np
import scipy

from framekit.plugin import Array

NOT_HOMOGENEOUS = "in an eigenproblem every term has the unknown, and every condition equals 0"
NO_LOWEST = (
    "the eigenvalues go down without end, so none is the lowest; "
    "change the operator's sign, as in -u'' or -lap(u), or give sigma"
)
_NO_SCALE = 1e-3  # of the spread with the spare eigenvalues: the scale of a lone zero


class Wanted(NamedTuple):
    """The `k` nearest to `sigma`, or without it those with the lowest real parts."""

    k: int
    sigma: complex | None

    def key(self, values: Array) -> Array:
        return np.asarray(values.real if self.sigma is None else abs(values - self.sigma))

    def order(self, values: Array, tol: float) -> Array:
        """Of a conjugate pair, the one below the axis comes first."""
        order = np.argsort(self.key(values), kind="stable")
        keys = self.key(values[order])
        is_later = np.diff(keys, prepend=keys[0]) > tol * abs(values[order])
        return np.asarray(order[np.lexsort((values[order].imag, is_later.cumsum()))])

    def scales(self, values: Array) -> Array:
        """To which the errors of the first k are relative."""
        spreads, k = abs(values[:, None] - values), self.k
        spread = max(spreads[:k, :k].max(), _NO_SCALE * spreads.max())
        return np.asarray(np.maximum(abs(values[:k]), spread))

    def change(self, values: Array, others: Array) -> float:
        """The largest, for each eigenvalue with its counterpart, and rank by rank."""
        own = values[: self.k]
        changes = abs(own[:, None] - others)
        changes = changes[scipy.optimize.linear_sum_assignment(changes)]
        changes = np.maximum(changes, abs(self.key(own) - self.key(others[: self.k])))
        return float((changes / self.scales(values)).max())

    def tidied(self, values: Array, tol: float) -> tuple[Array, list[slice]]:
        """The first k, real where that is as good; and the groups of those that coincide."""
        own, blur = values[: self.k], tol * self.scales(values) / 2
        own = np.where(abs(own.imag) <= blur, own.real, own)
        groups, first = [], 0
        while first < self.k:
            is_equal = abs(values[first:] - values[first]) <= blur[first]
            groups.append(slice(first, first := first + int(np.append(is_equal, False).argmin())))
        return own if own.imag.any() else own.real, groups


def directions(values: Array, count: int) -> Array:
    """Combinations of the columns that are orthonormal, and span the leading `count` of them.

    Each is positive where it first gets large.
    """
    left, sizes, right = np.linalg.svd(values, full_matrices=False)
    firsts = (abs(left) > abs(left).max(axis=0) / 2).argmax(axis=0)
    peaks = left[firsts, np.arange(len(sizes))]
    return np.asarray(right.conj().T[:, :count] * (abs(peaks) / peaks)[:count] / sizes[:count])
