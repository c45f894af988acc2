"""Coefficients that can hide nothing between samples, and so need no fit to look for it."""

import ast
import math
from collections.abc import Callable
from typing import Any

from framekit.plugin import Domain, Expression

_DEGREE = 12  # up to which a polynomial has no narrow peak


def is_plain(function: Callable[..., Any], domain: Domain) -> bool:
    """Whether it is a polynomial in x, in sines and cosines of a·x + b, and in 1/x if x ≠ 0."""
    if not isinstance(function, Expression):
        return False
    ((low, high),) = domain.bounds
    return _degree(function.tree, may_divide=low >= 0 or high <= 0) <= _DEGREE


def is_gentle(law: Expression) -> bool:
    """The same for a formula in an unknown, where a steep rise shows in the solution itself."""
    return _degree(law.tree, False, ("sin", "cos", "exp", "sinh", "cosh", "log", "sqrt")) <= _DEGREE


def _degree(tree: ast.expr, may_divide: bool, waves: tuple[str, ...] = ("sin", "cos")) -> float:
    def of(part: ast.expr) -> float:
        return _degree(part, may_divide, waves)

    match tree:
        case ast.Name("x"):
            return 1
        case ast.Name() | ast.Constant():
            return 0
        case ast.UnaryOp(ast.USub(), operand):
            return of(operand)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return max(of(left), of(right))
        case ast.BinOp(left, ast.Mult(), right):
            return of(left) + of(right)
        case ast.BinOp(left, ast.Div(), ast.Name("x") | ast.BinOp(ast.Name("x"), ast.Pow()) as x):
            return of(left) + of(x) if may_divide else math.inf
        case ast.BinOp(left, ast.Div(), right) if not of(right):
            return of(left)
        case ast.BinOp(left, ast.Pow(), ast.Constant(int(power))) if power:
            return of(left) * min(power, _DEGREE + 1)
        case ast.Call(ast.Name(name), [phase]) if name in waves:
            return 1 if _degree(phase, may_divide=False, waves=()) <= 1 else math.inf
    return math.inf
