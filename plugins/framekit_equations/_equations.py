"""A problem on an interval, from text or from `D`: its unknowns, equations and conditions."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import scipy
from attrs import frozen

from framekit import InputError
from framekit.plugin import Domain, Expression, cached_property
from framekit_equations._conditions import Robin, claims
from framekit_equations._form import (
    Derivative,
    Known,
    Node,
    Reading,
    Roughness,
    Unknown,
    applied,
    degree,
    derivative,
    known,
    orders_in,
    walk,
)
from framekit_equations._operator import Operator, check_order
from framekit_equations._plain import is_gentle
from framekit_equations._text import Reader

_MOST_UNKNOWNS = 40  # each piece is a dense block, whose work grows with the cube of this
_SAME_PLACE = 1e-12  # of the interval: a place this far outside it is the end, as rounded


@frozen(slots=False)
class Equations:
    """Equation k has the highest derivative of unknown k, which is of order `orders[k]`."""

    domain: Domain
    names: tuple[str, ...]
    orders: tuple[int, ...]
    equations: tuple[Node, ...]
    conditions: tuple[Node, ...]
    ranks: tuple[int, ...]  # of the equations, as the user gave them
    laws: tuple[tuple[int, Expression], ...]  # formulas in one unknown that may hide a feature

    @cached_property
    def is_linear(self) -> bool:
        return self.has_linear_conditions and all(degree(each) <= 1 for each in self.equations)

    @cached_property
    def has_linear_conditions(self) -> bool:
        return all(degree(each) <= 1 for each in self.conditions)

    @cached_property
    def with_flux(self) -> list[int]:
        """The equations that differentiate more than an unknown."""
        nodes = map(walk, self.equations)
        return [k for k, own in enumerate(nodes) if any(isinstance(n, Derivative) for n in own)]

    @cached_property
    def places(self) -> list[set[float | None]]:
        """Those at which each condition reads. An integral has None."""
        leaves = (walk(each) for each in self.conditions)
        return [{n.place for n in own if isinstance(n, Reading | Roughness)} for own in leaves]

    @cached_property
    def knowns(self) -> list[Known]:
        nodes = walk(*self.equations, *self.conditions)
        return list({id(each.function): each for each in nodes if isinstance(each, Known)}.values())


def reader_of(operator: Any, given: Mapping[str, Any] | None, dimension: int) -> Reader:
    """The unknown of an operator from `D` is called u."""
    if isinstance(operator, Operator) and operator.dimension != dimension:
        example = ", ".join("200"[:dimension])
        raise InputError(f"on a {dimension}-D domain, build the operator from D({example})")
    return Reader(["u_x"] if isinstance(operator, Operator) else _texts(operator), given, dimension)


def posed(
    operator: Any, rhs: Any, domain: Domain, conditions: Iterable[Any], reader: Reader
) -> Equations:
    if domain.dimension > 1 or len(domain.intervals) > 1:
        raise InputError(
            "on this domain, solve takes one linear equation with conditions from Dirichlet, "
            "Neumann and Robin; all else needs one interval, or a plane domain"
        )
    sides = sides_of(operator, reader)
    sources = list(rhs) if isinstance(rhs, list | tuple) else [rhs] * len(sides)
    if len(sources) != len(sides):
        raise InputError(f"there are {len(sources)} right-hand sides for {len(sides)} equations")
    equations = [
        applied("a - b", side, source_of(source, reader))
        for side, source in zip(sides, sources, strict=True)
    ]
    orders, ranks = _matched(equations, reader.unknowns)
    constants = [reader.unknowns[k] for k in range(len(sides)) if _is_constant(sides[ranks[k]], k)]
    nodes = _conditions(list(conditions), domain, reader, constants, orders)
    is_linear = max(map(degree, equations)) <= 1
    laws = () if is_linear else tuple(each for each in reader.laws() if not is_gentle(each[1]))
    own = tuple(equations[rank] for rank in ranks)
    return Equations(domain, tuple(reader.unknowns), orders, own, nodes, ranks, laws)


def sides_of(operator: Any, reader: Reader) -> list[Node]:
    if isinstance(operator, Operator):
        return [_from_operator(operator)]
    return [reader.equation(text) for text in _texts(operator)]


def _texts(operator: Any) -> Sequence[str]:
    texts = [operator] if isinstance(operator, str) else operator
    if not (isinstance(texts, list | tuple) and texts and all(isinstance(t, str) for t in texts)):
        raise InputError("the operator must be a text, a list of texts, or built from D(2)")
    if len(texts) > _MOST_UNKNOWNS:
        raise InputError(f"there are {len(texts):,} equations; the limit is {_MOST_UNKNOWNS}")
    return texts


def source_of(source: Any, reader: Reader) -> Node:
    if isinstance(source, str):
        node = reader.expression(source)
        return Known(node.function, "the right-hand side") if isinstance(node, Known) else node
    return reader.known(source, "the right-hand side")


def _from_operator(operator: Operator) -> Node:
    terms = []
    for factors, orders, operand in operator.terms:
        inner = _from_operator(operand) if operand else Unknown(0)
        for axis in np.repeat(range(len(orders)), orders).tolist():
            inner = Derivative(inner, axis) if len(orders) > 1 else derivative(inner)
        terms.append(reduce(partial(applied, "a * b"), map(known, factors), inner))
    while len(terms) > 1:  # in pairs, so that a long sum makes no deep tree
        terms = [*terms[2:], applied("a + b", *terms[:2])]
    return terms[0]


def _matched(
    equations: Sequence[Node], names: Sequence[str]
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Each unknown's order, and an equation of its own that has that derivative."""
    if len(names) != len(equations):
        raise InputError(
            f"the number of equations is {len(equations)}, but that of unknowns is {len(names)} "
            f"({', '.join(names) or 'none'}); an unknown is a name with a derivative, as in u', "
            "and any other name belongs in given="
        )
    found = [orders_in(each) for each in equations]
    table = np.array([[each.get(k, -1) for each in found] for k in range(len(names))])
    orders = table.max(axis=1)
    check_order(orders.max())
    if orders.min() < 1:
        raise InputError("the equation has no derivative, so it needs no conditions; use fit")
    numbers, ranks = scipy.optimize.linear_sum_assignment(table, True) if len(names) > 1 else (0, 0)
    if (table[numbers, ranks] < orders).any():
        raise InputError(
            "the equations cannot be solved for the highest derivative of each unknown; "
            "differentiate the one that has none of them, or eliminate an unknown with it"
        )
    return tuple(orders.tolist()), tuple(np.atleast_1d(ranks).tolist())


