"""The function being fitted, with a memory of every sample taken."""

import math
from typing import Any, NamedTuple

import numpy as np

from framekit._base.arrays import Array
from framekit._base.errors import BudgetError, InputError
from framekit._expressions.callable import Caller
from framekit._interfaces.domain import Domain

_MAX_HOLES = 4096  # each costs a limit, and so many are no isolated points
_SETTLED = 1e-7  # of the values: extrapolations that agree this well have a limit


class Batch(NamedTuple):
    """Samples taken together. A squared weight is the share of the domain that one stands for."""

    points: Array
    weights: Array
    values: Array


class Samples:
    """Evaluates the function, never twice at one point."""

    def __init__(self, caller: Caller, domain: Domain) -> None:
        self.function = caller.function
        self._caller = caller
        self._domain = domain
        self._fresh: list[Batch] = []
        self._reusable: list[Batch] = []
        self._index: tuple[Array, Array] | None = None  # the reusable points' keys, and values
        self.evaluations = 0
        self.budget = math.inf  # the most evaluations

    @property
    def batches(self) -> list[Batch]:
        """Every sample so far, each once."""
        return self._reusable + self._fresh

    def take(self, points: Array, weights: Array, *, fresh: bool = False) -> Array:
        """The values at points inside the domain. `fresh` points are known not to recur."""
        if fresh or not self._reusable:
            values = self._evaluate(points)
            (self._fresh if fresh else self._reusable).append(Batch(points, weights, values))
            return values
        first = self._reusable[0]
        known_keys, known_values = self._index or _sorted(_keys(first.points), first.values)
        keys = _keys(points)
        places = known_keys.searchsorted(keys)
        new = (known_keys.take(places, mode="clip") != keys).nonzero()[0]
        values = known_values.take(places, mode="clip")
        if not len(new):
            return values
        unknown = points.take(new, axis=0)
        batch = Batch(unknown, weights[new], self._evaluate(unknown))
        values = values.astype(np.result_type(values, batch.values), copy=False)
        values[new] = batch.values
        if len(keys) - len(new) == len(known_keys):  # a finer grid that holds all the earlier ones
            self._reusable, self._index = [Batch(points, weights, values)], None
        else:
            self._reusable.append(batch)
            merged = (
                np.concatenate([known_keys, keys[new]]),
                np.concatenate([known_values, batch.values]),
            )
            self._index = _sorted(*merged)
        return values

    def show(self, batch: Batch) -> None:
        """Remember samples that came from `call`."""
        self._fresh.append(batch)

    def within(self, part: Domain) -> "Samples":
        """The same memory, as a fit on a part of the domain sees it."""
        return _Part(self, part, math.sqrt(part.measure / self._domain.measure) or 1.0)

    def _evaluate(self, points: Array) -> Array:
        values = self.call(points)
        if not np.isfinite(values).all():
            holes = np.flatnonzero(~np.isfinite(values))
            for hole in holes:
                limit = self._limit(points[hole]) if len(holes) <= _MAX_HOLES else None
                if limit is None:
                    raise InputError(
                        f"the function is {values[hole]} at and around "
                        f"{describe_point(points[hole])}; restrict the domain to where it is finite"
                    )
                values[hole] = limit
        return values

    def call(self, points: Array) -> Array:
        """The values as f gives them, finite or not. They are counted, but not remembered."""
        if self.evaluations + len(points) > self.budget:
            raise BudgetError("the fit needs more values of f than max_evaluations; raise it")
        self.evaluations += len(points)
        return self._caller(points)

    def _limit(self, point: Array) -> complex | None:
        """The value that the function approaches at an isolated 0/0; None in a region of them."""
        extent = np.ptp(self._domain.bounds, axis=1) * (1, 0.618, 0.382)[: len(point)]
        rays = [point + np.outer(0.5 ** np.arange(5, 36), sign * extent) for sign in (1, -1)]
        ray = max((ray[self._domain.contains(ray)] for ray in rays), key=len)
        ray = ray[(ray != point).any(axis=1)]
        values = self.call(ray)
        # Cancellation may leave NaNs very close by; a region has them further out too.
        values = values[np.logical_and.accumulate(np.isfinite(values))]
        if len(values) < min(16, max(len(ray), 8)):
            return None
        estimates = values
        for order in range(1, 5):  # Richardson extrapolation
            estimates = estimates[1:] + np.diff(estimates) / (2**order - 1)
        # Stop where rounding takes over from the truncation error. A pole never settles.
        changes = np.abs(np.diff(estimates))
        settled = changes[:-1] <= np.minimum(changes[1:], _SETTLED * np.abs(values[:8]).max())
        limit: complex = estimates[settled.argmax() + 1] if settled.any() else values[7]
        return limit


class _Part(Samples):
    def __init__(self, whole: Samples, part: Domain, weight: float) -> None:
        self._whole, self._domain, self._weight = whole, part, weight

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    @property
    def batches(self) -> list[Batch]:
        found = []
        for points, weights, values in self._whole.batches:
            inside = self._domain.contains(points)
            if not inside.all():
                points, weights, values = points[inside], weights[inside], values[inside]
            if len(points):
                found.append(Batch(points, weights / self._weight, values))
        return found

    def call(self, points: Array) -> Array:
        return self._whole.call(points)

    def take(self, points: Array, weights: Array, *, fresh: bool = False) -> Array:
        return self._whole.take(points, weights * self._weight, fresh=fresh)


def describe_point(point: Array) -> str:
    """A point as it reads in a message."""
    coordinates = ", ".join(f"{coordinate:.10g}" for coordinate in point)
    if len(point) == 1:
        return f"x = {coordinates}"
    return f"({', '.join('xyz'[: len(point)])}) = ({coordinates})"


def _keys(points: Array) -> Array:
    if points.shape[1] == 1:
        return points[:, 0]
    return np.ascontiguousarray(points).view(f"V{points.itemsize * points.shape[1]}")[:, 0]


def _sorted(keys: Array, values: Array) -> tuple[Array, Array]:
    order = keys.argsort(kind="stable")
    return keys[order], values[order]
