"""The composite Gauss rule from which domains build their quadratures."""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from framekit._base.arrays import EPS, Array

_PANEL_NODES = 32  # in each panel of a longer rule
_MOST_NODES = 200  # of one Gauss rule; longer ones are slow to compute
_GRADING = 0.25  # ratio of successive panels toward a singular point
_APART = 1024 * EPS  # a narrower panel would have nodes on its edges


def gauss_rule(
    lo: float, hi: float, degree: int, focus: Iterable[float] = (), depth: float = 1e-15
) -> tuple[Array, Array]:
    """Nodes and weights that integrate polynomials up to `degree` over [lo, hi] to rounding.

    Panels shrink toward each point in `focus`, down to the fraction `depth` of the interval, so
    that an integrable singularity there does no harm.
    """
    focus = [point for point in focus if 2 * lo - hi < point < 2 * hi - lo]
    count = degree // 2 + 1
    if count <= _MOST_NODES and not focus:
        return panel_rule(np.array([lo, hi]), count)
    # Polynomials oscillate evenly in the angle, and so do these panels.
    angles = np.linspace(0, np.pi / 2, math.ceil(degree / (9 if focus else 18)) + 2)
    edges = [lo + (hi - lo) * np.sin(angles[1:-1]) ** 2, np.array([lo, hi])]
    for point in focus:
        closest = max(depth * (hi - lo), 2048 * EPS * abs(point))  # nodes stay off the point
        steps = closest / _GRADING ** np.arange(math.log(closest / (hi - lo), _GRADING) + 1)
        edges += [point - steps, point + steps, np.array([point])]
    merged = np.unique(np.clip(np.concatenate(edges), lo, hi))
    # An edge within rounding of its neighbour would put nodes on it.
    apart = np.diff(merged) > _APART * np.abs(merged[1:])
    inner = merged[1:-1][apart[:-1] & (hi - merged[1:-1] > _APART * abs(hi))]
    return panel_rule(np.concatenate([[lo], inner, [hi]]), 20 if focus else _PANEL_NODES)


def panel_rule(edges: Array, count: int) -> tuple[Array, Array]:
    nodes, weights = _legendre(count)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


@cache
def _legendre(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)
