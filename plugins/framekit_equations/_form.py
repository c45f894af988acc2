"""The one form of an equation: a tree, which is zero at a solution."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from attrs import field, frozen

from framekit import Approximation
from framekit.plugin import Expression


class Unknown(NamedTuple):
    """A derivative of one of the unknown functions."""

    number: int
    order: int = 0


@frozen(eq=False)
class Known:
    """A function of x. An error about it calls it `what`."""

    function: Callable[..., Any]
    what: str = "a coefficient"
    fits: list[Approximation] = field(factory=list)  # kept, since two steps look at it


@frozen(eq=False)
class Applied:
    """A function of the arguments, or a formula in a, b, c and so on, such as "a * sin(b)"."""

    formula: str | Callable[..., Any]
    arguments: tuple[Node, ...]


@frozen(eq=False)
class Derivative:
    """What is differentiated is a flux, and stays continuous. In 1-D it is no bare unknown."""

    of: Node
    axis: int = 0


@frozen(eq=False)
class Reading:
    """In a condition: the value at a place, or with no place the integral."""

    of: Node
    place: float | None


@frozen(eq=False)
class Roughness:
    """In a condition: the coefficient `rank` from the last, in the piece at a singular end.

    Where it is zero, the solution is the smoothest one.
    """

    place: float
    rank: int


Node: TypeAlias = complex | Unknown | Known | Applied | Derivative | Reading | Roughness

ROOT = "where(imag(a) == 0, max(a, 1e-300), a)"  # under a root, Newton's method may stray below 0


def applied(formula: str | Callable[..., Any], *arguments: Node) -> Node:
    return Applied(formula, arguments)


def known(function: Callable[..., Any], what: str = "a coefficient") -> Node:
    if isinstance(function, Expression) and function.is_constant:
        number: complex = function().item()
        return number
    return Known(function, what)


def derivative(node: Node, times: int = 1) -> Node:
    if isinstance(node, Unknown):
        return Unknown(node.number, node.order + times)
    for _ in range(times):
        node = Derivative(node)
    return node


def children(node: Node) -> tuple[Node, ...]:
    if isinstance(node, Applied):
        return node.arguments
    return (node.of,) if isinstance(node, Derivative | Reading) else ()


def walk(*nodes: Node) -> Iterator[Node]:
    waiting = list(nodes)
    while waiting:
        yield (node := waiting.pop())
        waiting.extend(children(node))


def orders_in(node: Node) -> dict[int, int]:
    """The highest derivative of each unknown that occurs."""
    if isinstance(node, Unknown):
        return {node.number: node.order}
    if isinstance(node, Derivative):
        return {number: order + 1 for number, order in orders_in(node.of).items()}
    found: dict[int, int] = {}
    for child in children(node):
        for number, order in orders_in(child).items():
            found[number] = max(order, found.get(number, 0))
    return found


def degree(node: Node) -> int:
    """0 without unknowns, 1 if it is linear in them, and else more."""
    if isinstance(node, Unknown | Roughness):
        return 1
    degrees = list(map(degree, children(node)))
    if not isinstance(node, Applied) or node.formula in ("a + b", "a - b", "-a", "+a"):
        return max(degrees, default=0)
    if node.formula == "a * b" or (node.formula == "a / b" and not degrees[1]):
        return sum(degrees)
    return 2 * max(degrees)
