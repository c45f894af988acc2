"""The chain rule: a tree's value near given unknowns, to first order."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np

from framekit.plugin import EPS, Expression
from framekit_equations._form import ROOT, Applied, Node

LETTERS = tuple(ascii_lowercase.replace("e", ""))  # the names of a formula's arguments

_SUMS: dict[Any, Callable[[Any, Any], Any]] = {"a + b": operator.add, "a - b": operator.sub}
_SLOPES = {
    "a * b": ("b", "a"),
    "a / b": ("1 / b", "-a / b^2"),
    "a ** b": ("b * a^(b - 1)", "a^b * log(a)"),
    "+a": ("1",),
    "-a": ("-1",),
    "abs(a)": ("conj(sign(a))",),
    "sqrt(a)": ("0.5 / sqrt(a)",),
    "cbrt(a)": ("1 / (3 * cbrt(a)^2)",),
    "square(a)": ("2 * a",),
    "exp(a)": ("exp(a)",),
    "expm1(a)": ("exp(a)",),
    "log(a)": ("1 / a",),
    "log1p(a)": ("1 / (1 + a)",),
    "log10(a)": ("1 / (a * log(10))",),
    "sin(a)": ("cos(a)",),
    "cos(a)": ("-sin(a)",),
    "tan(a)": ("1 / cos(a)^2",),
    "sinh(a)": ("cosh(a)",),
    "cosh(a)": ("sinh(a)",),
    "tanh(a)": ("1 - tanh(a)^2",),
    "asin(a)": ("1 / sqrt(1 - a^2)",),
    "acos(a)": ("-1 / sqrt(1 - a^2)",),
    "atan(a)": ("1 / (1 + a^2)",),
    "asinh(a)": ("1 / sqrt(1 + a^2)",),
    "acosh(a)": ("1 / sqrt(a^2 - 1)",),
    "atanh(a)": ("1 / (1 - a^2)",),
    "erf(a)": ("2 / sqrt(pi) * exp(-a^2)",),
    "erfc(a)": ("-2 / sqrt(pi) * exp(-a^2)",),
    "hypot(a, b)": ("a / hypot(a, b)", "b / hypot(a, b)"),
    "min(a, b)": ("a <= b", "a > b"),
    "max(a, b)": ("a >= b", "a < b"),
    "clip(a, b, c)": ("b <= a <= c", "a < b", "a > c"),
    "where(a, b, c)": ("0", "a != 0", "a == 0"),
    "sign(a)": ("0",),
    "heaviside(a, b)": ("0", "0"),
    ROOT: ("(imag(a) != 0) | (real(a) > 0)",),
}
_STEP = EPS ** (1 / 3)  # of a central difference, which then has ten digits


class Affine(NamedTuple):
    """A value, and its slope with respect to each leaf that varies: numbers or arrays."""

    value: Any
    slopes: dict[Any, Any]


def linearised(node: Node, leaf: Callable[[Node], Affine]) -> Affine:
    """`leaf` gives every node that is no formula."""
    if not isinstance(node, Applied):
        return leaf(node)
    parts = []
    for argument in node.arguments:  # a comprehension would double the recursion's depth
        parts.append(linearised(argument, leaf))
    if node.formula in _SUMS:
        return _sum(parts[0], parts[1], _SUMS[node.formula])
    values, slopes = [part.value for part in parts], dict[Any, Any]()
    for position, part in enumerate(parts):
        outer = _slope(node.formula, position, values) if part.slopes else 0
        for key, inner in part.slopes.items():
            slopes[key] = slopes[key] + outer * inner if key in slopes else outer * inner
    return Affine(_function(node.formula)(*values), slopes)


def _sum(first: Affine, second: Affine, operation: Callable[[Any, Any], Any]) -> Affine:
    slopes = dict(first.slopes)
    for key, slope in second.slopes.items():
        slopes[key] = operation(slopes.get(key, 0), slope)
    return Affine(operation(first.value, second.value), slopes)


def _slope(formula: str | Callable[..., Any], position: int, values: Sequence[Any]) -> Any:
    """A function outside the table gets a difference. That costs Newton's method no accuracy."""
    if isinstance(formula, str) and formula in _SLOPES:
        return _function(_SLOPES[formula][position])(*values)
    before, own, after = values[:position], values[position], values[position + 1 :]
    step = _STEP * (np.max(abs(own)) or 1.0)
    above, below = (_function(formula)(*before, own + each, *after) for each in (step, -step))
    return (above - below) / (2 * step)


def _function(formula: str | Callable[..., Any]) -> Callable[..., Any]:
    return parsed(formula) if isinstance(formula, str) else formula


@lru_cache(maxsize=1000)
def parsed(formula: str) -> Callable[..., Any]:
    if formula in LETTERS:  # a product's slopes, which are most of all
        return lambda *values: values[LETTERS.index(formula)]
    expression = Expression(formula, LETTERS)
    return expression.part(expression.tree)
