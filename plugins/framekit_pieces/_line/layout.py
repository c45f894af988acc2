"""The edges found so far, what is known of each, and the pieces between them."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from framekit import InputError
from framekit.plugin import Array, Problem, describe_point
from framekit_pieces._line.ends import End, examine
from framekit_pieces._line.piece import Fitter, Piece
from framekit_toolkit import Noise

Span = tuple[float, float]

SIZE = 32  # functions to a piece during the search: more would blur where the trouble is
_NEAREST = 2.0**-60  # of a piece: how close to a sharp edge at 0 it is sampled
_UNSURE = 4  # doubles by which f's own break may differ from the one found or given
_MOST_HOLES = 4096  # in all; so many are no lone points either
_LONE = 2  # more nodes without a value are a region, where f is not defined


class Layout:
    """An edge is `fixed` if it must stay, and has a `gap` if f is not smooth within that of it."""

    def __init__(self, problem: Problem, fitter: Fitter) -> None:
        self.problem, self.fitter = problem, fitter
        self.horizon = self.support = -math.inf, math.inf
        self.fixed = {end for interval in problem.domain.intervals for end in interval}
        self.edges = set(self.fixed)
        self.gaps: dict[float, float] = {}
        self.ends: dict[tuple[float, bool], End] = {}  # by the point, and whether it is a left end
        self.known: dict[Span, Piece] = {}
        self.jumps: dict[float, float] = {}  # those found, with their heights
        self.noise = 0.0  # the deviation that every piece is allowed
        self._holes = 0
        self._stops = {high for _, high in problem.domain.intervals}

    def f(self, x: Array) -> Array:
        """The values, finite or not, at points of any shape.

        Beyond `horizon`, where its formula overflows, f keeps the value that it had settled at.
        Beyond `support` that value is zero.
        """
        values = self.problem.samples.look(np.clip(x, *self.horizon).reshape(-1, 1))
        return np.where((self.support[0] <= x) & (x <= self.support[1]), values.reshape(x.shape), 0)

    def pieces(self) -> list[Piece]:
        """One for each span, from left to right. The new ones cost one call of f."""
        while True:
            spans = [
                span
                for span in itertools.pairwise(sorted(self.edges))
                if span[0] not in self._stops
            ]
            new = [span for span in spans if span not in self.known]
            if both := [span for span in new if len(self.ends_of(span)) > 1]:
                self.edges.update(map(middle, both))
                continue
            fitted = zip(new, self.fit(new, SIZE, mend=True), strict=True)
            self.known.update((span, piece) for span, piece in fitted if piece)
            if all(span in self.known for span in new):
                self.known = {span: self.known[span] for span in spans}
                return list(self.known.values())

    def fit(self, spans: Sequence[Span], size: int, mend: bool = False) -> list[Piece | None]:
        """None where f lacks a value. With `mend`, that point then becomes a sharp edge."""
        if not spans:
            return []
        ends = [self.ends_of(span) for span in spans]
        gaps = np.array([[self._gap(edge, span) for edge in span] for span in spans])
        plain = [k for k, own in enumerate(ends) if not own]
        table = np.array(spans)[plain]
        x = self.fitter.plain_nodes(table, gaps[plain], size)
        nodes = {
            k: self.fitter.anchored_nodes(
                *spans[k], own[0], gaps[k, int(own[0].point == spans[k][0])], size
            )
            for k, own in enumerate(ends)
            if own
        }
        lengths = np.cumsum([x.size, *map(len, nodes.values())])
        values, *others = np.split(
            self.f(np.concatenate([x.ravel(), *nodes.values()])), lengths[:-1]
        )
        values = values.reshape(x.shape)

        found: list[Piece | None] = [None] * len(spans)
        whole = np.isfinite(values).all(axis=1)
        fitted = self.fitter.plain(table[whole], x[whole], values[whole]) if whole.any() else []
        for k, piece in zip(itertools.compress(plain, whole), fitted, strict=True):
            found[k] = piece
        holes = {plain[k]: x[k][~np.isfinite(values[k])] for k in np.flatnonzero(~whole)}
        for (k, own), found_there in zip(nodes.items(), others, strict=True):
            if np.isfinite(found_there).all():
                found[k] = self.fitter.anchored(*spans[k], ends[k][0], own, found_there, size)
            else:
                holes[k] = own[~np.isfinite(found_there)]
        for piece in filter(None, found if self.noise else ()):
            piece.noise = self.noise
            piece.nodes.floor[:] += Noise.PEAK * self.noise
        if mend:
            for k in holes:
                self._mend(spans[k], np.unique(holes[k]))
        return found

    def ends_of(self, span: Span) -> list[End]:
        keys = (span[0], True), (span[1], False)
        return [self.ends[key] for key in keys if key in self.ends] if self.ends else []

    def sharpen(self, point: float, doubles: int = _UNSURE) -> None:
        self.edges.add(point)
        self.gaps[point] = max(doubles * math.ulp(point), self.gaps.get(point, 0.0))

    def examine(self, span: Span, point: float) -> None:
        """Find out how f ends at one of a span's edges."""
        far = span[point == span[0]]
        if math.isinf(far):
            far = 2 * point
        self.ends[point, point == span[0]] = examine(self.f, point, far, self.fitter.known)
        self.known.pop(span, None)

    def forget(self, noise: float) -> None:
        """Drop the edges that the search found, and allow for this noise from now on."""
        kept = self.fixed | {point for point, _ in self.ends}
        kept |= {edge for span in self.known if math.isinf(span[1] - span[0]) for edge in span}
        self.edges &= kept
        self.gaps = {edge: gap for edge, gap in self.gaps.items() if edge in kept}
        self.known, self.jumps, self.noise = {}, {}, max(noise, 2 * self.noise)

    def replace(self, pieces: Iterable[Piece], merged: Piece) -> None:
        self.edges -= {piece.left for piece in pieces} - {merged.left}
        self.known[merged.left, merged.right] = merged

    def _gap(self, edge: float, span: Span) -> float:
        if edge not in self.gaps:
            return 0.0
        width = span[1] - span[0] if math.isfinite(span[1] - span[0]) else abs(edge)
        return min(max(self.gaps[edge], _NEAREST * width), max(width / 4, math.ulp(edge)))

    def _mend(self, span: Span, holes: Array) -> None:
        """Step around the points of a span at which f has no value."""
        inner = holes[1:] if holes[0] - span[0] <= self._gap(span[0], span) * 2 else holes
        if len(inner) > _LONE:  # this raises the user's error, unless f has a limit there
            self.problem.samples.take(holes[[len(holes) // 2], None], np.zeros(1), fresh=True)
        self._holes += len(holes)
        if self._holes > _MOST_HOLES:
            place = describe_point(holes[:1])
            raise InputError(f"the function has no value at many points, as at {place}; rewrite it")
        for hole in holes.tolist():
            edge = min(span, key=lambda edge: abs(edge - hole))
            is_beside = hole != edge and abs(hole - edge) <= 2 * self._gap(edge, span)
            if is_beside and (edge, edge == span[0]) not in self.ends:
                self.examine(span, edge)  # it cancels or overflows on the way in
            else:
                self.sharpen(hole, 1)


def middle(span: Span) -> float:
    left, right = span
    return left + (right - left) / 2 if math.isfinite(right - left) else 2 * min(span, key=abs)
