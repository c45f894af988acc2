"""Why a race does not get there."""

from contextlib import suppress

import numpy as np

from framekit.plugin import (
    Array,
    BudgetError,
    Search,
    Trial,
    cached_property,
    names_of,
    usual_names,
)
from framekit_adaptive._runner import Step
from framekit_toolkit import Causes, Noise, chords, zoom

_OF_USE = 0.1  # a larger error is no tolerance to ask for
_MAGNIFIED = Noise.PEAK**2  # the error that noise explains after interpolation, over its deviation
_AMPLY = 10  # times below the tolerance: such an error is not why the criterion rejects a fit
_ROUGHLY = 1e-4  # of the domain: the places in a message need no more digits


class Diagnosis:
    """Each method gives a cause for the best step so far, or nothing."""

    def __init__(self, search: Search) -> None:
        self._search, self._problem, self._causes = search, search.problem, Causes(search)

    def of_f(self, best: Step) -> str:
        return self.zero() or self.noise(best) or self._kink(best)

    def criterion(self, rejected: Trial) -> str:
        is_accurate = _AMPLY * rejected.verdict.error < self._problem.tol
        return self._causes.criterion(rejected.verdict.reason) if is_accurate else ""

    def zero(self) -> str:
        if self._problem.norm != "relative":
            return ""
        points, _, values = map(np.concatenate, zip(*self._problem.samples.batches, strict=True))
        sizes, is_crossing = abs(values), np.isrealobj(values) and values.min() < 0 < values.max()
        least = 0.0 if is_crossing else sizes.min()
        return self._causes.zero(points[sizes.argmin()], least, sizes.max(), 0)

    def noise(self, best: Step) -> str:
        error, magnitude = best.reading.error, best.reading.magnitude or 1.0
        if error <= Noise.rounding(sum(_resolution(best))):
            return self._causes.noise(self._reached(best), magnitude, 0, 0.0)
        if error * magnitude > _MAGNIFIED * self._deviation:
            return ""
        return self._causes.noise(self._reached(best), magnitude, 0, self._deviation)

    def too_large(self, best: Step) -> str:
        degrees, found = np.array(_resolution(best)) - 1, ""
        if best.reading.error < _OF_USE:
            axis, place = int(degrees.argmax()), self._place(best.reading.worst[0])
            name = (names_of(self._problem.domain) or usual_names(len(degrees)))[axis]
            found = f" (the degree is {degrees[axis]} along {name}; the worst place is {place})"
        return (
            f"at the rate that it converges, f needs more than max_size={self._search.max_size} "
            f"or too high a degree{found}; {self._advice(best)}, "
            "raise max_size, or narrow the domain"
        )

    def _kink(self, best: Step) -> str:
        """With many axes a kink is a surface, which some line through a bad point crosses."""
        domain, axes = self._problem.domain, np.arange(self._problem.domain.dimension)
        with suppress(BudgetError):
            for point in best.reading.worst:
                sides = np.concatenate([chords(domain, point[None], k) for k in axes.tolist()])
                spots = zoom(self._problem, np.tile(point, (len(axes), 1)), axes, sides, sides)
                for axis in (k for k, spot in enumerate(spots) if spot.is_sharp):
                    place = self._place(np.where(axes == axis, spots[axis].point, point))
                    return (
                        "convergence is only algebraic: f has a kink, jump or singularity near "
                        f"{place}; {self._advice(best)}, or fit on a domain that stays clear of it"
                    )
        return ""

    @cached_property
    def _deviation(self) -> float:
        with suppress(BudgetError):
            return Noise(self._problem).level()
        return 0.0

    def _place(self, point: Array) -> str:
        return self._causes.place(point, _ROUGHLY)

    def _advice(self, best: Step) -> str:
        error = self._reached(best)
        return self._causes.advice(error) if error < _OF_USE else "loosen tol"

    def _reached(self, best: Step) -> float:
        """The error of the best fit, as the criterion finds it."""
        self._search.propose(best.proposal)
        assert self._search.best is not None
        return self._search.best.verdict.error


def _resolution(step: Step) -> tuple[int, ...]:
    return step.proposal.dictionary.resolution(len(step.proposal.candidate.coefficients))
