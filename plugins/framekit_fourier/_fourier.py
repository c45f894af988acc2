"""The real Fourier series on an interval."""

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
from framekit_fourier._waves import nufft, nufft_is_faster, one_sided_sum, waves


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
        return by_parts(lambda part: one_sided_sum(_amplitudes(part), turns))(coefficients)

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
        count = 4 * scipy.fft.next_fast_len(-(-count // 4), real=True)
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
        to_spectrum = shift / 2
        to_spectrum[0] = 1

        def apply(coefficients: Array) -> Array:
            spectrum = np.zeros((*coefficients.shape[:-1], length // 2 + 1), complex)
            np.multiply(_amplitudes(coefficients), to_spectrum, out=spectrum[..., : top + 1])
            return grid.restrict(scipy.fft.irfft(spectrum, length, norm="forward"))

        def analyse(values: Array, factors: Array) -> Array:
            spectrum = scipy.fft.rfft(grid.extend(values))[..., : top + 1]
            pairs: Array = (spectrum.conj() * factors).view(float)
            pairs[..., 1] = pairs[..., 0]
            return pairs[..., 1 : size + 1]

        inverse = shift * (2 / length)
        inverse[0] /= 2
        return Transform(
            by_parts(apply),
            by_parts(lambda values: analyse(values, shift)),
            by_parts(lambda values: analyse(values, inverse)),
            orthogonal=True,
        )


def _amplitudes(coefficients: Array) -> Array:
    """a − ib for each a·cos kθ + b·sin kθ."""
    size = coefficients.shape[-1]
    pairs = np.zeros((*coefficients.shape[:-1], 2 * (size // 2 + 1)))
    pairs[..., 0] = coefficients[..., 0]
    pairs[..., 2 : size + 1] = coefficients[..., 1:]
    amplitudes = pairs.view(complex)
    return np.conjugate(amplitudes, out=amplitudes)
