"""Any solution of the equation, whatever it does on the boundary, for constant coefficients.

A smooth source has a polynomial one. A sharp source is fitted in a Fourier frame, and each
coefficient is divided by the operator's symbol.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from framekit import Box, ConvergenceError, InputError, create, fit
from framekit.plugin import EPS, Array, Domain, Expression, call, dictionary_on, mesh, norm
from framekit_equations._columns import Columns, Expansion, applied
from framekit_equations._operator import Orders, finite_values, is_constant
from framekit_equations._task import Task
from framekit_toolkit import cosines_and_sines, svd

Constants = dict[Orders, complex]

_DEGREES = 20  # along each axis of a smooth source
_TOPS = 16, 24, 36, 54, 81, 122, 183, 274, 411  # frequencies; the last takes about two seconds
_STRETCHES = np.linspace(1.5, 1.75, 24)  # of the box: one of them keeps the symbol from zero
_ROWS_PER_WAVE = 2  # the paper's oversampling
_SCOUTS = 600  # along each axis, so that a narrow peak is seen
_STEADY = 3  # steps, over which the error of a rough source falls by between these two factors:
_PLATEAU, _ALGEBRAIC = 2, 60  # gains between these are neither a stall nor fast convergence
_DAMPING = 0.03  # of the misfit, which keeps the frame small outside the domain
_LEAST_DAMPING = 1e-14  # of the largest product: its rounding
_COLLAR = 0.04  # of the domain's width
_EXACT = 1e-13  # of the solution: rounding
_TAME = 10  # a formula that is this much larger outside the domain has a pole there


class Particular(NamedTuple):
    """`error` is the root mean square by which the source's misfit moves the solution."""

    expansions: list[Expansion]
    error: float


def smooth_source(task: Task) -> Expansion | None:
    if is_constant(task.rhs):
        value = finite_values(task.rhs, np.zeros((1, 2)), "the right-hand side")
        return dictionary_on(task.domain, "chebyshev"), value
    try:
        tol = max(task.tol / 30, 1e-14)
        found = fit(
            task.rhs, task.domain, tol, 1e-300, max_size=_DEGREES**2, dictionary="chebyshev"
        )
    except ConvergenceError:
        return None
    return found.dictionary, found.coefficients


def polynomial_solution(source: Expansion, constants: Constants, domain: Domain) -> Particular:
    """The smallest in a space with room to spare. The equation holds on the whole box."""
    box = Box(*domain.bounds)
    if not source[1].any():
        return Particular([], 0.0)
    count = max(source[0].resolution(len(source[1]))) + 2
    for degrees in (count, count + 4, count + 12):
        columns = Columns(dictionary_on(box, "chebyshev"), degrees**2)
        points = box.quadrature(2 * degrees)[0]
        matrix = columns.matrix(
            points, [(np.full(len(points), c), k) for k, c in constants.items()]
        )
        values = source[0].evaluate(source[1], points)
        found = scipy.linalg.lstsq(matrix, values, 10 * EPS, lapack_driver="gelsy")[0]
        misfit, gain = norm(matrix @ found - values), _gain(constants, box)
        # A small q makes the only exact polynomial a huge one, whose rounding would be the error.
        if misfit * gain + EPS * norm(found) * degrees < _EXACT * gain * norm(values):
            break
    return Particular([(columns.dictionary, found)], misfit * gain / math.sqrt(len(points)))


def _gain(constants: Constants, box: Domain) -> float:
    """About the size of the solution for a source of size 1."""
    rates = np.pi / np.ptp(box.bounds, axis=1)
    return 1 / sum(abs(c) * float(np.prod(rates**k)) for k, c in constants.items())


