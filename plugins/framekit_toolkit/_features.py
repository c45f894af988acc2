"""Finds what a formula hides between any samples, by following its switches toward their zeros.

A grid shows the local minima of a switch's size. One that could come near zero between the nodes,
in steps too large for its scale, gets a finer grid around it, and so on down.
"""

import math
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from framekit import FramekitWarning
from framekit.plugin import EPS, FEW_AXES, Array, Domain, Expression, mesh
from framekit_toolkit._narrowest import narrowest_places
from framekit_toolkit._switches import Switch, crossing, quotients, switches

_FIRST_STEPS = 128, 32, 12  # of the first grid along each axis, in 1-D to 3-D
_STEPS = 16, 8, 6  # of a finer one, which spans two steps of the last
_MOST_WINDOWS = 2048, 256, 128  # at one level of one switch; more are all over the domain
_CROWDED = 32  # steps to a minimum, with fewer of which a first grid on a line may miss others
_MOST_STEPS = 2**15  # of such a grid, which shows the most windows
_MOST_CROSSINGS = 1000  # groups of switches, which take seconds to follow
_REACH = 40  # scales from zero, within which exp and its like still have digits to show
_DOUBLES = 2**10, 2**24, 2**24  # in the finest step, which a piece or a cell can still resolve
_VANISHED = 1e-6  # of its size a first step away
_DEEPEST = 1e-15  # of the first step, since around 0 the doubles go on and on
_OFF_CENTRE = 0.0137  # of a step, which keeps the nodes off round numbers
_UNEVEN = 0.3  # of a step, which leaves a zero within one step of the nearest node
_TILT = 1e-12  # more than rounding, and too little to move any other minimum
_PLACED = 4 * EPS  # of the coordinates: how far rounding moves a point off its curve
_OCTAVES = range(-40, 100, 2)  # the edges of the first windows on an infinite interval


