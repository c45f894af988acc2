"""Arrays that know their columns' names, and dates as numbers."""

import datetime
import re
import warnings
from typing import Any

import numpy as np
from attrs import frozen

from framekit import FramekitWarning, InputError
from framekit.plugin import Array

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_COARSEST = 0.01  # of the mean step between points; coarser rounding would pass for noise
_EXACT = 2**53  # a double holds every whole number below this
_MONTHS = "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"
_NAME = (
    r"(?P<month>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?)\.?"
)
_YEAR = r"(?P<year>\d{4})"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TIME = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?)(?P<minutes>:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<half>[AP]M)?"
    r" ?(?:Z|UTC|GMT|(?P<zone>[+-]\d\d(?::?\d\d)?))?)?"
)
_SPELLINGS = [
    re.compile(date + _TIME, re.ASCII | re.IGNORECASE)
    for date in (
        rf"{_YEAR}(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        rf"(?P<day>\d\d?)(?P<mark>[-/.])(?P<month_or_day>\d\d?)(?P=mark){_YEAR}",
        rf"{_YEAR}[-/](?P<month>\d\d)",
        rf"(?P<month>0\d|1[012])/{_YEAR}",
        rf"{_WEEKDAY}{_DAY}[-/ ]?{_NAME},?[-/ ]?(?P<year>\d{{4}}|(?<=-)\d\d)",
        rf"{_WEEKDAY}{_NAME}[-/ ](?:{_DAY},?[-/ ])?{_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
    )
]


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

    def check_resolution(self) -> None:
        """Refuse points that doubles cannot tell apart well, as happens to time stamps.

        Floats that the caller made may be just where the values were taken, so they only warn.
        """
        if self.array.ndim not in (1, 2) or not self.array.shape[0] > 1:
            return
        for k, column in enumerate(self.array.T if self.array.ndim == 2 else [self.array]):
            grain = _coarse_grain(column, k in self.dates)
            if not grain:
                continue
            if k in self.dates:
                form = f"days from 1970 they are rounded to {grain * 86_400e6:.2g} microseconds"
            else:
                form = f"doubles they are rounded to {grain:.3g}"
            message = (
                f"the points are too close together for their size: as {form}, which would pass "
                "for noise; subtract the first from each, and give plain numbers such as seconds"
            )
            if k in self.dates or self.lines is not None or grain > 1:
                raise InputError(message)
            warnings.warn(message, FramekitWarning, stacklevel=5)


def _coarse_grain(column: Any, is_dated: bool) -> float:
    """The distance between doubles at these points, or 0 if it is harmless."""
    if hasattr(column, "to_delayed") and column.dtype.kind == "f" and not is_dated:
        return 0  # not worth a pass over a cluster's data
    column = column.compressed() if np.ma.isMaskedArray(column) and column.count() else column
    with warnings.catch_warnings(action="ignore"):  # of a column that is all NaN
        low, high = float(np.nanmin(column)), float(np.nanmax(column))
        grain = float(np.spacing(largest := max(-low, high)))
    if not grain > _COARSEST * (high - low) / len(column):
        return 0
    if low == high:  # stamps that have merged, or a constant, which the fit has its own word for
        return grain if grain > 1 or (is_dated and low % 1) else 0
    is_exact = not is_dated and largest < _EXACT and not (column % 1 > 0).any()
    return 0 if is_exact else grain


class Calendar:
    """Reads the dates of one column, and learns from them whether the day or the month is first.

    If `guessed_wrong` once all are read, they must be read again.
    """

    def __init__(self) -> None:
        self._proof: dict[str, str] = {}  # a date that can have only that part first
        self._guessed = ""

    @staticmethod
    def reads(text: str) -> bool:
        """Whether the text is spelled as a date."""
        return bool(_parts(text))

    @property
    def guessed_wrong(self) -> bool:
        return bool(self._guessed) and "month" in self._proof

    def day(self, date: Any) -> float:
        if date is None or date != date:
            return np.nan
        if isinstance(date, np.datetime64):
            return float(days(np.array(date)))
        if isinstance(date, str):
            date = self._parsed(date.strip())
        if not isinstance(date, datetime.date):
            raise ValueError(f"{date!r} is no date")
        if not isinstance(date, datetime.datetime):
            date = datetime.datetime(date.year, date.month, date.day)
        aware = date if date.tzinfo else date.replace(tzinfo=datetime.UTC)
        return float((aware - _EPOCH) / datetime.timedelta(days=1))

    def refuse_doubts(self) -> None:
        """With points or dashes the day is first by default, but 1/2/2024 needs proof."""
        if len(self._proof) == 2:
            cause = "{day!r} has the day first and {month!r} the month".format(**self._proof)
        elif "/" in self._guessed and not self._proof:
            cause = f"in {self._guessed!r} the day or the month may come first"
        else:
            return
        raise InputError(f"{cause}; write dates as 2024-01-31")

    def _parsed(self, text: str) -> datetime.datetime:
        parts = _parts(text)
        if not parts:
            return datetime.datetime.fromisoformat(text)
        year, day, hour = parts["year"], parts.get("day") or "1", int(parts["hour"] or 0)
        if "month_or_day" in parts:
            day, month = self._ordered(day, parts["month_or_day"], text)
        else:
            month = parts["month"]
        if month.isalpha():
            month = str(_MONTHS.index(month[:3].lower()) + 1)
        if len(year) == 2:
            year = str(datetime.datetime.strptime(year, "%y").year)
        if parts["half"]:
            hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
        time = f"{hour:02}{parts['minutes'] or ':00'}{parts['zone'] or ''}"
        return datetime.datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{time}")

    def _ordered(self, first: str, second: str, text: str) -> tuple[str, str]:
        """The day and the month."""
        if int(first) > len(_MONTHS):
            self._proof.setdefault("day", text)
            return first, second
        if int(second) > len(_MONTHS):
            self._proof.setdefault("month", text)
            return second, first
        if not self._proof and int(first) != int(second):
            self._guessed = self._guessed or text
        return (second, first) if "month" in self._proof else (first, second)


def days(dates: Array) -> Array:
    """Days from 1970 in UTC, of NumPy's or Python's dates or of text; NaN where missing.

    Raises ValueError for anything else.
    """
    if dates.dtype.kind == "M":
        if np.datetime_data(dates.dtype)[0] in ("Y", "M"):  # these have no length in days
            dates = dates.astype("M8[D]")
        return np.asarray((dates - np.datetime64(0, "D")) / np.timedelta64(1, "D"))
    calendar = Calendar()
    found = list(map(calendar.day, dates.flat))
    calendar.refuse_doubts()
    if calendar.guessed_wrong:
        found = list(map(calendar.day, dates.flat))
    return np.array(found, float).reshape(dates.shape)


def _parts(text: str) -> dict[str, str]:
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text):
            return found.groupdict("")
    return {}
