"""The candidates for one set of rows in given axes, the cheap ones first."""

import math
from contextlib import suppress
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from framekit import InputError, MemoryLimitError
from framekit.plugin import Array, Dictionary, is_nested, operations
from framekit_data._choice import best_of, with_risk
from framekit_data._copy import can_copy
from framekit_data._data import Data
from framekit_data._jumps import across, likely_jumps, sides_of
from framekit_data._lattice import Lattice
from framekit_data._series import (
    QUICK_WORK,
    Series,
    at_size,
    frames_for,
    is_unfinished,
    on_lattice,
    planes_first,
)
from framekit_data._tables import has_wiggles, is_closer, may_be_table, uses_every_line
from framekit_toolkit import Estimate

_MOST_WORK = 2e12  # rows × size²: about a minute
_FREE_WORK = 1e8  # up to this, rivals are tried even when they can only be shorter
_LARGEST_SERIES = 4096  # its triangle takes 130 MB, and the QR holds several
_LARGEST = 2**21  # for fast transforms, whose memory grows only as the size
# With this many rows for each term, little is left to gain: 0.5% on a line, and 2.5% and 5% in
# 2-D and 3-D, where the smoother is costly.
_ROWS_PER_TERM = 100, 20, 10
_MANY_ROWS = 500  # below this, neighbours are too few to show that only noise is left
_FEW_ROWS = 200  # on a line, beyond which a spline interpolates as well and far quicker
_THROUGH = 1e-9  # of the values' size
_CLEAN = 1e-4  # of the range: an error below this may be the smoother's own
_NEAR = 1.2  # times the winner's error: a candidate within this may be the truer
_STALLED = 1.5  # a doubling that gains less has not begun to resolve the data
_QUICKENING = 1.3  # the power of one doubling's gain that the next passes, if data are analytic


class Wishes(NamedTuple):
    """`goal` is an error that is good enough. A quick contest has no smoother and no long QR."""

    dictionary: Dictionary | None = None
    size: int | None = None
    max_size: int | None = None
    interpolates: bool = False
    goal: float = 0.0
    is_quick: bool = False


class Outcome(NamedTuple):
    """`curve` has a residual and an error for each size tried."""

    fit: Estimate
    curve: list[tuple[int, float, float]]
    breaks: tuple[float, ...] = ()
    is_cut_short: bool = False


def contest(data: Data, wishes: Wishes) -> Outcome:
    if wishes.interpolates:
        return _through(data, wishes._replace(interpolates=False, goal=0))
    frames, lattice = frames_for(data, wishes.dictionary)
    if not is_nested(frames[0]):
        best = partial(best_of, data, goal=wishes.goal)
        return Outcome(
            *operations["fit_each_size"](data, frames[0], wishes.size, wishes.max_size, best)
        )
    if not (wishes.size or wishes.dictionary):
        frames = planes_first(data, frames)
    plane = data.domain.dimension + 1
    if wishes.size or data.count <= (plane if wishes.dictionary else 2**data.domain.dimension):
        # Mere corners cannot be held out, and a line or a plane is what they show.
        return Outcome(at_size(data, frames, lattice, wishes.size or min(data.count, plane)), [])
    goal, series = wishes.goal, _short_series(data, frames, wishes)
    found = _outcome(data, series, [], goal)
    parted = _with_jumps(data, found, wishes)
    if _is_final(data, (parted or found).fit, goal):
        return parted or found

    long = None
    # Axis by axis, a long series is quicker than smoothing.
    if lattice and (data.domain.dimension > 1 or wishes.is_quick):
        long = _long_series(data, series, lattice, None, wishes)
    if wishes.is_quick or (long and data.is_exact(long)):
        return _outcome(data, series, [long], goal)
    smooth = _smoothed(data, wishes)
    found = _outcome(data, series, [smooth, long], goal)
    parted = parted or (smooth and _with_jumps(data, found, wishes))
    if parted and _is_better(data, parted, found):
        return parted
    is_noisy = found.fit.error > _CLEAN * data.range and not is_unfinished(data, found.fit)
    if is_noisy or _is_final(data, found.fit, goal):
        return found

    # What is left is more than noise, and only a long series can take clean data to rounding.
    if lattice and not long:
        long = _long_series(data, series, lattice, smooth, wishes)
    for each in [] if long else series:
        while each.may_grow and _is_promising(each, smooth):
            each.grow()
        if not is_unfinished(data, each.best):
            break
    return _outcome(data, series, [smooth, long], goal)


def choice(data: Data, wishes: Wishes) -> Outcome:
    """The winner of the contest, or a spline where that is truer to a clean table."""
    found = contest(data, wishes)
    if uses_every_line(data, found.fit) and (spline := _offered("spline", data, _LARGEST)):
        # Only whole lines held out show its error.
        return found._replace(fit=found.fit._replace(error=spline.error, variance=spline.variance))
    if any(wishes[:3]) or found.fit.error < wishes.goal or not may_be_table(data, found.fit):
        return found
    spline = _offered("spline", data, _LARGEST)
    wiggles = not found.breaks and has_wiggles(data, found.fit)
    if spline and (wiggles or is_closer(data, spline, found.fit)):
        return Outcome(spline, found.curve)
    return found


def _short_series(data: Data, frames: list[Dictionary], wishes: Wishes) -> list[Series]:
    limit = wishes.max_size or min(_LARGEST_SERIES, math.isqrt(int(_MOST_WORK / data.count)))
    series: list[Series] = []
    for frame in frames:
        if series and not len(frame.sizes(min(limit, data.count - 1))):
            continue
        series.append(each := Series(data, frame, limit, wishes.goal, bool(series)))
        while each.may_grow and each.next_work <= QUICK_WORK:
            each.grow()
        if each.next_work > _FREE_WORK and _is_final(data, each.best, wishes.goal):
            break
    return series


