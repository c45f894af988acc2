"""Pieces on which two solutions may agree and both be wrong, and solutions that are none."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from framekit import Box
from framekit.plugin import Array, describe_point
from framekit_equations._compared import ROUNDING
from framekit_equations._equations import Equations
from framekit_equations._form import ROOT, Applied, Node, Reading, Unknown, orders_in, walk
from framekit_equations._grid import Grid, Solution, edges_of
from framekit_equations._mesh import MORE_NODES, NODES, tails
from framekit_toolkit import narrow_features

_UNMET = 1e-4, 1e-2  # of the height: the tail that shows a jump of the unknown, and of a derivative
_VANISHING = 100 * ROUNDING  # of the height: a tail that is about to be lost in rounding
_FINEST = 1e-9  # of an unknown's range: a narrower feature in it is a jump, which halving finds


class Doubts:
    """`pieces` is positive for those that must be halved before the solution is believed."""

    def __init__(self, equations: Equations, solution: Solution, tol: float) -> None:
        self._equations, self._solution, self._tol = equations, solution, tol
        self._readings = [each for each in walk(*equations.conditions) if isinstance(each, Reading)]
        self.pieces = np.zeros(len(solution[0]))
        self.jump, self.is_hopeless = math.nan, False
        self._look_at_conditions()
        self._look_at_integrands()
        self._look_inside_laws()

    def negative_root(self) -> str:
        """Where a root was taken of a negative number, if anywhere."""
        for node in walk(*self._equations.equations):
            if isinstance(node, Applied) and node.formula == ROOT:
                grid, values = self._at_nodes(node.arguments[0])
                if np.isrealobj(values) and values.min() < -self._tol * abs(values).max():
                    return describe_point(grid.x.ravel()[values.argmin(), None])
        return ""

    def _look_at_conditions(self) -> None:
        """One that no solution meets is met by an ever thinner layer, which is small in L²."""
        for reading in self._readings:
            place = reading.place
            for number, order in orders_in(reading.of).items():
                if place is None or math.isinf(place):
                    continue
                series = self._solution[number]
                piece, own = int(series.owners(np.array(place))), series.coefficients
                tail = abs(own[piece, NODES - 2 :]).sum() / (abs(own).max() or 1)
                if tail <= ROUNDING:
                    continue
                own = chebyshev.chebder(own, order, axis=1) / (series.widths[:, None] / 2) ** order
                if (
                    abs(own[piece, NODES - 2 - order :]).sum()
                    > _UNMET[min(order, 1)] * abs(own).max()
                ):
                    self.pieces[piece], self.jump = 1, place
                    self.is_hopeless = bool(tail < _VANISHING)

    def _look_at_integrands(self) -> None:
        for reading in self._readings:
            if reading.place is None and not isinstance(reading.of, Unknown):
                grid, values = self._at_nodes(reading.of)
                errors = tails(grid.series_of(values))[:, NODES - 2] * grid.halves[:, 0]
                allowed = max(self._tol, ROUNDING) * (abs(values) * grid.weights).sum()
                self.pieces[errors > allowed] = 1

    def _look_inside_laws(self) -> None:
        """A formula in an unknown may have a narrow feature, which the nodes' values step over."""
        for number, law in self._equations.laws:
            series = self._solution[number]
            if np.iscomplexobj(series.coefficients):
                continue
            values = series.values(np.append(-1, np.append(chebyshev.chebpts1(NODES), 1)))
            if not np.ptp(values) > ROUNDING * abs(values).max():
                continue
            points, spacings = narrow_features(law, Box((values.min(), values.max())))
            steps = np.sort([values[:, :-1], values[:, 1:]], axis=0)
            for point, spacing in zip(points[:, 0], spacings[:, 0], strict=True):
                is_over = (steps[0] < point) & (point < steps[1]) & (steps[1] - steps[0] > spacing)
                if spacing > _FINEST * np.ptp(values):
                    self.pieces[is_over.any(axis=1)] = 1

    def _at_nodes(self, node: Node) -> tuple[Grid, Array]:
        grid = Grid(edges_of(self._solution[0]), MORE_NODES, self._equations.orders)
        values = grid.linearised(node, grid.vector(self._solution)).value
        return grid, values + np.zeros(grid.x.shape)
