"""Whatever holds the data, as numbers with labels: lists, pandas, xarray, Dask, masked arrays."""

import datetime
from typing import Any

import numpy as np

from framekit import InputError
from framekit.plugin import Array
from framekit_toolkit import Calendar, Labelled, days

LISTED = 8  # rows that a message names


def labelled(given: Any, role: str, kinds: str) -> Labelled:
    """`kinds` are NumPy's, with M for dates, which only points may be."""
    found = _labelled(given, role, kinds)
    if "M" in kinds:
        found.check_resolution()
    return found


def _labelled(given: Any, role: str, kinds: str) -> Labelled:
    if isinstance(given, Labelled):
        return given
    if hasattr(given, "columns") and hasattr(given, "iloc") and not is_lazy(given):
        columns = [_labelled(given.iloc[:, k], role, kinds) for k in range(given.shape[1])]
        table = np.column_stack([each.array for each in columns] or [np.empty((len(given), 0))])
        dates = tuple(k for k, each in enumerate(columns) if each.dates)
        return Labelled(table, tuple("".join(each.names) for each in columns), dates)
    name = getattr(given, "name", None)
    names = (name,) if isinstance(name, str) and not is_lazy(given) else ()
    if hasattr(given, "dims"):
        given = given.data
    try:
        array: Any = given if is_lazy(given) else _plain(given)
        if "M" in kinds and _holds_dates(array):
            array = array.map_blocks(days, dtype=float) if is_lazy(array) else days(array)
            return Labelled(array, names, tuple(range(array.shape[1] if array.ndim > 1 else 1)))
        array = array.astype(float) if array.dtype.kind == "O" else array
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{role} must be an array of numbers: {error}") from None
    if array.dtype.kind not in kinds:
        real = "" if "c" in kinds else "real "
        raise InputError(f"{role} must be {real}numbers, not {array.dtype}")
    return Labelled(array, names)


def is_lazy(array: Any) -> bool:
    return hasattr(array, "to_delayed")


def in_days(given: Any) -> Any:
    """Coordinates or a domain's ends, with any dates as numbers."""
    array = np.asarray(given)
    try:
        return days(array) if _holds_dates(array) else given
    except ValueError as error:
        raise InputError(f"a date cannot be read: {error}") from None


def name_rows(numbers: Array, lines: Array | None, count: int = 0) -> str:
    """The first of `count` rows, by their lines in a file or else by their indices."""
    count = count or len(numbers)
    shown = np.sort(numbers)[:LISTED]
    listed = ", ".join(map(str, shown if lines is None else lines[shown]))
    noun = "row" if lines is None else "line"
    plural = "s" if count > 1 else ""
    more = ", ..." if count > len(shown) else ""
    return f"{noun}{plural} {listed}{more}"


def _plain(given: Any) -> Array:
    if hasattr(given, "isna") and given.dtype.kind == "O":  # pandas' NA is no float
        given = given.astype(object).where(~given.isna(), None)
    array = np.asanyarray(given) if np.ma.isMaskedArray(given) else np.asarray(given)
    if np.ma.is_masked(array) and array.dtype.kind == "M":
        return np.ma.filled(array, np.datetime64("NaT"))
    return array


def _holds_dates(array: Any) -> bool:
    if array.dtype.kind not in "OU" or is_lazy(array):
        return bool(array.dtype.kind == "M")
    first = next((each for each in array.flat if each is not None and each == each), None)
    if isinstance(first, str):
        return Calendar.reads(first.strip()) or (first[:4].isdigit() and first[4:5] == "-")
    return isinstance(first, datetime.date | np.datetime64)
