"""Lays the blocks out in one array of doubles, which the kernels and the exported C both read.

axes    for each: low, high, cells per unit length, last cell; of a uniform index
index   for each of its cells, where in the tree to start
tree    a split: axis, position, lower node, upper node
        a block: -1, its first coefficient, and for each axis low, cells per length, last cell
then the coefficients
"""

import numpy as np

from framekit import Approximation, InputError
from framekit.plugin import Array, mesh
from framekit_compile._blocks import Block, Tabulator, pieces_of, size_of

_INDEX_CELLS, _LARGEST_INDEX = 32, 2**16  # to a block, so that few points meet a split; and in all
_PER_AXIS = 4  # numbers at the head of a table
_LINE = 8  # doubles in a cache line, which one cell of a 1-D table fills
_MARGIN = 1e-6  # of a cell of the index, against rounding in finding it


def blocks_of(fit: Approximation, size: float | None = None) -> list[Block]:
    boxes, counts = pieces_of(fit)
    _tree(boxes, 0)  # refuses boxes that overlap before any work is done
    tabulator = Tabulator(fit, size or size_of(fit))
    return [each for piece in zip(boxes, counts, strict=True) for each in tabulator.cover(*piece)]


def plain_table(fit: Approximation, size: float | None = None) -> Array:
    """The tolerance is relative to `size`, if that is given."""
    found, bounds = blocks_of(fit, size), np.array(fit.domain.bounds)
    dimension = len(bounds)
    side = int(min(_INDEX_CELLS * (len(found) - 1) + 1, _LARGEST_INDEX) ** (1 / dimension))
    root = _PER_AXIS * dimension + side**dimension
    tree, places = _tree(np.array([block.box for block in found]), root)
    start = -(-(root + len(tree)) // _LINE) * _LINE

    memory = np.zeros(start + sum(block.coefficients.size for block in found) + _LINE)
    table = memory[-memory.ctypes.data // memory.itemsize % _LINE :][: len(memory) - _LINE]
    table[: _PER_AXIS * dimension] = np.column_stack(
        [bounds, side / np.ptp(bounds, axis=1), np.full(dimension, side - 1)]
    ).ravel()
    table[root : root + len(tree)] = tree
    for (box, counts, coefficients), place in zip(found, places, strict=True):
        axes = np.column_stack([box[:, 0], counts / np.ptp(box, axis=1), counts - 1])
        table[place + 1 : place + 2 + axes.size] = start, *axes.ravel()
        table[start : start + coefficients.size] = coefficients.ravel()
        start += coefficients.size
    table[_PER_AXIS * dimension : root] = _index(table, bounds, side, root)
    table.flags.writeable = False
    return table


def _tree(boxes: Array, root: int) -> tuple[list[float], list[int]]:
    """Planes that separate the boxes, and where each box's node is."""
    tree: list[float] = []
    places, waiting = [0] * len(boxes), [(np.arange(len(boxes)), -1)]
    while waiting:
        own, pointer = waiting.pop()
        if pointer >= 0:
            tree[pointer] = root + len(tree)
        if len(own) == 1:
            places[own[0]] = root + len(tree)
            tree += [-1.0] * (2 + 3 * boxes.shape[1])
            continue
        axis, position = _plane(boxes[own])
        is_upper = boxes[own, axis, 0] >= position
        waiting += [(own[is_upper], len(tree) + 3), (own[~is_upper], len(tree) + 2)]
        tree += [axis, position, 0, 0]
    return tree, places


def _plane(boxes: Array) -> tuple[int, float]:
    """The most even of the splits that cut no box."""
    found = []
    for axis in range(boxes.shape[1]):
        lows, highs = boxes[boxes[:, axis, 0].argsort(), axis].T
        for k in np.flatnonzero(np.maximum.accumulate(highs)[:-1] <= lows[1:]).tolist():
            found.append((abs(2 * k + 2 - len(boxes)), axis, float(lows[k + 1])))
    if not found:
        raise InputError("no planes separate the pieces")
    return min(found)[1:]


def _index(table: Array, bounds: Array, side: int, root: int) -> Array:
    """For each cell, the deepest node that answers for all of it."""
    cells, widths = mesh([np.arange(side)] * len(bounds)), np.ptp(bounds, axis=1) / side
    margins = _MARGIN * widths + np.spacing(abs(bounds).max(axis=1))
    lows = bounds[:, 0] + cells * widths - margins
    nodes, open_ = np.full(len(cells), root), np.arange(len(cells))
    while len(open_ := open_[table[nodes[open_]] >= 0]):
        axes, positions = table[nodes[open_]].astype(int), table[nodes[open_] + 1]
        is_upper = lows[open_, axes] >= positions
        is_clear = is_upper | (lows[open_, axes] + (widths + 2 * margins)[axes] < positions)
        open_ = open_[is_clear]
        nodes[open_] = table[nodes[open_] + np.where(is_upper[is_clear], 3, 2)]
    return nodes
