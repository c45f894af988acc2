"""One expansion where that serves, and pieces where it does not."""

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np
from attrs import frozen

from framekit import Attempt, ConvergenceError
from framekit.plugin import (
    Array,
    Dictionary,
    IntervalDictionary,
    LinearMap,
    Measuring,
    Problem,
    Search,
    Solver,
    Strategy,
    System,
    Trial,
    choose,
    supports,
)
from framekit_pieces._dictionary import Pieces
from framekit_pieces._line.lookout import LineLookout
from framekit_pieces._line.piece import Frame
from framekit_pieces._line.search import Found, find_parts


class Doubtful(Protocol):
    """A function that knows its own error, which a fit then need not follow."""

    def doubt(self, x: Array) -> Array: ...


class _PiecesWanted(Exception):
    """Stops the search for one expansion."""


@frozen
class _BatchedQR(Solver):
    """The QR of [A; εI], which many pieces share."""

    name = "qr"

    def factorize(self, system: System, threshold: float, rng: np.random.Generator) -> LinearMap:
        frame = Frame.of(
            system.dense(), np.ones(system.shape[0]), threshold / system.shape[0] ** 0.5
        )
        return lambda rhs: np.linalg.solve(frame.triangle, rhs @ frame.analysis)


@frozen
class Adaptive(Strategy):
    """Grow one expansion, and change to pieces where f has kinks, singularities or local detail."""

    name = "adaptive"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return (
            2.0
            * (subject.may_adapt or isinstance(subject.dictionary, Pieces))
            * (subject.domain.dimension == 1)
        )

    def run(self, search: Search) -> Trial:
        problem = search.problem
        if problem.domain.dimension > 1:
            return _one_expansion(search)
        if isinstance(problem.dictionary, Pieces):
            return _accepted(search, _in_pieces(search, problem.dictionary)[0])
        lookout = LineLookout(search)

        def watch(attempt: Attempt) -> None:
            if lookout.wants_pieces(attempt):
                raise _PiecesWanted

        failure = None
        try:
            return _one_expansion(search, watch)
        except _PiecesWanted:
            pass
        except ConvergenceError as error:
            if not search.made(error.best):
                raise
            failure = error
        request = Pieces().on(problem.domain)
        assert isinstance(request, Pieces)
        trial, found = _in_pieces(search, request, may_be_whole=True)
        if not trial.accepted and failure and failure.best.report.error <= 2 * trial.verdict.error:
            raise failure
        if not trial.accepted and found.is_all_over and not failure:
            with suppress(ConvergenceError):  # detail all over is what one expansion is good at
                return _one_expansion(search)
        return _accepted(search, trial)


def _one_expansion(search: Search, watch: Callable[[Attempt], None] | None = None) -> Trial:
    whole = search.within(progress=watch)
    trial: Trial = choose("strategy", whole.problem).run(whole)
    return trial


def _in_pieces(search: Search, request: Pieces, may_be_whole: bool = False) -> tuple[Trial, Found]:
    function = search.problem.samples.function
    hints = np.ravel(request.boxes()).tolist() if request.parts else []
    # Only a base that takes its box from the domain is the same on a piece as on [-1, 1].
    base = request.base
    movable = base if isinstance(base, IntervalDictionary) and base.box is None else None
    doubt = function.doubt if supports(function, Doubtful) else None
    found = find_parts(search, request.reference, movable, request.breaks, hints, doubt)
    dictionary: Dictionary = request.holding(found.layout)
    if may_be_whole and movable and found.layout.is_one_plain_part:
        dictionary = movable
    # The pieces have verified themselves. Any other criterion has its say too.
    verdict = found.verdict
    is_enough = supports(search.criterion, Measuring) or not verdict.accepted
    solver = search.solver or _BatchedQR()
    trial = search.within(dictionary=dictionary).submit(
        found.candidate, solver, verdict if is_enough else None
    )
    return trial, found


def _accepted(search: Search, trial: Trial) -> Trial:
    if not trial.accepted:
        raise search.failure(trial.verdict.reason)
    return trial
