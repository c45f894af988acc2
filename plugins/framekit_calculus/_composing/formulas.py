"""Curved breaks as polynomials in text, which a file can hold."""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve
from numpy.polynomial import polynomial

from framekit import Approximation, InputError
from framekit.plugin import Array, Domain, Expression, call
from framekit_pieces import Pieces

_DEGREES = (1, 2, 4, 8, 13, 18, 24), (1, 2, 4, 7, 10)  # in 2-D and 3-D; no text holds more terms
_POINTS = 1500  # a few for each term; as many again check the polynomial
_RIM = 64, 12  # steps along each side, between further points on the boundary


def with_written_breaks(fit: Approximation, tol: float) -> Approximation:
    """Each break that a polynomial follows to `tol` is replaced by it."""
    pieces = fit.dictionary
    if not (isinstance(pieces, Pieces) and pieces.breaks):
        return fit
    breaks = [_written(cut, fit.domain, tol) for cut in pieces.breaks]
    pieces = evolve(pieces, breaks=breaks)
    return evolve(fit, dictionary=pieces, report=evolve(fit.report, dictionary=str(pieces)))


def _written(cut: Callable[..., Any], domain: Domain, tol: float) -> Callable[..., Any]:
    if isinstance(cut, Expression):
        return cut
    count, sides = domain.dimension, np.ptp(domain.bounds, axis=1)
    rim = domain.boundary(sides / _RIM[count - 2]).points
    points = np.vstack([domain.random_points(2 * _POINTS, np.random.default_rng(0)), rim])
    values, centre = call(cut, points).astype(float), np.mean(domain.bounds, axis=1)
    allowed = tol * abs(values).max()
    names = [f"({x}{-c:+})" if c else x for x, c in zip("xyz", centre.tolist(), strict=False)]
    vander: Any = (polynomial.polyvander2d, polynomial.polyvander3d)[count - 2]
    for degree in _DEGREES[count - 2] if np.isfinite(allowed) else ():
        powers = np.indices([degree + 1] * count).reshape(count, -1).T
        is_used = powers.sum(axis=1) <= degree
        matrix = vander(*(2 * (points - centre) / sides).T, [degree] * count)[:, is_used]
        found = np.zeros(len(powers))
        found[is_used] = np.linalg.lstsq(matrix[_POINTS:], values[_POINTS:], rcond=None)[0]
        found[abs(found) < allowed / len(powers)] = 0
        if abs(matrix @ found[is_used] - values).max() <= allowed:
            table = (found / ((sides / 2) ** powers).prod(axis=1)).reshape([degree + 1] * count)
            try:
                return Expression(_horner(table, names))
            except InputError:  # it is too long
                break
    return cut


def _horner(table: Array, names: list[str]) -> str:
    if not table.any() or not names:
        return repr(float(table.sum()))
    higher = f"+{names[0]}*({_horner(table[1:], names)})" if table[1:].any() else ""
    return _horner(table[0], names[1:]) + higher
