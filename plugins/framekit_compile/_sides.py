"""A fit with curved breaks: a table for each break's function, and one for each side of them.

The array starts with the numbers of breaks and of sides, and -1 where a plain table has a scale.
Then come the start of each table, each side's code, and the tables.
"""

import ast
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from attrs import evolve

import framekit
from framekit import Approximation, FramekitError, InputError
from framekit.plugin import FEW_AXES, Array, Dictionary, Expression, supports
from framekit_compile._blocks import size_of
from framekit_compile._chain import chain_table
from framekit_compile._table import plain_table

_PLACED = 1e-12  # the relative error of a break's function, which moves the curve by about as much


class Sided(Protocol):
    breaks: Sequence[Any]

    def sides(self, coefficients: Array) -> list[tuple[int, Dictionary, Array]]:
        """For each side, the code whose bit k says that break k is positive, and its expansion."""


def table_of(fit: Approximation) -> Array:
    dictionary = fit.dictionary
    if fit.domain.dimension > FEW_AXES:
        return chain_table(fit)
    if not supports(dictionary, Sided) or len(sides := dictionary.sides(fit.coefficients)) < 2:
        return plain_table(fit)
    tables, size = [_break_table(cut, fit) for cut in dictionary.breaks], size_of(fit)
    tables += [
        plain_table(evolve(fit, dictionary=own, coefficients=c), size) for _, own, c in sides
    ]
    starts = 3 + len(tables) + len(sides) + np.cumsum([0, *map(len, tables[:-1])])
    head = [len(dictionary.breaks), len(sides), -1, *starts, *(code for code, _, _ in sides)]
    return np.concatenate([head, *tables])


def _break_table(cut: Callable[..., Any], fit: Approximation) -> Array:
    try:
        return plain_table(framekit.fit(_level(cut), fit.domain, _PLACED, norm="max"))
    except FramekitError as error:
        raise InputError(
            f"no table can hold a curved break whose own function is rough ({error})"
        ) from None


def _level(cut: Callable[..., Any]) -> Callable[..., Any]:
    """A condition as a difference that is positive where it holds."""
    match cut.tree if isinstance(cut, Expression) else None:
        case ast.Compare(low, [ast.Lt() | ast.LtE()], [high]) | ast.Compare(
            high, [ast.Gt() | ast.GtE()], [low]
        ):
            return Expression(ast.unparse(ast.BinOp(high, ast.Sub(), low)))
    return cut
