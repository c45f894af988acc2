"""What `where` picks of a boundary."""

import ast
import copy
import re
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from framekit import InputError, create
from framekit.plugin import (
    EPS,
    Array,
    Domain,
    Expression,
    as_function,
    call,
    component_class,
    describe_point,
)

_AT_THE_END = 1e-9  # of the interval, so that a rounded end is recognised
_ROUNDING = 32 * EPS  # of the coordinates: how far a computed point may be from the boundary


def finite_values(function: Callable[..., Any], points: Array, what: str) -> Array:
    try:
        values = call(function, points)
    except InputError as error:  # `fit` would take several values for those of the right-hand side
        raise InputError(f"{what} cannot be used: {error}") from error
    if not np.isfinite(values).all():
        point = describe_point(points[np.isfinite(values).argmin()])
        raise InputError(f"{what} is not finite at {point}; define it there")
    return values


def as_part(where: Any, names: tuple[str, ...] = ()) -> Any:
    """A condition, a domain that holds the part, an end in 1-D, or None."""
    if isinstance(where, str) and _starts_with_a_domain(where):
        return create("domain", where)
    if where is None or isinstance(where, Real | Domain):
        return where
    return as_function(where, names)


def _starts_with_a_domain(text: str) -> bool:
    try:
        component_class("domain", re.split(r"\W", text.lstrip("( "))[0])
    except InputError:
        return False
    return True


def picked(part: Any, points: Array) -> Array:
    """Which of these points on a boundary lie in the part."""
    if isinstance(part, Domain):
        if part.dimension != points.shape[1]:
            raise InputError(f"where is a {part.dimension}-D domain, not a {points.shape[1]}-D one")
        return part.covers(points)
    if isinstance(part, Real):
        if points.shape[1] > 1:
            raise InputError("where is a number only in 1-D; give a condition, such as 'x > 0'")
        return np.asarray(abs(points[:, 0] - float(part)) <= _AT_THE_END * np.ptp(points))
    return np.asarray(finite_values(part, points, "a condition's where") != 0)


def picked_along(
    part: Any, points: Array, beside: Array, domain: Domain, rounding: float = _ROUNDING
) -> Array:
    """As `picked`, with a formula's comparisons safe from rounding.

    Two sides are equal just where they agree to rounding at a point and at the one beside it. So a
    curve that only touches the boundary picks nothing.
    """
    found = picked(part, points)
    if not isinstance(part, Expression):
        return found
    nudges = np.diag(rounding * np.abs(domain.bounds).max(axis=1))

    def agree(difference: Callable[..., Any], at: Array) -> Array:
        here = difference(*at.T)
        with np.errstate(invalid="ignore"):
            slack = sum(abs(difference(*(at + nudge).T) - here) for nudge in nudges)
        return np.asarray(abs(here) <= slack)

    condition, differences = _compared_with_zero(part, domain.dimension)
    values = []
    for difference in differences:
        own = difference(*points.T)
        is_equal = agree(difference, points) & agree(difference, beside)
        values.append(np.where(is_equal, 0, np.where(own == 0, EPS, own.real)))
    return np.asarray(condition(*points.T, *values) != 0)


@lru_cache(maxsize=16)
def _compared_with_zero(
    formula: Expression, dimension: int
) -> tuple[Expression, list[Callable[..., Any]]]:
    """The formula with a further variable for the difference in each comparison, and those."""
    differences: dict[str, Callable[..., Any]] = {}

    class Rewriter(ast.NodeTransformer):
        def visit_Compare(self, node: ast.Compare) -> ast.expr:
            links: list[ast.expr] = []
            for op, (a, b) in zip(node.ops, pairwise([node.left, *node.comparators]), strict=True):
                name = f"d{len(differences)}"
                differences[name] = formula.part(ast.BinOp(a, ast.Sub(), b))
                links.append(ast.Compare(ast.Name(name), [op], [ast.Constant(0)]))
            return ast.BoolOp(ast.And(), links)

    text = ast.unparse(Rewriter().visit(copy.deepcopy(formula.tree)))
    return Expression(text, (*"xyz"[:dimension], *differences)), list(differences.values())
