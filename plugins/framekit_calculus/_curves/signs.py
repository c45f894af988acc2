"""A grid on which the signs of F − level show how its contours connect.

It starts as fine as the fit. Lines are added through the points where a contour meets the boundary,
through the critical points near the level, and wherever a line crosses the level twice in one step.
"""

import warnings

import numpy as np
import scipy

from framekit import Approximation, FramekitWarning
from framekit.plugin import EPS, Array, Piecewise, mesh, singular_points, supports
from framekit_calculus._curves.border import Border, border_of, in_order
from framekit_calculus._curves.tracing import FINEST, Height, roots_between
from framekit_calculus._curves.turns import critical_points, may_turn, turns
from framekit_calculus._roots import AT_AN_END, CREST, relative_error

HUGE = 1e280  # stands for an infinite value, and leaves room for sums
_JUMP = 25  # times the noise: where pieces meet, or at a corner, a fit errs by less
_STEEP = EPS**0.5  # of the fit's size: what even a square root changes by in one double
_STEPS = 128  # along each axis, at least
_PER_DEGREE = 3  # steps, in each piece
_MOST_TICKS = 1024  # along each axis at first; twice as many end the refinement
_ROUNDS = 16  # of that refinement
_BESIDE = 1e-4  # of a step: a tick this near an end shows a turn in the last step
_NEAR = 1 / 32  # of the box: where both signs are this near, a node keeps its own
_LAYER = 2 / _STEPS  # of the box: it holds every cell that the boundary cuts
_STRETCH = 15  # points of the boundary: where most are within the error, it lies on the level
_SAME = 2.0**-16  # of a step: coordinates that agree this well share a line


class Signs:
    """`ticks` are the grid's. The fit may be off by `noise`, and a jump is more than `jump`."""

    def __init__(self, fit: Approximation, level: float, height: Height) -> None:
        self._height, self._domain = height, fit.domain
        self._sides = np.ptp(fit.domain.bounds, axis=1)
        self.ticks = [_first_ticks(fit, axis) for axis in (0, 1)]
        self._values, self._inside = self._sampled(self.ticks)
        border = border_of(fit.domain)
        places = border.places(1 / max(map(len, self.ticks)))
        places = in_order(np.vstack([places, np.clip(places, (0, _BESIDE), (np.inf, 1 - _BESIDE))]))
        on_rim = height(border.at(places))

        sizes = abs(np.append(self._values[self._inside], on_rim) + level)
        largest = sizes[sizes < HUGE / 2].max(initial=0)
        magnitude = abs(level) if fit.report.norm == "relative" else largest
        self.noise = CREST * max(relative_error(fit), 4 * EPS) * magnitude
        self.jump = max(_JUMP * self.noise, _STEEP * max(magnitude, np.median(sizes)))

        meetings = self._walk(border, places, on_rim)
        found = critical_points(height, self.ticks, self._values, self._inside, self.noise)
        found = found[fit.domain.contains(found)]
        # Curves that cross at a saddle turn there, within a small cell of their own.
        crossings = found[abs(height(found)) <= self.noise]
        aside = _BESIDE / _STEPS * self._sides
        found = np.vstack([found, crossings - aside, crossings + aside])
        self._add(list(map(_shared, found.T, self.ticks)))
        self._add(list(meetings.T))
        for _ in range(_ROUNDS):
            more = [self._turns_along(axis) for axis in (0, 1)]
            if not any(map(len, more)):
                return
            if max(map(len, self.ticks)) > 2 * _MOST_TICKS:
                break
            self._add(more)
        message = "some contours lie too close together to be told apart, and may be joined wrongly"
        warnings.warn(message, FramekitWarning, stacklevel=5)

    def table(self) -> Array:
        """The signs at the nodes, and NaN far from the domain."""
        nodes = mesh(self.ticks).reshape(*self._values.shape, 2)
        signs, sizes = np.where(self._values > 0, 1.0, -1.0), abs(self._values)
        is_far = ~scipy.ndimage.maximum_filter(self._inside, 3)
        is_far[is_far] = ~self._is_near(nodes[is_far], self._rim, _LAYER)
        is_flat = ~is_far & (~self._inside | (sizes <= self._flat_noise))
        is_flat[is_flat] = self._is_near(nodes[is_flat], self._flat, _LAYER)

        # The extension is trusted only to carry a curve across the boundary.
        is_outer = np.pad(~self._inside[1:-1, 1:-1], 1, constant_values=True)
        is_outer &= (~self._inside | (sizes <= self.noise)) & ~is_far & ~is_flat
        sides, is_between = self._nearest(nodes[is_outer], self._rim, self._rim_signs)
        signs[is_outer] = np.where(is_between, signs[is_outer], sides)

        # A stretch on the level goes to the nearest side, so it holds no curves of its own.
        is_unsure = is_flat | ((sizes <= self.noise) & self._inside & ~is_outer)
        is_shore = scipy.ndimage.maximum_filter(is_unsure, 3) & ~is_unsure & ~is_far
        sides, is_between = self._nearest(nodes[is_unsure], nodes[is_shore], signs[is_shore])
        signs[is_unsure] = np.where(is_between & ~is_flat[is_unsure], signs[is_unsure], sides)
        signs[is_far] = np.nan
        return signs

    def is_boundary(self, curve: Array) -> bool:
        """Whether it only follows a stretch of the boundary that is on the level."""
        is_open = (curve[0] != curve[-1]).any()
        return bool(is_open and self._is_near(curve, self._flat, _LAYER).all())

    def _distances(self, points: Array, others: Array, limit: float = np.inf) -> Array:
        tree = scipy.spatial.KDTree(others / self._sides, compact_nodes=False)
        return np.asarray(tree.query(points / self._sides, distance_upper_bound=limit)[0])

    def _is_near(self, points: Array, others: Array, limit: float) -> Array:
        return self._distances(points, others, limit) < limit

    def _nearest(self, nodes: Array, known: Array, signs: Array) -> tuple[Array, Array]:
        """The sign of the nearest known point, and whether both signs are near."""
        above, below = (self._distances(nodes, known[signs == sign]) for sign in (1, -1))
        return np.where(above < below, 1, -1), np.maximum(above, below) < _NEAR

    def _sampled(self, ticks: list[Array]) -> tuple[Array, Array]:
        nodes, shape = mesh(ticks), tuple(map(len, ticks))
        return self._height(nodes).reshape(shape), self._domain.contains(nodes).reshape(shape)

    def _add(self, coordinates: list[Array]) -> None:
        for axis, own in enumerate(coordinates):
            old = self.ticks[axis]
            new = _apart(own, old)
            if len(new):
                places = old.searchsorted(new)
                lines = [self.ticks[0], new] if axis else [new, self.ticks[1]]
                values, inside = self._sampled(lines)
                self._values = np.insert(self._values, places, values, axis)
                self._inside = np.insert(self._inside, places, inside, axis)
                self.ticks[axis] = np.insert(old, places, new)

    def _walk(self, border: Border, places: Array, heights: Array) -> Array:
        """Notes the signs along the boundary, and gives the points where it meets the level."""

        def height(places: Array) -> Array:
            return self._height(border.at(places))

        is_flat = scipy.ndimage.median_filter(abs(heights), _STRETCH) <= AT_AN_END * self.noise
        self._flat = border.at(places[is_flat])
        # Such a stretch shows the fit's error at its corners, unless the values jump there.
        errors = 2 * abs(heights[is_flat])
        self._flat_noise = errors[errors <= _JUMP**2 * self.noise].max(initial=_JUMP * self.noise)
        (k,) = np.nonzero(may_turn(heights, places[:, 1], self.noise) & ~is_flat[1:-1])
        k = k[places[k, 0] == places[k + 2, 0]]
        hidden = turns(height, places[k], places[k + 2], heights[k + 1], self.noise)
        signs = np.where(is_flat | (abs(heights) <= self.noise), 0, np.sign(heights))
        touched = places[(signs == 0) & ~is_flat]
        places, signs = np.vstack([places, hidden]), np.append(signs, np.sign(height(hidden)))
        self._rim, self._rim_signs = border.at(places), signs

        order = np.lexsort(places.T[::-1])
        order = order[signs[order] != 0]
        (k,) = np.nonzero((np.diff(signs[order]) != 0) & (np.diff(places[order, 0]) == 0))
        roots = roots_between(height, places[order[k]], places[order[k + 1]], np.full(2, EPS))
        return border.at(np.vstack([roots.points, touched]))

    def _turns_along(self, axis: int) -> Array:
        """The coordinates at which lines along the axis pass the level between two nodes."""
        values, inside = (np.moveaxis(each, axis, 1) for each in (self._values, self._inside))
        ticks, others = self.ticks[axis], self.ticks[1 - axis]
        lines, k = np.nonzero(may_turn(values, ticks, self.noise) & inside[:, 1:-1])
        starts, ends = (np.insert(others[lines, None], axis, ticks[n], axis=1) for n in (k, k + 2))
        found = turns(self._height, starts, ends, values[lines, k + 1], self.noise)
        return _shared(found[self._domain.contains(found), axis], ticks)


