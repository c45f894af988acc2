"""The search for a partition: refine, merge, check, and again wherever the check fails."""

import math
from collections.abc import Callable

import numpy as np

from framekit import Attempt
from framekit.plugin import Array, Candidate, Dictionary, Search, Verdict
from framekit_pieces._found import Found
from framekit_pieces._line import causes
from framekit_pieces._line.check import check
from framekit_pieces._line.gauge import Gauge
from framekit_pieces._line.layout import SIZE, Layout, middle
from framekit_pieces._line.merge import Merger, excess_of, partition_of
from framekit_pieces._line.part import Part
from framekit_pieces._line.partition import Partition
from framekit_pieces._line.piece import Fitter, Piece, joined
from framekit_pieces._line.refine import refine
from framekit_pieces._line.sizes import shorten
from framekit_pieces._line.start import start
from framekit_toolkit import look_further

MOST_PIECES = 8192  # about a second's work
_MOST_ENDS = 1024  # singular points, each of which costs as much as ten pieces
_MOST_JUMPS = 1024  # more of them are values rounded to a few digits
_FEW_JUMPS = 4  # and so are this many, if f is noisy at their height elsewhere
_MOST_CHECKS = 32  # each halves the pieces that hide something
_MARGIN = 1.1  # the estimate's own error


def find_parts(
    search: Search,
    base: Dictionary,
    movable_base: Dictionary | None,
    breaks: tuple[float, ...],
    hints: list[float],
    doubt: Callable[[Array], Array] | None,
) -> Found:
    problem = search.problem
    layout = Layout(problem, Fitter(base, problem, doubt))
    if reason := start(layout, breaks, hints):
        return _nothing(layout, reason)
    merger, warning = Merger(search, layout, movable_base), ""
    for _ in range(_MOST_CHECKS):
        pieces, gauge, cause = _refined(search, layout)
        shorten(gauge, pieces)
        if not cause and len(merged := merger.merge(gauge, pieces)) < len(pieces):
            pieces, gauge = merged, Gauge(problem, merged)
            shorten(gauge, pieces)
        cause = _within_max_size(search, gauge, pieces) or cause
        if search.solver:
            for piece in pieces:
                piece.solve_with(search.solver, base, problem.tol / 1e4, problem.rng)

        found = check(layout, gauge, pieces, _earlier(layout))
        problem.samples.show(found.batch)
        if found.excess.max() <= 1 and all(piece.size <= 1 for piece in pieces):
            before, warning = problem.samples.evaluations, look_further(problem)
            if problem.samples.evaluations > before:
                continue
        missed = [k for k in np.flatnonzero(found.excess > 1) if not pieces[k].is_final]
        if cause or not missed:
            break
        for k in missed:
            _cut(layout, pieces[k], found.worst[k])

    nodes, errors, _ = joined(pieces)
    residual = gauge.error(nodes, errors)
    error = max(found.error, residual) if found.excess.max() > 1 else found.error
    is_mended = cause or not missed
    accepted = _MARGIN * error <= gauge.tolerance and bool(is_mended) and not cause
    reason = warning or causes.note(gauge, doubt is not None and bool(np.any(doubt(nodes.x))))
    if not accepted:
        reason = cause or causes.shortfall(layout, gauge, pieces, error)
    partition, coefficients = partition_of(layout, pieces)
    candidate = Candidate(coefficients, residual, gauge.magnitude, nodes.x[:, None])
    return Found(
        partition,
        candidate,
        Verdict(accepted, error, reason),
        search.solver,
        cause == causes.ALL_OVER,
    )


def _refined(search: Search, layout: Layout) -> tuple[list[Piece], Gauge, str]:
    """Pieces that each keep to their share at full size, or the reason why there are none."""
    most = min(MOST_PIECES, search.limit)
    while True:
        pieces = layout.pieces()
        gauge = Gauge(search.problem, pieces)
        excess = excess_of(gauge, pieces)
        failing = [pieces[k] for k in np.flatnonzero(~(excess <= gauge.enough))]
        failing = [piece for piece in failing if not (piece.is_final or piece.noise > layout.noise)]
        if cause := causes.zero(search.problem, pieces):
            return pieces, gauge, cause
        if not failing:
            return pieces, gauge, ""
        size = min(SIZE * len(pieces), search.limit)
        search.record(Attempt(size, gauge.error(*joined(pieces)[:2])))
        refine(layout, failing)
        if noise := _rounding(layout, pieces):
            layout.forget(noise)
            continue
        if len(layout.edges) > most + 1 or len(layout.ends) > _MOST_ENDS:
            return (
                pieces,
                gauge,
                causes.crowd(search, failing, most, gauge.error(*joined(pieces)[:2])),
            )


def _rounding(layout: Layout, pieces: list[Piece]) -> float:
    """The noise of values rounded to steps like the jumps found, if that is what they are."""
    if len(layout.jumps) <= _FEW_JUMPS:
        return 0.0
    noise = float(np.median(list(layout.jumps.values()))) / math.sqrt(12)
    is_like = any(
        noise / 4 < piece.noise < 4 * noise and piece.noise != layout.noise for piece in pieces
    )
    return noise * (is_like or len(layout.jumps) > _MOST_JUMPS)


def _within_max_size(search: Search, gauge: Gauge, pieces: list[Piece]) -> str:
    sizes = np.array([piece.size for piece in pieces])
    if sizes.sum() <= search.limit:
        return ""
    caps = range(int(sizes.max()), 1, -1)
    cap = next((cap for cap in caps if np.minimum(sizes, cap).sum() <= search.limit), 1)
    shorten(gauge, pieces, cap)
    return f"max_size={search.limit} was reached; raise it, or loosen tol"


def _earlier(layout: Layout) -> tuple[Array, Array]:
    batches = layout.problem.samples.batches
    x = np.concatenate([[], *(batch.points[:, 0] for batch in batches)])
    return x, np.concatenate([[], *(batch.values for batch in batches)])


def _cut(layout: Layout, piece: Piece, worst: float) -> None:
    """At the point that was missed, which both halves will then sample."""
    span = piece.left, piece.right
    edge = float(worst) if piece.left < worst < piece.right else middle(span)
    if piece.left < edge < piece.right:
        layout.edges.add(edge)
    else:
        piece.is_final = True


def _nothing(layout: Layout, reason: str) -> Found:
    """The zero function, as the best fit of what cannot be fitted."""
    ((low, high),) = layout.problem.domain.bounds
    unit = max([1.0, *(2 * abs(end) for end in (low, high) if math.isfinite(end))])
    parts = [Part.read((max(low, -unit), min(high, unit), 1))]
    parts = (
        [Part(low, -unit, low, ())] * math.isinf(low)
        + parts
        + [Part(unit, high, high, ())] * math.isinf(high)
    )
    candidate = Candidate(np.zeros(1), 1.0, 1.0, np.empty((0, 1)))
    return Found(Partition(layout.fitter.base, parts), candidate, Verdict(False, 1.0, reason))
