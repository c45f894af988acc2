"""Curved breaks. Each side of them is one more irregular domain, named by a code."""

import ast
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from framekit import Box, InputError
from framekit.plugin import Array, Domain, Expression, call
from framekit_pieces._cells.bisection import bisected
from framekit_toolkit import narrow_features

Cut = Callable[..., Any]

MOST_CUTS = 24  # each is evaluated at every point
OUTSIDE = -1
_TRIED = 4096  # random points, on which a cut in an expression must have two sides
_HALVINGS = 60  # of a gap between as many points, which is then one of rounding
_AT_ZERO = {"abs", "absolute", "fabs", "sign", "heaviside"}
_AT_CROSSING = {"min", "max", "minimum", "maximum", "clip"}


def codes_of(cuts: Sequence[Cut], points: Array) -> Array:
    """Bit k says whether cut k is positive."""
    codes = np.zeros(len(points), int)
    for k, cut in enumerate(cuts):
        values = call(cut, points)
        if np.iscomplexobj(values):
            raise InputError("a break must be a real function, which changes sign on the curve")
        codes |= (values > 0) << k
    return codes


def codes_in(domain: Domain, cuts: Sequence[Cut], points: Array) -> Array:
    inside = domain.contains(points)
    if not cuts:
        return np.where(inside, 0, OUTSIDE)
    codes = np.full(len(points), OUTSIDE)
    codes[inside] = codes_of(cuts, points[inside])
    return codes


def cuts_in(function: object, domain: Domain) -> tuple[Cut, ...]:
    """The curves on which an expression changes from one formula to another.

    One in a single variable is a plane, which the values show.
    """
    if domain.dimension == 1 or not isinstance(function, Expression):
        return ()
    trees = {ast.unparse(tree): tree for tree in _switches(function.tree)}
    curved = [Expression(text) for text, tree in trees.items() if len(_variables(tree)) > 1]
    if not curved:
        return ()
    points = domain.random_points(_TRIED, np.random.default_rng(0))
    points = np.concatenate([points, domain.boundary(np.ptp(domain.bounds, axis=1) / 32).points])
    found = []
    for cut in curved:
        values = call(cut, points)
        is_condition = isinstance(cut.tree, ast.Compare)  # its small side may yet be found
        if not np.iscomplexobj(values) and (
            is_condition or ((values > 0).any() and (values < 0).any())
        ):
            found.append(cut)
    return tuple(found[:MOST_CUTS])


def planes_in(function: Expression, domain: Domain) -> list[Array]:
    """For each axis, the places where a switch in that variable alone changes sides."""
    found: list[list[float]] = [[] for _ in domain.bounds]
    for tree in _switches(function.tree):
        if len(names := _variables(tree)) == 1 and (axis := "xyz".index(names.pop())) < len(found):
            switch = Expression(ast.unparse(tree), ("xyz"[axis],))
            found[axis] += _sign_changes(switch, Box(domain.bounds[axis])).tolist()
    return [np.unique(each) for each in found]


def _sign_changes(switch: Expression, side: Box) -> Array:
    x = np.union1d(np.linspace(*side.bounds[0], _TRIED), narrow_features(switch, side)[0])
    is_above = switch(x).real > 0
    (changes,) = np.nonzero(np.diff(is_above))

    def is_before(middle: Array) -> Array:
        return np.asarray((switch(middle).real > 0) == is_above[changes])

    return bisected(is_before, x[changes], x[changes + 1], _HALVINGS)[1]


def in_narrow_sides(cuts: Sequence[Cut], domain: Domain) -> Array:
    """Points in and around the sides that the cuts' formulas hide between any samples."""
    formulas = [cut for cut in cuts if isinstance(cut, Expression)]
    conditions = [
        f"({cut.text})" if isinstance(cut.tree, ast.Compare) else f"(({cut.text}) > 0)"
        for cut in formulas
    ]
    if conditions:
        with suppress(InputError):  # their product, which shows where they cross, may be too long
            formulas = [Expression("*".join(conditions))]
    found = [narrow_features(formula, domain)[0] for formula in formulas]
    return np.concatenate([np.empty((0, domain.dimension)), *found])


def _switches(tree: ast.expr) -> Iterator[ast.expr]:
    for node in ast.walk(tree):
        match node:
            case ast.Compare(left, operators, others):
                for a, operator, b in zip([left, *others], operators, others, strict=False):
                    yield ast.Compare(a, [operator], [b])
            case ast.Call(callee, [first, *rest]):
                name = ast.unparse(callee).rpartition(".")[2]
                if name in _AT_ZERO:
                    yield first
                elif name in _AT_CROSSING:
                    yield from (ast.BinOp(first, ast.Sub(), other) for other in rest)


def _variables(tree: ast.expr) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} & set("xyz")
