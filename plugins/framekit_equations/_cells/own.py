"""The linearised equation, as one cell knows it."""

from typing import Any

import numpy as np

from framekit import InputError
from framekit.plugin import Array, cached_property
from framekit_equations._cells.equation import Equation
from framekit_equations._cells.local import RATE, Local, Reduced, Terms, check_elliptic, table
from framekit_equations._newton import Spring
from framekit_equations._rows import NOT_FINITE
from framekit_equations._slopes import Affine


class Own:
    """Solutions vary at `rate`. The equation over its `strength` is in the units of u."""

    def __init__(
        self, local: Local, equation: Equation, vector: Array, spring: Spring | None, anchor: Array
    ) -> None:
        affine = local.linearised(equation.node, vector)
        self.local, self.terms = local, affine.slopes
        self.rest = local.rest(affine, vector) + np.zeros(len(local.cell.nodes))
        if spring:
            slopes = local.linearised(equation.node, anchor).slopes
            for orders in (2, 0), (0, 2):
                more = (spring.stiffness - 1) * slopes.get(orders, 1.0)
                self.terms[orders] = self.terms.get(orders, 0) + more
                self.rest = self.rest - more * local.jet(orders, anchor)
        with np.errstate(all="ignore"):
            self.fluxes: list[Affine] = local.fluxes(equation, vector)
        sizes = [
            max((np.mean(abs(c)) for k, c in self.terms.items() if sum(k) == order), default=0.0)
            for order in range(3)
        ]
        self.has_value = bool(sizes[0])
        self.diffusion = sizes[2] or 1.0
        self.rate = sizes[1] / self.diffusion + (sizes[0] / self.diffusion) ** 0.5
        across, along = RATE / np.sort(local.cell.widths)
        self.strength = self.diffusion * (along + self.rate) * across + sizes[0]
        self.weight = float(local.cell.areas.sum() / local.cell.widths.min()) ** 0.5

    @cached_property
    def reduced(self) -> Reduced:
        if not all(np.isfinite(c).all() for c in self.terms.values()):
            raise InputError(NOT_FINITE)
        check_elliptic(self.terms, self.local.cell)
        return self.local.reduced(self.terms, self.strength)

    def apply(self, vector: Array) -> Any:
        operator = self.terms.items() if vector.any() else ()
        return sum(c * self.local.jet(orders, vector) for orders, c in operator)

    def traces(self, points: Array, normals: Array) -> tuple[Array, Array, Array, Any, Array]:
        """Rows for u, its normal slope and the flux; then the flux's rest and its stiffness."""
        local = self.local
        values = table(local.reference(points), local.degree)
        tables = {(0, 0): values @ local.basis.series}
        for orders in (1, 0), (0, 1):
            tables[orders] = values @ (local.derivative(orders) @ local.basis.series)

        def at(series: Any) -> Any:
            return values @ series if np.ndim(series) else series

        factors: Terms = dict.fromkeys(tables, np.zeros(len(points)))
        rest = np.zeros(len(points))
        for normal, flux in zip(normals.T, self.fluxes, strict=True):
            rest = rest + normal * at(flux.value)
            for orders, series in flux.slopes.items():
                factors[orders] = factors[orders] + normal * at(series)
        slope = normals[:, :1] * tables[1, 0] + normals[:, 1:] * tables[0, 1]
        rows = np.sum(
            [factors[k][:, None] * own for k, own in tables.items() if factors[k].any()]
            or [0 * slope],
            axis=0,
        )
        stiffness = abs(factors[1, 0] * normals[:, 0] + factors[0, 1] * normals[:, 1])
        return tables[0, 0], slope, rows, rest, stiffness
