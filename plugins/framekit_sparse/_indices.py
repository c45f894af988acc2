"""Tables of indices, with a row for each product and a column for each axis."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import Array, reserve

HIGHEST = 9999  # index along one axis
# The key of a row is its product with these, modulo 2⁶⁴. Among a million rows, the odds that two
# share a key are below 1e-7.
STRIDES = np.random.default_rng(0).integers(2**63, size=32)


class Tree(NamedTuple):
    """The distinct starts of some rows. At each level, every start has a parent and an index."""

    parents: list[Array]
    indices: list[Array]
    leaves: Array  # for each row, its place on the last level


def keys_of(table: Array) -> Array:
    return np.asarray(table @ STRIDES[: table.shape[1]])


def distinct(table: Array) -> tuple[Array, Array]:
    """Each row once, and the place of each given row among those."""
    _, firsts, places = np.unique(keys_of(table), return_index=True, return_inverse=True)
    return table[firsts], places


def graded(table: Array) -> Array:
    """The order by total degree, and then by the first axes' indices, the highest first."""
    return np.lexsort((*-table.T[::-1], table.sum(axis=1)))


def tree_of(table: Array) -> Tree:
    parents, indices, leaves = [], [], np.zeros(len(table), int)
    for column in table.T:
        pairs, leaves = np.unique(leaves * (HIGHEST + 1) + column, return_inverse=True)
        parents.append(pairs // (HIGHEST + 1))
        indices.append(pairs % (HIGHEST + 1))
    return Tree(parents, indices, leaves)


@lru_cache(maxsize=4)
def by_total_degree(dimension: int, size: int) -> Array:
    """The first rows of all that there are."""
    reserve(4 * dimension**2 * size, "the indices")
    levels = [np.zeros((1, dimension), int)]
    while math.comb(dimension + len(levels) - 1, dimension) < size:
        above = levels[-1][:, None] + np.eye(dimension, dtype=int)
        level = distinct(above.reshape(-1, dimension))[0]
        levels.append(level[graded(level)])
    return np.concatenate(levels)[:size]


def as_text(table: Array) -> str:
    """Such as "0,0 1,0 0,1", which a spec holds far more cheaply than lists."""
    return " ".join(",".join(map(str, row)) for row in table.tolist())


def as_table(given: Any) -> Array:
    """From text, or from rows of whole numbers."""
    try:
        if isinstance(given, str):
            rows = given.split()
            if re.search(r"[^0-9,\s]", given) or len({row.count(",") for row in rows}) != 1:
                raise ValueError
            given = np.array(",".join(rows).split(","), int).reshape(len(rows), -1)
        table = np.array(given)
    except (ValueError, OverflowError):
        table = np.empty(0)
    is_table = table.ndim == 2 and table.size and table.dtype.kind in "iu"
    if not (is_table and table.min() >= 0 and table.max() <= HIGHEST):
        raise InputError(f"indices must be equally long rows of whole numbers from 0 to {HIGHEST}")
    table = table.astype(int)
    table.flags.writeable = False
    return table
