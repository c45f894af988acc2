"""The outline of a union, intersection or difference."""

from collections.abc import Callable

import numpy as np

from framekit.plugin import Array, blocks
from framekit_domains._outline import OFF_CENTRE, Outline, right_of

_PARALLEL = 1e-12  # radians; the crossing of lines any closer is lost to rounding


def overlay(first: Outline, second: Outline, contains: Callable[[Array], Array]) -> Outline:
    """Cut both outlines where they meet, and keep the pieces that have the region on one side."""
    both = Outline.join([first, second])
    if not len(both.radii):
        return both
    tolerance = both.tolerance
    low = np.minimum(both.starts, both.ends) - tolerance
    high = np.maximum(both.starts, both.ends) + tolerance
    count = len(first.radii)
    cuts: dict[int, list[complex]] = {}
    for block in blocks(count, len(second.radii)):
        near = ((low[block, None] <= high[count:]) & (high[block, None] >= low[count:])).all(axis=2)
        for i, j in np.argwhere(near) + np.array([block.start, count]):
            for point in _meetings(_Piece(both, i), _Piece(both, j), tolerance):
                xy = np.array([point.real, point.imag])
                if ((low[[i, j]] <= xy) & (xy <= high[[i, j]])).all():
                    cuts.setdefault(i, []).append(point)
                    cuts.setdefault(j, []).append(point)
    whole = both.pick(np.setdiff1d(np.arange(len(both.radii)), list(cuts)).astype(int))
    pieces = Outline.join([whole, *(_Piece(both, i).cut(at, tolerance) for i, at in cuts.items())])

    points, velocities = pieces.at(OFF_CENTRE)
    outward = 8 * tolerance * right_of(velocities)
    left, right = contains(points - outward), contains(points + outward)
    backward = Outline(pieces.ends, pieces.starts, pieces.centers, pieces.radii)
    kept = Outline.join([pieces.pick(left & ~right), backward.pick(right & ~left)])
    # A stretch that both outlines share has come through twice.
    _, distinct = np.unique(both.labels(kept.at(OFF_CENTRE)[0]), return_index=True)
    return kept.pick(np.sort(distinct))


class _Piece:
    """One segment or arc, in complex numbers."""

    def __init__(self, outline: Outline, index: int) -> None:
        self.start, self.end, self.center = (complex(*each[index]) for each in outline[:3])
        self.radius = float(outline.radii[index])
        self.direction = (self.end - self.start) / abs(self.end - self.start)

    def distance(self, point: complex) -> float:
        """To the whole line or circle."""
        if self.radius:
            return abs(abs(point - self.center) - self.radius)
        return abs(((point - self.start) / self.direction).imag)

    def cut(self, points: list[complex], tolerance: float) -> Outline:
        stops = [self.start]
        for point in sorted(points, key=lambda point: abs(point - self.start)):
            if min(abs(point - stops[-1]), abs(point - self.end)) > 4 * tolerance:
                stops.append(point)
        xy = np.array([*stops, self.end]).view(float).reshape(-1, 2)
        centers = np.tile((self.center.real, self.center.imag), (len(stops), 1))
        return Outline(xy[:-1], xy[1:], centers, np.full(len(stops), self.radius))


def _meetings(a: _Piece, b: _Piece, tolerance: float) -> list[complex]:
    """Where the pieces' lines or circles cross or touch, and each one's ends on the other."""
    ends = [p for x, y in ((a, b), (b, a)) for p in (x.start, x.end) if y.distance(p) <= tolerance]
    if not a.radius and not b.radius:
        sine = (b.direction / a.direction).imag
        if abs(sine) < _PARALLEL:
            return ends
        return [*ends, b.start - b.direction * ((b.start - a.start) / a.direction).imag / sine]
    circle, other = (a, b) if a.radius else (b, a)
    through, direction = other.start, other.direction
    if other.radius:  # two circles meet on their radical line
        apart = other.center - circle.center
        if abs(apart) <= tolerance:
            return ends
        share = (1 + (circle.radius**2 - other.radius**2) / abs(apart) ** 2) / 2
        through, direction = circle.center + share * apart, 1j * apart / abs(apart)
    foot = through + direction * ((circle.center - through) / direction).real
    depth = circle.radius - abs(foot - circle.center)
    if depth <= tolerance:
        return [*ends, foot] if depth >= -tolerance else ends
    half_chord = (depth * (2 * circle.radius - depth)) ** 0.5 * direction
    return [*ends, foot - half_chord, foot + half_chord]
