"""A table from any file: its columns by name, and their numbers."""

import re

import numpy as np

from framekit import InputError
from framekit.plugin import Array
from framekit_tables._body import Body, Numbers
from framekit_tables._layout import find_table
from framekit_tables._messages import bad_cell, listed
from framekit_tables._text import Sheet
from framekit_toolkit import days

_WIDEST = 20_000  # columns; a wider array almost surely has a row for each variable
_PEEKED = 5000  # rows of an array, to judge its columns by


class Table:
    """`numeric` lists the columns of numbers or dates, and `dates` the latter."""

    def __init__(self, content: Sheet | Array) -> None:
        self.sheet, self._body = "", None
        if isinstance(content, Sheet):
            _, self.names, self.numeric = layout = find_table(content)
            self.sheet, self._body = content.name, Body(content, layout)
            self.dates = list(self._body.dates)
        else:
            self._arrays = _columns_of(content)
            self.names = list(content.dtype.names or [""] * len(self._arrays))
            kinds = [each.dtype.kind if each.ndim == 1 else "V" for each in self._arrays]
            self.numeric = [k for k, kind in enumerate(kinds) if kind in "biufcM"]
            self.dates = [k for k, kind in enumerate(kinds) if kind == "M"]
        # A name's key drops its case and its unit.
        self.keys = [re.split(r"[(\[]|(?<!\+)/", name)[0].strip().lower() for name in self.names]

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    @property
    def listing(self) -> str:
        titles = [f"{k} {name!r}" if name else k for k, name in enumerate(self.names, 1)]
        return f"the columns {listed(titles)}"

    def find(self, wanted: str) -> int:
        wanted = wanted.strip()
        folded = [name.lower() for name in self.names]
        for names, name in (
            (self.names, wanted),
            (folded, wanted.lower()),
            (self.keys, wanted.lower()),
        ):
            if names.count(name) > 1:
                raise InputError(f"several columns are called {wanted!r}; give a number instead")
            if name and name in names:
                return names.index(name)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise InputError(f"there is no column {wanted!r}; choose from {self.listing}")

    def find_all(self, wanted: str) -> list[int]:
        return list(map(self.find, [wanted] if wanted in self.names else wanted.split(",")))

    def peek(self, columns: list[int]) -> Array:
        """The complete rows among the first."""
        found = self._body.head(columns) if self._body else self._of_arrays(columns, _PEEKED)
        return np.asarray(found.table[np.isfinite(found.table).all(axis=1)])

    def read(self, columns: list[int]) -> Numbers:
        return self._body.whole(columns) if self._body else self._of_arrays(columns, None)

    def refuse_near_numbers(self) -> None:
        """Times, or numbers with units, may be meant as variables: passing them over is a guess."""
        rows = [row for row in self._body.rows if row.cells] if self._body else []
        if not rows:
            return
        line, cells, _ = rows[len(rows) // 2]
        for k, cell in enumerate(cells):
            if k not in self.numeric and re.match(r"[-+$€£<>~]?\s*\.?\d", cell):
                advice = f"convert column {k + 1}, or choose the columns with --x and --y"
                raise bad_cell(line, cell, f"is not a plain number or a date; {advice}")

    def _of_arrays(self, columns: list[int], count: int | None) -> Numbers:
        if not set(columns) <= set(self.numeric):
            raise InputError("a chosen column does not hold numbers")
        own = (self._arrays[k][:count] for k in columns)
        table = np.column_stack([days(each) if each.dtype.kind == "M" else each for each in own])
        table = table.astype(complex if table.dtype.kind == "c" else float, copy=False)
        return Numbers(table, np.arange(1, len(table) + 1), np.zeros(len(table), bool))


def _columns_of(array: Array) -> list[Array]:
    if array.dtype.names and array.ndim == 1:
        return [array[name] for name in array.dtype.names]
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"expected an array with a row for each sample, not shape {array.shape}")
    if array[0].size > _WIDEST:
        raise InputError(f"shape {array.shape} has over {_WIDEST:,} columns; save its transpose")
    return list(array.reshape(len(array), -1).T)
