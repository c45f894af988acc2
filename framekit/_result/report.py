"""What a fit says about itself."""

import math
from typing import Any, NamedTuple

from attrs import asdict, field, frozen

from framekit._base.errors import excerpt

OF_DATA = {"names": (), "dates": (), "log": ""}  # these are written only where they say something
_SHOWN = 400  # characters of a spec, which may list thousands of pieces or indices


class Attempt(NamedTuple):
    """One size tried. `error` is NaN where the size was passed over on its residual alone."""

    size: int
    residual: float
    error: float = math.nan
    accepted: bool = False
    coefficient_norm: float = math.nan


@frozen(kw_only=True)
class Report:
    """How a fit was made, and how good it is. A figure that is not known is NaN.

    Attributes
    ----------
    converged : bool
        Whether the fit can be trusted. If not, `message` says why.
    error, tol : float
        The estimated relative error, and what was asked for, both in `norm`.
    residual : float
        The relative misfit at the samples, which may be far below the error.
    noise : float
        For data, the standard deviation of the noise.
    samples, evaluations : int
        The points in the final system, and all the points at which f was called.
    dictionary, sampler, solver, strategy, criterion : str
        What ran. A name is empty where the strategy had a way of its own.
    history : tuple of Attempt
        Each size that was tried.
    names : tuple of str
        Those of the axes or the data's columns, if they have any, and last that of the value.
    dates, log
        For data: the axes that count days from 1970, and those that were fitted in logarithms.
    """

    converged: bool
    residual: float = math.nan
    error: float = math.nan
    coefficient_norm: float = math.nan
    tol: float = math.nan
    norm: str = "l2"
    noise: float = math.nan
    samples: int = 0
    evaluations: int = 0
    dictionary: str = field(default="", repr=lambda spec: excerpt(spec, _SHOWN))
    sampler: str = ""
    solver: str = ""
    strategy: str = ""
    criterion: str = ""
    message: str = ""
    history: tuple[Attempt, ...] = ()
    names: tuple[str, ...] = ()
    dates: tuple[int, ...] = ()
    log: str = ""

    def __getstate__(self) -> dict[str, Any]:
        return asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Report.__init__(self, **state)  # fields that an earlier release lacked get their defaults

    def as_dict(self) -> dict[str, Any]:
        """The fields as plain JSON values, with None for figures that are not finite."""
        history = [_finite(attempt._asdict()) for attempt in self.history]
        fields = asdict(self, recurse=False, filter=lambda k, held: held or k.name not in OF_DATA)
        return _finite(fields) | {"history": history}


def _finite(fields: dict[str, Any]) -> dict[str, Any]:
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in fields.items()
    }
