"""Draws a function of many variables: one curve for each axis, through the domain's centre."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from framekit import Approximation
from framekit.plugin import Array, Domain, axis_names
from framekit_plot._legend import as_text, draw_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = 10  # in matplotlib's cycle, after which the lines change their style
_STYLES = "-", "--", "-.", ":"


def draw_sections(
    approximation: Approximation, field: Callable[[Array], Array], ax: Axes, **options: Any
) -> None:
    domain, centre = approximation.domain, _centre(approximation.domain)
    shares = np.linspace(
        0, 1, 8 * max(approximation.dictionary.resolution(approximation.size)) + 400
    )
    for axis, name in enumerate(axis_names(approximation)):
        low, high = domain.bounds[axis]
        points = np.tile(centre, (len(shares), 1))
        points[:, axis] = np.minimum(low + (high - low) * shares, high)
        values = field(points)
        label = f"{as_text(name)}: {low:.6g} to {high:.6g}"
        ax.plot(shares, values.real, **{"label": label, "ls": _STYLES[axis // _COLOURS], **options})
    ax.set_xlabel("share of the axis' range, with the other axes at the centre")
    ax.set_ylabel("real part" if np.iscomplexobj(values) else "")
    draw_legend(ax, fontsize="small", ncols=1 + (domain.dimension - 1) // _COLOURS)


def _centre(domain: Domain) -> Array:
    """That of the box if it lies well inside, else that of mass, or else a point near that."""
    points = domain.random_points(4096, np.random.default_rng(0))
    middle, mean, widths = np.mean(domain.bounds, axis=1), points.mean(axis=0), points.std(axis=0)
    nearest = points[np.linalg.norm((points - mean) / widths, axis=1).argmin()]
    candidates = np.array([middle, mean, nearest])
    is_central = (abs(candidates - mean) < widths / 4).all(axis=1)
    is_central[-1] = True
    return np.asarray(candidates[(domain.contains(candidates) & is_central).argmax()])
