"""Linear differential operators."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Number
from typing import Any, NamedTuple, cast

import numpy as np
from attrs import field, frozen

from framekit import Approximation, ConvergenceError, InputError, fit
from framekit.plugin import (
    Array,
    Domain,
    Expression,
    as_function,
    check_count,
)
from framekit_chebyshev import Chebyshev
from framekit_toolkit import finite_values

Orders = tuple[int, ...]
Terms = dict[Orders, Array]  # Σ coefficient·derivative, with a coefficient for each of some points
Constants = dict[Orders, complex]

_SMOOTH = 1e-12  # the tolerance of a coefficient that is to be differentiated
_SMOOTH_SIZE = 2000  # a factor that needs more is too rough to differentiate
_NOTHING = 1e-300  # as an absolute tolerance, it spares a function that is zero its warning
_HIGHEST_ORDER = 8  # each order costs about two digits


class Term(NamedTuple):
    """The product of `factors`, times a derivative.

    With an `axis`, the term is in conservation form: the derivative is first multiplied by the
    `inner` factors, and that flux is differentiated along the axis.
    """

    factors: tuple[Callable[..., Any], ...]
    orders: Orders
    inner: tuple[Callable[..., Any], ...] = ()
    axis: int | None = None

    @property
    def raised(self) -> Orders:
        """The orders of the term's highest derivative."""
        return tuple(order + (k == self.axis) for k, order in enumerate(self.orders))


def product(factors: Iterable[Callable[..., Any]], points: Array) -> Array:
    found = np.ones(len(points))
    for factor in factors:
        found = found * finite_values(factor, points, "a coefficient")
    return found


def constants_at(terms: Terms, point: int) -> Constants:
    return {orders: c[point].item() for orders, c in terms.items()}


def strength(terms: Mapping[Orders, Any], rates: Array | float) -> Any:
    """About what the terms make of a function of size 1 that varies at these rates on the axes."""
    return sum(abs(c) * np.prod(np.power(rates, orders)) for orders, c in terms.items())


def _terms(pairs: Iterable[tuple[Any, ...]]) -> tuple[Term, ...]:
    return tuple(Term(*pair) for pair in pairs)


@frozen
class Operator:
    """A sum of derivatives, each with a number, an expression or a function as its coefficient.

    Build one from `D`: `D(2) - "x" * D(0)`. A coefficient that stands alone multiplies u.
    `D(1) @ (k * D(1))` is (k·u′)′, whose flux stays continuous where k jumps.
    """

    terms: tuple[Term, ...] = field(converter=_terms)

    __array_ufunc__ = None  # NumPy's numbers and approximations leave the product to this class

    @property
    def dimension(self) -> int:
        return len(self.terms[0].orders)

    @property
    def order(self) -> int:
        return max(sum(term.raised) for term in self.terms)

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
        return Operator(
            tuple(each._replace(factors=(factor, *each.factors)) for each in self.terms)
        )

    def __mul__(self, coefficient: Any) -> Operator:
        if isinstance(coefficient, Operator) or (
            self.order and not isinstance(coefficient, Number)
        ):
            raise InputError(
                "write a coefficient to the left of its derivative, as in 'x' * D(1); "
                "(k·u′)′ is D(1) @ (k * D(1))"
            )
        return self.__rmul__(coefficient)

    def __matmul__(self, flux: Any) -> Operator:
        is_plain = isinstance(flux, Operator) and flux.dimension == self.dimension
        if not (is_plain and all(each.axis is None for each in self.terms + flux.terms)) or any(
            sum(each.orders) != 1 for each in self.terms
        ):
            raise InputError("@ takes a first derivative of an operator, as in D(1) @ (k * D(1))")
        return Operator(
            tuple(
                Term(outer.factors, each.orders, each.factors, outer.orders.index(1))
                for outer in self.terms
                for each in flux.terms
            )
        )

    def __truediv__(self, number: Any) -> Operator:
        if not isinstance(number, Number) or not number:
            raise InputError("an operator is divided by a nonzero number only; write '1/x' * D(2)")
        return self * (1 / cast(complex, np.asarray(number).item()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(map(tuple, self.terms)),)  # `Term` is private

    def _operator(self, other: Any) -> Operator:
        return other if isinstance(other, Operator) else D(*[0] * self.dimension) * other


def D(*orders: int) -> Operator:
    """A derivative, from which operators are built.

    Parameters
    ----------
    *orders : int
        One for each axis: ``D(2)`` is u″, and ``D(1, 1)`` is ∂²u/∂x∂y.

    Returns
    -------
    Operator

    Examples
    --------
    >>> from framekit_equations import D
    >>> (D(2) - "x" * D(0)).order
    2
    """
    if not 1 <= len(orders) <= 3:
        raise InputError("D needs one order for each axis, as in D(2) or D(2, 0)")
    checked = tuple(check_count("an order", order, least=0) for order in orders)
    if sum(checked) > _HIGHEST_ORDER:
        raise InputError(
            f"orders above {_HIGHEST_ORDER} are lost to rounding; reduce the equation's order"
        )
    return Operator((Term((), checked),))


def is_constant(function: Callable[..., Any]) -> bool:
    return isinstance(function, Expression) and function.is_constant


def expanded(operator: Operator, domain: Domain) -> Operator:
    """The same operator by the product rule, with no term in conservation form."""
    terms = []
    for term in operator.terms:
        terms.append(Term(term.factors + term.inner, term.raised))
        for k, factor in enumerate(term.inner if term.axis is not None else ()):
            if not is_constant(factor):
                slope = partial(
                    _smooth(factor, domain).derivative(1, term.axis or 0), outside="extend"
                )
                others = term.inner[:k] + term.inner[k + 1 :]
                terms.append(Term((*term.factors, *others, slope), term.orders))
    return Operator(tuple(terms))


def best_fit(f: Callable[..., Any], domain: Domain, tol: float, **options: Any) -> Approximation:
    """A fit that may have failed, as its report says."""
    try:
        return fit(f, domain, tol, _NOTHING, **options)
    except ConvergenceError as failure:
        return failure.best


def _smooth(factor: Callable[..., Any], domain: Domain) -> Approximation:
    found = best_fit(factor, domain, _SMOOTH, dictionary=Chebyshev(), max_size=_SMOOTH_SIZE)
    if not found.report.converged:
        raise InputError(
            "a coefficient inside @ jumps or varies too fast; only in 1-D, and with the default "
            "dictionary and no size, may it do so"
        )
    return found
