"""Linear differential operators."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Number
from typing import Any, NamedTuple, cast

import numpy as np
from attrs import field, frozen

from framekit import Approximation, ConvergenceError, InputError, fit
from framekit.plugin import Array, Domain, Expression, as_function, check_count
from framekit_chebyshev import Chebyshev
from framekit_toolkit import finite_values

Orders = tuple[int, ...]
Terms = dict[Orders, Array]  # Σ coefficient·derivative, with a coefficient for each of some points
Constants = dict[Orders, complex]

_SMOOTH = 1e-12  # the tolerance of a coefficient that is to be differentiated
_SMOOTH_SIZE = 2000  # a factor that needs more is too rough to differentiate
_NOTHING = 1e-300  # as an absolute tolerance, it spares a function that is zero its warning
_HIGHEST_ORDER = 8  # each order costs about two digits


class RoughCoefficient(InputError):
    pass


class Term(NamedTuple):
    """The product of `factors`, times a derivative of u or of what an `operand` makes of u."""

    factors: tuple[Callable[..., Any], ...]
    orders: Orders
    operand: Operator | None = None

    @property
    def order(self) -> int:
        return sum(self.orders) + (self.operand.order if self.operand else 0)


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


def _terms(terms: Iterable[tuple[Any, ...]]) -> tuple[Term, ...]:
    return tuple(_from_flux(*each) if len(each) == 4 else Term(*each) for each in terms)


def _from_flux(factors: Any, orders: Orders, inner: Any, axis: int | None) -> Term:
    """In older pickles, a term has the factors of its flux and the axis of the outer derivative."""
    if axis is None:
        return Term(factors, orders)
    return Term(factors, _along(axis, len(orders)), Operator((Term(inner, orders),)))


def _along(axis: int, dimension: int) -> Orders:
    return tuple(int(k == axis) for k in range(dimension))


@frozen
class Operator:
    """A sum of derivatives, each with a number, an expression or a function as its coefficient.

    Build one from `D`: `D(2) - "x" * D(0)`. A coefficient that stands alone multiplies u.
    `L @ M` applies M and then L: `D(1) @ (k * D(1))` is (k·u′)′, whose flux stays continuous
    where k jumps.
    """

    terms: tuple[Term, ...] = field(converter=_terms)

    __array_ufunc__ = None  # NumPy's numbers and approximations leave the product to this class

    @property
    def dimension(self) -> int:
        return len(self.terms[0].orders)

    @property
    def order(self) -> int:
        return max(term.order for term in self.terms)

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
        if not (isinstance(flux, Operator) and flux.dimension == self.dimension):
            raise InputError("@ joins two operators of one dimension, as in D(1) @ (k * D(1))")
        check_order(self.order + flux.order)
        operands = (each.operand @ flux if each.operand else flux for each in self.terms)
        pairs = zip(self.terms, operands, strict=True)
        return Operator(tuple(term._replace(operand=operand) for term, operand in pairs))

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
    check_order(sum(checked))
    return Operator((Term((), checked),))


def check_order(order: int) -> None:
    if order > _HIGHEST_ORDER:
        raise InputError(
            f"orders above {_HIGHEST_ORDER} are lost to rounding; reduce the equation's order"
        )


def is_constant(function: Callable[..., Any]) -> bool:
    return isinstance(function, Expression) and function.is_constant


def factors_of(operator: Operator) -> Iterator[Callable[..., Any]]:
    for term in operator.terms:
        yield from term.factors
        yield from factors_of(term.operand) if term.operand else ()


def expanded(operator: Operator, domain: Domain) -> list[Term]:
    """The same operator by the product rule, in terms that have no operand."""
    terms = []
    for term in operator.terms:
        own = [Term((), term.orders)]
        if term.operand:
            own = expanded(term.operand, domain)
            for axis in np.repeat(range(operator.dimension), term.orders).tolist():
                own = [part for each in own for part in _product_rule(each, axis, domain)]
        terms += [Term(term.factors + each.factors, each.orders) for each in own]
    return terms


def _product_rule(term: Term, axis: int, domain: Domain) -> Iterator[Term]:
    factors, orders, _ = term
    yield Term(factors, tuple(np.add(orders, _along(axis, len(orders))).tolist()))
    for k, factor in enumerate(factors):
        if not is_constant(factor):
            slope = _Extended(_smooth(factor, domain).derivative(1, axis))
            yield Term((*factors[:k], slope, *factors[k + 1 :]), orders)


@frozen
class _Extended:
    """A fit that may be asked a rounding error outside its domain."""

    fit: Approximation

    def __call__(self, *coordinates: Array) -> Any:
        return self.fit(*coordinates, outside="extend")


def best_fit(f: Callable[..., Any], domain: Domain, tol: float, **options: Any) -> Approximation:
    """A fit that may have failed, as its report says."""
    try:
        return fit(f, domain, tol, _NOTHING, **options)
    except ConvergenceError as failure:
        return failure.best


def _smooth(factor: Callable[..., Any], domain: Domain) -> Approximation:
    if isinstance(factor, _Extended):
        return factor.fit
    found = best_fit(factor, domain, _SMOOTH, dictionary=Chebyshev(), max_size=_SMOOTH_SIZE)
    if not found.report.converged:
        raise RoughCoefficient(
            "a coefficient inside a derivative jumps or varies too fast; only in 1-D and 2-D, "
            "and with the default dictionary and no size, may it do so"
        )
    return found
