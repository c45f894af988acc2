"""The calls that the kernel only declares. Plugins supply them through `framekit_operations`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Generic, Protocol, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from framekit._base.arrays import Array
from framekit._interfaces.dictionary import Dictionary
from framekit._interfaces.domain import Domain

Fit = TypeVar("Fit")  # `Approximation`, which imports this file to call its methods
T = TypeVar("T")
Given = TypeVar("Given", contravariant=True)
Made = TypeVar("Made", covariant=True)


class Ufunc(Protocol[Made]):
    def __call__(self, ufunc: np.ufunc, /, *inputs: Any) -> Made: ...


class Plot(Protocol[Given]):
    def __call__(self, approximation: Given, kind: str, ax: Any, **options: Any) -> Any: ...


class FitData(Protocol[Made]):
    def __call__(
        self,
        points: ArrayLike,
        values: ArrayLike,
        /,
        *,
        domain: Any,
        tol: float | None,
        size: int | None,
        dictionary: Dictionary | None,
        weights: ArrayLike | None,
        max_size: int | None,
        log: Any = None,
        smoothing: Any = None,
        constraint: Any = None,
    ) -> Made: ...


class Chunks(Protocol):
    def reduce(self, summarise: Callable[..., T], combine: Callable[[T, T], T]) -> T: ...


class Signatures(TypedDict, Generic[Fit], total=False):
    """Each operation by name. mypy holds both those who offer and those who call to this."""

    antiderivative: Callable[[Fit], Fit]
    c_source: Callable[[Fit, str], str]
    compile: Callable[[Fit], Any]
    compose: Callable[[Fit, tuple[Any, ...], str], Fit]
    contours: Callable[[Fit, float], list[Array]]
    convolve: Callable[[Fit, Fit], Fit]
    flux: Callable[[Fit, Any], Any]
    partial_integral: Callable[[Fit, Any, Any], Any]
    slice: Callable[[Fit, Any, Any], Fit]
    derivative: Callable[[Fit, int, int], Fit]
    cut: Callable[[Domain, Dictionary | None, Any], Dictionary]
    guide: Callable[[Domain, list[Dictionary], list[Any]], Dictionary]
    inverse: Callable[[Fit], Fit]
    integral: Callable[[Fit], Any]
    minimum: Callable[[Fit], tuple[Any, float]]
    norm: Callable[[Fit], float]
    real: Callable[[Fit], Fit]
    roots: Callable[[Fit], Array]
    to_chebyshev: Callable[[Fit], np.polynomial.Chebyshev]
    to_ppoly: Callable[[Fit], Any]
    ufunc: Ufunc[Fit]
    plot: Plot[Fit]
    save_overview: Callable[[Fit | None, Path], None]
    thumbnail: Callable[[Fit], bytes]
    fit_data: FitData[Fit]
    fit_columns: Callable[[Callable[[int], Fit], int], Fit]
    fit_each_size: Callable[..., Any]
    constrainer: Callable[[Any, int], Callable[..., tuple[Any, str]]]
    smooth: Callable[[Any, int], Any]
    spline: Callable[[Any, int], Any]
    interpolate: Callable[[Any, int], Any]
    std: Callable[[Fit, Array], Array]
    in_days: Callable[[Any], Any]
    fit_several: Callable[[Callable[..., Any], int, int, dict[str, Any]], Fit]
    fit_values: Callable[[Any, int | None], Fit]
    stack: Callable[[Iterable[Fit]], Fit]
    dask_rows: Callable[[Any, Any, Any], Chunks]
    read_data: Callable[[Path, str | None, str | None], tuple[Array, Array, dict[str, Any]]]
    read_points: Callable[..., Array]
    read_table: Callable[..., tuple[Any, Any, Array | None, dict[str, Any]]]
