"""Decides which columns are the coordinates, which the values, and which their uncertainties."""

import re

import numpy as np

from framekit import InputError
from framekit_tables._messages import warn
from framekit_tables._shapes import FEWEST_ROWS, ON_A_CURVE, is_a_clock, is_sorted, roughness
from framekit_tables._table import Table

_INDEX = re.compile(
    r"#|index|idx|(.+[_ ])?id|no\.?|nr\.?|obs|"
    r"unnamed: ?0|\.\.\.1|row[_. ]?(names?|id|no|num|number|index)?"
)
_COUNTER = re.compile(r"|i|k|n|num|number|sample|point|run|item|entry|record")
_SPREAD = (
    r"(?:(?:std|standard)[._ ]*)?"
    r"(?:err|errors?|sig|sigma|σ|std|dev|deviation|e?sd|se|sem|unc|uncert|uncertainty|±|\+/?-)\.?"
)
_VALUE = re.compile(r"values?|response|f ?\(x.*\)")
_TIME = re.compile(r"t|time|m?jd")
_SAMPLED = 5000  # rows, where they must be sorted to be judged
AXES = ("x", "y", "z")
_MOSTLY = 0.8  # of a counter's steps are 1; rows may have been deleted


def chosen_columns(table: Table, x: str | None, y: str | None) -> tuple[list[int], list[int]]:
    """`x` and `y` are names or 1-based numbers, several with commas between."""
    points, values = ([] if each is None else table.find_all(each) for each in (x, y))
    if not (points and values):
        rest = [k for k in variables(table) if k not in points + values]
        needed = 1 if points or values else 2
        if len(rest) < needed:
            raise InputError("a fit needs a column of coordinates and a column of values")
        if not (points or values) and len(rest) > 2:
            rest = _without_settings(table, rest)
        values = values or [_default_value(table, rest, bool(points))]
        points = points or in_axis_order(table, [k for k in rest if k not in values])
        if x is None and len(points) > 1 and _is_a_series(table, points, values, y is not None):
            if not y:
                values = sorted(points[1:] + values)
            points = points[:1]
            warn(
                f"the other columns are curves in {table.label(points[0])}, so that is the one "
                "coordinate; --x and --y choose otherwise"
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


def in_doubt(table: Table, cause: str) -> InputError:
    return InputError(f"{cause}; choose the value with --y, from {table.listing}")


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
    named = rf"{key}[_ .]?{_SPREAD}|(?:{_SPREAD}[_ ]?|e_|d|Δ|δ){key}"
    for k in table.numeric:
        if key and k != column and re.fullmatch(named, table.keys[k]):
            return k
    following = column + 1
    bare = f"{_SPREAD}|weights?" if {"x", "y"} <= set(table.keys) else _SPREAD
    if following in table.numeric and re.fullmatch(bare, table.keys[following]):
        return following
    return None


def _without_settings(table: Table, columns: list[int]) -> list[int]:
    """Constant columns are passed over where that leaves just a series."""
    varying = [k for k in columns if np.diff(table.peek([k])[:, 0]).any()]
    return varying if len(varying) == 2 and is_sorted(table.peek(varying)[:, 0]) else columns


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
            raise in_doubt(table, "the names do not say which column is the value")
    if not coordinates_given and columns[1:] and _is_reversed(table, columns[0], columns[-1]):
        if columns[2:]:
            raise in_doubt(table, f"{table.label(columns[-1])} looks like a coordinate")
        return columns[0]
    return columns[-1]


def _is_reversed(table: Table, first: int, last: int) -> bool:
    """Whether two of three signs say that the last column is the coordinate."""
    is_time = _TIME.fullmatch(table.keys[last]) is not None
    is_measured = uncertainty_of(table, first) is not None and uncertainty_of(table, last) is None
    if is_time == is_measured:
        return is_time
    return list(map(is_sorted, table.peek([first, last]).T)) == [False, True]


def in_axis_order(table: Table, columns: list[int]) -> list[int]:
    if sorted(table.keys[k] for k in columns) == list("xyz"[: len(columns)]):
        return sorted(columns, key=table.keys.__getitem__)
    return columns


def is_index(table: Table, column: int) -> bool:
    if column in table.dates:
        return False
    if _INDEX.fullmatch(table.keys[column]) or (not table.names[column] and any(table.names)):
        return True
    beside_axes = table.keys[column] not in AXES and {"x", "y"} <= set(table.keys)
    if not (_COUNTER.fullmatch(table.keys[column]) or beside_axes):
        return False
    try:
        numbers = table.peek([column])[:, 0]
    except InputError:
        return False
    steps = np.diff(numbers)
    if not len(steps):
        return False
    starts_counting = numbers[0] in (0, 1) or any(table.names)
    return bool(starts_counting and (steps >= 1).all() and np.mean(steps == 1) > _MOSTLY)


def _is_a_series(table: Table, points: list[int], values: list[int], is_chosen: bool) -> bool:
    """Whether the first coordinate is the only one. Then all else are values, unless in doubt."""
    first, *others = (table.keys[k] for k in points)
    if first in ("x", "t", "time") and all(re.fullmatch(r"y_?\d+", key) for key in others):
        return True
    rows = table.peek(points + values)
    if len(rows) < FEWEST_ROWS or (others[2:] and not (first or is_chosen)):
        return False
    along = rows[:, 0]
    is_in_order = is_sorted(along)
    if not is_in_order:
        rows = rows[:: 1 + len(rows) // _SAMPLED]
        rows = rows[rows[:, 0].argsort()]
        if not is_sorted(rows[:, 0]):
            return False
    curves = [roughness(column) <= ON_A_CURVE for column in rows.T[1 : len(points)]]
    # Without names, a smaller positive third column may be the second's uncertainty.
    second, third = rows.T[1:3]
    may_be_spread = not first and third.min() > 0 and third.mean() < abs(second).mean()
    if points[0] in table.dates or (all(curves) and not may_be_spread):
        return True
    is_timed = is_a_clock(along) or _TIME.fullmatch(first)
    is_a_record = any(curves) or is_timed or may_be_spread or values[0] < points[-1]
    if {first, *others} <= set(AXES) or not (is_in_order and is_a_record):
        return False
    if not is_chosen:
        raise in_doubt(table, f"the rows are a series in {table.label(points[0])}")
    return True
