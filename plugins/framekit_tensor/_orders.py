"""The orders in which a tensor takes its products. A ladder has the sizes of one factor."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import Array

_FIRST_STEPS = 64  # that are laid out; a larger size doubles them until it is reached


class Order(NamedTuple):
    """For each step, the tensor's size and a row of its factors' sizes.

    A factor's function is ready at some step. Those of a product `join` to give its own.
    """

    sizes: Array
    shapes: Array
    join: np.ufunc

    def shape(self, size: int) -> tuple[int, ...]:
        return tuple(self.shapes[self._step(size)].tolist())

    def layout(self, size: int) -> tuple[tuple[int, ...], Array]:
        shapes = self.shapes[: self._step(size) + 1]
        return self.shape(size), _positions(shapes.tobytes(), shapes.shape[1], self.join)[:size]

    def size_for(self, is_held: Array) -> int:
        """The first size with all the products that are marked, or 0 if that lies further on."""
        step = _steps(self.shapes, is_held.shape, self.join)[is_held].max(initial=0)
        return int(self.sizes[step]) if step < len(self.sizes) else 0

    def _step(self, size: int) -> int:
        if size > self.sizes[-1]:
            raise InputError(f"this tensor has only {self.sizes[-1]} functions, not {size}")
        return int(self.sizes.searchsorted(size))


@lru_cache(maxsize=16)
def in_turn(ladders: Sequence[Sequence[int]], rates: Sequence[float], size: int) -> Order:
    """One factor grows at each step: the one that is furthest behind its rate."""
    count = _FIRST_STEPS
    while True:
        rungs = [np.array(ladder[: count + 1], int) for ladder in ladders]
        dues = [np.arange(2, len(own) + 1) / rate for own, rate in zip(rungs, rates, strict=True)]
        owners = np.repeat(np.arange(len(dues)), list(map(len, dues)))
        turns = np.append(-1, owners[np.concatenate(dues).argsort(kind="stable")[:count]])
        shapes = np.column_stack([own[np.cumsum(turns == k)] for k, own in enumerate(rungs)])
        sizes = shapes.prod(axis=1)
        if sizes[-1] >= size or len(turns) <= count:
            return Order(sizes, shapes, np.maximum)
        count *= 2


@lru_cache(maxsize=16)
def by_total_degree(ladders: Sequence[Sequence[int]], size: int) -> Order:
    """Step n brings the products whose factors' own steps add up to n."""
    count = _FIRST_STEPS
    while True:
        rungs = [np.array(ladder[:count], int) for ladder in ladders]
        sizes = reduce(np.convolve, [np.diff(own, prepend=0) for own in rungs])[:count].cumsum()
        if sizes[-1] >= size or len(sizes) < count:
            shapes = np.column_stack([own.take(range(len(sizes)), mode="clip") for own in rungs])
            return Order(sizes, shapes, np.add)
        count *= 2


def _steps(shapes: Array, shape: Sequence[int], join: np.ufunc) -> Array:
    """The step at which each product in an array of this shape enters."""
    kind = np.min_scalar_type(len(shape) * len(shapes))  # small integers sort in linear time
    ready = [
        sizes.searchsorted(np.arange(count), "right").astype(kind)
        for sizes, count in zip(shapes.T, shape, strict=True)
    ]
    return np.asarray(reduce(join.outer, ready))


@lru_cache(maxsize=4)
def _positions(shapes: bytes, factors: int, join: np.ufunc) -> Array:
    rows = np.frombuffer(shapes, int).reshape(-1, factors)
    positions = _steps(rows, rows[-1], join).ravel().argsort(kind="stable")
    positions.flags.writeable = False
    return positions
