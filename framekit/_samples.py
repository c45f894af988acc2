"""The function being fitted, with a memory of every sample taken."""

from typing import NamedTuple

import numpy as np

from framekit._arrays import Array
from framekit._callable import Caller
from framekit._domain import Domain
from framekit._errors import InputError

_MAX_HOLES = 4096


class Batch(NamedTuple):
    """Samples taken together. A squared weight is the share of the domain that one stands for."""

    points: Array
    weights: Array
    values: Array


class Samples:
    """Evaluates the function, never twice at one point."""

    def __init__(self, caller: Caller, domain: Domain) -> None:
        self._caller = caller
        self._domain = domain
        self._keys: Array | None = None
        self._values: Array = np.empty(0)
        self._merged = 0
        self.batches: list[Batch] = []
        self.evaluations = 0

    def take(self, points: Array, weights: Array, *, fresh: bool = False) -> Array:
        """The values at points inside the domain. `fresh` points are known not to recur."""
        if fresh or not self.batches:
            values = self._evaluate(points)
            self.batches.append(Batch(points, weights, values))
            return values
        known_keys, known_values = self._known()
        keys = _keys(points)
        places = np.minimum(known_keys.searchsorted(keys), len(known_keys) - 1)
        new = known_keys[places] != keys
        values = known_values[places]
        if new.any():
            batch = Batch(points[new], weights[new], self._evaluate(points[new]))
            self.batches.append(batch)
            values = values.astype(np.result_type(values, batch.values), copy=False)
            values[new] = batch.values
        return values

    def _known(self) -> tuple[Array, Array]:
        """All points so far, as sorted keys, and their values."""
        pending = self.batches[self._merged :]
        if pending or self._keys is None:
            earlier = [] if self._keys is None else [self._keys]
            keys = np.concatenate(earlier + [_keys(batch.points) for batch in pending])
            values = np.concatenate([self._values] + [batch.values for batch in pending])
            order = keys.argsort(kind="stable")
            self._keys, self._values, self._merged = keys[order], values[order], len(self.batches)
        return self._keys, self._values

    def _evaluate(self, points: Array) -> Array:
        values = self._call(points)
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

    def _call(self, points: Array) -> Array:
        self.evaluations += len(points)
        return self._caller(points)

    def _limit(self, point: Array) -> complex | None:
        """The value that the function approaches at an isolated 0/0; None in a region of them."""
        extent = np.ptp(self._domain.bounds, axis=1) * (1, 0.618, 0.382)[: len(point)]
        rays = [point + np.outer(0.5 ** np.arange(5, 36), sign * extent) for sign in (1, -1)]
        ray = max((ray[self._domain.contains(ray)] for ray in rays), key=len)
        ray = ray[(ray != point).any(axis=1)]
        values = self._call(ray)
        # Cancellation may leave NaNs very close by; a region has them further out too.
        values = values[np.logical_and.accumulate(np.isfinite(values))]
        if len(values) < min(16, max(len(ray), 8)):
            return None
        estimates = values
        for order in range(1, 5):  # Richardson extrapolation
            estimates = estimates[1:] + np.diff(estimates) / (2**order - 1)
        # Stop where rounding takes over from the truncation error. A pole never settles.
        changes = np.abs(np.diff(estimates))
        settled = changes[:-1] <= np.minimum(changes[1:], 1e-7 * np.abs(values[:8]).max())
        limit: complex = estimates[settled.argmax() + 1] if settled.any() else values[7]
        return limit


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