def _apart(coordinates: Array, ticks: Array) -> Array:
    """The new ones, in order. Between lines that all but coincide, rounding would draw curves."""
    least = FINEST * np.ptp(ticks)
    own = np.sort(coordinates.clip(ticks[0], ticks[-1]))
    is_new = ticks.searchsorted(own - least) == ticks.searchsorted(own + least, "right")
    return np.asarray(own[is_new & (np.diff(own, prepend=-np.inf) > least)])


def _shared(coordinates: Array, ticks: Array) -> Array:
    """One of each cluster of coordinates."""
    places = np.interp(coordinates, ticks, np.arange(len(ticks)))
    return np.asarray(coordinates[np.unique(np.rint(places / _SAME), return_index=True)[1]])


def _first_ticks(fit: Approximation, axis: int) -> Array:
    """Each piece asks for a step that halves the side, so that pieces share their ticks."""
    dictionary, (low, high) = fit.dictionary, fit.domain.bounds[axis]
    spans, degrees = np.array([[0.0, 1.0]]), np.array([dictionary.resolution(fit.size)[axis]])
    if supports(dictionary, Piecewise):
        spans = np.clip((dictionary.boxes()[:, axis] - low) / (high - low), 0, 1)
        degrees = np.sqrt(2 * dictionary.counts(fit.size))
    steps = 2 ** np.floor(np.log2(np.ptp(spans, axis=1) / (_PER_DEGREE * degrees) + EPS))
    while True:
        asked = np.unique(np.column_stack([np.floor(spans / steps[:, None]), steps]), axis=0)
        own = [step * np.arange(first, last + 1) for first, last, step in asked]
        fractions = np.unique(np.concatenate(own))
        if len(fractions) <= _MOST_TICKS + 1:
            break
        steps *= 2
    ends = _BESIDE / _STEPS, 1 - _BESIDE / _STEPS
    fractions = np.union1d(fractions, [*np.linspace(0, 1, _STEPS + 1), *ends])
    ticks = np.append(low + (high - low) * fractions[:-1], high)
    more = singular_points(dictionary, fit.domain)[:, axis]
    if "x" in fit.report.log and low > 0:
        more = np.append(more, np.geomspace(low, high, _STEPS))
    return np.union1d(ticks, _apart(more, ticks))
