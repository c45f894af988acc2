"""Arrays that know their columns' names, and dates as numbers."""

import datetime
from typing import Any

import numpy as np
from attrs import frozen

from framekit.plugin import Array

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)


@frozen(eq=False)
class Labelled:
    """Numbers for `fit_data`, with a name for each column and the file's line for each row.

    `dates` lists the columns that count days from 1970.
    """

    array: Any
    names: tuple[str, ...] = ()
    dates: tuple[int, ...] = ()
    lines: Array | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.array, dtype, copy=copy)


def days(dates: Array) -> Array:
    """Days from 1970 in UTC, of NumPy's or Python's dates or of ISO text; NaN where missing.

    Raises ValueError for anything else.
    """
    if dates.dtype.kind == "M":
        if np.datetime_data(dates.dtype)[0] in ("Y", "M"):  # these have no length in days
            dates = dates.astype("M8[D]")
        return np.asarray((dates - np.datetime64(0, "D")) / np.timedelta64(1, "D"))
    return np.array([_day(each) for each in dates.flat], float).reshape(dates.shape)


def _day(date: Any) -> float:
    if date is None or date != date:
        return np.nan
    if isinstance(date, np.datetime64):
        return float(days(np.array(date)))
    if isinstance(date, str):
        date = datetime.datetime.fromisoformat(str(date))
    if not isinstance(date, datetime.date):
        raise ValueError(f"{date!r} is no date")
    if not isinstance(date, datetime.datetime):
        date = datetime.datetime(date.year, date.month, date.day)
    aware = date if date.tzinfo else date.replace(tzinfo=datetime.UTC)
    return float((aware - _EPOCH) / datetime.timedelta(days=1))
