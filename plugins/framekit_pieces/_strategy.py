"""One expansion where that serves, and pieces where it does not."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from attrs import frozen

from framekit import (
    Approximation,
    Attempt,
    Box,
    ConvergenceError,
    FramekitWarning,
    MemoryLimitError,
)
from framekit.plugin import (
    Array,
    Candidate,
    Dictionary,
    IntervalDictionary,
    Problem,
    Proposal,
    Search,
    Separable,
    Strategy,
    Trial,
    Verdict,
    choose,
    iterate,
    require_few_axes,
    supports,
)
from framekit_pieces._box.axes import Axes, factors_for
from framekit_pieces._box.lines import Unsuited
from framekit_pieces._cells.cells import Cells
from framekit_pieces._cells.lookout import CellLookout
from framekit_pieces._cells.sides import MOST_CUTS, Cut, cuts_in
from framekit_pieces._dictionary import Pieces
from framekit_pieces._line.inner import inner_error
from framekit_pieces._line.intervals import ALL_OVER, Intervals
from framekit_pieces._line.layout import Layout
from framekit_pieces._line.lookout import LineLookout
from framekit_pieces._line.piece import Fitter
from framekit_pieces._line.start import nothing, start
from framekit_pieces._operations import guide
from framekit_pieces._subdivision import Subdivision
from framekit_tensor import Tensor


class Doubtful(Protocol):
    """A function that knows its own error, which a fit then need not follow."""

    def doubt(self, x: Array) -> Array: ...


class _Enough(Exception):
    """Stops the search for one expansion. With a cause, pieces would not help either."""


@frozen
class Adaptive(Strategy):
    """Grow one expansion, and change to pieces where f has kinks, singularities or local detail."""

    name = "adaptive"

    @classmethod
    def suits(cls, subject: Problem) -> float:
        return 2.0 if subject.may_adapt or isinstance(subject.dictionary, Pieces) else 0.0

    def run(self, search: Search) -> Trial:
        problem, first = search.problem, None
        require_few_axes(problem.domain.dimension, "the strategy adaptive", "use race")
        if isinstance(problem.dictionary, Pieces):
            return _in_pieces(search, problem.dictionary)
        own = _pieces_of(problem.samples.function)
        if own and problem.may_adapt and problem.domain.dimension == 1:
            return _in_pieces(search, guide(problem.domain, [own], []), may_be_whole=True)
        try:
            if not _cuts_of(problem):
                return _by_axes(search) or _one_expansion(search, _lookout(search))
        except _Enough as stop:
            if stop.args:
                raise search.failure(str(stop)) from None
        except ConvergenceError as failure:
            if not search.made(failure.best):
                raise
            first = failure

        if "dictionary" in search.named:
            message = f"the strategy adaptive changed from {search.named['dictionary']} to pieces"
            warnings.warn(message, FramekitWarning, stacklevel=2)
        try:
            return _in_pieces(search, Pieces(), may_be_whole=True)
        except ConvergenceError as failure:
            if (
                first
                and search.made(failure.best)
                and first.best.report.error <= 2 * failure.best.report.error
            ):
                raise first from None
            if first or not str(failure).endswith(ALL_OVER):
                raise
        with suppress(ConvergenceError):  # detail all over is what one expansion is good at
            return _one_expansion(search)
        raise search.failure(ALL_OVER)


def _pieces_of(function: object) -> Pieces | None:
    if isinstance(function, Approximation) and isinstance(function.dictionary, Pieces):
        return function.dictionary
    return None


def _cuts_of(problem: Problem) -> tuple[Cut, ...]:
    """The curved breaks that f shows, as a formula or as a fit."""
    function, domain = problem.samples.function, problem.domain
    if domain.dimension > 1 and (pieces := _pieces_of(function)):
        return pieces.breaks
    return cuts_in(function, domain)


def _by_axes(search: Search) -> Trial | None:
    """On a box, lines through f show at once what a smooth one needs."""
    if not (search.problem.may_adapt and search.problem.domain.dimension > 1):
        return None
    try:
        factors = factors_for(search)
        return iterate(search, Axes(search, factors)) if factors else None
    except Unsuited as stop:
        if stop.is_local:
            raise _Enough from None
    except MemoryLimitError:  # the usual way ends with the best fit that there is room for
        pass
    return None


def _one_expansion(search: Search, watch: Callable[[Attempt], None] | None = None) -> Trial:
    domain, dictionary = search.problem.domain, search.problem.dictionary
    is_free = search.problem.may_adapt and domain.dimension > 1
    if is_free and domain != Box(*domain.bounds) and supports(dictionary, Separable):
        # A solve would pay dearly for the tensor's corner, which adds little.
        dictionary = Tensor(*dictionary.factors, total_degree=True)
    whole = search.within(dictionary=dictionary, progress=watch)
    trial: Trial = choose("strategy", whole.problem).run(whole)
    return trial


def _lookout(search: Search) -> Callable[[Attempt], None]:
    """Watches one expansion grow, and stops it when pieces would serve better."""
    is_line = search.problem.domain.dimension == 1
    lookout = LineLookout(search) if is_line else CellLookout(search)

    def watch(attempt: Attempt) -> None:
        if search.best and search.best.accepted:
            return
        if is_line and (cause := inner_error(search)):
            raise _Enough(cause)
        if lookout.wants_pieces(attempt):
            raise _Enough

    return watch


def _in_pieces(search: Search, request: Pieces, may_be_whole: bool = False) -> Trial:
    function, domain = search.problem.samples.function, search.problem.domain
    pieces, aim = request.on(domain), search.within().problem
    assert isinstance(pieces, Pieces)
    if domain.dimension > 1:
        own = [cut for cut in _cuts_of(aim) if cut not in pieces.breaks]
        pieces = Pieces(pieces.base, (*pieces.breaks, *own)[:MOST_CUTS], pieces.box)
        cells = Cells(search, aim, pieces.reference, pieces.breaks)
        return iterate(search, Subdivision(search, aim, cells, pieces.holding))

    # Only a base that takes its box from the domain is the same on a piece as on [-1, 1].
    base, holding = pieces.base, pieces.holding
    movable = base if isinstance(base, IntervalDictionary) and base.box is None else None
    doubt = function.doubt if supports(function, Doubtful) else None
    layout = Layout(aim, Fitter(pieces.reference, aim, doubt))
    if cause := start(
        layout, pieces.breaks, np.ravel(pieces.boxes()).tolist() if pieces.parts else []
    ):
        candidate = Candidate(np.zeros(1), 1.0, 1.0, np.empty((0, 1)))
        search.propose(Proposal(candidate, holding(nothing(layout)), "", ""), Verdict(False, 1.0))
        raise search.failure(cause)

    def dictionary_of(partition: Any) -> Dictionary:
        is_whole = may_be_whole and partition.is_one_plain_part
        return movable.on(domain) if movable and is_whole else holding(partition)

    return iterate(
        search, Subdivision(search, aim, Intervals(search, layout, movable), dictionary_of)
    )
