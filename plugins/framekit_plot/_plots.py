"""One function for each kind of plot."""

from __future__ import annotations

import importlib
import io
import math
from collections.abc import Callable, Sequence, Sized
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from framekit import Approximation, InputError
from framekit.plugin import (
    FEW_AXES,
    Array,
    Piecewise,
    as_function,
    call,
    names_of,
    require_few_axes,
    supports,
)
from framekit_plot._canvas import (
    HAIRLINE,
    draw_breaks,
    draw_cells,
    draw_field,
    draw_outline,
    window,
)
from framekit_plot._contours import draw_contours
from framekit_plot._data import draw_band, draw_rows, label_axes
from framekit_plot._legend import as_text, draw_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MANY = 100  # dots, beyond which they are drawn smaller


def plot(approximation: Approximation, kind: str, ax: Axes | None, **options: Any) -> Axes:
    if kind not in _KINDS:
        raise InputError(f"unknown plot {kind!r}; choose from {', '.join(_KINDS)}")
    if kind in ("contours", "extension", "pieces"):
        remedy = "plot a slice, as in F.slice(axis, value)"
        require_few_axes(approximation.domain.dimension, f"the plot {kind!r}", remedy)
    axes = _matplotlib("pyplot").gca() if ax is None else ax
    if not isinstance(axes, _matplotlib("axes").Axes):
        raise InputError("ax must be one matplotlib Axes; give styles by name, as in color='r'")
    if isinstance(approximation, Sized):
        _each_value(cast("Any", approximation), kind, axes, **options)
    else:
        _KINDS[kind](approximation, axes, **options)
    return cast("Axes", axes)


def save_overview(approximation: Approximation | None, path: Path) -> None:
    """Write the fit and three small plots to a file. With None, only check that this works."""
    figure = _matplotlib("figure").Figure(figsize=(10, 8.5), layout="constrained")
    formats = figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise InputError(
            f"cannot tell the picture's format from {path}; end it in .png, .pdf or .svg"
        )
    if approximation is not None:
        kinds = ["error", "coefficients", "convergence"]
        panels = figure.subplot_mosaic([["fit"] * len(kinds), kinds], height_ratios=[3.2, 1])
        for kind in kinds:
            panels[kind].set_title(kind)
        for kind, ax in panels.items():
            plot(approximation, kind, ax)
        figure.savefig(path, dpi=110)


def thumbnail(approximation: Approximation) -> bytes:
    """A small PNG. It is no figure of pyplot's, so a notebook will not show it a second time."""
    figure, file = _matplotlib("figure").Figure(figsize=(5.6, 3.4)), io.BytesIO()
    plot(approximation, "fit", figure.subplots())
    figure.savefig(file, format="png", dpi=72, bbox_inches="tight")
    return file.getvalue()


