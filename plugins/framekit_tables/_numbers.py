"""Cells as numbers and dates. One file has one decimal mark, and a doubt about it is an error."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from framekit import InputError
from framekit.plugin import Array
from framekit_tables._messages import bad_cell
from framekit_toolkit import days

Proof = dict[str, tuple[int, str]]  # for a decimal mark, a line and a cell that can have no other

MISSING = {"", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "-nan", "null", "none", "missing"}
MISSING |= {"-", "--", "---", "–", "—", "?", "."}
# A spreadsheet's error value in any language: #DIV/0!, #WERT!, #NAME?, #N/D.
ERROR_CELL = r"#[¡¿]?[^\W\da-z_][^\s,;|a-z]{1,15}[!?]|#[NН][/.]?[^\W\da-z]\.?|#N/A|Err:\d{3}"
_ERROR = re.compile(ERROR_CELL)
_TIME = r"(?:[T ](?P<time>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?)?"
_DATE = re.compile(
    rf"(?P<date>\d{{4}}-\d\d|\d{{4}}([-/])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{{4}}){_TIME}", re.ASCII
)

_TYPESET = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+"
    mantissa = rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[+-]?{mantissa}(?:[eEdD][+-]?\d+)?", re.ASCII)


_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or (cell[0] in "#E" and _ERROR.fullmatch(cell) is not None)


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_datum(cell: str) -> bool:
    """A number with either decimal mark, or a date."""
    plain = cell if cell.isascii() else cell.translate(_TYPESET)
    return any(pattern.fullmatch(plain) for pattern in _WITH.values()) or is_date(cell)


def day_comes_first(cells: Sequence[str]) -> bool:
    """For dates that end in their year. With points or dashes it does; 1/2/2024 needs proof."""
    slashed = [cell for cell in cells if re.match(r"\d\d?/", cell) and is_date(cell)]
    orders = {k for cell in slashed for k in (0, 1) if int(cell.split("/")[k]) > 12}
    if slashed and len(orders) != 1:
        raise InputError(
            f"in {slashed[0]!r} the day or the month may come first; write dates as 2024-01-31"
        )
    return orders != {1}


def to_days(cells: Sequence[str], lines: Sequence[int], day_first: bool) -> Array:
    def day(cell: str, line: int) -> float:
        with suppress(ValueError):
            if found := _DATE.fullmatch(cell):
                a, b, c, *_ = [*re.split("[-/.]", found["date"]), "1"]
                year, month, date = (
                    (a, b, c) if len(a) == 4 else (c, b, a) if day_first else (c, a, b)
                )
                hour, _, rest = (found["time"] or "0:00").partition(":")
                zone = (found["zone"] or "").replace("UTC", "Z")
                return float(
                    days(np.array(f"{year}-{month:0>2}-{date:0>2}T{hour:0>2}:{rest}{zone}"))
                )
        raise bad_cell(line, cell, "is not a date; mend or empty it")

    pairs = zip(cells, lines, strict=True)
    return np.array([np.nan if is_missing(cell) else day(cell, line) for cell, line in pairs])


def to_numbers(
    columns: Sequence[Sequence[str]], lines: Sequence[int], semicolons: bool, proof: Proof
) -> Array:
    """An array with a row for each line, and NaN where a cell is missing.

    `proof` carries what earlier rows have shown of the decimal mark, and is added to.
    """
    cells = [[cell.translate(_TYPESET) for cell in column] for column in columns]
    mark = _decimal_mark(cells, lines, semicolons, proof)
    plain = str.maketrans({",": "", ".": "", " ": "", "'": "", "d": "e", "D": "e"} | {mark: "."})
    numbers = np.array(
        [["nan" if is_missing(cell) else cell.translate(plain) for cell in each] for each in cells],
        dtype=float,
    ).T
    if np.isinf(numbers).any():
        line = lines[int(np.isinf(numbers).any(axis=1).argmax())]
        raise InputError(f"line {line}: a number is too large for double precision")
    return numbers


def _decimal_mark(
    columns: list[list[str]], lines: Sequence[int], semicolons: bool, proof: Proof
) -> str:
    doubt: Proof = {}  # a cell like 1,234, by the mark that it holds
    grouped = any("." in cell and "," in cell for _, cell in proof.values())
    for line, *cells in zip(lines, *columns, strict=True):
        for cell in cells:
            marks = [mark for mark, pattern in _WITH.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                proof.setdefault(marks[0], (line, cell))
                grouped = grouped or ("." if marks[0] == "," else ",") in cell
            elif marks and ("." in cell or "," in cell):
                doubt.setdefault("." if "." in cell else ",", (line, cell))
            elif not marks and not is_missing(cell):
                raise bad_cell(line, cell, "is not a finite number; mend or empty it")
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
