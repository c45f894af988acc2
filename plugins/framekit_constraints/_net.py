"""A spline is positive, monotone or convex everywhere if its net of control points is."""

from typing import NamedTuple

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array
from framekit_constraints._program import Conditions, Matrix, least_change
from framekit_constraints._rules import ROUNDING, Rule

# Of the worst breach, by order: a positive fit then has a logarithm, and a monotone one an inverse.
_MARGINS = 1e-4, 1e-4, 0.0
_SLIGHT = 1e-3  # of the change: the most that mending may add to the solver's result


class Net(NamedTuple):
    """The `heights` are the coefficients. In 1-D they stand at `places`."""

    heights: Array
    places: Array

    def differences(self, rule: Rule) -> Matrix:
        """The matrix of those differences of the heights that must not be negative."""
        matrix = scipy.sparse.eye_array(len(self.heights), format="csr")
        if rule.order >= 1:
            matrix = matrix[1:] - matrix[:-1]
        if rule.order == 2:
            slopes = scipy.sparse.diags_array(1 / np.diff(self.places)) @ matrix
            matrix = slopes[1:] - slopes[:-1]
        return rule.sign * matrix

    def keeps(self, rule: Rule) -> bool:
        differences = self.differences(rule)
        rounding = ROUNDING * (abs(differences) @ abs(self.heights))
        return bool((differences @ self.heights >= -rounding).all())

    def mended(self, rules: list[Rule]) -> "Net":
        """A net that keeps the rules. It is the nearest only where the breaches are tiny."""
        heights, widths = self.heights, np.diff(self.places)
        for _, order, sign in rules:
            if order == 2:
                slopes = sign * np.diff(heights) / widths
                lacking = (np.maximum.accumulate(slopes) - slopes) * widths
                heights = heights + sign * np.append(0, lacking.cumsum())
            elif order == 1:
                heights = sign * np.maximum.accumulate(sign * heights)
            else:
                heights = np.maximum(heights, 0)
        return self._replace(heights=heights)

    def nearest(self, rules: list[Rule], units: Array, gram: Matrix) -> "Net":
        """The nearest that keeps the rules. `gram` measures a change in each height's `units`."""
        mending = np.minimum(
            abs(self.mended(rules).heights - self.heights), 2 * abs(self.heights).max()
        )
        size = (mending / units).max()
        if not size:
            return self
        matrices, shortfalls = [], []
        for rule in rules:
            differences = self.differences(rule)
            shortfall = -(differences @ self.heights)
            lengths = abs(differences) @ units
            margin = _MARGINS[rule.order] * (shortfall / lengths).max(initial=0)
            matrices.append(differences @ scipy.sparse.diags_array(units))
            shortfalls.append(shortfall + margin * lengths)
        conditions = Conditions(scipy.sparse.vstack(matrices), np.concatenate(shortfalls))
        change = least_change(gram, size, conditions)
        if change is not None:
            solved = self._replace(heights=self.heights + units * change)
            net = solved.mended(rules)
            rounding = len(units) ** 2 * ROUNDING * abs(net.heights).max()
            if (abs(net.heights - solved.heights) <= _SLIGHT * size * units + rounding).all():
                return net
        raise InputError("the solver found no fit that keeps the constraint; check the data")


def greville(knots: Array, degree: int) -> Array:
    """Where the control points stand."""
    if not degree:
        return np.asarray((knots[:-1] + knots[1:]) / 2)
    windows = np.lib.stride_tricks.sliding_window_view(knots[1:-1], degree)
    return np.asarray(windows[:, 0] + (windows - windows[:, :1]).mean(axis=1))
