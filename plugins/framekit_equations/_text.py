"""Equations and conditions as text. It is parsed into the internal form, and never executed."""

import ast
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

import numpy as np

from framekit import InputError
from framekit.plugin import Expression, as_function
from framekit_equations._form import (
    ROOT,
    Derivative,
    Known,
    Node,
    Reading,
    Unknown,
    applied,
    derivative,
    known,
    orders_in,
)
from framekit_equations._given import Substitution
from framekit_equations._partials import (
    are_named,
    axes_of,
    is_primed,
    name_of,
    operands,
    shown,
    spelt,
    with_operands,
)
from framekit_equations._slopes import LETTERS, parsed
from framekit_toolkit import finite_values

_SIGNS = re.compile(r"[][()]|[<>!=]?=")
_SYNONYMS = {"ln": "log", "fabs": "abs", "absolute": "abs", "minimum": "min", "maximum": "max"}
_QUOTED = 60  # characters of a text in a message


class Reader:
    """The unknowns are the names that carry a derivative in `equations`, in alphabetical order."""

    def __init__(
        self, equations: Sequence[str], given: Mapping[str, Any] | None, dimension: int
    ) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError("given must be a dict of names, as in given={'a': 2}")
        self._given = {spelt(str(name)): value for name, value in (given or {}).items()}
        self._variables = "xyz"[:dimension]
        self.has_given = bool(self._given)
        self._substitution = Substitution(self._given, self._variables)
        for name in self._given.keys() & set(self._variables):
            raise InputError(f"{name} is a variable, so it cannot be given")
        self._trees: dict[str, list[ast.expr]] = {}
        trees = [tree for text in equations for tree in self._sides(text)]
        under = [each.value for tree in trees for each in ast.walk(tree) if is_primed(each)]
        names = {name_of(each) for each in under} - {"", *self._variables, *self._given}
        if len(names) < len(equations):  # as in (u*v)'
            others = {name for each in under for name in _names(each) if not Expression.knows(name)}
            names |= others - {*self._variables, *self._given}
        self.unknowns = sorted(names)

    def equation(self, text: str) -> Node:
        sides = self._sides(text)
        with _about(text):
            if len(sides) > 2:
                raise InputError("an equation has one = at most; give a system as a list")
            nodes = [self._node(each) for each in sides]
        return applied("a - b", *nodes) if len(nodes) == 2 else nodes[0]

    def expression(self, text: str) -> Node:
        """In which == compares."""
        with _about(text):
            (tree,) = self._substitution.trees([text])
            self._trees[f"({text})"] = [tree]
            return self._node(tree)

    def conditions(self, text: str, constants: Mapping[str, float]) -> list[Node]:
        """One for each =. An unknown among `constants` needs no place, and is read at that one."""
        sides = self._sides(text)
        with _about(text):
            if len(sides) < 2:
                raise InputError("a condition needs an =, as in u(0) = 1")
            nodes = [self._number(each, constants) for each in sides]
            found = [applied("a - b", *pair) for pair in pairwise(nodes)]
            if not all(map(orders_in, found)):
                raise InputError(f"it says nothing of {', '.join(self.unknowns)}")
        return found

    def known(self, value: Any, what: str) -> Node:
        """A number, a function, or a text that may have given names and no unknowns."""
        if not isinstance(value, str):
            return known(as_function(value), what)
        node = self.expression(value)
        if orders_in(node):
            raise InputError(f"{what} cannot have an unknown in it")
        return Known(node.function, what) if isinstance(node, Known) else node

    def laws(self) -> list[tuple[int, Expression]]:
        """The largest parts of the texts that are formulas in one unknown alone, written in x."""
        found = []
        waiting = [tree for sides in self._trees.values() for tree in sides]
        while waiting:
            tree = waiting.pop()
            names = {
                name for name in _names(tree) if name in self.unknowns or not Expression.knows(name)
            }
            if (
                len(names) != 1
                or not names <= set(self.unknowns)
                or _mentions(tree, set(self._given))
            ):
                waiting += operands(tree)
            elif not isinstance(tree, ast.Name):
                (name,) = names
                with suppress(InputError):  # in a condition, it may have a value at a place
                    in_x = self._substitution.put_in(tree, {name: ast.Name("x")})
                    law = Expression(ast.unparse(in_x))
                    found.append((self.unknowns.index(name), law))
        return found

    def number_of(self, name: Any) -> int:
        if spelt(str(name)) not in self.unknowns:
            raise InputError(f"{name!r} is not among the unknowns, {', '.join(self.unknowns)}")
        return self.unknowns.index(spelt(name))

    def _sides(self, text: str) -> list[ast.expr]:
        if text not in self._trees:
            with _about(text):
                self._trees[text] = self._substitution.trees(_split(text))
        return self._trees[text]

    def _node(self, tree: ast.expr) -> Node:
        """A function of x."""
        special = {*self.unknowns, *self._given}
        if not _mentions(tree, special):
            return self._known(tree)
        match tree:
            case ast.Attribute(of) if is_primed(tree):
                node = self._node(of)
                for axis in axes_of(tree):
                    node = Derivative(node, axis) if len(self._variables) > 1 else derivative(node)
                return node
            case ast.Name(name) if name in self._given:
                return Known(as_function(self._given[name]), f"the given {name}")
            case ast.Name(name):
                return Unknown(self.unknowns.index(name))
            case ast.Call(of, at, []) if self._is_read(of) and are_named(at, self._variables):
                return self._node(of)
            case ast.Call(of) if self._is_read(of) or name_of(of) == "integral":
                raise InputError(
                    "only a condition can have a value at a point, or an integral; "
                    "name it as an unknown constant, and define that by a condition"
                )
            case ast.BinOp(top, ast.Div(), bottom) if not _mentions(bottom, special):
                # The coefficient is the reciprocal, whose narrow features the divisor lacks.
                reciprocal = ast.BinOp(ast.Constant(1), ast.Div(), bottom)
                return applied("a * b", self._node(top), self._node(reciprocal))
        return self._formula(tree, self._node)

    def _number(self, tree: ast.expr, constants: Mapping[str, float]) -> Node:
        """A part of a condition."""
        match tree:
            case ast.Call(ast.Name("integral"), [integrand], []):
                return Reading(self._node(integrand), None)
            case ast.Call(ast.Name("integral")):
                raise InputError("integral takes one argument, and is over the whole domain")
            case ast.Call(of, [place], []) if self._is_read(of):
                return Reading(self._node(of), self._place(place))
            case ast.Call(ast.Name(name)) if not (Expression.knows(name) or name in self._given):
                raise InputError(f"{name!r} is not among the unknowns, {', '.join(self.unknowns)}")
            case ast.Tuple():
                raise InputError("give the conditions as a list, with a text for each")
            case ast.Name(name) if name in constants:
                return Reading(self._node(tree), constants[name])
        if is_primed(tree) or name_of(tree) in (*self._variables, *self.unknowns, *self._given):
            raise InputError(f"{ast.unparse(tree)} needs a place, as in u(0) or integral(x*u)")
        if not operands(tree):
            return self._known(tree)
        return self._formula(tree, lambda operand: self._number(operand, constants))

    def _is_read(self, tree: ast.expr) -> bool:
        """Whether brackets after it hold a place, and not a function's argument."""
        if isinstance(tree, ast.Name):
            return tree.id in self.unknowns
        return is_primed(tree) or isinstance(tree, ast.BinOp)

    def _place(self, tree: ast.expr) -> float:
        text = "" if isinstance(tree, ast.Constant) else ast.unparse(tree)
        if re.fullmatch(r"[+-]?(np\.|numpy\.|math\.)?inf", text):
            return -math.inf if text.startswith("-") else math.inf
        place = self._node(tree)
        if not isinstance(place, float):
            raise InputError(f"the place {ast.unparse(tree)} is no real number")
        return place

    def _formula(self, tree: ast.expr, read: Callable[[ast.expr], Node]) -> Node:
        """The outermost operation, applied to its operands."""
        arguments = [read(each) for each in operands(tree)]
        letters = iter(LETTERS)
        if isinstance(tree, ast.Call) and (name := name_of(tree.func)) in self._given:
            if len(arguments) != 1:
                raise InputError(f"the given {name} takes one argument")
            return applied(_elementwise(self._given[name], f"the given {name}"), *arguments)
        if len(arguments) > len(LETTERS):
            raise InputError(f"an operation has over {len(LETTERS)} operands")
        formula = _plain(ast.unparse(with_operands(tree, lambda _: ast.Name(next(letters)))))
        parsed(formula)  # refuses an unknown function
        if _is_root(formula, arguments) and orders_in(arguments[0]):
            arguments[0] = applied(ROOT, arguments[0])
        return applied(formula, *arguments)

    def _known(self, tree: ast.expr) -> Node:
        if isinstance(tree, ast.Constant) and isinstance(tree.value, int | float):
            with suppress(OverflowError):  # the commonest case is spared a parse
                if math.isfinite(tree.value):
                    return float(tree.value)
        for name in _names(tree):
            if name not in tuple(self._variables) and not Expression.knows(name):
                try:
                    Expression(name, (*self._variables, *self.unknowns, *self._given))
                except InputError as error:
                    hint = ""
                    if len(self._variables) == 1:
                        hint = f", or make it an unknown constant by the equation {name}' = 0"
                    raise InputError(f"{error}. Define it in given={hint}") from None
        return known(Expression(ast.unparse(tree)))


