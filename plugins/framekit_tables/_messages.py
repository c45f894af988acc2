"""How the reader words what it refuses, and what it warns of."""

import warnings
from collections.abc import Sequence

from framekit import FramekitWarning, InputError
from framekit.plugin import Array

_QUOTED = 40  # characters of a cell that a message shows
_LISTED = 12  # lines or columns that a message names


def bad_cell(line: int, cell: str, complaint: str) -> InputError:
    return InputError(f"line {line}: {cell[:_QUOTED]!r} {complaint}")


def listed(items: Sequence[object] | Array) -> str:
    first = ", ".join(map(str, items[:_LISTED]))
    return f"{first}, ..." if len(items) > _LISTED else first


def warn(message: str) -> None:
    warnings.warn(message, FramekitWarning, stacklevel=2)
