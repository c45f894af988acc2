"""The rims of all cells: what lies beyond each point, or which condition holds there."""

from typing import NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import Array, describe_point
from framekit_equations._cells.equation import Equation
from framekit_equations._cells.forest import Forest
from framekit_equations._cells.outline import Rim
from framekit_equations._conditions import claims
from framekit_pieces import Pieces


class Borders(NamedTuple):
    """The cells' rims. Where there is a neighbour, a row joins u, and another joins the flux.

    Elsewhere the row is a·u + b·∂u/∂n = g.
    """

    rim: Rim
    neighbours: Array  # a cell's own number on the boundary
    a: Array
    b: Array
    g: Array


def borders_of(equation: Equation, forest: Forest, dictionary: Pieces) -> Borders:
    cells = forest.cells
    rim = Rim.join(
        *(c.rim._replace(boxes=np.full(len(c.is_boundary), k)) for k, c in enumerate(cells))
    )
    is_boundary = np.concatenate([cell.is_boundary for cell in cells])
    neighbours = rim.boxes.copy()
    outer = rim.points + forest.shape.nudge * rim.normals
    neighbours[~is_boundary] = dictionary.owners(outer[~is_boundary])
    points, places = rim.points[is_boundary], np.flatnonzero(is_boundary)
    data, counts = np.zeros((3, len(outer)), complex), np.zeros(len(points), int)
    for condition, own in claims(equation.conditions, points, 2, False, equation.domain):
        data[:, places[own]] = condition.at(points[own])
        counts[own] += 1
    if (is_wrong := (counts != 1) | ~data[:2, places].any(axis=0)).any():
        place, count = describe_point(points[is_wrong][0]), counts[is_wrong][0]
        raise InputError(
            f"each point of the boundary needs one condition, and {place} has "
            f"{count if count > 1 else 'none'}; check each where"
        )
    kept = is_boundary | (neighbours != rim.boxes)
    if not data.imag.any():
        data = data.real
    return Borders(rim.pick(kept), neighbours[kept], *data[:, kept])
