"""What `solve` and `eigs` share on cells: the first cells, their splitting, and when to give up."""

import math

import numpy as np

from framekit import InputError
from framekit.plugin import Array, Expression, Problem, describe_point, mesh, norm
from framekit_equations._cells.cell import Shape
from framekit_equations._cells.equation import Equation
from framekit_equations._cells.forest import Forest
from framekit_equations._cells.local import exponents
from framekit_equations._cells.splitting import Residuals, Splitter, squat
from framekit_equations._cells.system import Space, System
from framekit_equations._edges import as_rows
from framekit_equations._narrow import spots_in
from framekit_equations._rim import Rim, rim_of
from framekit_equations._settled import Comparison
from framekit_pieces import MOST_CUTS, Pieces, cuts_in, planes_in

MARGIN = 3.0  # at a corner, the error is up to this many times the change with the degree
ROUNDING = 1e-13  # a relative residual that rounding explains

_DEGREES = (1e-5, 8), (1e-7, 10), (0.0, 12)  # down to each tolerance, the quickest degree
_MORE = 3  # degrees, for the solution that shows the error; and nodes along an axis beyond that
_MOST_FUNCTIONS = 120_000
_MOST_CORNERS = 400
_MOST_BLOCKS = 5000  # between the lines on which the equation jumps; each is a cell at least
_SMALL = 4  # times as fine as for a narrow feature are the cells around a small part
_LEAST_GAIN = 0.001  # a residual is never taken for a smaller error than this times itself
_AIM = 0.25  # of the residual that would just do
_ROOM = 2  # by which the gain may grow from one step to the next
_FREE = 30_000  # functions, up to which a search goes on whether it converges or not
_CONVERGING = 2.0  # beyond, the residual must fall at least as this power of their number
_NEARLY = 30  # times its target: a residual that a step or two may bring there
_MOST_STEPS = 40


