"""Calls whatever a user passes as a function, and gets an array of numbers back."""

import inspect
import pickle
import re
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from numbers import Number
from typing import Any

import numpy as np

from framekit._base.arrays import Array
from framekit._base.errors import FramekitError, InputError, excerpt
from framekit._expressions.expression import Expression

_TASKS = 32  # for each batch: enough to keep workers busy when points differ in cost


class SeveralValues(InputError):
    """A function gave a list of numbers, which only `fit` can use."""

    def __str__(self) -> str:
        return f"the function must give one number at each point, not {self.args[0]}"


def as_function(function: Any) -> Callable[..., Any]:
    """A callable from a callable, an expression or a number."""
    if isinstance(function, str):
        return Expression(function)
    if isinstance(function, Number):
        return Expression(str(function.item() if isinstance(function, np.generic) else function))
    if not callable(function):
        raise InputError(
            f"{excerpt(function)} is not a function; give a callable or an expression, "
            "or use fit_data for samples"
        )
    callable_: Callable[..., Any] = function
    return callable_


def call(function: Callable[..., Any], points: Array) -> Array:
    """The function's values at points of shape (M, d), whether or not it takes arrays."""
    return Caller(function)(points)


class Caller:
    """Remembers whether a function takes arrays, so that later errors pass through untouched."""

    def __init__(self, function: Callable[..., Any], executor: Any = None) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures executor or a Dask client")
        self.function = function
        self.executor = executor
        self.takes_arrays: bool | None = None

    def __call__(self, points: Array) -> Array:
        if not len(points):
            return np.empty(0)
        if self.executor is not None:
            return self._in_parallel(points)
        if isinstance(self.function, np.ufunc) and self.function.nin != points.shape[1]:
            raise _wrong_arity(points)  # it would take a coordinate as its output array
        with np.errstate(all="ignore"):
            return self._one_by_one(points) if self.takes_arrays is False else self._at_once(points)

    def _at_once(self, points: Array) -> Array:
        try:
            result = self.function(*points.T.copy())  # the function may write to its arguments
        except (TypeError, ValueError, AttributeError, IndexError, AssertionError) as error:
            if self.takes_arrays or isinstance(error, FramekitError):
                raise
            self._check_arity(points)
            array_error = error
        else:
            # One number back need not mean a constant: norm([x, y]) gives one too.
            if _size(result) != len(points):
                return self._one_by_one(points)
            self.takes_arrays = self.takes_arrays or (len(points) > 1 or None)
            return _numbers(result).reshape(-1)
        try:
            return self._one_by_one(points)
        except SeveralValues:
            raise
        except Exception:
            if isinstance(array_error, TypeError) or "ambiguous" in str(array_error):
                raise
        raise array_error

    def _one_by_one(self, points: Array) -> Array:
        # NumPy's scalars turn 0/0 into a NaN, which can be stepped around.
        results = [self.function(*points[0])]
        if _size(results[0]) > 1:
            raise SeveralValues(_size(results[0]))
        results += [self.function(*point) for point in points[1:]]
        if any(_size(result) != 1 for result in results):
            raise InputError("the function must give equally many numbers at every point")
        self.takes_arrays = False
        return _numbers([np.nan if np.ma.is_masked(r) else np.asarray(r).item() for r in results])

    def _in_parallel(self, points: Array) -> Array:
        parts = np.array_split(points, min(_TASKS, len(points)))
        futures = []
        try:
            for part in parts:
                futures.append(self.executor.submit(call, self.function, part))
            return np.concatenate([future.result() for future in futures])
        except BaseException as error:
            if not isinstance(error, BrokenExecutor):  # such a pool crashes on a cancelled task
                for future in futures:
                    future.cancel()
            unsent = isinstance(error, pickle.PicklingError | AttributeError | TypeError)
            if unsent and re.match("(?i)(can't|cannot) (pickle|get local|get attr)", str(error)):
                raise InputError(
                    f"the function cannot be sent to the workers ({error}); "
                    "define it at the top level of a module, or use threads"
                ) from error
            raise

    def _check_arity(self, points: Array) -> None:
        try:
            inspect.signature(self.function).bind(*points[0])
        except TypeError:
            raise _wrong_arity(points) from None
        except ValueError:  # some built-ins have no signature
            pass


def _wrong_arity(points: Array) -> InputError:
    dimension = points.shape[1]
    arguments = ", ".join("xyz"[:dimension])
    return InputError(f"the domain is {dimension}-D, so the function must be f({arguments})")


def _size(result: Any) -> int:
    try:
        return int(np.size(result))
    except ValueError:  # a ragged list
        return 0


def _numbers(result: Any) -> Array:
    if isinstance(result, np.ma.MaskedArray):
        result = (1.0 * result).filled(np.nan)
    values = np.asarray(result)
    if values.dtype.kind == "O" and not any(value is None for value in values.flat):
        try:  # fractions, decimals and mpmath's numbers
            values = values.astype(complex)
            values = values if values.imag.any() else values.real
        except (TypeError, ValueError, OverflowError):
            pass
    if values.dtype.kind not in "biufc":
        example = excerpt(values.ravel().tolist()[0])
        raise InputError(
            f"the function must return numbers that fit a double, but returned {example}"
        )
    return values.astype(complex if values.dtype.kind == "c" else float)
