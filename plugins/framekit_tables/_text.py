"""Text as numbered rows of cells. Of a long file only the head is split; the rest waits."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TextIO

import numpy as np

from framekit import InputError
from framekit_tables._messages import warn
from framekit_tables._numbers import ERROR_CELL, is_datum, is_missing
from framekit_toolkit import Calendar

NOT_A_TABLE = "this is not a table: give CSV, TSV, plain columns, .xlsx or .npy"

# A spreadsheet's error values, and the #### of a narrow column, start with # but are cells.
_HASH = rf"(?!(?:{ERROR_CELL})(?![^\s,;|\"])|#{{3,}}\s*[,;\t]\s*-?\d)#"
_COMMENT = re.compile(rf'\s*"?(?:{_HASH}|%|//|!)')
_TRAILING_COMMENT = re.compile(rf'(?<=[\d."])\s++(?:{_HASH}|//|!)')
_OPENS = r'(?<![^,;|\s])"'
_QUOTED = re.compile(rf'{_OPENS}(?:[^"]|"")*+"')
_CLOSING = re.compile(r'(?:[^"]|"")*+"(?![^,;|\s])')
_NUMBERS = re.compile(r'\s*"?[-+.]*\d.*?[\s,;|]+"?[-+.]*\d')  # how most rows of data start
_DATE_IN_WORDS = re.compile(
    r"(?<!\S)(?:\d\d? )?[A-Za-z]{3,9}(?: \d\d?,?)? (?:19|20)\d\d(?: \d\d?:[\d:.]+)?(?=\s+\S)"
)
_DELIMITERS = ("\t", ";", "|", ",", " ")
_BLOCK = 2**16  # characters
_HEAD_LINES = 2000  # at least, so that a long preamble ends within the head
_WIDE_HEAD = 2**21  # characters, if the lines are long
_LONGEST_LINE = 2**24  # characters, so that a file with no lines is refused quickly
_CELL_LINES = 100  # a quote that is open for longer is a stray one
_SAMPLED = 200  # lines, for the delimiter


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False
    text: str = ""


class Sheet(NamedTuple):
    """A delimiter of " " is any whitespace; a workbook has none. `rest` gives blocks of text, each
    with the numbers of its lines. Rows before the line `first` can only name the columns.
    """

    rows: list[Row]
    delimiter: str = ""
    name: str = ""
    first: int = 1
    rest: Callable[[], Iterable[tuple[range, str]]] = tuple


def read_text(file: TextIO, wanted: range) -> Sheet:
    above: list[tuple[int, str]] = []
    lines: list[tuple[int, str]] = []
    size, end = 0, 1
    for numbers, text in _blocks(file, 1, wanted.stop):
        for record in _records(numbers.start, text):
            if record[0] in wanted:
                lines.append(record)
                size += len(record[1])
            elif not _NUMBERS.match(record[1]):
                above.append(record)
        end = numbers.stop
        if len(lines) >= _HEAD_LINES or size > _WIDE_HEAD:
            break
    position = file.tell()

    def rest() -> Iterator[tuple[range, str]]:
        file.seek(position)
        return _blocks(file, end, wanted.stop)

    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1]) if lines else None
    delimiter = declared[1] if declared else _delimiter([line for _, line in lines])
    if declared:
        del lines[0]
    rows = [row_of(k, _split(line, delimiter), line) for k, line in above + lines]
    return Sheet(rows, delimiter, "", wanted.start, rest)


def rows_in(first: int, text: str, delimiter: str) -> list[Row]:
    return [row_of(k, _split(line, delimiter), line) for k, line in _records(first, text)]


def row_of(line: int, cells: list[str], text: str = "") -> Row:
    cells = [" ".join(cell.split("\n")).strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, _COMMENT.match(",".join(cells[:2])) is not None, text)


def _blocks(file: TextIO, first: int, stop: int) -> Iterator[tuple[range, str]]:
    """Whole lines, which end outside any quotes."""
    while first < stop and (text := file.read(_BLOCK)):
        text += (last := file.readline(_LONGEST_LINE))
        for _ in range(_CELL_LINES if '"' in text and text.count('"') % 2 else 0):
            text += (last := file.readline(_LONGEST_LINE))
            if last.count('"') % 2:
                break
        text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
        if "\0" in text or len(last) == _LONGEST_LINE:
            raise InputError(NOT_A_TABLE)
        text = text.removesuffix("\n") + "\n"
        # NumPy counts several times as fast as `str.count` does.
        count = int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))
        if first + count > stop:
            count = stop - first
            text = "\n".join([*text.split("\n")[:count], ""])
        yield range(first, first + count), text
        first += count


def _records(first: int, text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank. A quoted cell may hold line breaks."""
    lines, k = text.split("\n"), 0
    while k < len(lines):
        start, record = k, lines[k]
        k += 1
        while '"' in record and _is_open(record) and (end := _closing(lines, k)):
            if end - k > 1 and all(
                re.match(r"[-+.]?\d\S*[,;\t] ?[-+.]?\d", e) for e in lines[k:end]
            ):
                warn(f"lines {first + k} to {first + end - 1} lie within one cell's quotes")
            record, k = "\n".join([record, *lines[k:end]]), end
        if record.strip() or "\t" in record:  # tabs alone are a row of empty cells
            yield first + start, record


def _is_open(record: str) -> bool:
    is_remark = _COMMENT.match(record) and not record.lstrip().startswith('"')
    return not is_remark and re.search(_OPENS, _QUOTED.sub("_", record)) is not None


def _closing(lines: list[str], start: int) -> int:
    """The index after the line on which an open quote closes, or 0."""
    for k, line in enumerate(lines[start : start + _CELL_LINES], start + 1):
        if '"' in line.replace('""', ""):
            return k if _CLOSING.match(line) else 0
    return 0


def _delimiter(lines: list[str]) -> str:
    """It is judged by the lines most like data, for the spaces in a preamble must not count."""
    plain = [line for line in lines if not _COMMENT.match(line)]
    numeric = list(filter(_NUMBERS.match, plain))
    if len(numeric) > 2:
        body = numeric
    elif len(plain) > 1:
        body = plain
    else:  # all have #labels
        body = lines
    sample = body[-_SAMPLED:] + body[:: 1 + len(body) // _SAMPLED]
    return max(_DELIMITERS, key=lambda each: _fit(sample, each))


def _fit(lines: list[str], delimiter: str) -> tuple[int, int, int]:
    """How many lines it splits into several numbers, or at least one, and how little is text."""
    rows = [row_of(0, _split(line, delimiter)).cells for line in lines]
    if delimiter == ",":  # in "0,5 100" the space is no thousands separator
        rows = [[c if Calendar.reads(c) else c.replace(" ", "_") for c in cells] for cells in rows]
    numbers = [sum(map(is_datum, cells)) for cells in rows]
    text = sum(not (is_datum(cell) or is_missing(cell)) for cells in rows for cell in cells)
    return sum(count >= 2 for count in numbers), sum(count >= 1 for count in numbers), -text


def _split(line: str, delimiter: str) -> list[str]:
    if ("#" in line or "!" in line or "//" in line) and not _COMMENT.match(line):
        remark = _TRAILING_COMMENT.search(line, max(line.rfind('"'), 0))
        line = line[: remark.start()] if remark else line
    if delimiter == " " and '"' not in line:
        line = _DATE_IN_WORDS.sub(lambda m: f'"{m[0]}"' if Calendar.reads(m[0]) else m[0], line)
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError):
        return [line]
