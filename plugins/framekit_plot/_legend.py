"""Users' names in a plot, which stay text."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNNAMED = re.compile(r"(_child\d+|_nolegend_)?")


def draw_legend(ax: Axes, **style: Any) -> None:
    """Matplotlib would leave out a curve whose name starts with an underscore, as its own do."""
    handles, _ = ax.get_legend_handles_labels()
    curves = [line for line in ax.lines if not _UNNAMED.fullmatch(str(line.get_label()))]
    handles = [*curves, *(each for each in handles if each not in curves)]
    legend = ax.legend(handles, ["name"] * len(handles), **style)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())


def as_text(name: str) -> str:
    """A column's name must not be read as mathematics."""
    return "".join(each if each.isprintable() else " " for each in name).replace("$", r"\$")
