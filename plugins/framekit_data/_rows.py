"""The data as chunks that are reduced one by one, here or on a cluster."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np
from attrs import evolve, frozen

from framekit import InputError
from framekit.plugin import Array, blocks, operations
from framekit_data._inputs import is_lazy
from framekit_toolkit import Chunk

T = TypeVar("T")
Change = Callable[[Chunk], Chunk]


@frozen(eq=False)
class Rows:
    """`source` reduces raw chunks, which the `changes` are then applied to."""

    source: Any
    count: int
    changes: tuple[Change, ...] = ()

    def reduce(self, summarise: Callable[[Chunk], T], combine: Callable[[T, T], T]) -> T:
        found: T = self.source.reduce(partial(_summary, self.changes, summarise), combine)
        return found

    def changed(self, change: Change) -> Rows:
        return evolve(self, changes=(*self.changes, change))


class Local:
    def __init__(self, *arrays: Array | None) -> None:
        self._arrays: list[Any] = list(arrays)

    def reduce(self, summarise: Callable[..., T], combine: Callable[[T, T], T]) -> T:
        summaries = (
            summarise(block.start, *(None if a is None else a[block] for a in self._arrays))
            for block in blocks(len(self._arrays[0]), 4)
        )
        return reduce(combine, summaries)


def rows_of(points: Any, values: Any, weights: Any) -> Rows:
    points = points[:, None] if points.ndim == 1 else points
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if np.isnan(points.shape + values.shape).any():
        raise InputError("the arrays' lengths are unknown; call compute_chunk_sizes() on them")
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3:
        raise InputError(
            f"points must have shape (M,) or (M, d) with d up to 3, not {points.shape}"
        )
    for name, array in (("values", values), ("weights", weights)):
        if array is not None and array.shape != points.shape[:1]:
            raise InputError(
                f"there are {len(points)} points, so {name} must have shape ({len(points)},), "
                f"not {array.shape}"
            )
    if not len(points):
        raise InputError("there are no data to fit")
    source = operations["dask_rows"] if any(map(is_lazy, (points, values, weights))) else Local
    return Rows(source(points, values, weights), len(points))


def kept(chunk: Chunk, mask: Array) -> Chunk:
    return chunk if mask.dtype == bool and mask.all() else Chunk(*(each[mask] for each in chunk))


def joined(*chunks: Chunk) -> Chunk:
    return Chunk(*map(np.concatenate, zip(*chunks, strict=True)))


def _summary(
    changes: tuple[Change, ...],
    summarise: Callable[[Chunk], T],
    start: int,
    points: Any,
    values: Any,
    weights: Any = None,
    numbers: Array | None = None,
) -> T:
    weights = np.ones(len(points)) if weights is None else weights
    arrays = (
        np.ma.filled(each.astype(complex if each.dtype.kind == "c" else float, copy=False), np.nan)
        for each in (points, values, weights)
    )
    numbers = start + np.arange(len(points)) if numbers is None else numbers
    chunk = Chunk._make([*map(np.asarray, arrays), numbers])
    for change in changes:
        chunk = change(chunk)
    return summarise(chunk)
