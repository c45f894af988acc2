"""The one principle: the least held-out error wins, after a price for everything that was chosen.

The score is rows × log(error²) + 2 × terms. A useless term pays its price about 1 time in 20.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from framekit.plugin import Array
from framekit_data._data import ROUNDING, Data
from framekit_toolkit import Estimate

RIVAL_TERMS = 2  # another dictionary or another axis is one more lucky draw
_PRICE = 2.0  # Akaike's, for each term
_LEAST_SPARE = 0.2  # of the rows: the price rises as the terms use them up, but only so far
_NEAR_ROUNDING = 1e-13  # below this, errors within a factor of two differ by rounding
_GAP_PROBES = 300  # enough for a mean variance; each costs a solve
MOST_FOR_GAPS = 2.0  # the most that a risk may be of its error, so that neither hides the other


def winner(data: Data, errors: ArrayLike, terms: ArrayLike, goal: float = 0) -> int:
    """The index of the best candidate. Errors within the goal, or of rounding, are all alike."""
    errors = np.nan_to_num(np.asarray(errors) / data.magnitude, nan=np.inf, posinf=np.inf)
    enough = max(goal / data.magnitude, min(2 * errors.min(), _NEAR_ROUNDING), ROUNDING)
    if errors.min() <= enough:
        return int(np.where(errors <= enough, terms, np.inf).argmin())
    scores = 2 * data.total * np.log(np.hypot(errors, data.scatter / data.magnitude))
    spare = np.maximum(1 - np.asarray(terms) / data.total, _LEAST_SPARE)
    return int((scores + _PRICE * np.asarray(terms) / spare).argmin())


def best_of(data: Data, candidates: Iterable[Estimate | None], goal: float = 0) -> Estimate:
    """Of equals, the first."""
    fits = [each for each in candidates if each]
    errors = [max(each.error, each.risk) for each in fits]
    return fits[winner(data, errors, [each.terms for each in fits], goal)]


def with_risk(data: Data, fit: Estimate) -> Estimate:
    """No row can be left out of a gap, so there the fit's variance stands in for its error."""
    probes, shares = data.probes(0)
    some = slice(None, None, 1 + len(probes) // _GAP_PROBES)
    variance: Array = np.average(fit.variance(probes[some]), weights=shares[some])
    noise = fit.residual**2 / max(1 - fit.freedom / data.count, ROUNDING)
    return fit._replace(risk=min(float(np.sqrt(variance + noise)), MOST_FOR_GAPS * fit.error))
