"""Holds one candidate against a probe, and against every sample that was taken earlier."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from framekit.plugin import (
    EPS,
    FEW_AXES,
    Array,
    Batch,
    Candidate,
    Piecewise,
    Problem,
    Verdict,
    axes_of,
    norm,
    supports,
)
from framekit_adaptive._budget import MARGINS
from framekit_adaptive._cloud import Cloud
from framekit_adaptive._lattice import Lattice
from framekit_adaptive._peaks import climb, prominence, starts_among
from framekit_adaptive._probe import FEWEST, Probe, is_usable, probe_for, volume_of
from framekit_toolkit import Gauge, Leeway, Nodes, Noise

_SAFE = 10  # a mean square error this far below the tolerance needs no closer look
_FEW_STRATA = 4  # an error within this many of its largest share sits in a few strata
_REFINEMENTS = 6  # bounds the calls of f that one check may cost
_DENSER = 16  # samples to a function, which see the ringing at a jump to within a few percent
_PEAKED = 6  # the error's kurtosis; that of an even oscillation is 1.5
_LOOSE = 1e-6  # from this error up, a kink is within reach of a few hundred functions
_SLOW = 2.5  # the last fifth of the coefficients over the error; geometric decay gives more
_DOUBTFUL = 0.02  # of the tolerance: the samples can be this far below the tip of a cusp
_MARGIN = 1.1  # for the rest of a peak of the error
_WORST = 32  # samples that are climbed from, since the worst need not lie by the worst peak
_PEAKS = 12  # of each other kind that are climbed
_SMALLEST = 512  # pieces, whose peaks are climbed too, since a singular point lies in one of them
_TINIEST = 4  # cells, in which several peaks are climbed
_DIPS = 64  # of |F| that are followed; that calls only the fit, and may go on to rounding
_REACH = 4  # strata, where those are smaller than is typical
_SUSPECT = 1 / 3  # of the tolerance: from this error up, one sample may be spoilt by cancellation
_LARGEST = 1e300  # stands for an error that is infinite or NaN


class _Misfit(NamedTuple):
    """Some samples, and the fit's errors there."""

    points: Array
    nodes: Nodes
    errors: Array


