"""The largest error, over max |f| or over |f| at the same point."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from framekit.plugin import EPS, Array, Batch, Candidate, Problem, Verdict, describe_point
from framekit_adaptive._diagnosis import spoilt_by_cancellation
from framekit_adaptive._probes import Probe
from framekit_toolkit import look

_DENSITY = 4  # samples to a function, which see an even oscillation at 90% of its peak or more
_MARGIN = 1.1  # for the rest of that peak
_DOUBTFUL = 0.02  # of the tolerance: the samples can be this far below the tip of a cusp
_TINY = float(np.finfo(float).smallest_subnormal)
_ZERO = 1e-11  # of the lowest samples: a fit that dips this far between them has a zero
_FEW = 0.02  # of the samples, which may yet prove to lie beside a zero or a 0/0
_STARTS = 12
_CLOUD = 8  # new points at each step of a climb, for each axis
_CLIMB_STEPS = 12  # each halves the cloud, which brings a kink's peak within 0.1%
_DESCENT_STEPS = 60  # these call only the fit, and go on to rounding


def measure_pointwise(candidate: Candidate, problem: Problem) -> Verdict:
    def fitted(at: Array) -> Array:
        with np.errstate(all="ignore"):
            return problem.dictionary.evaluate(candidate.coefficients, at)

    if problem.norm == "max" and np.isinf(fitted(problem.singular_points)).any():
        return Verdict(False, math.inf, "f has no maximum; use another norm")
    probe = Probe.of(problem, _DENSITY * len(candidate.coefficients)).batch
    _sample_the_rim(problem, len(candidate.coefficients))
    points, weights, values = map(np.concatenate, zip(*problem.samples.batches, strict=True))
    around = _neighbours(problem, points)
    radii = _radii(points, around)
    largest = float(abs(values).max()) or 1.0
    sizes, unit = np.full(len(points), largest), problem.tolerance(largest)
    errors = abs(fitted(points) - values) + EPS / 2 * abs(values)
    if problem.norm == "relative":
        sizes, unit = abs(values), problem.tol or unit
    # Only a fit that passes at its samples is worth a look between them.
    if (
        problem.norm == "relative"
        and np.mean(errors > np.maximum(problem.tol * sizes, problem.atol)) < _FEW
    ):
        starts = abs(probe.values).argsort()[:_STARTS]
        reach = _radii(probe.points, _neighbours(problem, probe.points))[starts]
        place, depth = _climb(
            problem, lambda at: -abs(fitted(at)), probe.points[starts], reach, _DESCENT_STEPS
        )
        problem.samples.take(place[None], np.zeros(1))  # for the diagnosis
        if not problem.atol and -depth <= _ZERO * abs(probe.values[starts]).max():
            return Verdict(False, math.inf, f"the fit is zero near {describe_point(place)}")
        # Between its samples, |f| may be lower by as much as it changes between them.
        changes = abs(values[around] - values[:, None]).max(axis=1)
        sizes = np.maximum(sizes - changes, -depth)

    def allowed(sizes: Array) -> Array:
        return np.maximum(problem.tol * sizes, max(problem.atol, _TINY))

    def excess_at(at: Array) -> Array:
        exact = problem.samples.take(at, np.zeros(len(at)), fresh=True)
        own = abs(exact) if problem.norm == "relative" else np.array(largest)
        return np.asarray(abs(fitted(at) - exact) / allowed(own))

    limits = allowed(sizes)
    errors[spoilt_by_cancellation(problem, points, weights, errors, weights * limits / 3)] = 0
    with np.errstate(over="ignore"):
        excess = np.where((limits > _TINY) | (errors == 0), errors / limits, np.inf)
    worst = float(excess.max())
    if _DOUBTFUL < worst <= 1:  # a sharp peak, as at a kink, needs a closer look
        peaks = np.where(excess >= excess[around].max(axis=1), excess, 0).argsort()[-_STARTS:]
        worst = max(worst, _climb(problem, excess_at, points[peaks], radii[peaks], _CLIMB_STEPS)[1])
    if _MARGIN * worst <= 1:
        return Verdict(True, worst * unit)
    near = describe_point(points[excess.argmax()])
    return Verdict(False, worst * unit, f"the error is above the tolerance near {near}")


def _sample_the_rim(problem: Problem, size: int) -> None:
    """A fit errs most on the boundary itself, where f has a value at all."""
    domain = problem.domain
    counts = _DENSITY * 2 ** np.ceil(np.log2(problem.dictionary.resolution(size)))
    if (key := (_sample_the_rim, domain.dimension > 1 and counts.max())) not in problem.notes:
        rim = domain.boundary(np.ptp(domain.bounds, axis=1) / counts).points
        points = np.unique(np.concatenate([rim, domain.corners]), axis=0)
        problem.notes[key] = points = points[domain.contains(points)]
        values = look(problem, points)
        kept = np.isfinite(values)
        problem.samples.show(Batch(points[kept], np.zeros(kept.sum()), values[kept]))


def _neighbours(problem: Problem, points: Array) -> Array:
    """For each point, the indices of those around it."""
    if points.shape[1] == 1:
        order = points[:, 0].argsort()
        ranks = order.argsort()[:, None] + np.arange(-2, 3)
        return order.take(ranks, mode="clip")
    scaled = points / np.ptp(problem.domain.bounds, axis=1)
    return np.asarray(scipy.spatial.KDTree(scaled).query(scaled, 5 * points.shape[1])[1])


def _radii(points: Array, around: Array) -> Array:
    return np.asarray(abs(points[around] - points[:, None]).max(axis=1))


def _climb(
    problem: Problem, height: Callable[[Array], Array], points: Array, radii: Array, steps: int
) -> tuple[Array, float]:
    """The highest point that shrinking clouds find around the starts, and its height."""
    count, dimension = points.shape
    best, rows = np.full(count, -np.inf), np.arange(count)
    strata = np.arange(1 - _CLOUD * dimension, _CLOUD * dimension, 2)  # along the first axis
    for step in range(steps):
        offsets = problem.rng.uniform(-1, 1, (count, _CLOUD * dimension, dimension))
        offsets[..., 0] = (offsets[..., 0] + strata) / len(strata)
        clouds = points[:, None] + 0.5**step * radii[:, None] * offsets
        flat = clouds.reshape(-1, dimension)
        inside, heights = problem.domain.contains(flat), np.full(len(flat), -np.inf)
        with np.errstate(all="ignore"):
            heights[inside] = np.nan_to_num(height(flat[inside]), nan=-np.inf)
        winners = heights.reshape(count, -1).argmax(axis=1)
        tops = heights.reshape(count, -1)[rows, winners]
        points = np.where((tops > best)[:, None], clouds[rows, winners], points)
        best = np.maximum(best, tops)
    return points[best.argmax()], float(best.max())
