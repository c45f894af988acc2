"""The paper's problem on one piece: oversample, and get every size from one regularised QR."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from framekit.plugin import EPS, Array, Dictionary, Problem
from framekit_pieces._frame import DAMPING, Frame
from framekit_pieces._line.ends import DEPTH, End
from framekit_pieces._line.part import Part, Term, weight
from framekit_pieces._subdivision import RESOLVED
from framekit_toolkit import Gauge, Nodes

OVERSAMPLING = 2  # the spare half of the coefficients shows the error
_SECOND_ORDER = 1e-4  # of tol: the square of a shift that a first-order correction can mend
_ROUNDING = 8 * EPS  # of a fitted value, relative to the largest on its piece
_LOCAL_FLOOR = 64 * EPS  # the rounding of f and of a transform
_LADDER = 2  # octaves between the nodes that lead into a singular point
_MOVED = 2 * EPS  # how far f's own arithmetic may move x, relatively
_NEAR = 1e-4  # of an end's reach: only this close is such a move excused
_OFF = 1e-4  # of such a move: a point that is no double is hardly ever nearer to one
_EXPLAINED = 30  # the fall in the misfit that shows it
_SHOWN = 1e-10  # a smaller misfit may be that of the estimated power
_PROVEN = 10 * _NEAR  # a piece that reaches this far out shows that the weight holds there
_RANGE = 400  # octaves that a weight may span before its squares overflow


@dataclass(slots=True, eq=False)
class Piece:
    """Samples on [left, right], and their fit. The terms of an `end` take turns as columns."""

    left: float
    right: float
    end: End | None
    table: Array  # the `Nodes`, and below them the errors at full size
    values: Array
    frame: Frame | None
    rotated: Array
    noise: float = 0.0
    is_final: bool = False
    coefficients: Array | None = None  # once the size is chosen

    @property
    def nodes(self) -> Nodes:
        return Nodes(*self.table[:-1])

    @property
    def errors(self) -> Array:
        return np.asarray(self.table[-1])

    @property
    def size(self) -> int:
        return len(self.rotated if self.coefficients is None else self.coefficients)

    @property
    def volume(self) -> float:
        return self.right - self.left

    def zero(self) -> Array | None:
        (x, _, sizes, *_), values = self.nodes, self.values
        (crossings,) = np.nonzero((values[1:] * np.sign(values[:-1]).conj()).real <= 0)
        if not (len(crossings) and self.errors.max() <= RESOLVED * sizes.max()):
            return None
        k = crossings[:1]
        return np.asarray(x[k] + (x[k + 1] - x[k]) * sizes[k] / (sizes[k] + sizes[k + 1] or 1))

    def hold(self, coefficients: Array, errors: Array) -> None:
        """Take coefficients that come term by term, and their errors."""
        count = len(self.end.weights) if self.end else 1
        order = np.argsort(np.arange(len(coefficients)) % count, kind="stable")
        self.coefficients, self.table[-1] = coefficients[order.argsort()], errors

    def expansion(self) -> tuple[Part, Array]:
        assert self.coefficients is not None
        if self.end is None:
            terms: tuple[Term, ...] = (Term(0.0, 0, self.size),)
            return Part(self.left, self.right, self.left, terms), self.coefficients
        weights = self.end.weights[: self.size]
        shares = [self.coefficients[k :: len(weights)] for k in range(len(weights))]
        terms = tuple(Term(*each, len(own)) for each, own in zip(weights, shares, strict=True))
        return Part(self.left, self.right, self.end.point, terms), np.concatenate([[], *shares])


class Fitter:
    """Fits pieces. `doubt` gives errors of f's own that are known in advance."""

    def __init__(
        self, base: Dictionary, problem: Problem, doubt: Callable[[Array], Array] | None
    ) -> None:
        self.base, self._tol, self._doubt = base, max(problem.tol, 16 * EPS), doubt
        # Coefficients can grow to tol/ε, and must not carry their rounding up to tol.
        self._damping = max(self._tol / 1e4, min(200 * EPS, self._tol / 50), 4 * EPS)
        self._is_relative = problem.norm == "relative"

    @staticmethod
    def plain_nodes(spans: Array, gaps: Array, size: int) -> Array:
        """Chebyshev points with both ends, so that nothing hides between two pieces."""
        (left, right), ticks = spans.T[..., None], _ticks(OVERSAMPLING * size)
        x = np.where(
            ticks < 0.5, left + (right - left) * ticks, right - (right - left) * ticks[::-1]
        )
        return np.asarray(np.clip(x, left + gaps[:, :1], right - gaps[:, 1:]))

    def plain(self, spans: Array, x: Array, values: Array) -> list[Piece]:
        """All pieces share one frame, unless their nodes have moved too far from its own."""
        (left, right), size = spans.T[..., None], x.shape[1] // OVERSAMPLING
        s, shared = (x - left) / (right - left), _shared_frame(self.base, size)
        shifts = s - _ticks(x.shape[1])
        is_shared = abs(shifts).max(axis=1) ** 2 <= _SECOND_ORDER * self._tol
        slopes = (values - values[:, :1]) @ _differentiation(x.shape[1]).T
        corrections = slopes * shifts * is_shared[:, None]
        keeps_sign = abs(corrections) < abs(values) / 2
        values = values - np.where(keeps_sign, corrections, 0)
        frames, rotated = [shared] * len(x), values @ shared.analysis
        fitted = rotated @ shared.basis.T
        for k in np.flatnonzero(~is_shared):
            matrix = self.base.matrix(2 * s[k, :, None] - 1, size)
            frames[k] = Frame.of(matrix, np.ones(len(matrix)), DAMPING)
            rotated[k] = values[k] @ frames[k].analysis
            fitted[k] = frames[k].basis @ rotated[k]
        tables = self._table(x, values, fitted, 1.0, 0.0)
        return [
            Piece(a, b, None, tables[k], values[k], frames[k], rotated[k])
            for k, (a, b) in enumerate(spans.tolist())
        ]

    @staticmethod
    def anchored_nodes(left: float, right: float, end: End, gap: float, size: int) -> Array:
        """Chebyshev points, and a ladder from the last of them into the singular point."""
        part = Part(left, right, end.point, ())
        reach = float(end.distance(part.far))
        depth = min(DEPTH, _RANGE / max(abs(end.power) if end.weights else 1, 1))
        nearest = min(max(end.nearest / reach, 2.0**-depth, 1e-300 / reach), 1 / 4)
        ticks = _ticks(OVERSAMPLING * size)
        top = _LADDER * math.floor(math.log2(ticks[1] * reach) / _LADDER)
        # At powers of two, f's rounding would not show.
        ladder = 0.731 * np.exp2(np.arange(top, math.log2(nearest * reach) + 1, -_LADDER)) / reach
        x = part.place(np.concatenate([[nearest], ladder, ticks[ticks > nearest]]))
        # f may have no value at either edge. If there is no room for both, the gap comes first.
        if end.point == left:
            return np.unique(x.clip(min=math.nextafter(left, right)).clip(max=right - gap))
        return np.unique(x.clip(max=math.nextafter(right, left)).clip(min=left + gap))

    def anchored(
        self, left: float, right: float, end: End, x: Array, values: Array, size: int
    ) -> Piece:
        s = Part(left, right, end.point, ()).local(x)
        if not end.weights:  # f falls faster than any power
            table = self._table(x, values, 0 * values, 1.0, 0.0)
            return Piece(
                left, right, end, table, values, None, np.empty(0), coefficients=np.empty(0)
            )
        functions = self.base.matrix(2 * s[:, None] - 1, size // len(end.weights))
        columns = [weight(s[:, None], *each) * functions for each in end.weights]
        matrix = np.stack(columns, axis=-1).reshape(len(s), -1)

        distances, scale = end.distance(x), s**end.power
        own = end.noise_at(distances) * abs(values)
        height = max(float(np.median(abs(values) / scale)), 1e-280)
        asked = self._tol * height / 16

        def fitted(moved: Array) -> Piece:
            # A row counts for less where f's own error exceeds what is asked of the fit.
            rows = 1 / (scale + (own + moved + self.known(x)) / asked)
            frame = Frame.of(matrix, rows, self._damping)
            rotated = values @ frame.analysis
            slack = own + moved * (distances < _NEAR * end.reach)
            table = self._table(x, values, frame.basis @ rotated, scale, slack)
            return Piece(left, right, end, table, values, frame, rotated)

        def misfit(piece: Piece) -> float:
            return float(((piece.errors - piece.nodes.slack) / scale).max())

        # Away from 0, the singular point or f's arithmetic may be off by a rounding error of x.
        # That is believed if it explains the misfit, of a weight that has held further out.
        exact = fitted(np.zeros(len(x)))
        may_move = end.is_singular and 0 < abs(end.point) < math.inf
        if (
            not may_move
            or distances.max() < _PROVEN * end.reach
            or misfit(exact) <= _SHOWN * height
        ):
            return exact
        slopes = np.pad(abs(np.diff(values) / np.diff(x)), 1, mode="edge")
        moved = _MOVED * abs(end.point) * np.maximum(slopes[1:], slopes[:-1])
        excused, nearest = fitted(moved), distances.argmin()
        # A clean f can only have its point off, which shows most at the nearest node. Any other
        # misfit of that size comes from a second singularity.
        is_off = not end.is_clean or excused.errors[nearest] > _OFF * moved[nearest]
        return excused if is_off and _EXPLAINED * misfit(excused) < misfit(exact) else exact

    def known(self, x: Array) -> Array | float:
        return self._doubt(x) if self._doubt else 0.0

    def _table(
        self, x: Array, values: Array, fitted: Array, scale: Array | float, slack: Array | float
    ) -> Array:
        """The `Nodes` and their errors. `scale` is the size of the leading weight."""
        table = np.zeros((7, *x.shape))
        halves, level = np.diff(x) / 2, values / scale
        changes = abs(np.diff(level))
        table[0], table[2], table[6] = x, abs(values), abs(values - fitted)
        table[1, ..., 1:] = halves
        table[1, ..., :-1] += halves
        table[3, ..., 1:] = changes
        table[3, ..., :-1] = np.maximum(table[3, ..., :-1], changes)
        table[3] = np.maximum(abs(level) - table[3], 0) * scale
        known = self.known(x)
        table[4] = slack + known
        sure = np.maximum(abs(values) - known, 0) / scale  # over a small weight, an error is huge
        table[5] = _ROUNDING * sure.max(axis=-1, keepdims=True) * scale
        if self._is_relative:  # rounding where f is small is mended by a cut
            table[5] = np.minimum(table[5], _LOCAL_FLOOR * table[3])
        return np.moveaxis(table, 0, -2)


def joined(pieces: Sequence[Piece]) -> tuple[Nodes, Array, Array]:
    """All the nodes in a row, their errors, and the index of the piece that has each."""
    *nodes, errors = np.concatenate([piece.table for piece in pieces], axis=1)
    owners = np.repeat(np.arange(len(pieces)), [len(piece.values) for piece in pieces])
    return Nodes(*nodes), errors, owners


def widths_of(pieces: Sequence[Piece]) -> Array:
    return np.array([piece.volume for piece in pieces])


def excess_of(gauge: Gauge, pieces: Sequence[Piece]) -> Array:
    """At full size."""
    return gauge.excess(*joined(pieces), widths_of(pieces))


def enough(gauge: Gauge) -> float:
    """A piece is left alone at this excess. Between the nodes, a cusp's tip can be far worse."""
    return 0.25 if gauge.norm == "l2" else 0.05


@cache
def _ticks(count: int) -> Array:
    return np.sin(np.linspace(0, np.pi / 2, count)) ** 2


@cache
def _differentiation(count: int) -> Array:
    """The matrix of d/ds on the ticks, from the barycentric formula."""
    ticks, weights = _ticks(count), (-1.0) ** np.arange(count)
    weights[[0, -1]] /= 2
    matrix = weights / weights[:, None] / (ticks[:, None] - ticks + np.eye(count))
    return np.asarray(matrix - np.diag(matrix.sum(axis=1)))


@lru_cache(maxsize=16)
def _shared_frame(base: Dictionary, size: int) -> Frame:
    t = 2 * _ticks(OVERSAMPLING * size)[:, None] - 1
    return Frame.of(base.matrix(t, size), np.ones(len(t)), DAMPING)
