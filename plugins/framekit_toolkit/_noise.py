"""Measures noise: what is not smooth even between very close points."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from framekit.plugin import Array

_ORDER = 8  # of differences, which cancel a smooth f and leave its noise
_GAIN = math.sqrt(math.comb(2 * _ORDER, _ORDER))  # of these differences on white noise
_RUN = np.arange(12)[:, None]
_FEWEST_STEPS = 2  # a lone step in a run of equal values is a jump of f's own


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
