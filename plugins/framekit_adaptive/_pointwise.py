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
_ZERO = 1e-11  # of the lowest samples: a fit that dips this far between them has a zero
_FEW = 0.02  # of the samples, which may yet prove to lie beside a zero or a 0/0
_CLOSEST = 20_000  # of the lowest or the worst samples, whose surroundings are looked at
_STARTS = 12  # of each kind, since the worst probe need not lie by the worst peak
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
    is_relative, largest = problem.norm == "relative", float(abs(values).max()) or 1.0
    unit = (is_relative and problem.tol) or problem.tolerance(largest)

    def excess_of(errors: Array, sizes: Array) -> Array:
        limits = np.maximum(problem.tol * (sizes if is_relative else largest), problem.atol)
        with np.errstate(all="ignore"):
            return np.where(errors > 0, errors / limits, 0)

    def excess_at(at: Array) -> Array:
        exact = problem.samples.take(at, np.zeros(len(at)), fresh=True)
        return excess_of(abs(fitted(at) - exact), abs(exact))

    errors = abs(fitted(points) - values) + EPS / 2 * abs(values)
    limits = np.maximum(problem.tol * (abs(values) if is_relative else largest), problem.atol)
    errors[spoilt_by_cancellation(problem, points, weights, errors, weights * limits / 3)] = 0
    excess = excess_of(errors, abs(values))

    # Only a fit that passes at nearly all its samples is worth a look between them.
    if is_relative and np.mean(excess > 1) < _FEW:
        starts = abs(probe.values).argsort()[:_STARTS]
        _, radii = _neighbours(problem, probe.points, starts)
        place, depth = _climb(
            problem, lambda at: -abs(fitted(at)), probe.points[starts], radii, _DESCENT_STEPS
        )
        problem.samples.take(place[None], np.zeros(1), fresh=True)  # for the diagnosis
        if not problem.atol and -depth <= _ZERO * abs(probe.values[starts]).max():
            return Verdict(False, math.inf, f"the fit is zero near {describe_point(place)}")
        # Between its samples, |f| may be lower by as much as it changes between them.
        low = abs(values).argsort()[:_CLOSEST]
        changes = abs(values[_neighbours(problem, points, low)[0]] - values[low, None]).max(axis=1)
        excess[low] = excess_of(errors[low], np.maximum(abs(values[low]) - changes, -depth))
    worst = float(excess.max())
    if _DOUBTFUL < worst <= 1 / _MARGIN:  # a sharp peak, as at a kink, needs a closer look
        high = excess.argsort()[-_CLOSEST:]
        around, radii = _neighbours(problem, points, high)
        peaks = np.where(excess[high] >= excess[around].max(axis=1), excess[high], 0).argsort()[
            -_STARTS:
        ]
        worst = max(
            worst, _climb(problem, excess_at, points[high[peaks]], radii[peaks], _CLIMB_STEPS)[1]
        )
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


def _neighbours(problem: Problem, points: Array, chosen: Array) -> tuple[Array, Array]:
    """For each chosen point, the indices of those around it, and how far they reach."""
    if points.shape[1] == 1:  # on both sides, however unevenly they lie
        order = points[:, 0].argsort()
        around = order.take(order.argsort()[chosen, None] + np.arange(-2, 3), mode="clip")
    else:
        scaled = points / np.ptp(problem.domain.bounds, axis=1)
        tree = scipy.spatial.KDTree(scaled, balanced_tree=False, compact_nodes=False)
        around = tree.query(scaled[chosen], 5 * points.shape[1])[1]
    return around, abs(points[around] - points[chosen, None]).max(axis=1)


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
