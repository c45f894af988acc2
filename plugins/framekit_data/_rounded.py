"""Rounded readings, which stay at one level for many rows and then step to the next.

Neighbours share their rounding, so a row held out is given away and a staircase would win.
The means of runs of rows share little, and those are fitted instead.
"""

import math

import numpy as np
import scipy

from framekit.plugin import Array
from framekit_data._data import Data
from framekit_data._rows import Local, Rows
from framekit_toolkit import Estimate

_FEWEST_STEPS = 12  # fewer are taken for true steps
_COARSEST = 24  # steps, or quanta in the largest value: no instrument reads more coarsely
_FEWEST_LEVELS = 5  # fewer are the states of a switch
_ALIKE = 0.8  # the share of steps that must be as large as the one before
_SLACK = 0.2  # for a quantum that was itself rounded in print, and for the size of the noise
_LEFT = 0.1  # of a quantum: the rounding that is left in a mean, and that neighbours share
_JUMP = 3  # quanta, which noise that leaves many rows equal does not reach
_FEWEST_RUNS = 32  # so that a long plateau holds the curve all along


def run_means(data: Data) -> Data | None:
    """If the rows are rounded readings, a row for each run of them at one level."""
    points, values, weights, numbers = data.sample
    if not (quanta := quanta_of(data)).any():
        return None
    starts = _starts(np.round(np.diff(values) / quanta[1:]))
    totals = np.add.reduceat(weights, starts)
    x, y = (np.add.reduceat(weights * each, starts) / totals for each in (points[:, 0], values))
    shares = np.sqrt(totals) / quanta[starts] ** 2  # halfway between many rows and one reading
    rows = Rows(Local(x[:, None], y, shares / shares.max(), numbers[starts]), len(x))
    return Data(
        rows, data.domain, _LEFT * math.sqrt(np.average(quanta[starts] ** 2, weights=shares))
    )


def on_all_rows(data: Data, fit: Estimate) -> Estimate | None:
    """A fit to the means with its figures for the rows, unless it leaves more than their noise."""
    points, values, weights, _ = data.sample
    misses, quanta = values - fit.curve(points), quanta_of(data)
    residual = math.sqrt(np.average(misses**2, weights=weights))
    # About the noise that was rounded.
    flicker = np.minimum(abs(np.diff(values)), quanta[1:]).mean()
    if residual > (1 + _SLACK) * math.sqrt(
        np.average(quanta**2, weights=weights) / 12 + flicker**2
    ):
        return None
    error = residual / (1 - fit.freedom / data.count)
    return fit._replace(residual=residual, error=error, misses=misses, risk=0.0)


def quanta_of(data: Data) -> Array:
    """What each row was rounded to, or zeros. The steps that follow equal rows show it."""
    values = data.sample.values
    steps = abs(np.diff(values))
    places = 1 + np.flatnonzero((steps[:-1] == 0) & (steps[1:] > 0))
    steps = steps[places]
    if (
        data.domain.dimension > 1
        or np.iscomplexobj(values)
        or len(steps) < _FEWEST_STEPS
        or len(np.unique(values)) < _FEWEST_LEVELS
        or max(len(steps), abs(values).max() / steps.min()) < _COARSEST
        or np.mean(np.isclose(steps[1:], steps[:-1], _SLACK, 0)) < _ALIKE
    ):
        return np.zeros(len(values))
    return np.asarray(
        np.interp(range(len(values)), places, scipy.ndimage.median_filter(steps, 5, mode="mirror"))
    )


def _starts(steps: Array) -> Array:
    """A run starts at each new level. To flicker between the last two is no news."""
    levels, starts, recent = np.append(0, steps.cumsum()), [0], {0}
    for k in np.flatnonzero(steps) + 1:
        if levels[k] not in recent:
            starts.append(int(k))
            recent = {levels[k - 1], levels[k]}
    jumps = np.flatnonzero(abs(steps[:-1]) > _JUMP)  # the rows beside one stand alone, to place it
    starts = sorted({*starts, *jumps, *jumps + 2})
    runs = zip(starts, [*starts[1:], len(levels)], strict=True)
    return np.concatenate([range(*run, math.ceil(len(levels) / _FEWEST_RUNS)) for run in runs])
