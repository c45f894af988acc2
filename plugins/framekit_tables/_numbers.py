"""Cells as numbers and dates. One file has one decimal mark, and a doubt about it is an error."""

import re
from collections.abc import Sequence

import numpy as np

from framekit import InputError
from framekit.plugin import Array
from framekit_tables._messages import bad_cell
from framekit_toolkit import Calendar

Proof = dict[str, tuple[int, str]]  # for a decimal mark, a line and a cell that can have no other

MISSING = {"", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "-nan", "null", "none", "missing"}
MISSING |= {"-", "--", "---", "–", "—", "?", "."}
# A spreadsheet's error value in any language: #DIV/0!, #WERT!, #NAME?, #N/D.
ERROR_CELL = r"#[¡¿]?[^\W\da-z_][^\s,;|a-z]{1,15}[!?]|#[NН][/.]?[^\W\da-z]\.?|#N/A|Err:\d{3}"
_ERROR = re.compile(ERROR_CELL)

_TYPESET = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+"
    mantissa = rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[+-]?{mantissa}(?:[eEdD][+-]?\d+)?", re.ASCII)


_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or (cell[0] in "#E" and _ERROR.fullmatch(cell) is not None)


def is_datum(cell: str) -> bool:
    """A number with either decimal mark, or a date."""
    plain = cell if cell.isascii() else cell.translate(_TYPESET)
    return any(pattern.fullmatch(plain) for pattern in _WITH.values()) or Calendar.reads(cell)


def to_days(cells: Sequence[str], lines: Sequence[int], calendar: Calendar) -> list[float]:
    def day(cell: str, line: int) -> float:
        try:
            return calendar.day(cell)
        except ValueError:
            raise bad_cell(line, cell, "is not a date; mend or empty it") from None

    pairs = zip(cells, lines, strict=True)
    return [np.nan if is_missing(cell) else day(cell, line) for cell, line in pairs]


class Notation:
    """Reads a table's numbers, and learns their decimal mark from them.

    If `guessed_wrong` once all are read, they must be read again.
    """

    def __init__(self, semicolons: bool) -> None:
        self.proof: Proof = {}
        self._doubt: Proof = {}  # a cell like 1,234, by the mark that it holds
        self._semicolons, self._is_grouped = semicolons, False
        self._marks_used: set[str] = set()
        self._with_marks: set[int] = set()  # columns
        self._with_hundreds: set[int] = set()

    @property
    def mark(self) -> str:
        return next(iter(self.proof), "," if self._semicolons and "," in self._doubt else ".")

    @property
    def guessed_wrong(self) -> bool:
        return len(self._marks_used) > 1

    def numbers(self, cells: Sequence[str], lines: Sequence[int], column: int) -> Array:
        """NaN where a cell is missing."""
        cells = [cell.translate(_TYPESET) for cell in cells]
        for cell, line in zip(cells, lines, strict=True):
            self._learn(cell, line, column)
        self._marks_used.add(self.mark)
        plain = str.maketrans(dict.fromkeys(",. '", "") | {"d": "e", "D": "e", self.mark: "."})
        found = np.array(["nan" if is_missing(c) else c.translate(plain) for c in cells], float)
        if np.isinf(found).any():
            line = lines[int(np.isinf(found).argmax())]
            raise InputError(f"line {line}: a number is too large for double precision")
        return found

    def refuse_doubts(self) -> None:
        doubted = "," if self.mark == "." else "."
        # Beside a bare 999, nothing but cells like 1,000 is likelier to be a count than a fraction.
        if self._semicolons and not self.proof and self._with_marks & self._with_hundreds:
            doubted = self.mark
        if doubted in self._doubt and not self._is_grouped:
            cause = "may have a decimal mark or a thousands separator"
            advice = "save the numbers without thousands separators"
            raise bad_cell(*self._doubt[doubted], f"{cause}; {advice}")

    def _learn(self, cell: str, line: int, column: int) -> None:
        marks = [mark for mark, pattern in _WITH.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            self.proof.setdefault(marks[0], (line, cell))
            self._is_grouped |= ("." if marks[0] == "," else ",") in cell
        elif marks and ("." in cell or "," in cell):
            self._doubt.setdefault("." if "." in cell else ",", (line, cell))
            self._with_marks.add(column)
        elif len(cell) == 3 and cell.isdigit() and marks:
            self._with_hundreds.add(column)
        elif not marks and not is_missing(cell):
            raise bad_cell(line, cell, "is not a finite number; mend or empty it")
        if len(self.proof) == 2:
            (first, one), later = sorted(self.proof.values())
            raise bad_cell(
                *later, f"has another decimal mark than {one!r} on line {first}; use one"
            )
