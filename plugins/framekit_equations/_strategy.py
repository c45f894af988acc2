"""Which method takes which problem."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from attrs import define, field, frozen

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
from framekit_equations._operator import constants_at
from framekit_equations._plane import MOST_UNKNOWNS, Enrichment
from framekit_equations._rim import rim_of
from framekit_equations._source import smooth_source
from framekit_equations._task import Task
from framekit_equations._uniqueness import check_unique
from framekit_equations._varying import Everywhere
from framekit_fourier import Fourier
from framekit_multipoles import Multipoles
from framekit_weighted import Sum

Own = TypeVar("Own", bound=Refinement)

_POLYNOMIAL = 36  # functions of one expansion: with corners, only such a solution is likely smooth
_FIRST_TRY = 256  # these take 0.1 s
_SECOND_TRY = 900  # where coefficients vary, and enrichment costs more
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
    """Poles in the plane, and else one expansion.

    `named` is the user's strategy for one expansion. Only that is tried unless `may_adapt`.
    """

    name = "refinement"
    task: Task
    named: Strategy | None
    may_adapt: bool

    def run(self, search: Search) -> Trial:
        task, sizing = self.task, self._sizing(search)
        if self.may_adapt and is_enabled(Chebyshev):
            is_planar = task.domain.dimension == task.operator.order == 2
            if is_planar and is_enabled(Multipoles, Sum, Fourier):
                return _in_plane(search, task, sizing)
        return in_one_expansion(search, task, sizing)

    def run_to(self, search: Search, size: int) -> Trial:
        return in_one_expansion(search, self.task, self._sizing(search), size=size)

    def __str__(self) -> str:
        return self.name

    def _sizing(self, search: Search) -> Strategy:
        return self.named or choose("strategy", search.problem)


def _in_plane(search: Search, task: Task, sizing: Strategy) -> Trial:
    problem, limit = search.problem, task.limit(MOST_UNKNOWNS)
    points = task.domain.random_points(_SAMPLES, problem.rng)
    terms = task.terms(np.concatenate([points, task.spots.points]))
    if not all(isotropic(constants_at(terms, k)) for k in range(_ELLIPTIC)):
        return in_one_expansion(search, task, sizing)
    rim = rim_of(task, limit // _POLES_PER_TIP)
    if isinstance(rim, int):
        cause = f"its {rim:,} corners or so are too many to enrich; simplify the outline"
        return in_one_expansion(search, task, sizing, cause)
    is_constant = all((c == (0 if sum(k) == 1 else c[0])).all() for k, c in terms.items())
    if not rim or not (is_constant or rim.tips or rim.holes):
        return in_one_expansion(search, task, sizing)

    constants = constants_at(terms, 0)
    shift = constants.get((0, 0), 0) / constants[2, 0]
    if not is_constant or rim.b.any() or shift != -abs(shift):  # else, the maximum principle
        check_unique(search)
    source = smooth_source(task, problem) if is_constant else None
    if source or not is_constant:  # the solution may be smooth, and need no enrichment
        most = _SECOND_TRY if not is_constant else _POLYNOMIAL if rim.tips else _FIRST_TRY
        if (trial := best_up_to(min(limit, most), search, sizing)).accepted:
            return trial
        search.best = None  # its residual is no error to compare others with
    if is_constant:
        return iterate(
            search, Enrichment(problem, OnBoundary(task, problem, rim, constants, source))
        )
    return iterate(search, Enrichment(problem, Everywhere(task, problem, rim)))
