"""A part of a fit's domain, from the user's spec."""

from typing import Any

import numpy as np

from framekit import Approximation, Box, DomainError, InputError, create
from framekit.plugin import (
    EPS,
    FEW_AXES,
    Array,
    Domain,
    axis_names,
    describe_point,
    names_of,
    operations,
)

_PROBES = 4096  # random points of a part, which must lie in the domain
_STEPS = 256, 24  # across a boundary in 2-D and 3-D, at which it is compared with another
_ASIDE = 1e-9  # of the extent: boundaries that are this close are one


def part_of(fit: Approximation, over: Any) -> Domain:
    domain = fit.domain
    if fit.report.dates and isinstance(over, tuple | list | np.ndarray):
        over = _in_days(fit, over)
    part = _in_order(fit, create("domain", over))
    if part.dimension != domain.dimension:
        hint = "; join intervals with |, as in '[0, 1] | [2, 3]'" if domain.dimension == 1 else ""
        raise InputError(f"over is {part.dimension}-D, but the fit is {domain.dimension}-D{hint}")
    if part == domain:
        return domain
    points = _telling_points(part, domain)
    if len(outside := points[~domain.covers(points)]):
        raise DomainError(
            f"over leaves the fit's domain at {describe_point(outside[0])}; give a part of it"
            + ("" if domain.dimension == 1 else ", as in F.domain & over")
        )
    if domain.dimension > 1:
        return part
    ends = np.clip(part.bounds[0], *domain.bounds[0])  # rounding may have put one past a pole
    return part if tuple(ends) == part.bounds[0] else part & tuple(ends)


def _in_order(fit: Approximation, part: Domain) -> Domain:
    """A box with named axes may list them in any order, and leave out those that stay whole."""
    given, own = names_of(part), axis_names(fit)
    if given in ((), own):
        return part
    if not (isinstance(part, Box) and set(given) <= set(own)):
        raise InputError(f"over has the axes {', '.join(given)}, but the fit has {', '.join(own)}")
    sides = dict(zip(own, fit.domain.bounds, strict=True))
    sides.update(zip(given, part.bounds, strict=True))
    return Box(*sides.values())


def _in_days(fit: Approximation, sides: Any) -> Any:
    if not (len(sides) and all(np.ndim(side) for side in sides)):
        sides = [sides]
    return [
        list(map(operations["in_days"], side)) if axis in fit.report.dates else side
        for axis, side in enumerate(sides)
    ]


def _telling_points(part: Domain, domain: Domain) -> Array:
    """Points of the part, of which one is outside the domain if any is."""
    if part.dimension == 1:
        gaps = np.ravel(domain.intervals)[1:-1].reshape(-1, 2).mean(axis=1, keepdims=True)
        return np.concatenate([np.reshape(part.intervals, (-1, 1)), gaps[part.contains(gaps)]])
    if part.dimension > FEW_AXES:
        points = part.random_points(_PROBES, np.random.default_rng(0))
        sides = np.array(part.bounds)
        corners = np.where(points < sides.mean(axis=1), sides[:, 0], sides[:, 1])
        return np.concatenate([corners[part.contains(corners)], points])
    found = [part.corners[part.covers(part.corners)]]
    for region, outward in ((part, -1), (domain, 1)):  # the second shows a hole within the part
        extent = np.ptp(region.bounds, axis=1)
        points, normals, _ = region.boundary(extent / _STEPS[part.dimension - 2])
        points = points + outward * (_ASIDE * extent + 64 * EPS * abs(points)) * normals
        found.append(points[part.contains(points)])
    return np.concatenate([*found, part.random_points(_PROBES, np.random.default_rng(0))])
