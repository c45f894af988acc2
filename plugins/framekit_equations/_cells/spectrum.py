"""Eigenvalues on cells: those of the solve with a shifted operator, whose source is the mode."""

import math
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from framekit import Attempt, InputError
from framekit.plugin import Array, Candidate, Dictionary, Problem, Proposal, Trial, norm
from framekit_equations._cells.equation import Equation
from framekit_equations._cells.krylov import largest
from framekit_equations._cells.refinement import MARGIN, ROUNDING, OnCells
from framekit_equations._cells.splitting import Residuals
from framekit_equations._cells.system import Space, System
from framekit_equations._form import applied, degree
from framekit_equations._pencil import SPARE, is_complete
from framekit_equations._settled import Comparison
from framekit_equations._threads import one_thread
from framekit_equations._wanted import NO_LOWEST, NOT_HOMOGENEOUS, Wanted, directions

_MOST = 100  # eigenvalues
_AHEAD = 1e-3  # of the last step's residual: the accuracy of this step's modes
_ASIDE = 0.0137  # of sigma: the shift stays that far from what may be an eigenvalue
_FUNCTIONS_PER_MODE = 60  # at first


class _Modes(NamedTuple):
    """The first k vectors solve for their `sources`, and are modes up to `unsettled`."""

    system: System
    values: Array
    vectors: Array  # a column for each, of height about 1
    sources: list[Array]
    unsettled: float


