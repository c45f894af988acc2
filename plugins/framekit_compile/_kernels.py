"""The numba functions that read a table. They serve every fit, and are cached on disk."""

import itertools
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, overload

from framekit.plugin import Array
from framekit_compile._blocks import DEGREES, powers

_Function = TypeVar("_Function", bound=Callable[..., Any])
_DEGREES = 7, 8, 8  # repeated here, since numba's cache notices changes to this file alone
assert _DEGREES == DEGREES
_TERMS = tuple(len(powers(dimension)) for dimension in (1, 2, 3))
BATCH = 256  # points whose cells are all found before any is read, so that the work overlaps
_AHEAD = 4  # points, whose cells are on their way from memory
_whole = np.uint64  # numba tests a signed index for wrapping around
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}


def cached(compiler: Any, *arguments: Any, **options: Any) -> Callable[[_Function], _Function]:
    def decorate(function: _Function) -> _Function:
        try:
            return cast(_Function, compiler(*arguments, cache=True, **options)(function))
        except RuntimeError:  # there is no folder to write to
            return cast(_Function, compiler(*arguments, **options)(function))

    return decorate


_kernel = cached(numba.njit, **_OPTIONS)
_part = cached(numba.njit, forceinline=True, _nrt=False, **_OPTIONS)


@_part
def _block(table: Array, point: Any) -> Any:
    """The node of the block that holds a point of the box."""
    cell = 0
    for k in range(len(point)):
        last = int(table[4 * k + 3])
        cell = cell * (last + 1) + min(int((point[k] - table[4 * k]) * table[4 * k + 2]), last)
    node = int(table[_whole(4 * len(point) + cell)])
    while table[_whole(node)] >= 0:
        is_upper = point[int(table[_whole(node)])] >= table[_whole(node + 1)]
        node = int(table[_whole(node + (3 if is_upper else 2))])
    return node


@_part
def _along(table: Array, axis: int, x: float, cell: int) -> tuple[int, float]:
    """Take one more axis into the cell's number, and give the offset from its centre."""
    steps, last = (x - table[_whole(axis)]) * table[_whole(axis + 1)], table[_whole(axis + 2)]
    own = int(min(max(steps, 0.0), last))
    return cell * (int(last) + 1) + own, steps - own - 0.5


@_part
def _is_inside(table: Array, point: Any) -> bool:
    inside = True
    for k in range(len(point)):
        inside &= (table[4 * k] <= point[k]) & (point[k] <= table[4 * k + 1])
    return inside


@intrinsic  # type: ignore[untyped-decorator]
def _polynomial(_: Any, table: Any, first: Any, offsets: Any) -> Any:
    """A cell's nested Horner sums, written out in full: LLVM does not unroll triangular loops."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        cell, order = builder.gep(data, [arguments[1]]), itertools.count()

        def horner(axis: int, degree: int) -> Any:
            total = builder.load(builder.gep(cell, [arguments[1].type(next(order))]))
            for k in range(1, degree + 1 if axis < len(offsets) else 0):
                offset = builder.extract_value(arguments[2], axis)
                product = builder.fmul(total, offset, flags=["contract"])
                total = builder.fadd(product, horner(axis + 1, k), flags=["contract"])
            return total

        return horner(0, DEGREES[len(offsets) - 1])

    return numba.float64(table, first, offsets), emit


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, table: Any, first: Any, columns: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(table)(context, builder, arguments[0]).data
        cell = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cell.type, *[cgutils.int32_t] * 3])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [cell.type], kind)
        to_read = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        for byte in range(0, 8 * _TERMS[len(columns) - 1], 64):
            builder.call(fetch, [builder.gep(cell, [cgutils.int32_t(byte)]), *to_read])

    return numba.void(table, first, columns), emit


@_part
def at_1(table: Array, x: float) -> Any:
    if not _is_inside(table, (x,)):
        return np.nan
    node = _block(table, (x,))
    cell, t = _along(table, node + 2, x, 0)
    return _polynomial(table, int(table[_whole(node + 1)]) + cell * _TERMS[0], (t,))


@_part
def at_2(table: Array, x: float, y: float) -> Any:
    if not _is_inside(table, (x, y)):
        return np.nan
    node = _block(table, (x, y))
    cell, s = _along(table, node + 2, x, 0)
    cell, t = _along(table, node + 5, y, cell)
    return _polynomial(table, int(table[_whole(node + 1)]) + cell * _TERMS[1], (s, t))


@_part
def at_3(table: Array, x: float, y: float, z: float) -> Any:
    if not _is_inside(table, (x, y, z)):
        return np.nan
    node = _block(table, (x, y, z))
    cell, r = _along(table, node + 2, x, 0)
    cell, s = _along(table, node + 5, y, cell)
    cell, t = _along(table, node + 8, z, cell)
    return _polynomial(table, int(table[_whole(node + 1)]) + cell * _TERMS[2], (r, s, t))


@_part
def _locate(table: Array, columns: Any, start: int, firsts: Array, offsets: Any) -> None:
    """Each point's first coefficient, and its offsets, which are NaN outside the box."""
    dimension, terms = len(columns), _TERMS[len(columns) - 1]
    node = int(table[4 * dimension])
    firsts[:] = 0
    if table[3] == 0 and table[node] < 0:  # one block, for which these loops are vectorised
        for k in range(dimension):
            own, found = columns[k][start:], offsets[k]
            low, high, scale, last = (
                table[4 * k],
                table[4 * k + 1],
                table[node + 3 + 3 * k],
                table[node + 4 + 3 * k],
            )
            for j in range(len(firsts)):
                is_inside = (low <= own[j]) & (own[j] <= high)
                steps = (own[j] - low) * scale if is_inside else 0.0
                cell = np.floor(steps if steps < last else last)
                firsts[j] = firsts[j] * (last + 1) + cell
                found[j] = steps - cell - 0.5 if is_inside else np.nan
        first = table[node + 1]
        for j in range(len(firsts)):
            firsts[j] = first + firsts[j] * terms
        return
    for j in range(len(firsts)):
        point = _point(columns, start + j)
        if not _is_inside(table, point):
            firsts[j], offsets[0][j] = len(table) - terms, np.nan
            continue
        node, number = _block(table, point), 0
        for k in range(dimension):
            number, offsets[k][j] = _along(table, node + 2 + 3 * k, point[k], number)
        firsts[j] = table[_whole(node + 1)] + number * terms


