"""Calls a function with several values once at each point, for the fits of all of them."""

import math
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any

import numpy as np

from framekit import FramekitError, InputError
from framekit.plugin import Array, BudgetError, call, reserve

_TASKS = 32  # into which a batch is cut for an executor
_KEY = 24  # doubles of memory that a remembered point takes, beside its values


class Shared:
    def __init__(self, function: Callable[..., Any], count: int, executor: Any, budget: float):
        self._function, self.count, self._executor = _Rows(function, count), count, executor
        self.budget, self.spent = budget, 0  # the latter before it was known to have several
        self._rows: dict[bytes, int] = {}
        self._values = np.empty((0, count))
        self._batches: dict[bytes, Array] = {}  # most are asked for again, whole

    @property
    def evaluations(self) -> int:
        return len(self._rows)

    def __call__(self, *coordinates: Any) -> Array:
        """For each point, its row among the remembered values."""
        points = np.column_stack(coordinates)
        if (rows := self._batches.get(points.tobytes())) is None:
            keys = points.view(f"V{points.itemsize * points.shape[1]}").ravel().tolist()
            if new := {key: k for k, key in enumerate(keys) if key not in self._rows}:
                self._learn(list(new), points[list(new.values())])
            rows = self._batches[points.tobytes()] = np.array([self._rows[key] for key in keys])
        return rows

    def points(self) -> Array:
        return np.frombuffer(b"".join(self._rows)).reshape(self.evaluations, -1)

    def known(self) -> Array:
        return self._values[: self.evaluations]

    def at(self, points: Array) -> Array:
        rows = self(*points.T)  # which may move the values
        return np.asarray(self._values[rows])

    def value(self, index: int) -> Callable[..., Array]:
        def one(*coordinates: Any) -> Array:
            rows = self(*coordinates)
            values = self._values[rows, index]
            return np.asarray(values if values.imag.any() else values.real)

        return one

    def mixture(self, signs: Array) -> Callable[..., Array]:
        """A sum of the values, each over its size in the first batch."""
        factors: list[Array] = []

        def mixed(*coordinates: Any) -> Array:
            values = self.at(np.column_stack(coordinates))
            if not factors:
                finite = np.where(np.isfinite(values), abs(values), 0)
                sizes = np.maximum(np.median(finite, axis=0), finite.max(axis=0) / 10)
                factors.append(signs / np.where(sizes > 0, sizes, sizes.max() or 1))
            return np.asarray(values @ factors[0])

        return mixed

    def _learn(self, keys: list[bytes], points: Array) -> None:
        known, total = self.evaluations, self.evaluations + len(points)
        if total > self.budget:
            raise BudgetError("max_evaluations is spent")
        reserve(total * (2 * self.count + _KEY), "remembering all the values")
        if self._executor is None:
            values = self._function(points)
        else:
            parts = np.array_split(points, min(_TASKS, len(points)))
            futures = [self._executor.submit(self._function.__call__, part) for part in parts]
            try:
                values = np.concatenate([future.result() for future in futures])
            except BaseException as error:
                if not isinstance(error, BrokenExecutor):  # such a pool crashes on a cancelled task
                    for future in futures:
                        future.cancel()
                raise
        if total > len(self._values) or not np.can_cast(values.dtype, self._values.dtype):
            grown = np.empty((2 * total, self.count), np.result_type(values, self._values))
            grown[:known] = self._values[:known]
            self._values = grown
        self._values[known:total] = values
        self._rows.update(zip(keys, range(known, total), strict=True))


class _Rows:
    """Gives shape (M, k), whether f takes arrays or not, and whichever way it lays them out."""

    def __init__(self, function: Callable[..., Any], count: int) -> None:
        self._function, self._count, self._takes_arrays = function, count, True

    def __call__(self, points: Array) -> Array:
        if len(points) == self._count:  # a square result could be either way round
            return np.concatenate([self(points[:1]), self(points[1:])])
        with np.errstate(all="ignore"):
            result = self._at_once(points) if self._takes_arrays and len(points) > 1 else None
            if result is None:
                result = np.array([self._at(point) for point in points])
        flat = call(partial(_give, result.ravel()), np.empty((result.size, 1)))  # checks the type
        return flat.reshape(len(points), self._count)

    def _at_once(self, points: Array) -> Array | None:
        try:
            result = self._function(*points.T.copy())
            if isinstance(result, tuple | list):
                result = np.broadcast_arrays(*map(_unmasked, result))
        except (TypeError, ValueError, AttributeError, IndexError, AssertionError) as error:
            if isinstance(error, FramekitError):
                raise
            result = None
        shape = len(points), self._count
        if np.shape(result) in (shape, shape[::-1]):
            return _unmasked(result) if np.shape(result) == shape else _unmasked(result).T
        self._takes_arrays = False
        return None

    def _at(self, point: Array) -> Array:
        result = _unmasked(self._function(*point))
        if result.size != self._count or max(result.shape) != math.prod(result.shape):
            raise InputError(
                f"the function must give a flat list of {self._count} values at every point, "
                f"but gave shape {result.shape}"
            )
        return result.ravel()


def _unmasked(result: Any) -> Array:
    if isinstance(result, tuple | list) and any(map(np.ma.is_masked, result)):
        return np.array(list(map(_unmasked, result)))
    return np.asarray(np.ma.filled(1.0 * result, np.nan) if np.ma.is_masked(result) else result)


def _give(values: Array, _: Array) -> Array:
    return values
