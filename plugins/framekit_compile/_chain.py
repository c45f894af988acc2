"""Lays a sparse set or a train out in one array of doubles, for the kernels and the exported C.

A vector passes from axis to axis. Each run adds one entry of it, times a Chebyshev series, to an
entry of the next vector.

head    the dimension, the longest vector, the most Chebyshev polynomials on one axis
axes    for each: low, high, its polynomials, the next vector's length, its runs, and then those
run     the entry that is read, the one added to, the first degree, a count, so many coefficients
"""

from typing import Any

import numpy as np
import scipy

from framekit import Approximation, InputError
from framekit.plugin import EPS, Array, Dictionary, reserve, supports
from framekit_chebyshev import Chebyshev
from framekit_toolkit import Link, Products

_PER_FUNCTION, _SPARE = 4, 64  # nodes, by which another base is turned into Chebyshev's


def chain_table(fit: Approximation) -> Array:
    dictionary = fit.dictionary
    if not supports(dictionary, Products):
        raise InputError("beyond 3-D only a fit in sparse or lowrank compiles; fit it again so")
    parts: list[Any] = []
    widths, counts = [], []
    links = dictionary.chain(fit.coefficients)
    for link, factor, side in zip(links, dictionary.base, fit.domain.bounds, strict=True):
        link = link._replace(series=_in_chebyshev(link.series, factor, side))
        widths.append(link.columns.max() + 1)
        counts.append(link.series.shape[1])
        parts += [[*side, counts[-1], widths[-1], len(link.rows)], _runs(link)]
    if any(map(np.iscomplexobj, parts)):
        raise InputError("a table holds real values; take F.real and F.imag")
    return np.concatenate([[len(links), max(widths), max(counts)], *parts])


def _runs(link: Link) -> Array:
    """Without the zeros at either end of each series."""
    is_used, degrees = link.series != 0, np.arange(link.series.shape[1])
    first, last = is_used.argmax(axis=1), np.where(is_used, degrees, 0).max(axis=1)
    whole = np.column_stack([link.rows, link.columns, first, last + 1 - first, link.series])
    is_kept = (first[:, None] <= degrees) & (degrees <= last[:, None])
    return np.asarray(whole[np.hstack([np.ones((len(whole), 4), bool), is_kept])])


def _in_chebyshev(series: Array, factor: Dictionary, side: tuple[float, float]) -> Array:
    if factor == Chebyshev(box=side):
        return series
    count = _PER_FUNCTION * series.shape[1] + _SPARE
    unit = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    values = factor.matrix(np.interp(unit, (-1, 1), side)[:, None], series.shape[1])
    conversion = scipy.fft.dct(values, axis=0) / count
    conversion[0] /= 2
    conversion[abs(conversion) < count * EPS * abs(values).max(axis=0)] = 0
    if conversion[-_SPARE // 4 :].any():
        raise InputError(
            f"{factor.name} is not smooth enough to compile; use chebyshev as the base"
        )
    reserve(3 * len(series) * count, "the table")
    return np.asarray(series @ conversion[: conversion.any(axis=1).nonzero()[0].max() + 1].T)
