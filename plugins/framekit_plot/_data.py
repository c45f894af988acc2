"""What a fit to data adds to a plot: its rows, its band, and its columns' names."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

import numpy as np

from framekit import Approximation
from framekit.plugin import FEW_AXES, Array
from framekit_plot._canvas import HAIRLINE, MARGIN
from framekit_plot._legend import as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OUTLINED = 1500  # rows, beyond which outlines would hide the colours


def draw_rows(points: Array, values: Array, ax: Axes) -> None:
    """In 2-D they take the surface's colours, so that a row which it misses stands out."""
    size = min(12, 4000 / len(points) + 0.3)
    if points.shape[1] == 1:
        ax.scatter(points[:, 0], values.real, s=size, c="0.25", linewidths=0, zorder=1.5)
    elif points.shape[1] == 2:
        surface = ax.collections[-1]
        style: Any = {"cmap": surface.cmap, "norm": surface.norm, "edgecolors": "0.5"}
        width = HAIRLINE if len(points) < _OUTLINED else 0
        ax.scatter(points[:, 0], points[:, 1], 3 * size, values.real, linewidths=width, **style)


def draw_band(approximation: Approximation, ax: Axes) -> None:
    """Two standard errors on each side of the last curve drawn."""
    line = ax.lines[-2 if np.iscomplexobj(approximation.coefficients) else -1]
    x, y = np.asarray(line.get_xdata()), np.asarray(line.get_ydata())
    reach = 2 * approximation.std(x, outside="nan")
    low, high = y - reach, y + reach
    if "y" in approximation.report.log:
        low, high = y * np.exp(np.outer([-1, 1], np.minimum(reach / y, 10)))
    elif np.isfinite(y).any():  # the picture ends near the curve, however wide the band is
        margin = max(MARGIN * (np.nanmax(y) - np.nanmin(y)), 2 * np.nanmedian(reach))
        low, high = np.clip([low, high], np.nanmin(y) - margin, np.nanmax(y) + margin)
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.25, linewidth=0, zorder=1)


def label_axes(approximation: Approximation, ax: Axes, shows_values: bool) -> None:
    dates: Any = importlib.import_module("matplotlib.dates")

    report, bounds = approximation.report, approximation.domain.bounds
    if len(bounds) > FEW_AXES:  # the legend has the names
        return
    *names, value = map(as_text, report.names or [""] * (len(bounds) + 1))
    for k, axis in enumerate([ax.xaxis, ax.yaxis][: len(bounds)]):
        if names[k]:
            of_the_slice = axis.get_label_text()[1:] if len(bounds) == 3 else ""
            of_the_slice = of_the_slice.replace("z =", f"{names[-1] or 'z'} =")
            axis.set_label_text(names[k] + of_the_slice)
        if k in report.dates and not dates.date2num(np.datetime64(0, "D")):
            axis.set_major_locator(ticks := dates.AutoDateLocator(maxticks=8))
            axis.set_major_formatter(dates.ConciseDateFormatter(ticks))
            ax.set_aspect("auto")
    if "x" in report.log and len(bounds) == 1:
        ax.set_xscale("log")
    if shows_values and len(bounds) == 1:
        ax.set(ylabel=value or ax.get_ylabel(), **{"yscale": "log"} if "y" in report.log else {})
    elif shows_values and value:
        bars = [each.colorbar for each in ax.collections if each.colorbar]
        bars[-1].set_label(value)
