"""Constant coefficients: multipoles solve the equation, so only the boundary is left to fit."""

import math

import numpy as np

from framekit.plugin import Array, norm
from framekit_equations._columns import Expansion, applied
from framekit_equations._plane import (
    MOST_UNKNOWNS,
    Step,
    boundary_rows,
    cause_at,
    least_squares,
    multipoles,
)
from framekit_equations._poles import Poles
from framekit_equations._rim import Rim, as_rows
from framekit_equations._source import Constants, Particular, SharpSource, polynomial_solution
from framekit_equations._task import Task

_ENTRY = 1500  # the work of one entry of the matrix; a Bessel function takes four times that
_FEWEST_CHECKS = 1500  # along the whole rim, so that narrow features of the data are seen
_REAL = 1e-14  # an imaginary part that is rounding
_DOMINANT = 10  # a source's error within this factor of the residual is the cause


def isotropic(xx: complex, xy: complex, yy: complex) -> tuple[complex, complex] | None:
    """The skew and the factor that make this principal part a Laplacian, if it is elliptic."""
    if not xx or abs(np.imag([xy / xx, yy / xx])).max() > _REAL:
        return None
    b, c = (xy / xx).real, (yy / xx).real
    if 4 * c <= b * b:
        return None
    skew = -complex(1 - c, b) / (1 + c + math.sqrt(4 * c - b * b))
    along, across = 1 + skew, 1j * (1 - skew)
    return skew, xx * (along.real**2 + b * along.real * across.real + c * across.real**2)


class OnBoundary:
    def __init__(
        self, task: Task, rim: Rim, constants: Constants, source: Expansion | None
    ) -> None:
        found = isotropic(*(constants.get(k, 0) for k in ((2, 0), (1, 1), (0, 2))))
        assert found is not None
        self._skew, self._q = found[0], constants.get((0, 0), 0) / found[1]
        self.poles = Poles(rim, task.domain, self._skew, task.tol or 1e-12)
        self._limit = task.max_size or MOST_UNKNOWNS
        self._sharp, self._checked = None, list[tuple[Array, Array]]()
        if source:
            self._particular = polynomial_solution(source, constants, task.domain)
        else:
            self._sharp = SharpSource(task, constants, (task.max_size or 2**62) * 3 // 4)
            self._particular = Particular([], math.inf)

    def step(self, target: float) -> Step | None:
        poles, rim, sharp = self.poles, self.poles.rim, self._sharp
        if sharp and sharp.may_refine and self._particular.error >= target / 2:
            self._particular = sharp.refined(target / 2)
        elif self._checked[1:] and self._particular.error > max(target, norm(self._checked[-1][1])):
            return None
        if self._checked:
            poles.refine(*self._checked[-1], max(target, self._particular.error / 10))
        known = self._particular.expansions
        listed = [pole for k in range(len(rim.tips)) for pole in poles.at_tip(k)]
        in_holes = poles.in_holes()
        listed += in_holes + poles.beside_walls()
        tips = [tip.point for tip in rim.tips] + [complex(*pole[:2]) for pole in in_holes]
        columns = multipoles(listed, self._q, self._skew, tips)
        if self._checked and columns.size > self._limit:
            return None
        density, rate = poles.density(listed), abs(self._q) ** 0.5
        rows, terms, data = boundary_rows(poles, density, rate)
        points = as_rows(rim.points[rows])
        matrix = columns.matrix(points, terms)
        found = known + least_squares([columns], matrix, data - applied(known, points, terms))

        even = rim.lengths * _FEWEST_CHECKS / rim.lengths.sum()
        rows, terms, data = boundary_rows(poles, np.maximum(1.7 * density, even), rate)
        points = as_rows(rim.points[rows])
        residuals = applied(found, points, terms) - data
        self._checked.append((rows, residuals))
        work = matrix.size * (4 * columns.size + _ENTRY * (1 + 3 * bool(self._q)))
        worst = points[abs(residuals).argmax()]
        return Step(found, norm(residuals), worst, work, self._particular.error)

    def cause(self, last: Step, error: float) -> str:
        if self._sharp and last.floor > last.residual / _DOMINANT:
            return (
                "the right-hand side is not smooth, or has detail that is too fine for a Fourier "
                "frame on this domain; raise tol"
            )
        return cause_at(self.poles, last, error, self._limit)
