"""Nonlinear problems: a damped Newton method, and a continuation where that fails."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import EPS, Array, norm
from framekit_equations._banded import Assembly
from framekit_equations._equations import Equations
from framekit_equations._form import Node, Unknown, applied
from framekit_equations._grid import Solution, edges_of
from framekit_equations._mesh import Functions, halved, most_pieces
from framekit_equations._rows import Rows

_STEPS, _STEPS_ON_PATH = 60, 12  # of Newton's method: from a guess, and from a nearby solution
_LEAST_DAMPING = 1e-4
_RESOLVED = 1e-4  # of the solution: the tail that a step may have
_STALLED = 1e-6  # of the solution: a step this small that does not shrink is rounding
_ON_PATH = 1e-4  # the accuracy of a solution that only leads to the next
_FAINTEST = 1e-4  # of the largest unknown: a smaller one is measured against that
_VANISHED = 64 * EPS  # of what an unknown was at first
_STIFFNESSES = 10.0 ** np.array([1, 2, 4, 6, 9])  # with which a continuation may start
_STRIDE, _SHORTEST_STRIDE = 4.0, 1.005  # the factor by which its stiffness falls in a step
_WORK = 5  # times the most functions: the rows that all steps may have, which takes some seconds
_OVERHEAD = 400  # rows, that take as long as a step's fixed costs


class NoSolution(Exception):
    """Its text is the cause."""

    def __init__(self, cause: str, last: Solution) -> None:
        super().__init__(cause)
        self.last = last


class _Spring(NamedTuple):
    """Terms that hold the highest derivatives to those of the `anchor`."""

    terms: Sequence[Node]
    anchor: Functions


class Newton:
    """Pieces are halved on the way, so that each step is that of the differential equation."""

    def __init__(self, problem: Equations, goal: float, limit: int) -> None:
        self._problem, self._goal = problem, goal
        self._most, self._work = most_pieces(problem, limit), _WORK * max(limit, 100_000)

    def solve(self, starts: Iterable[Functions], edges: Array, count: int) -> Solution:
        tried = []
        for start in starts:
            tried.append(start)
            with np.errstate(all="ignore"):
                found = self._newton(start, edges, count) or self._continuation(start, edges, count)
            if found:
                return found
        assembly = Assembly(self._problem, edges, count)
        vector = assembly.vector(tried[0])
        cause = "neither by Newton's method nor by continuation. There may be none"
        if not np.isfinite(assembly.system(vector).values(vector)).all():
            cause = "at which the equation or a condition is not finite"
        elif self._work < 0:
            cause = "within the work that max_size allows. There may be none"
        cause = f"no solution was found from this guess, {cause}; try another guess"
        raise NoSolution(cause, assembly.solution(vector))

    def _newton(
        self, start: Functions, edges: Array, count: int, spring: _Spring | None = None
    ) -> Solution | None:
        """A step is damped until the next, by the same matrix, is shorter (Deuflhard's test)."""
        goal, steps = (_ON_PATH, _STEPS_ON_PATH) if spring else (self._goal, _STEPS)
        assembly = Assembly(self._problem, edges, count)
        u, damping = assembly.vector(start), 1.0
        first, system = _heights(assembly, u).max(), self._system(assembly, u, spring)
        while steps and self._work > 0:
            self._work -= assembly.size + _OVERHEAD
            try:
                solve = system.solver(assembly.typical)
            except InputError:
                return None
            step = -solve(system.values(u))
            if not np.isfinite(step).all():
                return None
            scales = _scales(assembly, u, step)
            finer = halved(assembly.edges, _roughness(assembly, step / scales))
            if assembly.pieces < len(finer) - 1 <= self._most:
                solution, assembly = assembly.solution(u), Assembly(self._problem, finer, count)
                u = assembly.vector(solution)
                system = self._system(assembly, u, spring)
                continue
            length, steps = norm(step / scales), steps - 1
            if length <= goal:
                return assembly.solution(u + step)
            damping = min(4 * damping, 1)
            while True:
                trial = u + damping * step
                trial[_heights(assembly, trial) < _VANISHED * first] = 0
                system = self._system(assembly, trial, spring)
                after = -solve(system.values(trial))
                if norm(after / scales) <= (1 - damping / 4) * length:
                    break
                if length <= _STALLED:
                    return assembly.solution(u + step)
                if (damping := damping / 2) < _LEAST_DAMPING:
                    return None
            u = trial
            if damping == 1 and norm(after / _scales(assembly, u, after)) <= goal:
                return assembly.solution(trial + after)
        return None

    def _continuation(self, start: Functions, edges: Array, count: int) -> Solution | None:
        """The highest derivatives are made stiffer until Newton's method works, and then released.

        That widens a layer and weakens a source, whatever the equation calls its parameters.
        """
        assembly = Assembly(self._problem, edges, count)
        vector, tops = assembly.vector(start), []
        for number, equation in enumerate(self._problem.equations):
            top = Unknown(number, self._problem.orders[number])
            slopes = np.nan_to_num(
                assembly.linearised(equation, vector).slopes[top], posinf=0, neginf=0
            )
            tops.append((np.mean(slopes).item() or 1.0, top))

        def spring(stiffness: float) -> _Spring:
            return _Spring([applied("a * b", (stiffness - 1) * c, top) for c, top in tops], start)

        for stiffness in _STIFFNESSES:
            if found := self._newton(start, edges, count, spring(stiffness)):
                break
        stride = _STRIDE
        while found and stride > _SHORTEST_STRIDE and self._work > 0:
            if stiffness == 1:
                return self._newton(found, edges_of(found[0]), count)
            softer = max(stiffness / stride, 1)
            if nearer := self._newton(found, edges_of(found[0]), count, spring(softer)):
                found, stiffness, stride = nearer, softer, stride**1.5
            else:
                stride = math.sqrt(stiffness / softer)
        return None

    def _system(self, assembly: Assembly, u: Array, spring: _Spring | None) -> Rows:
        self._work -= (assembly.size + _OVERHEAD) // 4
        system = assembly.system(u)
        if spring:
            terms = assembly.collocated(spring.terms, np.zeros(len(u)))
            terms.add_rest(np.arange(len(u)), -terms.values(assembly.vector(spring.anchor)))
            return system + terms
        return system


def _heights(assembly: Assembly, vector: Array) -> Array:
    """For each coefficient, a bound on its unknown."""
    heights = np.empty(len(vector))
    for number in range(len(assembly.sizes)):
        assembly.part(heights, number)[:] = abs(assembly.part(vector, number)).sum(axis=1).max()
    return heights


def _scales(assembly: Assembly, u: Array, step: Array) -> Array:
    heights = _heights(assembly, np.maximum(abs(u), abs(step)))
    return np.asarray(np.maximum(heights, _FAINTEST * heights.max() or 1.0))


def _roughness(assembly: Assembly, step: Array) -> Array:
    """Of each piece, or zero where it is resolved."""
    parts = (assembly.part(abs(step), number) for number in range(len(assembly.sizes)))
    own = [each[:, assembly.count - 2 :].sum(axis=1) for each in parts]
    worst = np.max(own, axis=0)
    return np.where(worst > _RESOLVED, worst, 0)
