"""Two ways to fit on a set of indices. Each says what every index has gained, and the set grows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from framekit.plugin import (
    EPS,
    Array,
    Candidate,
    Dictionary,
    Problem,
    Proposal,
    Search,
    blocks,
    norm,
)
from framekit_sparse._closed import ClosedSet
from framekit_sparse._indices import HIGHEST, graded
from framekit_toolkit import Leja, Scatter

Holding = Callable[[Array], Dictionary]

_PER_DIGIT = 0.2  # growth of the set in one step, for each digit that is missing
_LEAST_GROWTH, _MOST_GROWTH = 0.05, 0.25
_COSTLY = 1500  # functions, from which each solve must pay for itself by the most growth
# The share of new indices that are those of lowest degree: so that none waits for ever, and more
# if the error has not fallen in proportion while the set grew by the factor `_SPAN`.
_EXPLORED, _LOST, _SPAN = 0.1, 0.6, 1.4
_ROWS = 3.5  # samples to a function, by which a budget is shared out for least squares
_NOISY_FITS = 12  # which give a deviation to a fifth
_IN_CACHE = 4  # times smaller blocks than usual
_STEADY_SIZE = 100  # a smaller fit has degrees too low to swing


class _Growth(ABC):
    """`_gains` has the root mean square that each index added to the last fit."""

    calls_per_index = 1.0

    def __init__(self, dimension: int, holding: Holding) -> None:
        self._set, self._holding = ClosedSet(dimension), holding
        self._gains, self.power = np.ones(1), dimension
        self._record: list[tuple[int, float]] = []

    def refine(self, search: Search, shortfall: float, where: Array) -> bool:
        size, samples = len(self._set), search.problem.samples
        growth = min(_PER_DIGIT * math.log10(shortfall), _MOST_GROWTH)
        wanted = max(growth * size, self._fewest())
        affordable = (samples.budget - samples.evaluations) / self.calls_per_index
        count = int(max(min(wanted, affordable, search.max_size - size), 0))
        gains = self._gains / (self._gains.max() or 1)  # their squares must not overflow
        fewest, explored = self._fewest(), _EXPLORED
        if self._is_lost(shortfall):
            fewest, explored = count, _LOST
        self._set.add(self._set.most_promising(gains, (fewest, count), explored, self._limits()))
        return len(self._set) > size

    def _is_lost(self, shortfall: float) -> bool:
        """Whether the gains lead nowhere, as when a term's lower neighbours all vanish."""
        earlier = [past for size, past in self._record if _SPAN * size <= len(self._set)]
        is_lost = bool(earlier) and earlier[-1] < _SPAN * shortfall
        # The indices that are explored would count against the next steps, so those start afresh.
        self._record = [] if is_lost else [*self._record, (len(self._set), shortfall)]
        return is_lost

    def _fewest(self) -> int:
        """Indices in one step."""
        return max(int(_LEAST_GROWTH * len(self._set)), self._set.table.shape[1])

    @abstractmethod
    def _limits(self) -> list[int]:
        """How many functions each axis can have in the next step."""


class Interpolation(_Growth):
    """On a box each index has a point, and its surplus there is what it gains."""

    def __init__(self, factors: Sequence[Dictionary], problem: Problem, holding: Holding) -> None:
        super().__init__(len(factors), holding)
        self._axes = Leja.for_each_axis(factors, problem)

    def solve(self, search: Search, slack: float) -> Proposal:
        table = self._set.table
        axes = list(zip(self._axes, self._set.shape, table.T, strict=True))
        points = np.column_stack([axis.nodes(count)[own] for axis, count, own in axes])
        values = search.problem.samples.take(points, np.zeros(len(points)))
        surpluses = self._set.transformed(values, [axis.surpluses(n) for axis, n, _ in axes])
        coefficients = self._set.transformed(surpluses, [axis.in_factor(n) for axis, n, _ in axes])
        self._gains = abs(surpluses) * np.prod([axis.norms(n)[own] for axis, n, own in axes], 0)

        kept = _without_smallest(coefficients, slack, 2 if search.problem.norm == "l2" else 1)
        kept = kept[graded(table[kept])]
        candidate = Candidate(coefficients[kept], math.nan, math.nan, points)
        return Proposal(candidate, self._holding(table[kept]), "", "")

    def _limits(self) -> list[int]:
        return [axis.reach(n + 1) for axis, n in zip(self._axes, self._set.shape, strict=True)]


class LeastSquares(_Growth):
    """The paper's regularised least squares. An index gains what the fit would lose without it.

    In a frame that is not its coefficient, since other functions can stand in for it. It is the
    coefficient over its standard deviation, which a few fits to pure noise show.
    """

    calls_per_index = _ROWS

    def __init__(self, factors: Sequence[Dictionary], holding: Holding) -> None:
        super().__init__(len(factors), holding)
        self._most = [max(factor.sizes(HIGHEST), default=1) for factor in factors]

    def solve(self, search: Search, slack: float) -> Proposal:
        own, rng = search.within(dictionary=self._holding(self._set.table)), search.problem.rng
        sampled = own.sample(len(self._set))
        solve = sampled.solver.factorize(sampled.system, sampled.threshold, rng)
        solution = solve(sampled.rhs)
        noise = rng.standard_normal((_NOISY_FITS, len(sampled.rhs)))
        noisy = np.transpose([solve(each) for each in noise])
        self._gains = abs(solution) / np.maximum(np.linalg.norm(noisy, axis=1), EPS)
        if len(solution) >= _STEADY_SIZE:
            power = 1 if own.problem.norm == "l2" else 2
            focus = partial(_variance, own.problem.dictionary, noisy, power)
            Scatter.over(own.problem).coverage.focus = focus
        return own.proposal(sampled, solution, math.nan)

    def _fewest(self) -> int:
        size = len(self._set)
        return max(super()._fewest(), int(_MOST_GROWTH * size * min(size / _COSTLY, 1)))

    def _limits(self) -> list[int]:
        return self._most


class Given:
    """Least squares on indices that the user chose."""

    power = 1

    def solve(self, search: Search, slack: float) -> Proposal:
        sampled = search.sample(search.sizes[-1])
        return search.proposal(sampled, search.solution(sampled))

    def refine(self, search: Search, shortfall: float, where: Array) -> bool:
        return False


def _variance(dictionary: Dictionary, noisy: Array, power: int, points: Array) -> Array:
    """That of the fits to noise. Where it is large, the frame lacks samples."""
    parts = [
        np.mean(abs(dictionary.matrix(points[block], len(noisy)) @ noisy) ** 2, axis=1)
        for block in blocks(len(points), _IN_CACHE * len(noisy))
    ]
    return np.asarray(np.concatenate(parts) ** power)


def _without_smallest(coefficients: Array, slack: float, power: int) -> Array:
    """The places of the coefficients that stay, if the norm of this power is to judge."""
    order, scale = abs(coefficients).argsort(), norm(coefficients) or 1.0
    dropped = np.cumsum(abs(coefficients[order] / scale) ** power) ** (1 / power)
    return order[min(dropped.searchsorted(slack / scale), len(order) - 1) :]
