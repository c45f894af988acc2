"""Where the arguments of a fit cross its breaks, and enter each of its pieces."""

import ast
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from framekit import Approximation, InputError
from framekit.plugin import Array, Expression, Piecewise, call, singular_points, supports
from framekit_calculus._breaks import curved_breaks, true_breaks
from framekit_calculus._splines import edges
from framekit_pieces import MOST_CUTS

_HALVINGS = 64  # close any bracket to rounding
_MOST_CROSSINGS = 4096  # a search has no room for more pieces


@frozen
class Arguments:
    """Fits on one domain and numbers, as a map from points to points."""

    items: Sequence[Approximation | float]

    def __call__(self, points: Array) -> Array:
        return np.column_stack([self.along(axis, points) for axis in range(len(self.items))])

    def along(self, axis: int, points: Array) -> Array:
        item = self.items[axis]
        if isinstance(item, Approximation):
            return np.asarray(item(*points.T, outside="extend"))
        return np.full(len(points), item)


def crossings(outer: Approximation, arguments: Arguments, starts: Array, stops: Array) -> Array:
    """The points on some short lines at which the arguments pass to another piece of the fit."""
    dictionary, singular = outer.dictionary, singular_points(outer.dictionary, outer.domain)
    planes = [np.union1d(edges(outer, axis), own) for axis, own in enumerate(singular.T)]
    if outer.domain.dimension == 1:  # to find a point in each gap that is crossed
        lows, highs = np.transpose(outer.domain.intervals)
        planes = [np.union1d(planes[0], (highs[:-1] + lows[1:]) / 2)]

    def labels(points: Array) -> Array:
        images = arguments(points)
        found = [own.searchsorted(x, "right") for own, x in zip(planes, images.T, strict=True)]
        if supports(dictionary, Piecewise):
            found.append(dictionary.owners(np.clip(images, *np.transpose(outer.domain.bounds))))
        return np.column_stack(found)

    before, after = labels(starts), labels(stops)
    for _ in range(_HALVINGS):
        crossed = np.flatnonzero((before != after).any(axis=1))[:_MOST_CROSSINGS]
        starts, stops, before, after = (each[crossed] for each in (starts, stops, before, after))
        if not len(crossed):
            break
        middles = starts + (stops - starts) / 2
        between = labels(middles)
        starts, stops = np.vstack([starts, middles]), np.vstack([middles, stops])
        before, after = np.vstack([before, between]), np.vstack([between, after])
    return np.unique(stops[(before != after).any(axis=1)], axis=0)


@frozen
class _Curve:
    """A break of the outer fit, as a function of the arguments' variables."""

    cut: Callable[..., Any]
    arguments: Arguments

    __name__ = "for a curved break of a composition"

    def __call__(self, *coordinates: Array) -> Array:
        arrays = np.broadcast_arrays(*coordinates)
        points = np.column_stack([each.ravel() for each in arrays])
        return call(self.cut, self.arguments(points)).reshape(arrays[0].shape)


def curves(outer: Approximation, arguments: Arguments, points: Array) -> list[Callable[..., Any]]:
    """In 2-D and 3-D, functions that change sign on the breaks, and among the given points."""
    cuts = list(map(_as_difference, curved_breaks(outer)))
    for axis in range(outer.domain.dimension):
        cuts += [
            Expression(f"{place!r} - {'xyz'[axis]}") for place in true_breaks(outer, axis).tolist()
        ]
    images = arguments(points)
    crossed = [cut for cut in cuts if len(np.unique(call(cut, images) > 0)) > 1]
    own = [cut for item in arguments.items for cut in curved_breaks(item)]
    own = [cut for k, cut in enumerate(own) if cut not in own[:k]]
    if (count := len(own) + len(crossed)) > MOST_CUTS:
        raise InputError(
            f"the composition has {count} curved breaks, over the limit of {MOST_CUTS}; fit the "
            "inner function on a smaller domain, or take values as F(G(x, y))"
        )
    return [*own, *(_Curve(cut, arguments) for cut in crossed)]


def _as_difference(cut: Callable[..., Any]) -> Callable[..., Any]:
    """A comparison is a step, which no polynomial follows. Ties stay on their side."""
    if isinstance(cut, Expression):
        match cut.tree:
            case ast.Compare(left, [ast.Gt() | ast.LtE()], [right]):
                return cut.part(ast.BinOp(left, ast.Sub(), right))
            case ast.Compare(left, [ast.Lt() | ast.GtE()], [right]):
                return cut.part(ast.BinOp(right, ast.Sub(), left))
    return cut
