"""Boundary conditions. Each is a·u + b·∂u/∂n = g, with n the outward normal."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit import Box, InputError
from framekit.plugin import EPS, Array, Domain, as_function
from framekit_toolkit import as_part, finite_values, picked, picked_along

Datum = complex | str | Callable[..., Any]
Part = float | str | Callable[..., Any] | Domain | None

# Of the coordinates. A point of an edge is off by less, and the next edge has none this near.
_ROUNDING = 4 * EPS


@frozen
class Robin:
    """The condition a·u + b·∂u/∂n = g, with n the outward normal.

    Parameters
    ----------
    a, b, g : number, str or callable
        A constant, an expression or a function.
    where : str, callable, Domain or float, optional
        The part of the boundary: a condition such as ``"x > 0"``, a domain that holds it, or in 1-D
        an end. Without it, the condition takes what the others leave.

    Examples
    --------
    >>> from framekit_equations import Robin
    >>> condition = Robin(1, 0.1, 0)
    """

    a: Callable[..., Any] = field(converter=as_function)
    b: Callable[..., Any] = field(converter=as_function)
    g: Callable[..., Any] = field(converter=as_function)
    where: Any = field(default=None, converter=as_part)

    def at(self, points: Array) -> list[Array]:
        """a, b and g."""
        return [finite_values(f, points, "a boundary condition") for f in (self.a, self.b, self.g)]

    def holds_at(self, points: Array, domain: Domain | None = None) -> Array:
        """Comparisons allow for rounding, at the scale of the domain or else of the points."""
        dimension, reach = points.shape[1], np.abs(points).max(initial=0)
        if dimension == 1 or not (domain or reach):
            return picked(self.where, points)
        around = domain or Box(*[(-reach, reach)] * dimension)
        return picked_along(self.where, points, points, around, _ROUNDING)


class Dirichlet(Robin):
    """The condition u = g.

    Parameters
    ----------
    g : number, str or callable
        A constant, an expression or a function.
    where : str, callable, Domain or float, optional
        The part of the boundary: a condition such as ``"x > 0"``, a domain that holds it, or in 1-D
        an end. Without it, the condition takes what the others leave.

    Examples
    --------
    >>> from framekit_equations import Dirichlet
    >>> condition = Dirichlet("x^2", where="y > 0")
    """

    def __init__(self, g: Datum = 0, where: Part = None) -> None:
        super().__init__(1, 0, g, where)


class Neumann(Robin):
    """The condition ∂u/∂n = g, along the outward normal, which at an interval's left end is −u′.

    Parameters
    ----------
    g : number, str or callable
        A constant, an expression or a function.
    where : str, callable, Domain or float, optional
        The part of the boundary: a condition such as ``"x > 0"``, a domain that holds it, or in 1-D
        an end. Without it, the condition takes what the others leave.

    Examples
    --------
    >>> from framekit_equations import Neumann
    >>> condition = Neumann(0, where=1)
    """

    def __init__(self, g: Datum = 0, where: Part = None) -> None:
        super().__init__(0, 1, g, where)


def claims(
    conditions: Sequence[Robin],
    points: Array,
    order: int,
    is_whole: bool = True,
    domain: Domain | None = None,
) -> list[tuple[Robin, Array]]:
    """Each condition that holds at any of these boundary points, and at which."""
    masks = [None if each.where is None else each.holds_at(points, domain) for each in conditions]
    if order <= 2:
        _settle_ties(conditions, masks, points)
    left = np.ones(len(points), bool)
    for number, mask in enumerate(masks, 1):
        if mask is not None and is_whole and not mask.any():
            raise InputError(f"condition {number} holds nowhere on the boundary; check its where")
        if mask is not None and order <= 2:  # higher orders need several at once
            left &= ~mask
    pairs = zip(conditions, (left if mask is None else mask for mask in masks), strict=True)
    return [(condition, own) for condition, own in pairs if own.any()]


def _settle_ties(conditions: Sequence[Robin], masks: list[Array | None], points: Array) -> None:
    """In a sharp corner, a point may be on both sides to rounding. Exact comparisons decide."""
    parts = [(c.where, mask) for c, mask in zip(conditions, masks, strict=True) if mask is not None]
    if (
        points.shape[1] > 1
        and len(parts) > 1
        and (tied := np.sum([mask for _, mask in parts], axis=0) > 1).any()
    ):
        exact = np.array([picked(where, points[tied]) & mask[tied] for where, mask in parts])
        for (_, mask), own in zip(parts, exact, strict=True):
            mask[tied] &= own | ~exact.any(axis=0)
