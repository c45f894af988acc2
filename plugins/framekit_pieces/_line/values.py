"""f on a line, never called twice at one point."""

import math

import numpy as np

from framekit.plugin import Array, Problem
from framekit_toolkit import look


class Values:
    """Beyond `horizon`, where its formula overflows, f keeps the value that it had settled at.

    Beyond `support` that value is zero.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.horizon = self.support = -math.inf, math.inf
        self._runs: list[tuple[Array, Array]] = []  # each sorted, and far shorter than the last
        self._type = np.dtype(float)

    def __call__(self, x: Array) -> Array:
        """The values, finite or not, at points of any shape."""
        keys, places = np.unique(np.clip(x.ravel(), *self.horizon), return_inverse=True)
        values, new = np.empty(len(keys), self._type), np.arange(len(keys))
        for known, found in self._runs:
            nearest = known.searchsorted(keys[new])
            is_known = known.take(nearest, mode="clip") == keys[new]
            values[new[is_known]], new = found[nearest[is_known]], new[~is_known]
        if len(new):
            found = look(self.problem, keys[new, None])
            self._type = np.result_type(self._type, found)
            values = values.astype(self._type, copy=False)
            values[new] = found
            self._remember(keys[new], found)
        (low, high), shaped = self.support, values[places].reshape(x.shape)
        if math.isinf(low) and math.isinf(high):
            return shaped
        return np.where((low <= x) & (x <= high), shaped, 0)

    def on_lines(self, x: Array, lines: Array) -> Array:
        """For a zoom, whose windows all lie on the one line. Outside the domain it gives NaN."""
        inside = self.problem.domain.contains(x.reshape(-1, 1)).reshape(x.shape)
        return self(x) if inside.all() else np.full(x.shape, np.nan)

    def insist(self, x: Array) -> Array:
        """Where a call found no value: f's limit at a lone point, and else the user's error."""
        return self.problem.samples.take(x[:, None], np.zeros(len(x)), fresh=True)

    def _remember(self, keys: Array, values: Array) -> None:
        while self._runs and len(self._runs[-1][0]) < 4 * len(keys):
            keys, values = map(np.concatenate, zip(self._runs.pop(), (keys, values), strict=True))
            order = keys.argsort(kind="stable")
            keys, values = keys[order], values[order]
        self._runs.append((keys, values))
