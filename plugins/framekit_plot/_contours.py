"""Draws the curves of `Approximation.contours` as matplotlib's own kind of contour plot."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from framekit import Approximation, InputError
from framekit.plugin import Array, check_count, check_number
from framekit_plot._canvas import draw_outline, frame_plane
from framekit_plot._data import label_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = 10  # at most, by default
_PROBES = 2000  # random points, which show the range where there is a pole
_AT_AN_END = 1e-3  # of the range: a level this near an extreme shows only a speck
_TAILS = 0.02  # of the domain, which may then lie beyond the levels


def draw_contours(
    approximation: Approximation,
    ax: Axes,
    levels: Any = None,
    z: float | None = None,
    **options: Any,
) -> None:
    from matplotlib.contour import ContourSet

    bounds = approximation.domain.bounds
    if len(bounds) == 1:
        raise InputError("contours need a 2-D or 3-D approximation; use plot() for a curve")
    plane = approximation
    if len(bounds) == 3:
        z = float(np.mean(bounds[2])) if z is None else z
        plane = approximation.slice(2, z)
    if levels is None or isinstance(levels, Integral):
        levels = _round_levels(plane, check_count("levels", _LEVELS if levels is None else levels))
    else:
        levels = np.unique(
            [check_number("a level", each) for each in np.array(levels, object).flat]
        )
    curves = [plane.contours(level) for level in levels]
    draw_outline(plane.domain, ax, None, "0.5")
    if any(curves):
        drawn = ContourSet(ax, levels, curves, **options)
        drawn.sticky_edges.x[:] = drawn.sticky_edges.y[:] = []  # or margins would be uneven
        if len(levels) > 1 and "colors" not in options:
            ax.figure.colorbar(drawn, ax=ax)
    ax.update_datalim(np.transpose(plane.domain.bounds))
    ax.autoscale_view()
    width, height = np.ptp(plane.domain.bounds, axis=1)
    frame_plane(width, height, ax)
    if len(bounds) == 3:
        ax.set_xlabel(
            f"x (slice at z = {z:.4g})" if isinstance(z, float) else f"x (slice at z = {z})"
        )
    label_axes(approximation, ax, shows_values=any(each.colorbar for each in ax.collections))


def _round_levels(plane: Approximation, count: int) -> Array:
    """At most so many round values, strictly within the range."""
    from matplotlib.ticker import MaxNLocator

    values = plane(*plane.domain.random_points(_PROBES, np.random.default_rng(0)).T)
    if np.iscomplexobj(values):
        raise InputError("a complex function has no contours; take abs(F), F.real or F.imag")
    low, high = plane.minimum()[1], plane.maximum()[1]
    if not np.isfinite(high - low):
        low, high = np.quantile(values, [_TAILS, 1 - _TAILS])
    levels = np.asarray(MaxNLocator(count + 1, min_n_ticks=1).tick_values(low, high))
    margin = (high - low) * _AT_AN_END
    return np.asarray(levels[(low + margin < levels) & (levels < high - margin)][:count])
