"""Equations on an interval, in pieces that are halved until two degrees agree."""

import numpy as np
from attrs import evolve

from framekit import Approximation, Attempt
from framekit.plugin import (
    EPS,
    Array,
    Candidate,
    Dictionary,
    Problem,
    Proposal,
    Trial,
    describe_point,
    gauss_rule,
    norm,
    padded,
)
from framekit_chebyshev import Chebyshev, PiecewiseSeries
from framekit_equations._banded import Assembly, factorized
from framekit_equations._conditions import claims
from framekit_equations._mesh import first_mesh
from framekit_equations._operator import best_fit
from framekit_equations._settled import Comparison
from framekit_equations._task import Task
from framekit_equations._uniqueness import check_recovered
from framekit_pieces import Pieces

_NODES, _MORE_NODES = 24, 32  # on each piece; the change between the two shows the error
_MOST_FUNCTIONS = 300_000  # a step then takes about two seconds
_MOST_STEPS = 100  # of splitting, by which a piece is far below rounding in width
_RIVAL = 0.03  # of the worst piece's tail: a smaller one may be the worst one's doing
_NARROWEST = 4096  # doubles in a piece, so that its nodes stay distinct
_ROUNDING = 64 * EPS  # of the height: a tail that no splitting would shrink
_ONE_SERIES = 2000  # functions, beyond which pieces are the quicker to evaluate
_TRIMMED = 0.02  # of the tolerance
_ROOM = 4  # times its own error, which the tolerance must leave for a single series


def suits_halving(task: Task) -> bool:
    """One interval, with as many conditions as the order."""
    if task.domain.dimension > 1 or len(task.domain.intervals) > 1 or not task.operator.order:
        return False
    held = claims(task.conditions, np.transpose(task.domain.bounds), task.operator.order)
    return sum(int(own.sum()) for _, own in held) == task.operator.order


class Halving:
    """The refinement of a mesh. Each solution is compared with one of a higher degree."""

    def __init__(self, task: Task, problem: Problem) -> None:
        self._task, self._problem, self._steps = task, problem, 0
        self._limit = task.limit(_MOST_FUNCTIONS)
        self._most = max(self._limit // (_NODES + task.operator.order), 1)
        self._edges, self._is_whole = first_mesh(task, _NODES, self._most, problem.seed)

    def solve(self) -> Attempt:
        better = self._solution(_MORE_NODES, is_checked=self._is_whole and not self._steps)
        own = self._solution(_NODES)
        self._richer = PiecewiseSeries(self._edges[:-1], self._edges[1:], better)
        magnitude, height = self._rms(better), _tails(better).max()
        own[_tails(own) < _TRIMMED * self._problem.tolerance(magnitude) * magnitude] = 0
        self._series = evolve(self._richer, coefficients=own)
        self._tails = _tails(better)[:, _NODES - 2]
        self._is_rough = self._tails > _ROUNDING * height
        gaps = padded(own, better.shape[1]) - better
        self._comparison = Comparison(self._rms(gaps), magnitude)
        residual, largest = self._rms(self._tails[:, None]), _tails(gaps).max()
        self._attempt = self._comparison.attempt(self._problem, own.size, residual, largest, height)
        return self._attempt

    def proposal(self) -> Proposal:
        dictionary: Dictionary
        dictionary, coefficients = Pieces.of_series(self._series)
        comparison = self._comparison
        if len(self._series) == 1:
            dictionary = Chebyshev().on(self._task.domain)
        elif one := self._as_one_series(len(coefficients)):
            better = self._richer.coefficients
            own = PiecewiseSeries.through(one, self._edges[:-1], self._edges[1:], better.shape[1])
            its = comparison._replace(error=self._rms(own.coefficients - better))
            if its.verdict(self._problem).accepted:
                dictionary, coefficients, comparison = one.dictionary, one.coefficients, its
        self._problem.notes[Comparison] = comparison
        residual = self._attempt.residual
        candidate = Candidate(coefficients, residual, comparison.magnitude, self._points)
        return Proposal(candidate, dictionary, "collocation", "sparse LU")

    def refine(self, rejected: Trial | None) -> str:
        series, tails = self._series, self._tails
        is_wide = series.widths > _NARROWEST * np.spacing(np.maximum(-series.lefts, series.rights))
        may_split = is_wide & self._is_rough
        split = series[may_split & (tails >= _RIVAL * tails[may_split].max(initial=0))]
        has_room = len(series) + len(split) <= self._most
        if len(split) and has_room and self._steps < _MOST_STEPS:
            self._edges = np.union1d(self._edges, split.lefts + split.widths / 2)
            self._steps += 1
            return ""
        if not (self._is_whole and has_room):
            return f"the solution varies too fast for {self._limit:,} functions; raise max_size"
        if self._is_rough.any():
            place = describe_point(series.lefts[tails.argmax(), None])
            return f"the solution is singular near {place}"
        return "the equation magnifies rounding errors to that size; raise tol"

    def _solution(self, count: int, is_checked: bool = False) -> Array:
        """A row of coefficients for each piece."""
        assembly = Assembly(self._edges, count, self._task.operator.order)
        matrix, rhs = assembly.system(self._task)
        solve, self._points = factorized(matrix, assembly.typical), assembly.points
        if is_checked:
            known = assembly.typical * self._problem.rng.standard_normal(len(rhs))
            check_recovered(solve(matrix @ known), known)
        return solve(rhs).reshape(-1, assembly.size)

    def _as_one_series(self, size: int) -> Approximation | None:
        """A smooth solution is shorter so."""
        asked, domain = self._problem.tol, self._task.domain
        if not _ROOM * max(self._attempt.error, _ROUNDING) <= asked or size > _ONE_SERIES:
            return None
        tol = max(_TRIMMED * asked, self._attempt.error, _ROUNDING)
        one = best_fit(self._series, domain, tol, dictionary=Chebyshev(), max_size=size, norm="max")
        return one if one.report.converged else None

    def _rms(self, coefficients: Array) -> float:
        """Of a series on the present pieces."""
        series = evolve(self._richer, coefficients=coefficients)
        nodes, weights = gauss_rule(-1, 1, 2 * coefficients.shape[1])
        shares = np.outer(series.widths / series.widths.sum(), weights / 2)
        return norm((series.values(nodes) * np.sqrt(shares)).ravel())


def _tails(coefficients: Array) -> Array:
    """For each piece and each degree, a bound on the terms from that degree up."""
    return np.asarray(abs(coefficients[:, ::-1]).cumsum(axis=1)[:, ::-1])
