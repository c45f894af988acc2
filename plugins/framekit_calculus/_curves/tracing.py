"""Follows the curves on which a function in the plane changes sign. Points are rows.

Every new point is bracketed by the two signs, so kinks and jumps need no derivative.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from framekit.plugin import EPS, Array

Height = Callable[[Array], Array]

FINEST = 1e-10  # of the box: no shorter chord is needed to follow a curve
_TURN = 0.02  # radians: two chords that meet at a larger angle are halved
_TRIED = {1: 1e-11, 2: 1 - 1e-11}  # of a chord, in two rounds: a curve mostly ends at a node
_SECANT_STEPS = 16  # after which the function is not smooth, and bisection is faster
_MOST_HALVINGS = 200  # 50 take a chord down to rounding, but a sharp corner needs more


class Roots(NamedTuple):
    """Points where the sign changes, the heights there, and how far the heights jump."""

    points: Array
    heights: Array
    gaps: Array


def roots_between(
    height: Height, starts: Array, ends: Array, rounding: Array, noise: float = 0
) -> Roots:
    """The Illinois method on all segments at once. One with no change gives its better end."""
    points, heights = np.array([starts, ends]), np.array([height(starts), height(ends)])
    weights = heights.copy()
    is_bracket = np.sign(heights).prod(axis=0) < 0
    open_, step = np.flatnonzero(is_bracket), 0
    while True:
        widths = (abs(points[1, open_] - points[0, open_]) / rounding).max(axis=1)
        # What the secants leave within the noise is the rounding of the heights themselves.
        is_settled = (step >= _SECANT_STEPS) & (abs(heights[:, open_]) <= noise).all(axis=0)
        is_settled |= heights[1, open_] == 0
        is_bracket[open_[is_settled]] = False
        goes_on = (widths > 2) & ~is_settled
        open_, widths, step = open_[goes_on], widths[goes_on], step + 1
        if not len(open_):
            break
        (old, new), (before, latest) = points[:, open_], weights[:, open_]
        shares = latest / (latest - before) if step <= _SECANT_STEPS else 0.5
        trials = new + np.clip(shares, 1 / widths, 1 - 1 / widths)[:, None] * (old - new)
        found = height(trials)
        crossed = open_[(found > 0) != (latest > 0)]
        weights[0, open_] /= 2
        for table in (points, heights, weights):
            table[0, crossed] = table[1, crossed]
        points[1, open_], heights[1, open_], weights[1, open_] = trials, found, found
    better = abs(heights).argmin(axis=0), np.arange(len(starts))
    gaps = np.where(is_bracket, np.ptp(heights, axis=0), abs(heights[better]))
    return Roots(points[better], heights[better], gaps)


class Tracer:
    """Its curves have the positive side on their left. Lengths are in units of the box's sides.

    A chord whose middle is within `noise` of zero is as good as the curve.
    """

    def __init__(self, height: Height, ticks: list[Array], noise: float = 0) -> None:
        self.height, self.ticks, self.noise = height, ticks, noise
        self.sides = np.array([np.ptp(own) for own in ticks])
        self.rounding = EPS * np.array([abs(own).max() for own in ticks])
        self._reach = 2 * self.lengths(np.array([np.diff(own).max() for own in ticks]))

    def lengths(self, chords: Array) -> Array:
        return np.asarray(np.hypot(*(chords / self.sides).T))

    def beside(self, points: Array, chords: Array) -> Roots:
        """From points on chords, straight across to the curve. They stay if it is out of reach."""
        is_high = self.height(points) > 0
        rightward = (chords / self.sides)[:, ::-1] * (1, -1) * self.sides
        steps = _TURN / 4 * np.where(is_high[:, None], rightward, -rightward)
        ends, open_ = points.copy(), np.flatnonzero(self.lengths(steps))
        # By a saddle, the other sign is too narrow for the steps, but it holds the cell's wall.
        walls, multiple = self._walls(points, steps), 1.0
        while len(open_):
            is_at_wall = (multiple // 2 < walls[open_]) & (walls[open_] < multiple)
            multiples = np.where(is_at_wall, walls[open_], multiple)
            trials = points[open_] + multiples[:, None] * steps[open_]
            is_across = (self.height(trials) > 0) != is_high[open_]
            ends[open_[is_across]] = trials[is_across]
            multiple *= 2
            open_ = open_[~is_across & (multiple * self.lengths(steps[open_]) < self._reach)]
        return roots_between(self.height, points, ends, self.rounding, self.noise)

    def _walls(self, points: Array, steps: Array) -> Array:
        """After how many of its steps each point leaves its cell of the grid."""
        counts = []
        for ticks, own, step in zip(self.ticks, points.T, steps.T, strict=True):
            above = ticks.searchsorted(own)
            walls = ticks.take(np.where(step > 0, above, above - 1), mode="clip")
            counts.append(np.divide(walls - own, step, np.full(len(own), np.inf), where=step != 0))
        return np.asarray(np.min(counts, axis=0))

    def curves(self, signs: Array, counts: Callable[[Roots], Array]) -> list[Array]:
        """The stretches of curve whose points count, from the signs on the grid, or NaN."""
        import contourpy

        guesses: Any = contourpy.contour_generator(
            z=self._joined(signs).T, corner_mask=False
        ).lines(0)
        if not guesses:
            return []
        places = np.vstack(guesses)
        starts, ends = (
            np.column_stack([self.ticks[0][nodes[:, 0]], self.ticks[1][nodes[:, 1]]])
            for nodes in (
                np.floor(places + FINEST).astype(int),
                np.ceil(places - FINEST).astype(int),
            )
        )
        roots = roots_between(self.height, starts, ends, self.rounding, self.noise)
        owners = np.repeat(np.arange(len(guesses)), [len(each) for each in guesses])
        points, kept, owners = self._filled(roots, owners, counts)
        cuts = np.flatnonzero(np.diff(owners)) + 1
        found = []
        for guess, own, is_kept in zip(
            guesses, np.split(points, cuts), np.split(kept, cuts), strict=True
        ):
            found += _stretches(own, is_kept, is_closed=np.array_equal(guess[0], guess[-1]))
        return [curve for curve in map(self._thinned, found) if len(curve) > 1]

    def _joined(self, signs: Array) -> Array:
        """Where the signs cross in a cell, those that its centre shares are made to outweigh."""
        is_crossed = (signs[:-1, :-1] == signs[1:, 1:]) & (signs[1:, :-1] == signs[:-1, 1:])
        i, j = np.nonzero(is_crossed & (signs[:-1, :-1] != signs[1:, :-1]))
        x, y = ((own[:-1] + own[1:]) / 2 for own in self.ticks)
        is_high = self.height(np.column_stack([x[i], y[j]])) > 0
        shift = np.where(is_high == (signs[i, j] > 0), 0, 1)
        weights = np.ones(signs.shape)
        weights[i + shift, j] = weights[i + 1 - shift, j + 1] = 2
        return weights * signs

    def _filled(
        self, first: Roots, owners: Array, counts: Callable[[Roots], Array]
    ) -> tuple[Array, Array, Array]:
        """Halves the chords at bends, and those on which the points stop counting."""
        points, kept = first.points, counts(first)
        is_open = np.diff(owners) == 0
        is_due = is_open.copy()
        for attempt in range(_MOST_HALVINGS):
            (k,) = np.nonzero(is_open & is_due)
            chords = points[k + 1] - points[k]
            shares = np.where(kept[k] == kept[k + 1], 0.5, _TRIED.get(attempt, 0.5))
            middles = points[k] + shares[:, None] * chords
            heights = self.height(middles)
            is_kept = counts(Roots(middles, heights, np.zeros(len(k))))
            is_end = (kept[k] != is_kept) | (kept[k + 1] != is_kept)
            is_rough = (self.lengths(chords) > FINEST) & (abs(heights) > self.noise)
            halved = (is_end | is_rough) & (abs(chords) > 2 * self.rounding).any(axis=1)
            roots = self.beside(middles[halved], chords[halved])
            # At a saddle on the level, there may be no other sign to find.
            is_found = (roots.points != middles[halved]).any(axis=1) | is_end[halved]
            if not is_found.any():
                break
            is_open[k] = False
            k = k[halved][is_found]
            is_open[k] = True
            is_open = np.insert(is_open, k, True)
            points = np.insert(points, k + 1, roots.points[is_found], axis=0)
            kept = np.insert(kept, k + 1, counts(roots)[is_found])
            owners = np.insert(owners, k + 1, owners[k])
            is_bend = self._bends(points, owners) & kept
            is_due = is_bend[:-1] | is_bend[1:] | (kept[:-1] != kept[1:])
        return points, kept, owners

    def _bends(self, points: Array, owners: Array) -> Array:
        """The points at which a curve turns too much."""
        (firsts,) = np.nonzero(np.diff(owners, prepend=-1))
        (lasts,) = np.nonzero(np.diff(owners, append=-1))
        places = points / self.sides @ (1, 1j)
        arriving, leaving = np.diff(places, prepend=0), np.diff(places, append=0)
        is_closed = places[firsts] == places[lasts]
        arriving[firsts] = np.where(is_closed, arriving[lasts], leaving[firsts])
        leaving[lasts] = np.where(is_closed, leaving[firsts], arriving[lasts])
        turns = leaving * arriving.conj()
        return np.asarray(abs(turns.imag) >= _TURN * turns.real)

    def _thinned(self, curve: Array) -> Array:
        """Without the points that crowd together, but with both ends."""
        along = np.append(0, self.lengths(np.diff(curve, axis=0)).cumsum())
        is_apart = (np.diff(along, prepend=-1) > FINEST) & (along < along[-1] - FINEST)
        return np.vstack([curve[is_apart], curve[-1]])


def _stretches(points: Array, kept: Array, is_closed: bool) -> list[Array]:
    if is_closed and kept.all():
        points[-1] = points[0]
    elif is_closed:
        points, kept = (np.roll(each[:-1], -kept.argmin(), axis=0) for each in (points, kept))
    limits = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2)
    return [points[start:stop] for start, stop in limits]
