"""Varying coefficients: polynomials, and multipoles of the operator as it is at each tip.

Those solve the equation only there, so they are multiplied by polynomials of low degree, and the
equation is collocated inside as well.
"""

import math

import numpy as np

from framekit.plugin import Array, Problem
from framekit_chebyshev import Chebyshev
from framekit_equations._columns import Columns, Rows
from framekit_equations._constant import isotropic
from framekit_equations._edges import as_rows
from framekit_equations._operator import constants_at, strength
from framekit_equations._plane import MOST_UNKNOWNS, Frame, Step, boundary_rows, multipoles
from framekit_equations._poles import Pole, Poles
from framekit_equations._rim import Rim
from framekit_equations._task import Task
from framekit_weighted import Weighted

_FIRST_DEGREE, _MORE_DEGREES = 8, 6  # each step about doubles the work, or more
_REACH = 1e-6  # about the least error of this method, which the poles are laid out for
_FITTED, _CHECKED = 1.5, 1.9  # times the density on the rim that the poles alone would need
_WORK = 20  # of an entry for each column, which the derivatives of products make high
_POINTS, _FEWEST = 3, 200  # inside: for each polynomial, and more for the first few
_STRIP = 4  # radii over the degree: the strip along the boundary where polynomials swing
_DEPTH = 1e-9  # radii, so that no point is on the boundary itself
_RATE = 8  # per radius, at which a solution is taken to vary when rows are scaled
_CORE, _FADING = 0.25, 1.5  # radii from a tip, and the power by which residuals there count less
_GAIN = 1.5  # in the logarithm of the error, that each step adds poles for
_SPIRAL_POINTS = 36  # for each factor e in distance, and each pair of functions there
_GOLDEN = 0.618034  # turns between them, which never line up
_PAIRS = 3  # of functions, for each such factor toward a tip
_QUADRATIC = 16  # the degree from which linear multipliers limit the error


class Everywhere:
    def __init__(self, task: Task, problem: Problem, rim: Rim) -> None:
        self._task, self._rng, self._degree = (
            task,
            np.random.default_rng(problem.seed),
            _FIRST_DEGREE,
        )
        self.limit = task.limit(MOST_UNKNOWNS)
        self.poles = Poles(rim, task.domain, 0j, _REACH)
        self.poles.grow(-2 * _GAIN)

    def frame(self, last: Step | None, target: float) -> Frame | None:
        if last:
            self._degree += _MORE_DEGREES
            self.poles.grow(_GAIN)
        poles, degree = self.poles, self._degree
        groups = [(tip.point, poles.at_tip(k)) for k, tip in enumerate(poles.rim.tips)]
        groups = [group for group in groups if group[1]]
        groups += [(complex(*pole[:2]), [pole]) for pole in poles.in_holes()]
        columns = [Columns(Chebyshev().on(self._task.domain), degree**2)]
        columns += [self._around(point, own) for point, own in groups]
        size = sum(each.size for each in columns)
        if last and size > self.limit:
            return None
        even = poles.rim.lengths * 2 * degree / poles.radius
        density = np.maximum(poles.density([pole for _, own in groups for pole in own]), even)
        fitted, checked = (
            [boundary_rows(poles, more * density, 0), self._inside(degree, groups)]
            for more in (_FITTED, _CHECKED)
        )
        work = _WORK * sum(len(rows.points) for rows in fitted) * size**2
        return Frame(columns, fitted, checked, work, [])

    def cause(self, last: Step, at_worst: str) -> str:
        return (
            f"{at_worst}. With coefficients that vary, or "
            "first derivatives, about six digits are in reach, and fewer if they or the source "
            "are not smooth"
        )

    def _around(self, point: complex, poles: list[Pole]) -> Columns:
        """The poles times the monomials about a point."""
        nearest = self.poles.rim.points[abs(self.poles.rim.points - point).argmin(), None]
        skew, _ = isotropic(constants_at(self._task.terms(as_rows(nearest)), 0)) or (0j, 0)
        base = multipoles(poles, 0, skew, [point])
        x, y = (
            f"(({name} - {c!r}) / {self.poles.radius!r})"
            for name, c in zip("xy", (point.real, point.imag), strict=True)
        )
        # Times z, a harmonic function stays one, so only the powers of conj(z) are new.
        weights = [1, x, y]
        if self._degree > _QUADRATIC:
            weights += [f"{x}**2 - {y}**2", f"{x} * {y}"]
        sizes = [base.size] * len(weights)
        return Columns(Weighted(base.dictionary, weights, sizes), sum(sizes))

    def _inside(self, degree: int, groups: list[tuple[complex, list[Pole]]]) -> Rows:
        """Random points, more of them near the boundary, and a spiral around each tip and hole."""
        domain, poles, rng, rim = self._task.domain, self.poles, self._rng, self.poles.rim
        count = _POINTS * degree**2 + _FEWEST
        points, areas = [domain.random_points(count, rng) @ [1, 1j]], [np.full(count, 1 / count)]
        feet = rng.choice(len(rim.points), count // 2, p=rim.lengths / rim.lengths.sum())
        depths = _STRIP * poles.radius / degree * rng.random(len(feet)) ** 3
        points.append(rim.points[feet] - (depths + _DEPTH * poles.radius) * rim.normals[feet])
        areas.append(np.full(len(feet), 0.5 / count))
        for centre, own in groups:
            spiral, covered = self._spiral(centre, own)
            points.append(spiral)
            areas.append(np.minimum(covered / domain.measure, 1 / count))
        spots = self._task.spots
        points.append(spots.points @ [1, 1j])
        areas.append(np.minimum(spots.ample / domain.measure, 1 / count))
        z, shares = np.concatenate(points), np.concatenate(areas)
        inside = domain.contains(as_rows(z))
        at, distances = as_rows(z[inside]), poles.nearest_tips(z[inside])[1]
        rows = Rows(at, self._task.terms(at), self._task.source(at))
        weights = np.sqrt(shares[inside]) * np.minimum(distances / _CORE, 1) ** _FADING
        return rows.weighted(weights / strength(rows.terms, _RATE / poles.radius))

    def _spiral(self, centre: complex, own: list[Pole]) -> tuple[Array, Array]:
        """Points at all distances from a tip or a hole, even in the logarithm, and their areas."""
        *_, radius, low, high = own[0]  # the nearest pole
        least, density = (radius / 2, _PAIRS) if low else (radius, 2 + high // 2)
        span = math.log(max(self.poles.radius / least, 2))
        count = math.ceil(span * density * _SPIRAL_POINTS)
        radii = least * np.exp(span * (np.arange(count) + self._rng.random(count)) / count)
        turns = _GOLDEN * np.arange(count) + self._rng.random()
        return centre + radii * np.exp(2j * np.pi * turns), 2 * np.pi * radii**2 * span / count
