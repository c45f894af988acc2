"""Boundary conditions. Each is a·u + b·∂u/∂n = g, with n the outward normal."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit import InputError
from framekit.plugin import Array, Domain, as_function, call
from framekit_equations._operator import finite_values

_AT_THE_END = 1e-9  # of the interval, so that a rounded end is recognised


def _part(where: Any) -> Any:
    return where if where is None or isinstance(where, Real | Domain) else as_function(where)


@frozen
class Robin:
    """a·u + b·∂u/∂n = g. Each of a, b and g is a number, an expression or a function.

    `where` picks a part of the boundary: a condition on the coordinates, a domain that holds the
    part, or in 1-D an end. Without it, the condition takes what the others leave.
    """

    a: Callable[..., Any] = field(converter=as_function)
    b: Callable[..., Any] = field(converter=as_function)
    g: Callable[..., Any] = field(converter=as_function)
    where: Any = field(default=None, converter=_part)

    def at(self, points: Array) -> list[Array]:
        """a, b and g."""
        return [finite_values(f, points, "a boundary condition") for f in (self.a, self.b, self.g)]

    def holds_at(self, points: Array) -> Array:
        if isinstance(self.where, Domain):
            return self.where.covers(points)
        if isinstance(self.where, Real):
            if points.shape[1] > 1:
                raise InputError("where is a number only in 1-D; give a condition, such as 'x > 0'")
            return np.asarray(abs(points[:, 0] - float(self.where)) <= _AT_THE_END * np.ptp(points))
        return np.asarray(call(self.where, points) != 0)


class Dirichlet(Robin):
    """u = g on the boundary, or on the part of it picked by `where`."""

    def __init__(self, g: Any = 0, where: Any = None) -> None:
        super().__init__(1, 0, g, where)


class Neumann(Robin):
    """∂u/∂n = g, along the outward normal, which at an interval's left end is −u′."""

    def __init__(self, g: Any = 0, where: Any = None) -> None:
        super().__init__(0, 1, g, where)


def claims(
    conditions: Sequence[Robin], points: Array, order: int, is_whole: bool = True
) -> list[tuple[Robin, Array]]:
    """Each condition that holds at any of these boundary points, and at which."""
    picked = [None if each.where is None else each.holds_at(points) for each in conditions]
    left = np.ones(len(points), bool)
    for number, mask in enumerate(picked, 1):
        if mask is not None and is_whole and not mask.any():
            raise InputError(f"condition {number} holds nowhere on the boundary; check its where")
        if mask is not None and order <= 2:  # higher orders need several at once
            left &= ~mask
    pairs = zip(conditions, (left if mask is None else mask for mask in picked), strict=True)
    return [(condition, own) for condition, own in pairs if own.any()]
