"""One unknown on its pieces, beside a better solution: its error, and its shortest expansion."""

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve

from framekit.plugin import EPS, Array, Dictionary, Problem, cached_property
from framekit_chebyshev import Chebyshev, PiecewiseSeries
from framekit_equations._ends import Continued
from framekit_equations._grid import coefficients_on, edges_of, rms, values_at_nodes
from framekit_equations._mesh import MORE_NODES, NODES, tails
from framekit_equations._settled import Comparison
from framekit_pieces import Pieces

ROUNDING = 64 * EPS  # of the height: a tail that no splitting would shrink
TRIMMED = 1e-4  # of the tolerance, since a derivative magnifies what is dropped

_ONE_SERIES = 2000  # functions, beyond which pieces are the quicker to evaluate
ROOM = 4  # a part of the error, such as a tail or what is dropped, gets the tolerance over this


class Compared:
    """`roughness` and `beyond` are each piece's tail, and its error if it lies past a cut.

    They and `allowed` are relative to the height.

    The error is in L². On an infinite interval it is the largest one, over the solution's growth.
    An unknown that is mere rounding beside the `tallest` of its system is zero.
    """

    def __init__(
        self,
        own: PiecewiseSeries,
        better: PiecewiseSeries,
        problem: Problem,
        tallest: float,
        first: tuple[float, float],
    ) -> None:
        self._problem, self._is_cut = problem, math.isinf(problem.domain.measure)
        self.series, self.better = own, better
        size = abs(better.coefficients).max()
        if size < ROUNDING * tallest and abs(self._gaps(own)).max() > size / ROOM**2:
            self.series, self.better = (
                evolve(s, coefficients=0 * s.coefficients) for s in (own, better)
            )
        self._weights = self._over_growth(first)[:, None]
        bounds = tails(self.better.coefficients * self._weights)
        height = bounds.max()
        magnitude = self._size(self.better.coefficients)
        tolerance = problem.tolerance(magnitude)
        self._negligible = tolerance * magnitude / ROOM
        self.series = self._trimmed(TRIMMED * tolerance, magnitude)
        gaps = self._gaps(self._function)
        self.comparison = Comparison(self._size(gaps), magnitude)
        largest, tail = tails(gaps * self._weights)[:, 0], bounds[:, NODES - 2]
        residual, count = self._size(tail[:, None]), own.coefficients.size
        self.attempt = self.comparison.attempt(problem, count, residual, largest.max(), height)
        # Between its nodes, a wide piece carries on the roughness of the pieces before it.
        at_nodes = abs(values_at_nodes(gaps * self._weights, MORE_NODES)).max(axis=1)
        is_beyond = (better.lefts < own.lefts[0]) | (better.rights > own.rights[-1])
        self.beyond = np.where(is_beyond, at_nodes, 0) / (height or 1)
        self.roughness = np.where(tail > ROUNDING * height, tail / (height or 1), 0)
        self.allowed = tolerance / ROOM

    @property
    def shortfall(self) -> float:
        """The error, over the one allowed."""
        error, allowed = self.comparison.error, self.comparison.allowed(self._problem)
        if allowed > 0:
            return error / allowed
        return math.inf if error else 0.0

    @cached_property
    def expansion(self) -> tuple[Dictionary, Array, Comparison]:
        """The dictionary and the coefficients, and how they compare."""
        if self._is_cut:
            return *self._continued.as_pieces(), self.comparison
        pieces, coefficients = Pieces.of_series(self.series)
        if len(self.series) == 1:
            return Chebyshev().on(self._problem.domain), coefficients, self.comparison
        return self._as_one_series(len(coefficients)) or (pieces, coefficients, self.comparison)

    @property
    def _continued(self) -> Continued:
        return Continued(self.series, self._problem.domain, self._negligible)

    @property
    def _function(self) -> PiecewiseSeries | Continued:
        return self._continued if self._is_cut else self.series

    def _gaps(self, function: Callable[[Array], Array]) -> Array:
        better = self.better.coefficients
        return coefficients_on(function, edges_of(self.better), better.shape[1]) - better

    def _over_growth(self, first: tuple[float, float]) -> Array:
        """For each piece, how far the solution has outgrown its height between the first cuts."""
        better = self.better
        if not self._is_cut:
            return np.ones(len(better))
        heights = tails(better.coefficients)[:, 0]
        usual = heights[(better.lefts >= first[0]) & (better.rights <= first[1])].max() or 1.0
        return np.asarray(usual / np.maximum(heights, usual))

    def _trimmed(self, share: float, magnitude: float) -> PiecewiseSeries:
        """Without the terms that are noise, or that are negligible even within their own piece."""
        own = self.series.coefficients
        bounds = tails(own)
        noise = abs(coefficients_on(self.better, edges_of(self.series), own.shape[1]) - own)
        floors = np.maximum(share * bounds[:, 0], 2 * noise.sum(axis=1)).clip(
            max=max(share, ROUNDING / ROOM) * magnitude
        )
        return evolve(self.series, coefficients=np.where(bounds < floors[:, None], 0, own))

    def _as_one_series(self, size: int) -> tuple[Dictionary, Array, Comparison] | None:
        """A smooth solution is shorter so, unless a part that is small would lose its digits."""
        problem, heights = self._problem, tails(self.series.coefficients)[:, 0]
        floor = max(TRIMMED * problem.tol, ROUNDING) * heights.max()
        if floor > problem.tol * heights.min() / ROOM or size > _ONE_SERIES:
            return None
        low, high = np.transpose(problem.domain.bounds)
        one = PiecewiseSeries.through(self.better, low, high, 2 * size + NODES)
        (own,) = one.coefficients
        count = 1 + np.flatnonzero(abs(own) > floor / ROOM).max(initial=0)
        if count > size:
            return None
        gaps = self._gaps(evolve(one, coefficients=own[None, :count]))
        comparison = self.comparison._replace(error=max(self._size(gaps), self.comparison.error))
        is_even = (tails(gaps)[:, 0] <= problem.tol * heights).all()
        if is_even and comparison.verdict(problem).accepted:
            return Chebyshev().on(problem.domain), own[:count], comparison
        return None

    def _size(self, coefficients: Array) -> float:
        """Of a series on the better solution's pieces."""
        if self._is_cut:
            return float(tails(coefficients * self._weights).max())
        return rms(evolve(self.better, coefficients=coefficients))
