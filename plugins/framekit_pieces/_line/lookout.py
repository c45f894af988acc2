"""Tells, while one expansion is being grown, when pieces would serve better."""

import math

import numpy as np
import scipy

from framekit import Attempt
from framekit.plugin import Array, Search
from framekit_pieces._signs import BLIND, UNRESOLVED, spans_too_much, towers
from framekit_toolkit import zoom

_PATIENCE = 800  # up to this size, one expansion costs less than a look for its trouble
_GROWN = 1.8  # sizes closer than this tell nothing of the rate
_NEAR = 100  # tolerances, from which the next size may well pass
_FALLING = 0.1  # the slowest algebraic rate, that of a pole such as x^−0.45
_GEOMETRIC = 2  # a rate above this, and this many times the last, needs no help
_LOCAL = 1e-3  # the median roughness over the largest
_FINEST = 2000  # a feature below this share of the domain costs one expansion 30,000 terms
_SHARP = 1e-4  # of a step of the grid: what is still rough at this scale is as good as a kink


class LineLookout:
    def __init__(self, search: Search) -> None:
        self._problem, self._sampler = search.problem, search.sampler
        self._attempts: list[Attempt] = []

    def wants_pieces(self, attempt: Attempt) -> bool:
        problem, attempts = self._problem, self._attempts
        if not attempts and spans_too_much(problem):
            return True
        is_judged = not math.isnan(attempt.error)  # only a size near the tolerance in L² is
        if attempts and attempt.size < _GROWN * attempts[-1].size:
            return False
        if attempt.size >= _PATIENCE or not (is_judged and attempts):
            attempts.append(attempt)
        if attempt.size < _PATIENCE:
            return False
        if len(problem.domain.intervals) > 1:  # one expansion across gaps has had its chance
            return attempt.residual > _NEAR * problem.tol
        if attempt.error > BLIND * attempt.residual:
            return True
        if is_judged:
            return problem.norm != "l2" and self._is_sharp(attempt.size, is_falling=True)
        if attempt.residual > UNRESOLVED and not towers(problem):
            return False
        sizes, residuals = np.log([(a.size, a.residual + 1e-300) for a in attempts[-3:]]).T
        earlier, rate = np.append([0, 0], -np.diff(residuals) / np.diff(sizes))[-2:]
        if rate > _GEOMETRIC * max(earlier, 1):
            return False
        return self._is_sharp(attempt.size, is_falling=rate > _FALLING)

    def _is_sharp(self, size: int, is_falling: bool) -> bool:
        """Zoom in where the finest grid is roughest."""
        problem = self._problem
        system = self._sampler.system(problem, size)
        points = system.points
        roughness = high_pass(problem.samples.take(points, system.weights))
        is_local = np.median(roughness[::7]) < _LOCAL * roughness.max()
        if not (is_local or is_falling):
            return False  # a wave that is not resolved yet
        ((low, high),) = problem.domain.bounds
        before, after = sorted(
            points[:, 0].take(roughness.argmax() + np.array([-2, 2]), mode="clip")
        )
        margin = max(math.ulp(max(-low, high)), 1e-18 * (high - low))
        if before == points[0, 0]:
            before = low
        if after == points[-1, 0]:
            after = high
        window, limits = np.array([[[before, after]], [[low + margin, high - margin]]])
        (spot,) = zoom(problem, points[:1], np.zeros(1, int), window, limits, _SHARP)
        return spot.is_sharp or bool(is_local and _FINEST * spot.reach < high - low)


def high_pass(values: Array) -> Array:
    """The size of what the fit left out, with a filter smooth enough to keep it in its place."""
    spectrum = scipy.fft.dct(values)
    half = len(values) // 2
    spectrum[:half] = 0
    spectrum[half:] *= np.sin(np.linspace(0, np.pi, len(values) - half)) ** 8
    return np.asarray(abs(scipy.fft.idct(spectrum, overwrite_x=True)))
