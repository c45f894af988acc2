"""The geometry of a line: pieces between edges, which are merged again where they can be."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from framekit.plugin import Array, Candidate, Dictionary, Search
from framekit_pieces._dictionary import Pieces
from framekit_pieces._line.layout import SIZE, Layout, middle
from framekit_pieces._line.merge import Merger, partition_of
from framekit_pieces._line.piece import Piece, enough, excess_of, joined, widths_of
from framekit_pieces._line.refine import refine
from framekit_pieces._line.sizes import shorten
from framekit_pieces._line.start import BOUNDED
from framekit_pieces._named import Named
from framekit_pieces._subdivision import LOCAL, Assembly, Level
from framekit_toolkit import Causes, Gauge, Leeway

ALL_OVER = "f has more detail than thousands of pieces resolve; loosen tol, or use fit_data"
_SHORT = "fit it on a domain that stops short of there"

_MOST_PIECES = 8192  # about a second's work
_MOST_ENDS = 1024  # singular points, each of which costs as much as ten pieces
_MOST_JUMPS = 1024  # more of them are values rounded to a few digits
_FEW_JUMPS = 4  # and so are this many, if f is noisy at their height elsewhere
_SAWTOOTH = 1e-8  # endless detail this faint is f's rounding, as in 1 − x² near 1


class Intervals:
    """A `movable` base is the same on any piece as on [-1, 1], so that a long piece can use it."""

    def __init__(self, search: Search, layout: Layout, movable: Dictionary | None) -> None:
        self._search, self._layout, self._causes = search, layout, Causes(search)
        self._merger = Merger(search, layout, movable)

    def fit(self) -> Level[Piece]:
        self._hold(self._layout.pieces())
        pieces, gauge = self._pieces, self._gauge
        is_failing = ~(excess_of(gauge, pieces) <= enough(gauge))
        failing = [piece for piece in compress(pieces, is_failing) if self._is_open(piece)]
        self._residual = gauge.error(*joined(pieces)[:2])
        return Level(pieces, failing, gauge, self._residual, SIZE * len(pieces))

    def assemble(self, named: Named, is_complete: bool) -> Assembly[Piece]:
        shorten(self._gauge, self._pieces)
        if is_complete:
            merged = self._merger.merge(self._gauge, self._pieces)
            if len(merged) < len(self._pieces):
                self._hold(merged)
                shorten(self._gauge, merged)
        pieces, is_cut_short = self._pieces, self._cut_to_the_limit()
        if named.is_needed:
            for piece in pieces:
                self._solve_with(named, piece)
        partition, coefficients = partition_of(self._layout, pieces)
        nodes, errors, _ = joined(pieces)
        candidate = Candidate(
            coefficients, self._gauge.error(nodes, errors), self._gauge.magnitude, nodes.x[:, None]
        )
        return Assembly(pieces, partition, candidate, self._leeway(), is_cut_short)

    def split(self, failing: Sequence[Piece]) -> str:
        layout = self._layout
        refine(layout, failing)
        if noise := self._rounding():
            layout.forget(noise)
        elif len(layout.edges) > self._search.limit + 1:
            return self._causes.too_large()
        elif len(layout.edges) > _MOST_PIECES + 1 or len(layout.ends) > _MOST_ENDS:
            return self._crowded(failing)
        return ""

    def split_at(self, pieces: Sequence[Piece], points: Array) -> str:
        """Both halves then sample the point that was missed."""
        for piece, point in zip(pieces, points[:, 0].tolist(), strict=True):
            edge = point if piece.left < point < piece.right else middle((piece.left, piece.right))
            piece.is_final = not piece.left < edge < piece.right
            if not piece.is_final:
                self._layout.edges.add(edge)
        return ""

    def worst(self) -> tuple[Piece, Array, float]:
        nodes, errors, owners = joined(self._pieces)
        worst = int(self._gauge.terms(nodes, errors).argmax())
        return self._pieces[owners[worst]], nodes.x[[worst]], nodes.least[worst]

    def singular(self, piece: Piece, point: Array) -> str:
        place = f"x = {piece.end.point:.10g}" if piece.end else self._causes.place(point)
        return f"f is singular at {place} like no power or logarithm; {_SHORT}"

    def _hold(self, pieces: list[Piece]) -> None:
        self._pieces, self._ends = pieces, [piece.end for piece in pieces if piece.end]
        self._gauge = Gauge(self._layout.problem, joined(pieces)[0], widths_of(pieces), self._ends)

    def _is_open(self, piece: Piece) -> bool:
        return not piece.is_final and piece.noise <= self._layout.noise

    def _cut_to_the_limit(self) -> bool:
        """Whether the longest series had to be cut short, for the sake of max_size."""
        sizes, limit = np.array([piece.size for piece in self._pieces]), self._search.limit
        if sizes.sum() <= limit:
            return False
        caps = range(int(sizes.max()), 1, -1)
        cap = next((cap for cap in caps if np.minimum(sizes, cap).sum() <= limit), 1)
        shorten(self._gauge, self._pieces, cap)
        return True

    def _solve_with(self, named: Named, piece: Piece) -> None:
        """A singular end keeps its own nodes, since no sampler knows how near f may be trusted."""
        (part, _), base, x = piece.expansion(), self._layout.fitter.base, piece.nodes.x
        if not piece.size:
            return
        own = Pieces(base, box=(part.left, part.right), parts=[part.written()])
        weights = piece.frame.rows if piece.frame else np.ones(len(x))
        box = None if piece.end else np.array([[part.left, part.right]])
        found = named.solve(own, piece.size, (x[:, None], weights, piece.values), box)
        if found is not None:
            piece.hold(found, abs(own.evaluate(found, x[:, None]) - piece.values))

    def _leeway(self) -> Leeway:
        """A point gets that of the two nodes around it. Beyond a piece's nodes, f is of no use."""
        layout, (nodes, _, owners) = self._layout, joined(self._pieces)
        is_final = np.array([piece.is_final for piece in self._pieces])[owners]
        is_used = (owners[1:] == owners[:-1]) & (layout.horizon[0] <= nodes.x[:-1])
        is_used &= nodes.x[1:] <= layout.horizon[1]
        slacks = np.where(is_used, np.maximum(nodes.slack[1:], nodes.slack[:-1]), np.inf)
        floors = np.where(is_final[1:], np.inf, 2 * np.maximum(nodes.floor[1:], nodes.floor[:-1]))
        slacks, floors = np.pad([slacks, floors], [(0, 0), (1, 1)], constant_values=np.inf)

        def at(points: Array) -> tuple[Array, Array]:
            gaps = nodes.x.searchsorted(points[:, 0], "right")
            return slacks[gaps], floors[gaps]

        is_doubtful = np.any(layout.fitter.known(nodes.x))
        note = "the error leaves out what the function's own error explains" if is_doubtful else ""
        return Leeway(at, self._ends, note)

    def _rounding(self) -> float:
        """The noise of values rounded to steps like the jumps found, if that is what they are."""
        layout = self._layout
        if len(layout.jumps) <= _FEW_JUMPS:
            return 0.0
        noise = float(np.median(list(layout.jumps.values()))) / math.sqrt(12)
        measured = (piece.noise for piece in self._pieces if piece.noise != layout.noise)
        is_like = any(noise / 4 < each < 4 * noise for each in measured)
        return noise if is_like or len(layout.jumps) > _MOST_JUMPS else 0.0

    def _crowded(self, failing: Sequence[Piece]) -> str:
        """Why there is no end to the pieces."""
        ((low, high),) = self._layout.problem.domain.bounds
        first, last = failing[0].left, failing[-1].right
        if math.isinf(high - low):
            end = low if math.isinf(low) and (math.isfinite(high) or -first >= last) else high
            return f"f keeps oscillating toward x = {end}, and decays too slowly; {BOUNDED}"
        if self._residual < _SAWTOOTH:
            return f"f's own rounding errors are in the way; ask for {_SAWTOOTH * 10:.0e} or more"
        if last - first < LOCAL * (high - low):
            place = self._causes.place(
                np.array([first + last]) / 2, 2 * (last - first) / (high - low)
            )
            return f"f oscillates ever faster near {place}; {_SHORT}"
        return ALL_OVER
