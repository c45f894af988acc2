"""The numbers of a table whose layout is known.

`fastnumbers` converts each block of a long file. A block with anything unusual in it goes through
the same rules as the head, which name the line at fault.
"""

import csv
import re
from typing import NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import Array, reserve
from framekit_tables._layout import Layout, is_remark
from framekit_tables._messages import bad_cell, warn
from framekit_tables._numbers import (
    Proof,
    day_comes_first,
    is_date,
    is_datum,
    is_missing,
    to_days,
    to_numbers,
)
from framekit_tables._text import Row, Sheet, rows_in
from framekit_toolkit import days

_ISO_DATES = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[T ][\d:.]++)?+\0?+)++")


class Numbers(NamedTuple):
    """A row for each line, with NaN for what is missing. `is_blank` marks rows with no cell."""

    table: Array
    lines: Array
    is_blank: Array


class Body:
    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self._sheet, self._layout, self._width = sheet, layout, len(layout.names)
        self._proof: Proof = {}
        self._footer: Row | None = None
        self.rows = self._data(layout.rows)
        cells = [[row.cells[k] for row in self.rows if row.cells] for k in range(self._width)]
        self.dates = {
            k: day_comes_first(cells[k])
            for k in layout.numeric
            if is_date(next(filter(is_datum, cells[k]), ""))
        }

    def head(self, columns: list[int]) -> Numbers:
        return self._numbers(self.rows, columns)

    def whole(self, columns: list[int]) -> Numbers:
        parts, count = [self.head(columns)], 0
        for lines, text in self._sheet.rest:
            part = self._quickly(lines, text, columns)
            if part is None:
                rows = self._data(rows_in(lines.start, text, self._sheet.delimiter))
                part = self._numbers(rows, columns)
            parts.append(part)
            count += part.table.size
            reserve(2 * count, "reading this table")
        if self._footer:
            warn(f"line {self._footer.line} and any after it hold no numbers, and are left out")
        return Numbers(*map(np.concatenate, zip(*parts, strict=True)))

    def _data(self, rows: list[Row]) -> list[Row]:
        """Rows of the table's width, or with no cells."""
        (_, names, numeric), width, found = self._layout, self._width, []
        for row in rows:
            # Files that were joined repeat their header.
            if is_remark(row, width, numeric) or row.cells == names:
                continue
            is_text = not any(map(is_datum, row.cells)) and not all(map(is_missing, row.cells))
            if is_text and len(row.cells) != width:
                self._footer = self._footer or row
                continue
            if self._footer and row.cells:
                line, cells, _ = self._footer
                raise bad_cell(line, cells[0], "is not a finite number; remove the line")
            if len(row.cells) > width:
                raise InputError(
                    f"line {row.line}: {len(row.cells)} fields, where the table has {width}; "
                    "check for a stray delimiter or a decimal comma"
                )
            # Between spaces, there is no telling which value is the missing one.
            cells = [] if len(row.cells) < width and self._sheet.delimiter == " " else row.cells
            found.append(Row(row.line, row.cells and cells + [""] * (width - len(cells))))
        return found

    def _numbers(self, rows: list[Row], columns: list[int]) -> Numbers:
        lines, table = [row.line for row in rows], np.empty((len(rows), len(columns)))
        cells = {k: [row.cells[k] if row.cells else "" for row in rows] for k in columns}
        plain = [place for place, k in enumerate(columns) if k not in self.dates]
        if plain and rows:
            own = [cells[columns[place]] for place in plain]
            table[:, plain] = to_numbers(own, lines, self._sheet.delimiter == ";", self._proof)
        for place, k in enumerate(columns):
            if k in self.dates:
                table[:, place] = to_days(cells[k], lines, self.dates[k])
        return Numbers(table, np.array(lines, int), np.array([not r.cells for r in rows], bool))

    def _quickly(self, lines: range, text: str, columns: list[int]) -> Numbers | None:
        if self._footer or any(f"\n{mark}" in f"\n{text}" for mark in "#%!/" if mark in text):
            return None
        if self._sheet.delimiter == ";" and not self._proof:  # the decimal mark is not known yet
            return None
        if not (cells := self._split(text, len(lines))):
            return None
        try:
            own = [self._column(cells[k :: self._width + 1], k, text.isascii()) for k in columns]
            found = np.column_stack(own)
        except ValueError:
            return None
        if np.isinf(found).any() or np.isnan(found).all(axis=1).any():  # such a row may be blank
            return None
        return Numbers(found, np.arange(lines.start, lines.stop), np.zeros(len(found), bool))

    def _split(self, text: str, count: int) -> list[str]:
        """All cells in a row, with a NUL after each line's; none unless each line has its share."""
        delimiter, width = self._sheet.delimiter, self._width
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
        is_even = (
            len(cells) == count * (width + 1) and cells[width :: width + 1].count("\0") == count
        )
        return cells if is_even else []

    def _column(self, cells: list[str], column: int, is_ascii: bool) -> Array:
        """Raises ValueError for anything but plain numbers or ISO dates, and marks of a gap."""
        if column in self.dates:
            text = "\0".join(cells).replace("Z", "").replace("+00:00", "")
            if not _ISO_DATES.fullmatch(text):
                raise ValueError
            return days(np.array(text.split("\0"), "M8[us]"))
        if is_ascii and "," not in self._proof:
            return _floats(cells)  # joining them, as below, is slow
        text = "\0".join(cells)
        if not text.isascii() or ("," in self._proof and "." in text):
            raise ValueError
        return _floats(text.replace(",", ".").split("\0") if "," in self._proof else cells)


def _floats(cells: list[str]) -> Array:
    import fastnumbers

    return np.asarray(fastnumbers.try_array(cells, on_fail=_gap))


def _gap(cell: str) -> float:
    if not is_missing(cell.strip()):
        raise ValueError
    return np.nan
