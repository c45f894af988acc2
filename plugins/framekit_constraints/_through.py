"""`smoothing=0` on a line: two parabolas between each two rows, after Schumaker.

They take the free fit's slopes at the rows, as far as the rules allow.
"""

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, Dictionary
from framekit_constraints._net import Net, greville
from framekit_constraints._rules import Rule, derivative
from framekit_constraints._splines import spline_on
from framekit_constraints._task import Task

_OFF_THE_ROWS = 1e-3  # of the gap: a knot that would be nearer to a row gives way to a kink there


def through_the_rows(task: Task, limit: float) -> tuple[Dictionary, Array]:
    assert task.free.expansion is not None
    rows = task.rows
    if not all(map(rows.keeps, task.rules)):
        rows = rows.nearest(task.rules, task.deviations, scipy.sparse.eye_array(task.data.count))
    lower, coefficients = derivative(*task.free.expansion, 1)
    slopes = lower.evaluate(coefficients, task.data.sample.points)
    rows, slopes = _to_the_ends(task, rows, slopes)
    y, x = rows
    widths, secants = np.diff(x), np.diff(y) / np.diff(x)
    slopes = _allowed(task.rules, rows, slopes)

    # In each gap: the slopes at its two ends, and the share of it that lies before its knot.
    first, last, share = slopes[:-1], slopes[1:], np.full(len(widths), 0.5)
    is_straight = np.zeros(len(widths), bool)
    if task.rules[0].order == 2:  # the knot goes where the slope is the secant's
        with np.errstate(divide="ignore", invalid="ignore"):
            share = (last - secants) / (last - first)
        is_straight = ~(abs(share - 0.5) < 0.5 - _OFF_THE_ROWS)
        first, last = np.where(is_straight, secants, [first, last])
        share[is_straight] = 0.5
    is_kink = np.concatenate([[True], is_straight[:-1] | is_straight[1:], [True]])
    inner = [y[:-1] + first * share * widths / 2, y[1:] - last * (1 - share) * widths / 2]
    is_kept = np.column_stack([is_kink[:-1], np.ones((len(widths), 2), bool)])
    heights = np.append(np.column_stack([y[:-1], *inner])[is_kept], y[-1])
    knots = np.sort([*x, *x[is_kink], *x[[0, -1]], *(x[:-1] + share * widths)])
    if len(heights) > limit:
        raise InputError(f"smoothing=0 with this constraint needs a max_size of {len(heights)}")
    return spline_on(knots, 2), Net(heights, greville(knots, 2)).mended(task.rules).heights


def _to_the_ends(task: Task, rows: Net, slopes: Array) -> tuple[Net, Array]:
    """Where the domain goes on beyond the rows, the curve does so along its tangent."""
    (y, x), ((low, high),) = rows, task.data.domain.bounds
    slopes = _allowed(task.rules, rows, slopes) if len(x) > 1 else slopes
    ends = np.array([low, high])
    beyond = y[[0, -1]] + slopes[[0, -1]] * (ends - x[[0, -1]])
    if task.rules[-1].order == 0:
        beyond = np.maximum(beyond, 0)
    kept = np.concatenate([[low < x[0]], np.ones(len(x), bool), [high > x[-1]]])
    heights, places = np.hstack([beyond[0], y, beyond[1]]), np.hstack([low, x, high])
    return Net(heights[kept], places[kept]), np.pad(slopes, 1, "edge")[kept]


def _allowed(rules: list[Rule], rows: Net, slopes: Array) -> Array:
    """The nearest slopes at the rows with which the parabolas keep the rules."""
    y, widths = rows.heights, np.diff(rows.places)
    secants = np.diff(y) / widths
    is_curved = rules[0].order == 2
    for _, order, sign in rules:
        before, after = np.append(np.nan, sign * secants), np.append(sign * secants, np.nan)
        if order == 2:
            least, most = before, after
        elif order == 1:
            least = np.zeros(len(y))
            most = least + np.inf if is_curved else 2 * np.fmin(before, after)
        else:
            least, most = -2 * y / np.append(widths, np.nan), 2 * y / np.append(np.nan, widths)
        slopes = sign * np.fmin(np.fmax(sign * slopes, least), most)
    return slopes
