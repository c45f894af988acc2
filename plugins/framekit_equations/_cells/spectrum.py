"""Eigenvalues on cells: those of the solve with a shifted operator, whose source is the mode."""

import math
from typing import Any

import numpy as np
import scipy
from attrs import evolve

from framekit import Attempt, InputError
from framekit.plugin import Array, Candidate, Dictionary, LinearMap, Problem, Proposal, Trial, norm
from framekit_equations._cells.equation import Equation
from framekit_equations._cells.refinement import MARGIN, ROUNDING, OnCells
from framekit_equations._cells.splitting import Residuals
from framekit_equations._cells.system import Space, System
from framekit_equations._form import applied, degree
from framekit_equations._pencil import SPARE, Pairs, is_complete
from framekit_equations._settled import Comparison
from framekit_equations._threads import one_thread
from framekit_equations._wanted import NO_LOWEST, NOT_HOMOGENEOUS, Wanted, directions

_MOST = 100  # eigenvalues
_BLOCKS = 30  # at most, in a Krylov space
_AHEAD = 1e-3  # of the last step's residual: the accuracy of this step's modes
_ASIDE = 0.0137  # of sigma: the shift stays that far from what may be an eigenvalue
_NEW = 1e-8  # of a vector: what must be left of it outside the space, to be added
_FUNCTIONS_PER_MODE = 60  # at first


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
        self._system, self._found, sources = self._modes(
            space, max(_AHEAD * self._residual, self._goal)
        )
        self.values, vectors = self._found
        self._last = space, vectors
        left = [
            self._system.apply(vector) - source
            for vector, source in zip(vectors.T[:k], sources, strict=False)
        ]
        self._residuals = Residuals.of(self._system, np.max(np.abs(left), axis=0))
        if len(last):
            cells.learn(self._wanted.change(self.values, last), self._residual, self._is_compared)
        self._residual = norm(self._residuals.sizes) / cells.unit
        self._comparison, self._is_compared = (
            Comparison(cells.gain * self._residual, 1.0, MARGIN),
            False,
        )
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
        largest = abs(self._found.vectors[:, : self._wanted.k]).max(axis=1)
        cause = self._cells.split(self._system, largest, self._residuals, self._comparison)
        return cause.replace("the solution's", "a mode's").replace("the solution", "a mode")

    def expansions(self) -> list[list[tuple[Dictionary, Array]]]:
        return [[(self._space.dictionary, own)] for own in self._coefficients[: self._wanted.k]]

    @property
    def _goal(self) -> float:
        return max(self._problem.tol / 10, ROUNDING)

    def _compare(self) -> None:
        space = self._cells.space(is_better=True)
        better = self._modes(space, self._goal, not self._is_complete)[1].values
        self._is_complete = True
        error = self._wanted.change(better, self.values)
        self._comparison = self._comparison._replace(error=self._cells.learn(error, self._residual))
        self._is_compared = True

    def _below(self, space: Space) -> Any:
        """A shift near sigma, or else a bound on the real parts, by Rayleigh's quotient."""
        system, zero = space.system(np.zeros(space.size)), np.zeros(space.count)
        if system.values(np.zeros(space.size)).any():
            raise InputError(NOT_HOMOGENEOUS)
        potentials, diffusions = [], []
        for own in system.owns:
            mass = own.local.linearised(self._mass, zero).slopes
            if set(mass) != {(0, 0)} or not np.all(mass[0, 0]):
                raise InputError("in the plane, the mass must be a weight that is nowhere zero")
            potentials.append(np.min(np.real(own.terms.get((0, 0), 0) / mass[0, 0])))
            diffusions.append(np.ravel(np.real(-own.terms.get((2, 0), 0) / mass[0, 0])))
        diffusion, (_, _, a, b, _) = np.concatenate(diffusions), space.borders
        lowest = abs(diffusion).min() / np.ptp(space.equation.domain.bounds, axis=1).max() ** 2
        if (sigma := self._wanted.sigma) is not None:
            return sigma - _ASIDE * (abs(sigma) + lowest)
        if diffusion.min() < 0:
            raise InputError(NO_LOWEST)
        rates = np.real(-a[b != 0] / b[b != 0]).clip(0).max(initial=0)  # of a mode at the boundary
        return float(min(potentials) - lowest - 4 * diffusion.max() * rates * (rates + lowest**0.5))

    def _modes(
        self, space: Space, tol: float, is_checked: bool = False
    ) -> tuple[System, Pairs, list[Array]]:
        """The system, the eigenvalues with vectors of height about 1, and the first k's sources."""
        system, rng, zero = (
            space.system(np.zeros(space.size)),
            self._problem.rng,
            np.zeros(space.count),
        )
        solve, count = system.solver(), self._wanted.k + self._wanted.k // 4 + SPARE
        masses = [own.linearised(self._mass, zero).slopes[0, 0] for own in space.locals]
        weights = np.concatenate(
            [m + np.zeros(len(c.nodes)) for m, c in zip(masses, space.cells, strict=True)]
        )
        # With these scales, the inner product is about that of L².
        shares = np.array([cell.areas.sum() for cell in space.cells]) / space.areas.sum()
        scales = np.sqrt(shares).repeat(space.count)

        def source(vector: Array) -> Array:
            return np.append(weights * space.values(vector), np.zeros(len(system.weights)))

        def inverted(vector: Array) -> Array:
            return np.asarray(scales * solve(source(vector / scales)))

        def arbitrary() -> Array:
            return inverted(scales * rng.standard_normal(space.size))

        def order(inverse: Array) -> Array:
            return self._wanted.order(self._shift + 1 / inverse, self._problem.tol)

        starts = list(scales * space.taken_from(*self._last).T) if self._last else []
        starts += [arbitrary() for _ in range(count - len(starts))]
        self._is_real = np.isrealobj(noise := arbitrary())
        while True:
            found = _block_krylov(
                inverted, np.transpose(starts), self._is_real, order, self._wanted.k, count, tol
            )
            if not is_checked or is_complete(found, inverted, self._wanted.k, noise):
                break
            starts, is_checked = [*found.vectors.T, *(arbitrary() for _ in range(count))], False
        images = [
            inverted(each) / value
            for each, value in zip(found.vectors.T[: self._wanted.k], found.values, strict=False)
        ]
        sources = [
            source(each / scales) / value
            for each, value in zip(found.vectors.T[: self._wanted.k], found.values, strict=False)
        ]
        vectors = np.column_stack([*images, *found.vectors.T[self._wanted.k :]]) / scales[:, None]
        return system, Pairs(self._shift + 1 / found.values, vectors), sources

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


