"""One equation of second order in the plane, as posed."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from attrs import field, frozen

from framekit import InputError
from framekit.plugin import Domain, Expression, cached_property
from framekit_equations._boundary import Boundary
from framekit_equations._conditions import Robin
from framekit_equations._equations import sides_of, source_of
from framekit_equations._form import (
    Applied,
    Derivative,
    Known,
    Node,
    Reading,
    Unknown,
    applied,
    children,
    degree,
    orders_in,
    walk,
)
from framekit_equations._slopes import Affine, linearised
from framekit_equations._text import Reader


@frozen(slots=False)
class Equation:
    """`total` is the integral of the solution, if a condition gives that. `mass` is for `eigs`."""

    domain: Domain
    node: Node
    conditions: tuple[Robin, ...]
    breaks: tuple[Any, ...] = ()
    total: complex | None = None
    mass: Node | None = None
    boundary: Boundary = field()

    @boundary.default
    def _own_boundary(self) -> Boundary:
        return Boundary(self.domain, self.conditions)

    @cached_property
    def is_linear(self) -> bool:
        return degree(self.node) <= 1

    @cached_property
    def functions(self) -> list[Callable[..., Any]]:
        nodes = walk(self.node, self.mass or 0.0)
        return list({id(n.function): n.function for n in nodes if isinstance(n, Known)}.values())

    @cached_property
    def formulas(self) -> list[Expression]:
        return list(dict.fromkeys(each for each in self.functions if isinstance(each, Expression)))

    @cached_property
    def fluxes(self) -> list[Derivative]:
        """The terms that make up the flux, beginning with one whose factor is left out of it.

        There are none if only the unknown is differentiated. Then its slope is continuous.
        """
        terms = [each for each in _outermost(self.node) if orders_in(each)]
        compound = [each for each in terms if not _is_bare(each)]
        second = [each for each in terms if _is_bare(each) and orders_in(each)[0] == 2]
        return sorted(compound + second, key=lambda t: -orders_in(t)[0]) if compound else []


def in_the_plane(
    operator: Any, rhs: Any, domain: Domain, held: Sequence[Any], reader: Reader, breaks: Any
) -> Equation:
    sides = sides_of(operator, reader)
    if len(sides) > 1 or len(reader.unknowns) != 1:
        names = ", ".join(reader.unknowns) or "none"
        raise InputError(
            f"in the plane there is one equation for one unknown, and here the unknowns are "
            f"{names}; an unknown is a name with a derivative, and any other belongs in given="
        )
    node = applied("a - b", sides[0], source_of(rhs, reader))
    if orders_in(node).get(0) != 2:
        raise InputError("in the plane, this needs an equation of second order")
    if not all(isinstance(each, Robin | str) for each in held):
        raise InputError("each condition must be a text, a Dirichlet, a Neumann or a Robin")
    totals = [_total(each, reader) for each in held if isinstance(each, str)]
    if len(totals) > 1:
        raise InputError("only one condition can give the integral")
    robins = tuple(each for each in held if isinstance(each, Robin))
    return Equation(domain, node, robins, breaks, totals[0] if totals else None)


def _total(text: str, reader: Reader) -> complex:
    refusal = InputError(
        'in the plane, the only condition in text is like "integral(u) = 0"; '
        "for the boundary, use Dirichlet, Neumann and Robin"
    )

    def leaf(node: Node) -> Affine:
        if isinstance(node, Reading) and node.place is None and node.of == Unknown(0):
            return Affine(0.0, {"integral": 1.0})
        if not isinstance(node, float | complex):
            raise refusal
        return Affine(node, {})

    conditions = reader.conditions(text, {}) if "integral" in text else []
    if len(conditions) != 1 or degree(conditions[0]) != 1:
        raise refusal
    value, slopes = linearised(conditions[0], leaf)
    if not slopes["integral"]:
        raise refusal
    total: complex = -value / slopes["integral"]
    return total


def _outermost(node: Node) -> Iterator[Derivative]:
    if isinstance(node, Derivative):
        yield node
    elif isinstance(node, Applied):
        for child in children(node):
            yield from _outermost(child)


def _is_bare(node: Node) -> bool:
    return all(isinstance(each, Derivative | Unknown) for each in walk(node))
