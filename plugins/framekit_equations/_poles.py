"""Where poles go, and where more are added.

Toward each tip they crowd along the outward bisector, at distances L·exp(−σ(√n − √j)) (Gopal and
Trefethen, arXiv 1905.02960). A round hole has one pole of high order. The rest is held by a ring of
sources around the domain, and by rows of sources beside the boundary, each row half as far out as
the last, wherever the residual asks.

All of this is in the coordinate z + skew·conj(z), in which the operator is isotropic.
"""

import math

import numpy as np
import scipy

from framekit.plugin import EPS, Array, Domain, norm
from framekit_equations._edges import as_rows
from framekit_equations._rim import Rim

Pole = tuple[float, float, float, int, int]

_RING = 1.5  # times the domain's radius
_CLEAR = 0.6  # of its nominal distance: a pole any nearer to another wall is left out
_FIRST_DIGITS = 4.0  # that the first poles are laid out for
_MOST_GAIN = 9.0  # in the error's logarithm, that one step aims at
_RIVAL = 0.1  # of the worst residual: a smaller one may be the worst one's doing
_FIRST_ORDER = 6  # in a hole, which gives a few digits where it is not near a wall
_MORE_ORDERS = 4  # beside half as many again, so that a low order gains too
_HIGHEST_ORDER = 64  # in a hole; rows of sources take over from there
_SHALLOWEST = 6  # steps between points of the rim, which could not check a row any nearer
_BUMP = 1.0  # depths of its nearest row of sources, that a bump is wide at first
_LEAST_ROWS = 4  # within the length on which the data may vary
_STRIDE = 3  # every third point of the rim is enough to measure distances by
_LEAF = 64  # points of the rim in a leaf of their tree, which is quickest for places far from it
_MOST_DENSE = 0.55  # so that other points are left to check on
_POINTS_PER_DISTANCE = 3.0  # on the boundary, within a pole's distance from it
_ROUND = 1.001  # times a hole's radius: the points of its rim, despite their rounding
_SMOOTHEST = 1.5  # power of the distance from a tip; poles laid out for a higher one are too sparse
_NARROWEST = 0.1  # radians: the poles in a narrower notch would hardly approach its tip
_OVERLAP = 1.5  # depths, by which a row of sources runs on beyond the points that asked for it
_APART = 1.5  # times the gap between a tip's poles: a distance that needs as many points
_ORDERS_PER_RADIUS = 3  # a hole's functions vary as fast as poles at this many radii over the order
_SHRINK = 0.8  # from one trial of a bisector to the next, so that no wall lies between them
_TRIALS = 80  # which lead to 1e-8 of the radius
_ROUGHLY = 0.2  # the error that a distance may have where it only sets a density of points
_CLOSELY = 0.05  # and where it keeps a pole clear of a wall
_NEAREST = 300 * EPS  # of the largest coordinate: ten times as far as the nearest point of the rim