def _block_krylov(
    matrix: LinearMap,
    starts: Array,
    is_real: bool,
    order: LinearMap,
    k: int,
    count: int,
    tol: float,
) -> Pairs:
    """Of the `count` largest eigenvalues, the first k in that order are found to the tolerance.

    Good starts, such as the modes on fewer cells, need only a block or two.
    """
    basis, images, new = starts[:, :0].real, starts[:, :0].real, starts
    for _ in range(_BLOCKS):
        if is_real and np.iscomplexobj(new):
            new = np.hstack([new.real, new.imag]) if new.imag.any() else new.real
        new = new / np.linalg.norm(new, axis=0).clip(1e-300)
        for _ in range(2):
            new = scipy.linalg.orth(new - basis @ (basis.conj().T @ new), _NEW)
        basis = np.hstack([basis, new])
        images = np.column_stack([images, *map(matrix, new.T)])
        values, small = np.linalg.eig(basis.conj().T @ images)
        kept = np.argsort(-abs(values))[:count]
        kept = kept[order(values[kept])]
        values, vectors = values[kept], basis @ small[:, kept]
        residuals = images @ small[:, kept] - vectors * values
        is_open = np.linalg.norm(residuals, axis=0) > tol * abs(values)
        if not is_open[:k].any():
            break
        is_open[k + 1 :] &= np.linalg.norm(residuals, axis=0)[k + 1 :] > _AHEAD * abs(
            values[k + 1 :]
        )
        new = residuals[:, is_open]
    if is_real and not values.imag.any():
        values, vectors = values.real, vectors.real
    return Pairs(values, vectors)
