"""A table is a block of like rows. This finds where it ends, and whether a file has several."""

import re

import numpy as np

from framekit import InputError
from framekit.plugin import Array
from framekit_tables._layout import (
    FEWEST_LIKE_ROWS,
    NEAR_NUMBER,
    Layout,
    has_other_width,
    is_data,
    is_remark,
)
from framekit_tables._messages import bad_cell, listed, warn
from framekit_tables._numbers import is_datum, is_missing
from framekit_tables._text import Row

SUMMARY = re.compile(r"(grand )?(totals?|sum|average|mean):?", re.IGNORECASE)


class Blocks:
    """Sorts the rows from the table's start on. `headings` are comments that open another block."""

    def __init__(self, layout: Layout, delimiter: str, lead: int) -> None:
        self._layout, self._delimiter, self._lead = layout, delimiter, lead
        self._titles = {_first_word(row): row.cells for row in layout.above if row.is_comment}
        self._is_titled = len(self._titles) > (1 if any(layout.names) else 0)
        self._ends: list[Row] = []
        self.headings: list[int] = []
        self.is_within, self.line = True, layout.rows[0].line

    def like_rows(self, rows: list[Row]) -> list[Row]:
        """Rows of the table's width, or with no cells."""
        names, numeric, found = self._layout.names, self._layout.numeric, []
        width = len(names)
        for row in rows:
            blank_lines, self.line = row.line - self.line - 1, row.line
            if is_remark(row, width, numeric):
                # Two blank lines part gnuplot's data sets, and "# scan 2" answers "# scan 1".
                answers = self._titles.get(_first_word(row), row.cells) != row.cells
                if answers or blank_lines > (0 if self._is_titled else 1):
                    self.headings.append(row.line)
            elif row.cells == names:  # files that were joined repeat their header
                continue
            elif self._is_like(row, blank_lines > 0):
                self.is_within = True
                # Between spaces, there is no telling which value is the missing one.
                cells = [] if len(row.cells) < width and self._delimiter == " " else row.cells
                found.append(Row(row.line, row.cells and cells + [""] * (width - len(cells))))
            else:
                if self.is_within:
                    self._ends.append(row)
                self.is_within = False
        return found

    def length(self, lines: Array) -> int:
        """How many of the like rows, on these lines, are the one table."""
        first, *later = blocks = cut(lines, [row.line for row in self._ends])
        for line, cells, *_ in self._ends[:1]:
            if any(len(each) >= min(FEWEST_LIKE_ROWS, len(first)) for each in later):
                raise bad_cell(line, cells[0], f"ends a table, so {several(blocks)}")
            warn(f"the table ends before line {line}; the rest is passed over, or see --lines")
        return len(first)

    def _is_like(self, row: Row, follows_gap: bool) -> bool:
        """A slip in a row does not end the table: it is refused, here or as a number."""
        cells, width, numeric = row.cells, len(self._layout.names), self._layout.numeric
        if cells and SUMMARY.fullmatch(cells[0]):
            return False
        lead = cells[self._lead] if cells[self._lead :] else ""
        has_word = not (NEAR_NUMBER.fullmatch(lead) or is_datum(lead) or is_missing(lead))
        if has_word or not self.is_within or (follows_gap and len(cells) > width):
            return numeric[-1] < len(cells) <= width and is_data(row, numeric)
        if len(cells) > width:
            raise InputError(
                f"line {row.line}: {len(cells)} fields, where the table has {width}; check for a "
                "stray delimiter or a decimal comma, or give the table's lines with --lines"
            )
        is_short = has_other_width(row, width, self._delimiter)
        return not is_short or any(map(is_datum, cells)) or all(map(is_missing, cells))


def cut(lines: Array, starts: Array | list[int]) -> list[Array]:
    """The lines in blocks, of which a new one begins at each of the starts."""
    return [each for each in np.split(lines, lines.searchsorted(starts)) if len(each)] or [lines]


def several(blocks: list[Array]) -> str:
    spans = [f"{each[0]}:{each[-1]}" for each in blocks]
    return f"the rows are in {len(spans)} blocks, on lines {listed(spans)}; pick one with --lines"


def _first_word(row: Row) -> str:
    return "".join(re.findall(r"[^\W\d]+", " ".join(row.cells))[:1])
