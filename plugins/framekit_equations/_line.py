"""Equations on an interval, in pieces that are halved until two degrees agree."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from framekit import Approximation, Attempt
from framekit.plugin import Array, Candidate, Problem, Proposal, Trial, describe_point
from framekit_equations._banded import Assembly
from framekit_equations._compared import ROUNDING, Compared
from framekit_equations._doubts import Doubts
from framekit_equations._ends import Continued, completed, first_span
from framekit_equations._equations import Equations
from framekit_equations._grid import Solution, edges_of
from framekit_equations._guess import Guess, starts
from framekit_equations._linear import solve_linear
from framekit_equations._mesh import MORE_NODES, NODES, resolving
from framekit_equations._newton import Functions, Newton, NoSolution
from framekit_equations._refined import Mesh
from framekit_equations._settled import Comparison

_GOAL = 0.05  # of the tolerance, for Newton's method
_WORK, _PER_WORK = 4.0, 1e5  # about the seconds for all its steps, and the functions that add one
_HELPS = 4  # the factor by which halving every piece must lessen the error, to be done again
_JUMP = (
    "the condition at {} is met only by a jump there, so the problem has no solution, or a layer "
    "thinner than rounding"
)
_NEGATIVE = "no solution was found from this guess: it led to a root of a negative number near {}"


class Halving:
    """The refinement of a mesh. Each solution is compared with one of a higher degree.

    On an infinite interval that one also reaches further.
    """

    def __init__(
        self, equations: Equations, guess: Guess, max_size: int | None, problem: Problem
    ) -> None:
        span = first_span(equations, guess.values())
        self._equations = equations = completed(equations, span)
        self._problem, self._failure, self._last_evenly = problem, "", math.inf
        self._first = span[0], span[-1]
        start: Functions = []
        if not equations.is_linear:
            others = starts(equations, span, guess)
            start = next(others)
            self._starts: Iterable[Functions] = chain([start], others)
            fits = [each for each in guess.values() if isinstance(each, Approximation)]
            span = np.unique(np.concatenate([span, *map(resolving, fits)]).clip(span[0], span[-1]))
        self._mesh = Mesh(equations, span, start, max_size, problem.seed)
        self._newton = Newton(
            max(_GOAL * problem.tol, ROUNDING), max(_WORK, self._mesh.limit / _PER_WORK)
        )
        self.unknowns: list[Compared] = []

    def solve(self) -> Attempt:
        mesh = self._mesh
        try:
            own = self._solution(mesh.edges, NODES)
            mesh.edges = edges_of(own[0])
            better = self._solution(mesh.widened(), MORE_NODES)
        except NoSolution as failure:
            own = better = failure.start.solution
            self._failure = str(failure)
        tallest = max(abs(each.coefficients).max() for each in better)
        pairs = zip(own, better, strict=True)
        self.unknowns = [Compared(*pair, self._problem, tallest, self._first) for pair in pairs]
        attempts = [each.attempt for each in self.unknowns]
        size, is_met = sum(each.size for each in attempts), all(each.accepted for each in attempts)
        self._attempt = self._worst().attempt._replace(size=size, accepted=is_met)
        if not self._failure:
            self._doubts = doubts = Doubts(self._equations, better, self._problem.tol)
            self._attempt = self._attempt._replace(accepted=is_met and not doubts.pieces.any())
            if doubts.is_hopeless:
                self._failure = _JUMP.format(describe_point(np.array([doubts.jump])))
            elif is_met and (place := doubts.negative_root()):
                self._failure = _NEGATIVE.format(place)
        if self._failure:
            self._condemn()
            self._attempt = self._attempt._replace(error=math.nan, accepted=False)
        return self._attempt

    def proposal(self) -> Proposal:
        """Of the unknown that is worst off."""
        dictionary, coefficients, comparison = self._worst().expansion
        self._problem.notes[Comparison] = comparison
        points = self._mesh.points()
        candidate = Candidate(coefficients, self._attempt.residual, comparison.magnitude, points)
        return Proposal(candidate, dictionary, "collocation", "sparse LU")

    def refine(self, rejected: Trial | None) -> str:
        if self._failure:
            return self._failure
        wide, worst = edges_of(self.unknowns[0].better), self._worst()
        roughness = np.max([each.roughness for each in self.unknowns], axis=0)
        beyond = np.max([each.beyond for each in self.unknowns], axis=0)
        beyond[beyond <= worst.allowed] = 0
        to_halve = np.maximum(roughness, self._doubts.pieces * (roughness.max() or 1))
        if worst.attempt.accepted and self._doubts.pieces.any():
            to_halve = self._doubts.pieces
        if not (to_halve.any() or beyond.any()) and _HELPS * worst.shortfall < self._last_evenly:
            # Where a solution grows, a piece that is small beside the rest may have the error.
            to_halve, self._last_evenly = np.ones(len(roughness)), worst.shortfall
        if self._mesh.refine(wide, to_halve, beyond):
            return ""
        if self._doubts.pieces.any():
            if worst.comparison.verdict(self._problem).accepted:
                self._condemn()
            if self._mesh.has_room and not math.isnan(self._doubts.jump):
                return _JUMP.format(describe_point(np.array([self._doubts.jump])))
        return self._mesh.cause(wide, np.maximum(roughness, self._doubts.pieces), beyond)

    def _worst(self) -> Compared:
        return max(self.unknowns, key=lambda each: each.shortfall)

    def _solution(self, edges: Array, count: int) -> Solution:
        domain = self._problem.domain
        if self._equations.is_linear:
            is_checked = self._mesh.is_whole and not self._mesh.steps and count == MORE_NODES
            assembly = Assembly(self._equations, edges, count)
            return solve_linear(assembly, self._problem.rng if is_checked else None)
        assembly = Assembly(self._equations, edges, count, self._mesh.most)
        found: Solution = self._newton.solve(self._starts, assembly).solution
        is_cut = math.isinf(domain.measure)
        self._starts = [[Continued(each, domain) for each in found] if is_cut else found]
        return found

    def _condemn(self) -> None:
        """That two solutions agree then says nothing of the error."""
        for each in self.unknowns:
            each.comparison = Comparison(math.inf, each.comparison.magnitude or 1.0)
