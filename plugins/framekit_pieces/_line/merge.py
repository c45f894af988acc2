"""Joins the pieces that one expansion serves as well."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from framekit import Box, ConvergenceError
from framekit.plugin import EPS, Array, Dictionary, Search, choose
from framekit_pieces._line.layout import SIZE, Layout, Span
from framekit_pieces._line.partition import Partition
from framekit_pieces._line.piece import Piece, enough, excess_of, joined, widths_of
from framekit_pieces._line.sizes import shorten
from framekit_toolkit import Gauge

Run = Sequence[Piece]

_SIZES = (SIZE, 48, 64, 96, 128, 192, 256)  # beyond these a fast transform beats a QR
_EDGE_COST = 32  # coefficients that it is worth to be rid of an edge at which f is smooth
_MOST_SAVED = 3  # such edges; a graded row of pieces is not worth more
_LOCAL_SIZE = 14  # what a piece needs however short it is, so it says nothing of the whole
_MOST_SPLITS = 3  # a kink that lies exactly on an edge shows only when a fit across it fails
_NARROWEST = 1e-6  # of its distance from 0: in a narrower run, rounding moves a transform's nodes
_TINY = np.finfo(float).tiny  # a piece in 1/x starts no nearer to 0, or that overflows
_ROOM = 20  # that the smallest value must have above the rounding of the largest


def partition_of(layout: Layout, pieces: Run) -> tuple[Partition, Array]:
    parts, arrays = zip(*(piece.expansion() for piece in pieces), strict=True)
    return Partition(layout.fitter.base, parts), np.concatenate(arrays)


class Merger:
    """Tries whole runs between sharp edges, and then pairs until none is left."""

    def __init__(self, search: Search, layout: Layout, movable_base: Dictionary | None) -> None:
        self._search, self._layout, self._base = search, layout, movable_base
        self._tried: set[Span] = set()
        self._searched: set[Span] = set()

    def merge(self, gauge: Gauge, pieces: list[Piece]) -> list[Piece]:
        layout = self._layout
        runs = list(_runs(pieces, layout.fixed | set(layout.gaps)))
        pieces = self._try(gauge, pieces, runs)
        for run in _runs([p for p in pieces if not p.end], layout.fixed | set(layout.gaps)):
            self._by_search(gauge, run)
        pieces, idle = layout.pieces(), 0
        for start in (0, 1) * (len(pieces).bit_length() + 2):  # enough to halve them down to one
            pairs = zip(pieces[start::2], pieces[start + 1 :: 2], strict=False)
            fewer = self._try(gauge, pieces, [p for p in pairs if p[0].right not in layout.fixed])
            idle = idle + 1 if len(fewer) == len(pieces) else 0
            pieces = fewer
            if idle == 2:
                break
        return pieces

    def _try(self, gauge: Gauge, pieces: list[Piece], runs: Sequence[Run]) -> list[Piece]:
        by_size: dict[int, list[Run]] = {}
        for run in runs:
            span, most = _span(run), min(self._most(run), _SIZES[-1])
            if span not in self._tried and self._may_join(run) and _least_size(run) <= most:
                by_size.setdefault(min(_SIZES, key=lambda n: abs(n - most)), []).append(run)
            self._tried.add(span)
        found: list[tuple[Run, Piece]] = []
        for size, group in by_size.items():
            fitted = zip(group, self._layout.fit(list(map(_span, group)), size), strict=True)
            found += [(run, merged) for run, merged in fitted if merged]
        if not found:
            return pieces
        for run, merged in found:
            if noise := max(piece.noise for piece in run):
                merged.noise = noise
                merged.nodes.floor[:] = max(piece.nodes.floor.max() for piece in run)
        excess = excess_of(gauge, [merged for _, merged in found])
        found = list(itertools.compress(found, excess <= enough(gauge)))
        shorten(gauge, [merged for _, merged in found])
        found = self._follow(gauge, [pair for pair in found if pair[1].size <= self._most(pair[0])])
        for run, merged in found:
            self._layout.replace(run, merged)
        return self._layout.pieces() if found else pieces

    def _by_search(self, gauge: Gauge, run: Run, splits: int = _MOST_SPLITS) -> None:
        """A long wave is one smaller fit, by whichever strategy and solver suit it."""
        most, (left, right) = self._most(run), _span(run)
        is_long = len(run) > 1 and _SIZES[-1] < most and _SIZES[-1] / 2 < _least_size(run) <= most
        if not (is_long and self._base and self._may_join(run)) or any(p.noise for p in run):
            return
        if (left, right) in self._searched:
            return
        self._searched.add((left, right))
        nodes, _, owners = joined(run)
        # The size of an even error that would use up the run's share.
        unit = np.full(len(owners), nodes.sizes.max())
        (even,) = unit[0] / gauge.excess(
            nodes, unit, np.zeros_like(owners), np.array([right - left])
        )
        atol = float(even) * math.sqrt(right - left) * enough(gauge)
        if not 0 < atol < math.inf or right - left < _NARROWEST * max(-left, right):
            return
        part = self._search.within(
            Box((left, right)), self._base, tol=0.0, atol=atol, max_size=most
        )
        # This is a step of the search, which the user's criterion is to judge as a whole.
        part.problem.norm, part.criterion = "l2", choose("criterion", part.problem)
        values = np.concatenate([piece.values for piece in run])
        try:
            trial = choose("strategy", part.problem).run(part)
        except ConvergenceError as failure:
            if not part.made(failure.best):
                raise
            worst = nodes.x[abs(failure.best(nodes.x) - values).argmax()]
            k = min(range(1, len(run)), key=lambda k: abs(run[k].left - worst))
            if splits:
                for half in (run[:k], run[k:]):
                    self._by_search(gauge, half, splits - 1)
            return
        table = np.concatenate([piece.table for piece in run], axis=1)
        merged = replace(run[0], right=right, table=table, values=values, frame=None)
        merged.coefficients = trial.candidate.coefficients
        if self._follow(gauge, [(run, merged)]):
            self._layout.replace(run, merged)

    def _most(self, run: Run) -> int:
        smooth = sum(piece.left not in self._layout.gaps for piece in run[1:])
        return sum(piece.size for piece in run) + _EDGE_COST * min(smooth, _MOST_SAVED)

    def _may_join(self, run: Run) -> bool:
        left, right = _span(run)
        ends = self._layout.ends_of((left, right))
        if math.isinf(right - left) and left < _TINY and right > -_TINY:
            return False
        problem = self._layout.problem
        if problem.norm == "relative" and not ends:
            sizes = np.concatenate([piece.nodes.sizes for piece in run])
            if EPS * sizes.max() > max(problem.tol * sizes.min(), problem.atol) / _ROOM:
                return False
        lost = [
            p.end for p in run if p.end and p.end.is_singular and p.end.point not in (left, right)
        ]
        return len(ends) < 2 and not lost and not any(piece.is_final for piece in run)

    def _follow(self, gauge: Gauge, pairs: list[tuple[Run, Piece]]) -> list[tuple[Run, Piece]]:
        """Those that agree with the samples of the pieces that they replace."""
        if not pairs:
            return []
        pairs = sorted(pairs, key=lambda pair: pair[1].left)
        merged, olds = [each for _, each in pairs], [piece for run, _ in pairs for piece in run]
        (nodes, _, old_owners), (own, _, _) = joined(olds), joined(merged)
        owners = np.repeat(np.arange(len(pairs)), [len(run) for run, _ in pairs])[old_owners]
        partition, coefficients = partition_of(self._layout, merged)
        fitted = partition.evaluate(coefficients, nodes.x[:, None], owners)
        errors = abs(fitted - np.concatenate([piece.values for piece in olds]))
        beside = own.x.searchsorted(nodes.x) - np.array([[0], [1]])
        slack, floor = (each.take(beside, mode="clip").max(axis=0) for each in own[4:])
        nodes = nodes._replace(
            slack=np.maximum(slack, nodes.slack), floor=np.maximum(floor, nodes.floor)
        )
        return list(
            itertools.compress(pairs, gauge.excess(nodes, errors, owners, widths_of(merged)) <= 1)
        )


def _runs(pieces: Run, stops: set[float]) -> Iterator[Run]:
    """The rows of two or more pieces that no stop divides."""
    run: list[Piece] = []
    for piece in [*pieces, None]:
        if run and (piece is None or piece.left != run[-1].right or piece.left in stops):
            if len(run) > 1:
                yield run
            run = []
        if piece:
            run.append(piece)


def _span(run: Run) -> Span:
    return run[0].left, run[-1].right


def _least_size(run: Run) -> float:
    """A polynomial resolves detail evenly in the angle, and must match the most detailed piece."""
    left, right = _span(run)
    if math.isinf(right - left):
        return 0.0
    edges = np.array([left, *(piece.right for piece in run)])
    angles = np.diff(2 * np.arcsin(np.sqrt(np.clip((edges - left) / (right - left), 0, 1))))
    details = np.array([0 if piece.end else piece.size - _LOCAL_SIZE for piece in run])
    return float((details / np.maximum(angles, 1e-300)).max())
