"""The boundary of any plane domain, as edges with the domain on their left.

A place on it is a row of an edge's number and a fraction of the way along that edge.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from framekit import Approximation, InputError
from framekit.plugin import Array, Domain, mesh
from framekit_calculus._curves.tracing import FINEST, Tracer
from framekit_domains import outline_of

_STEPS = 400  # across the box, of the grid on which a domain without an outline is traced
_MARGIN = 1.37e-3  # of the box, which also keeps that grid off round numbers
_BRIDGED = 0.05  # of the box: the longest gap in a thin part that is closed
_ASIDE = 1e-6  # of the box: a point this far from the boundary is clearly on one side


class Border(NamedTuple):
    """Lengths are rough, and in units of the box's sides.

    `at` gives the points at any places, and `near` is a quick guess at them. `astray` is the length
    of the edges that cut across a part too thin to follow.
    """

    lengths: Array
    at: Callable[[Array], Array]
    near: Callable[[Array], Array]
    astray: float = 0.0

    def places(self, step: float) -> Array:
        """In order along each edge, from end to end, and about a step apart or closer."""
        counts = (self.lengths // step).astype(int) + 2
        edges = np.repeat(np.arange(len(counts)), counts)
        ranks = np.arange(len(edges)) - (counts.cumsum() - counts)[edges]
        return np.column_stack([edges, ranks / (counts[edges] - 1)])


def require_the_plane(approximation: Approximation, method: str, on_a_line: str) -> None:
    if (dimension := approximation.domain.dimension) != 2:
        remedy = on_a_line if dimension == 1 else "take F.slice(axis, value) first"
        raise InputError(f"{method} needs a 2-D approximation, not a {dimension}-D one; {remedy}")


def border_of(domain: Domain) -> Border:
    outline = outline_of(domain)
    if outline is None:
        return _traced(domain)
    chords = (outline.ends - outline.starts) / np.ptp(domain.bounds, axis=1)

    def at(places: Array) -> Array:
        return outline.pick(places[:, 0].astype(int)).at(places[:, 1])[0]

    return Border(np.hypot(*chords.T), at, at)


def in_order(places: Array) -> Array:
    return np.unique(places, axis=0)


def _traced(domain: Domain) -> Border:
    """Each edge is the stretch of the true boundary beside a short chord."""
    sides = np.ptp(domain.bounds, axis=1)

    def sign(points: Array) -> Array:
        return np.where(domain.contains(points), 1.0, -1.0)

    def trace(ticks: list[Array]) -> tuple[Tracer, Array, Array]:
        tracer, signs = Tracer(sign, ticks), sign(mesh(ticks)).reshape(len(ticks[0]), -1)
        loops = tracer.curves(signs, lambda roots: np.ones(len(roots.points), bool))
        starts = np.vstack([own[:0], *(loop[:-1] for loop in loops)])
        return tracer, starts, np.vstack([own[:0], *(loop[1:] for loop in loops)])

    def astray() -> Array:
        is_beside = tracer.beside((starts + ends) / 2, ends - starts).gaps > 1
        return np.flatnonzero(~is_beside & (tracer.lengths(ends - starts) > FINEST))

    own, normals, _ = domain.boundary(2 * sides / _STEPS)
    fractions = np.linspace(-_MARGIN, 1 + 2 * _MARGIN, _STEPS)
    tracer, starts, ends = trace([low + (high - low) * fractions for low, high in domain.bounds])
    # The domain may know of a hole or a part that lies between the nodes.
    is_missed = scipy.spatial.KDTree(starts / sides).query(own / sides)[0] > 1 / _STEPS
    if is_missed.any():
        aside = _ASIDE * sides * normals[is_missed]
        more = np.vstack([own[is_missed] - aside, own[is_missed] + aside])
        tracer, starts, ends = trace(list(map(np.union1d, tracer.ticks, more.T)))
    # The grid cuts a thinner part into islands. Chords that face each other swap their ends.
    cuts = astray()
    costs = scipy.spatial.distance.cdist(starts[cuts] / sides, ends[cuts] / sides)
    np.fill_diagonal(costs, _BRIDGED)
    ends[cuts] = ends[cuts[scipy.optimize.linear_sum_assignment(costs)[1]]]
    chords = ends - starts
    lengths = tracer.lengths(chords)

    def near(places: Array) -> Array:
        edges = places[:, 0].astype(int)
        return np.asarray(starts[edges] + places[:, 1:] * chords[edges])

    def at(places: Array) -> Array:
        return tracer.beside(near(places), chords[places[:, 0].astype(int)]).points

    return Border(lengths, at, near, lengths[astray()].sum())
