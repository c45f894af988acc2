"""Where a problem's formulas have features that could lie between any samples."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from framekit import Box
from framekit.plugin import Array, Domain, Expression
from framekit_equations._edges import Chain, Edge, as_rows
from framekit_toolkit import narrow_features

_AMPLE = 16  # cells of its grid, for which a point in a feature stands, so as not to underrate it
_FRACTIONS = Box((0, 1))


class Spots(NamedTuple):
    """Points in narrow features, one to a row, and the volumes that they stand for."""

    points: Array
    volumes: Array

    @property
    def ample(self) -> Array:
        return _AMPLE * self.volumes


class Marks(NamedTuple):
    """Points in narrow features along a curve, and their spacings, as fractions of the way."""

    fractions: Array
    spacings: Array


def varying_formulas(functions: Iterable[Any]) -> list[Expression]:
    found = (each for each in functions if isinstance(each, Expression) and not each.is_constant)
    return list(dict.fromkeys(found))


def spots_in(domain: Domain, formulas: list[Expression]) -> Spots:
    points, spacings = _features(formulas, domain)
    return Spots(points, spacings.prod(axis=1))


def marks_along(curve: Edge | Chain, formulas: list[Expression]) -> Marks:
    points, spacings = _features(formulas, _FRACTIONS, lambda t: as_rows(curve.at(t[:, 0])[0]))
    # At its very ends, rounding decides which condition holds.
    kept = np.minimum(points, 1 - points) > spacings / 4
    return Marks(points[kept], spacings[kept])


def placed(curve: Edge | Chain, marks: Marks) -> tuple[Array, Array, Array]:
    """The marks' points and outward normals as complex numbers, and ample lengths for them."""
    points, velocities = curve.at(marks.fractions)
    return points, -1j * velocities / abs(velocities), _AMPLE * marks.spacings * abs(velocities)


def _features(
    formulas: list[Expression], domain: Domain, place: Callable[[Array], Array] | None = None
) -> Array:
    """The points and the spacings of all, where each formula has a value."""
    found = [np.zeros((2, 0, domain.dimension))]
    for formula in formulas:
        points, spacings = narrow_features(formula, domain, place)
        if len(points):
            with np.errstate(all="ignore"):
                values = formula(*(place(points) if place else points).T)
            found.append(np.array([points, spacings])[:, np.isfinite(values)])
    return np.concatenate(found, axis=1)