def _point(columns: Any, j: int) -> Any:
    return tuple(column[j] for column in columns)


@overload(_point, jit_options={"forceinline": True, "_nrt": False})
def _point_in_numba(columns, j):  # type: ignore[no-untyped-def]  # it must match the lambdas
    return (
        lambda columns, j: (columns[0][_whole(j)],),
        lambda columns, j: (columns[0][_whole(j)], columns[1][_whole(j)]),
        lambda columns, j: (columns[0][_whole(j)], columns[1][_whole(j)], columns[2][_whole(j)]),
    )[len(columns) - 1]


@_kernel
def over(table: Array, out: Array, columns: Any, offsets: Any) -> None:
    """`offsets` has room for a batch along each axis."""
    firsts = np.empty(BATCH)
    for start in range(0, len(out), BATCH):
        own = out[start : start + BATCH]
        _locate(table, columns, start, firsts[: len(own)], offsets)
        for j in range(len(own)):
            if len(columns) > 1:  # a line's table stays in the cache
                _prefetch(table, int(firsts[min(j + _AHEAD, len(own) - 1)]), columns)
            own[j] = _polynomial(table, int(firsts[j]), _point(offsets, j))


@_kernel
def _plain(table: Array, point: Any) -> Any:
    if len(point) == 1:
        return at_1(table, point[0])
    if len(point) == 2:
        return at_2(table, point[0], point[1])
    return at_3(table, point[0], point[1], point[2])


@_kernel
def _any(table: Array, point: Any) -> Any:
    """Of a plain table, or one with sides. The side is that whose code differs in fewest bits."""
    if table[2] >= 0:
        return _plain(table, point)
    breaks, sides, code = int(table[0]), int(table[1]), 0
    for k in range(breaks):
        code |= int(_plain(table[int(table[3 + k]) :], point) > 0) << k
    best, fewest = 0, breaks + 1
    for side in range(sides):
        other, differing = code ^ int(table[3 + breaks + sides + side]), 0
        for k in range(breaks):
            differing += (other >> k) & 1
        if differing < fewest:
            best, fewest = side, differing
    return _plain(table[int(table[3 + breaks + best]) :], point)


@_kernel
def at(table: Array, *point: float) -> Any:
    return _any(table, point)


@_kernel
def over_sides(table: Array, out: Array, columns: Any) -> None:
    for j in range(len(out)):
        out[j] = _any(table, _point(columns, j))


def _from_pointers(count: int, point: Any, record: Any) -> Any:
    """`record` has the dimension, the table's length, and then the table."""
    dimension, length = numba.carray(record, 2, np.float64)
    table = numba.carray(record, int(length) + 2, np.float64)[2:]
    if count != dimension:
        return np.nan
    if count == 1:
        return at_1(table, point[0])
    if count == 2:
        return _any(table, (point[0], point[1]))
    return _any(table, (point[0], point[1], point[2]))


@cache
def for_scipy() -> Any:
    signature = "float64(intc, CPointer(float64), voidptr)"
    return cached(numba.cfunc, signature)(_from_pointers)
