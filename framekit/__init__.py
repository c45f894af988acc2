"""Short spectral expansions of functions and data on domains of any shape."""

import sys

from framekit import plugin
from framekit._base.errors import (
    DomainError,
    FramekitError,
    FramekitWarning,
    InputError,
    MemoryLimitError,
)
from framekit._base.public import publish
from framekit._driver.fit import fit, fit_data, prepare
from framekit._former import stand_in
from framekit._interfaces.box import Box
from framekit._registry.spec import create
from framekit._result.approximation import Approximation, ConvergenceError, load
from framekit._result.report import Attempt, Report

__all__ = [
    "Approximation",
    "Attempt",
    "Box",
    "ConvergenceError",
    "DomainError",
    "FramekitError",
    "FramekitWarning",
    "InputError",
    "MemoryLimitError",
    "Report",
    "create",
    "fit",
    "fit_data",
    "load",
    "prepare",
]
publish(__name__)
stand_in(sys.modules[__name__], plugin)
