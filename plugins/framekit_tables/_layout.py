"""Finds the table among a file's rows: where its data start, and what its columns are called."""

import re
from collections import Counter
from itertools import dropwhile, groupby, takewhile
from typing import NamedTuple

from framekit import InputError
from framekit_tables._messages import bad_cell, listed, warn
from framekit_tables._numbers import is_datum, is_missing
from framekit_tables._shapes import FEWEST_ROWS
from framekit_tables._text import Row, Sheet

_UNIT = re.compile(
    r"|[\[(].*[\])]|[-%]|°[CF]?|deg|rad|min|[nµμumckMG]?(s|m|g|V|A|K|N|W|J|Hz|Pa)(/.+)?"
)
NEAR_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*|.*\d[.,．]\d+\W*|[+-]?inf(inity)?|#.*[!?#]", re.I)
FEWEST_LIKE_ROWS = 3  # that make a table; one or two lines of numbers may be settings
_SAMPLED = 2000  # rows, for the typical one
_NO_ROWS = "no rows of numbers were found; expected a column for each variable"
_SETTING = re.compile(r"[:=]$|^=")
_NO_NAME = re.compile(r"\(?\d*[FEG]\d+\.\d+\)?|.+:")  # as in "format F12.5" and "Run by: A"
_LABEL = re.compile(r"[#%!]\S")  # with a space, the mark makes a remark


class Layout(NamedTuple):
    """`rows` are the head's from the table's start on, and `data` the first like ones of them."""

    above: list[Row]
    rows: list[Row]
    data: list[Row]
    names: list[str]
    numeric: list[int]


def find_table(sheet: Sheet) -> Layout:
    filled = [row for row in sheet.rows if row.cells and row.line >= sheet.first]
    plain = [row for row in filled if not row.is_comment]
    has_data = any(is_datum(cell) for row in plain for cell in row.cells)
    width, numeric = _typical_row(
        plain if has_data else [r for r in filled if _LABEL.match(r.cells[0])]
    )
    block = _first_block([r for r in filled if not is_remark(r, width, numeric)], width, numeric)
    line, cells, *_ = block[0]
    if cells == [str(len(block) - 1), str(width)] and len(block) > 3:
        raise InputError(f"line {line}: this may be the table's shape; if so, skip it with --lines")
    above = [row for row in filled if row.line < line]

    def is_empty(row: Row) -> bool:
        return not (any(_cells_at(row, numeric)) or has_other_width(row, width, sheet.delimiter))

    # Below a header, a row with a label or a note but no numbers is one of the table.
    worded = list(dropwhile(is_empty, reversed(above)))
    if worded and not worded[0].is_comment and _as_header(worded[0], width, sheet.delimiter):
        above = worded[::-1]
    _refuse_damaged_row([row for row in above if not row.is_comment], width, numeric)
    # The lines that were asked for may leave out their header, and the first rows below it.
    unasked = [row for row in sheet.rows if row.cells and row.line < sheet.first]
    unasked = [row for row in unasked if len(row.cells) < width or not is_data(row, numeric)]
    names = _names(unasked + above, width, sheet.delimiter)
    odd = list(takewhile(lambda row: has_other_width(row, width, sheet.delimiter), block))
    if cells == ["", *map(str, range(width - 1))] and block[1:]:  # pandas' names for no names
        names = ["index", *[""] * (width - 1)]
        above.append(block.pop(0))
    elif odd and (not names or (sheet.delimiter == " " and len(cells) < width)):
        # Such as a count. Below a header they are faulty rows, but a title has spaces too.
        block = _first_block(block[len(odd) :], width, numeric)
        above = [row for row in filled if row.line < block[0].line]
        names = _names(above, width, sheet.delimiter)
    if passed := [r.line for r in above if r.cells[1:] and all(map(is_datum, r.cells))]:
        warn(f"numbers before the table are passed over, on line(s) {listed(passed)}")
    first = above[-1].line + 1 if above else sheet.first
    if width > 1 and above and not names:  # an empty row is one of the table only below a header
        first = block[0].line
    rows = [row for row in sheet.rows if row.line >= first]
    return Layout(above, rows, block, names or [""] * width, numeric)


def _first_block(rows: list[Row], width: int, numeric: list[int]) -> list[Row]:
    """The first run of rows that is long enough for a table, or else the longest."""

    def is_sound(row: Row) -> bool:
        return is_data(row, numeric) or _is_gap(row, width, numeric)

    def belongs(row: Row) -> bool:
        return is_sound(row) or (len(row.cells) == width and any(map(is_datum, row.cells)))

    def length(run: list[Row]) -> int:
        full = sum(len(row.cells) == width and is_data(row, numeric) for row in run)
        return min(full, FEWEST_LIKE_ROWS)

    runs = [list(dropwhile(lambda r: not is_sound(r), run)) for _, run in groupby(rows, belongs)]
    if not length(block := max(runs, key=length)):
        raise InputError(_NO_ROWS)
    return block


def has_other_width(row: Row, width: int, delimiter: str) -> bool:
    """Empty cells at its end make a row no shorter, and nor does a note make it longer."""
    if len(row.cells) >= width:
        return any(map(is_datum, row.cells[width:]))
    return delimiter == " " or (bool(delimiter) and row.text.count(delimiter) < width - 1)


