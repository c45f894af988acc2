"""Any solution of the equation, whatever it does on the boundary, for constant coefficients.

A smooth source has a polynomial one. A sharp source is fitted in a Fourier frame, and each
coefficient is divided by the operator's symbol.
"""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy

from framekit import Box, InputError
from framekit.plugin import EPS, Array, Domain, Expression, Problem, call, mesh, norm
from framekit_chebyshev import Chebyshev
from framekit_equations._columns import Columns, Expansion, Rows
from framekit_equations._operator import Constants, best_fit, is_constant, strength
from framekit_equations._task import Task
from framekit_fourier import Fourier
from framekit_toolkit import cosines_and_sines, svd

_DEGREES = 20  # along each axis of a smooth source
_STRICTER = 30  # is its fit than the solution, since it is not refined later
_TOPS = 16, 24, 36, 54, 81, 122, 183, 274, 411  # frequencies; the last takes about two seconds
_SHARE = 0.75  # of max_size, which leaves the rest to the poles
_STRETCHES = np.linspace(1.5, 1.75, 24)  # of the box: one of them keeps the symbol from zero
_ROWS_PER_WAVE = 2  # the paper's oversampling
_SCOUTS = 600  # along each axis, so that a narrow peak is seen
_STEADY = 3  # steps, over which the error of a rough source falls by between these two factors:
_PLATEAU, _ALGEBRAIC = 2, 60  # gains between these are neither a stall nor fast convergence
_DAMPING = 0.03  # of the misfit, which keeps the frame small outside the domain
_ROUNDING = 1e-14  # of the largest value, or of the largest product of singular values
_COLLAR = 0.04  # of the domain's width
_EXACT = 1e-13  # of the solution: rounding
_GREEN = 0.2  # the root mean square of a unit point source's solution is below this
_TAME = 10  # a formula that is this much larger outside the domain has a pole there


class Particular(NamedTuple):
    """`error` is the root mean square by which the source's misfit moves the solution."""

    expansions: list[Expansion]
    error: float


def smooth_source(task: Task, problem: Problem) -> Expansion | None:
    if is_constant(task.rhs):
        return Chebyshev().on(task.domain), task.source(np.zeros((1, 2)))
    tol = max(problem.tol / _STRICTER, _ROUNDING)
    found = best_fit(task.rhs, task.domain, tol, max_size=_DEGREES**2, dictionary=Chebyshev())
    return (found.dictionary, found.coefficients) if found.report.converged else None


def polynomial_solution(source: Expansion, constants: Constants, domain: Domain) -> Particular:
    """The smallest in a space with room to spare. The equation holds on the whole box."""
    box = Box(*domain.bounds)
    if not source[1].any():
        return Particular([], 0.0)
    count = max(source[0].resolution(len(source[1]))) + 2
    gain = 1 / strength(constants, np.pi / np.ptp(box.bounds, axis=1))  # from source to solution
    for degrees in (count, count + 4, count + 12):
        columns = Columns(Chebyshev().on(box), degrees**2)
        points = box.quadrature(2 * degrees)[0]
        values = source[0].evaluate(source[1], points)
        terms = {orders: np.full(len(points), c) for orders, c in constants.items()}
        matrix = columns.matrix(Rows(points, terms, values))
        found = scipy.linalg.lstsq(matrix, values, 10 * EPS, lapack_driver="gelsy")[0]
        misfit = norm(matrix @ found - values)
        # A small q makes the only exact polynomial a huge one, whose rounding would be the error.
        if misfit * gain + EPS * norm(found) * degrees < _EXACT * gain * norm(values):
            break
    return Particular([(columns.dictionary, found)], misfit * gain / math.sqrt(len(points)))


