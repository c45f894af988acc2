"""The frame: a trend that is linear along each axis, and waves on a wider box."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from framekit.plugin import Array, Dictionary, Domain, check_enabled
from framekit_chebyshev import Chebyshev
from framekit_fourier import Fourier
from framekit_tensor import Tensor
from framekit_toolkit import Observations, tail_norms
from framekit_weighted import Sum

Place = tuple[int, ...]

_FEWEST_WAVES = 6  # along an axis: with fewer, the wider box shows
_CHOICES = 4  # smoothness, scale, damping and the level of noise
_UNSEEN = 0.01  # of a typical miss: a tail of coefficients that small is dropped


class Frame:
    """`tops` has the highest frequency along each axis, in turns across the wider box."""

    def __init__(self, domain: Domain, stretch: float, tops: Sequence[int]) -> None:
        check_enabled(Chebyshev, Fourier, Sum)
        self.shape = tuple(2 * top + 1 for top in tops)
        self.trend = Chebyshev().on(domain)
        self.trend_size = 2**domain.dimension
        self.terms = self.trend_size + _CHOICES
        self._centre = np.mean(domain.bounds, axis=1)
        self._period = stretch * np.ptp(domain.bounds, axis=1)
        factors = list(map(Fourier, (self._centre + np.outer([-0.5, 0.5], self._period)).T))
        self.waves: Dictionary = factors[0]
        self.order = np.arange(math.prod(self.shape))
        if domain.dimension > 1:
            self.waves = tensor = Tensor(*factors, proportion=self.shape)
            _, self.order = tensor.layout(len(self.order))

    @property
    def frequencies(self) -> Array:
        """Of each wave along each axis, of shape (N, d)."""
        return (np.column_stack(np.unravel_index(self.order, self.shape)) + 1) // 2

    def turns(self, points: Array) -> list[Array]:
        return list(((points - self._centre) / self._period).T)

    def expansion(self, trend: Array, waves: Array, error: float) -> tuple[Dictionary, Array]:
        """The sum, without the waves that are lost in an error of this size."""
        waves = waves[: 1 + np.count_nonzero(tail_norms(waves) > _UNSEEN * error)]
        dictionary = Sum(self.trend, self.waves, fixed=(self.trend_size, None))
        return dictionary, np.concatenate([trend, waves])


def curve_of(expansion: tuple[Dictionary, Array]) -> Callable[[Array], Array]:
    return partial(expansion[0].evaluate, expansion[1])


def top_frequencies(data: Observations, per_row: float, limit: int, closest: float = 0.25) -> Place:
    """`per_row` waves for each gap between rows along an axis, and about `limit` in all.

    Crowded rows resolve more, so on a line the gap is the quantile `closest` of all gaps.
    """
    points, widths = data.sample.points, np.ptp(data.domain.bounds, axis=1)
    lines = [np.unique(column) for column in points.T]
    if len(lines) == 1:
        gaps = widths / np.quantile(np.diff(lines[0]), closest) * data.count / len(points)
    else:
        gaps = _within(np.array([len(each) for each in lines], float), data.count)
    counts = _within(np.maximum(per_row * gaps, 4 * _FEWEST_WAVES), limit)
    return tuple(((counts - 1) // 2).astype(int).tolist())


def _within(counts: Array, product: float) -> Array:
    """The counts with the largest cut down, until their product is within a limit."""
    counts = counts.copy()
    for done, axis in enumerate(counts.argsort()):
        counts[axis] = min(counts[axis], product ** (1 / (len(counts) - done)))
        product /= counts[axis]
    return counts


def descend(cost: Callable[[Place], float], starts: Iterable[Place], gain: float) -> Place:
    """From the best start, step to a neighbour for as long as that lowers the cost by `gain`.

    A place is a smoothness and then a scale for each axis. The scales also move together.
    """
    cost = cache(cost)
    place = min(starts, key=cost)
    units: list[Any] = list(np.eye(len(place), dtype=int))
    moves: list[Any] = [sign * move for move in (sum(units[1:]), *units) for sign in (1, -1)]
    moves += [sign * units[0] + other * moves[0] for sign in (1, -1) for other in (1, -1)]
    while True:
        for k, move in enumerate(moves):
            if cost(step := tuple((place + move).tolist())) < cost(place) - gain:
                place = step
                moves.insert(0, moves.pop(k))  # what helped once is likely to help again
                break
        else:
            return place