class SharpSource:
    def __init__(self, task: Task, constants: Constants, limit: int) -> None:
        self._task, self._constants, self._box = task, constants, Box(*task.domain.bounds)
        self._tops = [top for top in _TOPS if (2 * top + 1) ** 2 <= limit] or [2]
        self._widths = np.ptp(self._box.bounds, axis=1)
        self._errors: list[float] = []
        self._background: list[Expansion] = []
        self._fills_box = task.domain == self._box or self._is_finite_on_box()
        if not self._fills_box:
            self._background = [self._collar()]
        self._scouted = self._on_grid(_SCOUTS)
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
            first, *_, last = [math.inf, *self._errors][-_STEADY - 1 :]
            if _PLATEAU < first / (last or 1e-300) < _ALGEBRAIC and len(self._errors) > _STEADY + 2:
                is_hopeless = last * _ALGEBRAIC ** (-len(self._tops) / _STEADY) >= target
                self._tops = [] if is_hopeless else self._tops
            if found.error <= target or not self._tops:
                return found

    def _solution(self, top: int) -> Particular:
        k = np.arange(-top, top + 1)
        stretch = self._stretch
        count = math.ceil(_ROWS_PER_WAVE * len(k) / stretch)
        if self._fills_box:
            # Points toward the ends keep the frame from swinging there.
            even = (np.arange(count) + 0.5) / count - 0.5
            ends = 0.5 - np.linspace(0.01, 1, 12) ** 2 * 6 / count
            ticks = np.concatenate([even, ends, -ends])
            left, singular, right = svd(np.exp(2j * np.pi / stretch * np.outer(ticks, k)))
            products = np.outer(singular, singular)
            values = self._values(ticks)
            inner = left.conj().T @ values @ left.conj()
            seen = products > _LEAST_DAMPING * products[0, 0]
            misfit = norm((left @ (inner * seen) @ left.T - values).ravel()) / (
                norm(values.ravel()) or 1
            )
            damping = max(_DAMPING * misfit, _LEAST_DAMPING) * products[0, 0]
            inner *= products / (products**2 + damping**2)
            modes = right.conj().T @ inner @ right.conj()
        else:
            ticks = (np.arange(count) + 0.5) / count - 0.5
            waves = np.exp(-2j * np.pi / stretch * np.outer(k, ticks)) / (stretch * count)
            modes = waves @ self._values(ticks) @ waves.T
        return self._divided(modes, stretch, self._error(modes, stretch))

    def _divided(self, modes: Array, stretch: float, error: float) -> Particular:
        top, domain = len(modes) // 2, self._task.domain
        is_real = np.isrealobj(self._scouted) and not np.imag(list(self._constants.values())).any()
        # The constant has a symbol of zero in Laplace's equation, so it joins the polynomial.
        chebyshev, background = (
            *self._background,
            (dictionary_on(self._box, "chebyshev"), np.zeros(1)),
        )[0]
        mean = modes[top, top].real if np.isrealobj(self._scouted) else modes[top, top]
        background = background + mean * (np.arange(len(background)) == 0)
        rest = polynomial_solution((chebyshev, background), self._constants, domain)
        symbol = self._symbol(np.arange(-top, top + 1), stretch)
        symbol[top, top] = np.inf
        boxes = (np.mean(domain.bounds, axis=1) + np.outer([-0.5, 0.5], stretch * self._widths)).T
        waves = create("dictionary", f"fourier(box={boxes.tolist()})").on(domain)
        found = cosines_and_sines(modes / symbol).ravel()[waves.layout(modes.size)[1]]
        expansions = [*rest.expansions, (waves, found.real if is_real else found)]
        return Particular(expansions, error + rest.error)

    def _error(self, modes: Array, stretch: float) -> float:
        """The misfit on other points, with each of its waves damped as the operator does."""
        count = max(_SCOUTS, 2 * len(modes) + 1)
        ticks, top = (np.arange(count) + 0.5) / count - 0.5, len(modes) // 2
        waves = np.exp(2j * np.pi / stretch * np.outer(ticks, np.arange(-top, top + 1)))
        misfit = waves @ modes @ waves.T - (
            self._scouted if count == _SCOUTS else self._on_grid(count)
        )
        if self._task.domain != self._box:
            misfit *= self._task.domain.contains(self._points(ticks)).reshape(count, count)
        k = np.arange(1, count + 1)
        stiffness = sum(
            abs(c)
            * np.outer(*((np.pi * k / w) ** n for w, n in zip(self._widths, orders, strict=True)))
            for orders, c in self._constants.items()
            if sum(orders) == 2 and orders != (1, 1)
        )
        return norm((scipy.fft.dstn(misfit, norm="ortho") / stiffness).ravel()) / count

    def _symbol(self, k: Array, stretch: float) -> Array:
        x, y = (2j * np.pi * k / (stretch * width) for width in self._widths)
        return np.asarray(sum(c * np.outer(x**m, y**n) for (m, n), c in self._constants.items()))

    def _points(self, ticks: Array) -> Array:
        return np.asarray(np.mean(self._box.bounds, axis=1) + self._widths * mesh([ticks, ticks]))

    def _on_grid(self, count: int) -> Array:
        return self._values((np.arange(count) + 0.5) / count - 0.5)

    def _values(self, ticks: Array) -> Array:
        """The source on a grid; or, inside the domain alone, what the background leaves of it."""
        points = self._points(ticks)
        inside = (
            np.ones(len(points), bool) if self._fills_box else self._task.domain.contains(points)
        )
        found = finite_values(self._task.rhs, points[inside], "the right-hand side")
        found = found - applied(self._background, points[inside], [(np.ones(len(found)), (0, 0))])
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

    def _collar(self) -> Expansion:
        """A polynomial like the source near the boundary, so that the rest continues by zero."""
        domain = self._task.domain
        edge = domain.boundary(self._widths / 100)
        depths = np.linspace(0.02, 1, 8)[:, None, None] ** 2 * _COLLAR * self._widths.min()
        points = (edge.points - depths * edge.normals).reshape(-1, 2)
        points = points[domain.contains(points)]
        values = finite_values(self._task.rhs, points, "the right-hand side")
        chebyshev = dictionary_on(self._box, "chebyshev")
        for degrees in (1, 4, 10, _DEGREES):
            matrix = chebyshev.matrix(points, degrees**2)
            found = scipy.linalg.lstsq(matrix, values, 1e-12, lapack_driver="gelsy")[0]
            if norm(matrix @ found - values) <= self._task.tol * norm(values):
                break
        return chebyshev, found
