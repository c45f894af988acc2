"""What a fit's report says of its accuracy, for what is computed from it."""

import math
from typing import Any

import numpy as np

from framekit import Approximation

_DEFAULT_TOLERANCE = 1e-10  # for a fit that was given none
NORMS = ["relative", "max", "l2"]  # each implies the next


def tolerance_of(*fits: Approximation) -> float:
    return max(each.report.tol if each.report.tol > 0 else _DEFAULT_TOLERANCE for each in fits)


def norm_of(*fits: Approximation) -> Any:
    """The weakest of the norms, which is all that can be kept of them."""
    return max((each.report.norm for each in fits), key=NORMS.index)


def is_of_data(*fits: Approximation) -> bool:
    return any(each.report.noise >= 0 for each in fits)


def error_of(fit: Approximation) -> float:
    """The relative error, or failing that the tolerance. Data scatter, but their curve does not."""
    if is_of_data(fit):
        return 0.0
    report = fit.report
    return float(np.nan_to_num(report.tol)) if math.isnan(report.error) else report.error
