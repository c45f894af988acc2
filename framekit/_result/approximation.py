"""The result of a fit."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from numbers import Number
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np
from attrs import field, frozen
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from framekit._base.arrays import Array, blocks, keeping_masks, norm
from framekit._base.errors import DomainError, FramekitError, InputError, excerpt, suggestion
from framekit._expressions.axes import usual_names
from framekit._interfaces.dictionary import Dictionary, Piecewise, Scalar
from framekit._interfaces.domain import Domain, DomainLike, names_of
from framekit._interfaces.samples import describe_point
from framekit._interfaces.splines import edges_of
from framekit._registry.component import check_count, supports
from framekit._registry.plugins import OperationsByName
from framekit._result.notebook import as_html
from framekit._result.numpy_functions import check_meaning, sinc, unwrapped
from framekit._result.operations import Signatures
from framekit._result.report import Report
from framekit._result.storage import Contents, check_path, read, write, write_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from scipy.interpolate import PPoly

Outside = Literal["raise", "nan", "extend"]
_NUMBER = float, int
_OPERANDS = Number, np.generic, np.ndarray, list, tuple, str, type(None)  # used, or refused by name


def _whole_slabs(count: int, columns: list[Any]) -> Iterable[slice]:
    """Blocks of the points. Those of a grid are grids again, which may be summed far faster."""
    found = list(blocks(count))
    if len(found) == 1 or len(columns) == 1:
        return found
    slab = int((columns[0][found[0]] != columns[0][0]).argmax()) or 1
    return (
        slice(b.start * slab, min(b.stop * slab, count)) for b in blocks(-(-count // slab), slab)
    )


def _read_only(coefficients: ArrayLike) -> Array:
    array = np.array(coefficients, dtype=complex if np.iscomplexobj(coefficients) else float)
    array.flags.writeable = False
    return array


@frozen(eq=False, repr=False)
class Approximation(NDArrayOperatorsMixin):
    """A fitted function. Call it, differentiate it, integrate it, or compute with it.

    It works with ``+ - * / **`` and with NumPy's functions. It is immutable, so threads may share
    it.

    Attributes
    ----------
    dictionary : Dictionary
        The functions that it is made of.
    coefficients : ndarray
        One for each function.
    domain : Domain
        Where it is valid.
    report : Report
        How it was made, and how accurate it is.
    samples : tuple of ndarray, or None
        Some of the points and values behind it, for plots. They are not saved.
    band : tuple of ndarray
        For data, the table behind `std`: the knots along each axis, and then the values.

    Examples
    --------
    >>> import framekit as fk
    >>> F = fk.fit("sin(x)", (0, 3))
    >>> print(round((F**2 + F.derivative() ** 2)(1.5), 6))
    1.0
    """

    dictionary: Dictionary
    coefficients: Array = field(converter=_read_only)
    domain: Domain
    report: Report
    samples: tuple[Array, Array] | None = None
    band: tuple[Array, ...] = ()

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return len(self.coefficients)

    @property
    def breaks(self) -> Array:
        """In 1-D, the points at which pieces meet, sorted. A spline's are its kinks and jumps."""
        if self.domain.dimension > 1:
            return np.empty(0)
        if not supports(self.dictionary, Piecewise):
            joints = edges_of(self.dictionary, self.size, 0, self.domain.bounds[0], order=1)[1:-1]
            return joints[self.domain.contains(joints[:, None])]
        return np.intersect1d(*self.dictionary.boxes()[:, 0].T)

    def __call__(self, *coordinates: ArrayLike | Approximation, outside: Outside = "raise") -> Any:
        """Evaluate the fit.

        Parameters
        ----------
        *coordinates : array_like
            One for each axis. They broadcast together, and any mask is kept. Fits on one domain
            give the composition, as a fit on that domain.
        outside : {"raise", "nan", "extend"}
            Outside the domain, raise `DomainError`, give NaN, or go on with no promise of accuracy.

        Returns
        -------
        ndarray, number or Approximation

        Examples
        --------
        >>> import framekit as fk
        >>> print(fk.fit("x*y", "disk")([0.5, 2], 0.5, outside="nan").round(8))
        [0.25  nan]
        """
        if outside not in ("raise", "nan", "extend"):
            raise InputError(f"outside must be 'raise', 'nan' or 'extend', not {outside!r}")
        if len(coordinates) == 1 and (value := self._at(coordinates[0])) is not None:
            return value
        if any(isinstance(each, Approximation) for each in coordinates):
            return operations["compose"](self, coordinates, outside)
        if any(isinstance(each, np.ma.MaskedArray) for each in coordinates):
            return keeping_masks(partial(self, outside=outside), coordinates)
        arrays = self._broadcast(coordinates)
        shape, count = arrays[0].shape, arrays[0].size
        columns = [array.reshape(-1) if array.flags.forc else array.flat for array in arrays]
        values = None
        for block in _whole_slabs(count, columns):
            points = np.empty((block.stop - block.start, len(arrays)))
            for axis, column in enumerate(columns):
                points[:, axis] = column[block]
            part = self._values(points, outside)
            values = np.empty(count, part.dtype) if values is None else values
            values[block] = part
        assert values is not None
        return values.reshape(shape)[()]

    def std(self, *coordinates: ArrayLike, outside: Literal["raise", "nan"] = "raise") -> Any:
        """The standard error of a fit to data.

        Parameters
        ----------
        *coordinates : array_like
            One for each axis. They broadcast together, and any mask is kept.
        outside : {"raise", "nan"}
            Outside the domain, raise `DomainError` or give NaN.

        Returns
        -------
        ndarray or float
            The fit ± twice this holds the true curve about 95% of the time.

        Examples
        --------
        >>> import framekit as fk
        >>> print(round(fk.fit_data([0, 1, 2, 3], [1, 0, 0, 1], size=1).std(1.5), 3))
        0.289
        """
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
        """The real part."""
        return operations["real"](self)

    @property
    def imag(self) -> Approximation:
        """The imaginary part."""
        return (-1j * self).real  # type: ignore[no-any-return]

    def derivative(self, order: int = 1, axis: int | str = 0) -> Approximation:
        """Differentiate along an axis. Each order loses some digits.

        Parameters
        ----------
        order : int
            How many times.
        axis : int or str
            Its name, or 0 for the first.

        Returns
        -------
        Approximation
            ``report.error`` estimates its error. A warning names any stretch with no correct digit.

        Examples
        --------
        >>> import framekit as fk
        >>> print(round(fk.fit("x*y^2", "disk").derivative(2, axis=1)(0.5, 0), 8))
        1.0
        """
        return operations["derivative"](self, order, self._axis(axis))

    def antiderivative(self) -> Approximation:
        """In 1-D, the integral from the domain's lower end to x.

        Returns
        -------
        Approximation

        Examples
        --------
        >>> import framekit as fk
        >>> print(round(fk.fit("1/sqrt(x)", (0, 4)).antiderivative()(1), 8))
        2.0
        """
        return operations["antiderivative"](self)

    def inverse(self) -> Approximation:
        """In 1-D, the inverse function of a monotone fit.

        Returns
        -------
        Approximation
            Its domain is this fit's range.

        Examples
        --------
        >>> import framekit as fk
        >>> print(round(fk.fit("x^3", (1, 3)).inverse()(8), 8))
        2.0
        """
        return operations["inverse"](self)

    def integral(self, over: DomainLike | None = None, *, axis: int | str | None = None) -> Any:
        """The integral over the domain or a part of it, or along one axis.

        Parameters
        ----------
        over : tuple, str or Domain, optional
            A part of the domain.
        axis : int or str, optional
            Integrate along this axis alone. Give its name, or 0 for the first.

        Returns
        -------
        float, complex or Approximation
            With `axis`, from 2-D up, a fit in the other variables.

        Examples
        --------
        >>> import framekit as fk
        >>> F = fk.fit("1", "disk")
        >>> print(round(F.integral(), 6), round(F.integral(axis=1)(0.6), 6))
        3.141593 1.6
        """
        if over is None and axis is None:
            return operations["integral"](self)
        index = None if axis is None else self._axis(axis)
        return operations["partial_integral"](self, over, index)

    def slice(self, axis: int | str, value: Any) -> Approximation:
        """From 2-D up, the fit in the other variables where one has a fixed value.

        Parameters
        ----------
        axis : int or str
            Its name, or 0 for the first.
        value : float
            Or a date, on an axis of dates.

        Returns
        -------
        Approximation
            Its domain is that section of this fit's domain.

        Examples
        --------
        >>> import framekit as fk
        >>> print(round(fk.fit("x + y^2", "disk").slice(0, 0.5)(0.1), 8))
        0.51
        """
        return operations["slice"](self, self._axis(axis), value)

    def contours(self, level: float = 0) -> list[Array]:
        """In 2-D, the curves on which the fit has this value.

        Parameters
        ----------
        level : float

        Returns
        -------
        list of ndarray
            The points of each curve, of shape (M, 2). A closed curve ends where it starts.

        Examples
        --------
        >>> import framekit as fk
        >>> (circle,) = fk.fit("x^2 + y^2", "disk").contours(0.25)
        >>> print((circle**2).sum(axis=1).max().round(8))
        0.25
        """
        return operations["contours"](self, level)

    def flux(self, where: Any = None) -> Any:
        """In 2-D, the integral of the outward normal derivative over the boundary.

        Parameters
        ----------
        where : str or callable, optional
            A condition on x and y, which picks a part of the boundary.

        Returns
        -------
        float or complex

        Examples
        --------
        >>> import framekit as fk
        >>> round(fk.fit("x^2", [(0, 1), (0, 3)]).flux("x == 1"), 6)
        6.0
        """
        return operations["flux"](self, where)

    def convolve(self, other: Approximation) -> Approximation:
        """In 1-D, the integral of F(t)·G(x − t) over t, with each zero outside its domain.

        Parameters
        ----------
        other : Approximation

        Returns
        -------
        Approximation
            Its domain holds the sums of a point from each domain.

        Examples
        --------
        >>> import framekit as fk
        >>> F = fk.fit("1", (0, 1))
        >>> print(round(F.convolve(F)(1.75), 8))
        0.25
        """
        return operations["convolve"](self, other)

    def norm(self) -> float:
        """The L² norm over the domain.

        Returns
        -------
        float

        Examples
        --------
        >>> import framekit as fk
        >>> round(fk.fit("x", (0, 3)).norm(), 8)
        3.0
        """
        return float(operations["norm"](self))

    def roots(self) -> Array:
        """In 1-D, the real roots in the domain.

        Returns
        -------
        ndarray
            Sorted, each once. A jump or a pole is no root.

        Examples
        --------
        >>> import framekit as fk
        >>> print(fk.fit("sin(pi*x)", (0.5, 3.5)).roots().round(8))
        [1. 2. 3.]
        """
        return operations["roots"](self)

    def minimum(self) -> tuple[Any, float]:
        """Find the global minimum.

        Returns
        -------
        point : float, or a tuple from 2-D up
        value : float

        Examples
        --------
        >>> import framekit as fk
        >>> [round(each, 6) for each in fk.fit("(x - 1)^2 + 2", (0, 3)).minimum()]
        [1.0, 2.0]
        """
        point, value = operations["minimum"](self)
        return point, value

    def maximum(self) -> tuple[Any, float]:
        """Find the global maximum.

        Returns
        -------
        point : float, or a tuple from 2-D up
        value : float

        Examples
        --------
        >>> import framekit as fk
        >>> [round(each, 6) for each in fk.fit("x*(2 - x)", (0, 3)).maximum()]
        [1.0, 1.0]
        """
        point, value = (-self).minimum()
        return point, -value

    def to_chebyshev(self) -> np.polynomial.Chebyshev:
        """A 1-D fit as NumPy's Chebyshev series. One in pieces, or of data, is fitted anew.

        Returns
        -------
        numpy.polynomial.Chebyshev

        Examples
        --------
        >>> import framekit as fk
        >>> fk.fit("x^2", (0, 1)).to_chebyshev().degree()
        2
        """
        return operations["to_chebyshev"](self)

    def to_ppoly(self) -> PPoly:
        """A 1-D fit as SciPy's piecewise polynomial, to within the fit's tolerance.

        Returns
        -------
        scipy.interpolate.PPoly

        Examples
        --------
        >>> import framekit as fk
        >>> print(fk.fit("abs(x)", (-1, 1)).to_ppoly()(-0.5).round(8))
        0.5
        """
        return operations["to_ppoly"](self)

    def compile(self) -> Any:
        """Tabulate the fit, so that a value takes nanoseconds. This needs the extra ``fast``.

        Returns
        -------
        callable
            It is called like the fit, and is NaN outside the domain's bounding box. Its ``jit`` is
            for numba's code, and its ``low_level`` for SciPy's ``quad``.

        Examples
        --------
        >>> import framekit as fk
        >>> G = fk.fit("x^2", (0, 1)).compile()
        >>> print(round(G(0.5), 8))
        0.25
        """
        return operations["compile"](self)

    def export(self, path: str | os.PathLike[str], name: str = "f") -> None:
        """Write the fit as a C99 function that needs only libm.

        Parameters
        ----------
        path : str or path
            The file to write.
        name : str
            The function is ``double name(double x, ...)``.

        Examples
        --------
        >>> import framekit as fk
        >>> fk.fit("exp(x)", (0, 1)).export("model.c", name="model")
        """
        check_path(path)
        write_text(path, operations["c_source"](self, name))

    def plot(self, kind: str = "fit", ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the fit with matplotlib. This needs the extra ``plot``.

        Parameters
        ----------
        kind : {"fit", "contours", "pieces", "extension", "error", "coefficients", "convergence"}
            What to draw.
        ax : Axes, optional
            Where; by default the current axes.
        **options
            ``z=`` is the height of a slice in 3-D, ``levels=`` a count or a list for "contours",
            and ``f=`` the function for "error". Others go to matplotlib.

        Returns
        -------
        Axes

        Examples
        --------
        >>> import framekit as fk
        >>> ax = fk.fit("abs(x)", (-1, 1)).plot(color="red")
        """
        if not isinstance(kind, str) and ax is None:  # F.plot(ax), as with other libraries
            kind, ax = "fit", kind
        result: Axes = operations["plot"](self, kind, ax, **options)
        return result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `framekit.load` reads.

        Parameters
        ----------
        path : str or path
            An earlier file there survives any failure.

        Examples
        --------
        >>> import framekit as fk
        >>> fk.fit("exp(x)", (0, 1)).save("fit.json")
        """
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
        return self._apply(ufunc, tuple(map(unwrapped, inputs)))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        plain = np.ndarray.__array_function__, Approximation.__array_function__
        if any(each.__array_function__ not in plain for each in types):
            return NotImplemented  # another type may know what to do with a fit
        check_meaning(function, arguments, is_row=isinstance(self, Iterable))
        if function is np.sinc:
            return sinc(self)
        return function.__wrapped__(*arguments, **options)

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

    def _repr_html_(self) -> str:
        picture = None
        with suppress(FramekitError):  # there is no matplotlib, or nothing to draw
            picture = operations["thumbnail"](self)
        return as_html(repr(self)[1:-1], self.report, picture)

    def _axis(self, axis: int | str) -> int:
        names = axis_names(self)
        if isinstance(axis, str):
            if axis not in names:
                raise InputError(f"there is no axis {excerpt(axis)}; {suggestion(axis, names)}")
            return names.index(axis)
        if (index := check_count("axis", axis, least=0)) >= len(names):
            raise InputError(f"axis must be below the dimension, {len(names)}")
        return index

    def _at(self, x: object) -> Any:
        """The short way to one value on a line, where the dictionary has one."""
        if isinstance(x, _NUMBER) and supports(self.dictionary, Scalar):
            for low, high in self.domain.intervals if self.domain.dimension == 1 else ():
                if low < x < high:
                    return self.dictionary.at(self.coefficients, float(x))
        return None

    def _broadcast(self, coordinates: tuple[Any, ...]) -> list[Array]:
        dimension = self.domain.dimension
        if len(coordinates) != dimension:
            arguments = ", ".join(axis_names(self))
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


def axis_names(fit: Approximation) -> tuple[str, ...]:
    """The names that its axes were given, or else x, y, z, or from 4-D up x1, x2, and so on."""
    given = fit.report.names[:-1]
    if given and all(given):
        return given
    return names_of(fit.domain) or usual_names(fit.domain.dimension)


def reported(
    dictionary: Dictionary,
    coefficients: Array,
    domain: Domain,
    *,
    shown: tuple[Array, Array] | None = None,
    band: tuple[Array, ...] = (),
    **figures: Any,
) -> Approximation:
    """A fit with its report. `figures` are the report's fields, but for those that the fit shows.

    `shown` are the points and values for a plot.
    """
    report = Report(dictionary=str(dictionary), coefficient_norm=norm(coefficients), **figures)
    return Approximation(dictionary, coefficients, domain, report, shown, band)


class ConvergenceError(FramekitError):
    """The tolerance was not met; `best` is the most accurate approximation found."""

    def __init__(self, message: str, best: Approximation) -> None:
        super().__init__(message)
        self.best = best

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.best)


def load(path: str | os.PathLike[str]) -> Approximation:
    """Read a saved fit. This runs no code and opens no other file.

    Parameters
    ----------
    path : str or path
        A file from `Approximation.save` or ``framekit fit --out``, of any release.

    Returns
    -------
    Approximation

    Examples
    --------
    >>> import framekit as fk
    >>> fk.fit("2*x", (0, 1)).save("fit.json")
    >>> fk.load("fit.json").size
    2
    """
    found = read(path)
    if isinstance(found, Contents):
        return Approximation(*found)
    return operations["stack"](Approximation(*each) for each in found)