class Poles:
    def __init__(self, rim: Rim, domain: Domain, skew: complex, tol: float) -> None:
        self.rim, self._domain, self._skew = rim, domain, skew
        self._points = self._mapped(rim.points)
        tangents = self._mapped(1j * rim.normals)
        self._normals, self._lengths = -1j * tangents / abs(tangents), rim.lengths * abs(tangents)
        self._tree = scipy.spatial.KDTree(as_rows(self._points[::_STRIDE]), leafsize=_LEAF)
        rows = as_rows(self._points)
        self._centre = complex(*(rows.min(axis=0) + rows.max(axis=0))) / 2
        self.radius = float(abs(self._points - self._centre).max())
        # A row of sources h apart and d away errs by exp(−2πd/h).
        self._per_depth = -math.log(max(tol, EPS)) / (2 * math.pi)
        self._levels = np.zeros(len(self._points), int)
        self._least = _LEAST_ROWS * rim.lengths / rim.detail.scales(rim.points)

        self._tips = self._mapped(np.array([tip.point for tip in rim.tips], complex))
        ahead, behind = (
            self._mapped(np.array([tip[k] for tip in rim.tips], complex)) for k in (1, 2)
        )
        self._angles = np.angle(behind / ahead) % (2 * np.pi)
        self._outward = -ahead / abs(ahead) * np.exp(0.5j * self._angles)
        self._reaches = np.array(list(map(self._reach, range(len(self._tips)))))
        # A residual at a distance r from a tip moves the solution by r^power times itself.
        leading = np.pi / np.maximum(self._angles, EPS)
        leading[[tip.is_mixed for tip in rim.tips]] /= 2
        jumps = np.array([tip.jumps for tip in rim.tips], bool)
        self.powers = np.minimum(leading, 1)
        self.is_mild = (leading >= 1) & ~jumps
        orders = self.powers + np.where(jumps, 0, np.minimum(leading, _SMOOTHEST))
        # This taper balances what lies within the nearest pole against the gaps between them.
        openings = np.maximum(2 * np.pi - self._angles, _NARROWEST)
        self._tapers = np.sqrt(2 * np.pi * openings / orders)
        self._rates = self._tapers * orders
        self._roots = 1 + _FIRST_DIGITS * math.log(10) / self._rates  # √n

        centres = np.array(rim.holes, complex)
        self._holes = self._mapped(centres[~domain.contains(as_rows(centres))])
        self._hole_radii = abs(self._holes[:, None] - self._points).min(axis=1)
        self._orders = np.full(len(self._holes), _FIRST_ORDER)
        self.owners, self.distances = self.nearest_tips(rim.points)

        # The residual would lead to a narrow bump one row at a time, and seem to stall on the way.
        centres, widths = rim.detail.bumps, rim.detail.widths
        level = 1
        while (is_narrower := widths < _BUMP * self._depth(level)).any():
            self._spread(self._mapped(centres[is_narrower]), level)
            level += 1

    def nearest_tips(self, points: Array) -> tuple[Array, Array]:
        """For each point, the nearest tip, and its distance in radii of the domain, up to 1."""
        gaps = abs(self._mapped(points)[:, None] - self._tips) / self.radius
        gaps = np.column_stack([gaps, np.full(len(points), np.inf)])
        return gaps.argmin(axis=1), np.minimum(gaps.min(axis=1), 1)

    def at_tip(self, k: int) -> list[Pole]:
        count = round(self._roots[k] ** 2)
        roots = np.sqrt(np.arange(1, count + 1))
        distances = self._reaches[k] * np.exp(-self._tapers[k] * (roots[-1] - roots))
        distances = distances[distances > _NEAREST * (abs(self._centre) + self.radius)]
        return self._poles(self._tips[k] + distances * self._outward[k], distances, 1, 1)

    def in_holes(self) -> list[Pole]:
        parts = zip(
            self._holes[:, None], self._hole_radii[:, None], self._orders.tolist(), strict=True
        )
        return [
            pole for centre, radius, top in parts for pole in self._poles(centre, radius, 0, top)
        ]

    def beside_walls(self) -> list[Pole]:
        count = math.ceil(2 * np.pi * self._per_depth / math.log(_RING))
        ring = self._centre + _RING * self.radius * np.exp(2j * np.pi * np.arange(count) / count)
        found = self._poles(ring, np.full(count, (_RING - 1) * self.radius), 0, 0)
        for level in np.unique(self._levels[self._levels > 0]):
            depth = self._depth(level)
            wanted = np.where(self._levels >= level, self._lengths, 0)
            feet = thinned(wanted * self._per_depth / depth)[0]
            places = self._points[feet] + depth * self._normals[feet]
            places = places[self._is_clear(places, _CLEAR * depth)]
            found += self._poles(places, np.full(len(places), depth), 0, 0)
        return found

    def density(self, poles: list[Pole]) -> Array:
        """The share of a row that each point of the rim needs."""
        some = self._tree.data
        near = np.full(len(some), self.radius)
        for low, high in {pole[3:] for pole in poles}:
            places = np.array(
                [complex(x, y) for x, y, _, *orders in poles if orders == [low, high]]
            )
            tree = scipy.spatial.KDTree(as_rows(self._mapped(places)))
            gaps, nearest = tree.query(some, eps=_ROUGHLY)
            if low:  # toward a tip, poles can be closer to each other than to the boundary
                gaps = np.minimum(gaps / 2, _APART * tree.query(tree.data, [2])[0][nearest, 0])
            else:
                gaps /= max(high / _ORDERS_PER_RADIUS, 2) if high else max(self._per_depth, 1)
            near = np.minimum(near, gaps)
        near = np.minimum(near, np.roll(near, -1)).repeat(_STRIDE)[: len(self._points)]
        shares = _POINTS_PER_DISTANCE * self._lengths / near
        return np.asarray(np.minimum(np.maximum(shares, self._least), _MOST_DENSE))

    def refine(self, rows: Array, residuals: Array, target: float) -> None:
        """Add poles where these weighted residuals, at some of the rim's points, are too large."""
        points, owners = self._points[rows], self.owners[rows]
        squares = abs(residuals) ** 2
        depths = self._depth(self._levels[rows] + 1)
        limits = np.minimum(np.append(self._reaches, 0)[owners], depths)
        is_at_tip = self.distances[rows] * self.radius < limits / 2
        hole_radii = _ROUND * self._hole_radii / (1 - abs(self._skew)) ** 2
        in_hole = abs(points[:, None] - self._holes) < hole_radii
        in_hole &= ~is_at_tip[:, None] & (self._orders < _HIGHEST_ORDER)
        is_wall = ~is_at_tip & ~in_hole.any(axis=1)
        at_tips = np.sqrt(np.bincount(owners[is_at_tip], squares[is_at_tip], len(self._tips)))
        at_holes, at_walls = np.sqrt(squares @ in_hole), norm(residuals[is_wall])
        worst = max(*at_tips, *at_holes, at_walls, 0)
        share = target / math.sqrt(1 + len(at_tips) + len(at_holes))
        least = max(share, _RIVAL * worst) if worst > share else worst / 2

        gains = np.clip(np.log(at_tips / share + EPS) + 1, 2, _MOST_GAIN)
        self._roots += np.where(at_tips > max(least * _RIVAL, share), gains / self._rates, 0)
        self._orders += np.where(at_holes >= least, self._orders // 2 + _MORE_ORDERS, 0)
        if at_walls >= least:
            heights = np.sqrt(
                np.where(is_wall, squares, 0) / np.gradient(self._lengths.cumsum()[rows])
            )
            self._deepen(rows[heights >= 2 * _RIVAL * heights.max()][::_STRIDE])

    def _deepen(self, rows: Array) -> None:
        """Give the points around these the next row of sources that has room."""
        levels = self._levels[rows] + 1
        blocked = np.arange(len(rows))
        while len(blocked := blocked[self._depth(levels[blocked]) > self._lengths[rows[blocked]]]):
            depths, own = self._depth(levels[blocked]), rows[blocked]
            places = self._points[own] + depths * self._normals[own]
            blocked = blocked[~self._is_clear(places, _CLEAR * depths)]
            levels[blocked] += 1
        for level in np.unique(levels[self._depth(levels) > _SHALLOWEST * self._lengths[rows]]):
            self._spread(self._points[rows[levels == level]], level)

    def _spread(self, centres: Array, level: int) -> None:
        """Give the rim around these points the rows of sources down to a level."""
        tree = scipy.spatial.KDTree(as_rows(centres))
        reach = _OVERLAP * self._depth(level)
        is_near = tree.query(as_rows(self._points), distance_upper_bound=reach)[0] < reach
        self._levels[is_near] = np.maximum(self._levels[is_near], level)

    def _depth(self, level: Array | int) -> Array:
        return np.asarray(0.5 * self.radius / 2.0**level)

    def _reach(self, k: int) -> float:
        """How far the bisector stays clear of the other walls."""
        distances = self.radius * _SHRINK ** np.arange(_TRIALS)
        room = _CLEAR * distances * math.sin(min(np.pi - self._angles[k] / 2, np.pi / 2))
        is_clear = self._is_clear(self._tips[k] + distances * self._outward[k], room)
        return float(np.min(_SHRINK * distances[~is_clear], initial=self.radius))

    def _is_clear(self, places: Array, room: Array) -> Array:
        is_far = self._tree.query(as_rows(places), eps=_CLOSELY)[0] > room
        return np.asarray(is_far & ~self._domain.contains(as_rows(self._unmapped(places))))

    def _poles(self, places: Array, radii: Array, low: int, high: int) -> list[Pole]:
        pairs = zip(self._unmapped(places).tolist(), radii.tolist(), strict=True)
        return [(z.real, z.imag, radius, low, high) for z, radius in pairs]

    def _mapped(self, z: Array) -> Array:
        return np.asarray(z + self._skew * z.conj())

    def _unmapped(self, w: Array) -> Array:
        return np.asarray((w - self._skew * w.conj()) / (1 - abs(self._skew) ** 2))


def thinned(shares: Array) -> tuple[Array, Array]:
    """A point from the middle of each run whose shares add up to 1, and where those runs start."""
    totals = np.minimum(shares, 1).cumsum()
    marks = np.unique(totals.searchsorted(np.arange(0.5, totals[-1])))
    return marks, np.append(0, (marks[1:] + marks[:-1] + 1) // 2)
