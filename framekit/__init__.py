"""Short spectral expansions of functions and data on domains of any shape."""

from framekit._approximation import Approximation
from framekit._box import Box
from framekit._errors import (
    ConvergenceError,
    DomainError,
    FramekitError,
    FramekitWarning,
    InputError,
    MemoryLimitError,
)
from framekit._fit import fit, fit_data, prepare
from framekit._report import Attempt, Report
from framekit._spec import create
from framekit._storage import load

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
