"""Sums of exp(2πikt) at arbitrary points. Angles are in turns, which keeps k·t accurate."""

import math
import os
import threading
from collections.abc import Sequence
from concurrent import futures
from functools import partial
from typing import Any, Protocol

import numpy as np

from framekit.plugin import Array, blocks, fork_safe_lock, reserve

_SPLIT = 2.0**26  # half of a double's digits, so that products with a frequency are exact
_SMALL = 50_000  # points or modes, up to which planning costs as much as the transform
_THREADS = 8  # so as not to take over a large machine
# finufft makes and destroys its plans under a lock of its own, which a fork must not inherit.
_PLANNING = fork_safe_lock()
_IDLE: dict[tuple[int, int] | None, Any] = {}  # small plans by size and thread, the oldest first
_KEPT = 16  # of those
_DIRECT = 1024  # exponentials, which cost less than setting up two tables


class Trigonometric(Protocol):
    """A 1-D dictionary whose expansions are trigonometric sums in some angle."""

    def in_box(self, points: Array) -> bool:
        """Whether all the points have an angle."""

    def turns(self, points: Array) -> Array:
        """The points' angles, in turns."""

    def modes(self, coefficients: Array) -> Array:
        """The amplitudes of the frequencies −K..K, along the last axis."""


def waves(turns: Array, count: int, stride: int = 1) -> Array:
    """exp(2πikt) for k = 0, stride, 2·stride, ...: a row for each k."""
    if count <= 4 or count * len(turns) <= _DIRECT:
        # k times the leading 26 bits is exact, so the whole turns drop out without error.
        k = np.arange(0.0, count * stride, stride)[:, None]
        leading = np.rint(turns * _SPLIT) / _SPLIT
        phases = k * leading
        phases -= np.rint(phases)
        phases += k * (turns - leading)
        return np.exp(2j * np.pi * phases)
    fine, coarse = _two_tables(turns, count, stride)
    products: Array = (coarse[:, None] * fine).reshape(-1, len(turns))
    return products[:count]


def one_sided_sum(amplitudes: Array, turns: Array) -> Array:
    """The real part of Σ amplitudes[k]·exp(2πikt), with O(√K) exponentials at each point."""
    count = len(amplitudes)
    if count * len(turns) <= _DIRECT:
        return np.asarray(amplitudes @ waves(turns, count)).real
    values = np.empty(len(turns))
    for block in blocks(len(turns), 32 * math.isqrt(count)):
        fine, coarse = _two_tables(turns[block], count, 1)
        table = np.zeros((len(coarse), len(fine)), complex)
        table.flat[:count] = amplitudes
        values[block] = np.einsum("km,km->m", table @ fine, coarse).real
    return values


def cosines_and_sines(modes: Array) -> Array:
    """From centred modes, the coefficients of 1, cos θ, sin θ, cos 2θ, ... along each axis."""
    for _ in modes.shape:
        top = len(modes) // 2
        up, down, found = modes[top + 1 :], modes[:top][::-1], np.empty_like(modes)
        found[0], found[1::2], found[2::2] = modes[top], up + down, 1j * (up - down)
        modes = np.moveaxis(found, 0, -1)
    return modes


def nufft_is_faster(shape: Sequence[int], points: int) -> bool:
    """Compares measured costs in nanoseconds, for this many functions along each axis."""
    size, dimension = math.prod(shape), len(shape)
    if dimension == 1:
        return 3e4 + 40 * size + 60 * points < points * (150 + 14 * math.sqrt(size) + size / 8)
    direct = points * (6 * sum(shape) + size / 20 + 2 * size / shape[-1])
    return bool(1e6 + 20 * 4**dimension * size + 1.2 * 16**dimension * points < direct)


def nufft(modes: Array, turns: Sequence[Array]) -> Array:
    """The sum of centred modes, in one to three dimensions, by finufft's type 2."""
    if modes.ndim == 1 and max(modes.size, len(turns[0])) <= _SMALL:
        # Planning costs more than a small transform, so nearby sizes share a plan.
        unit = 2 ** max(modes.size.bit_length() - 3, 4)
        count = -(-modes.size // unit) * unit
        start = count // 2 - modes.size // 2
        modes = np.concatenate([np.zeros(start), modes, np.zeros(count - start - modes.size)])
        return _summed(modes, turns, key=(count, threading.get_ident()))
    # Python's threads share the points, since a fork leaves OpenMP's hanging in the child.
    count = min(os.cpu_count() or 1, _THREADS, 1 + len(turns[0]) // max(_SMALL, 4 * modes.size))
    reserve(2 * 2**modes.ndim * modes.size * count, "the nonuniform FFT")
    shares = zip(*(np.array_split(each, count) for each in turns), strict=True)
    try:
        pool = futures.ThreadPoolExecutor(count)
        parts = pool.map(partial(_summed, modes), shares)
    except RuntimeError:  # no pool takes work once the main thread has ended
        return _summed(modes, turns)
    with pool:
        return np.concatenate(list(parts))


def nufft_adjoint(
    strengths: Array, turns: Sequence[Array], shape: tuple[int, ...], error: float
) -> Array:
    """Σ strength·exp(−2πik·t) over the points, for each row of strengths and each centred k."""
    angles = [2 * np.pi * each for each in turns]
    with _PLANNING:
        plan = _plan(1, shape, n_trans=len(strengths), eps=error, isign=-1)
    try:
        with _PLANNING:  # finufft suits its grid to the points, so it plans the FFT only now
            plan.setpts(*angles)
        return np.reshape(plan.execute(strengths.astype(complex)), (-1, *shape))
    finally:
        with _PLANNING:
            del plan


def _summed(modes: Array, turns: Sequence[Array], key: tuple[int, int] | None = None) -> Array:
    """With a key, the plan is kept for the next call."""
    with _PLANNING:
        # With a fixed `upsampfac` the FFT is planned at once, and `setpts` needs no lock.
        plan = _IDLE.pop(key, None) or _plan(2, modes.shape, eps=4e-15, isign=1, upsampfac=2.0)
    try:
        plan.setpts(*(2 * np.pi * angles for angles in turns))
        values: Array = plan.execute(np.ascontiguousarray(modes, dtype=complex))
        return values
    finally:
        with _PLANNING:
            if key is not None:
                _IDLE[key] = plan
            if len(_IDLE) > _KEPT:
                del _IDLE[next(iter(_IDLE))]
            del plan


def _plan(kind: int, shape: tuple[int, ...], **options: float) -> Any:
    import finufft

    # By default finufft refuses a tolerance below N·eps. That floor comes from rounding the
    # points, which costs any method as much, so ask for its best.
    return finufft.Plan(kind, shape, allow_tol_too_small=1, showwarn=0, nthreads=1, **options)


def _two_tables(turns: Array, count: int, stride: int) -> tuple[Array, Array]:
    width = math.isqrt(count - 1) + 1
    return waves(turns, width, stride), waves(turns, -(-count // width), stride * width)