def _is_constant(equation: Node, number: int) -> bool:
    """Whether the equation gives the unknown's slope from numbers alone, as k' = 0 does."""
    leaves = [each for each in walk(equation) if isinstance(each, Unknown | Known)]
    return leaves == [Unknown(number, 1)]


def _conditions(
    conditions: Sequence[Any],
    domain: Domain,
    reader: Reader,
    constants: Sequence[str],
    orders: Sequence[int],
) -> tuple[Node, ...]:
    if not all(isinstance(each, Robin | str) for each in conditions):
        raise InputError("each condition must be a text, a Dirichlet, a Neumann or a Robin")
    ((low, high),) = domain.bounds
    places, nodes = dict.fromkeys(constants, low), []
    for text in (each for each in conditions if isinstance(each, str)):
        nodes += reader.conditions(text, places)
    slack = _SAME_PLACE * max((abs(end) for end in (low, high) if np.isfinite(end)), default=0)
    for node in walk(*nodes):
        place = node.place if isinstance(node, Reading) else None
        if place is not None and not low - slack <= place <= high + slack:
            raise InputError(f"a condition is at x = {place!r}, outside the domain {low, high}")
    robins = [each for each in conditions if isinstance(each, Robin)]
    if robins and len(orders) > 1:
        raise InputError("a system's conditions must be texts, which say whose they are")
    ends = np.transpose(domain.bounds)
    for robin, own in claims(robins, ends, orders[0]):
        for end, is_right in zip(ends[own], np.flatnonzero(own), strict=True):
            (a,), (b,), (g,) = robin.at(end[None])
            value, slope = applied("a * b", a, Unknown(0)), applied("a * b", b, Unknown(0, 1))
            left = applied("a + b" if is_right else "a - b", value, slope)
            nodes.append(applied("a - b", Reading(left, end.item()), g))
    return tuple(nodes)
