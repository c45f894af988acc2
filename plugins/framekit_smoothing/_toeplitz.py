"""Damped least squares in waves, by conjugate gradients on the normal equations."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from framekit.plugin import Array

SUMS_ERROR = 1e-13  # about the least that a nonuniform FFT reaches
TINY = 1e-300  # keeps logarithms and quotients finite for exact data
_WINDOW = 10  # steps, over which the gain is judged
_MOST_STEPS = 300  # bounds the time on a system that is slow to settle
_THREADED = 20_000  # grid points, from which an FFT gains by threads


class Sums(NamedTuple):
    """Centred Fourier sums of the weights and of some real signals, and the signals' squares."""

    density: Array
    signals: Array
    squares: Array


def centre(modes: Array, tops: Array) -> Array:
    """The frequencies up to `tops`, with zeros for those that are not there."""
    own = np.array(modes.shape[-len(tops) :]) // 2
    if (margins := np.maximum(tops - own, 0)).any():
        modes = np.pad(modes, [(0, 0)] * (modes.ndim - len(tops)) + [(m, m) for m in margins])
    middle: Any = [slice(k - top, k + top + 1) for k, top in zip(own + margins, tops, strict=True)]
    return np.asarray(modes[..., *middle])


def minimise(sums: Sums, damping: Array, start: Array, settled: float) -> tuple[Array, Array, int]:
    """For each signal, the modes with the least squared residual plus penalty, and that sum.

    Also the work: steps times grid points. A solve ends when its relative gain is below `settled`.
    Only the modes of nonnegative last frequency are worked on; the others are their conjugates.
    """
    tops = np.array(damping.shape) // 2
    axes = tuple(range(-damping.ndim, 0))
    grid = [scipy.fft.next_fast_len(4 * top + 1, real=True) for top in tops]
    options = {"axes": axes, "norm": "forward", "workers": 2 if np.prod(grid) > _THREADED else 1}

    def half(modes: Array, tops: Array = tops) -> Array:
        return centre(modes, tops)[..., tops[-1] :].copy()

    def places(modes: Array) -> Any:
        *others, last = modes.shape[1:]
        return np.ix_(*(np.arange(count) - count // 2 for count in others), np.arange(last))

    def on_grid(modes: Array) -> Array:
        padded = np.zeros((len(modes), *grid[:-1], grid[-1] // 2 + 1), complex)
        padded[:, *places(modes)] = modes
        return np.asarray(scipy.fft.irfftn(padded, grid, overwrite_x=True, **options))

    def normal(modes: Array) -> Array:
        values = on_grid(modes)
        values *= weight
        return np.asarray(scipy.fft.rfftn(values, **options)[:, *places(modes)] + damping * modes)

    def dot(a: Array, b: Array) -> Array:
        products = a.real * b.real + a.imag * b.imag
        products[..., 0] /= 2
        return np.asarray(2 * products.sum(axis=axes, keepdims=True) + TINY)

    weight, damping = on_grid(half(sums.density[None], 2 * tops)), half(damping)
    inverse, rhs = 1 / (2 + damping), half(sums.signals)  # the rows fill about half of the box
    modes = half(start) * np.minimum(1, 4 * inverse)
    left = rhs - normal(modes)
    step = inverse * left
    objectives = [sums.squares - dot(modes, rhs + left).ravel()]
    energy = dot(left, step)
    for count in range(1, _MOST_STEPS + 1):
        image = normal(step)
        length = energy / dot(step, image)
        modes += length * step
        left -= length * image
        objectives.append(objectives[-1] - (length * energy).ravel())
        gains = objectives[max(count - _WINDOW, 0)] - objectives[-1]
        if count > 2 and (gains <= settled * objectives[-1] + SUMS_ERROR * sums.squares).all():
            break
        previous, energy = energy, dot(left, inverse * left)
        step = inverse * left + energy / previous * step
    whole = np.concatenate([np.flip(modes[..., 1:], axes).conj(), modes], axis=-1)
    return whole, objectives[-1], count * weight.size
