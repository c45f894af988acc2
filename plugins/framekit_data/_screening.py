"""A first pass: rows that cannot be used are refused, and incomplete ones are skipped."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from framekit import DomainError, FramekitWarning, InputError
from framekit.plugin import Array, Domain, describe_point
from framekit_data._inputs import LISTED, name_rows
from framekit_data._rows import Rows, kept
from framekit_toolkit import Chunk


class _Faults(NamedTuple):
    """How many rows are missing a value or lie outside, and the first of each."""

    missing: int
    first_missing: Array
    outside: int
    first_outside: list[tuple[int, Array]]
    largest_value: float
    largest_weight: float


def screened(rows: Rows, domain: Domain | None, lines: Array | None) -> tuple[Rows, float]:
    """The usable rows, with values of at most 1 so that no square overflows, and their unit."""
    found = rows.reduce(partial(_faults, domain), _combined)
    if found.outside:
        number, point = found.first_outside[0]
        others = f"{found.outside} of {rows.count} rows"
        raise DomainError(
            f"the data point {describe_point(point)} lies outside the domain: "
            f"{others} do, from {name_rows(np.array([number]), lines)} on; "
            f"widen the domain, or drop such rows{'' if lines is None else ' with --drop-outside'}"
        )
    if not found.largest_weight:
        cause = (
            "every row misses a value" if found.missing == rows.count else "every weight is zero"
        )
        raise InputError(f"{cause}, so there are no data to fit")
    if found.missing:
        places = name_rows(found.first_missing, lines, found.missing)
        noun = "rows" if found.missing > 1 else "row"
        message = f"skipped {found.missing} {noun} with a missing value (NaN or masked): {places}"
        warnings.warn(message, FramekitWarning, stacklevel=5)
    unit = found.largest_value or 1.0
    return rows.changed(partial(_usable, unit, found.largest_weight)), unit


def _is_missing(chunk: Chunk) -> Array:
    return np.asarray(np.isnan(chunk.points).any(axis=1) | np.isnan(chunk.values + chunk.weights))


def _usable(unit: float, largest_weight: float, chunk: Chunk) -> Chunk:
    points, values, weights, numbers = kept(chunk, ~_is_missing(chunk) & (chunk.weights > 0))
    return Chunk(points, values / unit, weights / largest_weight, numbers)


def _faults(domain: Domain | None, chunk: Chunk) -> _Faults:
    for name, array in zip(("points", "values", "weights"), chunk[:3], strict=True):
        if np.isinf(array).any():
            row = np.argwhere(np.isinf(array))[0, 0]
            raise InputError(f"{name}[{chunk.numbers[row]}] is {array[row]}; drop that row")
    if (chunk.weights < 0).any():
        raise InputError(f"weights[{chunk.numbers[(chunk.weights < 0).argmax()]}] is negative")
    if domain is not None and domain.dimension != (dimension := chunk.points.shape[1]):
        raise DomainError(f"the domain is {domain.dimension}-D but the points are {dimension}-D")
    missing, used = chunk.numbers[_is_missing(chunk)], _usable(1, 1, chunk)
    outside: Any = [] if domain is None else np.flatnonzero(~domain.covers(used.points))
    first = [(used.numbers[k], used.points[k]) for k in outside[:1]]
    largest = (float(abs(each).max(initial=0)) for each in used[1:3])
    return _Faults(len(missing), missing[:LISTED], len(outside), first, *largest)


def _combined(a: _Faults, b: _Faults) -> _Faults:
    return _Faults(
        a.missing + b.missing,
        np.append(a.first_missing, b.first_missing)[:LISTED],
        a.outside + b.outside,
        a.first_outside or b.first_outside,
        max(a.largest_value, b.largest_value),
        max(a.largest_weight, b.largest_weight),
    )
