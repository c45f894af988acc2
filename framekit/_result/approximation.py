"""The result of a fit."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable
from functools import partial
from numbers import Number
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from attrs import field, frozen
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from framekit._base.arrays import Array, blocks, keeping_masks
from framekit._base.errors import DomainError, FramekitError, InputError
from framekit._interfaces.dictionary import Dictionary, Piecewise, Scalar
from framekit._interfaces.domain import Domain
from framekit._interfaces.samples import describe_point
from framekit._registry.component import supports
from framekit._registry.plugins import OperationsByName
from framekit._result.operations import Signatures
from framekit._result.report import Report
from framekit._result.storage import Contents, check_path, read, write, write_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Outside = Literal["raise", "nan", "extend"]
_NUMBER = float, int
_OPERANDS = Number, np.generic, np.ndarray, list, tuple, str, type(None)  # used, or refused by name


def _read_only(coefficients: ArrayLike) -> Array:
    array = np.array(coefficients, dtype=complex if np.iscomplexobj(coefficients) else float)
    array.flags.writeable = False
    return array


@frozen(eq=False, repr=False)
class Approximation(NDArrayOperatorsMixin):
    """An expansion in a dictionary, valid on a domain. It is immutable, so threads may share it.

    `samples` holds some of the points and values behind it, for plots; they are not saved.
    `band` is the table behind `std`: the knots along each axis, and then the values.
    """

    dictionary: Dictionary
    coefficients: Array = field(converter=_read_only)
    domain: Domain
    report: Report
    samples: tuple[Array, Array] | None = None
    band: tuple[Array, ...] = ()

    @property
    def size(self) -> int:
        return len(self.coefficients)

    @property
    def breaks(self) -> Array:
        """In 1-D, the points at which pieces meet, sorted. A single expansion has none."""
        if self.domain.dimension > 1 or not supports(self.dictionary, Piecewise):
            return np.empty(0)
        return np.intersect1d(*self.dictionary.boxes()[:, 0].T)

    def __call__(self, *coordinates: ArrayLike, outside: Outside = "raise") -> Any:
        """The values at coordinates that broadcast together.

        Outside the domain: raise `DomainError`, give NaN, or extend the expansion.
        """
        if outside not in ("raise", "nan", "extend"):
            raise InputError(f"outside must be 'raise', 'nan' or 'extend', not {outside!r}")
        if len(coordinates) == 1 and (value := self._at(coordinates[0])) is not None:
            return value
        if any(isinstance(each, np.ma.MaskedArray) for each in coordinates):
            return keeping_masks(partial(self, outside=outside), coordinates)
        arrays = self._broadcast(coordinates)
        shape, count = arrays[0].shape, arrays[0].size
        columns = [array.reshape(-1) if array.flags.forc else array.flat for array in arrays]
        values = None
        for block in blocks(count):
            points = np.empty((block.stop - block.start, len(arrays)))
            for axis, column in enumerate(columns):
                points[:, axis] = column[block]
            part = self._values(points, outside)
            values = np.empty(count, part.dtype) if values is None else values
            values[block] = part
        assert values is not None
        return values.reshape(shape)[()]

    def std(self, *coordinates: ArrayLike, outside: Literal["raise", "nan"] = "raise") -> Any:
        """The standard error of a fit to data, at coordinates that broadcast together."""
        if not self.band or outside not in ("raise", "nan"):
            raise InputError(
                "std is known inside the domain, for a result of fit_data with more rows than terms"
            )
        if any(isinstance(each, np.ma.MaskedArray) for each in coordinates):
            return keeping_masks(partial(self.std, outside=outside), coordinates)
        values = self(*coordinates, outside=outside)
        points = np.stack(self._broadcast(coordinates), axis=-1).astype(float)
        found = operations["std"](self, points.reshape(np.size(values), len(coordinates)))
        return abs(0 * values) + found.reshape(np.shape(values))  # NaN as in the values

    @property
    def real(self) -> Approximation:
        return operations["real"](self)

    @property
    def imag(self) -> Approximation:
        return (-1j * self).real  # type: ignore[no-any-return]

    def derivative(self, order: int = 1, axis: int = 0) -> Approximation:
        """The derivative along an axis."""
        return operations["derivative"](self, order, axis)

    def antiderivative(self) -> Approximation:
        """In 1-D, the integral from the domain's lower end."""
        return operations["antiderivative"](self)

    def inverse(self) -> Approximation:
        """In 1-D, the inverse of a monotone fit."""
        return operations["inverse"](self)

    def integral(self) -> Any:
        """The integral over the domain."""
        return operations["integral"](self)

    def norm(self) -> float:
        """The L² norm over the domain."""
        return float(operations["norm"](self))

    def roots(self) -> Array:
        """In 1-D, the real roots in the domain, sorted, each once."""
        return operations["roots"](self)

    def minimum(self) -> tuple[Any, float]:
        """The point and value of the global minimum."""
        point, value = operations["minimum"](self)
        return point, value

    def maximum(self) -> tuple[Any, float]:
        """The point and value of the global maximum."""
        point, value = (-self).minimum()
        return point, -value

    def to_chebyshev(self) -> np.polynomial.Chebyshev:
        """A 1-D fit in `chebyshev` as NumPy's class. A fit in pieces is first fitted anew."""
        return operations["to_chebyshev"](self)

    def to_ppoly(self) -> Any:
        """A 1-D fit as a `scipy.interpolate.PPoly`, to within the fit's tolerance."""
        return operations["to_ppoly"](self)

    def compile(self) -> Any:
        """A table that is called like the fit, in nanoseconds. It has `jit` and `low_level`."""
        return operations["compile"](self)

    def export(self, path: str | os.PathLike[str], name: str = "f") -> None:
        """Write that table as a C99 file with the one function `double name(double x, ...)`."""
        check_path(path)
        write_text(path, operations["c_source"](self, name))

    def plot(self, kind: str = "fit", ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the "fit", its "pieces", "extension", "error", "coefficients" or "convergence"."""
        if not isinstance(kind, str) and ax is None:  # F.plot(ax), as with other libraries
            kind, ax = "fit", kind
        result: Axes = operations["plot"](self, kind, ax, **options)
        return result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `framekit.load` reads. An earlier file survives any failure."""
        fits = self if isinstance(self, Iterable) else [self]  # several values, or one
        found = [
            Contents(f.dictionary, f.coefficients, f.domain, f.report, None, f.band) for f in fits
        ]
        write(found if fits is self else found[0], path)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if not all(isinstance(each, (Approximation, *_OPERANDS)) for each in inputs) or any(
            type(each).__array_ufunc__ is not np.ndarray.__array_ufunc__
            for each in inputs
            if isinstance(each, np.ndarray)
        ):
            return NotImplemented  # another type may know what to do with a fit
        if any(target is self for target in options.get("out", ())):
            del options["out"]  # F += G rebinds F
        if method != "__call__" or options or ufunc.nout != 1 or ufunc.signature:
            raise InputError(f"{ufunc.__name__} cannot be used so on a fit; apply it to F(x)")
        return self._apply(ufunc, inputs)

    def _apply(self, ufunc: np.ufunc, inputs: tuple[Any, ...]) -> Approximation:
        return operations["ufunc"](ufunc, *inputs)

    __eq__ = object.__eq__
    __ne__ = object.__ne__
    __hash__ = object.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self.dictionary, self.coefficients, self.domain, self.report, self.samples
        return type(self), (*fields, self.band)

    def __repr__(self) -> str:
        error = "" if np.isnan(self.report.error) else f", error {self.report.error:.1e}"
        state = "" if self.report.converged else ", not converged"
        domain = textwrap.shorten(str(self.domain)[:100], 50, placeholder=" ...")
        frame = (
            self.dictionary.summary()
            if supports(self.dictionary, Piecewise)
            else self.dictionary.name
        )
        return f"<Approximation on {domain}: {frame}, size {self.size}{error}{state}>"

    def _at(self, x: object) -> Any:
        """The short way to one value on a line, where the dictionary has one."""
        if isinstance(x, _NUMBER) and supports(self.dictionary, Scalar):
            for low, high in self.domain.intervals if self.domain.dimension == 1 else ():
                if low < x < high:
                    return self.dictionary.at(self.coefficients, float(x))
        return None

    def _broadcast(self, coordinates: tuple[ArrayLike, ...]) -> list[Array]:
        dimension = self.domain.dimension
        if len(coordinates) != dimension:
            arguments = ", ".join("xyz"[:dimension])
            raise InputError(f"this approximation is {dimension}-D; call it as F({arguments})")
        try:
            arrays = [
                np.asarray(operations["in_days"](each) if axis in self.report.dates else each)
                for axis, each in enumerate(coordinates)
            ]
            if any(array.dtype.kind not in "biufO" for array in arrays):
                raise TypeError("they are complex, text or dates")
            arrays = [a.astype(float) if a.dtype.kind == "O" else a for a in arrays]
            return list(np.broadcast_arrays(*arrays)) if dimension > 1 else arrays
        except (TypeError, ValueError) as error:
            raise InputError(f"coordinates must be real arrays that broadcast: {error}") from None

    def _values(self, points: Array, outside: Outside) -> Array:
        if outside == "extend":
            valid = np.isfinite(points).all(axis=1)
        else:
            valid = self.domain.contains(points)
            if not valid.all():
                valid = self.domain.covers(points)
                if outside == "raise" and not valid.all():
                    raise DomainError(
                        f"{describe_point(points[valid.argmin()])} lies outside the domain; "
                        "set outside to 'nan' or 'extend' to evaluate anyway"
                    )
                points = np.clip(points, *np.transpose(self.domain.bounds))
        if valid.all():
            return self.dictionary.evaluate(self.coefficients, points)
        inside = self.dictionary.evaluate(self.coefficients, points[valid])
        values = np.full(len(points), np.nan, inside.dtype)
        values[valid] = inside
        return values


Operations = Signatures[Approximation]
operations = cast(Operations, OperationsByName())


class ConvergenceError(FramekitError):
    """The tolerance was not met; `best` is the most accurate approximation found."""

    def __init__(self, message: str, best: Approximation) -> None:
        super().__init__(message)
        self.best = best

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.best)


def load(path: str | os.PathLike[str]) -> Approximation:
    """Read a file written by `Approximation.save`. It runs no code and opens no other file."""
    found = read(path)
    if isinstance(found, Contents):
        return Approximation(*found)
    return operations["stack"](Approximation(*each) for each in found)
