"""What sets splines apart from series: functions that change with the size, joints and bands."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy

from framekit._base.arrays import Array
from framekit._base.errors import InputError
from framekit._interfaces.dictionary import Dictionary
from framekit._registry.component import options_of, supports


class Changing(Protocol):
    """A dictionary in which a smaller size need not be the start of a larger one."""

    def changes_with_size(self) -> bool: ...


class Jointed(Protocol):
    """A dictionary whose functions are smooth only between knots."""

    def joints(self, size: int, axis: int, order: float) -> Array:
        """The ascending knots along an axis, with the ends of the functions' box.

        Each stands once for each derivative up to this order, from order 0, that may jump there.
        """


class Band(NamedTuple):
    """For each point, a row of the functions that may be nonzero there, and a row of values."""

    columns: Array
    values: Array

    def sparse(self, size: int) -> Any:
        """As SciPy's sparse matrix, with `size` columns."""
        count, width = self.values.shape
        parts = self.values.ravel(), self.columns.ravel(), width * np.arange(count + 1)
        return scipy.sparse.csr_array(parts, shape=(count, size))


class Banded(Protocol):
    """A dictionary with few functions that are nonzero at any one point."""

    def band(self, points: Array, size: int) -> Band | None:
        """The entries of `matrix` that may be nonzero, or None if all may."""


def is_nested(dictionary: Dictionary) -> bool:
    """Whether each size is the start of a larger one, here and in any dictionary that it holds."""
    if supports(own := dictionary, Changing):
        return not own.changes_with_size()
    options = tuple(getattr(dictionary, name, None) for name in options_of(type(dictionary)))
    return all(map(is_nested, _dictionaries_in(options)))


def complete_size(dictionary: Dictionary, size: int) -> int:
    """The size itself, unless it would cut into functions that only serve as a whole."""
    if is_nested(dictionary):
        return size
    if not len(sizes := dictionary.sizes(size)):
        raise InputError(f"size={size} is below the dictionary's smallest size; leave it out")
    return sizes[-1]


def _dictionaries_in(options: tuple[Any, ...]) -> Iterator[Dictionary]:
    for option in options:
        if isinstance(option, Dictionary):
            yield option
        elif isinstance(option, tuple) and option and isinstance(option[0], Dictionary):
            yield from _dictionaries_in(option)


def joints_of(dictionary: Dictionary, size: int, axis: int = 0, order: float = math.inf) -> Array:
    """The dictionary's joints along an axis, if it has any."""
    return dictionary.joints(size, axis, order) if supports(dictionary, Jointed) else np.empty(0)


def edges_of(
    dictionary: Dictionary, size: int, axis: int, side: tuple[float, float], order: float = math.inf
) -> Array:
    """The two ends of a side, and the distinct joints between them."""
    return np.unique(np.clip(np.append(joints_of(dictionary, size, axis, order), side), *side))


def band_of(dictionary: Dictionary, points: Array, size: int) -> Band | None:
    """The dictionary's band, if it has one."""
    return dictionary.band(points, size) if supports(dictionary, Banded) else None
