"""The fit of a function with several values: a fit for each, which answer together."""

from __future__ import annotations

import builtins
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from framekit import Approximation, InputError
from framekit.plugin import Array, Dictionary, DomainLike


@frozen
class _Stack(Dictionary):
    """Each value's own dictionary and size. The coefficients follow in that order."""

    name = "stack"
    parts: tuple[Dictionary, ...]
    counts: tuple[int, ...]

    @property
    def dimension(self) -> int:
        return self.parts[0].dimension

    def matrix(self, points: Array, size: int) -> Array:
        raise InputError("each value has a matrix of its own; use F[i].dictionary")

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        own = zip(self.parts, np.split(coefficients, np.cumsum(self.counts)[:-1]), strict=True)
        return np.stack([part.evaluate(each, points) for part, each in own], axis=-1)


@frozen(eq=False, repr=False)
class Several(Approximation):
    """`F[i]` is the fit of value i. The report is that of the least accurate."""

    _components: tuple[Approximation, ...] = ()

    def __len__(self) -> int:
        return len(self._components)

    def __iter__(self) -> Iterator[Approximation]:
        return iter(self._components)

    def __getitem__(self, index: int | builtins.slice) -> Approximation:
        found = self._components[index]
        return stack(found) if isinstance(found, tuple) else found

    @property
    def breaks(self) -> Array:
        return reduce(np.union1d, [each.breaks for each in self])

    def __call__(self, *coordinates: ArrayLike | Approximation, outside: Any = "raise") -> Any:
        found = [each(*coordinates, outside=outside) for each in self]
        return stack(found) if isinstance(found[0], Approximation) else _last_axis(found)

    def std(self, *coordinates: ArrayLike, outside: Any = "raise") -> Any:
        return _last_axis([each.std(*coordinates, outside=outside) for each in self])

    @property
    def real(self) -> Approximation:
        return stack(each.real for each in self)

    def derivative(self, order: int = 1, axis: int | str = 0) -> Approximation:
        return stack(each.derivative(order, axis) for each in self)

    def antiderivative(self) -> Approximation:
        return stack(each.antiderivative() for each in self)

    def inverse(self) -> Approximation:
        raise InputError("a fit with several values has no inverse; take one, as in F[0].inverse()")

    def integral(self, over: DomainLike | None = None, *, axis: int | str | None = None) -> Any:
        found = [each.integral(over, axis=axis) for each in self]
        return stack(found) if isinstance(found[0], Approximation) else np.array(found)

    def slice(self, axis: int | str, value: Any) -> Approximation:
        return stack(each.slice(axis, value) for each in self)

    def contours(self, level: float = 0) -> Any:
        return [each.contours(level) for each in self]

    def flux(self, where: Any = None) -> Any:
        return np.array([each.flux(where) for each in self])

    def convolve(self, other: Approximation) -> Approximation:
        others = list(other) if isinstance(other, Several) else [other] * len(self)
        if len(others) != len(self):
            raise InputError(f"the fit has {len(self)} values, so the other needs one or as many")
        return stack(each.convolve(own) for each, own in zip(self, others, strict=True))

    def norm(self) -> Any:
        return np.array([each.norm() for each in self])

    def roots(self) -> Any:
        return [each.roots() for each in self]

    def minimum(self) -> Any:
        return tuple(map(np.array, zip(*(each.minimum() for each in self), strict=True)))

    def to_chebyshev(self) -> Any:
        return [each.to_chebyshev() for each in self]

    def _apply(self, ufunc: np.ufunc, inputs: tuple[Any, ...]) -> Approximation:
        listed = Several, list, tuple
        columns = [
            list(each) if isinstance(each, listed) or np.ndim(each) else [each] * len(self)
            for each in inputs
        ]
        if any(len(column) != len(self) for column in columns):
            raise InputError(f"the fit has {len(self)} values, so an operand needs one or as many")
        return stack(map(ufunc, *columns))

    def __reduce__(self) -> tuple[Any, ...]:
        return stack, (self._components,)

    def __repr__(self) -> str:
        count = "1 value" if len(self) == 1 else f"{len(self)} values"
        return super().__repr__().replace(": stack, ", f": {count}, ")


def _last_axis(values: list[Any]) -> Any:
    return (np.ma if np.ma.isMaskedArray(values[0]) else np).stack(values, axis=-1)


def stack(fits: Iterable[Approximation]) -> Approximation:
    """One fit with the values of all the given ones, which share a domain."""
    own = tuple(fits)
    if not own or any(isinstance(each, Several) or each.domain != own[0].domain for each in own):
        raise InputError("a stack needs one or more fits of one value each, on the same domain")
    worst = max(range(len(own)), key=lambda k: (not own[k].report.converged, own[k].report.error))
    report = own[worst].report
    report = evolve(report, message=report.message and f"value {worst}: {report.message}")
    dictionary = _Stack(tuple(each.dictionary for each in own), tuple(each.size for each in own))
    coefficients = np.concatenate([each.coefficients for each in own])
    return Several(dictionary, coefficients, own[0].domain, report, None, (), own)
