"""Ends a search early when the residuals stall and the function shows why."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from framekit import ConvergenceError
from framekit.plugin import EPS, Array, Search, Trial, describe_point
from framekit_adaptive._diagnosis import Singularity, noise_level, singularity_near


class Watch:
    """Follows the sizes that fail. A plateau alone proves nothing: cos(500x) starts on one."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._problem = search.problem
        self._sizes: list[int] = []
        self._levels: list[float] = []
        self._magnitude = 0.0

    def rejected(self, trial: Trial) -> None:
        level = max(trial.candidate.residual, trial.verdict.error)
        self.failed(trial.size, level, trial.candidate.magnitude, lambda: trial)

    def failed(self, size: int, level: float, magnitude: float, judge: Callable[[], Trial]) -> None:
        """Note the relative error at a size, and raise if no larger size will do.

        `judge` gives a trial from that size. It may cost a solve, so it waits for a suspicion.
        """
        if self._sizes and size < 1.8 * self._sizes[-1]:
            return
        self._sizes.append(size)
        self._levels.append(min(max(level, 1e-300), 1.0))
        self._magnitude = magnitude or 1.0
        if size < 32 or len(self._sizes) < 2:
            return
        cause = self._plateau() or (
            self._too_slow() and (self._singularity(judge) or self._threshold())
        )
        if cause:
            judge()
            if not (self._search.best and self._search.best.accepted):
                raise self._search.failure(cause)

    def exhausted(self) -> ConvergenceError:
        """The error for a search that has tried its largest size."""
        search, best = self._search, self._search.best
        assert best is not None
        self._magnitude = best.candidate.magnitude or 1.0
        limit = f"max_size={search.max_size} was reached"
        if len(self._problem.dictionary.sizes(2 * search.max_size + 64)) == len(search.sizes):
            limit = "the dictionary has no more functions"
        if best.verdict.error <= self._tolerance:
            return search.failure(f"{limit}, and {best.verdict.reason}; raise max_size")
        found = self._zoom(self._worst_point(best), best.size)
        cause = self._noise(best.verdict.error) or (found and _singular(found))
        return search.failure(f"{limit}; {cause or self._trend()}")

    @property
    def _tolerance(self) -> float:
        return self._problem.tolerance(self._magnitude)

    def _plateau(self) -> str:
        levels, level = self._levels, self._levels[-1]
        # A function that is nothing but noise is rare, and can wait.
        if level < levels[-2] / 2 or (level > 0.3 and self._sizes[-1] < 500):
            return ""
        lasting = len(levels) > 2 and level > levels[-3] / 2
        if (lasting or self._tolerance < level / 4) and (cause := self._noise(level)):
            return cause
        return ""

    def _noise(self, level: float) -> str:
        size = self._sizes[-1] if self._sizes else 1
        rounding = EPS * (100 + 2 * size)  # evaluating N waves loses about N·eps
        if level <= min(rounding, 100 * EPS * math.sqrt(size)) or (
            level <= 10 * self._noise_level / self._magnitude <= 10 * rounding
        ):
            return f"the tolerance is below rounding error; ask for {3 * level:.0e} or more"
        noise = self._noise_level / self._magnitude
        if level <= 10 * noise and noise > self._tolerance / 4:
            remedy = "set atol if f should be zero" if noise > 0.1 else f"ask for {3 * noise:.0e}"
            return (
                f"f has noise of about {self._noise_level:.1e} ({noise:.1e} relative); "
                f"{remedy}, or use fit_data"
            )
        return ""

    @cached_property
    def _noise_level(self) -> float:
        return noise_level(self._problem)

    def _too_slow(self) -> bool:
        """Whether convergence is algebraic, at a rate that misses the tolerance at max_size."""
        sizes, levels = self._sizes, self._levels
        if len(sizes) < 3 or sizes[-1] < 512:
            return False
        earlier, rate = self._rates()
        hope = max(earlier, rate, 0) + 0.25 / self._problem.domain.dimension
        final = levels[-1] * (sizes[-1] / self._search.max_size) ** hope
        return bool(rate < 1.5 * max(earlier, 0) + 0.5 and final > self._tolerance)

    def _singularity(self, judge: Callable[[], Trial]) -> str:
        # While nothing is resolved, a solve would say no more than the samples do.
        point = self._worst_point(judge() if self._levels[-1] < 0.3 else None)
        found = self._zoom(point, self._sizes[-1])
        if found and found.error > self._tolerance * self._magnitude:
            return f"convergence is only algebraic: {_singular(found)}"
        return ""

    def _trend(self) -> str:
        if len(self._sizes) >= 3 and self._levels[-1] < 0.1:
            earlier, rate = self._rates()
            if 0.2 < rate < 1.2 * earlier:
                return (
                    f"the error falls only like N^-{rate:.1f}, as when f is not smooth, "
                    "or a periodic dictionary has no room to extend it"
                )
        return "raise it, or loosen tol"

    def _rates(self) -> Array:
        """The algebraic rates of convergence over the last two steps."""
        return np.asarray(-np.diff(np.log(self._levels[-3:])) / np.diff(np.log(self._sizes[-3:])))

    def _threshold(self) -> str:
        threshold = getattr(self._search.solver, "threshold", None) or 0.0
        if threshold > max(self._tolerance, self._levels[-1] / 3):
            return f"the solver's threshold {threshold:g} is above the tolerance; lower it"
        return ""

    def _zoom(self, point: Array, size: int) -> Singularity | None:
        resolution = self._problem.dictionary.resolution
        finest = 8 / max(resolution(self._search.sizes[-1]))
        return singularity_near(self._problem, point, min(0.5, 32 / max(resolution(size))), finest)

    def _worst_point(self, trial: Trial | None) -> Array:
        points, weights, values = map(
            np.concatenate, zip(*self._problem.samples.batches, strict=True)
        )
        if trial:
            values = values - self._problem.dictionary.evaluate(
                trial.candidate.coefficients, points
            )
        worst: Array = points[
            np.nan_to_num(abs(values) * np.minimum(weights, len(points) ** -0.5)).argmax()
        ]
        return worst


def _singular(found: Singularity) -> str:
    return (
        f"f has a kink, jump or singularity near {describe_point(found.point)}; "
        "split the domain there, give the dictionary a weight for it, "
        "or rewrite f if it loses digits there"
    )
