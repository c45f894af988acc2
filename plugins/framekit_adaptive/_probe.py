"""The samples that measure a fit's error. They have no part in the fit."""

import math

import numpy as np

from framekit.plugin import (
    Array,
    Batch,
    BudgetError,
    Candidate,
    Piecewise,
    Problem,
    mesh,
    norm,
    supports,
)
from framekit_adaptive import _lattice, _strata
from framekit_adaptive._budget import fresh_points
from framekit_adaptive._lattice import Comb, Lattice
from framekit_adaptive._strata import Strata
from framekit_toolkit import Leeway, witness

FEWEST = (256, 2000, 6000)  # samples in each dimension, so that a small fit is checked too
_DENSITY = 4  # samples to a function, which see an even oscillation at 90% of its peak or more
_IN_A_CELL = 100  # at least, which give its root mean square error to about a tenth
_RIM_STEPS = 1024, 48  # across a domain of cells in 2-D and 3-D, in the search for thin parts


class Probe:
    """One sample in each stratum. `taken` are the batches in which the store has them."""

    is_small = False  # whether the budget allowed only a few
    lattice: Lattice | None = None  # if the strata are its cells
    combs: tuple[Comb, ...] = ()  # then, one for each axis

    def __init__(self, problem: Problem, strata: Strata, values: Array | None = None) -> None:
        self._problem = problem
        self.taken: list[Batch] = []
        self.strata, self.values = self._sampled(strata) if values is None else (strata, values)

    def renew(self, kept: Array, strata: Strata) -> None:
        """Put new strata in the place of those that are not kept, whose samples stay evidence."""
        points, gone = self.strata.points[~kept], self.values[~kept]
        self._problem.samples.show(Batch(points, np.zeros(len(points)), gone))
        strata, values = self._sampled(strata)
        self.strata = Strata.joined(self.strata.only(kept), strata)
        self.values = np.concatenate([self.values[kept], values])

    def refine(self, index: int) -> None:
        """Split the strata around one point, and sample the parts anew."""
        corners, sides, points, _ = self.strata
        dimension = points.shape[1]
        near = (
            (abs(points - points[index]) / sides[index]).max(axis=1).argsort()[: 8 * 2**dimension]
        )
        cuts = (6, 3, 2)[dimension - 1]
        offsets = mesh([np.arange(cuts)] * dimension)
        parents = np.repeat(near, len(offsets))
        small = sides[parents] / cuts
        lower = corners[parents] + small * np.tile(offsets, (len(near), 1))
        parts = Strata.drawn(self._problem, lower, small)
        self.renew(~np.isin(np.arange(len(points)), near), parts)

    def _sampled(self, strata: Strata) -> tuple[Strata, Array]:
        if Leeway in self._problem.notes and strata.points.shape[1] == 1:
            strata = strata.only(is_usable(self._problem, strata.points))
        weights = np.sqrt(strata.volumes / volume_of(self._problem))
        values = self._problem.samples.take(strata.points, weights, fresh=True)
        self.taken.append(self._problem.samples.batches[-1])
        return strata, values


def probe_for(candidate: Candidate, problem: Problem, density: int = 1) -> Probe:
    """One that is fine enough for this fit, spread over its pieces, and within the budget."""
    size, dimension = len(candidate.coefficients), problem.domain.dimension
    fewest, pieces = FEWEST[dimension - 1], problem.dictionary
    wanted = size * dimension * density * (1 if problem.norm == "l2" else _DENSITY)
    # Counts are rounded up to a coarse ladder, so that nearby sizes share their samples.
    count = max(fewest, int(2 ** (math.ceil(2 * math.log2(wanted)) / 2)))
    if (few := fresh_points(problem, size, count)) is not None:
        small = _small(candidate, problem, few)
        small.is_small = True
        return small
    if supports(pieces, Piecewise):
        return _over_pieces(candidate, problem, pieces)
    if count > fewest and _lattice.suits(problem, candidate):
        return _on_a_lattice(problem, size)
    if (key := (Probe, count)) not in problem.notes:
        problem.notes[key] = Probe(problem, _strata.all_over(problem, count, size))
    if problem.norm != "l2":
        _sample_the_rim(problem, size)
    probe: Probe = problem.notes[key]
    return probe


def is_usable(problem: Problem, points: Array) -> Array:
    """Which points lie in the domain, and not where f is known to be of no use."""
    leeway, inside = problem.notes.get(Leeway), problem.domain.contains(points)
    return inside & np.isfinite(leeway.at(points)[0]) if leeway else inside


