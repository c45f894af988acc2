"""Few rows: the scaling and the damping under which the data are likeliest.

Scaling the wave of frequency k by (1 + |k/κ|²/2ν)^−(ν + d/2)/2 and damping by Tikhonov's λ gives
the mean of a Matérn Gaussian process. See Greengard, Rachh and Barnett, "Equispaced Fourier
representations for efficient Gaussian process regression".
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy

from framekit.plugin import Array, blocks, reserve
from framekit_smoothing._frame import Frame, Place, curve_of, descend, top_frequencies
from framekit_smoothing._toeplitz import TINY
from framekit_toolkit import Estimate, Observations

DENSE_ROWS = 500  # each scaling tried costs an eigendecomposition of this order
_STRETCH = 2.0  # so that the two ends of the data are as far apart around the box as across it
_WAVES_PER_ROW = 4  # twice what the rows resolve, since a rough curve has a slow spectrum
_MOST_WAVES = 2049, 4225, 4913  # in one, two and three dimensions
_SMOOTHNESS = 0.5, 1.0, 1.5, 2.5, 5.0, 20.0  # ν, from a random walk to an analytic function
_OCTAVES = range(-4, 11)  # of κ: from a smoothing spline's limit to the finest wave
_DAMPINGS = np.logspace(-15, 4, 96)  # λ over the largest eigenvalue, from its rounding error up
_LIKELIER = 0.5  # in −2·log likelihood: a smaller gain is chance
_MOST_ENTRIES = 36_000_000  # of the matrix, in interpolation


class _Spectrum(NamedTuple):
    """Of the waves' Gram matrix on the rows, with the trend taken out."""

    scaling: Array
    eigenvalues: Array
    vectors: Array
    parts: Array

    def unlikelihood(self, dampings: Array, repeats: int, scatter: float) -> Array:
        """−2·log of the restricted likelihood, with the best noise level for each damping.

        `repeats` further rows at the same points show the noise directly, in the squares `scatter`.
        """
        damped = self.eigenvalues + dampings[:, None]
        squares = (abs(self.parts) ** 2 / damped).sum(axis=1) + scatter / dampings + TINY
        volume = np.log(damped).sum(axis=1) + repeats * np.log(dampings)
        return np.asarray((len(self.parts) + repeats) * np.log(squares) + volume)


