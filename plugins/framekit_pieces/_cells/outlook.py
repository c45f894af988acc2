"""Tells a search that will take long from one that will never end."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from framekit.plugin import Search, norm
from framekit_pieces._cells.cell import Cell, grid_count
from framekit_pieces._cells.products import size_at
from framekit_pieces._cells.region import Region
from framekit_toolkit import Causes, look

# Work is counted, not timed, so that a result never depends on the machine. A unit is about a
# second on two cores.
_PER_CELL, _PER_NODE, _PER_FLOP = 3e-4, 1e-7, 1e-10
_PATIENCE = 4  # before a steep front is told from a jump
_MOST_WORK = 100  # that a search may be heading for by then
_UNRESOLVED, _MANY = 0.1, 64  # with such an error on so many cells, a wave's frequency is measured
_STEP = 1e-7  # of the domain, for that measurement
_FEWEST = 10  # functions along an axis, however slow the wave
_ON_THE_BOUNDARY = 0.9  # of the quarter of the cells that fail worst
_SLOW = 20  # a level gains more than this factor once f is resolved


class _Level(NamedTuple):
    work: float
    error: float


class Outlook:
    def __init__(self, search: Search, region: Region) -> None:
        self._search, self._region, self._levels = search, region, list[_Level]()
        self._causes, self._is_measured = Causes(search), False

    def hopeless(
        self, plans: Sequence[tuple[Cell, int, int]], size: int, error: float, tolerance: float
    ) -> str:
        """From the cells to be split, each with its number of children and their degree."""
        dimension = len(plans[0][0].span)
        work = coefficients = 0.0
        for cell, children, degree in plans:
            nodes, functions = (
                grid_count(degree, dimension) ** dimension,
                size_at(degree, dimension),
            )
            solve = (
                0 if cell.inside is None else 10 * _PER_CELL + _PER_FLOP * nodes * functions**2 / 2
            )
            work += children * (_PER_CELL + _PER_NODE * nodes + solve / 2)
            coefficients += children * functions
        levels = self._levels
        levels.append(_Level(work, error))
        cells, limit = [cell for cell, _, _ in plans], self._search.limit
        if (
            size + sum(children - 1 for _, children, _ in plans) > limit
            or size + coefficients / 4 > limit
        ):
            return self._causes.too_large()
        is_all_over = sum(cell.volume for cell in cells) > self._search.problem.domain.measure / 2
        if is_all_over and error > _UNRESOLVED and len(cells) >= _MANY and not self._is_measured:
            self._is_measured = True
            return self._causes.too_large() if self._functions_needed(cells) > limit else ""
        if is_all_over or sum(level.work for level in levels) < _PATIENCE or len(levels) < 4:
            return ""
        growth = math.sqrt(levels[-1].work / levels[-3].work)
        gain = math.sqrt(levels[-3].error / error) if 0 < error < math.inf else 1.0
        if gain > _SLOW:
            return ""
        steps = math.log(max(error / tolerance, 1)) / math.log(max(gain, 1.01))
        if math.log(work * max(steps, 1)) + steps * math.log(max(growth, 1)) < math.log(_MOST_WORK):
            return ""
        return self._along_a_curve(cells, error)

    def _along_a_curve(self, cells: Sequence[Cell], error: float) -> str:
        worst = sorted(cells, key=lambda cell: -cell.error)[: 1 + len(cells) // 4]
        place, advice = (
            self._causes.place(worst[0].box.mean(axis=1), 1e-3),
            self._causes.advice(error),
        )
        bounds = self._search.problem.domain.bounds
        at_the_rim = [cell.inside is not None or (cell.span == bounds).any() for cell in worst]
        if np.mean(at_the_rim) > _ON_THE_BOUNDARY:
            return (
                f"f is singular along an edge, as near {place}; {advice}, or give the singularity "
                "as a weight, as in dictionary=\"weighted(chebyshev, [1, 'sqrt(1 - x^2 - y^2)'])\""
            )
        shape = "curve" if len(bounds) == 2 else "curve or surface"
        return (
            f"f has a jump, kink or steep front along a {shape} through {place}; {advice}, or give "
            "it as the zeros of a function, as in breaks=['x^2 + y^2 - 0.5']"
        )

    def _functions_needed(self, cells: Sequence[Cell]) -> float:
        """A wave needs more than one function for each radian along each axis."""
        problem = self._search.problem
        extent = np.ptp(problem.domain.bounds, axis=1)
        starts = np.array([cell.points[problem.rng.integers(len(cell.points))] for cell in cells])
        points = starts[:, None] + _STEP * np.vstack([-0.01 * extent, np.diag(extent)])
        points = points[(self._region.codes(points) == [[cell.code] for cell in cells]).all(axis=1)]
        values = np.nan_to_num(look(problem, points.reshape(-1, len(extent))))
        here, *ahead = values.reshape(len(points), len(extent) + 1).T
        swing = _STEP * norm(here - here.sum() / max(len(here), 1)) or math.inf
        radians = [max(norm(each - here) / swing, _FEWEST) for each in ahead]
        return float(math.prod(radians) * problem.domain.measure / extent.prod())
