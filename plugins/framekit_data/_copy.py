"""A curve in logarithms or across jumps, copied into pieces, which have all of calculus."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import scipy

from framekit import Approximation, ConvergenceError, InputError, fit
from framekit.plugin import EPS, Array, Dictionary, Domain, component_class

Curve = Callable[[Array], Array]
Piece = tuple[float, float, Array]

_NODES = 128  # on each piece, so that a smooth curve needs few pieces
_DECADES = 1.5  # of x or of the values on one piece, so that the small end keeps its digits
_NOISE = 1e-8  # a flat tail of coefficients below this is the curve's own rounding
_FLAT = 4  # a tail that falls by less than this over a quarter of the series has levelled off
_NARROWEST = 1e3  # doubles in a piece
_LANDMARKS = 2000  # rows that a copy is shown, since each costs it an evaluation
_UNDERFLOW = 1e-290  # values this small have no digits to keep
_USELESS = 0.01  # a relative error of the copy


def can_copy() -> bool:
    try:
        return bool(component_class("dictionary", "pieces"))
    except InputError:  # its plugin is disabled
        return False


def in_pieces(domain: Domain, pieces: Iterable[Piece]) -> tuple[Dictionary, Array]:
    """The expansion with these Chebyshev coefficients between these ends."""
    listed = list(pieces)
    parts = [(low, high, len(series)) for low, high, series in listed]
    kind: Any = component_class("dictionary", "pieces")
    found = kind("chebyshev", (), domain.bounds, parts)
    return found, np.concatenate([series for *_, series in listed])


def on_line(
    curve: Curve, domain: Domain, breaks: Iterable[float], tol: float, log_x: bool, log_y: bool
) -> tuple[Dictionary, Array]:
    """The curve is analytic between the breaks, so halving is enough."""
    nodes = np.polynomial.chebyshev.chebpts1(_NODES)[::-1]

    def pieces(low: float, high: float) -> Iterator[Piece]:
        values = curve(low + (high - low) * (1 + nodes[:, None]) / 2)
        series = scipy.fft.dct(values) / _NODES
        series[0] /= 2
        tails = np.maximum.accumulate(abs(series[::-1]))[::-1]
        least, most = (values.min(), values.max()) if log_y else (1.0, abs(values).max())
        half, quarter = tails[_NODES // 2], tails[-_NODES // 4]
        enough = max(
            tol * least, 2 * EPS * most, half * (half < min(_FLAT * quarter, _NOISE * most))
        )
        spread = max(high / low if log_x else 1, most / max(least, 1e-300) if log_y else 1)
        is_narrow = high - low < _NARROWEST * np.spacing(abs(high))
        if (quarter <= enough and spread <= 10**_DECADES) or is_narrow or most < _UNDERFLOW:
            yield low, high, series[: max(np.count_nonzero(tails > enough), 1)]
        else:
            middle = math.sqrt(low) * math.sqrt(high) if log_x else low + (high - low) / 2
            yield from itertools.chain(pieces(low, middle), pieces(middle, high))

    edges = np.union1d(domain.intervals, list(breaks))
    spans = list(itertools.pairwise(edges.tolist()))
    inside = domain.contains(np.mean(spans, axis=1, keepdims=True))
    return in_pieces(
        domain, (each for span in itertools.compress(spans, inside) for each in pieces(*span))
    )


class _Surface:
    """A curve as a function to fit. Its rows show every feature that it has."""

    def __init__(self, curve: Curve, points: Array) -> None:
        self._curve, self._points = curve, points

    def __call__(self, *coordinates: Array) -> Array:
        columns = np.broadcast_arrays(*coordinates)
        return self._curve(np.column_stack([c.ravel() for c in columns])).reshape(columns[0].shape)

    def landmarks(self) -> Array:
        return self._points[:: 1 + len(self._points) // _LANDMARKS]


def in_cells(curve: Curve, domain: Domain, points: Array, tol: float) -> Approximation:
    """A positive curve, to a relative error. One that misses the tolerance says by how much."""
    try:
        return fit(_Surface(curve, points), domain, tol, norm="relative")
    except ConvergenceError as failure:
        if not failure.best.report.error < _USELESS:
            raise InputError(
                f"log='y' has no copy in pieces here; use log='x'. {failure}"
            ) from None
        return failure.best
