"""What a search for pieces has to say: why it fell short, or what its tolerance means."""

import math
from collections.abc import Sequence

import numpy as np

from framekit.plugin import Problem, Search
from framekit_pieces._found import ADVICE, RESOLVED, ROUNDING_NOISE, VANISHING
from framekit_pieces._line.gauge import Gauge
from framekit_pieces._line.layout import Layout
from framekit_pieces._line.piece import Piece, joined
from framekit_pieces._signs import ALL_NOISE

_SHORT = "fit it on a domain that stops short of there"
BOUNDED = "fit it on a bounded interval"
ALL_OVER = "f has more detail than thousands of pieces resolve; loosen tol, or use fit_data"

_SAWTOOTH = 1e-8  # endless detail this faint is f's rounding, as in 1 − x² near 1
_LOCAL = 0.1  # of the domain


def note(gauge: Gauge, is_doubtful: bool) -> str:
    notes = []
    if gauge.is_endless:
        notes.append(
            "f is not square-integrable toward infinity, so the tolerance holds in the max norm"
        )
    if gauge.poles:
        places = list(dict.fromkeys(f"{end.point:.10g}" for end in gauge.poles))
        fault = "not square-integrable" if gauge.norm == "l2" else "unbounded"
        listed = ", ".join(places[:4]) + ", ..." * (len(places) > 4)
        notes.append(f"f is {fault} at x = {listed}, so the tolerance holds for f over its weight")
    if is_doubtful:
        notes.append("the error leaves out what the function's own error explains")
    return "; ".join(notes)


def zero(problem: Problem, pieces: Sequence[Piece]) -> str:
    """Under a relative norm and with no atol, nothing is close enough to a zero."""
    if problem.norm != "relative" or problem.atol:
        return ""
    for piece in pieces:
        sizes, values = piece.nodes.sizes, piece.values
        crosses = (values[1:] * np.sign(values[:-1]).conj()).real <= 0
        if piece.errors.max() <= RESOLVED * sizes.max() and crosses.any():
            k = int(crosses.argmax())
            x = piece.nodes.x
            point = x[k] + (x[k + 1] - x[k]) * sizes[k] / (sizes[k] + sizes[k + 1] or 1)
            return _zero_near(point, piece, pieces)
    return ""


def crowd(search: Search, failing: Sequence[Piece], most: int, error: float) -> str:
    if most == search.limit:
        return f"max_size={most} was reached; raise it, or loosen tol"
    ((low, high),) = search.problem.domain.bounds
    if error < _SAWTOOTH and math.isfinite(high - low):
        return f"f's own rounding errors are in the way; ask for {_SAWTOOTH * 10:.0e} or more"
    lefts, rights = np.array([(piece.left, piece.right) for piece in failing]).T
    if math.isinf(high - low):
        end = (
            high
            if math.isinf(high) and (rights.max() > -lefts.min() or math.isfinite(low))
            else low
        )
        return f"f keeps oscillating toward x = {end}, and decays too slowly; {BOUNDED}"
    if rights[-1] - lefts[0] < _LOCAL * (high - low):
        place = _rounded((lefts[0] + rights[-1]) / 2, 2 * (rights[-1] - lefts[0]))
        return f"f oscillates ever faster near x = {place:.10g}; {_SHORT}"
    return ALL_OVER


def shortfall(layout: Layout, gauge: Gauge, pieces: Sequence[Piece], error: float) -> str:
    """Why pieces that cannot be improved still miss the tolerance."""
    nodes, errors, starts = joined(pieces)
    terms, _ = gauge.terms(nodes._replace(floor=0 * nodes.floor), errors)
    worst = int(terms.argmax())
    piece, place = pieces[int(starts.searchsorted(worst, "right")) - 1], nodes.x[worst]
    remedy = f"ask for {ADVICE * error:.0e}"
    if gauge.norm == "relative" and nodes.least[worst] < VANISHING * nodes.sizes.max():
        return _zero_near(place, piece, pieces)
    if piece.noise > ROUNDING_NOISE * piece.nodes.sizes.max():
        noisy = sum(each.right - each.left for each in pieces if each.noise)
        if noisy < _LOCAL * layout.problem.domain.measure:
            near = _rounded(place, 4 * noisy)
            return f"f loses digits to noise near x = {near:.10g}; rewrite it, or {remedy}"
        remedy = "set atol if f should be zero" if error > ALL_NOISE else remedy
        amount = f"{piece.noise:.1e} ({error:.1e} relative)"
        return f"f has noise of about {amount}; {remedy}, or use fit_data"
    if piece.is_final:
        near = piece.end.point if piece.end else _rounded(place, 1e3 * (piece.right - piece.left))
        return f"f is singular at x = {near:.10g} like no power or logarithm; {_SHORT}"
    return f"the tolerance is below rounding error; {remedy} or more"


def _zero_near(point: float, piece: Piece, pieces: Sequence[Piece]) -> str:
    # f's size beside a pole is no guide.
    largest = (
        max(min(p.nodes.sizes[[0, -1]]) if p.end else p.nodes.sizes.max() for p in pieces) or 1.0
    )
    place = _rounded(point, 1e-3 * np.diff(piece.nodes.x).max())
    return (
        f"f is zero, or too small for a relative error, near x = {place:.10g}; "
        f"give atol={VANISHING * largest:.0e}"
    )


def _rounded(point: float, doubt: float) -> float:
    return round(float(point), -math.ceil(math.log10(max(doubt, 1e-300)))) + 0.0