class Spectrum:
    """The refinement for `eigs` in the plane."""

    def __init__(
        self, equation: Equation, wanted: Wanted, max_size: int | None, problem: Problem
    ) -> None:
        assert equation.mass is not None
        if wanted.k > _MOST:
            raise InputError(
                f"k is {wanted.k}; in the plane the limit is {_MOST}, and sigma picks others"
            )
        if not equation.is_linear or degree(equation.mass) > 1:
            raise InputError("eigs needs a linear problem")
        if equation.total is not None:
            raise InputError("eigs takes no condition on the integral; the constant is a mode")
        self._wanted, self._problem, self._mass = wanted, problem, equation.mass
        self._cells = cells = OnCells(equation, max_size, problem)
        cells.halve_until(_FUNCTIONS_PER_MODE * (wanted.k + SPARE))
        self._shift = self._below(cells.space())
        shifted = applied("a - b", equation.node, applied("a * b", self._shift, self._mass))
        cells.equation = evolve(equation, node=shifted)
        self._last: tuple[Space, Array] | None = None
        self._is_complete = False
        self._residual, self._is_compared = 1.0, False
        self.values = np.zeros(0)

    @one_thread()
    def solve(self) -> Attempt:
        cells, k, last = self._cells, self._wanted.k, self.values
        self._space = space = cells.space()
        self._found = found = self._modes(space, max(_AHEAD * self._residual, self._goal))
        self._system, self.values, self._last = found.system, found.values, (space, found.vectors)
        pairs = zip(found.vectors.T[:k], found.sources, strict=True)
        left = [found.system.apply(vector) - source for vector, source in pairs]
        self._residuals = Residuals.of(self._system, np.max(np.abs(left), axis=0))
        if len(last):
            cells.learn(self._wanted.change(self.values, last), self._residual, self._is_compared)
        self._residual = norm(self._residuals.sizes) / cells.unit
        self._comparison = Comparison(cells.gain * self._residual, 1.0, MARGIN)
        self._is_compared = False
        if self._comparison.verdict(self._problem).accepted:
            self._compare()
        return self._comparison.attempt(self._problem, space.size, self._residual, 0, 0)

    def proposal(self) -> Proposal:
        self._problem.notes[Comparison] = self._comparison
        self.values, groups = self._wanted.tidied(
            self._found.values, max(self._problem.tol, ROUNDING)
        )
        self._coefficients = [each for group in groups for each in self._orthonormal(group)]
        candidate = Candidate(self._coefficients[0], self._residual, 1.0, self._space.nodes)
        return Proposal(candidate, self._space.dictionary, "collocation", "shift and invert")

    def refine(self, rejected: Trial | None) -> str:
        heights = abs(self._found.vectors[:, : self._wanted.k]).max(axis=1)
        cause = self._cells.split(self._system, heights, self._residuals, self._comparison)
        return cause.replace("the solution's", "a mode's").replace("the solution", "a mode")

    def expansions(self) -> list[list[tuple[Dictionary, Array]]]:
        return [[(self._space.dictionary, own)] for own in self._coefficients[: self._wanted.k]]

    @property
    def _goal(self) -> float:
        return max(self._problem.tol / 10, ROUNDING)

    def _compare(self) -> None:
        space = self._cells.space(is_better=True)
        better = self._modes(space, self._goal, not self._is_complete)
        self._is_complete = True
        error = max(self._wanted.change(better.values, self.values), better.unsettled)
        self._comparison = self._comparison._replace(error=self._cells.error(error, self._residual))
        self._is_compared = True

    def _below(self, space: Space) -> Any:
        """A shift near sigma, or else a bound on the real parts, by Rayleigh's quotient."""
        system = space.system(np.zeros(space.size))
        if system.values(np.zeros(space.size)).any():
            raise InputError(NOT_HOMOGENEOUS)
        potentials, diffusions = [], []
        for own, mass in zip(system.owns, space.by_cell(self._weights(space)), strict=True):
            potentials.append(np.real(own.terms.get((0, 0), 0) / mass).min())
            diffusions.append(np.real(-own.terms.get((2, 0), 0) / mass))
        diffusion, (_, _, a, b, _) = np.concatenate(diffusions), space.borders
        lowest = abs(diffusion).min() / np.ptp(space.equation.domain.bounds, axis=1).max() ** 2
        if (sigma := self._wanted.sigma) is not None:
            return sigma - _ASIDE * (abs(sigma) + lowest)
        if diffusion.min() < 0:
            raise InputError(NO_LOWEST)
        rates = np.real(-a[b != 0] / b[b != 0]).clip(0).max(initial=0)  # of a mode at the boundary
        return float(min(potentials) - lowest - 4 * diffusion.max() * rates * (rates + lowest**0.5))

    def _modes(self, space: Space, tol: float, is_checked: bool = False) -> _Modes:
        """If `is_checked`, the rest of the space is searched for a mode that was skipped."""
        k, rng = self._wanted.k, self._problem.rng
        system = space.system(np.zeros(space.size))
        solve, weights = system.solver(), self._weights(space)
        # With these scales, the inner product is about that of L².
        shares = np.array([cell.areas.sum() for cell in space.cells]) / space.areas.sum()
        scales = np.sqrt(shares).repeat(space.count)

        def source(vector: Array) -> Array:
            return np.append(weights * space.values(vector / scales), np.zeros(len(system.weights)))

        def inverted(vector: Array) -> Array:
            return np.asarray(scales * solve(source(vector)))

        def arbitrary(count: int) -> list[Array]:
            return [inverted(scales * rng.standard_normal(space.size)) for _ in range(count)]

        def order(inverse: Array) -> Array:
            return self._wanted.order(self._shift + 1 / inverse, self._problem.tol)

        count, (noise,) = k + k // 4 + SPARE, arbitrary(1)
        self._is_real = np.isrealobj(noise)
        starts = list(scales * space.taken_from(*self._last).T[:count]) if self._last else []
        starts += arbitrary(count - len(starts))
        found, left = largest(inverted, np.transpose(starts), order, k, tol, self._is_real)
        if is_checked and not is_complete(found, inverted, k, noise):
            starts = [*found.vectors.T, *arbitrary(count)]
            found, left = largest(inverted, np.transpose(starts), order, k, tol, self._is_real)
        sources = list(map(source, (found.vectors / found.values).T[:k]))
        vectors = np.column_stack([*map(solve, sources), *(found.vectors.T[k:] / scales)])
        return _Modes(system, self._shift + 1 / found.values, vectors, sources, left)

    def _weights(self, space: Space) -> Array:
        """The mass at all nodes."""
        zero, found = np.zeros(space.count), []
        for local in space.locals:
            slopes = local.linearised(self._mass, zero).slopes
            if set(slopes) != {(0, 0)} or not np.all(slopes[0, 0]):
                raise InputError("in the plane, the mass must be a weight that is nowhere zero")
            found.append(slopes[0, 0] + np.zeros(len(local.cell.nodes)))
        return np.concatenate(found)

    def _orthonormal(self, group: slice) -> list[Array]:
        """The nodes' areas give the directions, and exact integrals put them right."""
        space, vectors = self._space, self._found.vectors[:, group]
        if self._is_real and not self.values[group.start].imag:
            vectors = np.hstack([vectors.real, vectors.imag])
        values = (
            np.column_stack([space.values(each) for each in vectors.T])
            * np.sqrt(space.areas)[:, None]
        )
        found: list[Array] = []

        def square(own: Array) -> Any:
            domain = space.equation.domain
            return space.dictionary.integral(own, domain, lambda u: abs(u) ** 2, 2, self._goal)

        for vector in (vectors @ directions(values, group.stop - group.start)).T:
            own = space.coefficients(vector)
            for other in found:
                for unit in (1,) if np.isrealobj(own) else (1, 1j):
                    own = own - unit * other * (square(own + unit * other) - square(own) - 1) / 2
            found.append(own / math.sqrt(square(own).real))
        return found
