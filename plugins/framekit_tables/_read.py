"""A file as the arguments of `fit_data`, or as points."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import Array, Domain, mesh
from framekit_tables._blocks import cut, several
from framekit_tables._columns import (
    AXES,
    chosen_columns,
    in_axis_order,
    in_doubt,
    is_index,
    uncertainty_of,
    variables,
)
from framekit_tables._files import opened
from framekit_tables._messages import listed, warn
from framekit_tables._shapes import roughness, turn_onto_another_curve
from framekit_tables._table import Table
from framekit_tables._text import Sheet
from framekit_toolkit import Labelled

Complain = Callable[[str], None]


class Data(NamedTuple):
    points: Array
    values: Array
    source: dict[str, object]


def read_data(path: Path, x: str | None, y: str | None) -> Data:
    points, values, _, source = read_table(path, x, y)
    return Data(points.array, values.array, source)


def read_table(
    path: Path,
    x: str | None = None,
    y: str | None = None,
    sigma: str | None = None,
    sheet: str | None = None,
    matrix: bool = False,
    within: Domain | None = None,
    lines: range | None = None,
) -> tuple[Labelled, Labelled, Array | None, dict[str, Any]]:
    """Points, values, any weights, and what was read. Rows outside `within` are left out."""
    # Whoever gives the lines says that they are one table.
    complain = warn if lines else _refuse
    with opened(path, sheet, lines) as content:
        table = Table(content)
        if matrix:
            if x or y or sigma:
                raise InputError("with --matrix every cell is a value; leave out --x, --y, --sigma")
            (numbers, places), doubts, dates = (
                _cells_of(table, complain),
                list[int](),
                tuple[int, ...](),
            )
            names, labels, count = ["row", "column", ""], ["row", "column", "the cells"], 2
        else:
            coordinates, values = chosen_columns(table, x, y)
            doubts, count = _uncertainties(table, values, coordinates, sigma), len(coordinates)
            found = table.read(coordinates + values + doubts)
            numbers, places = _kept(~found.is_blank, found.table, found.lines)
            blocks = cut(places, found.headings)
            # Blocks along which a coordinate stands still are the lines of one grid.
            if blocks[1:] and np.ptp(numbers[: len(blocks[0]), :count], axis=0).all():
                complain(several(blocks))
            names = [table.names[k] for k in coordinates + values]
            labels = [table.label(k) for k in coordinates + values]
            dates = tuple(axis for axis, k in enumerate(coordinates) if k in table.dates)
        total, width = len(places), len(names)
        numbers, places = _complete(numbers, places, width)
        if not (y or matrix) and table.numeric[2:] and 2 * len(places) < total:
            raise in_doubt(table, "most rows lack a number in some of the columns")
        if np.iscomplexobj(numbers) and numbers[:, :count].imag.any():
            raise InputError("coordinates must be real numbers")
        if not (y or matrix) and table.numeric[2:] and not np.ptp(numbers[:, width - 1]):
            raise in_doubt(table, f"{labels[-1]} is constant")
        if count == 1 and isinstance(content, Sheet):
            _check_branches(numbers, places, labels[0], complain)
        if within and within.dimension == count:
            inside = within.covers(numbers[:, :count].real)
            _skip(places[~inside], "outside the domain")
            numbers, places = _kept(inside, numbers, places)
        weights = _weights(numbers[:, width:].real, places, table, doubts)
    source = {"x": labels[:count], "y": ", ".join(labels[count:]), "rows": len(places)}
    source |= {"skipped": total - len(places)} | ({"sheet": table.sheet} if table.sheet else {})
    if isinstance(content, Sheet) and len(places):
        source["lines"] = [int(places[0]), int(places[-1])]
    if weights is not None:
        source["sigma"] = ", ".join(map(table.label, doubts))
    own = numbers[:, count:width] if width > count + 1 else numbers[:, count]
    points = Labelled(numbers[:, :count].real, tuple(names[:count]), dates, places)
    return points, Labelled(own, tuple(names[count:])), weights, source


def read_points(
    path: Path,
    x: str | None,
    dimension: int,
    *,
    names: tuple[str, ...] = (),
    dates: tuple[int, ...] = (),
    sheet: str | None = None,
    lines: range | None = None,
) -> Array:
    """A row for every row of the table, with NaN for what is missing.

    `names` and `dates` are those of the fit's coordinates.
    """
    with opened(path, sheet, lines) as content:
        table = Table(content)
        if x is not None:
            chosen = table.find_all(x)
        elif names and all(name and table.names.count(name) == 1 for name in names):
            chosen = list(map(table.names.index, names))
        else:
            chosen = _likely_points(table, dimension)
        if len(chosen) != dimension:
            raise InputError(
                f"{dimension} column(s) of coordinates are needed, but it has {table.listing}; "
                "keep just those, or give eval their names with --x"
            )
        if odd := [k for axis, k in enumerate(chosen) if k in table.dates and axis not in dates]:
            raise InputError(f"{table.label(odd[0])} holds dates, but that coordinate takes none")
        found = table.read(chosen)
    last = (
        len(found.lines) if dimension == 1 else 1 + np.flatnonzero(~found.is_blank).max(initial=0)
    )
    return np.asarray(found.table[:last].real)


def _likely_points(table: Table, dimension: int) -> list[int]:
    chosen = table.numeric
    # Without a header, two columns could be one with decimal commas.
    if len(chosen) > dimension and any(table.names):
        named = [k for k in chosen if table.keys[k] in AXES[:dimension]]
        chosen = named if len(named) == dimension else variables(table, dimension)
    chosen = in_axis_order(table, chosen)
    if len(chosen) == dimension > 1 and not {table.keys[k] for k in chosen} <= {"", *AXES}:
        order = ", ".join(map(table.label, chosen))
        warn(f"the coordinates are taken in the order {order}; --x gives another")
    return chosen


def _refuse(message: str) -> None:
    raise InputError(message)


def _check_branches(numbers: Array, lines: Array, name: str, complain: Complain) -> None:
    """Their mean is fitted, with a warning, only if it says something and nothing parts them."""
    x, values = numbers.T[:2]
    if turn := turn_onto_another_curve(x, values):
        is_scatter = roughness(values[x.argsort(stable=True)]) > 0.5
        has_gap = lines[turn] > lines[turn - 1] + 1
        tell = complain if is_scatter or has_gap else warn
        tell(
            f"{name} doubles back at line {lines[turn]}, onto another curve; fit one branch at a "
            f"time, as with --lines {lines[0]}:{lines[turn - 1]}"
        )


def _cells_of(table: Table, complain: Complain) -> tuple[Array, Array]:
    """Row, column and value for each cell. An empty corner marks coordinates along two edges."""
    columns = table.numeric
    if any(table.names) and len(columns) > 1 and is_index(table, columns[0]):
        columns = columns[1:]
    found = table.read(columns)
    grid, lines = _kept(~found.is_blank, found.table, found.lines)
    blocks = cut(lines, lines[1:][np.diff(lines) > 1])
    if blocks[1:] and min(map(len, blocks)) > 1:
        complain(several(blocks))
    if min(grid.shape) < 2:
        raise InputError("--matrix needs at least two rows and two columns of numbers")
    ticks: list[Array] = [np.arange(count) for count in grid.shape]
    edges = [grid[1:, 0].real, grid[0, 1:].real]
    if np.isnan(grid[0, 0]) and all(abs(np.sign(np.diff(e)).sum()) == len(e) - 1 for e in edges):
        ticks, grid, lines = edges, grid[1:, 1:], lines[1:]
    return np.column_stack([mesh(ticks), grid.ravel()]), lines.repeat(grid.shape[1])


def _uncertainties(
    table: Table, values: list[int], taken: list[int], sigma: str | None
) -> list[int]:
    if sigma is None:
        found = [uncertainty_of(table, k) for k in values]
        usable = [k for k in found if k is not None and k not in values + taken]
        return usable if len(usable) == len(values) else []
    given = [] if sigma.lower() == "none" else table.find_all(sigma)
    if given and (len(given) != len(values) or set(given) & {*values, *taken}):
        raise InputError("--sigma needs a further column for each column of values, or none")
    return given


def _weights(spreads: Array, lines: Array, table: Table, columns: list[int]) -> Array | None:
    if not (columns and len(spreads)):
        return None
    if not (usable := ((spreads > 0) & (spreads < np.inf)).all(axis=1)).all():
        name = table.label(columns[0])
        warn(f"line {lines[usable.argmin()]} has no positive {name}, so all rows count alike")
        return None
    is_weight = table.keys[columns[0]].startswith("weight")
    weights = spreads if is_weight else (spreads.min() / spreads) ** 2
    return weights if len(columns) > 1 else weights[:, 0]


def _complete(numbers: Array, lines: Array, width: int) -> tuple[Array, Array]:
    if (infinite := np.isinf(numbers[:, :width]).any(axis=1)).any():
        raise InputError(f"line {lines[infinite.argmax()]} is infinite")
    complete = np.asarray(~np.isnan(numbers[:, :width]).any(axis=1))
    if not complete.any():
        raise InputError("no row has a number in every column used")
    _skip(lines[~complete], "with a missing value")
    return _kept(complete, numbers, lines)


def _kept(mask: Array, numbers: Array, lines: Array) -> tuple[Array, Array]:
    return (numbers, lines) if mask.all() else (numbers[mask], lines[mask])


def _skip(lines: Array, reason: str) -> None:
    if len(lines):
        plural = "s" if len(lines) > 1 else ""
        warn(f"skipped {len(lines)} row{plural} {reason}: line{plural} {listed(lines)}")
