"""Finds what a formula of many variables hides, where no grid can: by descent on its switches."""

from functools import partial
from typing import Any

import numpy as np

from framekit.plugin import Array, Domain, Expression
from framekit_toolkit._chords import LADDER, ascend, chords
from framekit_toolkit._switches import Switch, crossing, switches

_SURVEY = 256  # random points
_STARTS = 4  # of those, from which a descent starts
_MOST_SWITCHES = 64  # bounds the time at a few seconds
_SWEEPS = 2
_SEEN = 0.05  # of the domain: the samples of any check will fall in so large a feature
_CELLS = 128  # in a feature, so that one point of it stands for just its volume


def narrowest_places(function: Any, domain: Domain) -> tuple[Array, Array]:
    """Points where a switch is nearest to zero, with the feature's widths there over `_CELLS`."""
    points = np.empty((0, domain.dimension))
    found = switches(function) if isinstance(function, Expression) else ()
    candidates = [each for each in found if not each.is_kink][:_MOST_SWITCHES]
    if not candidates:
        return points, points
    survey = domain.random_points(_SURVEY, np.random.default_rng(0))
    narrow = [each for each in candidates if _may_be_narrow(each, survey)]
    # A product of strips is a spot, which lies where they cross.
    groups = {tuple(other for other in narrow if each.meets(other)) for each in narrow}
    narrow += [crossing(group) for group in groups if len(group) > 1]
    widths = points
    for switch in narrow:
        height = partial(_nearness, switch)
        starts = survey[(-height(survey)).argsort()[:_STARTS]]
        lowest = ascend(domain, height, starts, _SWEEPS)
        points = np.vstack([points, lowest])
        widths = np.vstack([widths, _widths(switch, domain, lowest)])
    return points, widths / _CELLS ** (1 / domain.dimension)


def _nearness(switch: Switch, points: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(-abs(switch.part(*points.T)) + np.zeros(len(points)))


def _may_be_narrow(switch: Switch, survey: Array) -> bool:
    """Whether it varies, and only a small share of the domain is as near to zero as any."""
    sizes = -_nearness(switch, survey)
    return bool(
        np.mean(sizes <= max(switch.scale, 2 * np.nanmin(sizes))) < _SEEN or not switch.scale
    )


def _widths(switch: Switch, domain: Domain, points: Array) -> Array:
    """Along each axis, the stretch over which the switch stays within its scale, or doubles."""
    levels = 2 * -_nearness(switch, points) + switch.scale
    widths = np.zeros(points.shape)
    for axis in range(domain.dimension):
        for end in chords(domain, points, axis).T:
            steps = np.outer(end - points[:, axis], LADDER)
            moved = np.repeat(points[:, None], len(LADDER), axis=1)
            moved[..., axis] += steps
            sizes = -_nearness(switch, moved.reshape(-1, domain.dimension)).reshape(steps.shape)
            is_within = sizes <= levels[:, None]
            widths[:, axis] += np.where(is_within, abs(steps), 0).max(axis=1)
    return widths
