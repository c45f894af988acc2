"""Chooses the size by the error on rows held out."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from framekit import InputError
from framekit.plugin import Array, Dictionary
from framekit_data._data import Data, Fit
from framekit_data._lattice import Lattice
from framekit_data._nested import NestedFits

ROUNDING = 2e-15


class Selection(NamedTuple):
    """The fit, and the residual and held-out error of each size tried.

    `unfinished` says that the residuals are more than noise, and `cut_short` that the limit on
    the size may be why.
    """

    fit: Fit
    curve: list[tuple[int, float, float]]
    unfinished: bool = False
    cut_short: bool = False


def select_nested(data: Data, dictionary: Dictionary, limit: int, goal: float) -> Selection:
    """Double the size until the best one is well inside it and leaves only noise."""
    sizes = _sizes(dictionary, min(limit, data.count - 1))
    # Small data are cheap, and may hide their structure from a small size.
    wanted = (128 if data.count < 20_000 else 32) * 2 ** (data.domain.dimension - 1)
    while True:
        top = max(bisect_right(sizes, wanted), 1)
        tried = np.array(sizes[:top])
        fits = NestedFits(data, dictionary, sizes[top - 1], damping=1e-2 / math.sqrt(data.count))
        fit = fits[_best_size(data, fits, tried, goal)]
        exact = fit.held_out <= max(goal, 50 * ROUNDING * math.sqrt(fit.size))
        unfinished = not exact and data.leaves_structure(fit)
        # Once the held-out error has turned steeply upward, more functions only swing more.
        spent = fits.held_out[-1] > 30 * max(fit.held_out, ROUNDING)
        done = fit.held_out <= goal or spent or (fit.size <= 0.75 * tried[-1] and not unfinished)
        if done or top == len(sizes):
            curve = [
                (n, float(fits.residuals[n - 1]), float(fits.held_out[n - 1])) for n in sizes[:top]
            ]
            return Selection(fit, curve, unfinished, not done and limit < data.count // 2)
        wanted *= 2


def _best_size(data: Data, fits: NestedFits, sizes: Array, goal: float) -> int:
    held_out, residuals = fits.held_out[sizes - 1], fits.residuals[sizes - 1]
    # Prefer the sizes that the data pin down everywhere, if one of them is nearly the best.
    steady = fits.doubt[sizes - 1] * residuals <= np.maximum(2 * residuals, 0.01 * data.range)
    if (steady & (held_out <= max(1.5 * held_out.min(), goal))).any():
        held_out = np.where(steady, held_out, np.inf)
    # Errors this close to the least differ by chance, or by rounding.
    least = held_out.min()
    enough = max(goal, least * math.sqrt(1 + 4 / data.count), min(2 * least, 1e-13), ROUNDING)
    return int(sizes[np.argmax(held_out <= enough)])


def select_on_lattice(
    data: Data, lattice: Lattice, start: Fit, limit: int, goal: float
) -> Selection:
    """Each size costs a solve: grow by fours until the error levels off, then bisect."""
    sizes = _sizes(lattice.dictionary, limit)
    fits: dict[int, Fit] = {}
    index, wanted = 0, max(start.size, 64)
    while index < len(sizes) - 1 or not fits:
        wanted *= 4
        index = min(bisect_left(sizes, wanted), len(sizes) - 1)
        fit = fits[index] = lattice.fit(sizes[index], 0.0)
        finished = fit.held_out <= max(goal, ROUNDING * fit.size) or not data.leaves_structure(fit)
        if finished:
            break
    best = min(fits.values(), key=lambda fit: fit.held_out)
    rounding = best.held_out <= ROUNDING * best.size
    enough = max(goal, best.held_out * (3 if rounding else 1 + 4 / math.sqrt(data.count)))
    high = min(index for index, fit in fits.items() if fit.held_out <= enough)
    low = max((index for index in fits if index < high), default=0)
    regularised = cache(lambda index: lattice.fit(sizes[index], best.residual))
    while high - low > 1 and sizes[high] > 1.05 * sizes[low]:
        middle = (low + high) // 2
        fits[middle] = regularised(middle)
        low, high = (low, middle) if fits[middle].held_out <= enough else (middle, high)
    fit = fits[high] if rounding else regularised(high)
    curve = [(each.size, each.residual, each.held_out) for each in fits.values()]
    return Selection(fit, curve, not finished, not finished and limit < lattice.largest_size)


def _sizes(dictionary: Dictionary, limit: int) -> Sequence[int]:
    sizes = dictionary.sizes(limit)
    if not len(sizes):
        raise InputError(f"the dictionary has no size up to {limit}; give more data or max_size")
    return sizes
