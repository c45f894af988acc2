"""The parts of a formula whose zeros are where it can change abruptly."""

import ast
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from framekit.plugin import Array, Expression

Part = Callable[..., Array]
Terms = tuple[tuple[ast.AST, ast.AST], ...]

_HIGH_POWER = 8  # from here on, a power is a peak wherever its base is near 1


def _fraction(u: Array, period: Array | float = 1.0) -> Array:
    return np.asarray(np.sin(np.pi * u / period))


# From the arguments of a function that is singular somewhere, what vanishes there.
_VANISHING: dict[str, Part] = {
    "abs absolute fabs sign sqrt cbrt log ln log2 log10 heaviside": lambda u, *_: u,
    "min max minimum maximum": np.subtract,
    "clip": lambda u, low, high: (u - low) * (u - high),
    "hypot arctan2 atan2": lambda u, v: np.hypot(abs(u), abs(v)),
    "arcsin arccos arctanh arccosh asin acos atanh acosh erfinv": lambda u: 1 - u * u,
    "log1p": lambda u: 1 + u,
    "tan": np.cos,
    "floor ceil trunc mod fmod": _fraction,
    "round rint": lambda u: _fraction(u + 0.5),
}
_SINGULAR = {name: part for names, part in _VANISHING.items() for name in names.split()}
_LINEAR = ast.Add, ast.Sub, ast.USub, ast.Mult, ast.Div
_KINKS = {"abs", "absolute", "fabs"}
_EVEN = {"sin", "cos", "square", "real", "imag", "conj", "deg2rad", "rad2deg", "where"}


class Switch(NamedTuple):
    """The formula may change while `part` moves from 0 to `scale`, which is 0 at a singularity.

    A mere kink hides nothing by itself. `terms` says in which term it lies, of each sum around it.
    """

    part: Part
    scale: float = 0.0
    is_kink: bool = False
    terms: Terms = ()

    def meets(self, other: "Switch") -> bool:
        """Whether the formula may do something new where the two cross, and not just add them."""
        own = dict(self.terms)
        return all(own.get(whole, term) is term for whole, term in other.terms)


def switches(formula: Expression) -> Iterator[Switch]:
    """The inner ones come first."""

    def of(vanishing: Part, *nodes: ast.expr) -> Part:
        parts = [formula.part(node) for node in nodes]
        return lambda *x: vanishing(*(part(*x) for part in parts))

    def of_a_power(base: ast.expr, exponent: ast.expr) -> Iterator[Switch]:
        power = exponent.value if isinstance(exponent, ast.Constant) else None
        if not (isinstance(power, int | float) and power == int(power)):
            yield Switch(formula.part(base))
        if not (isinstance(power, int | float) and power < _HIGH_POWER):
            yield Switch(of(lambda u, p: p * np.log(abs(u)), base, exponent), 1.0)

    def of_a_node(node: ast.AST) -> Iterator[Switch]:
        match node:
            case ast.Compare(left, _, others):
                for pair in zip([left, *others], others, strict=False):
                    yield Switch(of(np.subtract, *pair))
            case ast.BinOp(_, ast.Div(), denominator) if not isinstance(denominator, ast.Constant):
                yield Switch(formula.part(denominator))
            case ast.BinOp(left, ast.Mod() | ast.FloorDiv(), right):
                yield Switch(of(_fraction, left, right))
            case ast.BinOp(base, ast.Pow(), exponent):
                yield from of_a_power(base, exponent)
            case ast.Call(ast.Name(name) | ast.Attribute(attr=name), arguments):
                if name in _SINGULAR:
                    yield Switch(of(_SINGULAR[name], *arguments), is_kink=name in _KINKS)
                elif name in ("power", "pow"):
                    yield from of_a_power(*arguments)
                elif name not in _EVEN:  # like exp and tanh, it does what it does near 0
                    yield from (Switch(formula.part(each), 1.0) for each in arguments)

    for node, terms in reversed(_with_terms(formula.tree)):
        for switch in of_a_node(node):
            yield switch._replace(terms=terms)


def _with_terms(tree: ast.expr) -> list[tuple[ast.AST, Terms]]:
    """The operations, outer ones first. A union counts as a sum, but one in a function does not."""
    found: list[tuple[ast.AST, Terms, bool]] = [(tree, (), True)]
    for node, terms, is_linear in found:
        operator = getattr(node, "op", None)
        is_linear &= isinstance(operator, _LINEAR)
        is_sum = is_linear and isinstance(operator, ast.Add | ast.Sub)
        is_union = isinstance(operator, ast.BitOr | ast.Or)
        for child in ast.iter_child_nodes(node):
            if isinstance(child, ast.expr) and not isinstance(child, ast.Name | ast.Constant):
                own = (*terms, (node, child)) if is_sum or is_union else terms
                is_divisor = isinstance(operator, ast.Div) and child is getattr(node, "right", None)
                found.append((child, own, is_linear and not is_divisor))
    return [(node, terms) for node, terms, _ in found]


def crossing(group: Sequence[Switch]) -> Switch:
    """One that vanishes where they all do."""

    def part(*x: Array) -> Array:
        return np.asarray(reduce(np.hypot, [abs(each.part(*x)) for each in group]))

    return Switch(part, min(each.scale for each in group))


def guides_of(cut: Part) -> list[Part]:
    """Functions of which one is small wherever a side of the cut is thin.

    A condition gives the difference of its terms. That may be flat until very near the side, as
    with a Gaussian, so the arguments and divisors in it are guides too.
    """
    if not isinstance(cut, Expression):
        return [cut]
    trees = [] if isinstance(cut.tree, ast.Compare) else [cut.tree]
    for node in ast.walk(cut.tree):
        match node:
            case ast.Compare(left, _, others):
                trees += [ast.BinOp(a, ast.Sub(), b) for a, b in pairwise([left, *others])]
            case ast.Call(_, arguments):
                trees += arguments
            case ast.BinOp(_, ast.Div(), divisor):
                trees.append(divisor)
    return [cut.part(tree) for tree in trees if len(_names(tree) & set(cut.variables)) > 1]


def _names(tree: ast.expr) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def quotients(formula: Expression) -> Iterator[tuple[Part, Part]]:
    """Each numerator and denominator that both vary."""
    for node in ast.walk(formula.tree):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
            names = (
                {getattr(each, "id", "") for each in ast.walk(s)} for s in (node.left, node.right)
            )
            if not any(each.isdisjoint(formula.variables) for each in names):
                yield formula.part(node.left), formula.part(node.right)
