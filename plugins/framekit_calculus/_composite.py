"""A ufunc of some fits, as a function to fit."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from framekit import Approximation
from framekit.plugin import EPS, Array, Piecewise, supports
from framekit_calculus._accuracy import error_of

_ROOTS = np.sqrt, np.power, np.float_power
_STEEP_AT_ZERO = np.divide, np.reciprocal, np.log, np.log2, np.log10, np.cbrt, *_ROOTS
_CREST = 8  # a fit's largest error over its mean
_FEW_DIGITS = 1e6  # errors: an operand this small, or a sum, is in doubt


class Marked:
    """A function whose every narrow feature shows at one of some points."""

    def __init__(self, function: Callable[..., Any], points: Array) -> None:
        self._function, self._points = function, points

    def __call__(self, *coordinates: Array) -> Any:
        return self._function(*coordinates)

    def landmarks(self) -> Array:
        return self._points


class Doubted(Marked):
    """One that also knows its own error along a line."""

    def __init__(
        self, function: Callable[..., Any], points: Array, doubt: Callable[[Array], Array]
    ) -> None:
        super().__init__(function, points)
        self._doubt = doubt

    def doubt(self, x: Array) -> Array:
        return self._doubt(x)


class Resolved:
    """A function of fits, which has no narrow feature that they lack."""

    def __init__(self, function: Callable[..., Any], operands: Sequence[Approximation]) -> None:
        self._function, self.operands = function, operands

    def __call__(self, *coordinates: Array) -> Any:
        return self._function(*coordinates)

    def landmarks(self) -> Array:
        pieces = [each.dictionary for each in self.operands]
        centres = [each.boxes().mean(axis=2) for each in pieces if supports(each, Piecewise)]
        nothing = np.empty((0, self.operands[0].domain.dimension))
        return np.unique(np.concatenate([nothing, *centres]), axis=0)


class Composite(Resolved):
    """It knows where an operand's error is magnified, as at 0/0, or is all that a sum leaves."""

    def __init__(self, ufunc: np.ufunc, inputs: Sequence[Any], points: Array) -> None:
        operands = [each for each in inputs if isinstance(each, Approximation)]
        super().__init__(self._values, operands)
        self._ufunc, self._inputs = ufunc, inputs
        self._errors = [
            _error(each, points) if isinstance(each, Approximation) else 0.0 for each in inputs
        ]

    def doubt(self, x: Array) -> Array:
        ufunc: Any = self._ufunc
        arguments, doubt = self._arguments(x), np.zeros(x.shape)
        with np.errstate(all="ignore"):
            result = ufunc(*arguments)
            for k, (own, error) in enumerate(zip(arguments, self._errors, strict=True)):
                if ufunc in (np.add, np.subtract):
                    doubt += np.where(_FEW_DIGITS * abs(result) < abs(own), error, 0)
                elif ufunc in _STEEP_AT_ZERO and error:
                    shifted = own + error * np.where(own.real < 0, -1, 1)
                    moved = ufunc(*arguments[:k], shifted, *arguments[k + 1 :])
                    doubt += np.where(abs(own) < _FEW_DIGITS * error, 2 * abs(moved - result), 0)
        return np.nan_to_num(doubt)

    def _values(self, *coordinates: Array) -> Any:
        return self._ufunc(*self._arguments(*coordinates))

    def _arguments(self, *coordinates: Array) -> list[Any]:
        first, *rest = (
            x(*coordinates) if isinstance(x, Approximation) else x for x in self._inputs
        )
        if self._ufunc in _ROOTS and np.isrealobj(first):  # below zero by its error alone
            first = np.where((-self._errors[0] <= first) & (first < 0), -first, first)
        return [first, *rest]


def _error(approximation: Approximation, points: Array) -> float:
    """About the largest. One that is relative at every point magnifies nothing."""
    if approximation.report.norm == "relative":
        return 0.0
    height = np.quantile(abs(approximation(*points)), 0.98)  # short of any pole
    return float(_CREST * (error_of(approximation) + EPS) * height)
