"""Closes in on the smallest size that passes, from a guess that is usually near."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

from framekit.plugin import Trial


class Outcome(NamedTuple):
    """A size's error over the tolerance, and its trial if it was accepted."""

    excess: float
    accepted: Trial | None = None


def slack(size: int, patience: float = 1) -> int:
    """How far above the smallest passing size an answer may lie; less where trials are cheap."""
    return int(max(min(3, size / 8), size / 60) / patience)


def smallest_passing(
    sizes: Sequence[int],
    attempt: Callable[[int], Outcome | None],
    guess: float,
    top: int,
    low: int = -1,
    patience: float = 1,
) -> Trial | None:
    """Searches the indices above `low` up to `top`. An outcome of None abandons the search."""
    high, best = top + 1, None
    excess: dict[int, float] = {}
    stride = 1
    index = bisect_left(sizes, guess)
    while True:
        index = min(max(index, low + 1), high - 1)
        outcome = attempt(sizes[index])
        if outcome is None:
            return best
        excess[index] = outcome.excess
        if outcome.accepted:
            high, best = index, outcome.accepted
        else:
            low = index
        if low == top or (best and sizes[low + 1] >= best.size - slack(best.size, patience)):
            return best
        # Step just far enough to end the search if the guess was near, and further each time.
        size, reach = sizes[index], stride * slack(sizes[index], patience)
        if best is None:
            index = max(bisect_right(sizes, size + reach) - 1, index + stride)
        elif low in excess:
            index = bisect_left(sizes, _crossing(sizes[low], excess[low], best.size, excess[high]))
        else:
            index = min(bisect_left(sizes, size - reach) - 1, index - stride)
            index = max(index, (low + high) // 2)
        stride *= 3


def _crossing(low: int, above: float, high: int, below: float) -> float:
    """Where the error meets the tolerance if it falls geometrically, kept away from both ends."""
    share = 0.5
    if 1 < above < math.inf and 0 < below < 1:
        share = min(max(math.log(above) / math.log(above / below), 0.25), 0.75)
    return low + share * (high - low)
