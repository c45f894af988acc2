"""A linear tree as an `Operator` and a source, for the methods that need only coefficients."""

from collections.abc import Callable, Iterator
from typing import Any

from framekit.plugin import Expression, as_function
from framekit_equations._form import Applied, Derivative, Known, Node, Unknown, orders_in
from framekit_equations._operator import D, Operator


class _Unsuited(Exception):
    pass


def as_operator(node: Node, dimension: int) -> tuple[Operator, Callable[..., Any]] | None:
    """None unless it is a sum of products of known functions and one derivative, and a source."""
    try:
        terms = list(_summands(node, 1))
        own = [sign * _operator(each, dimension) for sign, each in terms if orders_in(each)]
        sources = [(-sign, each) for sign, each in terms if not orders_in(each) and each != 0]
        if len(sources) == 1 and sources[0][0] == 1:
            return sum(own[1:], own[0]), _function(sources[0][1])
        texts = [f"{sign} * ({_text(each)})" for sign, each in sources]
        return sum(own[1:], own[0]), Expression(" + ".join(texts) or "0")
    except (_Unsuited, IndexError):
        return None


def _summands(node: Node, sign: int) -> Iterator[tuple[int, Node]]:
    match node:
        case Applied("a + b" | "a - b" as formula, (first, second)):
            yield from _summands(first, sign)
            yield from _summands(second, sign if formula == "a + b" else -sign)
        case Applied("-a", (only,)):
            yield from _summands(only, -sign)
        case _:
            yield sign, node


def _operator(node: Node, dimension: int) -> Operator:
    match node:
        case Unknown(0, order):
            return D(order, *[0] * (dimension - 1))
        case Derivative(of, axis):
            inner = _operator(of, dimension)
            step = [int(k == axis) for k in range(dimension)]
            if len(inner.terms) == 1 and not (inner.terms[0].factors or inner.terms[0].operand):
                return D(*map(sum, zip(inner.terms[0].orders, step, strict=True)))
            return D(*step) @ inner
        case Applied("a * b", factors):
            known, other = sorted(factors, key=lambda each: len(orders_in(each)))
            return _operator(other, dimension).__rmul__(_function(known))
        case Applied("a + b" | "a - b" | "-a"):
            own = [sign * _operator(each, dimension) for sign, each in _summands(node, 1)]
            return sum(own[1:], own[0])
    raise _Unsuited


def _function(node: Node) -> Callable[..., Any]:
    if isinstance(node, Known):
        return node.function
    if isinstance(node, float | complex):
        return as_function(node)
    raise _Unsuited


def _text(node: Node) -> str:
    if isinstance(function := _function(node), Expression):
        return function.text
    raise _Unsuited
