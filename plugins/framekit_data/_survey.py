"""A first pass over the data: checks, extent, and a sample small enough to keep."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from framekit import DomainError, InputError
from framekit.plugin import Array, Domain, describe_point, norm
from framekit_data._hull import extreme_points
from framekit_data._rows import Chunk, LocalRows, Rows, joined

_SAMPLE = 2**18


class Survey(NamedTuple):
    """Of the rows with a positive weight. `spread` is the range of the values' two parts."""

    rows: int
    weight: float
    norm: float
    spread: Array
    extremes: Array
    sample: Chunk

    @property
    def scale(self) -> float:
        return float(abs(self.spread).max()) or 1.0


def survey(rows: Rows, domain: Domain | None) -> Survey:
    if domain is not None and domain.dimension != rows.dimension:
        raise DomainError(
            f"the domain is {domain.dimension}-D but the points are {rows.dimension}-D"
        )
    found = rows.reduce(partial(_of_chunk, domain, min(1.0, _SAMPLE / rows.count)), _combined)
    if not found.rows:
        raise InputError("every weight is zero, so there are no data to fit")
    return found


def without_repeats(sample: Chunk) -> tuple[Rows, Chunk, Array]:
    """One row for each distinct point, and how far each value lay from its point's mean.

    The least-squares fit is the same, but a row held out no longer has a twin that gives it away.
    """
    order = np.lexsort(sample.points.T[::-1])
    points, values, weights = (each[order] for each in sample[:3])
    first = np.append(True, (points[1:] != points[:-1]).any(axis=1))
    starts, group = np.flatnonzero(first), first.cumsum() - 1
    totals = np.add.reduceat(weights, starts)
    offsets = values - values[starts][group]
    means = values[starts] + np.add.reduceat(offsets * (weights / totals[group]), starts)
    merged = Chunk(points[starts], means, totals)
    return LocalRows(*merged[:3]), merged, np.sqrt(weights) * (values - means[group])


def _of_chunk(domain: Domain | None, share: float, chunk: Chunk) -> Survey:
    for name, array in zip(("points", "values", "weights"), chunk[:3], strict=True):
        bad = ~np.isfinite(array).reshape(len(array), -1).all(axis=1)
        if bad.any():
            row = int(bad.argmax())
            raise InputError(f"{name}[{chunk.start + row}] is {array[row]}; drop that row")
    if (chunk.weights < 0).any():
        raise InputError(f"weights[{chunk.start + chunk.weights.argmin()}] is negative")
    used = chunk.weights > 0
    points, values = chunk.points[used], chunk.values[used]
    if domain is not None and not (covered := domain.covers(points)).all():
        raise DomainError(
            f"the data point {describe_point(points[covered.argmin()])} lies outside the domain; "
            "widen the domain or drop such rows"
        )
    parts = np.array([values.real, values.imag])
    spread = np.array([parts.min(axis=1, initial=np.inf), parts.max(axis=1, initial=-np.inf)])
    # The golden ratio picks rows evenly, with no period, and however the chunks are cut.
    picked = used & ((chunk.start + np.arange(len(used))) * 0.6180339887498949 % 1 < share)
    sample = Chunk(chunk.points[picked], chunk.values[picked], chunk.weights[picked])
    weight, size = float(chunk.weights.sum()), norm(np.sqrt(chunk.weights) * chunk.values)
    return Survey(len(points), weight, size, spread, extreme_points(points), sample)


def _combined(a: Survey, b: Survey) -> Survey:
    return Survey(
        a.rows + b.rows,
        a.weight + b.weight,
        math.hypot(a.norm, b.norm),
        np.where([[True], [False]], np.minimum(a.spread, b.spread), np.maximum(a.spread, b.spread)),
        extreme_points(np.concatenate([a.extremes, b.extremes])),
        joined([a.sample, b.sample]),
    )
