"""Puts the numbers and texts of `given=` in the place of their names."""

import ast
from collections.abc import Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from framekit import InputError
from framekit_equations._partials import are_named, tree_of, with_operands

_MOST_NODES = 20_000  # once the given expressions are put in, which may double it at each level
_MOST_NESTED = 10  # given expressions within one another


class Substitution:
    def __init__(self, given: Mapping[str, Any], variables: str) -> None:
        self._given, self._variables = given, variables

    def trees(self, texts: Sequence[str]) -> list[ast.expr]:
        """The sides of one equation, which share a limit on their size."""
        self._budget = _MOST_NODES
        return [self.put_in(self._tree(text), {}) for text in texts]

    def put_in(self, tree: ast.expr, bound: Mapping[str, ast.expr], depth: int = 0) -> ast.expr:
        """With the given numbers and expressions in place, so that `fit` can look inside them."""
        self._budget -= 1
        if self._budget < 0 or depth > _MOST_NESTED:
            raise InputError("the given expressions refer to themselves, or are nested too deep")

        def inner(child: ast.expr) -> ast.expr:
            return self.put_in(child, bound, depth)

        match tree:
            case ast.Name(name) if name in bound:
                return bound[name]
            case ast.Name(name) if self._is_text(name):
                return self.put_in(self._tree_of(name), bound, depth + 1)
            case ast.Name(name) if name in self._given and "x" in bound:
                return ast.Call(tree, [bound["x"]], [])
            case ast.Call(ast.Name(name) as own, at, []) if name in self._given and are_named(
                at, self._variables
            ):
                return inner(own)
            case ast.Call(ast.Name(name), [argument], []) if self._is_text(name):
                return self.put_in(self._tree_of(name), {"x": inner(argument)}, depth + 1)
        return with_operands(tree, inner)

    def _tree(self, text: str) -> ast.expr:
        return tree_of(text, self._variables, self._given)

    def _is_text(self, name: str) -> bool:
        return isinstance(self._given.get(name), str | Number)

    def _tree_of(self, name: str) -> ast.expr:
        value = self._given[name]
        if not isinstance(value, str) and not np.isfinite(complex(value)):
            raise InputError(f"the given {name} is {value}, which is not finite")
        return self._tree(str(value.item() if isinstance(value, np.generic) else value))
