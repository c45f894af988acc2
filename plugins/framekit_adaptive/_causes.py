"""The reasons why a search stalls. Each is tested on the function, and gives a message or ""."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from framekit.plugin import EPS, Array, Search, Trial, cached_property, describe_point, norm
from framekit_adaptive._diagnosis import is_smooth_near, noise_level, singularity_near

_WELL_RESOLVED = 1e-3  # of the tolerance: below this, a larger size is not what is missing
_PATIENCE = 1024  # the size up to which a criterion may yet be met
_AMPLE_SIZE = 2048  # below this, any dictionary may just need more functions
_ABOUT = 10  # levels within this factor may have one cause
_SURELY_ROUNDING = 100 * EPS  # times √size: no need to look for noise below this
UNRESOLVED = 0.3  # a relative error that shows nothing of f yet
_TOWERS = 0.1  # one sample's share of the norm, which points to a pole
_AT_THE_WEIGHT = 1e-3  # of the domain: a singularity this near is the known one
_SLOWEST_RATE = 0.25  # a slower decay is a plateau
_STEADY = 0.2  # the most that an algebraic rate changes from one doubling to the next
_NEGLIGIBLE = 100  # a singularity whose error is this many times smaller is not the cause
_STANDS_OUT = 30  # a singularity is this much rougher than its surroundings
_SMOOTH = 1e-5  # of the error: f is this near a polynomial where the dictionary is at fault
_ALL_NOISE = 0.1  # with this much relative noise, f is probably meant to be zero


def _rounding(size: int) -> float:
    return EPS * (100 + 2 * size)  # evaluating N waves loses about N·eps


class Stall(NamedTuple):
    """The relative error at a size, and its algebraic rates over the last two steps."""

    size: int
    level: float
    magnitude: float
    tolerance: float
    earlier_rate: float
    rate: float
    judge: Callable[[], Trial]


class Causes:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._problem = search.problem

    def criterion(self, stall: Stall) -> str:
        """The error is small enough, so another of the criterion's conditions is in the way."""
        reason = stall.judge().verdict.reason if stall.size >= _PATIENCE else ""
        return reason and f"{reason}, at every size; loosen the criterion"

    def zero(self, stall: Stall) -> str:
        """f is well resolved, but somewhere so small that rounding exceeds its allowance."""
        problem, rounding = self._problem, _rounding(stall.size)
        if problem.norm != "relative" or problem.tol < rounding:
            return ""
        if stall.judge().candidate.residual > max(rounding, _WELL_RESOLVED * problem.tol):
            return ""
        points, _, values = map(np.concatenate, zip(*problem.samples.batches, strict=True))
        smallest, reachable = abs(values).min(), rounding * abs(values).max()
        if max(problem.tol * smallest, problem.atol) > reachable / _ABOUT:
            return ""
        extent = np.ptp(problem.domain.bounds, axis=1)
        place = np.round(points[abs(values).argmin()] / extent, 9) * extent + 0.0
        return (
            f"f is zero, or too small for a relative error, near {describe_point(place)}; "
            f"give atol={10 * reachable:.0e}"
        )

    def threshold(self, stall: Stall) -> str:
        threshold = getattr(self._search.solver, "threshold", None) or 0.0
        if threshold > max(stall.tolerance, _ABOUT * stall.level):
            return f"the solver's threshold {threshold:g} is above the tolerance; lower it"
        return ""

    def noise(self, stall: Stall) -> str:
        rounding = _rounding(stall.size)
        if stall.level > min(rounding, _SURELY_ROUNDING * math.sqrt(stall.size)):
            noise = self._noise / stall.magnitude
            if stall.level > _ABOUT * noise:
                return ""
            if noise > rounding:
                return self._noisy(stall, self._noise) if noise > stall.tolerance / 4 else ""
        return f"the tolerance is below rounding error; ask for {self._advice(stall)} or more"

    def singularity(self, stall: Stall) -> str:
        """It must be what holds the error up, now and at max_size."""
        problem, width = self._problem, self._window(stall.size)
        # While nothing is resolved, only a sample that towers over the rest points to a pole.
        points, shares, _ = self._errors(stall.judge() if stall.level < UNRESOLVED else None)
        if stall.level >= UNRESOLVED and shares.max() < _TOWERS * norm(shares):
            return ""
        found = singularity_near(
            problem, points[shares.argmax()], width, self._window(self._search.sizes[-1]) / 4
        )
        if found is None:
            return ""
        extent = np.ptp(problem.domain.bounds, axis=1)
        has_weight = (
            (abs(problem.singular_points - found.point) < _AT_THE_WEIGHT * extent).all(axis=1).any()
        )
        # Only a steady decay shows that the weight is the wrong one.
        is_steady = (
            _SLOWEST_RATE
            < (1 - _STEADY) * stall.earlier_rate
            < stall.rate
            < (1 + _STEADY) * stall.earlier_rate
        )
        in_l2 = problem.norm == "l2"  # a largest error is the singularity's by being there
        if (has_weight and not is_steady) or (
            in_l2 and found.error_now < stall.level * stall.magnitude / _NEGLIGIBLE
        ):
            return ""
        # Noise is rough at every scale too, but all around.
        if (nearby := noise_level(problem, found.point, width)) > found.roughness / _STANDS_OUT:
            return (
                self._noisy(stall, nearby)
                if stall.level * stall.magnitude < _ABOUT * nearby
                else ""
            )
        if in_l2 and found.error_at_best <= stall.tolerance * stall.magnitude:
            return ""
        return (
            f"convergence is only algebraic: f has a kink, jump or singularity near "
            f"{describe_point(found.point)}; use dictionary='pieces' with the default strategy"
        )

    def dictionary(self, stall: Stall) -> str:
        """f is smooth and well resolved where the error is largest, so the fault is not its own."""

        def is_smooth_at(point: Array) -> bool:
            misfit = _SMOOTH * stall.level * stall.magnitude
            return is_smooth_near(self._problem, point, self._window(stall.size), misfit)

        if stall.size < _AMPLE_SIZE:
            return ""
        if stall.level > UNRESOLVED:  # a first look that needs no solve
            points, shares, _ = self._errors(None)
            if not is_smooth_at(points[shares.argmax()]):
                return ""
        points, shares, errors = self._errors(stall.judge())
        point = points[shares.argmax()]
        # An equation's solution is not meant to follow its samples.
        follows_f = norm(shares) < _ABOUT * stall.level * stall.magnitude
        if not (follows_f and is_smooth_at(point) and is_smooth_at(points[errors.argmax()])):
            return ""
        return (
            f"f is smooth near {describe_point(point)}, but the dictionary cannot follow it there; "
            "a periodic one needs a box wider than the domain, and a weighted one a weight of 1"
        )

    @cached_property
    def _noise(self) -> float:
        return noise_level(self._problem)

    def _noisy(self, stall: Stall, deviation: float) -> str:
        relative = deviation / stall.magnitude
        remedy = f"ask for {self._advice(stall)}"
        if min(relative, _ABOUT * stall.level) > _ALL_NOISE:
            remedy = "set atol if f should be zero"
        amount = f"{deviation:.1e} ({relative:.1e} relative)"
        return f"f has noise of about {amount}; {remedy}, or use fit_data"

    def _advice(self, stall: Stall) -> str:
        stall.judge()
        assert self._search.best is not None
        return f"{3 * max(stall.level, self._search.best.verdict.error):.0e}"

    def _window(self, size: int) -> float:
        """The share of the domain that holds a few dozen of this size's degrees of freedom."""
        return min(0.5, 32 / max(self._problem.dictionary.resolution(size)))

    def _errors(self, trial: Trial | None) -> tuple[Array, Array, Array]:
        """Each sample's point, its share of the L² error, and its error; with no trial, F is 0."""
        problem = self._problem
        points, weights, values = map(np.concatenate, zip(*problem.samples.batches, strict=True))
        fitted = problem.dictionary.evaluate(trial.candidate.coefficients, points) if trial else 0
        errors = np.nan_to_num(abs(values - fitted))
        return points, errors * np.minimum(weights, len(points) ** -0.5), errors
