"""Logarithmic axes: x stands for the coordinates, and y for the values."""

from __future__ import annotations

import math
import operator
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from framekit import Box, InputError
from framekit.plugin import Array
from framekit_data._choice import RIVAL_TERMS, winner
from framekit_data._contest import Outcome, Wishes, choice
from framekit_data._copy import can_copy
from framekit_data._data import ROUNDING, Data
from framekit_data._logarithmic import Logarithmic
from framekit_data._rows import Local, Rows
from framekit_data._series import Series, frames_for
from framekit_data._tables import between_rows, turns
from framekit_toolkit import Chunk, Estimate

_SPAN = 100  # the ratio of largest to smallest from which the data may choose a logarithm
_EVEN_SPAN = 10  # or this, for coordinates that were evidently laid out in one
_MANY_DECADES = 1e3  # from this span on, the small values must be followed at any cost
_WIDEST = math.inf, 1e8, 0  # span of the values for log y, in one, two and three dimensions
_TRIAL_ROWS = 2000  # on which a short series tries each pair of axes
_CLOSER = 2.0  # log y must cut the relative error by this factor
_FAR = 10.0  # or by this, whatever it costs in the absolute error
_CHANCE = 3  # rows that noise of one size may bring close to zero, while it takes none below
_DIGITS_ENOUGH = 1e-9  # a relative error that leaves log y nothing to add
_LARGEST_LOG = 300  # of a value or a ratio, so that its square is still finite


class Axes(NamedTuple):
    x: tuple[bool, ...]
    y: bool

    def __str__(self) -> str:
        return ("x" if any(self.x) else "") + ("y" if self.y else "")

    def inward(self, points: Array) -> Array:
        return np.log(points, where=np.array(self.x), out=points.astype(float))

    def outward(self, points: Array) -> Array:
        return np.exp(points, where=np.array(self.x), out=points.astype(float))


def _asked_axes(data: Data, log: str) -> Axes:
    x, y = "x" in log, "y" in log
    positive = tuple(x and low > 0 for low, _ in data.domain.bounds)
    if x and not any(positive):
        raise InputError("log='x' needs a coordinate that is positive all over the domain")
    if y and not _span(data.peaks.values):
        raise InputError("log='y' needs values that are all real and positive")
    return Axes(positive, y)


def best_axes(data: Data, wishes: Wishes, log: Any) -> tuple[Axes, Outcome]:
    """Those asked for, or those that predict best. log y may also win by its relative error."""
    axes = _asked_axes(data, log or "")
    found = in_axes(data, axes, wishes)
    if log is not None or any(wishes[:3]) or _is_accurate(data, found.fit, wishes.goal):
        return axes, found
    for rival in _rivals(data):
        other = in_axes(data, rival, wishes)
        if _beats(data, other.fit, found.fit, rival.y and not axes.y):
            axes, found = rival, other
    return axes, found


def in_axes(data: Data, axes: Axes, wishes: Wishes) -> Outcome:
    """The contest in these axes, with its result in the data's own."""
    if not str(axes):
        return choice(data, wishes)
    inner = _mapped(data, axes)
    found = choice(
        inner, wishes._replace(goal=wishes.goal / data.magnitude if axes.y else wishes.goal)
    )
    breaks = tuple(np.exp(found.breaks).tolist()) if axes.x[0] else found.breaks
    return Outcome(_unmapped(data, axes, found.fit), [], breaks, found.is_cut_short)


def _rivals(data: Data) -> list[Axes]:
    """The axes in which the rows are more evenly spread, and those that a short series likes."""
    columns = list(zip(data.domain.bounds, data.sample.points.T, strict=True))
    wide = tuple(_span(np.array(side)) >= _SPAN for side, _ in columns)
    even = tuple(_span(np.array(side)) >= _EVEN_SPAN and _is_even_in_log(x) for side, x in columns)
    choices = list(dict.fromkeys([(False,) * len(wide), even, wide]))
    logs = [False, True] if _may_choose_log_y(data) else [False]
    if not (can_copy() and any([*even, *wide, *logs])):
        return []
    step = 1 + len(data.sample.points) // _TRIAL_ROWS
    some = Local(*(each[::step] for each in data.sample))
    few = Data(Rows(some, len(data.sample.points[::step])), data.domain)
    rivals = [
        each
        for y in logs
        for each in (Axes(even, y), _likeliest(few, [Axes(x, y) for x in choices]))
    ]
    return [each for each in dict.fromkeys(rivals) if str(each)]


def _likeliest(data: Data, choices: list[Axes]) -> Axes:
    mapped = [_mapped(data, axes) for axes in choices]
    fits = [Series(each, frames_for(each, None)[0][0], each.count, 0).best for each in mapped]
    terms = [
        fit.terms + RIVAL_TERMS if any(axes.x) else fit.terms
        for fit, axes in zip(fits, choices, strict=True)
    ]
    return choices[winner(mapped[0], [fit.error for fit in fits], terms)]


