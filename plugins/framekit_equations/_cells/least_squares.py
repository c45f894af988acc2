"""Sparse least squares in which each cell has a dense block of columns, and a row has two cells."""

from collections.abc import Sequence

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, LinearMap, by_parts, norm
from framekit_equations._uniqueness import NOT_UNIQUE

Block = tuple[Array, Array]  # the numbers of its rows, and its entries

_SHIFT = 1e-15  # on their unit diagonal, which keeps the normal equations regular
_REFINEMENTS = 12  # at most, each of which must halve the correction
_SETTLED = 1e-7  # of the solution: after such a correction, the next would be rounding


def least_squares(blocks: Sequence[Block], count: int) -> LinearMap:
    """By the normal equations, once each block is orthonormal, and by iterative refinement."""
    factors = [scipy.linalg.qr(own, mode="economic", check_finite=False) for _, own in blocks]
    blocks = [(rows, q) for (rows, _), (q, _) in zip(blocks, factors, strict=True)]
    try:
        unscale = np.linalg.inv([r for _, r in factors])
        options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        normal = scipy.sparse.linalg.splu(_normal(blocks), "MMD_AT_PLUS_A", **options)
    except (RuntimeError, np.linalg.LinAlgError):
        raise InputError(NOT_UNIQUE) from None
    width = unscale.shape[1]
    data = np.concatenate([own.T.ravel() for _, own in blocks])
    indices = np.concatenate([np.tile(rows.astype(np.int32), width) for rows, _ in blocks])
    starts = np.append(0, np.repeat([len(rows) for rows, _ in blocks], width).cumsum())
    matrix = scipy.sparse.csc_array((data, indices, starts), (count, len(starts) - 1))
    is_complex = np.iscomplexobj(data)
    adjoint = matrix.conj().T if is_complex else matrix.T
    inverse = normal.solve if is_complex else by_parts(normal.solve)

    def solve(rhs: Array) -> Array:
        found, last = inverse(adjoint @ rhs), np.inf
        for _ in range(_REFINEMENTS):
            correction = inverse(adjoint @ (rhs - matrix @ found))
            found, size = found + correction, norm(correction)
            if not _SETTLED * norm(found) < size < last / 2:
                break
            last = size
        return np.asarray(unscale @ found.reshape(-1, width, 1))[..., 0]

    return solve


def _normal(blocks: Sequence[Block]) -> "scipy.sparse.csc_array":
    rows, entries = map(np.concatenate, zip(*blocks, strict=True))
    cells = np.repeat(np.arange(len(blocks)), [len(own) for own, _ in blocks])
    order = rows.argsort(kind="stable")
    shared = np.flatnonzero(np.diff(rows[order]) == 0)
    first, second = order[shared], order[shared + 1]
    pairs = cells[first] * len(blocks) + cells[second]
    by_pair = pairs.argsort(kind="stable")
    grams = dict.fromkeys(
        ((k, k) for k in range(len(blocks))), (1 + _SHIFT) * np.eye(entries.shape[1])
    )
    if len(pairs):
        for own in np.split(by_pair, np.flatnonzero(np.diff(pairs[by_pair])) + 1):
            i, j = divmod(int(pairs[own[0]]), len(blocks))
            grams[i, j] = entries[first[own]].conj().T @ entries[second[own]]
            grams[j, i] = grams[i, j].conj().T
    keys = sorted(grams)
    starts = np.append(0, np.bincount([i for i, _ in keys]).cumsum())
    layout = np.array([grams[k].conj() for k in keys], entries.dtype), [j for _, j in keys], starts
    return scipy.sparse.bsr_array(layout).tocsr().T  # it is Hermitian
