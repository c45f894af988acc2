"""The numbers of a table whose layout is known.

NumPy's C reader takes each block of a long file. A block that it cannot vouch for goes through the
same rules as the head, which name the line at fault.
"""

import re
import warnings
from typing import NamedTuple

import numpy as np

from framekit import FramekitWarning, InputError
from framekit.plugin import Array, reserve
from framekit_tables._layout import Layout, is_remark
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

_GAPS = "", "NA", "N/A", "#N/A", "null", "NULL"  # the common marks; the rules know more
_ZONED = re.compile(r":\d\d(?:\.\d+)? ?[Z+-]")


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
        for first, text in self._sheet.rest:
            quick = None if self._footer else self._quickly(first, text, columns)
            rows = [] if quick else self._data(rows_in(first, text, self._sheet.delimiter))
            parts.append(quick or self._numbers(rows, columns))
            reserve(2 * (count := count + parts[-1].table.size), "reading this table")
        if self._footer:
            message = f"line {self._footer.line} and any after it hold no numbers, and are left out"
            warnings.warn(message, FramekitWarning, stacklevel=2)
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
                line, (cell, *_), _ = self._footer
                raise InputError(
                    f"line {line}: {cell[:40]!r} is not a finite number; remove the line"
                )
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

    def _quickly(self, first: int, text: str, columns: list[int]) -> Numbers | None:
        delimiter = self._sheet.delimiter
        if "," in self._proof or (delimiter == ";" and not self._proof):
            if "." in text or delimiter == "," or not self._proof:
                return None
            text = text.replace(",", ".")
        if any(f"\n{mark}" in f"\n{text}" for mark in "#%!/" if mark in text):
            return None
        if self.dates and _ZONED.search(text):
            text = text.replace("Z", "").replace("+00:00", "")
            if _ZONED.search(text):
                return None
        if (found := self._loaded(text, columns)) is None and delimiter != " ":
            found = self._loaded(self._gaps_filled(text), columns)
        count = text.count("\n") + (not text.endswith("\n"))
        if found is None or len(found) != count or np.isinf(found).any():
            return None
        if np.isnan(found).all(axis=1).any():  # it may be blank, which is no missing value
            return None
        return Numbers(found, np.arange(first, first + count), np.zeros(count, bool))

    def _loaded(self, text: str, columns: list[int]) -> Array | None:
        """Every column is given a type, so that a row with more or fewer fields fails."""
        delimiter = self._sheet.delimiter
        kinds = [
            "U1" if k not in columns else "M8[us]" if k in self.dates else float
            for k in range(self._width)
        ]
        lines = text.split("\n")
        if not text.strip() or delimiter == '"':
            return None
        if lines[0].endswith(delimiter) and lines[0].count(delimiter) == self._width:
            lines = [line.removesuffix(delimiter) for line in lines]
        try:
            found = np.loadtxt(
                lines,
                [(str(k), kind) for k, kind in enumerate(kinds)],
                comments=None,
                delimiter=None if delimiter == " " else delimiter,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        own = (found[str(k)] for k in columns)
        return np.column_stack([days(each) if each.dtype.kind == "M" else each for each in own])

    def _gaps_filled(self, text: str) -> str:
        mark, text = self._sheet.delimiter, "\n" + text
        for gap in (each for each in _GAPS if each in text):
            for before, after in ((mark, mark), (mark, mark), (mark, "\n"), ("\n", mark)):
                text = text.replace(before + gap + after, before + "nan" + after)
        return text[1:]
