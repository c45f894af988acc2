"""The data as chunks that are reduced one by one, here or on a cluster."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from framekit import InputError
from framekit.plugin import Array, blocks, operations

T = TypeVar("T")


class Chunk(NamedTuple):
    """Consecutive rows, the first of which is row `start` of the data."""

    points: Array
    values: Array
    weights: Array
    start: int = 0


class Rows(Protocol):
    count: int
    dimension: int

    def reduce(self, summarise: Callable[[Chunk], T], combine: Callable[[T, T], T]) -> T:
        """Summarise every chunk and combine the summaries, in order. Both functions must pickle."""


class LocalRows:
    def __init__(self, points: Array, values: Array, weights: Array | None) -> None:
        self.count, self.dimension = points.shape
        self._arrays = points, values, weights

    def reduce(self, summarise: Callable[[Chunk], T], combine: Callable[[T, T], T]) -> T:
        chunks = (
            chunk_of(block.start, *(None if a is None else a[block] for a in self._arrays))
            for block in blocks(self.count, 4)
        )
        return reduce(combine, map(summarise, chunks))


class ClusterRows:
    def __init__(self, points: Any, values: Any, weights: Any) -> None:
        self.count, self.dimension = points.shape
        self._chunks = operations["dask_rows"](points, values, weights)

    def reduce(self, summarise: Callable[[Chunk], T], combine: Callable[[T, T], T]) -> T:
        return self._chunks.reduce(partial(_summary, summarise), combine)


def _summary(summarise: Callable[[Chunk], T], start: int, *arrays: Any) -> T:
    return summarise(chunk_of(start, *arrays))


def rows_of(points: Any, values: Any, weights: Any) -> Rows:
    on_a_cluster = any(hasattr(each, "__dask_graph__") for each in (points, values, weights))
    points, values = _numeric(points, "points", "biuf"), _numeric(values, "values", "biufc")
    weights = None if weights is None else _numeric(weights, "weights", "biuf")
    if points.ndim == 1:
        points = points[:, None]
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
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
    return (ClusterRows if on_a_cluster else LocalRows)(points, values, weights)


def chunk_of(start: int, points: Any, values: Any, weights: Any = None) -> Chunk:
    if any(map(np.ma.is_masked, (points, values, weights))):
        raise InputError("the data have masked entries; drop those rows first")
    return Chunk(
        np.asarray(points, float),
        np.asarray(values, np.result_type(values, float)),
        np.ones(len(points)) if weights is None else np.asarray(weights, float),
        start,
    )


def joined(chunks: list[Chunk]) -> Chunk:
    points, values, weights = map(np.concatenate, zip(*(each[:3] for each in chunks), strict=True))
    return Chunk(points, values, weights)


def _numeric(given: Any, name: str, kinds: str) -> Any:
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries; drop those rows first")
    try:
        array = given if hasattr(given, "__dask_graph__") else np.asarray(given)
        array = array.astype(float) if array.dtype.kind == "O" else array
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in kinds:
        raise InputError(
            f"{name} must be {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}"
        )
    return array
