"""What a dictionary or a domain may do for calculus itself. A method may decline with None."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from framekit.plugin import Array, Dictionary, Domain


class Polynomial(Protocol):
    def as_polynomial(self, coefficients: Array) -> np.polynomial.Chebyshev: ...


class Local(Protocol):
    """A dictionary of pieces, which knows each better than a rule for the whole domain can."""

    def plus(self, coefficients: Array, constant: complex) -> tuple[Dictionary, Array] | None: ...

    def integral(
        self,
        coefficients: Array,
        domain: Domain,
        of: Callable[[Array], Array],
        degree: int,
        tol: float,
    ) -> Any:
        """The integral of `of(F)`, which is a power of this degree, to `tol` or better."""


class Primitive(Protocol):
    """A dictionary whose antiderivatives are in another."""

    def primitive(self, coefficients: Array, domain: Domain) -> tuple[Dictionary, Array] | None:
        """In 1-D, the integral from the lower end."""


class Blocked(Protocol):
    """A dictionary of blocks, each a base or None, a weight, and a size or None."""

    @property
    def blocks(self) -> list[tuple[Dictionary | None, Any, int | None]]: ...


class Celled(Protocol):
    """A dictionary of pieces, as the lines along an axis meet them."""

    def boxes(self) -> Array: ...

    def cells(self) -> Array:
        """Boxes of shape (P, d, 2), in each of which it is smooth but for the `curves`."""

    def curves(self) -> tuple[Callable[..., Any], ...]:
        """Functions that change sign on its curved breaks."""

    def islands(self, domain: Domain) -> Array:
        """In the plane, a point in each small part that the curves enclose."""

    def integrals_along(
        self, coefficients: Array, axis: int, starts: Array, ends: Array
    ) -> Array | None:
        """Between pairs of points that differ along one axis, and lie in one piece."""


class Faceted(Protocol):
    """A 3-D domain with edges."""

    def creases(self, axis: int) -> list[Callable[..., Any]]:
        """Functions that change sign along the shadows of its edges, unless those are many."""
