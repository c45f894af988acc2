"""A file of any supported kind, as numbered rows of text cells."""

import codecs
import csv
import io
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import Array, reserve
from framekit_tables._numbers import is_missing, is_number

# A spreadsheet's error values, and the #### of a narrow column, start with # but are cells.
_HASH = r"#(?!N/A|NV\b|DIV/0|VALUE!|REF!|NUM!|NAME\?|#{2,}\s*[,;\t]\s*-?\d)"
_COMMENT = re.compile(rf'\s*"?(?:{_HASH}|%|//|!)', re.IGNORECASE)
_TRAILING_COMMENT = re.compile(rf'(?<=[\d."])\s+(?:{_HASH}|//|!)[^"]*$')
_DELIMITERS = ("\t", ";", "|", ",", " ")
_BYTES_PER_BYTE = 60  # of memory, for a file's text as Python strings


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


class Sheet(NamedTuple):
    """Rows that are not blank. A delimiter of " " is any whitespace; a workbook has none."""

    rows: list[Row]
    delimiter: str = ""
    name: str = ""


def read_file(path: Path) -> Sheet | Array:
    try:
        with path.open("rb") as file:
            if (head := file.read(8)).startswith(b"\x93NUMPY"):
                return _read_array(path)
            reserve(
                _BYTES_PER_BYTE / 8 * path.stat().st_size, "reading this as text (.npy needs less)"
            )
            raw = head + file.read()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if raw.startswith(b"PK\x03\x04"):
        return _read_workbook(raw)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file; save it as .xlsx or CSV")
    return _read_text(_decode(raw))


def _read_array(path: Path) -> Array:
    try:
        array: Array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TypeError) as error:
        raise InputError(f"this .npy file is damaged, or holds Python objects: {error}") from None
    return array


def _read_workbook(raw: bytes) -> Sheet:
    import zipfile

    import openpyxl

    try:
        parts = zipfile.ZipFile(io.BytesIO(raw)).infolist()
    except zipfile.BadZipFile as error:
        raise InputError(f"this .xlsx workbook is damaged: {error}") from None
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError("this archive is no .xlsx workbook; give CSV, TSV, .xlsx or a single .npy")
    reserve(sum(part.file_size for part in parts), "reading this workbook")
    sheets = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            workbook = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # some programs record them wrongly, which would cut rows
                numbered = enumerate(sheet.iter_rows(min_row=1, min_col=1, values_only=True), 1)
                rows = [_row(line, list(map(_cell_text, cells))) for line, cells in numbered]
                sheets.append(Sheet([row for row in rows if row.cells], name=sheet.title))
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"this is not a readable .xlsx workbook: {error}") from None
    filled = [s for s in sheets if sum(any(map(is_number, row.cells)) for row in s.rows[:500]) > 2]
    if len(filled) > 1:
        names = " and ".join(repr(sheet.name) for sheet in filled[:2])
        raise InputError(f"the sheets {names} both hold numbers; save the one to fit on its own")
    return (filled or sheets or [Sheet([])])[0]


def _cell_text(value: Any) -> str:
    return "" if value is None else str(value)


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif raw[:400].count(0) > len(raw[:400]) / 4:  # UTF-16 without its mark
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Digits are the same in every legacy code page, so a wrong guess can only garble a name.
        text = raw.decode("cp1252", "replace") if encoding == "utf-8" else "\0 "
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        raise InputError("this is not a table: give CSV, TSV, plain columns, .xlsx or .npy")
    return text


def _read_text(text: str) -> Sheet:
    lines = [(k, line) for k, line in enumerate(re.split(r"\r\n|\r|\n", text), 1) if line.strip()]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1]) if lines else None
    body = [line for _, line in lines if not _COMMENT.match(line)]
    sample = body[-200:] + body[:: 1 + len(body) // 200]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda each: _fit(sample, each))
    rows = [_row(k, _split(line, delimiter)) for k, line in lines[bool(declared) :]]
    return Sheet([row for row in rows if row.cells], delimiter)


def _fit(lines: list[str], delimiter: str) -> tuple[int, int, int]:
    """How many lines it splits into several numbers, or at least one, and how little is text."""
    rows = [_row(0, _split(line, delimiter)).cells for line in lines]
    if delimiter == ",":  # in "0,5 100" the space is no thousands separator
        rows = [[cell.replace(" ", "_") for cell in cells] for cells in rows]
    numbers = [sum(map(is_number, cells)) for cells in rows]
    text = sum(not (is_number(cell) or is_missing(cell)) for cells in rows for cell in cells)
    return sum(count >= 2 for count in numbers), sum(count >= 1 for count in numbers), -text


def _split(line: str, delimiter: str) -> list[str]:
    if "#" in line or "!" in line or "//" in line:
        line = line if _COMMENT.match(line) else _TRAILING_COMMENT.sub("", line)
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _row(line: int, cells: list[str]) -> Row:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    mark = _COMMENT.match(",".join(cells[:2]))
    return Row(line, cells, mark is not None)