def _long_series(
    data: Data, series: list[Series], lattice: Lattice, smooth: Estimate | None, wishes: Wishes
) -> Estimate | None:
    """On a grid, fast transforms take over where QR has become slow."""
    own = next((each for each in series if each.dictionary is lattice.dictionary), None)
    largest = min(lattice.largest_size, wishes.max_size or _LARGEST)
    if not (own and own.curve[-1][0] < largest and is_unfinished(data, own.best)):
        return None
    if not (_is_promising(own, smooth) and lattice.ordered):
        return None
    return on_lattice(data, lattice, own.curve[-1][0], largest, wishes.goal)


def _offered(
    operation: Literal["smooth", "interpolate", "spline"], data: Data, limit: int
) -> Estimate | None:
    with suppress(InputError, MemoryLimitError):  # it lacks a plugin or the room
        fit: Estimate | None = operations[operation](data, limit)
        return fit
    return None


def _smoothed(data: Data, wishes: Wishes) -> Estimate | None:
    fit = None if wishes.dictionary else _offered("smooth", data, wishes.max_size or _LARGEST)
    # In 2-D and 3-D much of a hull is always gap, which would tell against every honest variance.
    return with_risk(data, fit) if fit and data.domain.dimension == 1 else fit


def _through(data: Data, wishes: Wishes) -> Outcome:
    """Clean data may have a short fit through all rows. Others need a function for each row."""
    points, values, *_ = data.sample

    def passes(fit: Estimate) -> bool:
        return bool(abs(fit.curve(points) - values).max() <= _THROUGH * abs(values).max())

    limit = wishes.max_size or _LARGEST
    is_free = not (wishes.size or wishes.dictionary)
    fits = [_offered("spline", data, limit)] if is_free else []
    is_quick = any(fits) and (data.domain.dimension > 1 or data.count > _FEW_ROWS)
    with suppress(InputError):
        if passes((found := contest(data, wishes._replace(is_quick=is_quick))).fit):
            return found
    if wishes.dictionary and not wishes.size:
        fits = [contest(data, wishes._replace(size=data.count)).fit]
    elif is_free and not is_quick:
        fits.append(_offered("interpolate", data, limit))
    if not (passing := [each for each in fits if each and passes(each)]):
        raise InputError(
            f"smoothing=0 found no fit through all {data.count} points: they are too many or too "
            "close together, or the size or the dictionary forbids it; leave smoothing out"
        )
    return Outcome(min(passing, key=lambda each: each.error), [])


def _is_final(data: Data, fit: Estimate, goal: float) -> bool:
    """Whether no other candidate can do notably better."""
    is_short = max(_ROWS_PER_TERM[data.domain.dimension - 1] * fit.freedom, _MANY_ROWS) < data.count
    return fit.error <= goal or data.is_exact(fit) or (is_short and not is_unfinished(data, fit))


def _is_promising(series: Series, smooth: Estimate | None) -> bool:
    """Whether the error has yet to start falling, or falls ever faster."""
    if smooth is None:
        return True
    errors = np.minimum.accumulate([error for *_, error in series.curve]) + np.finfo(float).tiny
    sizes = np.array([size for size, *_ in series.curve])
    quarter, half, whole = errors[sizes.searchsorted(sizes[-1] / np.array([4, 2, 1]))]
    if half < _STALLED * whole:
        return bool(whole > _STALLED * smooth.error)
    return bool(half / whole > (quarter / half) ** _QUICKENING)


def _outcome(
    data: Data, series: list[Series], others: list[Estimate | None], goal: float
) -> Outcome:
    fit = best_of(data, [*(each.best for each in series), *others], goal)
    own = next((each for each in series if each.best is fit), series[0])
    if own.best is not fit:
        return Outcome(fit, own.curve)
    # A short series may have left out what a fuller fit shows, and that is part of its doubt.
    fuller = [each for each in (own.fuller, *others) if each and each.error <= _NEAR * fit.error]

    def variance(points: Array) -> Array:
        values = fit.curve(points)
        doubts = [each.variance(points) + abs(each.curve(points) - values) ** 2 for each in fuller]
        own = fit.variance(points)
        return np.asarray(np.maximum(own, np.mean(doubts or [own], axis=0)))

    final = fit._replace(variance=variance)
    return Outcome(final, own.curve, (), own.is_cut_short)


def _with_jumps(data: Data, whole: Outcome, wishes: Wishes) -> Outcome | None:
    """A contest on each side of the likely jumps, if together they do better."""
    is_wanted = whole.fit.error > wishes.goal and not (wishes.dictionary or wishes.max_size)
    if not (is_wanted and can_copy() and (jumps := likely_jumps(data, whole.fit))):
        return None
    sides = sides_of(data, jumps)
    outcomes = [contest(side, wishes) for side in sides]
    parted = across(data, jumps, sides, [each.fit for each in outcomes])
    breaks = sorted([*jumps, *(point for each in outcomes for point in each.breaks)])
    found = Outcome(parted, whole.curve, tuple(breaks))
    return found if _is_better(data, found, whole) else None


def _is_better(data: Data, parted: Outcome, whole: Outcome) -> bool:
    return best_of(data, [whole.fit._replace(risk=0), parted.fit]) is parted.fit
