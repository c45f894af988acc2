"""The interface of a solver, and what it may offer besides."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from framekit._base.arrays import Array, LinearMap
from framekit._interfaces.system import System
from framekit._registry.component import Component


class Solver(Component):
    """Solves regularised least-squares problems."""

    kind = "solver"
    max_size: ClassVar[int] = 2**24
    """A cap on the default `max_size` when this solver is asked for by name."""

    @abstractmethod
    def factorize(self, system: System, threshold: float, rng: np.random.Generator) -> LinearMap:
        """The map from any b, real or complex, to its x. `threshold` is the default ε."""


class Sweep(NamedTuple):
    """`residuals[n - 1]` and `solution(n)` belong to the first n columns."""

    residuals: Array
    solution: Callable[[int], Array]


class Sweeping(Protocol):
    """A solver that gets the solutions of all leading sizes from one factorisation."""

    def sweep(self, system: System, rhs: Array, threshold: float) -> Sweep: ...
