"""Samples beyond the usual: inside a formula, and all over a function that has had one value."""

import math
from typing import Any, Protocol
from weakref import WeakSet

import numpy as np

from framekit import Approximation
from framekit.plugin import Array, Expression, Piecewise, Problem, norm, supports
from framekit_toolkit._features import narrow_features
from framekit_toolkit._look import witness

_EVEN = 8192  # a Gaussian is above zero over 77 deviations, so this finds one of 2e-6 of the width
_PER_OCTAVE = 32  # and this finds one whose deviation is 1/3500 of its distance from a landmark
_OCTAVES = 40  # down to 1e-12 of the width, where few doubles are left beside a landmark
_AGREE = 4 * np.finfo(float).eps  # a few roundings
_AMPLE = 128  # cells of its grid, for which a point in a feature stands, so as not to underrate it
_SEEN_INSIDE: WeakSet[Any] = WeakSet()  # samples, which several searches for one fit share


class Known(Protocol):
    """A function made of fits, in which nothing can hide that they do not show."""

    def landmarks(self) -> Array:
        """Points, one to a row, among which every feature of the fits shows."""


def look_inside(problem: Problem) -> None:
    """Make evidence of the narrow features that f's formula shows, or its pieces if it is a fit."""
    if problem.samples in _SEEN_INSIDE:
        return
    _SEEN_INSIDE.add(problem.samples)
    function = problem.samples.function
    points, spacings = narrow_features(function, problem.domain)
    if isinstance(function, Approximation) and supports(function.dictionary, Piecewise):
        boxes = function.dictionary.boxes()
        boxes = boxes[np.isfinite(boxes).all(axis=(1, 2))]
        points = boxes.mean(axis=2)
        spacings = np.ptp(boxes, axis=2) / _AMPLE ** (1 / boxes.shape[1])
    if len(points):
        volume = problem.domain.measure if math.isfinite(problem.domain.measure) else 1.0
        witness(problem, points, np.sqrt(_AMPLE * spacings.prod(axis=1) / volume))


def look_further(problem: Problem) -> str:
    """If all samples agree, take more, at many scales. Gives a warning if all are still zero."""
    function, samples = problem.samples.function, problem.samples
    if supports(function, Known) or (isinstance(function, Expression) and function.is_constant):
        return ""
    batches = [batch.values for batch in samples.batches if len(batch.values)]
    values = batches[0][:1]
    limit = _AGREE * abs(values[0])
    if abs(batches[0][-1] - values[0]) > limit or any(
        abs(b - values).max() > limit for b in batches
    ):
        return ""
    if look_further not in problem.notes:
        problem.notes[look_further] = True
        values = witness(problem, _scattered(problem), _EVEN**-0.5).values
    if norm(values):
        return ""
    return (
        f"f is zero at all {samples.evaluations:,} points that were tried, so the fit is zero; "
        "if f has a narrow peak, give a domain close around it"
    )


def _scattered(problem: Problem) -> Array:
    """Points all over the domain, and at all distances from the origin and the box's corners."""
    domain, rng = problem.domain, problem.rng
    low, high = np.transpose(domain.bounds)
    count = _PER_OCTAVE * _OCTAVES
    groups = [domain.random_points(_EVEN, rng)]
    if np.isfinite(high - low).all():
        if domain.dimension == 1:  # at even steps, which leave no wide gap
            groups = [low + (high - low) * (np.arange(_EVEN)[:, None] + rng.random()) / _EVEN]
        reaches = (high - low) * np.exp2(-(np.arange(count) + rng.random()) / _PER_OCTAVE)[:, None]
        for landmark in (low, high, np.zeros_like(low)):
            directions = rng.standard_normal(reaches.shape)
            offsets = reaches * directions / np.linalg.norm(directions, axis=1, keepdims=True)
            groups += [landmark + offsets, landmark - offsets]
    points = np.unique(np.concatenate(groups), axis=0)
    return np.asarray(points[((low < points) & (points < high)).all(axis=1)])
