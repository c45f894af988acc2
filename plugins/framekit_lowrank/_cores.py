"""The algebra of trains. A core has the shape (left rank, functions of its axis, right rank)."""

from collections.abc import Sequence

import numpy as np

import framekit_toolkit
from framekit.plugin import Array, norm
from framekit_toolkit import tail_norms


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """NumPy's. SciPy has threads of its own, and small calls to each by turns stall both."""
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        return framekit_toolkit.svd(matrix)


def along(matrix: Array, core: Array) -> Array:
    """The matrix applied to the core's middle axis."""
    return np.asarray(matrix @ core)


def rank_for(spectrum: Array, allowed: float) -> int:
    """The fewest singular values that leave out no more than is allowed."""
    scale = spectrum[0] or 1.0
    return 1 + int(np.count_nonzero(tail_norms(spectrum / scale) > allowed / scale))


def left_orthonormal(cores: Sequence[Array]) -> list[Array]:
    """The same train, with all its size in the last core."""
    result = list(cores)
    for k in range(len(result) - 1):
        basis, triangle = np.linalg.qr(result[k].reshape(-1, result[k].shape[2]))
        result[k] = basis.reshape(*result[k].shape[:2], -1)
        result[k + 1] = np.tensordot(triangle, result[k + 1], 1)
    return result


def rounded(cores: Sequence[Array], allowed: float) -> list[Array]:
    """A train within this distance, of least ranks. All its cores but the first are orthonormal."""
    result = left_orthonormal(cores)
    for k in range(len(result) - 1, 0, -1):
        left, spectrum, right = svd(result[k].reshape(len(result[k]), -1))
        rank = rank_for(spectrum, allowed / np.sqrt(len(result)))
        result[k] = right[:rank].reshape(rank, *result[k].shape[1:])
        result[k - 1] = result[k - 1] @ (left[:, :rank] * spectrum[:rank])
    return result


def length(cores: Sequence[Array]) -> float:
    return norm(left_orthonormal(cores)[-1].ravel())


def summed(trains: Sequence[Sequence[Array]]) -> list[Array]:
    """Their cores stand along the diagonals, so the ranks add up."""
    result = []
    for cores in zip(*trains, strict=True):
        lefts, counts, rights = np.transpose([each.shape for each in cores])
        whole = np.zeros((lefts.sum(), counts.max(), rights.sum()), np.result_type(*cores))
        for core, row, column in zip(cores, lefts.cumsum(), rights.cumsum(), strict=True):
            whole[row - len(core) : row, : core.shape[1], column - core.shape[2] : column] = core
        result.append(whole)
    result[0] = result[0].sum(axis=0, keepdims=True)
    result[-1] = result[-1].sum(axis=2, keepdims=True)
    return result


def prepended(core: Array, functions: Array, right: Array) -> Array:
    """One step of an evaluation from the right. Each has a row for every point."""
    partial = right @ core.reshape(-1, core.shape[2]).T
    return np.asarray((partial.reshape(len(right), *core.shape[:2]) @ functions[..., None])[..., 0])