def narrow_features(
    function: Any, domain: Domain, place: Callable[[Array], Array] | None = None
) -> tuple[Array, Array]:
    """Points in and around an expression's narrow features, at all scales, with their spacings.

    Both have shape (K, d). `place` maps the domain's points to the expression's own, if that is to
    be searched along a curve. Any other function gives no points.
    """
    if domain.dimension > FEW_AXES:
        return narrowest_places(function, domain)
    dimension, first = domain.dimension, _first_windows(np.array(domain.bounds))
    levels, finest, narrow, kinks = [first[:0]], first[:0], [], []
    for switch in switches(function) if isinstance(function, Expression) else ():
        if switch.is_kink and dimension > 1:
            kinks.append(switch)
            continue
        found, finest = _followed(partial(_minima, switch, domain, place), first, finest)
        levels += found
        if found:
            narrow.append(switch)
    # A product of strips is a spot, which lies where they cross.
    # The kinks in its middle cut it into sides, each of which needs a point.
    for group in _groups(narrow, dimension) + _groups(kinks if narrow else [], dimension):
        minima = partial(_minima, crossing(group), domain, place)
        levels += _followed(minima, first, first[:0])[0]
    if len(levels) == 1:
        return first[:0, :, 0], first[:0, :, 0]

    windows = np.concatenate(levels)
    centres, spacings = windows.mean(axis=2), np.diff(windows)[..., 0] / 2
    cross = np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)]) / 2
    points = (centres[:, None] + spacings[:, None] * cross).reshape(-1, dimension)
    points, firsts = np.unique(points, axis=0, return_index=True)
    kept = domain.contains(points) & ~_is_zero_over_zero(function, domain, place, points)
    return points[kept], spacings[firsts[kept] // len(cross)]


def _groups(narrow: list[Switch], dimension: int) -> list[tuple[Switch, ...]]:
    """Every two that meet in the formula, and in 3-D every three."""
    found: list[tuple[int, ...]] = []
    groups: list[tuple[int, ...]] = [(k,) for k in range(len(narrow))]
    for _ in range(dimension - 1):
        groups = [
            (*group, k)
            for group in groups
            for k in range(group[-1] + 1, len(narrow))
            if all(narrow[k].meets(narrow[each]) for each in group)
        ]
        found += groups
        if len(found) > _MOST_CROSSINGS:
            message = (
                f"the formula's narrow features may cross in over {_MOST_CROSSINGS:,} ways, and "
                "a spot at a later crossing can be missed; write it as a sum of separate features"
            )
            warnings.warn(message, FramekitWarning, stacklevel=2)
            break
    return [tuple(narrow[k] for k in group) for group in found[:_MOST_CROSSINGS]]


def _followed(
    minima: Callable[..., tuple[Array, Array]], first: Array, finest: Array
) -> tuple[list[Array], Array]:
    """One switch's windows level by level, and the `finest` of all so far with its own added."""
    dimension = first.shape[1]
    count, steps, levels = _FIRST_STEPS[dimension - 1], _STEPS[dimension - 1], []
    windows = minima(first, count)[0]
    while dimension == 1 and len(first) * count < min(_CROWDED * len(windows), _MOST_STEPS):
        count *= steps
        windows = minima(first, count)[0]
    if len(finest):  # an inner feature may bring it near zero where no grid would show that
        windows = np.concatenate([windows, minima(finest, steps)[0]])
    for _ in range(math.ceil(math.log(_DEEPEST, 2 / steps))):
        if not len(windows):
            break
        levels.append(windows)
        windows, parents = minima(windows, steps, is_first=False)
        finest = np.concatenate([np.delete(levels[-1], parents, axis=0), finest])
    return levels, np.concatenate([windows, finest])[: _MOST_WINDOWS[dimension - 1]]


def _is_zero_over_zero(
    formula: Expression, domain: Domain, place: Callable[[Array], Array] | None, points: Array
) -> Array:
    """Where both sides of a quotient vanish. A formula shows only its own rounding there."""
    extent = np.ptp(domain.bounds, axis=1)
    step = np.where(np.isinf(extent), np.maximum(abs(points), 1), extent) / _FIRST_STEPS[0]
    around = np.concatenate([points, points - step, points + step])
    around, found = (place(around) if place else around).T, np.zeros(len(points), bool)
    for sides in quotients(formula):
        here, before, after = np.split(abs(np.array([side(*around) for side in sides])), 3, axis=1)
        found |= (here < _VANISHED * np.fmax(before, after)).all(axis=0)
    return found


def _first_windows(bounds: Array) -> Array:
    """Of shape (K, d, 2). An infinite interval has them at all distances from 0 and its end."""
    if np.isfinite(bounds).all():
        return bounds[None]
    origins, offsets = np.append(bounds[np.isfinite(bounds)], 0), np.exp2(_OCTAVES)
    edges = np.unique(np.add.outer(origins, [0, *offsets, *-offsets]).clip(*bounds[0]))
    return np.column_stack([edges[:-1], edges[1:]])[:, None]


def _minima(
    switch: Switch,
    domain: Domain,
    place: Callable[[Array], Array] | None,
    windows: Array,
    steps: int,
    is_first: bool = True,
) -> tuple[Array, Array]:
    """A new window around each minimum that needs a finer grid, and the index of its old one."""
    dimension, spacings = windows.shape[1], np.diff(windows)[..., 0] / steps
    points = windows[:, None, :, 0] + spacings[:, None] * _nodes(steps, dimension)
    flat = points.reshape(-1, dimension)
    with np.errstate(all="ignore"):
        values = switch.part(*(place(flat) if place else flat).T)
    if not np.ndim(values):  # it is a constant
        return windows[:0], np.arange(0)
    values = values.reshape(len(windows), *[steps + 1] * dimension)
    sizes, changes = abs(values), np.zeros(values.shape)
    with np.errstate(all="ignore"):
        for before, after in _neighbours(dimension):
            change = abs(values[after] - values[before])
            changes[after] = np.fmax(changes[after], change)
            changes[before] = np.fmax(changes[before], change)
    # Once a grid resolves a feature, one more window goes around its very tip.
    resolved = switch.scale if is_first else switch.scale * 2 / steps
    is_open = (changes > resolved) & (sizes <= changes + _REACH * switch.scale)
    if place and is_first and is_open.any():  # it may vanish all along, but for rounding
        is_open &= ~(
            np.fmax(sizes, changes) <= 2 * _rounding(switch, place(flat)).reshape(sizes.shape)
        )
    if not is_open.any():
        return windows[:0], np.arange(0)
    # Along a level valley, the minimum is to be in the middle and not at the boundary.
    sizes *= 1 + _TILT * abs(_nodes(steps, dimension) - steps / 2).sum(axis=1).reshape(
        sizes.shape[1:]
    )
    sizes[np.isnan(sizes) | ~domain.contains(flat).reshape(sizes.shape)] = np.inf
    for before, after in _neighbours(dimension):
        is_open[before] &= sizes[before] < sizes[after]
        is_open[after] &= sizes[after] <= sizes[before]
    (chosen,) = np.nonzero((is_open & np.isfinite(sizes)).ravel())
    chosen = chosen[sizes.ravel()[chosen].argsort(kind="stable")]
    parents = chosen // points.shape[1]
    if dimension > 1 and not is_first:  # along a curve of zeros, the minima would multiply
        parents, firsts = np.unique(parents, return_index=True)
        chosen = chosen[firsts]
    centres, reaches = flat[chosen], spacings[parents]
    kept = np.flatnonzero(
        (reaches > _DOUBLES[dimension - 1] * np.spacing(abs(centres))).all(axis=1)
    )
    kept = kept[: _MOST_WINDOWS[dimension - 1]]
    return np.stack([centres - reaches, centres + reaches], axis=-1)[kept], parents[kept]


def _rounding(switch: Switch, points: Array) -> Array:
    """By how much the rounding of these points may change the switch."""
    nudges = _PLACED * abs(points).max() * np.eye(points.shape[1])
    with np.errstate(all="ignore"):
        here = switch.part(*points.T)
        changes = sum(abs(switch.part(*(points + nudge).T) - here) for nudge in nudges)
    return np.where(np.isfinite(changes), changes, 0)


@cache
def _neighbours(dimension: int) -> list[tuple[Any, Any]]:
    """For each axis of a stack of grids, all nodes but the last, and all but the first."""
    leading = [(slice(None),) * axis for axis in range(1, dimension + 1)]
    return [((*each, slice(-1)), (*each, slice(1, None))) for each in leading]


@cache
def _nodes(steps: int, dimension: int) -> Array:
    ticks = np.arange(steps + 1)
    if dimension == 1 and steps > _STEPS[0]:  # even steps could keep time with a wave
        return np.asarray(ticks + _OFF_CENTRE + _UNEVEN * np.sin(ticks**2) ** 2)[:, None]
    return mesh([ticks + _OFF_CENTRE] * dimension)
