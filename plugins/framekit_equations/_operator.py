"""Linear differential operators."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from numbers import Number
from typing import Any, NamedTuple, cast

import numpy as np
from attrs import field, frozen

from framekit import InputError
from framekit.plugin import Array, as_function, call, check_count, describe_point

Orders = tuple[int, ...]


class Term(NamedTuple):
    """The product of `factors`, times a derivative."""

    factors: tuple[Callable[..., Any], ...]
    orders: Orders

    def coefficient(self, points: Array) -> Array:
        product = np.ones(len(points))
        for factor in self.factors:
            product = product * finite_values(factor, points, "a coefficient")
        return product


def _terms(pairs: Iterable[tuple[Any, ...]]) -> tuple[Term, ...]:
    return tuple(Term(*pair) for pair in pairs)


@frozen
class Operator:
    """A sum of derivatives, each with a number, an expression or a function as its coefficient.

    Build one from `D`: `D(2) - "x" * D(0)`. A coefficient that stands alone multiplies u.
    """

    terms: tuple[Term, ...] = field(converter=_terms)

    __array_ufunc__ = None  # NumPy's numbers and approximations leave the product to this class

    @property
    def dimension(self) -> int:
        return len(self.terms[0].orders)

    @property
    def order(self) -> int:
        return max(sum(term.orders) for term in self.terms)

    def __add__(self, other: Any) -> Operator:
        other = self._operator(other)
        if other.dimension != self.dimension:
            raise InputError("every D in an operator needs one order for each axis, as in D(2, 0)")
        return Operator(self.terms + other.terms)

    __radd__ = __add__

    def __neg__(self) -> Operator:
        return self.__rmul__(-1)

    def __sub__(self, other: Any) -> Operator:
        return self + -self._operator(other)

    def __rsub__(self, other: Any) -> Operator:
        return (-self).__add__(other)

    def __rmul__(self, coefficient: Any) -> Operator:
        factor = as_function(coefficient)
        return Operator(tuple(Term((factor, *each.factors), each.orders) for each in self.terms))

    def __mul__(self, coefficient: Any) -> Operator:
        if isinstance(coefficient, Operator) or (
            self.order and not isinstance(coefficient, Number)
        ):
            raise InputError("write a coefficient to the left of its derivative, as in 'x' * D(1)")
        return self.__rmul__(coefficient)

    def __truediv__(self, number: Any) -> Operator:
        if not isinstance(number, Number) or not number:
            raise InputError("an operator is divided by a nonzero number only; write '1/x' * D(2)")
        return self * (1 / cast(complex, number))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(map(tuple, self.terms)),)  # `Term` is private

    def _operator(self, other: Any) -> Operator:
        return other if isinstance(other, Operator) else D(*[0] * self.dimension) * other


def D(*orders: int) -> Operator:
    """The derivative with this order along each axis: D(2) is u″, and D(1, 1) is ∂²u/∂x∂y."""
    if not 1 <= len(orders) <= 3:
        raise InputError("D needs one order for each axis, as in D(2) or D(2, 0)")
    checked = tuple(check_count("an order", order, least=0) for order in orders)
    if sum(checked) > 8:
        raise InputError("orders above 8 are lost to rounding; reduce the equation's order")
    return Operator((Term((), checked),))


def finite_values(function: Callable[..., Any], points: Array, what: str) -> Array:
    values = call(function, points)
    if not np.isfinite(values).all():
        point = describe_point(points[np.isfinite(values).argmin()])
        raise InputError(f"{what} is not finite at {point}; define it there")
    return values
