"""Eigenvalues on an interval, in pieces that are halved until two degrees agree."""

import math
from contextlib import suppress

import numpy as np
from attrs import evolve

from framekit import Attempt, InputError
from framekit.plugin import Array, Candidate, Dictionary, Problem, Proposal, Trial
from framekit_chebyshev import Chebyshev
from framekit_equations._banded import Assembly
from framekit_equations._compared import ROOM, ROUNDING, TRIMMED
from framekit_equations._eigenproblem import Eigenproblem
from framekit_equations._ends import Continued
from framekit_equations._grid import Solution, values_at_nodes, weighted_values
from framekit_equations._mesh import MORE_NODES, NODES, tails
from framekit_equations._pencil import SPARE, Exhausted, Pairs, Pencil, Work, around
from framekit_equations._refined import Mesh
from framekit_equations._rows import NOT_FINITE
from framekit_equations._settled import Comparison
from framekit_equations._threads import one_thread
from framekit_equations._wanted import NOT_HOMOGENEOUS, directions
from framekit_pieces import Pieces

_MOST_FUNCTIONS = 30_000
_SURVEY, _LARGEST_SURVEY = 300, 1000  # nodes, for a dense look at all eigenvalues
_FEWEST_NODES = 5  # in each of its pieces
_MODES_PER_PIECE = 4  # at first
_BOUND = 1e-3  # of its height: a mode that is below this at a cut is a bound state
_PATIENCE = 4  # widenings that may find no further bound state
_FIRST_PATIENCE = 16  # and no first one
_NO_EIGENVALUE = -0.7310585786  # by all odds: the first shift, in the eigenvalues' own scale
_FAR_BELOW = 1e6  # times that, for a second
_WORK, _USUAL = 8.0, 50  # about the seconds for so many eigenvalues
_UNRESOLVED = 0.05  # of a mode's height: a tail that leaves its eigenvalue in doubt
_SINGULAR = 100  # times the tolerance: a piece with that tail, though tiny, has a singular point
_SLOW = 8  # there, the error of x^0.1 is so many times the change between the two degrees
_RIVAL = 1e-5  # of the worst tail: a step is dear, so it halves most of the rough pieces
_TOO_FINE = (
    "the first pieces are too many for eigs: the coefficients vary fast, or the modes oscillate "
    "without end toward infinity; raise max_size, or shorten the interval"
)


