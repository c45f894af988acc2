"""Looks at the function closely, to tell noise and singularities from detail not yet resolved."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from framekit.plugin import EPS, Array, Problem, norm
from framekit_toolkit import noise_at

_ORDER = 8  # of differences, which cancel a smooth f and leave its noise
_GAIN = math.sqrt(math.comb(2 * _ORDER, _ORDER))  # of these differences on white noise
_WINDOW = np.arange(-16.0, 17.0)
_LITTLE = 0.02  # of the domain: cancellation is local
_WHITE = 3  # second differences of white noise match its eighth ones to this factor
_EXPLAINED = 10  # deviations of noise, which explain an error
_DIGITS_LEFT = 0.01  # noise over the value, below which f has two digits
_BESIDE = 1e-3  # of the domain, around a spoilt sample
_SMOOTH_DROP = 3**9  # of differences over two zooms; a power of 4.5 is as good as smooth
_QUICKENED = 8  # a drop that grows by this factor is that of a resolved function
_ABOVE_ROUNDING = 16  # the most that rounding gives these differences


def noise_level(problem: Problem, around: Array | None = None, width: float = 0) -> float:
    """The standard deviation of what is not smooth even between very close points.

    It is measured all over the domain, or within a fraction `width` of it around a point.
    """
    bounds = np.array(problem.domain.bounds)
    centers = problem.domain.random_points(24, problem.rng)
    if around is not None:
        centers = around + width * (centers - bounds.mean(axis=1))
    steps = [0.731 * spacing * np.ptp(bounds, axis=1) for spacing in (1e-8, 1e-6, 1e-4)]
    found = noise_at(partial(_values, problem), centers, steps)
    levels = sorted(found[~np.isnan(found)])
    # The roughest few may sit on a jump.
    return norm(np.array(levels[:-2])) / math.sqrt(max(len(levels) - 2, 1))


def spoilt_by_cancellation(
    problem: Problem, points: Array, weights: Array, errors: Array, limit: float | Array
) -> Array:
    """Which samples lie beside a 0/0, where f's own rounding errors explain the error.

    Suspects have a weighted error above `limit`, and together stand for little of the domain.
    """
    spoilt = np.zeros(len(points), bool)
    (suspects,) = np.nonzero(weights * errors > limit)
    if not 0 < norm(weights[suspects]) ** 2 < _LITTLE:
        return spoilt
    suspects = suspects[errors[suspects].argsort()][:: 1 + len(suspects) // 8]
    extent = np.ptp(problem.domain.bounds, axis=1)
    values = _values(problem, points[suspects, None] + np.arange(24)[:, None] * 0.731e-8 * extent)
    # Rounding is rough all along the line, and a kink or a thin layer only at one place.
    noise = np.median(abs(np.diff(values, _ORDER)), axis=1) / _GAIN
    # It is white, unlike a fast wave, and must show where f still has digits left.
    is_white = np.median(abs(np.diff(values, 2)), axis=1) / math.sqrt(6) < _WHITE * noise
    is_rounding = (
        is_white
        & (errors[suspects] < _EXPLAINED * noise)
        & (noise < _DIGITS_LEFT * abs(values[:, 0]))
    )
    for point in points[suspects[is_rounding]]:
        spoilt |= (abs(points - point) < _BESIDE * extent).all(axis=1)
    return spoilt


class Singularity(NamedTuple):
    """A point, f's roughness closest to it, and the L² errors that it causes in two windows."""

    point: Array
    roughness: float
    error_now: float
    error_at_best: float


def singularity_near(problem: Problem, point: Array, now: float, best: float) -> Singularity | None:
    """Zoom in from a window of width `now`, past one of `best`; both are shares of the domain."""
    bounds = np.array(problem.domain.bounds)
    extent = np.ptp(bounds, axis=1)
    smallest = max(1e-10, 4096 * EPS * (abs(bounds).max(axis=1) / extent).max())
    misfits, width = [], now
    while width > smallest:
        point, misfit = _roughest(problem, point, width)
        if not misfit:
            break
        misfits.append(misfit)
        width /= 3
    # Beside a singularity the differences fall at a steady rate. Once a smooth function is
    # resolved they fall faster, up to their full order.
    drops = np.divide(misfits[:-2], misfits[2:])
    if len(drops) < 2 or drops[-1] > min(_SMOOTH_DROP, _QUICKENED * max(1, drops.min())):
        return None
    # The finest windows show the singularity alone, so its power law is taken from them.
    power = math.log(np.median(drops[len(drops) // 2 :]), 9)
    error_now, error_at_best = (
        misfits[-1] * (w / (3 * width)) ** power * math.sqrt(w) for w in (now, best)
    )
    digits = np.ceil(-np.log10(30 * width * extent)).astype(int).tolist()
    point = np.array([round(x, n) + 0.0 for x, n in zip(point.tolist(), digits, strict=True)])
    if (abs(bounds - point[:, None]) < best * extent[:, None]).any():
        error_at_best = math.inf  # no bound holds where nodes can cluster
    return Singularity(point, misfits[-1], error_now, error_at_best)


def is_smooth_near(problem: Problem, point: Array, width: float, misfit: float) -> bool:
    """Whether f is within about `misfit` of a polynomial of low degree, in a window at a point."""
    # Any one spacing may alias a fast wave into a slow one.
    return all(_roughest(problem, point, width / np.e**k)[1] < misfit for k in range(8))


def _roughest(problem: Problem, point: Array, width: float) -> tuple[Array, float]:
    """Where f is roughest in a window, found along one axis after another, and how rough."""
    misfit = 0.0
    for axis, step in enumerate(np.diag(np.ptp(problem.domain.bounds, axis=1) * width / 32)):
        line = point + np.outer(_WINDOW, step)
        roughness = _roughness(_values(problem, line), abs(line[:, axis]) / step[axis])
        if roughness.any():
            point, misfit = line[roughness.argmax() + _ORDER // 2], max(misfit, roughness.max())
    return point, misfit


def _roughness(values: Array, steps_from_origin: Array) -> Array:
    """The differences that stand out from the rounding of the values and of the points."""
    slope = np.nan_to_num(abs(np.diff(values))).max()
    rounding = EPS * (np.nan_to_num(abs(values)).max() + slope * steps_from_origin.max())
    differences = np.nan_to_num(abs(np.diff(values, _ORDER))) / _GAIN
    return np.where(differences > _ABOVE_ROUNDING * rounding, differences, 0.0)


def _values(problem: Problem, points: Array) -> Array:
    """The function at points of any shape; NaN outside the domain."""
    flat = points.reshape(-1, points.shape[-1])
    inside = problem.domain.contains(flat)
    values = np.full(len(flat), np.nan, complex)
    values[inside] = problem.samples.take(flat[inside], np.zeros(inside.sum()))
    return values.reshape(points.shape[:-1])
