"""What `F.compile()` returns."""

import ctypes
import importlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from framekit import Approximation, InputError
from framekit.plugin import FEW_AXES, Array, cached_property, keeping_masks, operations, usual_names
from framekit_compile._sides import table_of


class Compiled:
    """A fit's table. It is called like the fit, and is NaN outside the domain's bounding box."""

    def __init__(self, fit: Approximation) -> None:
        _kernels()  # before the table is built
        self.__setstate__((fit.domain.dimension, table_of(fit), *fit.report.dates))

    def __getstate__(self) -> tuple[Any, ...]:
        return self._dimension, self._table, *self._dates

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._dimension, self._table, *self._dates = state
        self._table.flags.writeable = False
        self._has_sides, self._kernels = self._table[2] < 0, _kernels(self._dimension)
        is_plain = self._dimension <= FEW_AXES and not self._has_sides
        self._at = getattr(self._kernels, f"at_{self._dimension}" if is_plain else "at")

    def __call__(self, *coordinates: ArrayLike) -> Any:
        if len(coordinates) != self._dimension:
            arguments = ", ".join(usual_names(self._dimension))
            raise InputError(f"this table is {self._dimension}-D; call it as G({arguments})")
        for coordinate in coordinates:
            if not isinstance(coordinate, float):
                return self._on_arrays(coordinates)
        return self._at(self._table, *coordinates)

    @cached_property
    def jit(self) -> Any:
        """The same function of numbers, for use inside `numba.njit` code."""
        return _of_numbers(self._at, self._table, self._dimension)

    @cached_property
    def low_level(self) -> Any:
        """A `scipy.LowLevelCallable`, for `quad` and `nquad`."""
        record = np.concatenate([[self._dimension, len(self._table)], self._table])
        pointer = record.ctypes.data_as(ctypes.c_void_p)  # which keeps the array alive
        return scipy.LowLevelCallable(self._kernels.for_scipy().ctypes, pointer)

    def __repr__(self) -> str:
        return f"<Compiled: {self._dimension}-D, {self._table.nbytes:,} bytes>"

    def _on_arrays(self, coordinates: tuple[ArrayLike, ...]) -> Any:
        if any(map(np.ma.isMaskedArray, coordinates)):
            return keeping_masks(self, coordinates)
        try:
            arrays = [
                _real(operations["in_days"](each) if axis in self._dates else each)
                for axis, each in enumerate(coordinates)
            ]
            shape = np.broadcast(*arrays).shape
        except (TypeError, ValueError) as error:
            raise InputError(f"coordinates must be real arrays that broadcast: {error}") from None
        values = np.empty(shape)
        columns = [np.broadcast_to(array, shape).ravel().view() for array in arrays]
        for column in columns:
            column.flags.writeable = False  # so that one compiled form serves all
        kernels = self._kernels
        if self._dimension > FEW_AXES:
            kernels.over(self._table, values.reshape(-1), np.array(columns))
        elif self._has_sides:
            kernels.over_sides(self._table, values.reshape(-1), tuple(columns))
        else:
            offsets = tuple(np.zeros((len(columns), kernels.BATCH)))
            kernels.over(self._table, values.reshape(-1), tuple(columns), offsets)
        return values[()]


class _OneValueError(InputError, AttributeError):
    """It is an AttributeError too, so that `hasattr` answers no."""


class CompiledSeveral:
    """A table for each value. `G[i]` is one of them, and has `low_level`."""

    def __init__(self, fits: Iterable[Approximation]) -> None:
        self._tables = [Compiled(each) for each in fits]

    def __len__(self) -> int:
        return len(self._tables)

    def __getitem__(self, index: int) -> Compiled:
        return self._tables[index]

    def __call__(self, *coordinates: ArrayLike) -> Any:
        if any(map(np.ma.isMaskedArray, coordinates)):
            return keeping_masks(self, coordinates)
        return np.stack([each(*coordinates) for each in self._tables], axis=-1)

    @property
    def low_level(self) -> Any:
        raise _OneValueError(
            f"low_level gives SciPy one number, and this fit has {len(self)} values; "
            "take one of them, as in G[0].low_level"
        )

    @cached_property
    def jit(self) -> Any:
        """For `numba.njit` code. It gives an array of the values."""
        at, tables = self._tables[0]._kernels.at, [each._table for each in self._tables]
        joined, starts = np.concatenate(tables), np.cumsum([0, *map(len, tables)])

        def values(joined: Array, *point: float) -> Array:
            found = np.empty(len(starts) - 1)
            for k in range(len(found)):
                found[k] = at(joined[starts[k] : starts[k + 1]], *point)
            return found

        return _of_numbers(_kernels().numba.njit(values), joined, self._tables[0]._dimension)


def compile_fit(fit: Approximation) -> Compiled | CompiledSeveral:
    return CompiledSeveral(fit) if isinstance(fit, Iterable) else Compiled(fit)


def _of_numbers(at: Any, table: Array, dimension: int) -> Any:
    """The kernels check nothing, so this lets through only one double for each axis."""
    if dimension > FEW_AXES:  # these kernels take any numbers, and give NaN for a wrong count
        return _kernels().numba.njit(lambda *point: at(table, *point))
    functions = (
        lambda x: at(table, np.float64(x)),
        lambda x, y: at(table, np.float64(x), np.float64(y)),
        lambda x, y, z: at(table, np.float64(x), np.float64(y), np.float64(z)),
    )
    return _kernels().numba.njit(functions[dimension - 1])


def _real(coordinate: ArrayLike) -> Array:
    array = np.asarray(coordinate)
    if array.dtype.kind not in "biufO":
        raise TypeError("they are complex, text or dates")
    return array.astype(float, copy=False)


def _kernels(dimension: int = 1) -> Any:
    try:
        name = "_chain_kernels" if dimension > FEW_AXES else "_kernels"
        return importlib.import_module(f"{__package__}.{name}")
    except ImportError as error:
        raise InputError(
            f"compile needs numba ({error}); install the extra: pip install 'framekit-approx[fast]'"
        ) from None
