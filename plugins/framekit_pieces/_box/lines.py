"""Finds how many functions each axis needs, by refining a few lines of a grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from framekit.plugin import (
    EPS,
    Array,
    Batch,
    Dictionary,
    FastTransform,
    Grid,
    LinearMap,
    Problem,
    mesh,
    supports,
)

_LINES = 5, 4  # along each other axis in 2-D and 3-D, from end to end
_FINER = 3  # a line gets at each step, which keeps its nodes
_LONGEST = 5000, 1000  # nodes on a line
_END = 8  # the last eighth of a series stands for all that lies beyond it
_DECAYED, _FALLING = 0.01, 2  # an end this small, which then falls by this factor, shows a rate
_UNEVEN = 1.5  # the hardest line over an ordinary one, where a nearby one may be harder still
_SLOW = 16  # a series whose second half gains less than this factor falls like a low power
_STANDS_OUT = 1000  # times the median difference; noise and waves stay within about ten
_ORDER = 6  # of the differences that show a jump
_TAIL = 0.75  # of the terms that a line needs: those beyond show where it is roughest


class Unsuited(Exception):
    """One tensor is not to be had this way. With `is_local`, cells are known to be better."""

    def __init__(self, *, is_local: bool = False) -> None:
        self.is_local = is_local


class _Needs(NamedTuple):
    """The functions for the hardest line and for an ordinary one, and where the first is rough."""

    most: int
    usual: int
    roughest: float


class Lines:
    """A series may leave out terms whose sizes over `scale`, to the `power`, add up to `share`."""

    def __init__(
        self,
        problem: Problem,
        factors: Sequence[Dictionary],
        axes: list[Array],
        scale: float,
        power: int,
        share: float,
    ) -> None:
        self._samples, self._factors, self._axes = problem.samples, factors, axes
        self._scale, self._power, self._share = scale or 1.0, power, share
        self._longest = _LONGEST[len(axes) - 2]
        spread = np.linspace(0, 1, _LINES[len(axes) - 2])
        self._ticks = [own[np.rint(spread * (len(own) - 1)).astype(int)] for own in axes]

    def needs(self, start: Array) -> tuple[Array, Array]:
        """Along each axis, the functions for the hardest line and for an ordinary one.

        One line goes through a pivot, which moves from `start` to where each line is roughest.
        """
        pivot, found = start.copy(), []
        for axis in range(len(pivot)):
            found.append(self._along(axis, pivot))
            pivot[axis] = found[axis].roughest
        if any(each.most > _UNEVEN * each.usual for each in found):
            for axis, earlier in enumerate(found[:-1]):
                found[axis] = max(earlier, self._along(axis, pivot))
        most, usual, _ = np.transpose(found).astype(int)
        return most, usual

    def _along(self, axis: int, pivot: Array) -> _Needs:
        """Refine the lines until their series have died away, or will evidently be too long."""
        ticks = [np.union1d(own, through) for own, through in zip(self._ticks, pivot, strict=True)]
        count, earlier = len(self._axes[axis]), math.inf
        while True:
            batch, rows, series = self._sampled(ticks, axis, count)
            sizes, count = beyond_rounding(series) ** self._power, series.shape[-1]
            end, needs = max(count // _END, 2), lengths(sizes, self._share)
            level = float(sizes[..., -end:].sum(axis=-1).max())
            has_died = needs.max() <= count - end
            forecast = self._forecast(count, earlier, level)
            if has_died or max(_FINER * count, forecast) > self._longest:
                break
            count, earlier = _FINER * count, level
        self._samples.show(batch)
        usual = int(np.median(needs[(slice(1, -1),) * needs.ndim]))
        hardest = np.unravel_index(needs.argmax(), needs.shape)
        if not has_died:  # a series that does not even fall is noise, a fast wave or a jump
            roughness = abs(np.diff(rows[hardest], _ORDER))
            has_jump = roughness.max() > _STANDS_OUT * np.median(roughness)
            raise Unsuited(is_local=has_jump or forecast > 0 or usual <= count - end)
        is_slow = 2 * lengths(sizes, _SLOW * self._share).max() < needs.max()
        if self._power == 1 and is_slow and needs.max() > _UNEVEN * usual:
            raise Unsuited(is_local=True)  # the largest error is at a singular point
        # Its last terms show a faint bump that a wave would hide.
        tail = np.where(np.arange(count) >= _TAIL * needs.max(), series[hardest], 0)
        nodes = np.unique(batch.points[:, axis])
        place = abs(self._factors[axis].evaluate(tail, nodes[:, None])).argmax()
        return _Needs(int(needs.max()), usual, float(nodes[place]))

    def _forecast(self, count: int, earlier: float, level: float) -> float:
        """The length at a geometric rate, from the last two ends; 0 if they show no rate."""
        if not 0 < self._share < _FALLING * level < earlier < _DECAYED**self._power:
            return 0.0
        steps = math.log(level / self._share) / math.log(earlier / level)
        return count + steps * (count - count / _FINER)

    def _sampled(self, ticks: list[Array], axis: int, count: int) -> tuple[Batch, Array, Array]:
        """Samples on the lines through the other axes' ticks, their rows, and the rows' series."""
        basis = _basis(self._factors[axis], count)
        assert basis is not None
        nodes, expand = basis
        ticks = [*ticks[:axis], nodes, *ticks[axis + 1 :]]
        points = mesh(ticks)
        weights, values = np.full(len(points), len(points) ** -0.5), self._samples.recall(points)
        if not np.isfinite(values).all():
            values = self._samples.take(points, weights)
        rows = np.moveaxis(values.reshape(list(map(len, ticks))), axis, -1) / self._scale
        return Batch(points, weights, values), rows, expand(rows)


def has_lines(factor: Dictionary) -> bool:
    """Whether it is a 1-D basis of any size, with a fast transform."""
    has_every_size = len(factor.sizes(_LONGEST[0])) == _LONGEST[0]
    return factor.dimension == 1 and has_every_size and _basis(factor, 2) is not None


def beyond_rounding(series: Array) -> Array:
    """The terms' sizes, for an f of size 1. Many that are mere rounding would add up to a tail."""
    sizes = abs(series)
    return np.where(sizes > EPS / 2, sizes, 0.0)


def lengths(sizes: Array, share: float) -> Array:
    """How many leading terms of each row leave out no more than the share."""
    tails = sizes[..., :0:-1].cumsum(axis=-1)
    return np.asarray(1 + np.count_nonzero(tails > share, axis=-1))


def _basis(factor: Dictionary, count: int) -> tuple[Array, LinearMap] | None:
    """At least so many of its own nodes, and the map from values there to their series."""
    if not (supports(factor, FastTransform) and (axis := factor.axis(0, count))):
        return None
    transform = factor.transform(len(axis.nodes), Grid((axis,), np.ones(len(axis.nodes), bool)))
    if not (transform and transform.orthogonal and transform.dual):
        return None
    return axis.nodes, transform.dual