class Check:
    """`_measured` has the errors at the probe, from which the fit's `_error` is estimated."""

    def __init__(self, candidate: Candidate, problem: Problem) -> None:
        self._candidate, self._problem, self._noise = candidate, problem, Noise(problem)
        self._leeway: Leeway | None = problem.notes.get(Leeway)
        self._cloud = Cloud(problem) if problem.domain.dimension > FEW_AXES else None
        self.probe = self._cloud or probe_for(candidate, problem)
        self._pieces: Piecewise | None = None
        self._extents: Array | None = None
        if supports(problem.dictionary, Piecewise) and not self.probe.is_small:
            self._pieces = problem.dictionary
            self._extents = np.ptp(self._pieces.boxes(), axis=2).prod(axis=1)
        self._measure()

    def verdict(self) -> Verdict:
        verdict = self._verdict()
        if self._cloud:
            self._cloud.put_away(not verdict.accepted)
        return verdict

    def _verdict(self) -> Verdict:
        """The fit must match its own samples, then the probe, and then all other samples."""
        residual, is_mean = self._candidate.residual, self._gauge.norm == "l2"
        if (is_mean or self._leeway) and not residual <= self._gauge.tolerance:
            reason = "the residual is above the tolerance"
            return Verdict(False, max(self._error, residual), reason, where=self._failures())
        if self._cloud:
            self._look_closer_in(self._cloud)
        elif is_mean and self.probe.lattice:
            self._look_closer_on(self.probe.lattice)
        elif is_mean and not (self._pieces or self.probe.is_small):
            self._look_closer_in_the_mean()
        if self._problem.norm == "relative" and self.probe.is_small and not self._cloud:
            self._allow_for_dips()
        where, error, tolerance = self._failures(), self._error, self._gauge.tolerance
        if len(where) or not self._margin * error <= tolerance:
            reason = "the error between the samples is above the tolerance"
            return Verdict(False, error, reason, where=where)

        # The residual stands for the fit's own samples, but only in the mean.
        covered = [each.points for each in self.probe.taken]
        covered += [self._candidate.points] if is_mean else []
        batches = self._problem.samples.batches
        others = [each for each in batches if not any(each.points is c for c in covered)]
        if is_mean and not self._pieces:
            others = [each for each in others if each.weights.any()]  # the rest prove nothing
        if not is_mean and (self._cloud or not self.probe.is_small):
            self._look_closer_at_peaks()
            others += self._problem.samples.batches[len(batches) :]
        missed, where = self._contradictions(others)
        error = error if is_mean else max(error, missed)
        if len(where) or not self._margin * error <= tolerance:
            reason = "the fit misses a sample that was taken earlier"
            return Verdict(False, max(error, missed), reason, where=where)
        return Verdict(True, error, self._note)

    def _find_margin(self) -> float:
        """By which the estimate may be too low. In the mean, that is three standard deviations."""
        if self.probe.is_small:
            return MARGINS[self._gauge.norm]
        if self._cloud:
            return self._cloud.margin(self._terms)
        if self._gauge.norm != "l2":
            return _MARGIN
        return _three_deviations(self._terms)

    @property
    def _note(self) -> str:
        notes = [self._gauge.note, self._leeway.note if self._leeway else ""]
        if self.probe.is_small:
            few = f"checked at only {len(self.probe.values)} fresh points"
            notes.append(few if self._gauge.magnitude else f"{few}, and zero at all")
        return "; ".join(filter(None, notes))

    def _measure(self) -> None:
        candidate, strata = self._candidate, self.probe.strata
        self._measured = misfit = self._misfit(strata.points, strata.volumes, self.probe.values)
        ends = self._leeway.ends if self._leeway else ()
        self._gauge = gauge = Gauge(self._problem, misfit.nodes, self._extents, ends)
        if gauge.norm != "l2" or not gauge.magnitude:  # the fit's own samples may have seen more
            gauge.magnitude = max(gauge.magnitude, candidate.magnitude)
        self._terms = self._terms_of(misfit)
        self._error, self._margin = gauge.error(misfit.nodes, misfit.errors), self._find_margin()

    def _misfit(
        self, points: Array, volumes: Array, values: Array, fitted: Array | None = None
    ) -> _Misfit:
        nodes = Nodes.of(points, volumes, values)
        if self._leeway:
            slack, floor = self._leeway.at(points)
            nodes = nodes._replace(slack=slack, floor=floor)
        errors = abs((self._fitted(points) if fitted is None else fitted) - values)
        if self._problem.norm != "l2":  # at any one point, f is known only to rounding
            errors += EPS / 2 * nodes.sizes
        return _Misfit(points, nodes, np.fmin(errors, _LARGEST))

    def _fitted(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._problem.dictionary.evaluate(self._candidate.coefficients, points)

    def _terms_of(self, misfit: _Misfit) -> Array:
        """What each sample adds to the error, over all that is allowed, less f's own rounding."""
        points, nodes, errors = misfit
        terms = self._gauge.terms(nodes, errors)
        if not (self._leeway or self._cloud or self.probe.is_small):
            suspect = _SUSPECT
            if self._gauge.norm == "l2":
                suspect = max(suspect, 2 * self._candidate.residual / (self._gauge.tolerance or 1))
            spoilt = self._noise.spoilt(points, nodes.volumes, errors, terms > suspect)
            errors[spoilt] = terms[spoilt] = 0
        return terms

    def _failures(self) -> Array:
        """The worst point of each piece that errs by more than its share, or else of the whole."""
        points, nodes, errors = self._measured
        if self._extents is None:
            is_failing = not self._margin * self._error <= self._gauge.tolerance
            return points[[self._terms.argmax()]] if is_failing else points[:0]
        owners = self.probe.strata.owners
        excess = self._gauge.excess(nodes, errors, owners, self._extents)
        (failing,) = np.nonzero(self._margin * excess[owners] > 1)
        return _worst_of_each(points[failing], self._terms[failing], owners[failing])

    def _contradictions(self, batches: list[Batch]) -> tuple[float, Array]:
        """The most error that any one sample proves, and the points at which that is too much."""
        if not any(len(each.points) for each in batches):
            return 0.0, self._measured.points[:0]
        misfit, owners = self._witnessed(batches)
        terms = excess = self._terms_of(misfit)
        if self._extents is not None:
            each = np.arange(len(owners))
            excess = self._gauge.excess(misfit.nodes, misfit.errors, each, self._extents[owners])
        (failing,) = np.nonzero(~(excess <= (1 if self._gauge.norm == "l2" else 1 / self._margin)))
        if not len(failing) and self._gauge.norm != "l2" and self._margin * terms.max() > 1:
            failing = np.array([terms.argmax()])  # it is beyond mending, but the cause is there
        missed = float(terms.max()) * self._gauge.tolerance
        where = _worst_of_each(misfit.points[failing], excess[failing], owners[failing])
        return missed if self._gauge.magnitude else min(missed, 1.0), where

    def _witnessed(self, batches: list[Batch]) -> tuple[_Misfit, Array]:
        """The errors at samples from outside the probe, and the pieces that hold them."""
        points, weights, values = map(np.concatenate, zip(*batches, strict=True))
        if self._pieces:
            owners = self._pieces.owners(points)
            volumes = self._volumes_around(points, owners)
            own = np.where(weights > 0, weights**2 * volume_of(self._problem), np.inf)
            return self._misfit(points, np.minimum(volumes, own), values), owners
        # Among all the samples, one from a coarse grid no longer stands for its whole cell.
        shares = np.minimum(weights**2, 1 / self._problem.samples.evaluations)
        fitted = None
        if self.probe.lattice:  # each grid is quick by itself
            fitted = np.concatenate(list(map(self._fitted, _grids_apart(batches))))
        misfit = self._misfit(points, shares * volume_of(self._problem), values, fitted)
        return misfit, np.zeros(len(points), int)

    def _volumes_around(self, points: Array, owners: Array) -> Array:
        """The volumes of the probe's strata there. On a line those differ widely within a piece."""
        strata = self.probe.strata
        if points.shape[1] > 1:
            assert self._extents is not None
            counts = np.bincount(strata.owners, minlength=len(self._extents))
            return np.asarray(self._extents[owners] / np.maximum(counts[owners], FEWEST[0]))
        order = strata.corners[:, 0].argsort()
        holding = strata.corners[order, 0].searchsorted(points[:, 0], "right") - 1
        return np.asarray(strata.volumes[order].take(holding, mode="clip"))

    def _look_closer_on(self, lattice: Lattice) -> None:
        """Correct its estimate by finer lattices where the error sits, and by its finer lines."""
        parts = [(lattice, self._terms.copy())]
        while len(parts) <= _REFINEMENTS:
            terms = np.concatenate([own for _, own in parts])
            if not _sits_in_few_strata(terms):
                break
            lattice, own = max(parts, key=lambda part: part[1].max())
            finer, replaced = lattice.around(int(own.argmax()))
            own[replaced], probe = 0, Probe(self._problem, finer.strata())
            misfit = self._misfit(probe.strata.points, probe.strata.volumes, probe.values)
            parts.append((finer, self._terms_of(misfit)))
        if len(parts) > 1:
            terms = np.concatenate([own for _, own in parts])
            self._error *= norm(terms) / norm(self._terms)
            self._margin = _three_deviations(terms)
        for (points, weights, values), coarse in self.probe.combs:
            misfit = self._misfit(points, weights**2 * volume_of(self._problem), values)
            seen, there = norm(self._terms[coarse]), norm(self._terms_of(misfit))
            if there > seen > 0:
                self._error *= there / seen
        self._margin = max(self._margin, _MARGIN)

    def _look_closer_in(self, cloud: Cloud) -> None:
        """Draw more points where the error sits, until it is known well enough."""
        while cloud.follow(self._terms):
            self._measure()

    def _look_closer_in_the_mean(self) -> None:
        """The error of one expansion may sit in narrow peaks, which need more samples."""
        if not 1 / _SAFE < norm(self._terms) <= 1:
            return
        if self._may_be_kinked():
            density = _DENSER * max(1, len(self._terms) // 2 // len(self._candidate.coefficients))
            self.probe = probe_for(self._candidate, self._problem, density)
            self._measure()
        for _ in range(_REFINEMENTS):
            if not _sits_in_few_strata(self._terms):
                break
            self.probe.refine(int(self._terms.argmax()))
            self._measure()

    def _may_be_kinked(self) -> bool:
        """Whether the error on a line sits in narrow peaks, most of which the probe would miss."""
        problem, (coefficients, _, magnitude, _) = self._problem, self._candidate
        last = coefficients[-(len(coefficients) // 5 + 2) :]
        is_slow = norm(last) < _SLOW * self._error * magnitude
        # The coefficients in a wider box do not show the rate.
        is_hidden = problem.dictionary.extent != problem.domain.bounds and self._error > _LOOSE
        if problem.domain.dimension > 1 or not (is_slow or is_hidden):
            return False
        shares = self._measured.nodes.volumes / volume_of(problem)
        return bool(np.sum((self._terms / norm(self._terms)) ** 4 / shares) > _PEAKED)

    def _look_closer_at_peaks(self) -> None:
        """Sample where the error peaks, and for a relative error where |f| dips."""
        if self._cloud:
            if self._problem.norm == "relative":
                self._heights(self._cloud.dips(self._depths))
            self._cloud.climb(self._heights, self._fitted, self._terms)
            return
        problem, points, radii = self._problem, self.probe.strata.points, self._radii()
        if problem.norm == "relative" and not self._leeway:  # else the residual allows for dips
            self._heights(self._dips(radii))
        starts = np.unique(np.concatenate(self._starts(radii)))
        if len(starts := starts[self._terms[starts] > _DOUBTFUL]):
            climb(problem, self._heights, points[starts], radii[starts])

    def _starts(self, radii: Array) -> list[Array]:
        """The worst points of the probe, and others that may lie at the foot of a higher peak."""
        strata, terms = self.probe.strata, self._terms

        def among(is_candidate: Array, apart: Array, count: int) -> Array:
            (own,) = np.nonzero(is_candidate)
            return np.asarray(own[starts_among(strata.points[own], terms[own], apart[own], count)])

        worst = starts_among(strata.points, terms, radii, _WORST)
        if self._extents is None:
            # Small strata see their peaks almost whole, and would crowd out those seen in part.
            is_wide = 2 * strata.volumes > strata.volumes.max()
            heights = prominence(strata.points, terms, radii.max(axis=0))
            lone = starts_among(strata.points, heights, radii, _PEAKS)
            return [worst, among(is_wide, radii, _PEAKS), lone]
        by_size = self._extents.argsort()
        (own,) = np.nonzero(np.isin(strata.owners, by_size[:_SMALLEST]))
        starts = [worst, _worst_of_each(own, terms[own], strata.owners[own])]
        if strata.points.shape[1] > 1:  # a cone's tip is in a tiny cell, among ringing as high
            tiniest = np.intersect1d(by_size[:_TINIEST], strata.owners)
            starts += [among(strata.owners == cell, radii / 2, _PEAKS) for cell in tiniest]
        return starts

    def _allow_for_dips(self) -> None:
        """With no samples to spare, the error in a deep dip is taken to be the largest seen."""
        points, nodes, errors = self._measured
        depth = -np.nanmax(self._depths(self._dips(self._radii())), initial=-np.inf)
        if _SAFE * depth < nodes.sizes.min():
            lowered = nodes._replace(least=np.full(len(points), depth))
            self._error = self._gauge.error(lowered, errors)

    def _dips(self, radii: Array) -> Array:
        points = self.probe.strata.points
        starts = starts_among(points, -abs(self.probe.values), radii, _DIPS)
        return climb(self._problem, self._depths, points[starts], radii[starts])

    def _radii(self) -> Array:
        """For each point of the probe, a length along each axis that reaches its neighbours."""
        strata = self.probe.strata
        typical = np.zeros((strata.owners.max() + 1, strata.sides.shape[1]))
        np.maximum.at(typical, strata.owners, strata.sides)
        return np.asarray(np.minimum(typical[strata.owners], _REACH * strata.sides))

    def _depths(self, points: Array) -> Array:
        depths, usable = np.full(len(points), np.nan), is_usable(self._problem, points)
        depths[usable] = -abs(self._fitted(points[usable]))
        return depths

    def _heights(self, points: Array) -> Array:
        """The errors at new samples over what is allowed, with NaN where f has no value."""
        problem, heights = self._problem, np.full(len(points), np.nan)
        (usable,) = np.nonzero(is_usable(problem, points))
        values = problem.samples.look(points[usable], fresh=True)
        usable, values = usable[np.isfinite(values)], values[np.isfinite(values)]
        batch = Batch(points[usable], np.zeros(len(usable)), values)
        problem.samples.show(batch)
        heights[usable] = self._gauge.terms(*self._misfit(*batch)[1:])
        return heights


def _three_deviations(terms: Array) -> float:
    total = norm(terms)
    doubt = norm((terms / total) ** 2) if 0 < total < math.inf else 0.0
    return math.sqrt(1 + 3 * doubt)


def _sits_in_few_strata(terms: Array) -> bool:
    return bool(1 / _SAFE < norm(terms) < min(1, _FEW_STRATA * terms.max()))


def _grids_apart(batches: list[Batch]) -> Iterator[Array]:
    """Their points in order, with those between two grids joined."""
    for is_grid, run in groupby((each.points for each in batches), lambda p: bool(axes_of(p))):
        parts = list(run)
        yield from parts if is_grid else [np.concatenate(parts)]


def _worst_of_each(points: Array, heights: Array, owners: Array) -> Array:
    order = (-heights).argsort()
    return np.asarray(points[order[np.unique(owners[order], return_index=True)[1]]])
