"""Varying coefficients: polynomials, and multipoles of the operator as it is at each tip.

Those solve the equation only there, so they are multiplied by polynomials of low degree, and the
equation is collocated inside as well.
"""

import math
from typing import Any

import numpy as np

from framekit.plugin import Array, component_class, dictionary_on, norm
from framekit_equations._columns import Columns, Terms, applied
from framekit_equations._constant import isotropic
from framekit_equations._operator import finite_values
from framekit_equations._plane import (
    MOST_UNKNOWNS,
    Step,
    boundary_rows,
    cause_at,
    least_squares,
    multipoles,
)
from framekit_equations._poles import Pole, Poles
from framekit_equations._rim import Rim, as_rows
from framekit_equations._task import Task

_DEGREES = 8, 14, 20, 26, 32, 38, 44, 52, 60  # each step about doubles the work, or more
_GAIN = 1.5  # in the logarithm of the error, that each step adds poles for
_SPIRAL_POINTS = 36  # for each factor e in distance, and each pair of functions there
_GOLDEN = 0.618034  # turns between them, which never line up
_QUADRATIC = 16  # the degree from which linear multipliers limit the error


class Everywhere:
    def __init__(self, task: Task, rim: Rim) -> None:
        self._task, self._degrees = task, list(_DEGREES)
        self._limit = task.max_size or MOST_UNKNOWNS
        self.poles = Poles(rim, task.domain, 0j, 1e-6)
        self.poles.grow(-3 * _GAIN)
        self._rng = np.random.default_rng(task.seed)

    def step(self, target: float) -> Step | None:
        if not self._degrees:
            return None
        poles, domain, degree = self.poles, self._task.domain, self._degrees.pop(0)
        poles.grow(_GAIN)
        groups = [(tip.point, poles.at_tip(k)) for k, tip in enumerate(poles.rim.tips)]
        groups = [group for group in groups if group[1]]
        groups += [(complex(*pole[:2]), [pole]) for pole in poles.in_holes()]
        columns = [Columns(dictionary_on(domain, "chebyshev"), degree**2)]
        columns += [self._around(point, own, 1 + (degree > _QUADRATIC)) for point, own in groups]
        size = sum(each.size for each in columns)
        if size > self._limit and degree > _DEGREES[0]:
            return None
        even = poles.rim.lengths * 2 * degree / poles.radius
        density = np.maximum(poles.density([pole for _, own in groups for pole in own]), even)

        def rows(more: float) -> list[tuple[Array, Terms, Array]]:
            picked, terms, data = boundary_rows(poles, more * density, 0)
            return [(as_rows(poles.rim.points[picked]), terms, data), self._inside(degree, groups)]

        fitted = rows(1.5)
        matrix = np.block(
            [[each.matrix(points, terms) for each in columns] for points, terms, _ in fitted]
        )
        found = least_squares(columns, matrix, np.concatenate([data for *_, data in fitted]))
        checked = rows(1.9)
        residuals = np.concatenate(
            [applied(found, at, terms) - data for at, terms, data in checked]
        )
        worst = np.concatenate([points for points, *_ in checked])[abs(residuals).argmax()]
        return Step(found, norm(residuals), worst, 20 * len(matrix) * size**2)

    def cause(self, last: Step, error: float) -> str:
        return (
            f"{cause_at(self.poles, last, error, self._limit)}. With coefficients that vary, or "
            "first derivatives, about six digits are in reach, and fewer if they or the source "
            "are not smooth"
        )

    def _around(self, point: complex, poles: list[Pole], degree: int) -> Columns:
        """The poles times the monomials about a point."""
        nearest = self.poles.rim.points[abs(self.poles.rim.points - point).argmin(), None]
        principal = dict.fromkeys([(2, 0), (1, 1), (0, 2)], 0j)
        for term in self._task.operator.terms:
            if term.orders in principal:
                principal[term.orders] += term.coefficient(as_rows(nearest))[0]
        skew, _ = isotropic(*principal.values()) or (0j, 0)
        base = multipoles(poles, 0, skew, [point])
        x, y = (
            f"(({name} - {c!r}) / {self.poles.radius!r})"
            for name, c in zip("xy", (point.real, point.imag), strict=True)
        )
        # Times z, a harmonic function stays one, so only the powers of conj(z) are new.
        weights = [1, x, y, *([f"{x}**2 - {y}**2", f"{x} * {y}"] * (degree > 1))]
        kind: Any = component_class("dictionary", "weighted")
        return Columns(
            kind(base.dictionary, weights, [base.size] * len(weights)), base.size * len(weights)
        )

    def _inside(
        self, degree: int, groups: list[tuple[complex, list[Pole]]]
    ) -> tuple[Array, Terms, Array]:
        """Random points, more of them near the boundary, and a spiral around each tip and hole."""
        domain, poles, rng, rim = self._task.domain, self.poles, self._rng, self.poles.rim
        count = 3 * degree**2 + 200
        points, areas = [domain.random_points(count, rng) @ [1, 1j]], [np.full(count, 1 / count)]
        feet = rng.choice(len(rim.points), count // 2, p=rim.lengths / rim.lengths.sum())
        depths = 4 * poles.radius / degree * rng.random(len(feet)) ** 3
        points.append(rim.points[feet] - (depths + 1e-9 * poles.radius) * rim.normals[feet])
        areas.append(np.full(len(feet), 0.5 / count))
        for centre, own in groups:
            spiral, covered = self._spiral(centre, own)
            points.append(spiral)
            areas.append(np.minimum(covered / domain.measure, 1 / count))
        z, shares = np.concatenate(points), np.concatenate(areas)
        inside = domain.contains(as_rows(z))
        rows, distances = as_rows(z[inside]), poles.nearest_tips(z[inside])[1]
        terms = [(term.coefficient(rows), term.orders) for term in self._task.operator.terms]
        strength = sum(abs(c) * (8 / poles.radius) ** sum(orders) for c, orders in terms)
        weights = np.sqrt(shares[inside]) * np.minimum(4 * distances, 1) ** 1.5 / strength
        data = finite_values(self._task.rhs, rows, "the right-hand side")
        return rows, [(weights * c, orders) for c, orders in terms], weights * data

    def _spiral(self, centre: complex, own: list[Pole]) -> tuple[Array, Array]:
        """Points at all distances from a tip or a hole, even in the logarithm, and their areas."""
        *_, radius, low, high = own[0]  # the nearest pole
        least, density = (radius / 2, 3) if low else (radius, 2 + high // 2)
        span = math.log(max(self.poles.radius / least, 2))
        count = math.ceil(span * density * _SPIRAL_POINTS)
        radii = least * np.exp(span * (np.arange(count) + self._rng.random(count)) / count)
        turns = _GOLDEN * np.arange(count) + self._rng.random()
        return centre + radii * np.exp(2j * np.pi * turns), 2 * np.pi * radii**2 * span / count
