"""Array types, and the memory limit that bounds them."""

import math
import os
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from framekit._base.errors import InputError, MemoryLimitError

Array = NDArray[Any]
LinearMap = Callable[[Array], Array]
Bounds = tuple[tuple[float, float], ...]

EPS = float(np.finfo(float).eps)
_BLOCK_ENTRIES = 2**20  # 8 MB: small in memory, yet worth the cost of a call
_UNITS = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_UNTHREADED = 8192  # entries, beyond which BLAS starts threads that cost more than they gain
_SAFE_SQUARE = 1e280  # a sum of squares within this factor of 1 has lost nothing


def norm(vector: Array) -> float:
    """The 2-norm, also where the squares would overflow or vanish."""
    if vector.size < _UNTHREADED:
        square = np.vdot(vector, vector).real
        if 1 / _SAFE_SQUARE < square < _SAFE_SQUARE:
            return math.sqrt(square)
    magnitudes = np.abs(vector)
    largest = float(magnitudes.max(initial=0.0))
    if not 0 < largest < math.inf:
        return largest
    magnitudes /= largest
    magnitudes *= magnitudes
    return largest * math.sqrt(magnitudes.sum())


def blocks(count: int, width: int = 1) -> Iterator[slice]:
    """Slices that take `count` rows of `width` entries a few megabytes at a time."""
    step = max(1, _BLOCK_ENTRIES // max(1, width))
    return (slice(start, min(start + step, count)) for start in range(0, max(count, 1), step))


def padded(coefficients: Array, size: int) -> Array:
    """The coefficients, with zeros up to `size` along the last axis."""
    if coefficients.shape[-1] == size:
        return coefficients
    result = np.zeros((*coefficients.shape[:-1], size), coefficients.dtype)
    result[..., : coefficients.shape[-1]] = coefficients
    return result


def by_parts(linear_map: LinearMap) -> LinearMap:
    """A real linear map that takes complex input too, in real arithmetic."""

    def extended(array: Array) -> Array:
        if array.dtype.kind == "c":
            return np.asarray(linear_map(array.real) + 1j * linear_map(array.imag))
        return linear_map(array)

    return extended


def along_axes(maps: Sequence[LinearMap], array: Array, shape: Sequence[int]) -> Array:
    """The Kronecker product of the maps, applied to a last axis that is flattened from `shape`."""
    batch = array.shape[:-1]
    array = array.reshape(-1, *shape)
    for linear_map in reversed(maps):
        image = linear_map(array.reshape(-1, array.shape[-1]))
        array = np.moveaxis(image.reshape(*array.shape[:-1], -1), -1, 1)
    return array.reshape(*batch, -1)


def mesh(axes: Sequence[Array]) -> Array:
    """Every point of a tensor grid, one to a row, the last axis running fastest."""
    columns = np.meshgrid(*axes, indexing="ij", copy=False, sparse=True)
    points = np.empty((*(each.size for each in columns), len(axes)), np.result_type(*columns))
    for axis, column in enumerate(columns):
        points[..., axis] = column
    return points.reshape(-1, len(axes))


def axes_of(points: Array) -> list[Array] | None:
    """The ascending axes of which the points are the `mesh`, if they are one in 2-D or more."""
    (stride, dimension), axes = points.shape, []
    if dimension == 1 or stride < 2:
        return None
    for axis in range(dimension):
        column = points[:stride, axis]
        run = bisect_right(column, column[0])
        if not run or stride % run or column[-1] != points[-1, axis]:
            return None
        axes.append(column[::run])
        stride = run
    if stride > 1 or not all((each[1:] > each[:-1]).all() for each in axes):
        return None
    cube = points.reshape(*map(len, axes), dimension)
    is_mesh = all((cube[..., axis] == each).all() for axis, each in enumerate(np.ix_(*axes)))
    return axes if is_mesh else None


def keeping_masks(function: Callable[..., Any], coordinates: Sequence[Any]) -> Any:
    """A function of arrays at the points that no mask hides, and masked at the others."""
    try:
        *arrays, mask = np.broadcast_arrays(
            *map(np.ma.getdata, coordinates), reduce(np.logical_or, map(np.ma.getmask, coordinates))
        )
    except ValueError as error:
        raise InputError(f"coordinates must be real arrays that broadcast: {error}") from None
    found = function(*(each[~mask] for each in arrays))
    values = np.ma.array(np.full((*mask.shape, *found.shape[1:]), np.nan, found.dtype), mask=True)
    values[~mask] = found
    return values[()]


def reserve(entries: float, purpose: str) -> None:
    """Refuse, before allocating, work that needs more doubles than the memory limit holds."""
    limit = _memory_limit(os.environ.get("FRAMEKIT_MEMORY_LIMIT"))
    if 8 * entries > limit:
        needed = 8e-9 * min(entries, 1e300)
        raise MemoryLimitError(
            f"{purpose} needs about {needed:.3g} GB of memory, over the limit of "
            f"{1e-9 * limit:.3g} GB; use a smaller size or raise FRAMEKIT_MEMORY_LIMIT"
        )


@cache
def _memory_limit(setting: str | None) -> float:
    if not setting:
        try:
            return min(8e9, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2)
        except (AttributeError, ValueError):  # Windows has no sysconf
            return 8e9
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:E\d+)?)\s*([KMGT]?)B?\s*", setting.upper())
    if not match:
        raise InputError(f"FRAMEKIT_MEMORY_LIMIT is {setting!r}; give a size such as 500MB or 16GB")
    return float(match[1]) * _UNITS[match[2]]
