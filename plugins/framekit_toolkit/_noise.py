"""The one account of noise and rounding: errors that are f's own, and that no fit can mend.

Noise is what is not smooth even between very close points. It explains an error of a few times its
deviation. Rounding is the noise of the arithmetic itself.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from framekit.plugin import EPS, Array, Problem, cached_property, norm
from framekit_toolkit._look import look

_ORDER = 8  # of differences, which cancel a smooth f and leave its noise
_GAIN = math.sqrt(math.comb(2 * _ORDER, _ORDER))  # of these differences on white noise
_RUN = np.arange(12)[:, None]
_FEWEST_STEPS = 2  # a lone step in a run of equal values is a jump of f's own
_STEPS = 0.731e-7, 0.731e-4  # of a width; at round numbers, f's rounding would not show
_PLACES = 24  # at which the noise of a whole region is measured
_WHITE = 3  # second differences of white noise match its eighth ones to this factor
_LITTLE = 0.02  # of the domain: cancellation is local
_DIGITS_LEFT = 0.01  # noise over the value, below which f has two digits
_BESIDE = 1e-3  # of the domain, around a spoilt sample


class Noise:
    """Measures f's noise for one problem."""

    PEAK = 6
    """The largest error that noise explains, over its deviation as that is estimated."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._values_at = partial(look, problem)
        self._cancelling: list[Array] = []

    @staticmethod
    def rounding(size: int) -> float:
        """The relative error that arithmetic leaves in an expansion: about N·eps for N waves."""
        return EPS * (100 + 2 * size)

    def along(self, starts: Array, widths: Array, is_wide: Array | bool = False) -> Array:
        """The deviation along a short run from each start, in a box of the given widths.

        Values rounded to a few digits show only in a run on the domain's own scale, which is made
        where the box `is_wide` enough for that.
        """
        fine, coarse = (share * widths for share in _STEPS)
        steps = [fine, coarse, np.where(is_wide, _STEPS[-1] * self._extent, coarse)]
        return noise_at(self._values_at, starts, steps)

    def level(self, around: Array | None = None, width: float = 0) -> float:
        """The deviation all over the domain, or within a share `width` of it around a point."""
        domain = self._problem.domain
        starts = domain.random_points(_PLACES, self._problem.rng)
        if around is not None:
            starts = around + width * (starts - np.mean(domain.bounds, axis=1))
        levels = self.along(starts, self._extent)
        levels = np.sort(levels[~np.isnan(levels)])[:-2]  # the roughest few may sit on a jump
        return norm(levels) / math.sqrt(max(len(levels), 1))

    def spoilt(self, points: Array, volumes: Array, errors: Array, is_suspect: Array) -> Array:
        """Which samples lie beside a 0/0, where f's own rounding errors explain the error.

        The suspects must together stand for little of the domain.
        """
        suspects, spoilt = np.flatnonzero(is_suspect), np.zeros(len(points), bool)
        if len(suspects) and 0 < volumes[suspects].sum() < _LITTLE * self._problem.domain.measure:
            self._cancelling.extend(self._rounding_among(points[suspects], errors[suspects]))
        for point in self._cancelling:
            spoilt |= (abs(points - point) < _BESIDE * self._extent).all(axis=1)
        return spoilt

    @cached_property
    def _extent(self) -> Array:
        return np.asarray(np.ptp(self._problem.domain.bounds, axis=1))

    def _rounding_among(self, points: Array, errors: Array) -> Array:
        tried = errors.argsort()[:: 1 + len(errors) // _ORDER]
        run = np.arange(2 * len(_RUN))[:, None] * _STEPS[0] / 10 * self._extent
        values = self._values_at(points[tried, None] + run)
        # Rounding is rough all along the run, and a kink or a thin layer only at one place.
        with np.errstate(invalid="ignore"):
            noise = np.median(abs(np.diff(values, _ORDER)), axis=1) / _GAIN
            bends = np.median(abs(np.diff(values, 2)), axis=1) / math.sqrt(6)
        slopes = np.median(abs(np.diff(values)), axis=1) / norm(run[1])
        shifts = self.rounding(0) * abs(points[tried]).max(axis=1) * slopes
        # It is more than the rounding of x gives a steep feature.
        noise[noise < shifts] = 0
        # It is white, unlike a fast wave or a kink, and must show where f still has digits left.
        is_white = (bends < _WHITE * noise) & (noise < _WHITE * bends)
        is_rounding = is_white & (noise < _DIGITS_LEFT * abs(values[:, 0]))
        return np.asarray(points[tried[is_rounding & (errors[tried] < 2 * self.PEAK * noise)]])


def noise_at(values_at: Callable[[Array], Array], starts: Array, steps: Iterable[Array]) -> Array:
    """The noise's standard deviation along a run of twelve points from each start; NaN if unknown.

    `values_at` takes points of shape (K, 12, d). Values rounded to a few digits repeat, and show
    their noise only further apart, so such runs go on to the next of the `steps`.
    """
    levels, open_ = np.zeros(len(starts)), np.arange(len(starts))
    for step in steps:
        first, stride = starts[open_], np.broadcast_to(step, starts.shape)[open_]
        unit = np.spacing(abs(first) + len(_RUN) * abs(stride))  # its multiples add up exactly
        first, stride = unit * np.ceil(first / unit), unit * np.ceil(stride / unit)
        values = values_at(first[:, None] + _RUN * stride[:, None])
        with np.errstate(invalid="ignore"):
            changes = np.count_nonzero(np.diff(values), axis=1)
            rough = np.hypot.reduce(abs(np.diff(values, _ORDER)), axis=1) / (2 * _GAIN)
        levels[open_] = np.where(
            changes < _FEWEST_STEPS, 0, np.where(rough < np.inf, rough, np.nan)
        )
        open_ = open_[changes < len(_RUN) // 2]
        if not len(open_):
            break
    return levels