def _beats(data: Data, rival: Estimate, holder: Estimate, adds_log_y: bool) -> bool:
    if winner(data, [holder.error, rival.error], [holder.terms, rival.terms]):
        return True
    if not adds_log_y:
        return False
    is_wide = _span(data.peaks.values) >= _MANY_DECADES
    if is_wide and _lost(data, holder) > max(_CLOSER * _lost(data, rival), _CHANCE):
        return True
    relative = _relative(data, rival)
    gain = _relative(data, holder) / (relative + ROUNDING)
    if not _CLOSER < gain < _FAR:
        return gain >= _FAR
    # The largest few rows make all of the absolute error, so it is known only roughly. It may be
    # the worse, the more log y gains in Box and Cox's likelihood, to which every row adds alike.
    typical = relative * math.exp(np.log(data.sample.values).mean())
    return data.is_exact(rival) or rival.error * typical**0.5 <= holder.error**1.5


def _is_accurate(data: Data, fit: Estimate, goal: float) -> bool:
    if data.count <= data.domain.dimension + 2 or fit.error <= goal:
        return True
    is_wide = data.domain.dimension == 1 and _may_choose_log_y(data)
    return data.is_exact(fit) and not (is_wide and _relative(data, fit) > _DIGITS_ENOUGH)


def _may_choose_log_y(data: Data) -> bool:
    """Its result must be copied into pieces, which in 2-D is slow over many decades."""
    return _SPAN <= _span(data.peaks.values) <= _WIDEST[data.domain.dimension - 1]


def _relative(data: Data, fit: Estimate) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.nan_to_num(data.held_out(fit.misses / data.sample.values), nan=math.inf))


def _lost(data: Data, fit: Estimate) -> float:
    """The rows that the curve misses by a factor. A dip below zero is worse than any."""
    if data.domain.dimension == 1 and turns(np.sign(between_rows(data, fit))):
        return math.inf
    ratios = fit.curve(data.sample.points) / data.sample.values
    return int(np.count_nonzero((ratios < 1 / _CLOSER) | (ratios > _CLOSER)))


def _span(numbers: Array) -> float:
    """The ratio of the largest to the smallest, or 0 unless all are positive."""
    if np.iscomplexobj(numbers) or numbers.min() <= 0:
        return 0.0
    return float(numbers.max() / max(numbers.min(), 1e-300 * numbers.max()))


def _is_even_in_log(x: Array) -> bool:
    """Whether the points are likelier under a density that is uniform in log x than in x."""
    logs = np.log(x)
    return bool(np.ptp(logs) * math.exp(logs.mean()) < np.ptp(x))


def _mapped(data: Data, axes: Axes) -> Data:
    domain = data.domain
    if any(axes.x) and domain.dimension > 1:
        domain = Box(*axes.inward(np.transpose(domain.bounds)).T)
    elif any(axes.x):
        domain = reduce(operator.or_, map(Box, np.log(domain.intervals)))
    blur = data.blur / data.magnitude if axes.y else data.blur
    is_weighted = bool(np.ptp(data.shown.weights))
    return Data(data.rows.changed(partial(_in_logs, axes, is_weighted)), domain, blur)


def _in_logs(axes: Axes, is_weighted: bool, chunk: Chunk) -> Chunk:
    points, values, weights, numbers = chunk
    if axes.y:  # a deviation σ of y is one of σ/y in its logarithm
        weights = np.maximum(weights * values**2, 1e-300) if is_weighted else weights
        values = np.log(values)
    return Chunk(axes.inward(points), values, weights, numbers)


def _unmapped(data: Data, axes: Axes, fit: Estimate) -> Estimate:
    def curve(points: Array) -> Array:
        values = fit.curve(axes.inward(points))
        return np.exp(np.minimum(values, _LARGEST_LOG)) if axes.y else values

    def variance(points: Array) -> Array:
        return fit.variance(axes.inward(points)) * (curve(points) ** 2 if axes.y else 1)

    points, values, weights, _ = data.sample
    residuals = values - curve(points)
    terms = fit.terms + RIVAL_TERMS * len(str(axes))
    found = fit._replace(curve=curve, variance=variance, terms=terms, expansion=None)
    if fit.expansion and not axes.y and len(axes.x) > 1:  # on a line, pieces have more of calculus
        frame = Logarithmic(fit.expansion[0], np.flatnonzero(axes.x))
        found = found._replace(expansion=(frame, fit.expansion[1]))
    if len(fit.misses) != len(values):  # points so close that their logarithms are equal
        found = found._replace(misses=residuals)
    elif axes.y:
        found = found._replace(misses=values * -np.expm1(np.minimum(-fit.misses, _LARGEST_LOG)))
    if not axes.y:
        return found
    residual = math.sqrt(np.average(residuals**2, weights=weights))
    error = max(float(data.held_out(found.misses)), residual) if fit.error < math.inf else math.inf
    return found._replace(residual=residual, error=error)
