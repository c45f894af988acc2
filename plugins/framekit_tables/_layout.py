"""Finds the table among a file's rows: where its data start, and what its columns are called."""

import re
import warnings
from collections import Counter
from itertools import takewhile
from typing import NamedTuple

from framekit import FramekitWarning, InputError
from framekit_tables._files import Row, Sheet
from framekit_tables._numbers import is_missing, is_number

_UNIT = re.compile(
    r"|[\[(].*[\])]|[-%]|°[CF]?|deg|rad|min|[nµμumckMG]?(s|m|g|V|A|K|N|W|J|Hz|Pa)(/.+)?"
)
_NEAR_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*|.*\d[.,．]\d+\W*|[+-]?inf(inity)?|#.*[!?]", re.I)


class Layout(NamedTuple):
    """Data rows of one width, the columns' names if any, and which columns hold numbers."""

    rows: list[Row]
    names: list[str]
    numeric: list[int]


def find_table(sheet: Sheet) -> Layout:
    rows = [row for row in sheet.rows if not row.is_comment]
    width, numeric = _typical_row(rows)

    def is_data(row: Row) -> bool:
        cells = [row.cells[k] if k < len(row.cells) else "" for k in numeric]
        return any(map(is_number, cells)) and all(is_number(c) or is_missing(c) for c in cells)

    def is_text(row: Row) -> bool:
        return not any(map(is_number, row.cells)) and not all(map(is_missing, row.cells))

    start = next(k for k, row in enumerate(rows) if is_data(row) and len(row.cells) >= width)
    while start and is_data(rows[start - 1]):
        start -= 1
    if rows[start].cells == [str(len(rows) - start - 1), str(width)] and len(rows) - start > 3:
        raise InputError(
            f"line {rows[start].line}: this may be the table's shape; if so, remove it"
        )
    if rows[start].cells == ["", *map(str, range(width - 1))]:  # pandas' names for no names
        start += 1
        names = ["index", *[""] * (width - 1)]
    else:
        above = [row for row in sheet.rows if row.line < rows[start].line]
        names = _names(above, width, numeric, sheet.delimiter)
    stop = len(rows)
    while is_text(rows[stop - 1]) and len(rows[stop - 1].cells) != width:
        stop -= 1
    if stop < len(rows):
        message = f"line {rows[stop].line} and any after it hold no numbers, and are left out"
        warnings.warn(message, FramekitWarning, stacklevel=2)

    data = [row for row in rows[start:stop] if row.cells != names]  # files joined repeat a header
    width = max(width, len(names))
    for row in data:
        if len(row.cells) > width:
            raise InputError(
                f"line {row.line}: {len(row.cells)} fields, where the table has {width}; "
                "check for a stray delimiter or a decimal comma"
            )
        if len(row.cells) < width and sheet.delimiter == " ":
            row.cells.clear()  # there is no telling which value is the missing one
        row.cells.extend([""] * (width - len(row.cells)))
    for k, name in enumerate(names):
        if name and not any(row.cells[k] for row in data):
            warnings.warn(f"the column {name!r} is empty", FramekitWarning, stacklevel=2)
    numeric = [k for k in range(width) if k in numeric or _is_meant_as_numbers(data, k)]
    return Layout(data, names or [""] * width, numeric)


def _typical_row(rows: list[Row]) -> tuple[int, list[int]]:
    """The number of fields in a row of data, and the positions of the numbers among them."""
    sample = (
        rows[-20:] + rows[len(rows) // 2 :: 1 + len(rows) // 2000] + rows[:: 1 + len(rows) // 500]
    )
    patterns = Counter(tuple(map(is_number, row.cells)) for row in sample)
    counted = [(count, pattern) for pattern, count in patterns.items() if any(pattern)]
    if not counted:
        raise InputError("no rows of numbers were found; expected a column for each variable")
    _, pattern = max(counted)
    return len(pattern), [k for k, is_numeric in enumerate(pattern) if is_numeric]


def _is_meant_as_numbers(rows: list[Row], column: int) -> bool:
    """Whether a column of mostly gaps or text holds any number, or only marks like NaN."""
    filled = [row.cells[column] for row in rows if row.cells[column]]
    return any(map(is_number, filled)) or (bool(filled) and all(map(is_missing, filled)))


def _names(above: list[Row], width: int, numeric: list[int], delimiter: str) -> list[str]:
    """The header, from the last lines above the data."""
    above = [row for row in above if not re.fullmatch(r"[-=_*#+|\s]*", "".join(row.cells))]
    plain = [row for row in above if not row.is_comment]
    if plain:
        _refuse_damaged_row(plain, width, numeric)
    # A header may be commented out, or have a line of units or remarks below it.
    candidates = [*reversed(plain[-2:]), *takewhile(lambda row: row.is_comment, above[:-4:-1])]
    headers = [names for row in candidates if (names := _as_header(row, width, delimiter))]
    for names in headers:
        if {"x", "y"} <= set(map(str.lower, names)):
            return names
    named = [names for names in headers if not all(_UNIT.fullmatch(n) for n in names)]
    if headers:
        return (named or headers)[0]
    if plain and plain[-1] is above[-1] and delimiter == "," and _too_few_names(plain[-1], width):
        raise InputError(
            f"line {plain[-1].line}: {len(plain[-1].cells)} names above rows of {width} fields; "
            "if the numbers have decimal commas, separate the fields with semicolons"
        )
    return []


def _refuse_damaged_row(above: list[Row], width: int, numeric: list[int]) -> None:
    """A first row with a slip in it must not pass for a header, or a line like `points: 401`."""
    row = above[-1]
    if len(row.cells) < width or row.cells[0].endswith((":", "=")):
        return
    slips = [row.cells[k] for k in numeric if not is_number(row.cells[k])]
    follows_header = len(above) > 1 and len(above[-2].cells) == width
    # "Run 5" and "wavelength,300" start with a word. After a header or a number, it is a slip.
    is_partial = len(slips) < len(numeric) and (follows_header or is_number(row.cells[numeric[0]]))
    if slips and (is_partial or all(map(_NEAR_NUMBER.fullmatch, slips))):
        raise InputError(
            f"line {row.line}: {slips[0][:40]!r} is not a finite number; "
            "mend or empty it, or put a header below this line"
        )


def _too_few_names(row: Row, width: int) -> bool:
    return 2 <= len(row.cells) < width and all(len(cell.split()) <= 2 for cell in row.cells)


def _as_header(row: Row, width: int, delimiter: str) -> list[str]:
    cells = list(row.cells)
    if row.is_comment:
        cells[0] = cells[0].lstrip('#%/!" ')
        if not cells[0] and len(cells) > width:
            del cells[0]
        if len(cells) == 1:  # numpy.savetxt's header keeps whatever separator it was given
            cells = re.split(r"[,;]\s*|\s+", cells[0])
    if delimiter == " " or row.is_comment:
        text = " ".join(cells)
        for spelling in (cells, re.findall(r"[^\s,;(\[]+(?:\s*[(\[][^)\]]*[)\]])?", text)):
            cells = spelling[1:] if spelling and spelling[0].endswith(":") else spelling
            if len(cells) == width:
                break
    if len(cells) == width - 1 >= 2 and delimiter != "," and not row.is_comment:
        cells = ["", *cells]  # R leaves its row names without a name
        return cells if {"x", "y"} <= set(map(str.lower, cells)) else []
    fits = len(cells) == width or (
        len(cells) > width > 1 and delimiter != " " and not row.is_comment
    )
    return [cell.strip("'") for cell in cells] if fits and not any(map(is_number, cells)) else []