@contextmanager
def _about(text: str) -> Iterator[None]:
    """An error quotes the user's own text."""
    try:
        yield
    except (InputError, RecursionError) as error:
        cause = re.sub(r"^(in|cannot read) the expression (['\"]).*?\2: ", "", str(error))
        if isinstance(error, RecursionError):
            cause = "it is nested too deep"
        quoted = text if len(text) <= _QUOTED else text[:_QUOTED] + "…"
        raise InputError(f'in "{quoted}": {shown(cause)}') from None


def _split(text: str) -> list[str]:
    """At each = or == outside all brackets."""
    sides, start, depth = [], 0, 0
    for sign in _SIGNS.finditer(text):
        if sign[0] in ("(", "[", ")", "]"):
            depth += 1 if sign[0] in "([" else -1
        elif sign[0] in ("=", "==") and not depth:
            sides.append(text[start : sign.start()])
            start = sign.end()
    return [*sides, text[start:]]


def _plain(formula: str) -> str:
    """In the spelling of the table of slopes."""
    formula = re.sub(r"^(np|numpy|math|special|scipy\.special)\.", "", formula)
    formula = re.sub(r"^arc", "a", formula).replace("&", "and").replace("|", "or")
    if formula in ("pow(a, b)", "power(a, b)"):
        return "a ** b"
    return re.sub(r"^\w+(?=\()", lambda name: _SYNONYMS.get(name[0], name[0]), formula)


def _is_root(formula: str, arguments: Sequence[Node]) -> bool:
    if formula == "a ** b" and isinstance(power := arguments[1], float):
        return power > 0 and not power.is_integer()
    return formula == "sqrt(a)"


def _elementwise(function: Any, what: str) -> Callable[..., Any]:
    own = as_function(function)
    return lambda a: finite_values(own, np.reshape(a, (-1, 1)), what).reshape(np.shape(a))


def _names(tree: ast.expr) -> Iterator[str]:
    """Of values, and not of functions."""
    if isinstance(tree, ast.Name):
        yield tree.id
    for operand in operands(tree):
        yield from _names(operand)


def _mentions(tree: ast.expr, names: set[str]) -> bool:
    """Whether it has one of the names, or a derivative."""
    own = tree.func if isinstance(tree, ast.Call) else tree
    if is_primed(own) or name_of(own) in names:
        return True
    return any(_mentions(each, names) for each in operands(tree))
