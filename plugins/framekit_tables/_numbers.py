"""Cells as numbers. One file has one decimal mark, and a doubt about it is an error."""

import re
from collections.abc import Sequence

import numpy as np

from framekit import InputError
from framekit.plugin import Array

MISSING = {"", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "-nan", "null", "none", "missing"}
MISSING |= {"-", "--", "---", "–", "—", "?", "."}

_TYPESET = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+"
    mantissa = rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[+-]?{mantissa}(?:[eEdD][+-]?\d+)?", re.ASCII)


_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    cell = cell.translate(_TYPESET)
    return any(pattern.fullmatch(cell) for pattern in _WITH.values())


def to_numbers(columns: Sequence[Sequence[str]], lines: Sequence[int], semicolons: bool) -> Array:
    """An array with a row for each line, and NaN where a cell is missing."""
    try:
        numbers = np.array(columns, dtype=float)
        text = "".join(map("".join, columns))
        if np.isfinite(numbers).all() and text.isascii() and "_" not in text and not semicolons:
            return numbers.T
    except ValueError:
        pass
    cells = [[cell.translate(_TYPESET) for cell in column] for column in columns]
    mark = _decimal_mark(cells, lines, semicolons)
    plain = str.maketrans({",": "", ".": "", " ": "", "'": "", "d": "e", "D": "e"} | {mark: "."})
    numbers = np.array(
        [["nan" if is_missing(cell) else cell.translate(plain) for cell in each] for each in cells],
        dtype=float,
    ).T
    if np.isinf(numbers).any():
        line = lines[int(np.isinf(numbers).any(axis=1).argmax())]
        raise InputError(f"line {line}: a number is too large for double precision")
    return numbers


def _decimal_mark(columns: list[list[str]], lines: Sequence[int], semicolons: bool) -> str:
    proof: dict[str, tuple[int, str]] = {}  # a cell that can only have this decimal mark
    doubt: dict[str, tuple[int, str]] = {}  # a cell like 1,234, by the mark that it holds
    grouped = False
    for line, *cells in zip(lines, *columns, strict=True):
        for cell in cells:
            marks = [mark for mark, pattern in _WITH.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                proof.setdefault(marks[0], (line, cell))
                grouped = grouped or ("." if marks[0] == "," else ",") in cell
            elif marks and ("." in cell or "," in cell):
                doubt.setdefault("." if "." in cell else ",", (line, cell))
            elif not marks and not is_missing(cell):
                raise InputError(
                    f"line {line}: {cell[:40]!r} is not a finite number; mend or empty it"
                )
    if len(proof) == 2:
        (first, one), (line, other) = sorted(proof.values())
        raise InputError(
            f"line {line}: {other!r} has another decimal mark than {one!r} on line {first}; use one"
        )
    mark = next(iter(proof), "," if semicolons and "," in doubt else ".")
    other_mark = "," if mark == "." else "."
    # Beside a bare 999, nothing but cells like 1,000 is likelier to be a count than a fraction.
    if semicolons and not proof and mark in doubt and any(map(_mixes_hundreds_and_marks, columns)):
        other_mark = mark
    if other_mark in doubt and not grouped:
        line, cell = doubt[other_mark]
        raise InputError(
            f"line {line}: {cell!r} may have a decimal mark or a thousands separator; "
            "save the numbers without thousands separators"
        )
    return mark


def _mixes_hundreds_and_marks(column: list[str]) -> bool:
    has_marks = any("," in cell or "." in cell for cell in column)
    return has_marks and any(len(cell) == 3 and cell.isdigit() for cell in column)