def is_remark(row: Row, width: int, numeric: list[int]) -> bool:
    """A full row whose first cell is a label, such as #1, is none."""
    if not (row.is_comment and _LABEL.match(row.cells[0])) or 0 in numeric:
        return row.is_comment
    return not (is_data(row, numeric) and len(row.cells) <= width + 1)


def is_data(row: Row, numeric: list[int]) -> bool:
    cells = _cells_at(row, numeric)
    return any(map(is_datum, cells)) and all(is_datum(c) or is_missing(c) for c in cells)


def _cells_at(row: Row, columns: list[int]) -> list[str]:
    return [row.cells[k] if k < len(row.cells) else "" for k in columns]


def _is_gap(row: Row, width: int, numeric: list[int]) -> bool:
    """A row whose numbers are all missing. Dashes are a rule or units, and Na is a name."""
    cells = _cells_at(row, numeric) if len(row.cells) == width else []
    return all(map(is_missing, cells)) and any(c.strip("-–—") not in ("", "Na") for c in cells)


def _typical_row(rows: list[Row]) -> tuple[int, list[int]]:
    """The number of fields in a row of data, and the positions of the numbers among them."""
    sample = [
        row.cells for row in rows[:: 1 + len(rows) // _SAMPLED] if any(map(is_datum, row.cells))
    ]
    if not sample:
        raise InputError(_NO_ROWS)
    # However long a preamble is, its lines are settings, or have one number each, or a label.
    tabular = [c for c in sample if sum(map(is_datum, c)) > 1 and not any(map(_SETTING.search, c))]
    sample = tabular if len(tabular) >= FEWEST_LIKE_ROWS else sample
    widths = Counter(len(cells) for cells in tabular if is_datum(cells[0]))
    sample = [cells for cells in sample if widths[len(cells)] >= FEWEST_ROWS] or sample
    later = sample[len(sample) // 2 :]  # these count twice, for preambles are longer than footers
    patterns = Counter(tuple(map(is_datum, cells)) for cells in reversed(sample + later))
    pattern = max(patterns, key=patterns.__getitem__)
    return len(pattern), [k for k, is_numeric in enumerate(pattern) if is_numeric]


def _names(above: list[Row], width: int, delimiter: str) -> list[str]:
    """The header, from the last lines above the data."""
    above = [row for row in above if not re.fullmatch(r"[-=_*#+|\s]*", "".join(row.cells))]
    plain = [row for row in above if not row.is_comment]
    # A header may be commented out, or have a line of units or remarks below it.
    comments = list(takewhile(lambda row: row.is_comment, above[:-4:-1]))
    candidates = [*reversed(plain[-2:]), *comments]
    headers = [names for row in candidates if (names := _as_header(row, width, delimiter))]
    for names in headers:
        if {"x", "y"} <= set(map(str.lower, names)):
            return names
    if plain and all(map(is_datum, plain[-1].cells)):  # words above a count are a title
        headers = [names for row in comments if (names := _as_header(row, width, delimiter))]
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
    if not above or len((row := above[-1]).cells) < width or row.cells[0].endswith((":", "=")):
        return
    slips = [row.cells[k] for k in numeric if not is_datum(row.cells[k])]
    follows_header = len(above) > 1 and len(above[-2].cells) == width
    follows_header = follows_header and not any(map(is_datum, above[-2].cells))
    if width == 1 and follows_header:  # such a file has no delimiter, so a space split the cell
        slips = [" ".join(row.cells)]
    # "Run 5" and "wavelength,300" start with a word. After a header or a number, it is a slip.
    is_partial = len(slips) < len(numeric) and (follows_header or is_datum(row.cells[numeric[0]]))
    if slips and (is_partial or all(map(NEAR_NUMBER.fullmatch, slips))):
        advice = "mend or empty it, or start below it with --lines"
        raise bad_cell(row.line, slips[0], f"is not a finite number; {advice}")


def _too_few_names(row: Row, width: int) -> bool:
    are_names = all(len(cell.split()) <= 2 and not is_datum(cell) for cell in row.cells)
    return are_names and 2 <= len(row.cells) < width


def _as_header(row: Row, width: int, delimiter: str) -> list[str]:
    cells = list(row.cells)
    if row.is_comment:
        cells[0] = cells[0].lstrip('#%/!" ')
        if not cells[0] and cells[1:] and (len(cells) > width or delimiter == " "):
            del cells[0]
    # A header need not have the rows' delimiter.
    text = row.text.lstrip('#%/!" \t').rstrip('" \t')
    spellings = [cells, re.split(r"\s*\t\s*|\s\s+", text)]
    if delimiter == " " or row.is_comment:
        words = re.findall(r"[^\s,;(\[]+(?:\s*[(\[][^)\]]*[)\]])?", " ".join(cells))
        spellings += [re.split(r"\s*[,;]\s*", text), words]
    spellings = [each[1:] if each and each[0].endswith(":") else each for each in spellings]
    cells = next((each for each in spellings if len(each) == width), cells)
    if len(cells) == width - 1 >= 2 and delimiter != "," and not row.is_comment:
        cells = ["", *cells]  # R leaves its row names without a name
        return cells if {"x", "y"} <= set(map(str.lower, cells)) else []
    fits = len(cells) == width or (
        len(cells) > width > 1 and delimiter != " " and not row.is_comment
    )
    is_prose = delimiter == " " and any(map(_NO_NAME.fullmatch, cells))
    are_names = fits and not is_prose and not any(map(is_datum, cells))
    return [cell.strip("',;") for cell in cells] if are_names else []
