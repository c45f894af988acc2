"""Closes in on the smallest size that passes, from a guess that is usually near."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence


def slack(size: int, patience: float = 1) -> int:
    """How far above the smallest passing size an answer may lie; less where trials are cheap."""
    return int(max(min(3, size / 8), size / 60) / patience)


class Bracket:
    """The indices above `low` up to `top`, of which `index` is the next to try."""

    def __init__(
        self, sizes: Sequence[int], guess: float, top: int, low: int = -1, patience: float = 1
    ) -> None:
        self._sizes, self._top, self._patience = sizes, top, patience
        self._low, self._high, self._stride = low, top + 1, 1
        self._excess: dict[int, float] = {}
        self._move_to(bisect_left(sizes, guess))

    def narrow(self, has_passed: bool, excess: float) -> bool:
        """Note the error over the tolerance at `index`. Says whether there is more to try."""
        sizes, index = self._sizes, self.index
        self._excess[index] = excess
        low, high = (self._low, index) if has_passed else (index, self._high)
        self._low, self._high = low, high
        if low == self._top:
            return False
        if high <= self._top and sizes[low + 1] >= sizes[high] - slack(sizes[high], self._patience):
            return False
        # Step just far enough to end the search if the guess was near, and further each time.
        size, reach = sizes[index], self._stride * slack(sizes[index], self._patience)
        if high > self._top:
            self._move_to(max(bisect_right(sizes, size + reach) - 1, index + self._stride))
        elif low in self._excess:
            crossing = _crossing(sizes[low], self._excess[low], sizes[high], self._excess[high])
            self._move_to(bisect_left(sizes, crossing))
        else:
            below = min(bisect_left(sizes, size - reach) - 1, index - self._stride)
            self._move_to(max(below, (low + high) // 2))
        self._stride *= 3
        return True

    def _move_to(self, index: int) -> None:
        self.index = min(max(index, self._low + 1), self._high - 1)


def _crossing(low: int, above: float, high: int, below: float) -> float:
    """Where the error meets the tolerance if it falls geometrically, kept away from both ends."""
    share = 0.5
    if 1 < above < math.inf and 0 < below < 1:
        share = min(max(math.log(above) / math.log(above / below), 0.25), 0.75)
    return low + share * (high - low)
