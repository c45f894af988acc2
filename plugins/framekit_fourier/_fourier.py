"""The real Fourier series on an interval."""

from functools import cache

import numpy as np
import scipy
from attrs import frozen

from framekit.plugin import (
    Array,
    Axis,
    Dictionary,
    Domain,
    Grid,
    IntervalDictionary,
    Transform,
    by_parts,
    padded,
)
from framekit_toolkit import nufft, nufft_is_faster, one_sided_sum, waves

_ANY_LENGTH = 32  # a shorter transform is quick at any length


@frozen
class Fourier(IntervalDictionary):
    """Sines and cosines, periodic on a box; the default box is twice as wide as the domain.

    The order is 1, cos θ, sin θ, cos 2θ, ..., where θ runs from −π to π across the box.
    """

    name = "fourier"
    stretch = 2.0

    @classmethod
    def suits(cls, subject: Domain) -> float:
        return 0.5

    def matrix(self, points: Array, size: int) -> Array:
        table = waves(self.turns(points), size // 2 + 1)
        functions = np.empty((size, len(points)))
        functions[0] = 1
        functions[1::2] = table.real[1:]
        functions[2::2] = table.imag[1 : (size + 1) // 2]
        return functions.T

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        turns = self.turns(points)
        if nufft_is_faster(coefficients.shape, len(points)):
            values = nufft(self.modes(coefficients), [turns])
            return values if np.iscomplexobj(coefficients) else values.real
        count = len(coefficients) // 2 + 1
        return by_parts(lambda part: one_sided_sum(_amplitudes(part, count), turns))(coefficients)

    def turns(self, points: Array) -> Array:
        return self.reference(points) / 2

    def modes(self, coefficients: Array) -> Array:
        whole = padded(coefficients, coefficients.shape[-1] | 1)
        cosines, sines = whole[..., 1::2] / 2, whole[..., 2::2] * 0.5j
        return np.concatenate([(cosines + sines)[..., ::-1], whole[..., :1], cosines - sines], -1)

    def derivative(self, coefficients: Array, axis: int) -> tuple[Dictionary, Array]:
        whole = padded(coefficients, coefficients.shape[-1] | 1)
        frequencies = 2 * np.pi / (self.box[1] - self.box[0]) * np.arange(1, whole.shape[-1] / 2)
        derivative = np.zeros_like(whole)
        derivative[..., 1::2] = frequencies * whole[..., 2::2]
        derivative[..., 2::2] = -frequencies * whole[..., 1::2]
        return self, derivative

    def axis(self, index: int, count: int) -> Axis:
        # Midpoints of 4n cells avoid the centre and the quarter points, where singularities and
        # the domain's ends tend to be. Tripling their number keeps the old ones.
        quarter = -(-count // 4)
        count = 4 * (
            quarter if quarter < _ANY_LENGTH else scipy.fft.next_fast_len(quarter, real=True)
        )
        low, high = self.box
        half = (high - low) / 2
        nodes = low + half + half * (np.arange(1 - count, count, 2) / count)
        return Axis(nodes, np.full(count, (high - low) / count), self)

    def transform(self, size: int, grid: Grid) -> Transform | None:
        (length,), top = grid.shape, size // 2
        if grid.axes[0].owner != self or length <= 2 * top:
            return None
        # Moves the FFT's first node from θ = 0 to the first midpoint.
        shift = np.exp(1j * np.pi / length * np.arange(top + 1))
        shift[1::2] *= -1
        halves = np.full(top + 1, 0.5)
        halves[0] = 1
        to_spectrum, from_spectrum = shift * halves, shift / halves / length

        def synthesise(coefficients: Array, count: int) -> Array:
            spectrum = _amplitudes(coefficients, count // 2 + 1)
            spectrum[..., : top + 1] *= to_spectrum
            values: Array = scipy.fft.irfft(spectrum, count, norm="forward", overwrite_x=True)
            return values

        def analyse(values: Array, factors: Array) -> Array:
            pairs: Array = scipy.fft.rfft(values)[..., : top + 1].conj()
            pairs *= factors
            pairs = pairs.view(float)
            pairs[..., 1] = pairs[..., 0]
            return pairs[..., 1 : size + 1]

        @cache
        def coarse_mask() -> Array:
            # Z*A multiplies by the domain's indicator function. Only its frequencies up to 2K
            # link two of the dictionary's, so a smoothed copy on a coarser grid does the same.
            count = scipy.fft.next_fast_len(4 * top + 1, real=True)
            if count >= length:
                return grid.inside
            return np.asarray(scipy.fft.irfft(scipy.fft.rfft(grid.inside)[: 2 * top + 1], count))

        def round_trip(coefficients: Array) -> Array:
            values = synthesise(coefficients, len(coarse_mask()))
            values *= coarse_mask()
            return analyse(values, from_spectrum)

        return Transform(
            apply=by_parts(lambda coefficients: grid.restrict(synthesise(coefficients, length))),
            adjoint=by_parts(lambda values: analyse(grid.extend(values), shift)),
            dual=by_parts(lambda values: analyse(grid.extend(values), from_spectrum)),
            orthogonal=True,
            round_trip=by_parts(round_trip),
        )


def _amplitudes(coefficients: Array, count: int) -> Array:
    """a − ib for each a·cos kθ + b·sin kθ, and zeros up to `count`."""
    size = coefficients.shape[-1]
    pairs = np.zeros((*coefficients.shape[:-1], 2 * count))
    pairs[..., 0] = coefficients[..., 0]
    pairs[..., 2 : size + 1] = coefficients[..., 1:]
    pairs[..., 3 : size + 1 : 2] *= -1
    return pairs.view(complex)
