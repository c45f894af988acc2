"""Quadrature to rounding, with positive weights, by cutting a region into slices."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from framekit.plugin import Array, Bounds, gauss_rule, reserve
from framekit_domains._outline import OFF_CENTRE, Outline

_FEW = 4  # singular points, which may lie anywhere
_NEAR_CELL = 1.5  # widths from a cell's middle, within which a singular point is felt
_NEAR_SECTION = 0.2  # of the height, likewise for a section
_NEAR_RULE = 0.75  # widths, likewise along one axis
_AT_THE_END = 1e-11  # of the width: a branch point this near is the end itself
_CLEAR = 0.03  # and one this far does no harm
_SOLID_DEPTH = 1e-2  # of the extent: in a solid, a singular point weighs little

Rule = tuple[Array, Array]
Surfaces = tuple[list[tuple[Array, float]], list[tuple[Array, float]]]
"""Spheres as (centre, radius), and planes n·x = offset as (n, offset)."""


class Section(NamedTuple):
    """A solid's cut at one height. Near a pole, only a test in the plane is sharp enough."""

    outline: Outline
    contains: Callable[[Array], Array]


NO_SECTION = Section(Outline.join([]), lambda points: np.zeros(len(points), bool))


def plane_rule(outline: Outline, degree: int, focus: Array | None, depth: float = 1e-5) -> Rule:
    """Gauss rules on the cells that lie between a lower and an upper piece of the outline."""
    singular = focus is not None and len(focus) > 0
    focus = np.empty((0, 2)) if focus is None else focus
    if len(focus) > _FEW:  # corners, centres of holes, or else a curve that cannot be followed
        marks = np.concatenate([outline.starts, outline.centers[outline.radii > 0]])
        focus = focus[
            [(abs(marks - point).max(axis=1) <= outline.tolerance).any() for point in focus]
        ]
    extent = np.ptp(outline.bounds, axis=1)
    rules, total = [], 0
    for pair, left, right in _cells(outline):
        sides = outline.pick(list(pair))
        edge_heights = sides.heights(np.array([[left], [right]]))
        across = _share(degree, (right - left) / extent[0])
        across += _share(degree, np.ptp(edge_heights, axis=0).max() / extent[1]) + 1
        up = _share(degree, np.ptp(edge_heights) / extent[1])

        arcs = sides.pick(sides.radii > 0)
        branches = [*(arcs.centers[:, 0] - arcs.radii), *(arcs.centers[:, 0] + arcs.radii)]
        if branches or singular:
            x, dx = root_rule(left, right, across, branches, focus[:, 0], depth)
        else:
            x, dx = gauss_rule(left, right, across)
        if singular:
            floor, ceiling = sides.heights(np.clip(focus[:, :1], left, right)).T
            near = abs(focus[:, 0] - (left + right) / 2) < _NEAR_CELL * (right - left)
            levels = (focus[:, 1] - floor) / np.maximum(ceiling - floor, outline.tolerance)
            s, ds = root_rule(0, 1, up, [], levels[near], depth)
        else:
            s, ds = gauss_rule(0, 1, up)

        total += len(x) * len(s)
        reserve(8 * total, "the quadrature rule")
        floor, ceiling = sides.heights(x[:, None]).T
        rules.append(column_rule((x[:, None], dx), floor, ceiling, (s, ds)))
    # Beside a singular boundary, the lightest points could round to the wrong side of it.
    return joined(rules, 2, 1e-15 * extent.prod() if singular else 0)


def solid_rule(
    section: Callable[[float], Section],
    surfaces: Surfaces,
    bounds: Bounds,
    degree: int,
    focus: Array | None,
) -> Rule:
    """Plane rules on horizontal sections, between the heights where their shape changes."""
    focus = np.empty((0, 3)) if focus is None else focus
    bottom, top = bounds[2]
    critical = list(_critical_heights(surfaces))
    heights = _distinct(np.clip([bottom, top, *critical], bottom, top), 1e-12 * (top - bottom))
    rules, total = [], 0
    for low, high in itertools.pairwise(heights):
        own = _share(2 * degree, (high - low) / (top - bottom))
        upward = root_rule(low, high, own, critical, focus[:, 2], _SOLID_DEPTH)
        for z, dz in zip(*upward, strict=True):
            if len((outline := section(z).outline).radii):
                distance = abs(focus[:, 2] - z) / (top - bottom)
                depth = max(distance.min(initial=1), _SOLID_DEPTH)
                xy, areas = plane_rule(outline, degree, focus[distance < _NEAR_SECTION, :2], depth)
                total += len(areas)
                reserve(10 * total, "the quadrature rule")
                rules.append((np.insert(xy, 2, z, axis=1), areas * dz))
    return joined(rules, 3)


