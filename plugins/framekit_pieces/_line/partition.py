"""An expansion on an ascending row of parts."""

import itertools
import math
import warnings
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from framekit import FramekitWarning, InputError
from framekit.plugin import (
    Array,
    Dictionary,
    Domain,
    Scalar,
    blocks,
    cached_property,
    padded,
    supports,
)
from framekit_pieces._line import calculus
from framekit_pieces._line.calculus import Series
from framekit_pieces._line.part import Part, Term, local, weight

_OWN_CALL = 16_384  # points × functions from which a term is worth a call of its own
_FURTHEST, _LAST_DOUBLES = 1e100, 1e7  # only a search that found no weight goes this far
_UNSURE = 1e-7  # of the mass: a rough weight holds what lies beyond to a thousandth of this
_AS_ZERO = 1e-10  # of a constant: what it leaves of a limit, as in 1 − cdf, is the default error
_CANCELLED = 1e-4  # no fit is much worse than this
_TINY = 1e-15  # of a part: nearer to its anchor, a power may overflow
_NAMED = 4  # singular points in a summary


class Partition:
    """Coefficients run through the parts from left to right, and in each through its terms."""

    def __init__(self, base: Dictionary, parts: Sequence[Part]) -> None:
        if any(a.right > b.left for a, b in itertools.pairwise(parts)):
            raise InputError("the parts must ascend, and not overlap")
        self.base, self.parts = base, parts
        self._lefts, self._rights, self._anchors, self._fars = np.array(
            [(*part[:3], part.far) for part in parts]
        ).T
        self._powers, self._logs, sizes = np.reshape([t for p in parts for t in p.terms], (-1, 3)).T
        self._sizes = sizes.astype(int)
        self._starts = self._sizes.cumsum() - self._sizes
        self._counts = np.array([len(part.terms) for part in parts])
        self._firsts = self._counts.cumsum() - self._counts
        self._is_plain = not (self._powers.any() or self._logs.any())
        self.size = int(self._sizes.sum())

    @classmethod
    def holding(
        cls, base: Dictionary, pieces: Sequence[tuple[Part, Series]]
    ) -> tuple["Partition", Array]:
        """The partition and the coefficients of the given series, one to each part."""
        parts = [
            part._replace(terms=tuple(Term(*key, each.shape[-1]) for key, each in series.items()))
            for part, series in pieces
        ]
        arrays = [each for _, series in pieces for each in series.values()]
        return cls(base, parts), np.concatenate(arrays, axis=-1)

    @property
    def is_one_plain_part(self) -> bool:
        return len(self.parts) == 1 and len(self.parts[0].written()) == 3

    def written(self) -> tuple[Any, ...]:
        return tuple(part.written() for part in self.parts)

    def boxes(self) -> Array:
        return np.column_stack([self._lefts, self._rights])[:, None]

    def owners(self, x: Array) -> Array:
        """The part that holds each point. A break belongs to the part on its right."""
        return np.asarray(np.maximum(self._lefts.searchsorted(x, "right") - 1, 0))

    def evaluate(self, coefficients: Array, points: Array, owners: Array | None = None) -> Array:
        coefficients = padded(coefficients, self.size)
        values = np.zeros(
            len(points), np.result_type(coefficients, self.base.matrix(points[:0], 1))
        )
        for rows, terms, s in self._layers(points[:, 0], owners):
            found = self._smooth_factors(coefficients, terms, 2 * s[:, None] - 1)
            if not self._is_plain:
                with np.errstate(invalid="ignore", over="ignore"):
                    found = found * weight(s, self._powers[terms], self._logs[terms])
            # At a pole the first term, which is the strongest, has the last word.
            values[rows] += np.where(np.isinf(values[rows]), 0, found)
        return values

    def at(self, coefficients: Array, x: float) -> Any:
        """One value, or None at an end, toward infinity, or if the base has no short way."""
        lefts, parts = self._for_one_point
        anchor, far, terms, start = parts[max(bisect_right(lefts, x) - 1, 0)]
        s = (x - anchor) / (far - anchor)
        if not (s > _TINY and supports(self.base, Scalar)):
            return None
        total = 0.0
        for power, logs, size in terms:
            if (value := self.base.at(coefficients[start : start + size], 2 * s - 1)) is None:
                return None
            total += value * (s**power * math.log(s) ** logs) if power or logs else value
            start += size
        return total

    @cached_property
    def _for_one_point(self) -> tuple[list[float], list[Any]]:
        """The layout in Python's own numbers, which are quicker one at a time."""
        starts = (self.counts().cumsum() - self.counts()).tolist()
        pairs = zip(self.parts, starts, strict=True)
        return self._lefts.tolist(), [(p.anchor, p.far, p.terms, start) for p, start in pairs]

    def matrix(self, points: Array, size: int) -> Array:
        matrix = np.zeros((len(points), self.size), self.base.matrix(points[:0], 1).dtype)
        for rows, terms, s in self._layers(points[:, 0]):
            for term in np.unique(terms):
                own, start, count = terms == term, self._starts[term], self._sizes[term]
                factor = weight(s[own, None], self._powers[term], self._logs[term])
                functions = self.base.matrix(2 * s[own, None] - 1, count)
                matrix[rows[own], start : start + count] = factor * functions
        return matrix[:, :size]

    def counts(self) -> Array:
        return np.array([part.size for part in self.parts])

    def resolution(self) -> tuple[int, ...]:
        return (self.size,)

    def series(self, coefficients: Array) -> Iterator[tuple[Part, Series]]:
        arrays = iter(np.split(padded(coefficients, self.size), self._starts[1:], axis=-1))
        return ((part, {term[:2]: next(arrays) for term in part.terms}) for part in self.parts)

    def derivative(self, coefficients: Array, axis: int) -> tuple["Partition", Array] | None:
        slopes = [
            (p, calculus.derivative(self.base, p, own)) for p, own in self.series(coefficients)
        ]
        found = [(part, series) for part, series in slopes if series is not None]
        return self.holding(self.base, found) if len(found) == len(slopes) else None

    def plus(self, coefficients: Array, constant: complex) -> tuple["Partition", Array] | None:
        pieces = []
        for part, series in self.series(coefficients):
            found = calculus.added([*series.items(), ((0, 0), np.array([constant]))])
            if math.isinf(part.anchor):
                limit = abs(self.base.evaluate(found[0, 0], np.array([[-1.0]]))[0] / constant)
                if limit <= _AS_ZERO and len(found[0, 0]) == 1:
                    del found[0, 0]
                elif limit <= _CANCELLED:
                    return None  # what is left may decay, at a rate that only a new fit can tell
            pieces.append((part, found))
        return self.holding(self.base, pieces)

    def rescaled(
        self, coefficients: Array, factors: Array, shifts: Array
    ) -> tuple["Partition", Array]:
        pieces = []
        changes = zip(self.series(coefficients), factors, shifts, strict=True)
        for (part, series), factor, shift in changes:
            series = {key: factor * own for key, own in series.items()}
            if shift:
                series = calculus.added([*series.items(), ((0.0, 0), np.array([shift]))])
            pieces.append((part, series))
        return self.holding(self.base, pieces)

    def integral(
        self,
        coefficients: Array,
        domain: Domain,
        of: Callable[[Array], Array],
        degree: int,
        tol: float,
    ) -> Any:
        totals = [
            calculus.integral(self.base, *each, of, degree) for each in self.series(coefficients)
        ]
        self.check_mass(totals)
        with np.errstate(invalid="ignore"):
            return np.sum(totals).item()

    def check_mass(self, totals: Sequence[Any]) -> None:
        """If the pieces at the very end of the doubles hold mass, more may lie beyond."""
        masses = np.abs(totals)
        for k, part in enumerate(self.parts):
            width = part.right - part.left
            near = masses[max(k - 1, 0) : k + 2].sum()
            is_last = (
                abs(part.far) > _FURTHEST
                if math.isinf(width)
                else width < max(1 / _FURTHEST, _LAST_DOUBLES * math.ulp(part.anchor))
            )
            if is_last and len(part.written()) > 3 and math.inf > near > _UNSURE * masses.sum():
                cause = f"f is like no power toward x = {part.anchor:.10g}"
                message = f"{cause}, so the integral may be far off, or diverge"
                warnings.warn(message, FramekitWarning, stacklevel=2)
                return

    def singular_points(self) -> Array:
        return np.union1d(
            np.intersect1d(self._lefts, self._rights),
            [part.anchor for part in self.parts if _kind(part) and math.isfinite(part.anchor)],
        )[:, None]

    def summary(self) -> str:
        found = list(dict.fromkeys(filter(None, map(_kind, self.parts))))
        if len(found) > _NAMED:
            found[_NAMED:] = [f"and {len(found) - _NAMED} more"]
        count = "1 piece" if len(self.parts) == 1 else f"{len(self.parts)} pieces"
        return "; ".join([count, *found])

    def _layers(
        self, x: Array, owners: Array | None = None
    ) -> Iterator[tuple[Array, Array, Array]]:
        """The points that have a first term, then a second: their rows, the terms, and their s."""
        owners = self.owners(x) if owners is None else owners
        s = local(x, self._anchors[owners], self._fars[owners])
        for layer in range(self._counts.max()):
            rows = np.flatnonzero(self._counts[owners] > layer)
            yield rows, self._firsts[owners[rows]] + layer, s[rows]

    def _smooth_factors(self, coefficients: Array, terms: Array, t: Array) -> Array:
        values = np.empty(len(t), np.result_type(coefficients, self.base.matrix(t[:0], 1)))
        counts = np.bincount(terms, minlength=len(self._sizes))
        # A long series is worth a call of its own even for one point.
        work = np.maximum(counts, self._sizes) * self._sizes
        is_large = (counts > 0) & (work >= _OWN_CALL)
        if is_large.any():
            order, ends = terms.argsort(kind="stable"), counts.cumsum()
            for term in np.flatnonzero(is_large):
                rows, start = order[ends[term] - counts[term] : ends[term]], self._starts[term]
                own = coefficients[start : start + self._sizes[term]]
                values[rows] = self.base.evaluate(own, t[rows])
        rest = np.flatnonzero(~is_large[terms])
        k = np.arange(self._sizes[terms[rest]].max(initial=1))
        for block in blocks(len(rest), 8 * len(k)):
            own = terms[rest[block], None]
            table = coefficients.take(self._starts[own] + k, mode="clip") * (k < self._sizes[own])
            functions = self.base.matrix(t[rest[block]], len(k))
            values[rest[block]] = np.einsum("mk,mk->m", functions, table)
        return values


def _kind(part: Part) -> str:
    """What a part's weights say of f, as in "power 0.5 at x = 0"."""
    is_far = math.isinf(part.anchor)
    terms = [term for term in part.terms if (term.power if is_far else not term.is_smooth)]
    if not terms:
        return ""
    power, logs, _ = terms[0]
    name = f"power {-power if is_far else power:.6g}"
    if logs:
        name = f"{name} with a logarithm" if power else "logarithm"
    return f"{name} at x = {part.anchor:.10g}"
