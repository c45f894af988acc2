"""The refinement of cells, until solutions of two degrees agree."""

import copy
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from framekit import Attempt, InputError
from framekit.plugin import Array, Candidate, LinearMap, Problem, Proposal, Trial, norm
from framekit_equations._cells.equation import Equation
from framekit_equations._cells.local import check_elliptic
from framekit_equations._cells.refinement import MARGIN, ROUNDING, OnCells
from framekit_equations._cells.splitting import Residuals
from framekit_equations._cells.system import Space, System
from framekit_equations._form import Derivative, Unknown, applied
from framekit_equations._newton import Functions, Newton, NoSolution
from framekit_equations._rows import NOT_FINITE
from framekit_equations._settled import Comparison
from framekit_equations._threads import one_thread
from framekit_equations._uniqueness import FLOATING, check_recovered
from framekit_toolkit import finite_values

_GOAL, _WORK = 0.01, 12.0  # of the tolerance, for Newton's method, and about the seconds for it
_PER_WORK = 1e4  # functions of max_size for each second, if that gives more
_REFINED = 1e-9  # a tolerance below which a step of iterative refinement is worth its time
_UNBALANCED = 1e3  # times the residual that is left once the source is made to balance
_NOT_FLOATING = (
    "a condition on the integral fixes the constant that only Neumann conditions leave open in a "
    "linear equation; here none is open, so leave it out"
)
_LAPLACIAN = applied("a + b", *(Derivative(Derivative(Unknown(0), k), k) for k in (0, 1)))


class Cells:
    """The refinement for `solve`. A solution is compared once its residual gives it a chance."""

    def __init__(
        self, equation: Equation, guess: Any, max_size: int | None, problem: Problem
    ) -> None:
        self._cells, self._problem = OnCells(equation, max_size, problem), problem
        self._newton = Newton(
            max(_GOAL * problem.tol, 10 * ROUNDING), max(_WORK, (max_size or 0) / _PER_WORK)
        )
        self._starts: Iterable[Functions] = (
            [[lambda points: finite_values(guess, points, "the guess")]] if guess else []
        )
        self._failure, self._residual, self._is_compared = "", math.inf, False
        self._last: tuple[Space, Array] | None = None

    @one_thread()
    def solve(self) -> Attempt:
        cells = self._cells
        self._space = space = cells.space()
        try:
            self._system, self._vector, left = self._solution(space)
        except NoSolution as failure:
            self._vector, self._failure = failure.start.vector, str(failure)
            self._failure += _not_elliptic(space.system(self._vector))
            self._comparison, self._residual = Comparison(math.inf, 1.0), math.inf
            return Attempt(space.size, math.nan, math.nan, False)
        self._values = space.values(self._vector)
        if self._last:  # the change shows what the last residual meant
            change = space.rms(self._values - space.values(space.taken_from(*self._last)))
            cells.learn(change, self._residual, self._is_compared)
        self._last = space, self._vector
        self._residuals = Residuals.of(self._system, left)
        self._residual = norm(self._residuals.sizes) / cells.unit
        self._comparison = Comparison(cells.gain * self._residual, space.rms(self._values), MARGIN)
        self._is_compared = False
        if self._comparison.verdict(self._problem).accepted:
            self._compare()
        return self._comparison.attempt(self._problem, space.size, self._residual, 0, 0)

    def proposal(self) -> Proposal:
        space, magnitude = self._space, self._comparison.magnitude
        coefficients = space.coefficients(self._vector)
        if self._cells.equation.total is not None:
            coefficients = _with_integral(space, coefficients)
        self._problem.notes[Comparison] = self._comparison
        residual = self._residual / (magnitude or 1)
        candidate = Candidate(coefficients, residual, magnitude, space.nodes)
        return Proposal(candidate, space.dictionary, "collocation", "sparse LU")

    def refine(self, rejected: Trial | None) -> str:
        if self._failure:
            return self._failure
        return self._cells.split(self._system, self._vector, self._residuals, self._comparison)

    def _compare(self) -> None:
        space = self._cells.space(is_better=True)
        try:
            error = space.rms(space.values(self._solution(space, True)[1]) - self._values)
        except NoSolution:
            error = math.inf
        self._comparison = self._comparison._replace(error=self._cells.error(error, self._residual))
        self._is_compared = True

    def _solution(self, space: Space, is_checked: bool = False) -> tuple[System, Array, Array]:
        """The system, the vector, and what that leaves of its values."""
        equation, zero = space.equation, np.zeros(space.size)
        if not equation.is_linear:
            if equation.total is not None:
                raise InputError(_NOT_FLOATING)
            vector = self._newton.solve(self._starts or _first_guesses(space), space).vector
            self._starts = [space.solution(vector)]
            system = space.system(vector)
            return system, vector, system.values(vector)
        system = space.system(zero)
        if not np.isfinite(rest := system.values(zero)).all():
            raise InputError(NOT_FINITE)
        if system.is_floating != (equation.total is not None):
            raise InputError(FLOATING if system.is_floating else _NOT_FLOATING)
        solve = system.solver()
        vector = -solve(rest)
        if self._problem.tol < _REFINED:
            vector = vector - solve(system.values(vector))
        values = system.values(vector)
        if system.is_floating:
            return self._balanced(system, solve, vector, values, rest)
        if is_checked:
            known = space.vector([_arbitrary(space, self._problem.rng)])
            found, roots = solve(system.apply(known)), np.sqrt(space.areas)
            check_recovered(roots * space.values(found), roots * space.values(known))
        return system, vector, values

    def _balanced(
        self, system: System, solve: LinearMap, vector: Array, values: Array, rest: Array
    ) -> tuple[System, Array, Array]:
        """Neumann data must balance the source. Else the cells would leak what is left."""
        space = system.space
        source = np.zeros(len(values))
        source[: len(space.nodes)] = 1
        response = solve(source)
        left = source - system.apply(response)
        first, second = system.weighted(values), system.weighted(left)
        excess = np.vdot(second, first) / np.vdot(second, second)
        vector, values = vector + excess * response, values - excess * left
        unbalanced = abs(excess) * norm(second)
        unresolved = norm(system.weighted(values))
        if unbalanced > _UNBALANCED * unresolved + self._problem.tol * norm(system.weighted(rest)):
            raise InputError(
                "the problem has no solution: with only Neumann conditions, the flux through the "
                f"boundary must balance the source, which is off by {abs(excess):.2g} on average"
            )
        mean = np.average(space.values(vector), weights=space.areas)
        level = (space.equation.total or 0) / space.areas.sum() - mean
        return system, vector + space.vector([lambda points: np.full(len(points), level)]), values


