"""A free fit that is to be constrained, and the yardsticks for changing it."""

import math

import numpy as np
from attrs import frozen

from framekit.plugin import Array, cached_property
from framekit_constraints._net import Net
from framekit_constraints._rules import ROUNDING, Rule
from framekit_toolkit import Estimate, Observations


@frozen(slots=False)
class Task:
    """The errors of the rows are `relative` to their values, or else as their weights say."""

    rules: list[Rule]
    data: Observations
    free: Estimate
    relative: bool

    @cached_property
    def deviations(self) -> Array:
        """Those of the rows, up to one factor."""
        rows = self.data.sample
        return np.asarray(rows.values if self.relative else rows.weights**-0.5)

    @cached_property
    def residuals(self) -> Array:
        return np.asarray(self.data.sample.values - self.free.curve(self.data.sample.points))

    @cached_property
    def noise(self) -> float:
        """That factor, from the rows held out. It is 0 if there are too few to tell."""
        with np.errstate(over="ignore", invalid="ignore"):
            noise = float(self.data.held_out(self.free.misses / self.deviations))
        return noise if math.isfinite(noise) and self.free.error < math.inf else 0.0

    @property
    def rows_alike(self) -> float:
        """The typical run of equal rows, which share one error of rounding."""
        (changes,) = np.nonzero(np.diff(self.data.sample.values, prepend=np.nan, append=np.nan))
        runs = np.diff(changes)
        return float(runs @ runs / runs.sum())

    @property
    def doubt(self) -> float:
        """The free fit's typical standard error, in deviations."""
        return self.noise * math.sqrt(self.free.freedom / self.data.count)

    @property
    def rounding(self) -> float:
        return 0.0 if self.relative else ROUNDING * float(abs(self.data.sample.values).max())

    def deviations_at(self, x: Array) -> Array:
        """Along the first axis. In more dimensions a change is local, so one size serves."""
        if self.data.domain.dimension > 1:
            return np.full(len(x), np.median(self.deviations))
        return np.exp(np.interp(x, self.data.sample.points[:, 0], np.log(self.deviations)))

    @property
    def rows(self) -> Net:
        return Net(self.data.sample.values, self.data.sample.points[:, 0])
