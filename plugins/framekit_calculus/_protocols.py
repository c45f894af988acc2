"""What a dictionary may do for calculus itself. Each method may decline by giving None."""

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
