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
from framekit_pieces._cells.lookout import CellLookout
from framekit_pieces._cells.search import find_cells
from framekit_pieces._cells.sides import MOST_CUTS, cuts_in
from framekit_pieces._dictionary import Pieces
from framekit_pieces._found import Found
from framekit_pieces._frame import Frame
from framekit_pieces._line.inner import inner_error
from framekit_pieces._line.lookout import LineLookout
from framekit_pieces._line.search import find_parts


class Doubtful(Protocol):
    """A function that knows its own error, which a fit then need not follow."""

    def doubt(self, x: Array) -> Array: ...


class _PiecesWanted(Exception):
    """Stops the search for one expansion."""


class _Noisy(Exception):
    """Stops all searching, since what is left of the error is not f's own."""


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
        return 2.0 * (subject.may_adapt or isinstance(subject.dictionary, Pieces))

    def run(self, search: Search) -> Trial:
        problem, is_line = search.problem, search.problem.domain.dimension == 1
        if isinstance(problem.dictionary, Pieces):
            return _accepted(search, _in_pieces(search, problem.dictionary)[0])
        lookout = (LineLookout if is_line else CellLookout)(search)

        def watch(attempt: Attempt) -> None:
            if is_line and (cause := inner_error(search)):
                raise _Noisy(cause)
            if lookout.wants_pieces(attempt):
                raise _PiecesWanted

        failure = None
        try:
            if is_line or not cuts_in(problem.samples.function, problem.domain):
                return _one_expansion(search, watch)
        except _PiecesWanted:
            pass
        except _Noisy as cause:
            raise search.failure(str(cause)) from None
        except ConvergenceError as error:
            if not search.made(error.best):
                raise
            failure = error
        trial, found = _in_pieces(search, Pieces(), may_be_whole=True)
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
    problem, function = search.problem, search.problem.samples.function
    settled = request.on(problem.domain)
    assert isinstance(settled, Pieces)
    dictionary: Dictionary
    if problem.domain.dimension > 1:
        own = [cut for cut in cuts_in(function, problem.domain) if cut not in settled.breaks]
        settled = Pieces(settled.base, (*settled.breaks, *own)[:MOST_CUTS], settled.box)
        found = find_cells(search, settled.reference, settled.breaks)
        dictionary = settled.holding(found.layout)
    else:
        hints = np.ravel(settled.boxes()).tolist() if settled.parts else []
        # Only a base that takes its box from the domain is the same on a piece as on [-1, 1].
        base = settled.base
        movable = base if isinstance(base, IntervalDictionary) and base.box is None else None
        doubt = function.doubt if supports(function, Doubtful) else None
        found = find_parts(search, settled.reference, movable, settled.breaks, hints, doubt)
        is_whole = may_be_whole and found.layout.is_one_plain_part
        dictionary = movable if movable and is_whole else settled.holding(found.layout)
    # The pieces have verified themselves. Any other criterion has its say too.
    verdict = found.verdict
    is_enough = supports(search.criterion, Measuring) or not verdict.accepted
    solver = found.solver or _BatchedQR()
    trial = search.within(dictionary=dictionary).submit(
        found.candidate, solver, verdict if is_enough else None
    )
    return trial, found


def _accepted(search: Search, trial: Trial) -> Trial:
    if not trial.accepted:
        raise search.failure(trial.verdict.reason)
    return trial
