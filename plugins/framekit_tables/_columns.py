"""Decides which columns are the coordinates and which is the value, and reads them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from framekit import FramekitWarning, InputError
from framekit.plugin import Array
from framekit_tables._files import Sheet, read_file
from framekit_tables._layout import find_table
from framekit_tables._numbers import to_numbers

_INDEX = re.compile(r"#|index|idx|id|no\.?|nr\.?|row|obs|unnamed: ?0")
_COUNTER = re.compile(r"|i|k|n|num|number|sample|point|run|item|entry|record")
_SPREAD = "(?:err|error|sigma|σ|std|stdev|sd|unc|uncertainty)"
_VALUE = re.compile(r"values?|response|f ?\(x.*\)")
_AXES = ("x", "y", "z")


class Data(NamedTuple):
    points: Array
    values: Array
    source: dict[str, object]


def read_data(path: Path, x: str | None, y: str | None) -> Data:
    """`x` and `y` are names or 1-based numbers, several with commas between."""
    with _naming(path):
        table = _Table(path)
        chosen = [] if x is None else table.find_all(x)
        given = [] if y is None else table.find_all(y)
        if not (chosen and given):
            rest = [k for k in table.variables() if k not in chosen + given]
            if len(rest) < (not chosen) + (not given):
                raise InputError("a fit needs a column of coordinates and a column of values")
            given = given or [table.default_value(rest, bool(chosen))]
            chosen = chosen or table.in_axis_order([k for k in rest if k not in given])
        if len({*chosen, *given}) < len(chosen + given):
            raise InputError("the columns for --x and --y must all be different")
        if len(chosen) > 3:
            raise InputError(f"choose up to three coordinates with --x, from {table.listing}")
        points, values, skipped = table.read(chosen, given)
    source = {"x": [table.label(k) for k in chosen], "y": ", ".join(map(table.label, given))}
    sheet = {"sheet": table.sheet} if table.sheet else {}
    return Data(points, values, {**source, "rows": len(points), "skipped": skipped, **sheet})


def read_points(path: Path, x: str | None, dimension: int) -> Array:
    """A row for every row of the table, with NaN for what is missing."""
    with _naming(path):
        table = _Table(path)
        chosen = table.numeric if x is None else table.find_all(x)
        # Without a header, two columns could be one with decimal commas.
        if x is None and len(chosen) > dimension and any(table.names):
            named = [k for k in chosen if table.keys[k] in list("xyz"[:dimension])]
            chosen = named if len(named) == dimension else table.variables(dimension)
        if len(chosen) != dimension:
            raise InputError(
                f"the fit is {dimension}-D; choose its coordinates with --x, from {table.listing}"
            )
        if x is None:
            chosen = table.in_axis_order(chosen)
            if dimension > 1 and not {table.keys[k] for k in chosen} <= {"", *_AXES}:
                order = ", ".join(map(table.label, chosen))
                message = f"the coordinates are taken in the order {order}; --x gives another"
                warnings.warn(message, FramekitWarning, stacklevel=2)
        return table.numbers(chosen)[0].real


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Table:
    def __init__(self, path: Path) -> None:
        self._content = content = read_file(path)
        self.sheet = ""
        if isinstance(content, Sheet):
            self._rows, self.names, self.numeric = find_table(content)
            self.sheet = content.name
        else:
            self._arrays = _columns_of(content)
            self.names = list(content.dtype.names or [""] * len(self._arrays))
            self.numeric = [k for k, each in enumerate(self._arrays) if each.dtype.kind in "biufc"]
        # A name's key drops its case and its unit.
        self.keys = [re.sub(r"\s*[(\[/].*", "", name).strip().lower() for name in self.names]

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    @property
    def listing(self) -> str:
        listed = [f"{k + 1} {name!r}" if name else str(k + 1) for k, name in enumerate(self.names)]
        return "the columns " + ", ".join(listed[:12]) + ", ..." * (len(listed) > 12)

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

    def variables(self, needed: int = 2) -> list[int]:
        """The numeric columns, less an index and any uncertainties if enough others remain."""
        self._refuse_near_numbers()
        columns = self.numeric
        if len(columns) > needed and self._is_index(columns[0]):
            columns = columns[1:]
        measured = [k for k in columns if not self._is_uncertainty(k)]
        return measured if len(measured) >= needed else columns

    def default_value(self, columns: list[int], coordinates_given: bool) -> int:
        """The last column, unless the names plainly point to another."""
        if named := [
            k
            for k in columns
            if _VALUE.fullmatch(self.names[k].lower()) or _VALUE.fullmatch(self.keys[k])
        ]:
            return named[-1]
        axes = {self.keys[k]: k for k in columns if self.keys[k] in _AXES}
        others = [k for k in columns if k not in axes.values()]
        if not others:
            return axes[max(axes)]
        if list(axes) == ["y"] and all(re.fullmatch(r"x_?\d|t|time", self.keys[k]) for k in others):
            return axes["y"]
        if len(others) == 1 and others != columns[-1:] and "x" in axes and not coordinates_given:
            if self.keys[others[0]] in ("f", "u"):
                return others[0]
            if len(axes) > 1:
                raise InputError(f"the value could be any of {self.listing}; choose it with --y")
        return columns[-1]

    def in_axis_order(self, columns: list[int]) -> list[int]:
        if sorted(self.keys[k] for k in columns) == list("xyz"[: len(columns)]):
            return sorted(columns, key=self.keys.__getitem__)
        return columns

    def read(self, coordinates: list[int], values: list[int]) -> tuple[Array, Array, int]:
        """The points and values of the complete rows, and the number of rows skipped."""
        numbers, lines, unit = self.numbers(coordinates + values)
        complete = ~np.isnan(numbers).any(axis=1)
        if np.isinf(numbers).any():
            raise InputError(f"{unit} {lines[np.isinf(numbers).any(axis=1).argmax()]} is infinite")
        if not complete.any():
            raise InputError("no row has a number in every column used")
        if not complete.all():
            skipped, numbers = lines[~complete].tolist(), numbers[complete]
            places = ", ".join(map(str, skipped[:8])) + ", ..." * (len(skipped) > 8)
            plural = "s" * (len(skipped) > 1)
            message = (
                f"skipped {len(skipped)} row{plural} with a missing value: {unit}{plural} {places}"
            )
            warnings.warn(message, FramekitWarning, stacklevel=2)
        points = numbers[:, : len(coordinates)]
        if np.iscomplexobj(points) and points.imag.any():
            raise InputError("coordinates must be real numbers")
        found = numbers[:, len(coordinates) :] if len(values) > 1 else numbers[:, -1]
        return points.real, found, int((~complete).sum())

    def numbers(self, columns: list[int]) -> tuple[Array, Array, str]:
        if isinstance(self._content, Sheet):
            rows = self._rows
            lines, cells = (
                [row.line for row in rows],
                [[row.cells[k] for row in rows] for k in columns],
            )
            return to_numbers(cells, lines, self._content.delimiter == ";"), np.array(lines), "line"
        if not set(columns) <= set(self.numeric):
            raise InputError("a chosen column does not hold numbers")
        numbers = np.column_stack([self._arrays[k] for k in columns])
        return (
            numbers.astype(np.result_type(numbers, float), copy=False),
            np.arange(1, len(numbers) + 1),
            "row",
        )

    def _is_index(self, column: int) -> bool:
        if _INDEX.fullmatch(self.keys[column]) or (not self.names[column] and any(self.names)):
            return True
        beside_axes = self.keys[column] not in _AXES and {"x", "y"} <= set(self.keys)
        if not (_COUNTER.fullmatch(self.keys[column]) or beside_axes):
            return False
        try:
            numbers = self.numbers([column])[0][:, 0]
        except InputError:
            return False
        steps = np.diff(numbers[~np.isnan(numbers)])
        starts_counting = numbers[0] in (0, 1) or any(self.names)
        return bool(starts_counting and (steps >= 1).all() and np.mean(steps == 1) > 0.8)

    def _is_uncertainty(self, column: int) -> bool:
        """Names like flux_err beside flux, or sigma beside x and y."""
        key, others = self.keys[column], set(self.keys) - {self.keys[column], ""}
        if {"x", "y"} <= others and re.fullmatch(rf"{_SPREAD}|weights?", key):
            return True
        forms = (rf"{name}[_ ]?{_SPREAD}|{_SPREAD}[_ ]?{name}" for name in map(re.escape, others))
        return (key[:1] == "d" and key[1:] in others & set(_AXES)) or any(
            re.fullmatch(form, key) for form in forms
        )

    def _refuse_near_numbers(self) -> None:
        """Dates, or numbers with units, may be meant as variables: passing them over is a guess."""
        if isinstance(self._content, Sheet):
            row = self._rows[len(self._rows) // 2]
            for k, cell in enumerate(row.cells):
                if k not in self.numeric and re.match(r"[-+$€£<>~]?\s*\.?\d", cell):
                    raise InputError(
                        f"line {row.line}: {cell[:40]!r} is not a plain number; convert column "
                        f"{k + 1}, or choose the columns with --x and --y"
                    )


def _columns_of(array: Array) -> list[Array]:
    if array.dtype.names and array.ndim == 1:
        return [array[name] for name in array.dtype.names]
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"expected an array with a row for each sample, not shape {array.shape}")
    if array.ndim == 2 and array.shape[1] > max(len(array), 8):
        raise InputError(f"shape {array.shape} has more columns than rows; save its transpose")
    return list(array.reshape(len(array), -1).T)
