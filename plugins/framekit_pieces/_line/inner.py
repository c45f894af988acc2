"""Recognises the error of a solver inside f, which has a break wherever its steps change."""

import math

import numpy as np

from framekit.plugin import Expression, Search, supports
from framekit_pieces._line.lookout import high_pass
from framekit_toolkit import Known

_FROM, _TO = 250, 1000  # sizes at which the errors are looked at: by then they show their rate
_RESOLVED = 32  # a size that holds a simple f, at which the breaks' error is compared
_FAINT = 1e-5  # breaks that would leave more error than this there are f's own
_ROUGH = 2  # the error falls as size^−0.5 at jumps, and as size^−1.5 at kinks
_CLEAR = 10  # a tolerance this far above the noise is met, and checked, as for a smooth f
_AS_GOOD = 4  # a size whose error is within this factor has reached the level of the noise
_PLACES = 3  # one or two breaks are more likely to be meant
_STANDS_OUT, _APART = 0.01, 16  # of the roughest place; and samples between two places
_WIDE = 8 * _APART  # rough samples: one break spreads over about 30, so these are several merged


def inner_error(search: Search) -> str:
    """The cause for a failure, if the attempts so far have levelled off on many faint breaks."""
    problem, attempts = search.problem, search.history
    last, function = attempts[-1], problem.samples.function
    earlier = [each for each in attempts if 2 * each.size < last.size and each.residual > 0]
    if not (earlier and _FROM <= last.size <= _TO and problem.tol < last.residual <= _FAINT):
        return ""
    if isinstance(function, Expression) or supports(function, Known):
        return ""
    rate = math.log(earlier[-1].residual / last.residual) / math.log(last.size / earlier[-1].size)
    is_faint = rate < _ROUGH and last.residual * (last.size / _RESOLVED) ** rate <= _FAINT
    if not is_faint or len(problem.domain.intervals) > 1:
        return ""
    grid = search.sampler.system(problem, last.size)
    roughness = high_pass(problem.samples.take(grid.points, grid.weights))
    places = np.flatnonzero(roughness > _STANDS_OUT * roughness.max())
    if 1 + np.count_nonzero(np.diff(places) > _APART) < _PLACES and len(places) < _WIDE:
        return ""
    size = min(each.size for each in attempts if each.residual <= _AS_GOOD * earlier[-1].residual)
    trial = search.attempt(size)
    error, level = trial.verdict.error, trial.candidate.residual
    if trial.accepted:
        return ""
    return (
        f"f has noise of about {level * trial.candidate.magnitude:.1e} ({level:.1e} relative), "
        f"such as a solver inside it leaves; ask for {_CLEAR * error:.0e}, tighten that solver, or "
        "use fit_data. If its small breaks are meant, dictionary='pieces' follows them"
    )