def _first_guesses(space: Space) -> Iterable[Functions]:
    """The harmonic function with the same conditions, or zero; and then that plus one."""
    laplace = Equation(space.equation.domain, _LAPLACIAN, space.equation.conditions)
    own = copy.copy(space)
    own.equation = laplace
    system = own.system(zero := np.zeros(space.size))
    (harmonic,) = space.solution(
        zero if system.is_floating else -system.solver()(system.values(zero))
    )
    yield [harmonic]
    yield [lambda points: harmonic(points) + 1]


def _not_elliptic(system: System) -> str:
    """What there is to add to a failure of Newton's method."""
    try:
        for own in system.owns:
            check_elliptic(own.terms, own.local.cell)
    except InputError as refusal:
        return f". At this guess {refusal}"
    return ""


def _arbitrary(space: Space, rng: np.random.Generator) -> Callable[[Array], Array]:
    """A smooth function with some of every slow mode."""
    extent = np.ptp(space.equation.domain.bounds, axis=1)
    waves = rng.normal(0, 8, (2, 12)) / extent[:, None]
    phases = rng.uniform(0, 2 * np.pi, 12)
    return lambda points: 1 + np.cos(points @ waves + phases).sum(axis=1)


def _with_integral(space: Space, coefficients: Array) -> Array:
    domain, dictionary = space.equation.domain, space.dictionary
    integral = dictionary.integral(coefficients, domain, lambda values: values, 1, ROUNDING)
    found = dictionary.plus(coefficients, (space.equation.total - integral) / domain.measure)
    assert found
    return found[1]
