"""One sheet of an .xlsx workbook, as rows of text cells."""

import io
from itertools import zip_longest
from typing import Any

from framekit import InputError
from framekit.plugin import reserve
from framekit_tables._numbers import is_datum
from framekit_tables._text import Sheet, row_of

_LOOKED_AT = 500  # rows of a sheet, for numbers


def read_workbook(raw: bytes, wanted: str | None, lines: range) -> Sheet:
    import zipfile

    try:
        parts = zipfile.ZipFile(io.BytesIO(raw)).infolist()
    except zipfile.BadZipFile as error:
        raise InputError(f"this .xlsx workbook is damaged: {error}") from None
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError("this archive is no .xlsx workbook; give CSV, TSV, .xlsx or a single .npy")
    reserve(sum(part.file_size for part in parts), "reading this workbook")
    tables = _cells(raw, data_only=True)
    sheets = {
        name: _sheet(name, table[: lines.stop - 1], lines.start) for name, table in tables.items()
    }
    name = _chosen(sheets, wanted)
    if any(cell is None for cells in tables[name] for cell in cells):
        _refuse_unsaved_formulas(tables[name], _cells(raw, data_only=False)[name])
    return sheets[name]


def _cells(raw: bytes, data_only: bool) -> dict[str, list[Any]]:
    import openpyxl

    tables = {}
    try:
        workbook = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # some programs record them wrongly, which would cut rows
            tables[sheet.title] = [list(map(_value, row)) for row in sheet.iter_rows(1, min_col=1)]
    except Exception as error:  # openpyxl raises whatever its XML parsers do
        raise InputError(f"this .xlsx workbook is damaged: {error}") from None
    return tables or {"": []}


def _value(cell: Any) -> Any:
    """openpyxl leaves the type "str" only on a formula whose stored result is empty text."""
    return "" if cell.data_type == "str" else cell.value


def _sheet(name: str, table: list[Any], first: int) -> Sheet:
    texts = (["" if cell is None else str(cell) for cell in cells] for cells in table)
    rows = [row_of(line, cells) for line, cells in enumerate(texts, 1)]
    while rows and not rows[-1].cells:
        rows.pop()
    return Sheet(rows, "", name, first)


def _chosen(sheets: dict[str, Sheet], wanted: str | None) -> str:
    names = list(sheets)
    if wanted is not None:
        if wanted in sheets:
            return wanted
        known = {str(k): name for k, name in enumerate(names, 1)}
        known |= {name.lower(): name for name in names}
        if wanted.lower() not in known:
            raise InputError(f"there is no sheet {wanted!r}; choose from {', '.join(names)}")
        return known[wanted.lower()]
    filled = [
        name
        for name, sheet in sheets.items()
        if sum(any(map(is_datum, row.cells)) for row in sheet.rows[:_LOOKED_AT]) > 2
    ]
    if len(filled) > 1:
        both = " and ".join(map(repr, filled[:2]))
        raise InputError(f"the sheets {both} both hold numbers; choose one with --sheet")
    return (filled or names)[0]


def _refuse_unsaved_formulas(values: list[Any], formulas: list[Any]) -> None:
    """A formula may have lost its value, but not all the formulas of a column."""
    columns = zip(zip_longest(*values), zip_longest(*formulas), strict=True)
    for column, (own, written) in enumerate(columns, 1):
        if {value for value, cell in zip(own, written, strict=True) if value != cell} == {None}:
            raise InputError(
                f"the formulas in column {column} have no stored values; "
                "open the workbook in a spreadsheet program and save it"
            )
