"""A fit along the lines of one axis: where it is smooth, and its integrals."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from framekit import Approximation
from framekit.plugin import (
    EPS,
    Array,
    Dictionary,
    Domain,
    blocks,
    call,
    gauss_rule,
    supports,
)
from framekit_calculus._accuracy import tolerance_of
from framekit_calculus._halving import DEGREE, integrate, totals
from framekit_calculus._protocols import Blocked, Celled
from framekit_calculus._sections.products import antiderivative_along
from framekit_calculus._splines import degree_of, edges, is_plain_spline
from framekit_domains import Chords, Lines, Scan
from framekit_pieces import cuts_in
from framekit_toolkit import guides_of

_SHARE = 0.01  # of the tolerance, for a rule's error


class Along:
    """The lines along an axis, in the fit's domain or a part of it."""

    def __init__(
        self, fit: Approximation, domain: Domain, axis: int, grazing: bool = False
    ) -> None:
        self._fit, self._axis = fit, axis
        self.lines = Lines(domain, axis, grazing)
        curves = curves_of(fit)
        marks = _marks(fit) if curves else None
        self.sides = [
            Scan(partial(_is_positive, each), fit.domain.bounds, axis, guides_of(each), marks)
            for each in curves
        ]
        self.tol, self.noise = _SHARE * tolerance_of(fit), 16 * EPS * abs(fit.coefficients).max()
        self._primitive = antiderivative_along(fit, axis)

    def stretches(self, feet: Array) -> Chords:
        """The chords, split at the fit's joints, curved breaks and the faces of its cells."""
        joints, axis = edges(self._fit, self._axis)[1:-1], self._axis
        found = [(np.arange(len(feet)).repeat(len(joints)), np.tile(joints, len(feet)))]
        found += [side.chords(feet).crossings() for side in self.sides]
        cells = cells_of(self._fit)
        lows, highs = np.delete(cells, axis, axis=1).T
        for block in blocks(len(feet), len(cells)):
            own = feet[block].T[..., None]
            lines, met = np.nonzero(((lows[:, None] <= own) & (own <= highs[:, None])).all(axis=0))
            found.append((block.start + lines, cells[met, axis, 0]))
        return self.lines.chords(feet).split(*map(np.concatenate, zip(*found, strict=True)))

    def integrals(self, *coordinates: Array) -> Array:
        """The integral along each of the lines that have these other coordinates."""
        fit, axis, feet = self._fit, self._axis, np.column_stack(coordinates)
        parts = self.stretches(feet)
        if not len(parts.lines):
            return np.zeros(len(feet))
        terms = self._exactly(parts.points(feet, axis, 0), parts.points(feet, axis, 1))
        if terms is not None:
            return totals(parts.lines, terms, len(feet))
        values = partial(fit.dictionary.evaluate, fit.coefficients)
        panels = panels_for(fit, axis, parts)
        return integrate(values, parts, feet, axis, panels, self.tol, self.noise)

    def _exactly(self, starts: Array, ends: Array) -> Array | None:
        fit, axis = self._fit, self._axis
        if self._primitive:
            return np.asarray(self._primitive(ends) - self._primitive(starts))
        if supports(own := fit.dictionary, Celled):
            return own.integrals_along(fit.coefficients, axis, starts, ends)
        if not is_plain_spline(fit) or (degree := degree_of(fit, axis)) is None:
            return None
        values = partial(fit.dictionary.evaluate, fit.coefficients)
        rule = zip(*gauss_rule(0, 1, degree), strict=True)
        means = sum(weight * values(starts + node * (ends - starts)) for node, weight in rule)
        return np.asarray(means * (ends - starts)[:, axis])


def panels_for(fit: Approximation, axis: int, parts: Chords) -> int:
    """Enough on the longest part for the fit's narrowest waves."""
    share = (parts.ends - parts.starts).max() / np.ptp(fit.domain.bounds[axis])
    return 1 + int(share * fit.dictionary.resolution(fit.size)[axis]) // DEGREE


def cells_of(fit: Approximation) -> Array:
    if supports(own := fit.dictionary, Celled):
        return own.cells()
    return np.empty((0, fit.domain.dimension, 2))


def curves_of(fit: Approximation) -> tuple[Callable[..., Any], ...]:
    """Functions that change sign on the curved breaks of its pieces, or of its weights."""
    if supports(fit.dictionary, Celled):
        return fit.dictionary.curves()
    found = (cut for weight in weights_of(fit.dictionary) for cut in cuts_in(weight, fit.domain))
    return tuple(dict.fromkeys(found))


def weights_of(dictionary: Dictionary | None) -> Iterator[Callable[..., Any]]:
    for base, weight, _ in dictionary.blocks if supports(dictionary, Blocked) else ():
        yield from weights_of(base)
        if callable(weight):
            yield weight


def _marks(fit: Approximation) -> Array | None:
    """In the plane, points on every side of the breaks, however small."""
    if supports(own := fit.dictionary, Celled) and fit.domain.dimension == 2:
        return np.concatenate([own.boxes().mean(axis=2), own.islands(fit.domain)])
    return None


def _is_positive(curve: Callable[..., Any], points: Array) -> Array:
    return np.asarray(call(curve, points).real > 0)