def volume_of(problem: Problem) -> float:
    return problem.domain.measure if math.isfinite(problem.domain.measure) else 1.0


def _on_a_lattice(problem: Problem, size: int) -> Probe:
    """The last one serves again, if it is fine enough."""
    is_mean, dimension = problem.norm == "l2", problem.domain.dimension
    shape = _lattice.shape_for(problem, size, 1 if is_mean else dimension * _DENSITY)
    probe: Probe | None = problem.notes.get(Lattice)
    if not (probe and probe.lattice and (probe.lattice.shape >= shape).all()):
        lattice = Lattice.all_over(problem, shape)
        probe = problem.notes[Lattice] = Probe(problem, lattice.strata())
        probe.lattice, probe.combs = lattice, tuple(map(lattice.comb, range(dimension)))
        if not is_mean:
            lattice.sample_the_faces()
    return probe


def _over_pieces(candidate: Candidate, problem: Problem, pieces: Piecewise) -> Probe:
    """A piece that was there at the last check keeps its samples."""
    boxes, dimension = pieces.boxes(), problem.domain.dimension
    sizes, fewest = pieces.counts(len(candidate.coefficients)), FEWEST[dimension - 1]
    keys = list(zip(map(np.ndarray.tobytes, boxes), sizes.tolist(), strict=True))
    probe: Probe | None
    probe, earlier = problem.notes.get(Piecewise, (None, set()))
    is_new = np.array([key not in earlier for key in keys])
    if dimension == 1:
        strata = _strata.between_samples(problem, pieces, candidate.points, fewest)
        strata = strata.only(is_new[strata.owners])
    else:
        least = _IN_A_CELL if problem.norm == "l2" else FEWEST[0]
        counts = np.maximum(sizes[is_new], max(least, fewest / len(boxes)))
        strata = _strata.in_cells(problem, pieces, np.flatnonzero(is_new), counts)
    if probe is None:
        probe = Probe(problem, strata)
        if dimension > 1:  # the strata of a cell would miss these
            step = np.ptp(problem.domain.bounds, axis=1) / _RIM_STEPS[dimension - 2]
            witness(problem, _strata.in_thin_parts(problem, step, _DENSITY).points)
    else:
        probe.strata = probe.strata._replace(owners=pieces.owners(probe.strata.points))
        probe.renew(~is_new[probe.strata.owners], strata)
    problem.notes[Piecewise] = probe, set(keys)
    return probe


def _small(candidate: Candidate, problem: Problem, count: int) -> Probe:
    """A few of the usual strata, each of which then stands for its neighbours too."""
    for points, weights, values in problem.samples.batches[-1:]:
        # The last check serves again, unless this fit was made from it.
        if math.isclose(norm(weights), 1) and not np.isin(points, candidate.points).all():
            return Probe(problem, Strata.around(points, weights**2 * volume_of(problem)), values)
    if count < 1:
        raise BudgetError("max_evaluations leaves no values to check the fit; raise it")
    pieces, fewest = problem.dictionary, FEWEST[problem.domain.dimension - 1]
    if problem.domain.dimension == 1 and supports(pieces, Piecewise):
        usual = _strata.between_samples(problem, pieces, candidate.points, fewest)
    else:
        usual = _strata.all_over(problem, fewest, len(candidate.coefficients))
    # Small strata lie where errors are largest, so they are chosen more often than by volume.
    odds = np.sqrt(usual.volumes)
    marks = odds.sum() * (np.arange(count) + problem.rng.random(count)) / count
    chosen = np.unique(odds.cumsum().searchsorted(marks))
    volumes = odds[chosen] / odds[chosen].sum() * volume_of(problem)
    return Probe(problem, Strata.around(usual.points[chosen], volumes))


def _sample_the_rim(problem: Problem, size: int) -> None:
    """One expansion errs most on the boundary itself, where f has a value at all."""
    domain = problem.domain
    counts = _DENSITY * 2 ** np.ceil(np.log2(problem.dictionary.resolution(size)))
    if (key := (_sample_the_rim, counts.max() if domain.dimension > 1 else 0)) not in problem.notes:
        rim = domain.boundary(np.ptp(domain.bounds, axis=1) / counts).points
        problem.notes[key] = witness(problem, np.unique(np.vstack([rim, domain.corners]), axis=0))
