"""Ends the growth of one expansion early, when its errors stall and f shows why."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from framekit.plugin import Array, Search, Trial, cached_property, joints_of, norm
from framekit_adaptive._peaks import climb
from framekit_toolkit import Causes, Noise, look, noise_at

UNRESOLVED = 0.3  # a relative error that shows nothing of f yet
_GROWN = 1.8  # sizes closer than this tell nothing of the rate
_FIRST_SIZE = 32  # below this, no stall means anything
_PATIENCE = 500  # the size up to which a plateau or a slow rate may be the start of a wave
_AMPLE_SIZE = 2048  # below this, any dictionary may just need more functions
_AMPLY = 10  # errors this far apart have different causes
_WELL_RESOLVED = 1e-3  # of the tolerance: below this, a larger size is not what is missing
_QUICKENING = 1.5  # a rate that grows by this factor, and by a half more, is not algebraic
_SLOWEST_RATE = 0.1  # a slower decay is a plateau
_STEADY = 0.2  # the most that an algebraic rate changes from one doubling to the next
_TOWERS = 0.1  # one sample's share of the error, which points to a singularity
_SMOOTH = 1e-5  # of the error: f is this near a polynomial where the dictionary is at fault


class Stall(NamedTuple):
    """The error and the residual at a size, and a way to a trial there, which may cost a solve."""

    size: int
    level: float
    residual: float
    magnitude: float
    judge: Callable[[], Trial]

    @classmethod
    def of(cls, trial: Trial) -> "Stall":
        _, residual, magnitude, _ = trial.candidate
        return cls(
            trial.size, max(residual, trial.verdict.error), residual, magnitude, lambda: trial
        )


class Watch:
    """Follows the sizes that fail. A plateau alone proves nothing: cos(500x) starts on one."""

    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.problem
        self._causes = Causes(search)
        self._sizes: list[int] = []
        self._levels: list[float] = []

    def cause(self, stall: Stall) -> str:
        """Why no larger size will do, if that is so."""
        if stall.size >= self._search.sizes[-1]:
            return self._at_the_limit(stall)
        if self._sizes and stall.size < _GROWN * self._sizes[-1]:
            return ""
        stall = stall._replace(level=min(max(stall.level, 1e-300), 1.0))
        self._sizes.append(stall.size)
        self._levels.append(stall.level)
        if stall.size < _FIRST_SIZE or len(self._sizes) < 2:
            return ""
        tolerance = self._problem.tolerance(stall.magnitude)
        if cause := self._zero(stall):
            return cause
        if max(self._levels[-2:]) <= tolerance / _AMPLY and stall.size >= 2 * _PATIENCE:
            return self._causes.criterion(stall.judge().verdict.reason)
        if self._has_levelled_off(stall, tolerance) and (cause := self._noise(stall)):
            return cause
        if self._is_too_slow(stall, tolerance):
            return (
                self._threshold(stall)
                or self._singularity(stall)
                or self._degree(stall)
                or self._dictionary(stall)
            )
        return ""

    @cached_property
    def _deviation(self) -> float:
        return Noise(self._problem).level()

    def _at_the_limit(self, stall: Stall) -> str:
        search = self._search
        stall.judge()
        assert search.best is not None
        limit, remedy = f"max_size={search.max_size} was reached", "raise it, or loosen tol"
        if len(self._problem.dictionary.sizes(2 * search.max_size + 64)) == len(search.sizes):
            limit = "the dictionary has no more functions"
            remedy = "give it more, or let one of its blocks grow"
        stall = Stall.of(search.best)._replace(level=search.best.verdict.error)
        if stall.level <= self._problem.tolerance(stall.magnitude):
            return f"{limit}, and {search.best.verdict.reason}"
        cause = self._zero(stall) or self._noise(stall) or self._threshold(stall)
        return f"{limit}; {cause or remedy}"

    @property
    def _rates(self) -> list[float]:
        """The algebraic rates of convergence over the last two steps."""
        rates = -np.diff(np.log(self._levels[-3:])) / np.diff(np.log(self._sizes[-3:]))
        return list(rates.tolist())

    def _has_levelled_off(self, stall: Stall, tolerance: float) -> bool:
        levels = self._levels
        # A function that is nothing but noise is rare, and can wait.
        if stall.level < levels[-2] / 2 or (stall.level > UNRESOLVED and stall.size < _PATIENCE):
            return False
        is_long = len(levels) > 2 and stall.level > levels[-3] / 2
        return stall.level > 4 * tolerance or (is_long and stall.level > tolerance / _AMPLY)

    def _is_too_slow(self, stall: Stall, tolerance: float) -> bool:
        """Whether convergence is algebraic, at a rate that misses the tolerance at max_size."""
        if len(self._sizes) <= 2 or stall.size < _PATIENCE:
            return False
        earlier, rate = self._rates
        if rate > _QUICKENING * max(earlier, 0) + 0.5:
            return False
        hope = max(earlier, rate, 0) + 0.25 / self._problem.domain.dimension
        return bool(stall.level * (stall.size / self._search.max_size) ** hope > tolerance)

    def _zero(self, stall: Stall) -> str:
        if self._problem.norm != "relative":
            return ""
        resolved = max(Noise.rounding(stall.size), _WELL_RESOLVED * self._problem.tol)
        if stall.residual > resolved:
            return ""
        stall.judge()  # which samples f where the fit is lowest
        problem = self._problem
        points, _, values = map(np.concatenate, zip(*problem.samples.batches, strict=True))
        sizes = abs(values)
        lowest, figures = points[[sizes.argmin()]], (sizes.min(), sizes.max(), stall.size)
        if not self._causes.zero(lowest[0], *figures):
            return ""
        # The fit places a double zero only to the root of its error, so f itself is followed.
        reach = self._window(stall.size) / _FIRST_SIZE * np.ptp(problem.domain.bounds, axis=1)
        (lowest,) = climb(problem, lambda at: -abs(look(problem, at)), lowest, reach[None])
        return self._causes.zero(lowest, *figures)

    def _noise(self, stall: Stall, deviation: float | None = None) -> str:
        magnitude = stall.magnitude or 1.0
        if deviation is None and stall.level > Noise.rounding(math.isqrt(stall.size)):
            deviation = self._deviation
        if deviation is not None and stall.level * magnitude > 2 * Noise.PEAK * deviation:
            return ""
        stall.judge()
        assert self._search.best is not None
        error = max(stall.level, self._search.best.verdict.error)
        return self._causes.noise(error, magnitude, stall.size, deviation or 0.0)

    def _threshold(self, stall: Stall) -> str:
        threshold = getattr(self._search.solver, "threshold", None) or 0.0
        if threshold > max(self._problem.tolerance(stall.magnitude), _AMPLY * stall.level):
            return f"the solver's threshold {threshold:g} is above the tolerance; lower it"
        return ""

    def _singularity(self, stall: Stall) -> str:
        """The error falls as a power, or sits in one place, and f is sharp there."""
        earlier, rate = self._rates
        points, shares, _ = self._errors(stall.judge() if stall.level < UNRESOLVED else None)
        is_falling = stall.level < UNRESOLVED and min(earlier, rate) > _SLOWEST_RATE
        if not is_falling and shares.max() < _TOWERS * norm(shares):
            return ""
        worst, width = points[shares.argmax()], self._window(stall.size)
        # Noise is rough at every scale too, but all around.
        if cause := self._noise(stall, Noise(self._problem).level(worst, width)):
            return cause
        if (point := self._causes.sharp_point(worst, width / 2)) is None:
            return ""
        # Where the dictionary has a weight, only a steady decay shows that it is the wrong one.
        reach = width * np.ptp(self._problem.domain.bounds, axis=1)
        has_weight = (abs(self._problem.singular_points - point) < reach).all(axis=1).any()
        if has_weight and not (is_falling and math.isclose(rate, earlier, rel_tol=_STEADY)):
            return ""
        return (
            f"convergence is only algebraic: f has a kink, jump or singularity near "
            f"{self._causes.place(point)}; use dictionary='pieces' with the default strategy"
        )

    def _degree(self, stall: Stall) -> str:
        """A spline's error falls only as a power of its size, even where f is smooth."""
        order = self._spline_order(stall.size)
        if not order or min(self._rates) <= _SLOWEST_RATE:
            return ""
        rate = order / self._problem.domain.dimension
        hope = stall.level * (stall.size / self._search.max_size) ** rate
        if hope < _AMPLY * self._problem.tolerance(stall.magnitude):
            return ""
        return (
            f"a spline's error falls only as size^-{rate:.2g}, which "
            f"max_size={self._search.max_size} cannot make up for; raise the degree, or loosen tol"
        )

    def _spline_order(self, size: int) -> int:
        """The degree + 1, as often as its first joint stands; 0 for what is no spline."""
        axes = range(self._problem.domain.dimension)
        lines = (joints_of(self._problem.dictionary, size, axis) for axis in axes)
        return max(int(np.count_nonzero(joints == joints[:1])) for joints in lines)

    def _dictionary(self, stall: Stall) -> str:
        """f is smooth and well resolved where the error is largest, so the fault is not its own."""
        if stall.size < _AMPLE_SIZE or self._spline_order(stall.size):
            return ""
        if stall.level > UNRESOLVED:  # a first look that needs no solve
            points, shares, _ = self._errors(None)
            if not self._is_smooth(points[shares.argmax()], stall):
                return ""
        points, shares, errors = self._errors(stall.judge())
        worst = points[[shares.argmax(), errors.argmax()]]
        # An equation's solution is not meant to follow its samples.
        follows_f = norm(shares) < _AMPLY * stall.level * stall.magnitude
        if not (follows_f and all(self._is_smooth(point, stall) for point in worst)):
            return ""
        return (
            f"f is smooth near {self._causes.place(worst[0])}, but the dictionary cannot follow it "
            "there; a periodic one needs a box wider than the domain, and a weighted one a weight "
            "of 1"
        )

    def _is_smooth(self, point: Array, stall: Stall) -> bool:
        """Whether f is close to a polynomial of low degree, on the scale of this size's detail."""
        extent = np.ptp(self._problem.domain.bounds, axis=1)
        # Any one spacing may alias a fast wave into a slow one.
        spacings = self._window(stall.size) / _FIRST_SIZE / np.exp(np.arange(8))
        steps = np.concatenate([np.diag(sign * h * extent) for h in spacings for sign in (1, -1)])
        starts = np.minimum(point, point + 11 * steps)
        roughness = noise_at(partial(look, self._problem), starts, [abs(steps)])
        return not (roughness >= _SMOOTH * stall.level * stall.magnitude).any()

    def _window(self, size: int) -> float:
        """The share of the domain that holds a few dozen of this size's degrees of freedom."""
        return min(0.5, _FIRST_SIZE / max(self._problem.dictionary.resolution(size)))

    def _errors(self, trial: Trial | None) -> tuple[Array, Array, Array]:
        """Each sample's point, its share of the L² error, and its error; with no trial, F is 0."""
        problem = self._problem
        points, weights, values = map(np.concatenate, zip(*problem.samples.batches, strict=True))
        fitted = problem.dictionary.evaluate(trial.candidate.coefficients, points) if trial else 0
        errors = np.nan_to_num(abs(values - fitted))
        return points, errors * np.minimum(weights, len(points) ** -0.5), errors
