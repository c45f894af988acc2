"""Draws a function: a curve in 1-D, colours in 2-D, a slice in 3-D, and beyond that sections."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from framekit import Approximation, DomainError
from framekit.plugin import (
    FEW_AXES,
    Array,
    Bounds,
    Domain,
    Piecewise,
    edges_of,
    mesh,
    singular_points,
    supports,
)
from framekit_domains import outline_of
from framekit_plot._sections import draw_sections

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HAIRLINE = 0.5  # points: the width of breaks and edges
MARGIN = 0.25  # of a curve's range, shown above and below it
_TAILS = 0.02  # of the curve, which may leave the picture at a pole
_SETTLED = 0.01  # of the fit's range: a change too small to see
_WIDEST = 1e12  # a slower decay is shown by its start,
_START = 10  # which is this long
_LOPSIDED = 5  # a box with sides in a larger ratio is not drawn to scale


def draw_field(
    approximation: Approximation,
    field: Callable[[Array], Array],
    bounds: Bounds,
    ax: Axes,
    z: float | None = None,
    **options: Any,
) -> None:
    if len(bounds) > FEW_AXES:
        draw_sections(approximation, field, ax, **options)
        return
    resolution = max(approximation.dictionary.resolution(approximation.size))
    if len(bounds) == 1:
        ax.set_xlabel("x")
        x = _abscissae(approximation, bounds[0], min(8 * resolution + 1000, 100_000))
        values = field(x[:, None])
        values = np.where(np.isinf(values) | np.isin(x, approximation.breaks), np.nan, values)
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
    values = field(points).reshape(len(x), len(y))
    _draw_colours(x, y, values.real, "real part" if np.iscomplexobj(values) else "", ax, options)
    if len(bounds) == 3:
        ax.set_xlabel(f"x (slice at z = {points[0, 2]:.4g})")


def _draw_colours(
    x: Array, y: Array, values: Array, label: str, ax: Axes, options: dict[str, Any]
) -> None:
    """Values on a grid, which are NaN outside the domain."""
    if np.isnan(values).all():
        raise DomainError("the slice misses the domain; choose its height with z=")
    image = ax.pcolormesh(x, y, values.T, **{"rasterized": True, **options})
    ax.figure.colorbar(image, ax=ax, label=label)
    frame_plane(np.ptp(x), np.ptp(y), ax)


def frame_plane(width: float, height: float, ax: Axes) -> None:
    ax.set(xlabel="x", ylabel="y")
    if 1 / _LOPSIDED < width / height < _LOPSIDED:
        ax.set_aspect("equal")


def draw_breaks(approximation: Approximation, ax: Axes) -> None:
    """Mark where pieces meet, and keep a pole from flattening the rest of the curve."""
    low, high = window(approximation)
    breaks = approximation.breaks
    breaks = breaks[(low <= breaks) & (breaks <= high)]
    if len(breaks):
        upright = ax.get_xaxis_transform()
        ax.vlines(breaks, 0, 1, colors="0.6", ls=":", lw=HAIRLINE, zorder=0, transform=upright)
    if len(_poles(approximation)):
        values = approximation(np.linspace(low, high, 2001)[1:-1], outside="nan")
        parts = np.append(values.real, values.imag) if np.iscomplexobj(values) else values
        bottom, top = np.quantile(parts[np.isfinite(parts)], [_TAILS, 1 - _TAILS])
        margin = MARGIN * (top - bottom)
        ax.set_ylim(bottom - margin, top + margin)


def window(approximation: Approximation) -> tuple[float, float]:
    """The interval to draw. Toward infinity it ends where the fit has all but settled."""
    ((low, high),) = approximation.domain.bounds
    if np.isfinite([low, high]).all():
        return low, high
    far = np.geomspace(1e-9, 1e30, 4000)
    x = np.concatenate([_on_pieces(approximation), far, -far, low + far, high - far])
    x = np.unique(x[(low < x) & (x < high)])
    values = approximation(x)
    x, values = x[np.isfinite(values)], values[np.isfinite(values)]
    changes = abs(values - values[[0, -1], None])
    is_away = (abs(x[:, None] - _poles(approximation)) > _SETTLED).all(axis=1)
    scale = changes[np.ix_(is_away[[0, -1]], is_away)].max(initial=0)
    (first,), (last,) = (np.nonzero(each >= _SETTLED * scale) for each in changes)
    left = low if np.isfinite(low) else x[first.min(initial=len(x) - 1)]
    right = high if np.isfinite(high) else x[last.max(initial=0)]
    if not 0 < right - left < _WIDEST:
        centre = float(np.clip(0, low, high))
        left, right = max(low, centre - _START), min(high, centre + _START)
    margin = (right - left) / 8
    return max(low, left - margin), min(high, right + margin)


def _abscissae(approximation: Approximation, interval: tuple[float, float], count: int) -> Array:
    low, high = interval if np.isfinite(interval).all() else window(approximation)
    breaks = approximation.breaks
    sides = np.nextafter(breaks, -np.inf), breaks, np.nextafter(breaks, np.inf)
    special = np.concatenate(
        [np.ravel(approximation.domain.intervals), _on_pieces(approximation), *sides]
    )
    return np.union1d(np.linspace(low, high, count), special[(low <= special) & (special <= high)])


def _on_pieces(approximation: Approximation) -> Array:
    """Points on every bounded piece, however narrow."""
    if not supports(approximation.dictionary, Piecewise):
        side = approximation.domain.bounds[0]
        joints = edges_of(approximation.dictionary, approximation.size, 0, side)
        return joints[1:-1]
    spans = approximation.dictionary.boxes()[:, 0]
    spans = spans[np.isfinite(spans).all(axis=1)]
    return np.ravel(spans[:, :1] + np.diff(spans) * np.sin(np.linspace(0, np.pi / 2, 64)[:-1]) ** 2)


def _poles(approximation: Approximation) -> Array:
    points = singular_points(approximation.dictionary, approximation.domain)[:, 0]
    return np.asarray(points[np.isinf(approximation(points, outside="extend"))])


def draw_cells(
    domain: Domain,
    owners_of: Callable[[Array], Array],
    counts: Array,
    ax: Axes,
    z: float | None,
    **options: Any,
) -> None:
    """Pixel by pixel, since the boundary and the breaks cut the cells to any shape."""
    from matplotlib.collections import LineCollection

    x, y, points = _plane(domain.bounds, 800, z)
    inside, flat = domain.contains(points), np.full(len(points), -1)
    if inside.any():
        flat[inside] = owners_of(points[inside])
    owners, grid = flat.reshape(len(x), len(y)), points[:, :2].reshape(len(x), len(y), 2)
    colours = np.where(owners < 0, np.nan, counts[owners])
    _draw_colours(x, y, colours, "functions", ax, {"cmap": "YlGnBu", **options})
    steps = np.diag([x[1] - x[0], y[1] - y[0]]) / 2
    for axis in (0, 1):
        middles = grid[np.nonzero(np.diff(owners, axis=axis))] + steps[axis]
        edges = np.stack([middles - steps[1 - axis], middles + steps[1 - axis]], axis=1)
        lines = LineCollection(list(edges), colors="k", lw=HAIRLINE, capstyle="projecting")
        ax.add_collection(lines)
    ax.set(xlim=domain.bounds[0], ylim=domain.bounds[1])


def draw_outline(domain: Domain, ax: Axes, z: float | None, colour: str = "w") -> None:
    if domain.dimension == 1:
        for low, high in domain.intervals:
            ax.axvspan(low, high, color="0.9", zorder=0)
        return
    if outline := outline_of(domain):
        from matplotlib.collections import LineCollection

        edges = np.stack([outline.at(t)[0] for t in np.linspace(0, 1, 33)], axis=1)
        ax.add_collection(LineCollection(list(edges), colors=colour, capstyle="round"))
        return
    margins = 0.01 * np.ptp(domain.bounds, axis=1, keepdims=True) * (-1, 1)
    x, y, points = _plane(domain.bounds + margins, 600, z)
    ax.contour(x, y, domain.contains(points).reshape(len(x), len(y)).T, [0.5], colors=colour)


def _plane(bounds: Any, count: int, z: float | None) -> tuple[Array, Array, Array]:
    x, y = (np.linspace(low, high, count) for low, high in bounds[:2])
    heights = [np.array([np.mean(side) if z is None else z]) for side in bounds[2:]]
    return x, y, mesh([x, y, *heights])
