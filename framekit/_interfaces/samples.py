"""The one store of samples. Every value of f that a search uses comes from here."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from framekit._base.arrays import Array, axes_of, reserve
from framekit._base.errors import FramekitError, InputError
from framekit._expressions.axes import usual_names
from framekit._expressions.callable import Caller
from framekit._interfaces.domain import Domain
from framekit._interfaces.memory import Memory, distinct

_MAX_HOLES = 4096  # each costs a limit, and so many are no isolated points
_SETTLED = 1e-7  # of the values: extrapolations that agree this well have a limit
_ASKEW = 0.618  # a ray's step along each axis over the last, which keeps it off the diagonals


class Batch(NamedTuple):
    """Samples taken together. A squared weight is the share of the domain that one stands for."""

    points: Array
    weights: Array
    values: Array


class Samples:
    """Evaluates the function, never twice at one point, and keeps what a fit must agree with.

    `take` is for samples that are such evidence, and `look` for those that are not. A function with
    several values has a row at each point, and each of its fits has samples that are `derived`.
    """

    def __init__(self, caller: Caller, domain: Domain) -> None:
        self.function = caller.function
        self._caller = caller
        self._source: Callable[[Array], Array] = caller
        self._domain = domain
        self._memory = Memory()
        self._fresh: list[Batch] = []
        self._reusable: list[Batch] = []

    @property
    def count(self) -> int:
        """How many values f has at each point."""
        return self._caller.count

    @property
    def evaluations(self) -> int:
        return self._caller.evaluations

    @property
    def budget(self) -> float:
        """The most evaluations."""
        return self._caller.budget

    @budget.setter
    def budget(self, budget: float) -> None:
        self._caller.budget = budget

    @property
    def batches(self) -> list[Batch]:
        """Every sample taken or shown so far. Only where grids overlap does one come twice."""
        return self._reusable + self._fresh

    def call(self, points: Array) -> Array:
        """The values as f gives them, finite or not. They are counted, but not remembered."""
        return self._source(points)

    def look(self, points: Array, *, fresh: bool = False) -> Array:
        """The values where f may be singular, with NaN where it raises as `math.log(0)` does."""
        if fresh:
            return self._forgiving(points)
        points, places = distinct(points)
        return np.asarray(self._memory.recall(points, self._forgiving)[0][places])

    def take(self, points: Array, weights: Array, *, fresh: bool = False) -> Array:
        """Finite values at points inside the domain. `fresh` points are known not to recur."""
        if fresh:
            self.show(Batch(points, weights, self._mended(points, self.call(points))))
            return self._fresh[-1].values
        values, new = self._memory.recall(points, lambda at: self._mended(at, self.call(at)))
        values = self._mended(points, values)
        if len(points) - len(new) == sum(len(batch.points) for batch in self._reusable):
            self._reusable = [Batch(points, weights, values)]  # a finer grid holds all the others
        elif len(new) == len(points) or (len(new) and axes_of(points)):  # a grid stays whole
            self._reusable.append(Batch(points, weights, values))
        elif len(new):
            self._reusable.append(Batch(points[new], weights[new], values[new]))
        return values

    def show(self, batch: Batch) -> None:
        """Make evidence of samples that came from `call` or `look`."""
        self._fresh.append(batch)

    def within(self, part: Domain) -> "Samples":
        """The same memory, as a fit on a part of the domain sees it."""
        return _Part(self, part, math.sqrt(part.measure / self._domain.measure) or 1.0)

    def recall(self, points: Array) -> Array:
        """All of f's values at distinct points, finite or not. Known ones cost no call."""
        if not len(points):
            return np.empty((0, self.count))
        held = self.evaluations + len(points)
        reserve(4 * held * (self.count + points.shape[1]), "remembering all the values")
        return self._memory.recall(points, self.call)[0]

    def derived(self, combine: Callable[[Array], Array]) -> "Samples":
        """The samples of one number that is made of f's values, with all the evidence so far."""
        samples = Samples(self._caller, self._domain)
        samples._source = lambda points: combine(self.recall(points))
        samples._fresh = [each._replace(values=combine(each.values)) for each in self.batches]
        return samples

    def _forgiving(self, points: Array) -> Array:
        try:
            return self.call(points)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, FramekitError):
                raise
        if len(points) == 1:
            return np.full(1, np.nan)
        return np.concatenate([self._forgiving(half) for half in np.array_split(points, 2)])

    def _mended(self, points: Array, values: Array) -> Array:
        """The values, with its limit in the place of each isolated 0/0."""
        (holes,) = np.nonzero(~np.isfinite(values))
        for hole in holes:
            limit = self._limit(points[hole]) if len(holes) <= _MAX_HOLES else None
            if limit is None:
                raise InputError(
                    f"the function is {values[hole]} at and around "
                    f"{describe_point(points[hole])}; restrict the domain to where it is finite"
                )
            values[hole] = limit
        return values

    def _limit(self, point: Array) -> complex | None:
        """The value that the function approaches at an isolated 0/0; None in a region of them."""
        extent = np.ptp(self._domain.bounds, axis=1) * _ASKEW ** np.arange(len(point))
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

    def take(self, points: Array, weights: Array, *, fresh: bool = False) -> Array:
        return self._whole.take(points, weights * self._weight, fresh=fresh)


def describe_point(point: Array) -> str:
    """A point as it reads in a message."""
    coordinates = ", ".join(f"{coordinate:.10g}" for coordinate in point)
    if len(point) == 1:
        return f"x = {coordinates}"
    return f"({', '.join(usual_names(len(point)))}) = ({coordinates})"