class SharpSource:
    def __init__(self, task: Task, constants: Constants, tol: float) -> None:
        self._task, self._constants, self._box = task, constants, Box(*task.domain.bounds)
        limit = _SHARE * (task.max_size or math.inf)
        self._tops = [top for top in _TOPS if (2 * top + 1) ** 2 <= limit] or [2]
        self._widths = np.ptp(self._box.bounds, axis=1)
        self._errors: list[float] = []
        self._fills_box = task.domain == self._box or self._is_finite_on_box()
        self._chebyshev = Chebyshev().on(self._box)
        self._background = np.zeros(1) if self._fills_box else self._collar(tol)
        self._scouted = self._values(_ticks(_SCOUTS))
        k = np.arange(-_TOPS[3], _TOPS[3] + 1)
        gaps = [np.delete(abs(self._symbol(k, s)), len(k) ** 2 // 2).min() for s in _STRETCHES]
        self._stretch = float(_STRETCHES[np.argmax(gaps)])

    @property
    def may_refine(self) -> bool:
        return bool(self._tops)

    def refined(self, target: float) -> Particular:
        """The next solution whose error is within the target, or the last."""
        while True:
            found = self._solution(self._tops.pop(0))
            self._errors.append(found.error)
            # A rough source gains the same small factor at each step, which may be too little.
            if len(self._errors) > _STEADY + 2:
                first, last = self._errors[-_STEADY - 1], found.error
                is_hopeless = last * _ALGEBRAIC ** (-len(self._tops) / _STEADY) >= target
                if is_hopeless and _PLATEAU * last < first < _ALGEBRAIC * last:
                    self._tops = []
            if found.error <= target or not self._tops:
                return found

    def _solution(self, top: int) -> Particular:
        count = math.ceil(_ROWS_PER_WAVE * (2 * top + 1) / self._stretch)
        ticks = _ticks(count)
        if self._fills_box:
            # Points toward the ends keep the frame from swinging there.
            ends = 0.5 - np.linspace(0.01, 1, 12) ** 2 * 6 / count
            ticks = np.concatenate([ticks, ends, -ends])
            left, singular, right = svd(self._waves(ticks, top))
            products = np.outer(singular, singular)
            values = self._values(ticks)
            inner = left.conj().T @ values @ left.conj()
            seen = products > _ROUNDING * products[0, 0]
            misfit = norm((left @ (inner * seen) @ left.T - values).ravel()) / (
                norm(values.ravel()) or 1
            )
            damping = max(_DAMPING * misfit, _ROUNDING) * products[0, 0]
            inner *= products / (products**2 + damping**2)
            modes = right.conj().T @ inner @ right.conj()
        else:
            waves = self._waves(-ticks, top).T / (self._stretch * count)
            modes = waves @ self._values(ticks) @ waves.T
        return self._divided(modes)

    def _divided(self, modes: Array) -> Particular:
        top, domain = len(modes) // 2, self._task.domain
        is_real = np.isrealobj(self._scouted) and not np.imag(list(self._constants.values())).any()
        # The constant has a symbol of zero in Laplace's equation, so it joins the polynomial.
        mean = modes[top, top].real if np.isrealobj(self._scouted) else modes[top, top]
        background = np.append(self._background[0] + mean, self._background[1:])
        rest = polynomial_solution((self._chebyshev, background), self._constants, domain)
        symbol = self._symbol(np.arange(-top, top + 1), self._stretch)
        symbol[top, top] = np.inf
        corners = self._points(self._stretch * np.array([-0.5, 0.5]))[[0, -1]]
        waves: Any = Fourier(corners.T.tolist()).on(domain)
        found = cosines_and_sines(modes / symbol).ravel()[waves.layout(modes.size)[1]]
        expansions = [*rest.expansions, (waves, found.real if is_real else found)]
        return Particular(expansions, self._error(modes) + self._unseen(modes) + rest.error)

    def _error(self, modes: Array) -> float:
        """The misfit on other points, with each of its waves damped as the operator does."""
        count = max(_SCOUTS, 2 * len(modes) + 1)
        ticks = _ticks(count)
        waves = self._waves(ticks, len(modes) // 2)
        values = self._scouted if count == _SCOUTS else self._values(ticks)
        misfit = waves @ modes @ waves.T - values
        if self._task.domain != self._box:
            misfit *= self._task.domain.contains(self._points(ticks)).reshape(count, count)
        x, y = np.outer(np.pi / self._widths, np.arange(1, count + 1))
        stiffness = np.add.outer(
            abs(self._constants[2, 0]) * x**2, abs(self._constants[0, 2]) * y**2
        )
        return norm((scipy.fft.dstn(misfit, norm="ortho") / stiffness).ravel()) / count

    def _unseen(self, modes: Array) -> float:
        """The misfit in features that the scouts miss, each taken for a point source."""
        points, areas = self._task.spots
        is_fine = areas < self._widths.prod() / (2 * _SCOUTS) ** 2
        points, areas = points[is_fine], areas[is_fine]
        if not len(points):
            return 0.0
        ticks = (points - np.mean(self._box.bounds, axis=1)) / self._widths
        across, up = (self._waves(each, len(modes) // 2) for each in ticks.T)
        values = self._task.source(points) - self._chebyshev.evaluate(self._background, points)
        misfit = abs((across @ modes * up).sum(axis=1) - values)
        # A value like that of a scout beside it, as at a jump, is nothing new.
        rows, columns = _ticks(_SCOUTS).searchsorted(ticks.T).clip(1, _SCOUTS - 1)
        beside = np.array([self._scouted[rows - i, columns - j] for i in (0, 1) for j in (0, 1)])
        news = abs(values - beside).min(axis=0)
        mass = float(np.minimum(misfit, news) @ areas) / 4  # the points are half a spacing apart
        return _GREEN * mass / math.sqrt(abs(self._constants[2, 0] * self._constants[0, 2]))

    def _symbol(self, k: Array, stretch: float) -> Array:
        x, y = (2j * np.pi * k / (stretch * width) for width in self._widths)
        return np.asarray(sum(c * np.outer(x**m, y**n) for (m, n), c in self._constants.items()))

    def _points(self, ticks: Array) -> Array:
        return np.asarray(np.mean(self._box.bounds, axis=1) + self._widths * mesh([ticks, ticks]))

    def _waves(self, ticks: Array, top: int) -> Array:
        waves: Array = np.exp(2j * np.pi / self._stretch * np.outer(ticks, range(-top, top + 1)))
        return waves

    def _values(self, ticks: Array) -> Array:
        """The source on a grid; or, inside the domain alone, what the background leaves of it."""
        points = self._points(ticks)
        if self._fills_box:
            return self._task.source(points).reshape(len(ticks), -1)
        inside = self._task.domain.contains(points)
        found = self._task.source(points[inside])
        found = found - self._chebyshev.evaluate(self._background, points[inside])
        values = np.zeros(len(points), found.dtype)
        values[inside] = found
        return values.reshape(len(ticks), -1)

    def _is_finite_on_box(self) -> bool:
        """A formula may be tried outside the domain, which a user's function never is."""
        with suppress(InputError):
            points = self._points(np.linspace(-0.5, 0.5, _SCOUTS // 2))
            if isinstance(self._task.rhs, Expression):
                heights = abs(call(self._task.rhs, points))
                return bool(
                    heights.max() <= _TAME * heights[self._task.domain.contains(points)].max()
                )
        return False

    def _collar(self, tol: float) -> Array:
        """A polynomial like the source near the boundary, so that the rest continues by zero."""
        domain = self._task.domain
        edge = domain.boundary(self._widths / 100)
        depths = np.linspace(0.02, 1, 8)[:, None, None] ** 2 * _COLLAR * self._widths.min()
        points = (edge.points - depths * edge.normals).reshape(-1, 2)
        points = points[domain.contains(points)]
        values = self._task.source(points)
        for degrees in (1, 4, 10, _DEGREES):
            matrix = self._chebyshev.matrix(points, degrees**2)
            found = scipy.linalg.lstsq(matrix, values, 1e-12, lapack_driver="gelsy")[0]
            if norm(matrix @ found - values) <= tol * norm(values):
                break
        return np.asarray(found)


def _ticks(count: int) -> Array:
    """The middles of equal parts of a side of the box, which runs from −1/2 to 1/2."""
    return (np.arange(count) + 0.5) / count - 0.5
