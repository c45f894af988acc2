"""Many rows: one pass gives the normal equations, which are a convolution.

The wave of frequency k is damped by |k/cutoff|^2p, the Matérn scaling's limit for a small κ.
Conjugate gradients solve each such system by FFTs, and generalised cross-validation chooses.
"""

import math
import operator
from functools import partial
from typing import NamedTuple

import numpy as np

from framekit.plugin import Array, Domain, mesh, reserve
from framekit_smoothing._frame import Frame, Place, curve_of, descend, top_frequencies
from framekit_smoothing._toeplitz import SUMS_ERROR, TINY, Sums, centre, minimise
from framekit_toolkit import Chunk, Estimate, Observations, cosines_and_sines, nufft, nufft_adjoint

_STRETCH = 1.4  # a fit that needs many rows forgets one end of the data well within this margin
_WAVES_PER_ROW = 3  # twice what the rows resolve
_MOST_WAVES = 2**16, 2**18, 2**16  # in one, two and three dimensions, where a solve takes seconds
_ORDERS = 1, 2, 4, 8  # p, from a random walk to a sharp cut
_SILENCED = 100  # a wave that is damped by this factor is left out
_WIDEST = 4  # cutoffs, however slowly the damping grows
_LEAST_DAMPING = 1e-12  # keeps the system definite, given the rounding of its sums
_AMPLE = 4  # times the signal's variance is allowed for, so that no true wave is held back
_SETTLED = 0.1  # over √rows: a relative gain that is well within chance
_CLEAN = 1e-4  # of the spread: below this, the solver limits the error and not the choice
_WORK_PER_ROW = 8_000  # steps × grid points, which end the search: 0.5 s for a thousand rows
_MOST_WORK = 3e8  # however many the rows, so that the search ends in seconds
_UNEVEN = 0.2  # freedom for each row, from which the rows' leverages differ too much for GCV
_FOLDS = 10  # so that a fit without one fold is much like the whole fit
_HELD_OUT = 3000  # rows, in up to half of the folds
_FOR_CLEAN = 10  # clean data get this part of the work, since a series will do better


class _Solution(NamedTuple):
    """`modes` are centred. Each has its `damping`, and its squared frequency over the cutoff's."""

    modes: Array
    damping: Array
    pitch: Array
    residual: float
    spare: float  # 1 − freedom/rows

    @property
    def error(self) -> float:
        return self.residual / self.spare


def smooth_many(data: Observations, limit: int) -> Estimate | None:
    dimension = data.domain.dimension
    limit = min(limit - 2**dimension, _MOST_WAVES[dimension - 1])
    if limit < 4**dimension:
        return None
    system = _System(data, top_frequencies(data, _WAVES_PER_ROW, limit))
    finest = 2 * max(system.tops).bit_length() + 2
    found: dict[Place, _Solution] = {}

    def best() -> _Solution:
        return min(found.values(), key=lambda each: each.error)

    def cost(place: Place) -> float:
        is_valid = place[0] in range(len(_ORDERS)) and all(0 <= k <= finest for k in place[1:])
        if place not in found and is_valid and system.work < budget:
            found[place] = system.solve(place, best() if found else None)
        return math.log(found[place].error) if place in found else math.inf

    # Halve the wavelength until only noise is left.
    budget, allowance = math.inf, min(_WORK_PER_ROW * data.count, _MOST_WORK)
    for rung in range(4, finest + 1, 2):
        cost(place := (2, *[rung] * dimension))
        is_spent = best() is not found[place] or system.work > allowance / _FOR_CLEAN
        if best().error < _CLEAN * system.spread and is_spent:
            return system.estimate(best())
        latest = system.estimate(found[place])
        if found[place].spare < _UNEVEN or not data.leaves_structure(latest.misses, latest.freedom):
            break
    budget = system.work + allowance
    descend(cost, list(found), system.settled / 2)
    return system.validated(best())


