"""Signs that rows on a line are a clean table, which a spline through them would serve better."""

import numpy as np

from framekit.plugin import Array
from framekit_data._data import ROUNDING, Data
from framekit_toolkit import Estimate

_MOST_ROWS = 10_000  # each becomes a piece
_LOOKS = 16  # at the curve, in each gap between rows
_ROWS_PER_TURN = 20  # rows that turn more often are rough or noisy
_MANY_LEVELS, _OFTEN = 12, 0.1  # fewer levels are true steps, and fewer equal rows are chance
_FEW_LINES = 12  # with more, a smooth function too can be exact with nearly as many terms
_CLOSER = 2.0  # through noise, a spline's typical miss is larger than a smooth curve's
_DECISIVE = 100  # a ratio of misses; a larger one is luck, and counts for no more


def may_be_table(data: Data, fit: Estimate) -> bool:
    # With one row to spare, a symmetric table is fitted exactly whatever it holds.
    is_exact = data.is_exact(fit) and round(fit.freedom) < data.count - 1
    is_curve = data.domain.dimension == 1 and np.isrealobj(data.sample.values)
    is_candidate = is_curve and 3 < data.count <= _MOST_ROWS and not (is_exact or data.blur)
    return is_candidate and not _are_readings(data.sample.values)


def _are_readings(values: Array) -> bool:
    """Whether neighbours often round to the same one of many even levels."""
    steps = abs(np.diff(values))
    if len(np.unique(values)) < _MANY_LEVELS or np.mean(steps == 0) < _OFTEN:
        return False
    quanta = steps / steps[steps > 0].min()
    return bool(quanta.max() <= len(values) and np.allclose(quanta, quanta.round()))


def uses_every_line(data: Data, fit: Estimate) -> bool:
    """On a grid, a series with a term for each line is exact. Symmetric data need fewer."""
    if not (fit.expansion and data.domain.dimension > 1 and data.is_exact(fit)):
        return False
    terms = fit.expansion[0].resolution(len(fit.expansion[1]))
    lines = [len(np.unique(column)) for column in data.sample.points.T]
    return any(
        2 < count >= own - 2 and own <= _FEW_LINES for count, own in zip(terms, lines, strict=True)
    )


def has_wiggles(data: Data, fit: Estimate) -> bool:
    """Whether it turns more often than the rows. They cannot show a turn in the outer gaps."""
    shown = turns(data.sample.values)
    is_clean = shown <= 1 + data.count // _ROWS_PER_TURN
    return is_clean and turns(between_rows(data, fit)[_LOOKS:-_LOOKS]) > shown


def between_rows(data: Data, fit: Estimate) -> Array:
    """The curve's values at several places in each gap."""
    x = data.sample.points[:: 1 + len(data.sample.points) // _MOST_ROWS]
    looks = np.linspace(x[:-1], x[1:], _LOOKS, endpoint=False, axis=1).reshape(-1, 1)
    return fit.curve(looks[data.domain.covers(looks)])


def turns(values: Array) -> int:
    steps = np.diff(values)
    is_rising = steps[abs(steps) > ROUNDING * abs(values).max()] > 0
    return int(np.count_nonzero(np.diff(is_rising)))


def is_closer(data: Data, spline: Estimate, fit: Estimate) -> bool:
    """By the geometric mean of the misses, in which a rough stretch cannot hide a smooth one."""
    ratios = (abs(fit.misses) + ROUNDING) / (abs(spline.misses) + ROUNDING)
    gains = np.log(ratios.clip(1 / _DECISIVE, _DECISIVE))[1:-1]
    steps = np.diff(data.sample.values)
    # Rounding makes equal rows and equal steps, and a spline through those proves nothing.
    gains[(steps[1:] * steps[:-1] == 0) | np.isclose(steps[1:], steps[:-1], atol=0)] = 0
    return bool(gains.mean() > np.log(_CLOSER))
