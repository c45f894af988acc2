"""Rows that stay on the cluster: only their summaries travel."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


class DaskRows:
    """`summarise` gets the number of a chunk's first row, and its points, values and weights."""

    def __init__(self, points: Any, values: Any, weights: Any) -> None:
        import dask.array

        given = [each for each in (points, values, weights) if each is not None]
        lengths = next(each for each in given if dask.is_dask_collection(each)).chunks[0]
        arrays = [dask.array.asarray(each) for each in given]
        columns = [each.rechunk((lengths, *each.shape[1:])).to_delayed().ravel() for each in arrays]
        starts = np.cumsum([0, *lengths]).tolist()
        self._chunks = [
            (start, *parts)
            for start, length, *parts in zip(starts, lengths, *columns, strict=False)
            if length
        ]

    def reduce(self, summarise: Callable[..., T], combine: Callable[[T, T], T]) -> T:
        import dask

        leaf, node = dask.delayed(summarise), dask.delayed(combine)
        level = [leaf(*chunk) for chunk in self._chunks]
        while len(level) > 1:
            pairs = zip(level[::2], level[1::2], strict=False)
            level = [node(*pair) for pair in pairs] + level[len(level) // 2 * 2 :]
        result: T = level[0].compute()
        return result
