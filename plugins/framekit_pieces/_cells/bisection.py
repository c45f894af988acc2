"""Closes in on many changes of side at once."""

from collections.abc import Callable

import numpy as np

from framekit.plugin import Array


def bisected(
    is_inner: Callable[[Array], Array], inner: Array, outer: Array, halvings: int
) -> tuple[Array, Array]:
    """The brackets, halved so many times. `is_inner` gives a mask that broadcasts with them."""
    for _ in range(halvings):
        middle = (inner + outer) / 2
        holds = is_inner(middle)
        inner, outer = np.where(holds, middle, inner), np.where(holds, outer, middle)
    return inner, outer
