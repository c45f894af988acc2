"""Draws a function as a curve in 1-D, as colours in 2-D, and as a slice in 3-D."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from framekit import Approximation, DomainError
from framekit.plugin import Array, Bounds, Domain, mesh

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_field(
    approximation: Approximation,
    field: Callable[[Array], Array],
    bounds: Bounds,
    ax: Axes,
    z: float | None = None,
    **options: Any,
) -> None:
    resolution = max(approximation.dictionary.resolution(approximation.size))
    ax.set_xlabel("x")
    if len(bounds) == 1:
        x = np.linspace(*bounds[0], min(8 * resolution + 1000, 100_000))
        x = np.union1d(x, approximation.domain.intervals)
        values = field(x[:, None])
        if np.iscomplexobj(values):
            ax.plot(x, values.real, **{"label": "real part", **options})
            ax.plot(
                x, np.where(np.isnan(values), np.nan, values.imag), "--", label="imaginary part"
            )
            ax.legend()
        else:
            ax.plot(x, values, **options)
        return
    x, y, points = _plane(bounds, min(4 * resolution + 400, 1000), z)
    values = field(points).reshape(len(x), len(y)).T
    if np.isnan(values).all():
        raise DomainError("the slice misses the domain; choose its height with z=")
    image = ax.pcolormesh(
        x, y, np.ma.masked_invalid(values.real), **{"rasterized": True, **options}
    )
    ax.figure.colorbar(image, ax=ax, label="real part" * np.iscomplexobj(values))
    ax.set_ylabel("y")
    if 0.2 < np.ptp(x) / np.ptp(y) < 5:
        ax.set_aspect("equal")
    if len(bounds) == 3:
        ax.set_xlabel(f"x (slice at z = {points[0, 2]:.4g})")


def draw_outline(domain: Domain, ax: Axes, z: float | None) -> None:
    if domain.dimension == 1:
        for low, high in domain.intervals:
            ax.axvspan(low, high, color="0.9", zorder=0)
        return
    margins = 0.01 * np.ptp(domain.bounds, axis=1, keepdims=True) * (-1, 1)
    x, y, points = _plane(domain.bounds + margins, 600, z)
    ax.contour(x, y, domain.contains(points).reshape(len(x), len(y)).T, [0.5], colors="w")


def _plane(bounds: Any, count: int, z: float | None) -> tuple[Array, Array, Array]:
    x, y = (np.linspace(low, high, count) for low, high in bounds[:2])
    heights = [np.array([np.mean(side) if z is None else z]) for side in bounds[2:]]
    return x, y, mesh([x, y, *heights])