def column_rule(base: Rule, floors: Array, ceilings: Array, upward: Rule) -> Rule:
    """Above each point of `base`, a rule on [0, 1] stretched from its floor to its ceiling."""
    (feet, areas), (s, ds) = base, upward
    heights = floors[:, None] + np.outer(ceilings - floors, s)
    points = np.column_stack([feet.repeat(len(s), axis=0), heights.ravel()])
    return points, np.outer(areas * (ceilings - floors), ds).ravel()


def joined(rules: list[Rule], dimension: int, lightest: float = 0) -> Rule:
    nothing = np.empty((0, dimension)), np.empty(0)
    points, weights = map(np.concatenate, zip(nothing, *rules, strict=True))
    return points[weights > lightest], weights[weights > lightest]


def root_rule(
    low: float, high: float, degree: int, branches: Iterable[float], focus: Array, depth: float
) -> Rule:
    """A rule for integrands with square roots at the ends, or at `branches` just beyond them.

    With x = sin²φ, a root at an end is smooth, and one nearby moves further away.
    """
    width = high - low
    near = focus[abs(focus - (low + high) / 2) < _NEAR_RULE * width]
    angles = np.arcsin(np.sqrt(np.clip((near - low) / width, 0, 1))).tolist()
    depth = depth if angles else 1.0
    for branch in branches:
        for end, gap in ((0.0, (low - branch) / width), (np.pi / 2, (branch - high) / width)):
            if _AT_THE_END < gap < _CLEAR:
                angles.append(end)
                depth = min(depth, math.sqrt(gap))
    phi, weights = gauss_rule(0, np.pi / 2, int(1.6 * degree) + 44, set(angles), depth)
    return low + width * np.sin(phi) ** 2, width * np.sin(2 * phi) * weights


def _share(degree: int, fraction: float) -> int:
    """The degree that a polynomial in effect has on a fraction of its interval."""
    return min(degree, int(1.5 * degree * math.sqrt(fraction)) + 16)


def _cells(outline: Outline) -> list[tuple[tuple[int, int], float, float]]:
    """Each pair of a lower and an upper piece, with the range of x over which they face."""
    lefts = np.minimum(outline.starts[:, 0], outline.ends[:, 0])
    rights = np.maximum(outline.starts[:, 0], outline.ends[:, 0])
    rightward = (outline.ends[:, 0] > outline.starts[:, 0]).tolist()
    cells: list[tuple[tuple[int, int], float, float]] = []
    opened: dict[tuple[int, int], float] = {}
    breaks = _distinct(np.concatenate([lefts, rights]), 4 * outline.tolerance)
    for left, right in itertools.pairwise(breaks):
        middle = left + OFF_CENTRE * (right - left)
        over = np.flatnonzero((lefts < middle) & (middle < rights))
        stack = over[outline.pick(over).heights(middle).argsort()].tolist()
        # The region is to the left of each piece, so above those that run rightward.
        pairs = [(a, b) for a, b in itertools.pairwise(stack) if rightward[a] and not rightward[b]]
        facing = {pair: opened.pop(pair, left) for pair in pairs}
        cells += [(pair, start, left) for pair, start in opened.items()]
        opened = facing
    return cells + [(pair, start, breaks[-1]) for pair, start in opened.items()]


def _critical_heights(surfaces: Surfaces) -> Iterator[float]:
    """The top and bottom of everything in which up to three of the surfaces meet."""
    spheres, planes = surfaces
    yield from (offset for normal, offset in planes if normal[2])
    for center, radius in spheres:
        # Two spheres meet in their radical plane. Planes are taken relative to the centre.
        cuts = [(normal, offset - normal @ center) for normal, offset in planes]
        for other, other_radius in spheres:
            if apart := float(np.linalg.norm(other - center)):
                offset = (apart**2 + radius**2 - other_radius**2) / (2 * apart)
                cuts.append(((other - center) / apart, offset))
        cuts = [(normal, offset) for normal, offset in cuts if abs(offset) <= radius]
        yield from (center[2] - radius, center[2] + radius)
        for chosen in (*itertools.combinations(cuts, 1), *itertools.combinations(cuts, 2)):
            normals, offsets = map(np.array, zip(*chosen, strict=True))
            inverse = np.linalg.pinv(normals)
            foot = inverse @ offsets
            if np.linalg.matrix_rank(normals) == len(chosen) and foot @ foot <= radius**2:
                tilt = np.linalg.norm((np.eye(3) - inverse @ normals)[2])
                reach = math.sqrt(radius**2 - foot @ foot) * tilt
                yield from (center[2] + foot[2] - reach, center[2] + foot[2] + reach)


def _distinct(values: Array, tolerance: float) -> list[float]:
    ordered = np.sort(values)
    return list(ordered[np.diff(ordered, prepend=-np.inf) > tolerance].tolist())