def _matplotlib(module: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError:
        raise InputError("plots need matplotlib; run: pip install matplotlib") from None


def _each_value(fits: Sequence[Approximation], kind: str, ax: Axes, **options: Any) -> None:
    """Curves share the axes. Colours cannot, so they show the first value."""
    if options.get("f") is not None:
        raise InputError("f= is for one value; plot that, as in F[0].plot('error', f=...)")
    if kind == "convergence":
        fits = [max(fits, key=lambda each: each.report.error)]
    elif fits[0].domain.dimension > 1 and kind != "coefficients":
        _KINDS[kind](fits[0], ax, **options)
        ax.set_title(f"value 0 of {len(fits)}")
        return
    for each in fits:
        name = "".join(each.report.names[-1:]) if kind == "fit" and len(fits) > 1 else ""
        _KINDS[kind](each, ax, **({"label": as_text(name)} if name else {}) | options)
        if name:
            ax.set_ylabel("")
            draw_legend(ax)


def _fit(approximation: Approximation, ax: Axes, **options: Any) -> None:
    def inside(points: Array) -> Array:
        return np.asarray(approximation(*points.T, outside="nan"))

    rows = None if math.isnan(approximation.report.noise) else approximation.samples
    has_scale = {"norm", "vmin", "vmax"} & set(options)
    if rows and approximation.domain.dimension == 2 and not has_scale:
        values = rows[1].real
        options |= {"vmin": values.min(), "vmax": values.max()}
        if "y" in approximation.report.log:
            options["norm"] = "log"
    draw_field(approximation, inside, approximation.domain.bounds, ax, **options)
    if approximation.domain.dimension == 1 and not approximation.report.log:
        draw_breaks(approximation, ax)
    if rows:
        draw_rows(*rows, ax)
    if approximation.band and approximation.domain.dimension == 1:
        draw_band(approximation, ax)
    label_axes(approximation, ax, shows_values=True)


def _extension(approximation: Approximation, ax: Axes, **options: Any) -> None:
    def everywhere(points: Array) -> Array:
        return np.asarray(approximation(*points.T, outside="extend"))

    boxes = approximation.dictionary.extent
    bounds = tuple(
        box or side for box, side in zip(boxes, approximation.domain.bounds, strict=True)
    )
    draw_field(approximation, everywhere, bounds, ax, **options)
    draw_outline(approximation.domain, ax, options.get("z"))


def _error(approximation: Approximation, ax: Axes, f: Any = None, **options: Any) -> None:
    """Against `f` where that is given, and else against the samples."""
    dimension = approximation.domain.dimension
    if f is not None:
        function = as_function(f, names_of(approximation.domain))

        def error(points: Array) -> Array:
            inside, errors = approximation.domain.contains(points), np.full(len(points), np.nan)
            errors[inside] = abs(call(function, points[inside]) - approximation(*points[inside].T))
            return _positive(errors)

        options = {"norm": "log", **options} if 1 < dimension <= FEW_AXES else options
        draw_field(approximation, error, approximation.domain.bounds, ax, **options)
    elif approximation.samples is None:
        raise InputError(
            "this approximation holds no samples; pass the function: plot('error', f=f)"
        )
    elif "z" in options:
        raise InputError("the samples lie in no slice; pass the function: plot('error', f=f, z=z)")
    else:
        points, values = approximation.samples
        errors = _positive(abs(approximation(*points.T) - values))
        if dimension == 1:
            low, high = window(approximation)
            shown = (low <= points[:, 0]) & (points[:, 0] <= high)
            _draw_dots(points[shown, 0], errors[shown], ax, options)
            ax.set_xlabel("x")
        elif dimension > FEW_AXES:
            _draw_dots(values.real, errors, ax, options)
            ax.set_xlabel("f")
        else:
            # In 3-D the points are seen from above, with the largest errors on top.
            order = errors.argsort()
            style = {"s": 6, "linewidths": 0, "norm": "log", **options}
            ax.figure.colorbar(
                ax.scatter(points[order, 0], points[order, 1], c=errors[order], **style), ax=ax
            )
            ax.set(xlabel="x", ylabel="y", aspect="auto")
    if not 1 < dimension <= FEW_AXES:
        ax.set(yscale="log", ylabel="|f − F|")
    label_axes(approximation, ax, shows_values=False)


def _pieces(approximation: Approximation, ax: Axes, z: float | None = None, **options: Any) -> None:
    """Each piece, coloured by its number of functions. One expansion is one piece."""
    dictionary, domain = approximation.dictionary, approximation.domain
    boxes, counts = np.array([domain.bounds]), np.array([approximation.size])
    if supports(dictionary, Piecewise):
        boxes, counts = dictionary.boxes(), dictionary.counts(approximation.size)
    if domain.dimension == 1:
        lefts, rights = np.clip(boxes[:, 0], *window(approximation)).T
        style = {"align": "edge", "ec": "k", "lw": HAIRLINE, **options}
        ax.bar(lefts, counts, rights - lefts, **style)
        ax.set(xlabel="x", ylabel="functions")
        return

    def owners(points: Array) -> Array:
        own = dictionary
        return own.owners(points) if supports(own, Piecewise) else np.zeros(len(points), int)

    draw_cells(domain, owners, counts, ax, z, **options)


def _coefficients(approximation: Approximation, ax: Axes, **options: Any) -> None:
    magnitudes = _positive(abs(approximation.coefficients))
    _draw_dots(np.arange(approximation.size), magnitudes, ax, options)
    ax.set(xlabel="k", ylabel="|coefficient|", yscale="log")


def _convergence(approximation: Approximation, ax: Axes, **options: Any) -> None:
    report = approximation.report
    if not report.history:
        raise InputError("this approximation was computed from others, so it has no history")
    # A search for pieces starts afresh and merges, so its sizes are no measure of its progress.
    in_order = supports(approximation.dictionary, Piecewise)
    sizes, residuals, errors, *_ = np.array(
        report.history if in_order else sorted(report.history)
    ).T
    sizes = np.arange(1, len(sizes) + 1) if in_order else sizes
    ax.semilogy(
        sizes, _positive(residuals), **{"marker": "o", "ms": 4, "label": "residual", **options}
    )
    ax.semilogy(sizes, _positive(errors), "x", label="estimated error")
    if report.tol > 0:
        ax.axhline(report.tol, color="0.5", ls="--", lw=1, label="tolerance")
    ax.axvline(sizes[-1] if in_order else approximation.size, color="0.8", lw=1, zorder=0)
    ax.set(xlabel="step" if in_order else "N", ylabel="relative error")
    ax.legend()


def _draw_dots(x: Array, y: Array, ax: Axes, options: dict[str, Any]) -> None:
    ax.plot(x, y, **{"ls": "", "marker": ".", "ms": 3 if len(x) > _MANY else 6, **options})


def _positive(values: Array) -> Array:
    """Exact zeros go to the bottom of a logarithmic axis."""
    smallest = values[values > 0].min(initial=np.inf)
    return np.where(values == 0, smallest if np.isfinite(smallest) else 1e-17, values)


_KINDS: dict[str, Callable[..., None]] = {
    "fit": _fit,
    "contours": draw_contours,
    "extension": _extension,
    "pieces": _pieces,
    "error": _error,
    "coefficients": _coefficients,
    "convergence": _convergence,
}
