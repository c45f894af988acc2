"""Which edges of a fit's pieces are true breaks. Most are there only to keep the degree low."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from framekit import Approximation
from framekit.plugin import EPS, Array, Piecewise, call, supports
from framekit_calculus._splines import edges
from framekit_calculus._spread import Spread
from framekit_chebyshev import chebyshev_coefficients
from framekit_pieces import Pieces

_TERMS = 24  # of a series across an edge
_SHORT = 4  # degrees of a piece beside it that such a series may span, and still settle
_ROUNDING = 16 * EPS  # of a value or a point


def true_breaks(fit: Approximation, axis: int = 0) -> Array:
    """The places along an axis across which no short series holds the fit, the roughest first."""
    spread = Spread(fit)
    pieces = fit.dictionary if supports(fit.dictionary, Piecewise) else None
    planes = np.union1d(edges(fit, axis), spread.boxes[:, axis])
    planes = planes[np.isfinite(planes)]
    if pieces and fit.domain.dimension > 1:
        centres = spread.boxes.mean(axis=2)
        centres[:, axis] = spread.boxes[:, axis, 0]
    else:
        centres = np.tile(np.median(spread.points, axis=0), (len(planes), 1))
        centres[:, axis] = planes
    is_inner = (planes[0] < centres[:, axis]) & (centres[:, axis] < planes[-1])
    centres = centres[is_inner & fit.domain.contains(centres)]
    places, gaps = centres[:, axis], np.diff(planes)
    after = planes.searchsorted(places)
    lines = centres[:, None].repeat(_TERMS, axis=1)
    reaches = []
    for side, gap in ((-1, gaps[after - 1]), (1, gaps[after])):
        beside = centres + np.outer(side * gap / 2, np.eye(fit.domain.dimension)[axis])
        degrees = spread.degrees[pieces.owners(beside), axis] if pieces else 0
        reaches.append(gap / np.maximum(degrees / _SHORT, _SHORT))
    reach = np.minimum(*reaches)
    lines[..., axis] += np.outer(reach, chebyshev.chebpts1(_TERMS))
    values = fit(*np.moveaxis(lines, -1, 0), outside="nan")
    sizes = abs(chebyshev_coefficients(values))
    height = sizes.sum(axis=1)
    slope = sizes[:, 1] / reach
    tail = sizes[:, -4:].max(axis=1)
    errors = _ROUNDING * (height + slope * abs(places))
    if not fit.band:  # the scatter of data is no error of the curve
        errors += spread.errors(lines[:, 0], height) + spread.errors(lines[:, -1], height)
    is_rough = tail > errors
    for cut in curved_breaks(fit):  # a line that crosses one says nothing of a plane
        sides = (call(cut, lines.reshape(-1, fit.domain.dimension)) > 0).reshape(-1, _TERMS)
        is_rough &= sides.all(axis=1) | ~sides.any(axis=1)
    places = places[is_rough][np.argsort(-tail[is_rough])]
    return np.asarray(places[np.sort(np.unique(places, return_index=True)[1])])


def curved_breaks(fit: object) -> list[Callable[..., Any]]:
    if isinstance(fit, Approximation) and isinstance(fit.dictionary, Pieces):
        return list(filter(callable, fit.dictionary.breaks))
    return []
