"""Finds the table among a file's rows: where its data start, and what its columns are called."""

import math
import re
from collections import Counter
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from framekit import InputError
from framekit_tables._messages import bad_cell, warn
from framekit_tables._numbers import is_datum, is_missing
from framekit_tables._text import Row, Sheet

_UNIT = re.compile(
    r"|[\[(].*[\])]|[-%]|°[CF]?|deg|rad|min|[nµμumckMG]?(s|m|g|V|A|K|N|W|J|Hz|Pa)(/.+)?"
)
_NEAR_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*|.*\d[.,．]\d+\W*|[+-]?inf(inity)?|#.*[!?]", re.I)


_NO_ROWS = "no rows of numbers were found; expected a column for each variable"
_SETTING = re.compile(r"[:=]$|^=")
_LABEL = re.compile(r"[#%!]\S")  # with a space, the mark makes a remark


class Layout(NamedTuple):
    """The rows from the first with data on, the columns' names if any, and which hold numbers."""

    rows: list[Row]
    names: list[str]
    numeric: list[int]


def find_table(sheet: Sheet) -> Layout:
    filled = [row for row in sheet.rows if row.cells]
    plain = [row for row in filled if not row.is_comment]
    has_data = any(is_datum(cell) for row in plain for cell in row.cells)
    width, numeric = _typical_row(
        plain if has_data else [r for r in filled if _LABEL.match(r.cells[0])]
    )
    rows = [row for row in filled if not is_remark(row, width, numeric)]
    is_data = partial(_is_data, numeric=numeric)
    start = next((k for k, r in enumerate(rows) if is_data(r) and len(r.cells) >= width), None)
    if start is None:
        raise InputError(_NO_ROWS)
    while start and (is_data(rows[start - 1]) or _is_gap(rows[start - 1], width, numeric)):
        start -= 1
    if rows[start].cells == [str(len(rows) - start - 1), str(width)] and len(rows) - start > 3:
        raise InputError(
            f"line {rows[start].line}: this may be the table's shape; if so, remove it"
        )
    if rows[start].cells == ["", *map(str, range(width - 1))]:  # pandas' names for no names
        start += 1
        names = ["index", *[""] * (width - 1)]
    else:
        above = [row for row in filled if row.line < rows[start].line]
        names = _names(above, width, numeric, sheet.delimiter)
    data = [row for row in rows[start:] if row.cells != names]
    width = max(width, len(names))
    columns = [
        [row.cells[k] for row in data if row.cells[k:] and len(row.cells) <= width]
        for k in range(width)
    ]
    for name, cells in zip(names, columns, strict=False):
        if name and not any(cells):
            warn(f"the column {name!r} is empty")
    numeric = [k for k in range(width) if k in numeric or _is_meant_as_numbers(columns[k])]
    first = rows[start].line if start < len(rows) else math.inf
    if width == 1 and sheet.delimiter:  # pandas writes "" for a missing value in a lone column
        first = rows[start - 1].line + 1 if start else 0
    return Layout([row for row in sheet.rows if row.line >= first], names or [""] * width, numeric)


def is_remark(row: Row, width: int, numeric: list[int]) -> bool:
    """A full row whose first cell is a label, such as #1, is none."""
    if not (row.is_comment and _LABEL.match(row.cells[0])) or 0 in numeric:
        return row.is_comment
    return not (_is_data(row, numeric) and len(row.cells) <= width + 1)


def _is_data(row: Row, numeric: list[int]) -> bool:
    cells = [row.cells[k] if k < len(row.cells) else "" for k in numeric]
    return any(map(is_datum, cells)) and all(is_datum(c) or is_missing(c) for c in cells)


def _is_gap(row: Row, width: int, numeric: list[int]) -> bool:
    """A row whose numbers are all missing. Dashes are a rule or units, and Na is a name."""
    cells = [row.cells[k] for k in numeric] if len(row.cells) == width else []
    return all(map(is_missing, cells)) and any(c.strip("-–—") not in ("", "Na") for c in cells)


def _typical_row(rows: list[Row]) -> tuple[int, list[int]]:
    """The number of fields in a row of data, and the positions of the numbers among them."""
    sample = (
        rows[-20:] + rows[len(rows) // 2 :: 1 + len(rows) // 2000] + rows[:: 1 + len(rows) // 500]
    )
    pattern_at = {row.line: tuple(map(is_datum, row.cells)) for row in sample}
    patterns = Counter(pattern_at[row.line] for row in sample)  # where the samples overlap, twice
    in_table = Counter(pattern_at.values())
    settings = {pattern_at[row.line] for row in sample if any(map(_SETTING.search, row.cells))}
    # However long a preamble is, its lines are settings or have one number each.
    counted = [
        (in_table[each] > 2 and sum(each) > 1 and each not in settings, count, each)
        for each, count in patterns.items()
        if any(each)
    ]
    if not counted:
        raise InputError(_NO_ROWS)
    *_, pattern = max(counted)
    return len(pattern), [k for k, is_numeric in enumerate(pattern) if is_numeric]


def _is_meant_as_numbers(cells: list[str]) -> bool:
    """Whether a column of mostly gaps or text holds any number, or only marks like NaN."""
    filled = list(filter(None, cells))
    return any(map(is_datum, filled)) or (bool(filled) and all(map(is_missing, filled)))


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
    slips = [row.cells[k] for k in numeric if not is_datum(row.cells[k])]
    follows_header = len(above) > 1 and len(above[-2].cells) == width
    if width == 1 and follows_header:  # such a file has no delimiter, so a space split the cell
        slips = [" ".join(row.cells)]
    # "Run 5" and "wavelength,300" start with a word. After a header or a number, it is a slip.
    is_partial = len(slips) < len(numeric) and (follows_header or is_datum(row.cells[numeric[0]]))
    if slips and (is_partial or all(map(_NEAR_NUMBER.fullmatch, slips))):
        advice = "mend or empty it, or put a header below this line"
        raise bad_cell(row.line, slips[0], f"is not a finite number; {advice}")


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
    return [cell.strip("'") for cell in cells] if fits and not any(map(is_datum, cells)) else []