class _System:
    def __init__(self, data: Observations, frame: Frame) -> None:
        points, values, weights, _ = data.sample
        self.frame, self.roots = frame, np.sqrt(weights)
        self.frequencies, self.rhs = frame.frequencies, self.roots * values
        self.waves = self.roots[:, None] * frame.waves.matrix(points, len(self.frequencies))
        trend = self.roots[:, None] * frame.trend.matrix(points, frame.trend_size)
        self.to_trend, self.free = np.linalg.pinv(trend), scipy.linalg.null_space(trend.T)
        # Rows that repeat exactly are copies, and say nothing of the noise.
        repeats = data.total - data.count if data.scatter else 0
        self.repeats = repeats, data.scatter**2 * data.weight
        self.free_waves = self.free.T @ self.waves

    def scaling(self, place: Place) -> Array:
        nu, k = _SMOOTHNESS[place[0]], self.frequencies
        squares = ((k / np.exp2(place[1:])) ** 2).sum(axis=1)
        power = (1 + squares / (2 * nu)) ** -(nu + k.shape[1] / 2)
        return np.asarray(np.sqrt(power * 2.0 ** np.count_nonzero(k, axis=1)))  # for ±k

    def spectrum(self, place: Place) -> _Spectrum:
        scaling = self.scaling(place)
        scaled = self.free_waves * scaling
        eigenvalues, vectors = np.linalg.eigh(scaled @ scaled.T)
        vectors, top = self.free @ vectors, eigenvalues[-1]
        return _Spectrum(scaling / top**0.5, abs(eigenvalues) / top, vectors, self.rhs @ vectors)

    def likeliest(self, dampings: Array) -> tuple[Place, _Spectrum, float]:
        spectrum = cache(self.spectrum)

        def cost(place: Place) -> float:
            if place[0] not in range(len(_SMOOTHNESS)) or not set(place[1:]) <= set(_OCTAVES):
                return math.inf
            return float(spectrum(place).unlikelihood(dampings, *self.repeats).min())

        octaves = range(-1, int(self.frequencies.max()).bit_length() - 1, 2)
        starts = [(2, *[octave] * len(self.frame.shape)) for octave in octaves]
        place = descend(cost, starts or [(2, *[0] * len(self.frame.shape))], _LIKELIER)
        found = spectrum(place)
        return place, found, float(dampings[found.unlikelihood(dampings, *self.repeats).argmin()])

    def estimate(self, data: Observations, found: _Spectrum, damping: float) -> Estimate:
        inverse = 1 / (found.eigenvalues + damping)
        dual = found.vectors @ (inverse * found.parts)
        waves = found.scaling**2 * (dual @ self.waves)
        diagonal = np.maximum(found.vectors**2 @ inverse, TINY)
        misses = dual / diagonal / self.roots
        residual = damping * float(np.linalg.norm(dual)) / math.sqrt(data.weight)
        error = max(float(data.held_out(misses)), residual)
        trend = self.to_trend @ (self.rhs - self.waves @ waves)
        # A rough stretch makes the whole error large, and must not cost a smooth one its digits.
        expansion = self.frame.expansion(trend, waves, min(error, float(np.median(abs(misses)))))
        signal = float(np.mean(inverse * abs(found.parts) ** 2))
        variance = partial(self._variance, found, damping, signal)
        freedom = data.count - damping * float(inverse.sum())
        figures = residual, error, misses, freedom, self.frame.terms
        return Estimate(curve_of(expansion), variance, *figures, "smoothing", expansion)

    def _variance(self, found: _Spectrum, damping: float, signal: float, points: Array) -> Array:
        """The posterior's. What the trend alone predicts is taken out of the waves first."""
        frame, size = self.frame, len(found.scaling)
        roots = np.sqrt(found.eigenvalues + damping)
        seen = (found.vectors / roots).T @ (self.waves * found.scaling)
        variances = []
        for block in blocks(len(points), size):
            by_trend = frame.trend.matrix(points[block], frame.trend_size)
            rest = frame.waves.matrix(points[block], size) - by_trend @ (self.to_trend @ self.waves)
            rest *= found.scaling
            unseen = (rest**2).sum(axis=1) - ((rest @ seen.T) ** 2).sum(axis=1)
            noise = damping * ((by_trend @ self.to_trend) ** 2).sum(axis=1)
            variances.append(np.maximum(unseen, 0) + noise)
        return np.asarray(signal * np.concatenate(variances))


def smooth_few(data: Observations, limit: int) -> Estimate | None:
    dimension = data.domain.dimension
    limit = min(limit - 2**dimension, _MOST_WAVES[dimension - 1])
    if data.count < 2**dimension + 3 or limit < 4**dimension:  # three things are to be chosen
        return None
    frame = Frame(data.domain, _STRETCH, top_frequencies(data, _WAVES_PER_ROW, limit))
    system = _System(data, frame)
    return system.estimate(data, *system.likeliest(_DAMPINGS)[1:])


def interpolate(data: Observations, limit: int) -> Estimate | None:
    """The curve through all rows that is smallest in the scaled frame."""
    dimension = data.domain.dimension
    limit = min(limit - 2**dimension, _MOST_ENTRIES // data.count, 16 * _MOST_WAVES[dimension - 1])
    if not 2**dimension < data.count <= limit // 2**dimension:
        return None
    reserve(8 * data.count * limit, "interpolating these rows")
    tops = top_frequencies(data, _WAVES_PER_ROW * (2 if dimension == 1 else 1), limit, closest=0)
    system = _System(data, Frame(data.domain, _STRETCH, tops))
    if data.count <= DENSE_ROWS:
        place = system.likeliest(_DAMPINGS[:1])[0]
    else:
        place = (2, *[0] * dimension)  # as a cubic spline does
    # The Gram matrix squares the condition, so the final solve is by singular values.
    scaling = system.scaling(place)
    left, singular, right = np.linalg.svd(system.free_waves * scaling, full_matrices=False)
    vectors, top = system.free @ left, singular[0]
    found = _Spectrum(scaling / top, (singular / top) ** 2, vectors, system.rhs @ vectors)
    estimate = system.estimate(data, found, _DAMPINGS[0] ** 2)
    waves = scaling * ((found.parts * singular / (singular**2 + (top * _DAMPINGS[0]) ** 2)) @ right)
    trend = system.to_trend @ (system.rhs - system.waves @ waves)
    expansion = system.frame.expansion(trend, waves, _DAMPINGS[0])
    return estimate._replace(curve=curve_of(expansion), expansion=expansion)
