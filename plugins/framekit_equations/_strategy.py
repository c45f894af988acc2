"""Which method takes which problem."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from attrs import define, field, frozen

from framekit import ConvergenceError, InputError
from framekit.plugin import (
    Problem,
    Refinement,
    Search,
    Strategy,
    Trial,
    choose,
    is_enabled,
    iterate,
)
from framekit_chebyshev import Chebyshev
from framekit_equations._constant import OnBoundary, isotropic
from framekit_equations._global import best_up_to, in_one_expansion
from framekit_equations._operator import Constants, RoughCoefficient, constants_at
from framekit_equations._plane import MOST_UNKNOWNS, Enrichment
from framekit_equations._rim import Rim, rim_of
from framekit_equations._source import smooth_source
from framekit_equations._task import Task
from framekit_equations._uniqueness import FLOATING, NOT_UNIQUE, check_unique
from framekit_fourier import Fourier
from framekit_multipoles import Multipoles
from framekit_weighted import Sum

Own = TypeVar("Own", bound=Refinement)

MakeCells = Callable[[Problem], Refinement]

_CELLS_REACH = 1e-10  # a tolerance below which one large polynomial is worth a try
_RESONANT = 1e7  # a source is magnified so much only within about 1e-9 of an eigenvalue
_CLASHING = "a part of the boundary has no condition, or has two; check each where"
_NARROW = 200  # spots across the domain, from which they are beyond a Fourier frame
_THIN = 100  # layers across the domain, from which cells are quicker than poles
_POLYNOMIAL = 36  # functions of one expansion: with corners, only such a solution is likely smooth
_FIRST_TRY = 256  # these take 0.1 s
_SECOND_TRY = 900  # where coefficients vary, and cells reach no further
_POLES_PER_TIP = 16  # functions, with fewer of which a tip gains nothing
_SAMPLES = 2000  # points at which a constant coefficient must have one value
_ELLIPTIC = 100  # of them, at which the operator must be elliptic


@define
class Refining(Strategy, Generic[Own]):
    """Runs the refinement that `begin` makes, and keeps it for the results that it holds."""

    name = "refinement"
    begin: Callable[[Problem], Own]
    refinement: Own = field(init=False)

    def run(self, search: Search) -> Trial:
        self.refinement = self.begin(search.problem)
        return iterate(search, self.refinement)

    def __str__(self) -> str:
        return self.name


@frozen
class ByEquation(Strategy):
    """Poles or cells in the plane, and else one expansion.

    `named` is the user's strategy for one expansion. Only that is tried unless `may_adapt`.
    """

    name = "refinement"
    task: Task
    named: Strategy | None
    may_adapt: bool
    cells: MakeCells | None

    def run(self, search: Search) -> Trial:
        task, sizing = self.task, self._sizing(search)
        if self.may_adapt and is_enabled(Chebyshev):
            is_planar = task.domain.dimension == task.operator.order == 2
            if is_planar:
                return _in_plane(search, task, sizing, self.cells)
        return in_one_expansion(search, task, sizing)

    def run_to(self, search: Search, size: int) -> Trial:
        return in_one_expansion(search, self.task, self._sizing(search), size=size)

    def __str__(self) -> str:
        return self.name

    def _sizing(self, search: Search) -> Strategy:
        return self.named or choose("strategy", search.problem)


def _in_plane(search: Search, task: Task, sizing: Strategy, cells: MakeCells | None) -> Trial:
    """One small polynomial if that suffices, poles where they solve the equation, or cells."""
    problem, limit = search.problem, task.limit(MOST_UNKNOWNS)
    points = task.domain.random_points(_SAMPLES, problem.rng)
    try:
        terms = task.terms(np.concatenate([points, task.spots.points]))
    except RoughCoefficient:
        if not cells:
            raise
        return iterate(search, cells(problem))
    if not all(isotropic(constants_at(terms, k)) for k in range(_ELLIPTIC)):
        return in_one_expansion(search, task, sizing)
    rim = rim_of(task.boundary, limit // _POLES_PER_TIP)
    if isinstance(rim, int):
        cause = f"its {rim:,} corners or so are too many to enrich; simplify the outline"
        return in_one_expansion(search, task, sizing, cause)
    if rim and not (rim.a.any() or np.any(terms.get((0, 0), 0))):
        raise InputError(FLOATING)
    is_constant = all((c == (0 if sum(k) == 1 else c[0])).all() for k, c in terms.items())
    is_constant = is_constant and not task.has_jumps
    if rim and is_constant and is_enabled(Multipoles, Sum, Fourier):
        return _by_poles(search, task, sizing, cells, rim, constants_at(terms, 0))
    if not rim:
        return in_one_expansion(search, task, sizing, f"{_CLASHING}. Or its data are rough")
    if not cells:
        return in_one_expansion(search, task, sizing)
    most = _POLYNOMIAL if rim.tips else _FIRST_TRY
    if problem.tol < _CELLS_REACH:
        most = _SECOND_TRY
    if not task.has_jumps and (trial := _one_polynomial(search, min(limit, most), sizing)):
        return trial
    return iterate(search, cells(problem))


def _by_poles(
    search: Search,
    task: Task,
    sizing: Strategy,
    cells: MakeCells | None,
    rim: Rim,
    constants: Constants,
) -> Trial:
    """Constant coefficients. Cells take over for thin layers, and for a source that is rough."""
    problem, extent = search.problem, np.ptp(task.domain.bounds, axis=1).max()
    shift = constants.get((0, 0), 0) / constants[2, 0]
    may_resonate = shift != -abs(shift)
    if rim.b.any() or may_resonate:  # else, the maximum principle
        magnified = check_unique(search)
        if may_resonate and magnified > _RESONANT:  # poles would not tell a mode from the solution
            raise InputError(NOT_UNIQUE)
    source = smooth_source(task, problem)
    most = min(task.limit(MOST_UNKNOWNS), _POLYNOMIAL if rim.tips else _FIRST_TRY)
    if source and (trial := _one_polynomial(search, most, sizing)):
        return trial
    has_layers = -shift.real * extent**2 > _THIN**2
    has_spots = not source and task.spots.volumes.min(initial=np.inf) < (extent / _NARROW) ** 2
    if cells and (has_layers or has_spots):
        return iterate(search, cells(problem))
    method = OnBoundary(task, problem, rim, constants, source)
    try:
        return iterate(search, Enrichment(problem, method))
    except ConvergenceError:
        if not (cells and method.blames_source):
            raise
    search.best = None
    return iterate(search, cells(problem))


def _one_polynomial(search: Search, most: int, sizing: Strategy) -> Trial | None:
    if (trial := best_up_to(most, search, sizing)).accepted:
        return trial
    search.best = None  # its residual is no error to compare others with
    return None
