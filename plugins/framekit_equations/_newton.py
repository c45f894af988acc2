"""Nonlinear problems: a damped Newton method, and a continuation where that fails."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from framekit import InputError
from framekit.plugin import EPS, Array, LinearMap, norm

_STEPS, _STEPS_ON_PATH = 60, 12  # of Newton's method: from a guess, and from a nearby solution
_LEAST_DAMPING = 1e-4
_STALLED = 1e-6  # of the solution: a step this small that does not shrink is rounding
_ON_PATH = 1e-4  # the accuracy of a solution that only leads to the next
_FAINTEST = 1e-4  # of the largest unknown: a smaller one is measured against that
_VANISHED = 64 * EPS  # of what an unknown was at first
_STIFFNESSES = 10.0 ** np.array([1, 2, 4, 6, 9])  # with which a continuation may start
_STRIDE, _SHORTEST_STRIDE = 4.0, 1.005  # the factor by which its stiffness falls in a step

Functions = Sequence[Callable[..., Any]]  # one for each unknown


class Spring(NamedTuple):
    """The highest derivatives are so many times as stiff, and held to those of the `anchor`."""

    stiffness: float
    anchor: Functions


class Linearised(Protocol):
    def values(self, vector: Array) -> Array: ...

    def solver(self) -> LinearMap: ...

    def misfit(self, vector: Array) -> float:
        """What least squares leave at their solution, relative to it. No step settles below it."""


class Space(Protocol):
    """The functions on some pieces or cells, as vectors, and the problem there."""

    @property
    def work(self) -> float:
        """Of one step, in about seconds."""

    def vector(self, functions: Functions) -> Array: ...

    def solution(self, vector: Array) -> Functions: ...

    def system(self, vector: Array, spring: Spring | None = None) -> Linearised: ...

    def heights(self, vector: Array) -> Array:
        """For each entry, a bound on its unknown."""

    def finer(self, step: Array) -> Self | None:
        """A space that resolves a step better, if it needs that and there is room."""


class State(NamedTuple):
    space: Any
    vector: Array

    @property
    def solution(self) -> Any:
        return self.space.solution(self.vector)


class NoSolution(Exception):
    """Its text is the cause."""

    def __init__(self, cause: str, start: State) -> None:
        super().__init__(cause)
        self.start = start


class Newton:
    """The space is refined on the way, so that each step is that of the differential equation.

    All steps together may take so much `work`.
    """

    def __init__(self, goal: float, work: float) -> None:
        self._goal, self._work = goal, work

    def solve(self, starts: Iterable[Functions], space: Space) -> State:
        tried = []
        for start in starts:
            tried.append(start)
            with np.errstate(all="ignore"):
                found = self._newton(start, space) or self._continuation(start, space)
            if found:
                return found
        vector = space.vector(tried[0])
        cause = "neither by Newton's method nor by continuation. There may be none"
        with np.errstate(all="ignore"):
            values = space.system(vector).values(vector)
        if not np.isfinite(values).all():
            cause = "at which the equation or a condition is not finite"
        elif self._work < 0:
            cause = "within the work that max_size allows. There may be none"
        cause = f"no solution was found from this guess, {cause}; try another guess"
        raise NoSolution(cause, State(space, vector))

    def _newton(self, start: Functions, space: Space, spring: Spring | None = None) -> State | None:
        """A step is damped until the next, by the same matrix, is shorter (Deuflhard's test)."""
        goal, steps = (_ON_PATH, _STEPS_ON_PATH) if spring else (self._goal, _STEPS)
        u, damping = space.vector(start), 1.0
        first, system = space.heights(u).max(), space.system(u, spring)
        while steps and self._work > 0:
            self._work -= space.work
            try:
                solve = system.solver()
            except InputError:
                return None
            step = -solve(system.values(u))
            if not np.isfinite(step).all():
                return None
            scales = _scales(space, u, step)
            if finer := space.finer(step / scales):
                space, u = finer, finer.vector(space.solution(u))
                system = space.system(u, spring)
                continue
            length, steps = norm(step / scales), steps - 1
            if length <= max(goal, system.misfit(u + step)):
                return State(space, u + step)
            damping = min(4 * damping, 1)
            while True:
                self._work -= space.work / 4
                trial = u + damping * step
                trial[space.heights(trial) < _VANISHED * first] = 0
                system = space.system(trial, spring)
                after = -solve(system.values(trial))
                if norm(after / scales) <= (1 - damping / 4) * length:
                    break
                if length <= _STALLED:
                    return State(space, u + step)
                if (damping := damping / 2) < _LEAST_DAMPING:
                    return None
            u = trial
            if damping == 1 and norm(after / _scales(space, u, after)) <= goal:
                return State(space, u + after)
        return None

    def _continuation(self, start: Functions, space: Space) -> State | None:
        """The highest derivatives are made stiffer until Newton's method works, and then released.

        That widens a layer and weakens a source, whatever the equation calls its parameters.
        """
        for stiffness in _STIFFNESSES:
            if found := self._newton(start, space, Spring(stiffness, start)):
                break
        stride = _STRIDE
        while found and stride > _SHORTEST_STRIDE and self._work > 0:
            if stiffness == 1:
                return self._newton(found.solution, found.space)
            softer = max(stiffness / stride, 1)
            if nearer := self._newton(found.solution, found.space, Spring(softer, start)):
                found, stiffness, stride = nearer, softer, stride**1.5
            else:
                stride = math.sqrt(stiffness / softer)
        return None


def _scales(space: Space, u: Array, step: Array) -> Array:
    heights = space.heights(np.maximum(abs(u), abs(step)))
    return np.asarray(np.maximum(heights, _FAINTEST * heights.max() or 1.0))
