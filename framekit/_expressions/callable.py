"""Calls whatever a user passes as a function, and gets an array of numbers back."""

import inspect
import math
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from numbers import Number
from typing import Any

import numpy as np

from framekit._base.arrays import Array
from framekit._base.errors import BudgetError, FramekitError, InputError, excerpt
from framekit._expressions.axes import usual_names
from framekit._expressions.expression import Expression

_TASKS = 32  # for each batch: enough to keep workers busy when points differ in cost
_BY_NAME = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


class SeveralValues(InputError):
    """A function gave a list of numbers, which only `fit` can use."""

    def __str__(self) -> str:
        return f"the function must give one number at each point, not {self.args[0]}"


def as_function(function: Any, names: tuple[str, ...] = ()) -> Callable[..., Any]:
    """A callable from a callable, an expression or a number. `names` are those of the axes."""
    if isinstance(function, str):
        return Expression.of_named_axes(function, names) if names else Expression(function)
    if isinstance(function, Number):
        return Expression(str(function.item() if isinstance(function, np.generic) else function))
    if not callable(function):
        raise InputError(
            f"{excerpt(function)} is not a function; give a callable or an expression, "
            "or use fit_data for samples"
        )
    return _in_order_of(names, function)


def _in_order_of(names: tuple[str, ...], function: Callable[..., Any]) -> Callable[..., Any]:
    """A function whose parameters are named for the axes gets each under its name."""
    if not names:
        return function
    try:  # np.vectorize hides the signature
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):  # some built-ins have none
        return function
    by_position = tuple(each.name for each in parameters if each.kind is not each.KEYWORD_ONLY)
    if by_position[: len(names)] == names:
        return function
    if {each.name for each in parameters if each.kind in _BY_NAME} >= set(names):
        return partial(_by_name, function, names)
    for parameter, axis in zip(by_position, names, strict=False):
        if parameter != axis and parameter in names:
            raise InputError(
                f"the function's parameter {parameter} would get the axis {axis}; "
                f"name its parameters {', '.join(names)}, or put the axes in its order"
            )
    return function


def _by_name(function: Callable[..., Any], names: tuple[str, ...], *coordinates: Any) -> Any:
    return function(**dict(zip(names, coordinates, strict=True)))


def call(function: Callable[..., Any], points: Array) -> Array:
    """The function's values at points of shape (M, d), whether or not it takes arrays."""
    return Caller(function)(points)


class Caller:
    """The only code that calls a user's function. With a `count` above one, it gives rows.

    It remembers whether the function takes arrays, so that later errors pass through untouched.
    """

    def __init__(self, function: Callable[..., Any], executor: Any = None, count: int = 1) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures executor or a Dask client")
        self.function = function
        self.executor = executor
        self.count = count
        self.takes_arrays: bool | None = None
        self.evaluations = 0
        self.budget = math.inf

    def __call__(self, points: Array) -> Array:
        if not len(points):
            return np.empty(0)
        if self.evaluations + len(points) > self.budget:
            raise BudgetError("the fit needs more values of f than max_evaluations; raise it")
        self.evaluations += len(points)
        try:
            return self._here(points) if self.executor is None else self._in_parallel(points)
        except SeveralValues as error:  # from now on it gives rows, at the cost of one more point
            self.count, self.takes_arrays = error.args[0], None
            self.evaluations += 1
            raise

    def _here(self, points: Array) -> Array:
        if isinstance(self.function, np.ufunc) and self.function.nin != points.shape[1]:
            raise _wrong_arity(points)  # it would take a coordinate as its output array
        with np.errstate(all="ignore"):
            return self._one_by_one(points) if self.takes_arrays is False else self._at_once(points)

    def _at_once(self, points: Array) -> Array:
        if len(points) == self.count > 1:  # a square result could be either way round
            return np.concatenate([self._at_once(points[:1]), self._at_once(points[1:])])
        try:
            result = self.function(*points.T.copy())  # the function may write to its arguments
        except (TypeError, ValueError, AttributeError, IndexError, AssertionError) as error:
            if self.takes_arrays or isinstance(error, FramekitError):
                raise
            self._check_arity(points)
            array_error = error
        else:
            values = self._laid_out(result, len(points))
            if values is None:  # one number back need not mean a constant: norm([x, y]) gives one
                return self._one_by_one(points)
            if len(points) > 1:
                self.takes_arrays = True
            return values
        try:
            return self._one_by_one(points)
        except FramekitError:
            raise
        except Exception:
            if isinstance(array_error, TypeError) or "ambiguous" in str(array_error):
                raise
        raise array_error

    def _laid_out(self, result: Any, length: int) -> Array | None:
        """The values at so many points, if the result holds them, whichever way round."""
        if self.count == 1:
            return _numbers(result).reshape(-1) if _size(result) == length else None
        if isinstance(result, tuple | list):
            with suppress(ValueError):  # a constant may stand among the arrays
                result = np.broadcast_arrays(*map(_numbers, result))
        if _size(result) != length * self.count:
            return None
        values = _numbers(result)
        layouts = {(length, self.count): values, (self.count, length): values.T}
        return layouts.get(values.shape)

    def _one_by_one(self, points: Array) -> Array:
        # NumPy's scalars turn 0/0 into a NaN, which can be stepped around.
        results = [self.function(*points[0])]
        if self.count == 1 < _size(results[0]):
            raise SeveralValues(_size(results[0]))
        results += [self.function(*point) for point in points[1:]]
        if any(_size(result) != self.count for result in results):
            raise InputError("the function must give equally many numbers at every point")
        rows = list(map(_numbers, results))
        if max(rows[0].shape, default=1) != self.count:
            raise InputError(
                f"the function must give a flat list, not one of shape {rows[0].shape}"
            )
        self.takes_arrays = False
        values = np.array([row.ravel() for row in rows])
        return values if self.count > 1 else values[:, 0]

    def _in_parallel(self, points: Array) -> Array:
        from concurrent.futures import BrokenExecutor

        futures = []
        try:
            for part in np.array_split(points, min(_TASKS, len(points))):
                futures.append(self.executor.submit(_in_worker, self.function, self.count, part))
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


def _in_worker(function: Callable[..., Any], count: int, points: Array) -> Array:
    return Caller(function, count=count)(points)


def _wrong_arity(points: Array) -> InputError:
    dimension = points.shape[1]
    arguments = ", ".join(usual_names(dimension))
    return InputError(f"the domain is {dimension}-D, so the function must be f({arguments})")


def _size(result: Any) -> int:
    try:
        return int(np.size(result))
    except ValueError:  # a ragged list
        return 0


def _numbers(result: Any) -> Array:
    if isinstance(result, tuple | list) and any(map(np.ma.is_masked, result)):
        result = list(map(_numbers, result))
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