class OnCells:
    """`gain` turns a residual, divided by `unit`, into an error."""

    def __init__(self, equation: Equation, max_size: int | None, problem: Problem) -> None:
        self.equation, self._problem = equation, problem
        self._is_patient = max_size is not None
        self._degree = next(degree for tol, degree in _DEGREES if problem.tol >= tol)
        self._limit = int(max_size or _MOST_FUNCTIONS)
        self._count = len(exponents(self._degree))
        self._most = max(self._limit // self._count, 1)
        self.forest = _planted(equation, self._degree + 2 * _MORE)
        if len(self.forest.cells) > 2 * max(self._most, _FREE // self._count):
            raise InputError(
                f"the domain and the breaks need {len(self.forest.cells):,} cells to begin with, "
                f"which is over the limit of {self._limit:,} functions; raise max_size"
            )
        self._splitter = Splitter(self.forest, self._most)
        self._steps: list[tuple[int, float]] = []
        self.gain = 1.0
        self.unit = sum(cell.areas.sum() for cell in self.forest.cells) ** 0.25

    def space(self, is_better: bool = False) -> Space:
        return Space(self.equation, self.forest, self._degree + (_MORE if is_better else 0))

    def halve_until(self, size: int) -> None:
        while self._count * len(self.forest.cells) < min(size, self._limit / 4):
            present = set(self.forest.cells)
            self.forest.refine(lambda cell: squat(cell) if cell in present else ())  # noqa: B023

    def learn(self, change: float, residual: float, is_known: bool = False) -> None:
        """From a change of the solution. A gain that `is_known` already may only grow."""
        if residual and math.isfinite(change):
            self.gain = max(change / residual, self.gain if is_known else _LEAST_GAIN)

    def error(self, change: float, residual: float) -> float:
        """From the change with the degree. That is dear, so a next try is to leave room."""
        self.learn(_ROOM * change, residual)
        return max(change, _LEAST_GAIN * residual)

    def split(
        self, system: System, vector: Array, residuals: Residuals, comparison: Comparison
    ) -> str:
        """The cause, if it is of no use."""
        count, residual = len(self.forest.cells), norm(residuals.sizes)
        self._steps.append((count, residual))
        where = describe_point(residuals.places[residuals.sizes.argmax()])
        if residual <= ROUNDING * self.unit * comparison.magnitude:
            return "rounding errors allow no more; raise tol"
        remedy = "raise tol or max_size"
        if not all(isinstance(each, Expression) for each in self.equation.functions):
            remedy = f"if a function jumps there, give the curve in breaks=, and else {remedy}"
        target = _AIM * comparison.allowed(self._problem) / MARGIN / self.gain * self.unit
        if not self._is_converging(is_near=residual < _NEARLY * target):
            return f"the solution converges too slowly near {where}; {remedy}"
        added = self._splitter.split(system, vector, residuals, target) if count < self._most else 0
        if count + added >= self._most:
            return (
                f"the solution's detail near {where} was not resolved within {self._limit:,} "
                f"functions; {remedy}"
            )
        return "" if added else f"the solution is too singular near {where}; raise tol"

    def _is_converging(self, is_near: bool) -> bool:
        count, residual = self._steps[-1]
        if self._is_patient or is_near or count * self._count <= _FREE:
            return len(self._steps) < _MOST_STEPS
        halved = [each for each in self._steps if 2 * each[0] <= count]
        fewer, earlier = (halved or self._steps)[-1]
        is_falling = earlier / residual >= (count / fewer) ** _CONVERGING
        return is_falling and len(self._steps) < _MOST_STEPS


def _planted(equation: Equation, count: int) -> Forest:
    """The first cells, which follow the breaks and the places where the boundary is singular."""
    domain, formulas = equation.domain, equation.formulas
    given = Pieces(breaks=equation.breaks).on(domain)
    assert isinstance(given, Pieces)
    cuts = [*given.breaks, *(cut for each in formulas for cut in cuts_in(each, domain))]
    cuts = [cut for k, cut in enumerate(cuts) if cut not in cuts[:k]]
    if len(cuts) > MOST_CUTS:
        raise InputError(f"the equation jumps on {len(cuts)} curves, over the limit of {MOST_CUTS}")
    rim = rim_of(equation.boundary, _MOST_CORNERS)
    if isinstance(rim, int):
        raise InputError(f"the boundary has {rim:,} corners or so; the limit is {_MOST_CORNERS}")
    tips = np.array([tip.point for tip in rim.tips] if isinstance(rim, Rim) else [], complex)
    planes = [planes_in(each, domain) for each in formulas]
    places = [np.unique(np.concatenate([[], *(own[axis] for own in planes)])) for axis in (0, 1)]
    if (len(places[0]) + 1) * (len(places[1]) + 1) > _MOST_BLOCKS:
        raise InputError(f"the equation jumps on {sum(map(len, places))} lines, which is too many")
    shape = Shape(domain, cuts, spots_in(domain, formulas), count)
    forest = Forest(shape, places, np.concatenate([as_rows(tips), mesh(places)]))
    forest.resolve(*_narrow_data(tips, rim))
    forest.resolve(*_small_parts(forest))
    return forest


def _small_parts(forest: Forest) -> tuple[Array, Array]:
    """Small inclusions and round holes. A far larger cell would miss the field around them."""
    points = np.array([cell.box.mean(axis=1) for cell in forest.cells])
    widths = np.array([cell.widths.max() for cell in forest.cells])
    if (outline := forest.shape.outline) is not None:
        is_arc = outline.radii > 0
        points = np.concatenate([points, outline.starts[is_arc]])
        widths = np.append(widths, 2 * outline.radii[is_arc])
    return points, widths / _SMALL


def _narrow_data(tips: Array, rim: Rim | None) -> tuple[Array, Array]:
    """Places on the boundary, and the widths of the bumps or stretches there."""
    gaps = abs(tips[:, None] - tips)
    widths = np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf)
    if rim:
        tips, widths = np.append(tips, rim.detail.bumps), np.append(widths, rim.detail.widths)
    return as_rows(tips), widths
