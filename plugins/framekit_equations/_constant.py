"""Constant coefficients: multipoles solve the equation, so only the boundary is left to fit."""

import math

import numpy as np

from framekit.plugin import Array, Problem
from framekit_equations._columns import Expansion
from framekit_equations._operator import Constants
from framekit_equations._plane import MOST_UNKNOWNS, Frame, Step, boundary_rows, multipoles
from framekit_equations._poles import Poles, thinned
from framekit_equations._rim import Rim
from framekit_equations._source import SharpSource, polynomial_solution
from framekit_equations._task import Task

_COLUMN, _ENTRY, _BESSEL = 4, 1500, 6000  # the work for an entry: for each column, and its own
_TOL = 1e-12  # that the sources are spaced for, where there is only an absolute tolerance
_DENSER = 1.7  # are the checks than the rows, in a ratio that keeps the two apart
_FEWEST_CHECKS = 1500  # along the whole rim, so that narrow features of the data are seen
_REAL = 1e-14  # an imaginary part that is rounding
_DOMINANT = 10  # a source's error within this factor of the residual is what limits it
_ROUGH_SOURCE = (
    "the right-hand side is not smooth, or has detail that is too fine for a Fourier "
    "frame on this domain; raise tol"
)


def isotropic(constants: Constants) -> tuple[complex, complex] | None:
    """The skew and the factor that make this principal part a Laplacian, if it is elliptic."""
    xx, xy, yy = (constants.get(k, 0) for k in ((2, 0), (1, 1), (0, 2)))
    if not xx or abs(np.imag([xy / xx, yy / xx])).max() > _REAL:
        return None
    b, c = (xy / xx).real, (yy / xx).real
    if 4 * c <= b * b:
        return None
    skew = -complex(1 - c, b) / (1 + c + math.sqrt(4 * c - b * b))
    along, across = 1 + skew, 1j * (1 - skew)
    return skew, xx * (along.real**2 + b * along.real * across.real + c * across.real**2)


class OnBoundary:
    """`blames_source` says that it gave up on the source, and not on the boundary."""

    def __init__(
        self, task: Task, problem: Problem, rim: Rim, constants: Constants, source: Expansion | None
    ) -> None:
        found = isotropic(constants)
        assert found is not None
        self._skew, self._q = found[0], constants.get((0, 0), 0) / found[1]
        self.poles = Poles(rim, task.domain, self._skew, problem.tol or _TOL)
        self.limit = task.limit(MOST_UNKNOWNS)
        self.blames_source = False
        self._steps, self._sharp = 0, None
        if source:
            self._particular = polynomial_solution(source, constants, task.domain)
        else:
            self._sharp = SharpSource(task, constants, problem.tol)
            self._particular = self._sharp.refined(math.inf)

    def frame(self, last: Step | None, target: float) -> Frame | None:
        poles, rim, sharp = self.poles, self.poles.rim, self._sharp
        if last:
            if sharp and sharp.may_refine and self._particular.error >= target / 2:
                self._particular = sharp.refined(target / 2)
            elif self._steps > 1 and self._particular.error > max(target, last.residual):
                return None
            target = max(target, self._particular.error / _DOMINANT)
            poles.refine(thinned(self._checks)[0], last.residuals, target)
        self._steps += 1
        listed = [pole for k in range(len(rim.tips)) for pole in poles.at_tip(k)]
        in_holes = poles.in_holes()
        listed += in_holes + poles.beside_walls()
        tips = [tip.point for tip in rim.tips] + [complex(*pole[:2]) for pole in in_holes]
        columns = multipoles(listed, self._q, self._skew, tips)
        if last and columns.size > self.limit:
            return None
        density, rate = poles.density(listed), abs(self._q) ** 0.5
        even = rim.lengths * _FEWEST_CHECKS / rim.lengths.sum()
        self._checks: Array = np.maximum(_DENSER * density, even)
        fitted, checked = (boundary_rows(poles, each, rate) for each in (density, self._checks))
        entry = _COLUMN * columns.size + (_BESSEL if self._q else _ENTRY)
        work = len(fitted.points) * columns.size * entry
        return Frame([columns], [fitted], [checked], work, *self._particular)

    def cause(self, last: Step, at_worst: str) -> str:
        if self._sharp and last.frame.floor > last.residual / _DOMINANT:
            self.blames_source = True
            return _ROUGH_SOURCE
        return at_worst