class _System:
    def __init__(self, data: Observations, tops: Place) -> None:
        reserve(40 * 4 ** len(tops) * math.prod(tops), "smoothing these rows")
        self.data, self.tops, self.settled = data, tops, _SETTLED / math.sqrt(data.count)
        self.frame = frame = Frame(data.domain, _STRETCH, [1] * len(tops))
        points, values, weights, _ = data.sample
        rows = np.sqrt(weights)[:, None] * frame.trend.matrix(points, frame.trend_size)
        self.trend = np.linalg.lstsq(rows, np.sqrt(weights) * values)[0]
        self.summed = partial(_sums, data.domain, tops, self.trend, data.weight)
        self.sums = data.reduce(self.summed, _added)
        self.spread, self.work = math.sqrt(self.sums.squares[:-1].sum()), 0

    def solve(self, place: Place, near: _Solution | None) -> _Solution:
        """The cutoff along an axis is 2^(place/2) turns."""
        order, cutoffs = _ORDERS[place[0]], np.exp2(np.array(place[1:]) / 2)
        reach = min(_SILENCED ** (0.5 / order), _WIDEST)
        tops = np.minimum(np.ceil(reach * cutoffs).astype(int), self.tops)
        k = mesh([np.arange(-top, top + 1) for top in tops])
        pitch = ((k / cutoffs) ** 2).sum(axis=1).reshape(2 * tops + 1)
        # The waves below the cutoff share the signal's variance, which holds the fit in gaps.
        noise = near.residual**2 / near.spare / self.data.count if near else 0
        least = noise * np.count_nonzero(pitch < 1) / (_AMPLE * self.spread**2 + TINY)
        damping = pitch**order + least + _LEAST_DAMPING
        start = near.modes if near else 0 * self.sums.signals
        modes, objectives, work = minimise(self.sums, damping, start, self.settled)
        self.work += work
        squares = objectives[:-1].sum() - (damping * abs(modes[:-1]) ** 2).sum()
        residual = math.sqrt(max(squares + self.data.blur**2, SUMS_ERROR * self.spread**2, TINY))
        spare = max(objectives[-1] / self.sums.squares[-1], 1 / self.data.count)
        return _Solution(modes, damping, pitch, residual, spare)

    def estimate(self, found: _Solution) -> Estimate:
        data, (*parts, _) = self.data, found.modes
        frame = Frame(data.domain, _STRETCH, [count // 2 for count in found.damping.shape])
        real, *imag = (cosines_and_sines(each).real.ravel()[frame.order] for each in parts)
        expansion = frame.expansion(
            self.trend, real + 1j * imag[0] if imag else real, found.residual
        )
        curve = curve_of(expansion)
        misses = (data.sample.values - curve(data.sample.points)) / found.spare
        freedom = (1 - found.spare) * data.count + frame.trend_size
        variance = partial(self._variance, found, found.residual**2 / found.spare / data.count)
        figures = found.residual, found.error, misses, freedom, frame.terms
        return Estimate(curve, variance, *figures, "smoothing", expansion)

    def validated(self, found: _Solution) -> Estimate:
        """The estimate, with the error on rows that are really held out where that differs."""
        data, estimate = self.data, self.estimate(found)
        if 1 - found.spare < _UNEVEN:
            return estimate
        folds = _hashed(data.sample.numbers) % _FOLDS
        misses = np.zeros_like(estimate.misses)
        count = min(math.ceil(_FOLDS * _HELD_OUT / len(folds)), _FOLDS // 2)
        for fold in range(count):
            held = Chunk(*(each[folds == fold] for each in data.sample))
            rest = Sums(*map(operator.sub, self.sums, self.summed(held)))
            modes = minimise(rest, found.damping, found.modes, self.settled / 10)[0]
            curve = self.estimate(found._replace(modes=modes)).curve
            misses[folds == fold] = held.values - curve(held.points)
        error = max(float(data.held_out(misses) / data.held_out(folds < count)), found.error)

        def variance(points: Array) -> Array:
            return estimate.variance(points) + (error**2 - found.error**2)

        return estimate._replace(error=error, variance=variance)

    def _variance(self, found: _Solution, noise: float, points: Array) -> Array:
        """As if the rows were everywhere as dense as within the smoother's reach of each point."""
        window = np.exp(-2 * found.pitch)
        near = centre(self.sums.density, np.array(window.shape) // 2) * window
        densities = np.maximum(nufft(near, self.frame.turns(points)).real, 0)
        least = float(found.damping.min())
        levels = np.geomspace(least, densities.max() + 2 * least, 64)
        sums = [(1 / (level + found.damping)).sum() for level in levels]
        return np.asarray(noise * np.exp(np.interp(densities + least, levels, np.log(sums))))


def _sums(domain: Domain, tops: Place, trend: Array, weight: float, chunk: Chunk) -> Sums:
    """The Fourier sums of the weights, and those of the values less their trend, with squares.

    A last row of values is noise. What the smoother keeps of that shows its freedom.
    """
    frame = Frame(domain, _STRETCH, [1] * len(tops))
    rest = chunk.values - frame.trend.evaluate(trend, chunk.points)
    parts = [rest.real, rest.imag] if np.iscomplexobj(trend) else [rest]
    signs = np.where(_hashed(chunk.numbers) >> np.uint64(63), 1.0, -1.0)
    rows = np.array([*parts, signs / np.sqrt(chunk.weights)])
    turns = frame.turns(chunk.points)

    def summed(strengths: Array, reach: int) -> Array:
        shape = tuple(2 * reach * top + 1 for top in tops)
        return nufft_adjoint(strengths, turns, shape, SUMS_ERROR)

    shares = chunk.weights / weight
    return Sums(summed(shares[None], 2)[0], summed(rows * shares, 1), rows**2 @ shares)


def _added(a: Sums, b: Sums) -> Sums:
    return Sums(*map(operator.add, a, b))


def _hashed(numbers: Array) -> Array:
    """Random bits for each row, however the chunks are cut. The mixing is SplitMix64's."""
    mixed = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(mixed ^ (mixed >> np.uint64(31)))
