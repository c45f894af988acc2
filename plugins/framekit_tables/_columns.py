"""Decides which columns are the coordinates, which the values, and which their uncertainties."""

import re

import numpy as np

from framekit import InputError
from framekit.plugin import Array
from framekit_tables._messages import warn
from framekit_tables._table import Table

_INDEX = re.compile(
    r"#|index|idx|id|no\.?|nr\.?|obs|unnamed: ?0|\.\.\.1|row[_. ]?(names?|id|no|num|number|index)?"
)
_COUNTER = re.compile(r"|i|k|n|num|number|sample|point|run|item|entry|record")
_SPREAD = (
    r"(?:(?:std|standard)[._ ]*)?"
    r"(?:err|errors?|sigma|σ|std|dev|deviation|sd|se|sem|unc|uncert|uncertainty|±|\+/?-)\.?"
)
_VALUE = re.compile(r"values?|response|f ?\(x.*\)")
AXES = ("x", "y", "z")
_MOSTLY = 0.8  # of a counter's steps are 1; rows may have been deleted
_FEWEST_ROWS = 8  # to see a curve
_ON_A_CURVE = 0.1  # of a column's variance, as seen between rows with neighbouring x; scatter has 1
_EVEN = 0.01  # of a step, which rounded times vary by


def chosen_columns(table: Table, x: str | None, y: str | None) -> tuple[list[int], list[int]]:
    """`x` and `y` are names or 1-based numbers, several with commas between."""
    points, values = ([] if each is None else table.find_all(each) for each in (x, y))
    if not (points and values):
        rest = [k for k in variables(table) if k not in points + values]
        if len(rest) < (not points) + (not values):
            raise InputError("a fit needs a column of coordinates and a column of values")
        values = values or [_default_value(table, rest, bool(points))]
        points = points or in_axis_order(table, [k for k in rest if k not in values])
        if x is None and len(points) > 1 and _lie_on_a_curve(table, points):
            points, values = points[:1], values if y else sorted(points[1:] + values)
            warn(
                f"the other columns are curves in {table.label(points[0])}, so that is the one "
                "coordinate; --x and --y choose otherwise"
            )
        elif x is None and len(points) in (2, 3) and _is_a_clock(table.peek(points[:1])[:, 0]):
            warn(
                f"{table.label(points[0])} rises in even steps, as a counter or a clock does, but "
                f"is fitted as one of {len(points)} coordinates; --x and --y choose otherwise"
            )
    if len({*points, *values}) < len(points + values):
        raise InputError("the columns for --x and --y must all be different")
    if len(points) > 3:
        raise InputError(
            f"choose up to three coordinates with --x, from {table.listing}; "
            "or, if the table is a grid of values, give --matrix"
        )
    if dated := set(values) & set(table.dates):
        raise InputError(f"{table.label(dated.pop())} holds dates, so it can only be a coordinate")
    return points, values


def variables(table: Table, needed: int = 2) -> list[int]:
    """The numeric columns, less an index and any uncertainties if enough others remain."""
    table.refuse_near_numbers()
    columns = table.numeric
    if len(columns) > needed and is_index(table, columns[0]):
        columns = columns[1:]
    doubts = {uncertainty_of(table, k) for k in columns}
    measured = [k for k in columns if k not in doubts]
    return measured if len(measured) >= needed else columns


def uncertainty_of(table: Table, column: int) -> int | None:
    """A column such as flux_err for flux, or a bare sigma or error right after it."""
    key = re.escape(table.keys[column])
    named = rf"{key}[_ .]?{_SPREAD}|(?:{_SPREAD}[_ ]?|e_|Δ|δ){key}" + f"|d{key}" * (key in AXES)
    for k in table.numeric:
        if key and k != column and re.fullmatch(named, table.keys[k]):
            return k
    following = column + 1
    bare = _SPREAD + "|weights?" * ({"x", "y"} <= set(table.keys))
    return (
        following
        if following in table.numeric and re.fullmatch(bare, table.keys[following])
        else None
    )


def _default_value(table: Table, columns: list[int], coordinates_given: bool) -> int:
    """The last column, unless the names plainly point to another."""
    columns = [k for k in columns if k not in table.dates] or columns
    if named := [
        k
        for k in columns
        if _VALUE.fullmatch(table.names[k].lower()) or _VALUE.fullmatch(table.keys[k])
    ]:
        return named[-1]
    axes = {table.keys[k]: k for k in columns if table.keys[k] in AXES}
    others = [k for k in columns if k not in axes.values()]
    if not others:
        return axes[max(axes)]
    if list(axes) == ["y"] and all(re.fullmatch(r"x_?\d|t|time", table.keys[k]) for k in others):
        return axes["y"]
    if len(others) == 1 and others != columns[-1:] and "x" in axes and not coordinates_given:
        if table.keys[others[0]] in ("f", "u"):
            return others[0]
        if len(axes) > 1:
            raise InputError(f"the value could be any of {table.listing}; choose it with --y")
    return columns[-1]


def in_axis_order(table: Table, columns: list[int]) -> list[int]:
    if sorted(table.keys[k] for k in columns) == list("xyz"[: len(columns)]):
        return sorted(columns, key=table.keys.__getitem__)
    return columns


def is_index(table: Table, column: int) -> bool:
    if _INDEX.fullmatch(table.keys[column]) or (not table.names[column] and any(table.names)):
        return True
    beside_axes = table.keys[column] not in AXES and {"x", "y"} <= set(table.keys)
    if not (_COUNTER.fullmatch(table.keys[column]) or beside_axes):
        return False
    try:
        numbers = table.peek([column])[:, 0].real
    except InputError:
        return False
    steps = np.diff(numbers)
    if not len(steps) or column in table.dates:
        return False
    starts_counting = numbers[0] in (0, 1) or any(table.names)
    return bool(starts_counting and (steps >= 1).all() and np.mean(steps == 1) > _MOSTLY)


def _lie_on_a_curve(table: Table, columns: list[int]) -> bool:
    """Whether the first column has each value once, and all but fixes the others."""
    first, *others = (table.keys[k] for k in columns)
    if first in ("x", "t", "time") and all(re.fullmatch(r"y_?\d+", key) for key in others):
        return True
    rows = table.peek(columns).real
    rows = rows[rows[:, 0].argsort()]
    if len(rows) < _FEWEST_ROWS or not np.diff(rows[:, 0]).all() or (others[2:] and not first):
        return False
    rows = rows / np.maximum(abs(rows).max(axis=0), 1e-300)
    steps = np.mean(np.diff(rows, axis=0) ** 2, axis=0) / 2
    return columns[0] in table.dates or bool((steps <= _ON_A_CURVE * rows.var(axis=0)).all())


def _is_a_clock(numbers: Array) -> bool:
    steps = np.diff(numbers.real)
    return len(steps) >= _FEWEST_ROWS and bool(np.ptp(steps) < _EVEN * abs(steps[0]))
