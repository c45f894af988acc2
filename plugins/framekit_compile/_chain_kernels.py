"""The numba functions that read the table of a sparse set or a train."""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba import literal_unroll

from framekit.plugin import Array
from framekit_compile._kernels import cached

_BATCH = 64  # points that pass through the table together, in vector registers
_whole = np.uint64  # numba tests a signed index for wrapping around
_kernel = cached(numba.njit, fastmath={"contract", "reassoc"}, error_model="numpy")


@_kernel
def at_point(table: Array, point: Any) -> Any:
    if len(point) != table[0]:
        return np.nan
    old, new = np.ones(int(table[1])), np.empty(int(table[1]))
    polynomials, place = np.ones(int(table[2]) + 1), 3
    for x in point:
        low, high = table[place], table[place + 1]
        if not low <= x <= high:
            return np.nan
        t = polynomials[1] = (x - low) / (high - low) * 2 - 1
        for k in range(2, int(table[place + 2])):
            polynomials[k] = 2 * t * polynomials[k - 1] - polynomials[k - 2]
        new[: int(table[place + 3])] = 0
        runs, place = int(table[place + 4]), place + 5
        for _ in range(runs):
            first, count, total = int(table[place + 2]), int(table[place + 3]), 0.0
            for k in range(count):
                total += table[_whole(place + 4 + k)] * polynomials[_whole(first + k)]
            new[_whole(table[place + 1])] += old[_whole(table[place])] * total
            place += 4 + count
        old, new = new, old
    return old[0]


@_kernel
def over(table: Array, out: Array, points: Array) -> None:
    """`points` has a row for each axis."""
    old, new = np.empty((int(table[1]), _BATCH)), np.empty((int(table[1]), _BATCH))
    polynomials, totals = np.ones((int(table[2]) + 1, _BATCH)), np.empty(_BATCH)
    for start in range(0, len(out), _BATCH):
        size, place = min(_BATCH, len(out) - start), 3
        old[0] = 1
        for axis in range(len(points)):
            low, high = table[place], table[place + 1]
            for j in range(size):
                x = points[axis, start + j]
                polynomials[1, j] = (x - low) / (high - low) * 2 - 1
                polynomials[0, j] = 1
                if not low <= x <= high:
                    polynomials[:2, j] = np.nan
            for k in range(2, int(table[place + 2])):
                for j in range(_BATCH):
                    twice = 2 * polynomials[1, j]
                    polynomials[k, j] = twice * polynomials[k - 1, j] - polynomials[k - 2, j]
            new[: int(table[place + 3])] = 0
            runs, place = int(table[place + 4]), place + 5
            for _ in range(runs):
                source, target = _whole(table[place]), _whole(table[place + 1])
                first, count = int(table[place + 2]), int(table[place + 3])
                totals[:] = 0
                for k in range(count):
                    coefficient, degree = table[place + 4 + k], _whole(first + k)
                    for j in range(_BATCH):
                        totals[j] += coefficient * polynomials[degree, j]
                for j in range(_BATCH):
                    new[target, j] += old[source, j] * totals[j]
                place += 4 + count
            old, new = new, old
        out[start : start + size] = old[0, :size]


@_kernel
def at(table: Array, *coordinates: Any) -> Any:
    """Of numbers of any types."""
    point, axis = np.empty(len(coordinates)), 0
    for x in literal_unroll(coordinates):
        point[axis] = x
        axis += 1  # noqa: SIM113, since numba cannot enumerate these
    return at_point(table, point)


def _from_pointers(count: int, point: Any, record: Any) -> Any:
    """`record` has the dimension, the table's length, and then the table."""
    length = int(numba.carray(record, 2, np.float64)[1])
    return at_point(numba.carray(record, length + 2, np.float64)[2:], numba.carray(point, count))


@cache
def for_scipy() -> Any:
    return cached(numba.cfunc, "float64(intc, CPointer(float64), voidptr)")(_from_pointers)
