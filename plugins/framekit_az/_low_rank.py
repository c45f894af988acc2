"""Least squares with a matrix of low but unknown rank, known only through products."""

import math
import os
from concurrent import futures

import numpy as np

from framekit.plugin import EPS, Array, LinearMap, System, blocks, norm, reserve
from framekit_toolkit import TikhonovQR

_UNIT = math.sqrt(3) / 127.5  # gives random bytes unit variance
_THREADS = min(os.cpu_count() or 1, 4)
_CHEAP_RANK = 256  # up to this, a generous first block costs less than a second one
_FOLDS = 3  # of the row sketch: that many lengths in a row, from an odd one, are coprime
_NARROWEST = 8  # columns in a block


def low_rank_solver(
    product: LinearMap, system: System, threshold: float, rank: int, rng: np.random.Generator
) -> LinearMap:
    """Solves B x ≈ b, with x = Ωy and as many random columns Ω as B needs.

    B is applied by `product`, and has the shape of the system's A. `rank` is a first guess.
    """
    rows, size = system.shape
    sketch = _RowSketch(rows, 24 * rank, rng)
    # Columns of BΩ carry the rounding errors of AΩ, and nothing below those can be resolved.
    rounding = 2 * EPS * norm(system.apply(_UNIT * _random_bytes(1, size, rng)))
    damping = max(threshold * math.sqrt(rank) / 2, rounding)
    qr, omega = TikhonovQR(sketch.rows, damping), []

    width = max(_NARROWEST, rank if rank < _CHEAP_RANK else 3 * rank // 4)
    while True:
        total = qr.size + width
        if total > sketch.capacity:
            return low_rank_solver(product, system, threshold, 4 * total, rng)
        reserve((sketch.rows + total + size / 8) * total + 48 * rows, f"AZ at rank {total}")
        omega.append(_random_bytes(width, size, rng))
        columns = np.empty((sketch.rows, width), system.dtype, order="F")
        _fill(columns.T, lambda x: sketch(product(x)), omega[-1], system)
        diagonal = qr.append(columns)
        # With p columns beyond the rank, a further one has about this norm left over.
        spare = max(6, total / 32)
        left_over = damping * math.sqrt(1 + total / spare)
        if norm(diagonal[-4:]) / 2 <= left_over or total >= size + spare:
            break
        width = max(_NARROWEST, total // 10)

    def solve(rhs: Array) -> Array:
        y = _UNIT * qr.solve(sketch(rhs))
        solution = np.zeros(size, y.dtype)
        for part in omega:
            weights, y = np.split(y, [len(part)])
            for block in blocks(size, 16 * len(part)):
                solution[block] += weights @ part[:, block].astype(float)
        return solution

    return solve


def _random_bytes(count: int, size: int, rng: np.random.Generator) -> Array:
    """Ω is kept, and takes an eighth of the memory this way."""
    words = rng.bit_generator.random_raw(-(-count * size // 8))
    return words.view(np.int8)[: count * size].reshape(count, size)


def _fill(target: Array, product: LinearMap, vectors: Array, system: System) -> None:
    """Apply the product to a few vectors at a time, on several threads if that pays."""
    step = max(1, 2**16 // system.shape[0]) if system.points.shape[1] == 1 else 64

    def work(start: int) -> None:
        target[start : start + step] = product(_UNIT * vectors[start : start + step])

    starts = range(0, len(vectors), step)
    if len(starts) >= 4 and system.points.shape[1] == 1:  # elsewhere BLAS has its own threads
        try:
            pool = futures.ThreadPoolExecutor(_THREADS)
            results = pool.map(work, starts)
        except RuntimeError:
            pass  # no pool takes work once the main thread has ended
        else:
            with pool:
                list(results)  # which cancels the rest on Ctrl-C
            return
    for start in starts:
        work(start)


class _RowSketch:
    """Shortens long vectors, and about keeps the norms in any subspace of low dimension.

    Entries get random signs and are summed modulo three coprime lengths. Neighbours never collide,
    which suits B, whose weight lies on the few rows near the boundary.
    """

    def __init__(self, rows: int, wanted: int, rng: np.random.Generator) -> None:
        odd = max(wanted // _FOLDS, 512) | 1
        halves_the_rows = rows > 2 * _FOLDS * odd
        self._lengths = range(odd, odd + _FOLDS) if halves_the_rows else range(0)
        self._signs = [
            np.copysign(_FOLDS**-0.5, _random_bytes(1, rows, rng)[0], dtype=float)
            for _ in self._lengths
        ]
        self.rows = sum(self._lengths) or rows
        self.capacity = self.rows / 6 if self._lengths else math.inf

    def __call__(self, vectors: Array) -> Array:
        folds = []
        for length, signs in zip(self._lengths, self._signs, strict=True):
            whole = len(signs) - len(signs) % length
            stacked = vectors[..., :whole].reshape(*vectors.shape[:-1], -1, length)
            fold = np.einsum("...kl,kl->...l", stacked, signs[:whole].reshape(-1, length))
            fold[..., : len(signs) - whole] += vectors[..., whole:] * signs[whole:]
            folds.append(fold)
        return np.concatenate(folds, axis=-1) if folds else vectors
