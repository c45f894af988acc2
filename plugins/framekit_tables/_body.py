"""The numbers of a table whose layout is known.

`fastnumbers` converts each block of a long file. A block with anything unusual in it goes through
the same rules as the head, which name the line at fault.
"""

import csv
import re
from typing import NamedTuple

import numpy as np

from framekit.plugin import Array, reserve
from framekit_tables._blocks import SUMMARY, Blocks
from framekit_tables._layout import Layout
from framekit_tables._numbers import Notation, is_datum, is_missing, to_days
from framekit_tables._text import Row, Sheet, rows_in
from framekit_toolkit import Calendar, days

_ISO_DATES = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[T ][\d:.]++)?+\0?+)++")


class Numbers(NamedTuple):
    """A row for each line, with NaN for what is missing. `is_blank` marks rows with no cell."""

    table: Array
    lines: Array
    is_blank: Array
    headings: list[int]


class Body:
    """One reading of some columns."""

    def __init__(self, sheet: Sheet, layout: Layout, columns: list[int], dates: list[int]) -> None:
        self._sheet, self._layout, self._columns = sheet, layout, columns
        self._notation = Notation(sheet.delimiter == ";")
        self._calendars = {k: Calendar() for k in columns if k in dates}

    def read(self) -> Numbers:
        readers: list[Notation | Calendar] = [self._notation, *self._calendars.values()]
        blocks, parts = self._parts()
        if any(each.guessed_wrong for each in readers):
            blocks, parts = self._parts()
        for each in readers:
            each.refuse_doubts()
        table, lines, is_blank = (np.concatenate([part[k] for part in parts]) for k in range(3))
        end = blocks.length(lines)
        return Numbers(table[:end], lines[:end], is_blank[:end], blocks.headings)

    def _parts(self) -> tuple[Blocks, list[Numbers]]:
        delimiter = self._sheet.delimiter
        blocks = Blocks(self._layout, delimiter, min(self._columns))
        parts, count = [self._numbers(blocks.like_rows(self._layout.rows))], 0
        for lines, text in self._sheet.rest():
            if part := blocks.is_within and self._quickly(lines, text):
                blocks.line = lines[-1]
            else:
                part = self._numbers(blocks.like_rows(rows_in(lines.start, text, delimiter)))
            parts.append(part)
            count += part.table.size
            reserve(2 * count, "reading this table")
        return blocks, parts

    def _numbers(self, rows: list[Row]) -> Numbers:
        lines = [row.line for row in rows]
        table = np.empty((len(rows), len(self._columns)))
        for place, k in enumerate(self._columns):
            cells = [row.cells[k] if row.cells else "" for row in rows]
            if k in self._calendars:
                table[:, place] = to_days(cells, lines, self._calendars[k])
            else:
                table[:, place] = self._notation.numbers(cells, lines, k)
        return Numbers(table, np.array(lines, int), np.array([not r.cells for r in rows], bool), [])

    def _quickly(self, lines: range, text: str) -> Numbers | None:
        delimiter, width = self._sheet.delimiter, len(self._layout.names)
        if any(f"\n{mark}" in f"\n{text}" for mark in "#%!/" if mark in text):
            return None
        if delimiter == ";" and not self._notation.proof:  # the decimal mark is not known yet
            return None
        cells = _split_evenly(text, len(lines), delimiter, width)
        if not cells or SUMMARY.fullmatch(cells[-width - 1].strip()):
            return None
        try:
            own = [self._column(cells[k :: width + 1], k, text.isascii()) for k in self._columns]
            found = np.column_stack(own)
        except ValueError:
            return None
        if np.isinf(found).any() or np.isnan(found).all(axis=1).any():  # such a row may be blank
            return None
        return Numbers(found, np.arange(lines.start, lines.stop), np.zeros(len(found), bool), [])

    def _column(self, cells: list[str], column: int, is_ascii: bool) -> Array:
        """Raises ValueError for anything but plain numbers or ISO dates, and marks of a gap."""
        if column in self._calendars:
            text = "\0".join(cells).replace("Z", "").replace("+00:00", "")
            if not _ISO_DATES.fullmatch(text):
                raise ValueError
            return days(np.array(text.split("\0"), "M8[us]"))
        has_commas = self._notation.mark == ","
        if is_ascii and not has_commas:
            return _floats(cells)  # joining them, as below, is slow
        text = "\0".join(cells)
        if not text.isascii() or (has_commas and "." in text):
            raise ValueError
        return _floats(text.replace(",", ".").split("\0") if has_commas else cells)


def first_cells(sheet: Sheet, layout: Layout, column: int) -> list[str]:
    """The column's filled cells in the head. If it has only gaps there, up to its first number."""
    width = len(layout.names)

    def cells_of(rows: list[Row]) -> list[str]:
        return [row.cells[column] for row in rows if column < len(row.cells) <= width]

    cells = cells_of(layout.data)
    if all(map(is_missing, cells)):
        for lines, text in sheet.rest():
            later = _split_evenly(text, len(lines), sheet.delimiter, width)[column :: width + 1]
            later = later or cells_of(rows_in(lines.start, text, sheet.delimiter))
            found = set(map(str.strip, later))
            cells += found
            if any(map(is_datum, found)):
                break
    return list(filter(None, cells))


def _split_evenly(text: str, count: int, delimiter: str, width: int) -> list[str]:
    """All cells in a row, with a NUL after each line's; none unless each line has its share."""
    if (
        delimiter != " "
        and text.endswith(delimiter + "\n")  # counting is slow
        and text.count(delimiter + "\n") == count == text.count(delimiter) / width
    ):
        text = text.replace(delimiter + "\n", "\n")
    if '"' in text:
        try:
            rows = csv.reader(text.split("\n")[:-1], delimiter=delimiter, skipinitialspace=True)
            cells = [cell for row in rows for cell in (*row, "\0")]
        except (csv.Error, ValueError):
            return []
    else:
        text = text.replace("\n", f"{delimiter}\0{delimiter}")[:-1]
        cells = text.split(None if delimiter == " " else delimiter)
    is_even = len(cells) == count * (width + 1) and cells[width :: width + 1].count("\0") == count
    return cells if is_even else []


def _floats(cells: list[str]) -> Array:
    import fastnumbers

    return np.asarray(fastnumbers.try_array(cells, on_fail=_gap))


def _gap(cell: str) -> float:
    if not is_missing(cell.strip()):
        raise ValueError
    return np.nan
