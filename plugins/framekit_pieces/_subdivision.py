"""Refinement by splitting: each piece that errs by more than its share is cut in some way."""

import math
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from framekit import Attempt
from framekit.plugin import Array, Candidate, Dictionary, Problem, Proposal, Search, Trial
from framekit_pieces._dictionary import Layout
from framekit_pieces._named import Named
from framekit_toolkit import Causes, Gauge, Leeway, Noise

RESOLVED = 1e-8  # a piece fitted this well has no jump or pole, so a change of sign is a zero
LOCAL = 0.1  # of the domain
_TIGHTER, _TIGHTEST = 10, 1e4  # aims, for a criterion that does not say where it is not met
_MOST_CHECKS, _IN_VAIN = 32, 256  # checks, and pieces split for them, while the error does not fall
_SIZE = 32  # functions on a piece, as far as its rounding goes


class Piece(Protocol):
    """`noise` is the deviation of f's, if that explains the error. A final piece is not split."""

    values: Array
    noise: float
    is_final: bool

    @property
    def volume(self) -> float: ...

    def zero(self) -> Array | None:
        """A point at which f is seen to vanish."""


P = TypeVar("P", bound=Piece)


class Level(NamedTuple, Generic[P]):
    """All the pieces, those that could be better and need to be, and the error at the samples."""

    pieces: Sequence[P]
    failing: Sequence[P]
    gauge: Gauge
    residual: float
    size: int


class Assembly(NamedTuple, Generic[P]):
    """The pieces as one expansion, in its order."""

    pieces: Sequence[P]
    layout: Layout
    candidate: Candidate
    leeway: Leeway
    is_cut_short: bool = False  # by max_size


class Geometry(Protocol[P]):
    """Intervals or cells. A method that gives text gives the reason to stop, if there is one."""

    def fit(self) -> Level[P]:
        """Sample and fit the new pieces."""

    def assemble(self, named: Named, is_complete: bool) -> Assembly[P]: ...

    def split(self, failing: Sequence[P]) -> str:
        """Split each piece as its own samples suggest, or find that it is noisy or final."""

    def split_at(self, pieces: Sequence[P], points: Array) -> str:
        """Split each piece for an error at a point that it did not see."""

    def worst(self) -> tuple[P, Array, float]:
        """The piece that errs most, the place, and the least |f| there."""

    def singular(self, piece: P, point: Array) -> str:
        """Why a final piece still errs."""


class Subdivision(Generic[P]):
    """The geometry works toward `aim`, which is the problem until a criterion asks for more."""

    def __init__(
        self,
        search: Search,
        aim: Problem,
        geometry: Geometry[P],
        dictionary_of: Callable[[Layout], Dictionary],
    ) -> None:
        self._search, self._aim, self._geometry = search, aim, geometry
        self._dictionary_of, self._causes = dictionary_of, Causes(search)
        self._tightened, self._objection = 1, ""
        self._least_error, self._in_vain = math.inf, list[int]()

    def solve(self) -> Attempt:
        self._level = level = self._geometry.fit()
        self._zero = self._find_zero(level.pieces)
        self._is_complete = not (level.failing or self._zero)
        return Attempt(
            min(level.size, self._search.limit), level.residual, accepted=self._is_complete
        )

    def proposal(self) -> Proposal:
        named = Named(self._search)
        self._assembly = found = self._geometry.assemble(named, self._is_complete)
        self._search.problem.notes[Leeway] = found.leeway
        return Proposal(
            found.candidate, self._dictionary_of(found.layout), named.sampler, named.solver
        )

    def refine(self, rejected: Trial | None) -> str:
        if rejected is None:
            cause = self._zero or self._geometry.split(self._level.failing)
            return cause and (self._objection or cause)
        _, error, reason = verdict = rejected.verdict
        if self._assembly.is_cut_short:
            return self._objection or self._causes.too_large()
        if self._level.residual > self._level.gauge.tolerance * self._tightened:
            return self._shortfall(max(self._level.residual, error))
        if verdict.where is None:
            return self._aim_higher(rejected)
        owners, firsts = np.unique(self._owners(verdict.where), return_index=True)
        pieces = [self._assembly.pieces[owner] for owner in owners]
        is_open = [not piece.is_final for piece in pieces]
        if pieces and not any(is_open) and not pieces[0].noise:
            return self._geometry.singular(pieces[0], verdict.where[firsts[0]])
        if not any(is_open):
            return self._shortfall(error)
        has_fallen = error < self._least_error / 2
        self._least_error = error if has_fallen else self._least_error
        self._in_vain = [] if has_fallen else [*self._in_vain, len(pieces)]
        if sum(self._in_vain) > _IN_VAIN or len(self._in_vain) > _MOST_CHECKS:
            if error <= self._level.gauge.tolerance * self._tightened:
                self._in_vain = []  # it asks for more than the tolerance, which no split gives
                return self._aim_higher(rejected)
            return f"{reason}, however the pieces are split; {self._causes.advice(error)}"
        return self._geometry.split_at(
            list(compress(pieces, is_open)), verdict.where[firsts][is_open]
        )

    def _owners(self, points: Array) -> Array:
        layout = self._assembly.layout
        return layout.owners(points if points.shape[1] > 1 else points[:, 0])

    def _aim_higher(self, rejected: Trial) -> str:
        # What goes wrong from here on is the criterion's doing.
        self._objection = self._causes.criterion(rejected.verdict.reason)
        if self._tightened >= _TIGHTEST:
            return self._objection
        self._tightened *= _TIGHTER
        self._aim.tol /= _TIGHTER
        self._aim.atol /= _TIGHTER
        return ""

    def _find_zero(self, pieces: Sequence[P]) -> str:
        """Under a relative norm and with no atol, nothing is close enough to a zero."""
        if self._aim.norm != "relative" or self._aim.atol:
            return ""
        points = (point for piece in pieces if (point := piece.zero()) is not None)
        return next((self._too_small(point, 0) for point in points), "")

    def _too_small(self, point: Array, least: float) -> str:
        # f's size beside a pole, where pieces are small, is no guide.
        pieces = [piece for piece in self._level.pieces if math.isfinite(piece.volume)]
        wide = LOCAL * max(piece.volume for piece in pieces)
        typical = max(np.median(abs(piece.values)) for piece in pieces if piece.volume >= wide)
        return self._causes.zero(point, least, float(typical), _SIZE)

    def _shortfall(self, error: float) -> str:
        """Why pieces that cannot be improved still miss the tolerance."""
        causes, (piece, point, least) = self._causes, self._geometry.worst()
        if math.isfinite(piece.volume) and (cause := self._too_small(point, least)):
            return cause
        if piece.is_final and not piece.noise:
            return self._geometry.singular(piece, point)
        noisy = sum(each.volume for each in self._level.pieces if each.noise)
        magnitude = self._level.gauge.magnitude
        is_local = 0 < noisy < LOCAL * self._aim.domain.measure
        if is_local and piece.noise > Noise.rounding(_SIZE) * abs(piece.values).max():
            place = causes.place(point, 4 * noisy / self._aim.domain.measure or LOCAL)
            return f"f loses digits to noise near {place}; rewrite it, or {causes.advice(error)}"
        return causes.noise(error, magnitude, _SIZE, piece.noise)
