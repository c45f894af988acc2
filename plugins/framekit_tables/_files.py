"""A file of any supported kind, as an array or as rows of text cells."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from framekit import InputError
from framekit.plugin import Array
from framekit_tables._text import NOT_A_TABLE, Sheet, read_text
from framekit_tables._workbook import read_workbook

_SNIFFED = 2**18  # bytes that show the encoding
_START = 400  # bytes, in which UTF-16 shows by its zeros


@contextmanager
def opened(path: Path, sheet: str | None, lines: range | None) -> Iterator[Sheet | Array]:
    """Errors from within are given the file's name."""
    wanted = lines or range(1, sys.maxsize)
    try:
        with path.open("rb", buffering=_SNIFFED) as file:
            assert isinstance(file, io.BufferedReader)
            head = file.peek()
            if head.startswith(b"PK\x03\x04"):
                yield read_workbook(file.read(), sheet, wanted)
            elif head.startswith(b"\xd0\xcf\x11\xe0"):
                raise InputError("this is an old or encrypted Excel file; save it as .xlsx or CSV")
            elif sheet is not None:
                raise InputError("--sheet applies only to an .xlsx workbook; leave it out")
            elif head.startswith(b"\x93NUMPY"):
                if lines:
                    raise InputError("an .npy file has no lines; leave out --lines")
                yield _read_array(path)
            else:
                encoding = _encoding(head)
                errors = "replace" if encoding in ("utf-8", "cp1252") else "strict"
                source = (
                    file if file.seekable() else io.BytesIO(file.read())
                )  # it may be read twice
                with io.TextIOWrapper(source, encoding, errors) as text:
                    yield read_text(text, wanted)
    except UnicodeError:
        raise InputError(f"{path}: {NOT_A_TABLE}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_array(path: Path) -> Array:
    try:
        array: Array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, TypeError) as error:
        raise InputError(f"this .npy file is damaged, or holds Python objects: {error}") from None
    return array


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[:_START].count(0) > len(head[:_START]) / 4:  # UTF-16 without its mark
        return "utf-16-le" if head[1:_START:2].count(0) > head[:_START:2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits are the same in every legacy code page, so a wrong guess can only garble a name.
        return "cp1252"
    return "utf-8"