class Modes:
    """The refinement for `eigs`. Its error is the worst of the eigenvalues and the modes' tails."""

    def __init__(self, task: Eigenproblem, max_size: int | None, problem: Problem) -> None:
        self._task, self._wanted, self._problem = task, task.wanted, problem
        span = task.span(math.ceil(task.wanted.k / _MODES_PER_PIECE))
        self._mesh = Mesh(task.pencil, span, [], max_size or _MOST_FUNCTIONS, problem.seed)
        self._work = Work(
            _WORK * max(1, (max_size or 0) / _MOST_FUNCTIONS) * max(1, task.wanted.k / _USUAL) ** 2
        )
        self._estimates = np.zeros(0)
        self._bound, self._waited = 0, 0
        self.values = np.zeros(0)
        self._modes: list[Solution] = []

    @one_thread()
    def solve(self) -> Attempt:
        try:
            self._estimates = self._survey()
            assembly = Assembly(self._task.equations, self._mesh.widened(), MORE_NODES)
            self._estimates, self._vectors = self._found = self._lowest(assembly)
            self._assembly, self.values = assembly, self._estimates[: self._wanted.k]
            self._measure_modes()
            self._comparison = Comparison(max(self._tail, self._beyond.max()), 1.0)
            self._is_compared = False
            if self._comparison.verdict(self._problem).accepted:
                self._compare()
        except Exhausted:
            if not len(self.values):
                raise InputError(_TOO_FINE) from None
            self._estimates = self._found.values
            self._comparison = Comparison(math.inf, 1.0)
        return self._comparison.attempt(self._problem, self._assembly.size, self._tail, 0, 0)

    def proposal(self) -> Proposal:
        if not self._is_compared:
            with suppress(Exhausted):
                self._compare()
            if not self._is_compared:
                self._comparison = Comparison(math.inf, 1.0)
        self.values, self._modes = self._tidied()
        dictionary, coefficients = self.expansions()[0][0]
        self._problem.notes[Comparison] = self._comparison
        candidate = Candidate(coefficients, self._tail, 1.0, self._mesh.points())
        return Proposal(candidate, dictionary, "collocation", "shift and invert")

    def _compare(self) -> None:
        """With the eigenvalues of a lower degree: each with its own, and rank by rank."""
        own, _ = self._lowest(Assembly(self._task.equations, self._mesh.edges, NODES))
        error = self._wanted.change(self._estimates, own) * (_SLOW if self._is_singular else 1)
        self._comparison = Comparison(max(error, self._comparison.error), 1.0)
        self._is_compared = True

    def refine(self, rejected: Trial | None) -> str:
        mesh, wide, allowed = self._mesh, self._assembly.edges, self._problem.tol / ROOM
        beyond = np.where(self._beyond > allowed, self._beyond, 0).max(axis=0)
        bound = int(np.count_nonzero(self._beyond.max(axis=1) < _BOUND))
        if bound > self._bound or bound == self._wanted.k:
            self._bound, self._waited = bound, 0
        patience = _PATIENCE if self._bound else _FIRST_PATIENCE
        is_spent = self._work.left < 0
        if is_spent:
            patience = 1
        if self._waited >= patience:
            raise InputError(
                f"there {'is' if bound == 1 else 'are'} only {bound} bound state"
                f"{'' if bound == 1 else 's'} where {self._wanted.k} were asked for: the other "
                f"modes have not decayed by |x| = {abs(wide).max():.3g}, as in a continuous "
                "spectrum; lower k"
            )
        if is_spent:
            return (
                "the eigenvalues do not settle within the work that max_size allows; the spectrum "
                "may be continuous or go down without end, or the modes may not decay"
            )
        reach = np.ptp(mesh.edges)
        if mesh.refine(wide, self._roughness, beyond, _RIVAL):
            if np.ptp(mesh.edges) > reach:
                self._waited += 1
            return ""
        cause = mesh.cause(wide, self._roughness, beyond)
        if self._comparison.error > _BOUND and self._wanted.sigma is None:
            cause += "; or no eigenvalues have the lowest real part, and sigma must pick some"
        return cause.replace("the solution", "a mode")

    def expansions(self) -> list[list[tuple[Dictionary, Array]]]:
        """For each mode, those of its unknowns."""
        domain, found = self._problem.domain, []
        for mode in self._modes:
            if math.isinf(domain.measure):
                found.append([Continued(each, domain, math.inf).as_pieces() for each in mode])
            elif len(mode[0]) == 1:
                found.append([(Chebyshev().on(domain), Pieces.of_series(each)[1]) for each in mode])
            else:
                found.append([Pieces.of_series(each) for each in mode])
        return found

    def _pencil(self, assembly: Assembly) -> Pencil:
        zero = np.zeros(assembly.size)
        system, mass = assembly.system(zero), assembly.collocated(self._task.masses, zero)
        rests = np.append(system.values(zero), mass.values(zero))
        if not np.isfinite(rests).all():
            raise InputError(NOT_FINITE)
        if rests.any():
            raise InputError(NOT_HOMOGENEOUS)
        return Pencil(system.sparse(), mass.sparse(), assembly.typical, self._work)

    def _survey(self) -> Array:
        """All eigenvalues, roughly: they show where those wanted lie, and that none lies apart."""
        edges, equations = self._mesh.edges, self._task.equations
        blocks = (len(edges) - 1) * len(equations.orders)
        count = int(np.clip(max(_SURVEY, 2 * self._wanted.k) // blocks, _FEWEST_NODES, NODES))
        if len(self._estimates) and count * blocks > _LARGEST_SURVEY:
            return self._estimates
        assembly = Assembly(equations, edges, count)
        pencil, sigma = self._pencil(assembly), self._wanted.sigma
        if not len(self._estimates):
            scale = pencil.least_scale()
            shift = (sigma or 0) + _NO_EIGENVALUE * (scale if 0 < scale < math.inf else 1)
            self._estimates = pencil.survey(shift).values
            if self._task.is_steep and sigma is None:  # a condition may hold a mode far below
                far = pencil.survey(_FAR_BELOW * shift).values
                self._estimates = np.append(self._estimates, far[far.real < _FAR_BELOW * shift])
        values, vectors = pencil.survey(self._around()[0])
        # A wave that the nodes miss has too little stiffness. Far off the axis it would mislead.
        is_resolved = self._tails(assembly, vectors)[1].max(axis=1) < _UNRESOLVED
        if not is_resolved.any():
            return values
        first = values[is_resolved][self._wanted.key(values[is_resolved]).argmin()]
        radius = np.sort(abs(values - first))[: self._wanted.k + SPARE].max()
        return np.asarray(values[is_resolved | (abs((values - first).imag) <= radius)])

    def _around(self) -> tuple[complex, int]:
        return around(self._estimates, self._wanted.k, self._wanted.key, self._wanted.sigma)

    def _lowest(self, assembly: Assembly) -> Pairs:
        values, vectors = self._pencil(assembly).nearest(*self._around(), self._problem.rng)
        if len(values) < self._wanted.k:
            raise InputError(f"max_size leaves room for only {len(values)} eigenvalues; raise it")
        order = self._wanted.order(values, self._problem.tol)
        return Pairs(values[order], vectors[:, order])

    def _tails(self, assembly: Assembly, vectors: Array) -> tuple[Array, Array]:
        """By mode and piece, over the mode's height: its largest value at a node, and its tail."""
        heights, last, degree = [], [], min(assembly.count, NODES) - 2
        for number, size in enumerate(assembly.sizes):
            own = vectors[assembly.starts[number] : assembly.starts[number + 1]]
            own = own.T.reshape(-1, assembly.pieces, size)
            heights.append(abs(values_at_nodes(own, assembly.count)).max(axis=2))
            last.append(abs(own[..., degree:]).sum(axis=2))
        tallest = np.max(heights, axis=(0, 2))[:, None]
        return np.max(heights, axis=0) / tallest, np.max(last, axis=0) / tallest

    def _measure_modes(self) -> None:
        """Their tails in L², and how much of each lies past a cut."""
        assembly, edges = self._assembly, self._mesh.edges
        heights, last = self._tails(assembly, self._vectors[:, : self._wanted.k])
        roots = np.sqrt(assembly.halves.T)
        shares = last * roots / np.linalg.norm(heights * roots, axis=1, keepdims=True)
        self._tail = float(np.linalg.norm(shares, axis=1).max())
        is_rough = (last > ROUNDING) & (shares > self._problem.tol / (ROOM * len(edges) ** 0.5))
        self._is_singular = last.max() > _SINGULAR * self._problem.tol
        if not is_rough.any():  # an eigenvalue may still feel a tiny piece at a singular point
            is_rough = last > max(ROUNDING, self._problem.tol)
        self._roughness = np.where(is_rough, shares, 0).max(axis=0)
        is_beyond = (assembly.edges[:-1] < edges[0]) | (assembly.edges[1:] > edges[-1])
        self._beyond = np.where(is_beyond, heights, 0)

    def _tidied(self) -> tuple[Array, list[Solution]]:
        """Real where that is as good, and orthonormal where eigenvalues coincide."""
        values, groups = self._wanted.tidied(self._estimates, self._problem.tol)
        modes: list[Solution] = []
        is_real = self._is_real()
        for group in groups:
            vectors = self._vectors[:, group]
            if is_real and not values[group.start].imag:
                vectors = np.hstack([vectors.real, vectors.imag])
            in_l2 = np.column_stack([_in_l2(self._assembly.solution(each)) for each in vectors.T])
            modes += map(self._trimmed, (vectors @ directions(in_l2, group.stop - group.start)).T)
        return values, modes[: len(values)]

    def _is_real(self) -> bool:
        pencil = self._pencil(Assembly(self._task.equations, self._mesh.edges, _FEWEST_NODES))
        return np.isrealobj(pencil.stiffness) and np.isrealobj(pencil.mass)

    def _trimmed(self, vector: Array) -> Solution:
        solution = self._assembly.solution(vector)
        floor = max(TRIMMED * self._problem.tol, ROUNDING / ROOM) * abs(vector).max()
        kept = (np.where(tails(s.coefficients) < floor, 0, s.coefficients) for s in solution)
        return [evolve(s, coefficients=own) for s, own in zip(solution, kept, strict=True)]


def _in_l2(solution: Solution) -> Array:
    return np.concatenate([weighted_values(each).ravel() for each in solution])
