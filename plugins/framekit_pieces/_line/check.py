"""Holds a partition against points that it has not seen, and against all earlier samples."""

from typing import NamedTuple

import numpy as np

from framekit.plugin import Array, Batch
from framekit_pieces._line.gauge import Gauge
from framekit_pieces._line.layout import Layout
from framekit_pieces._line.merge import Run, partition_of
from framekit_pieces._line.piece import Nodes, joined


class Check(NamedTuple):
    """The relative error, each piece's excess and its worst point, and the new samples."""

    error: float
    excess: Array
    worst: Array
    batch: Batch


def check(layout: Layout, gauge: Gauge, pieces: Run, earlier: tuple[Array, Array]) -> Check:
    partition, coefficients = partition_of(layout, pieces)
    nodes, _, starts = joined(pieces)
    owners = np.repeat(np.arange(len(pieces)), np.diff(starts, append=len(nodes.x)))
    widths = np.array([piece.right - piece.left for piece in pieces])

    def between(cells: Array, x: Array, values: Array) -> tuple[Nodes, Array]:
        """Points as nodes, each standing for the cell between two of the fit's own."""
        pair = np.array([cells, cells + 1])
        least = np.minimum(abs(values), nodes.least[pair].max(axis=0))
        slack, floor = nodes.slack[pair].max(axis=0), 2 * nodes.floor[pair].max(axis=0)
        errors = abs(partition.evaluate(coefficients, x[:, None]) - values)
        found = Nodes(x, np.diff(nodes.x)[cells], abs(values), least, slack, floor)
        return found, np.nan_to_num(errors, nan=np.inf)

    # One random point in each cell.
    (cells,) = np.nonzero(owners[1:] == owners[:-1])
    x = nodes.x[cells] + np.diff(nodes.x)[cells] * layout.problem.rng.random(len(cells))
    values = layout.f(x)
    if (holes := ~np.isfinite(values)).any():
        values[holes] = layout.f.insist(x[holes])
    fresh, errors = between(cells, x, values)
    error, excess, worst = gauge.error(fresh, errors), np.zeros(len(pieces)), np.zeros(len(pieces))
    held, firsts = np.unique(owners[cells], return_index=True)
    excess[held] = gauge.excess(fresh, errors, firsts, widths[held])
    order = np.lexsort((np.maximum(*gauge.terms(fresh, errors)), owners[cells]))
    worst[owners[cells][order]] = x[order]
    batch = Batch(x[:, None], np.zeros(len(x)), values)

    # Any one earlier sample proves the error of its own cell.
    places = nodes.x.searchsorted(earlier[0], "right") - 1
    seen = np.isin(places, cells)
    if seen.any():
        old, errors = between(places[seen], earlier[0][seen], earlier[1][seen])
        own = owners[places[seen]]
        missed = gauge.excess(old, errors, np.arange(len(own)), widths[own])
        order = missed.argsort()
        order = order[missed[order] > np.maximum(excess[own[order]], 1)]
        excess[own[order]], worst[own[order]] = missed[order], old.x[order]
    return Check(error, excess, worst, batch)
