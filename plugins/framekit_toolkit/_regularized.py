"""The two options that the general solvers share: the threshold ε and the column scaling D."""

from abc import abstractmethod
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit import InputError
from framekit.plugin import Array, Expression, LinearMap, Solver, System, check_number, scaled


def _threshold_option(value: Any) -> float | None:
    return None if value is None else check_number("threshold", value, above=0)


def _scaling_option(value: Any) -> Any:
    if isinstance(value, str):
        return Expression(value, variables=("k",))
    if value is None or callable(value):
        return value
    if np.ndim(value):
        return tuple(check_number("scaling", each, above=0) for each in value)
    return check_number("scaling", value, least=0)


@frozen
class RegularizedSolver(Solver):
    """A base for solvers that take a threshold ε and a column scaling D.

    `scaling` is D's entry for column k = 0, 1, ...: an expression or function of k, a list,
    or a number α for (k + 1)^−α.
    """

    threshold: float | None = field(default=None, converter=_threshold_option)
    scaling: Any = field(default=None, converter=_scaling_option)

    def factorize(self, system: System, threshold: float, rng: np.random.Generator) -> LinearMap:
        threshold = self.threshold or threshold
        if self.scaling is None:
            return self.factorize_unscaled(system, threshold, rng)
        diagonal = self.diagonal(system.size)
        solve = self.factorize_unscaled(scaled(system, diagonal), threshold, rng)
        return lambda rhs: diagonal * solve(rhs)

    @abstractmethod
    def factorize_unscaled(
        self, system: System, threshold: float, rng: np.random.Generator
    ) -> LinearMap:
        """As `Solver.factorize`, once both options have been applied."""

    def diagonal(self, size: int) -> Array:
        """The first entries of D, for a solver whose `scaling` is not None."""
        k = np.arange(float(size))
        if isinstance(self.scaling, float):
            return np.maximum((k + 1) ** -self.scaling, 1e-100)
        diagonal = np.asarray(self.scaling(k) if callable(self.scaling) else self.scaling[:size])
        if diagonal.shape != (size,) or not (np.isfinite(diagonal) & (diagonal >= 0)).all():
            raise InputError(f"scaling must give a finite positive number for k = 0 to {size - 1}")
        return np.asarray(np.maximum(diagonal, 1e-100))
