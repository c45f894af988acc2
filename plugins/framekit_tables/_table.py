"""A table from any file: its columns by name, and their numbers."""

import re
from contextlib import suppress

import numpy as np

from framekit import InputError
from framekit.plugin import Array
from framekit_tables._body import Body, Numbers, first_cells
from framekit_tables._layout import find_table
from framekit_tables._messages import bad_cell, listed, warn
from framekit_tables._numbers import is_datum, is_missing
from framekit_tables._text import Sheet
from framekit_toolkit import Calendar, days

_WIDEST = 20_000  # columns; a wider array almost surely has a row for each variable


class Table:
    """`numeric` lists the columns of numbers or dates, and `dates` the latter."""

    def __init__(self, content: Sheet | Array) -> None:
        self._content, self.sheet = content, ""
        self._last: tuple[list[int], Numbers] | None = None
        if isinstance(content, Sheet):
            self._layout = layout = find_table(content)
            self.sheet, self.names = content.name, layout.names
            self.numeric, self.dates = [], []
            for k, name in enumerate(self.names):
                cells = first_cells(content, layout, k)
                if name and not cells:
                    warn(f"the column {name!r} is empty")
                # Among gaps or text, one number is enough, and so are only marks like NaN.
                if any(map(is_datum, cells)) or (cells and all(map(is_missing, cells))):
                    self.numeric.append(k)
                if Calendar.reads(next(filter(is_datum, cells), "")):
                    self.dates.append(k)
        else:
            self._arrays = _columns_of(content)
            self.names = list(content.dtype.names or [""] * len(self._arrays))
            kinds = [each.dtype.kind if each.ndim == 1 else "V" for each in self._arrays]
            self.numeric = [k for k, kind in enumerate(kinds) if kind in "biufcM"]
            self.dates = [k for k, kind in enumerate(kinds) if kind == "M"]
        self.keys = list(map(_key, self.names))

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
        """The complete rows, to judge the columns by."""
        if not self._last:
            with suppress(InputError):  # one pass for all is quicker, but some may not be needed
                self.read(self.numeric)
        table = self.read(columns).table.real
        complete = np.isfinite(table).all(axis=1)
        return np.asarray(table if complete.all() else table[complete])

    def read(self, columns: list[int]) -> Numbers:
        """Columns that were just read are not read again."""
        if not (self._last and set(columns) <= set(self._last[0])):
            if isinstance(self._content, Sheet):
                self._last = columns, Body(self._content, self._layout, columns, self.dates).read()
            else:
                self._last = columns, self._of_arrays(columns)
        known, found = self._last
        if columns == known:
            return found
        return found._replace(table=found.table[:, list(map(known.index, columns))])

    def refuse_near_numbers(self) -> None:
        """Times, or numbers with units, may be meant as variables: passing them over is a guess."""
        if not isinstance(self._content, Sheet):
            return
        row = self._layout.data[len(self._layout.data) // 2]
        for k, cell in enumerate(row.cells[: len(self.names)]):
            if k not in self.numeric and re.match(r"[-+$€£<>~]?\s*\.?\d", cell):
                advice = f"convert column {k + 1}, or choose the columns with --x and --y"
                raise bad_cell(row.line, cell, f"is not a plain number or a date; {advice}")

    def _of_arrays(self, columns: list[int]) -> Numbers:
        if not set(columns) <= set(self.numeric):
            raise InputError("a chosen column does not hold numbers")
        own = (self._arrays[k] for k in columns)
        table = np.column_stack([days(each) if each.dtype.kind == "M" else each for each in own])
        table = table.astype(complex if table.dtype.kind == "c" else float, copy=False)
        return Numbers(table, np.arange(1, len(table) + 1), np.zeros(len(table), bool), [])


def _key(name: str) -> str:
    """A name without its case and its unit. In dI/dV and +/- the slash starts no unit."""
    unit = r"[(\[]" if re.match(r"d\w+/d", name) else r"[(\[]|(?<!\+)/"
    return re.split(unit, name)[0].strip("<> ").lower()


def _columns_of(array: Array) -> list[Array]:
    if array.dtype.names and array.ndim == 1:
        return [array[name] for name in array.dtype.names]
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"expected an array with a row for each sample, not shape {array.shape}")
    if array[0].size > _WIDEST:
        raise InputError(f"shape {array.shape} has over {_WIDEST:,} columns; save its transpose")
    return list(array.reshape(len(array), -1).T)
