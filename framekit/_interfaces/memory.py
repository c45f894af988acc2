"""Values by the point at which they were found."""

from collections.abc import Callable

import numpy as np

from framekit._base.arrays import Array

_SHORTER = 4  # each run than the one before it, so that there are few runs and few merges


class Memory:
    """Holds one value at each point, or a row of them, in runs that are sorted on first use."""

    def __init__(self) -> None:
        self._runs: list[tuple[Array, Array]] = []
        self._latest: tuple[Array, Array] | None = None

    def recall(self, points: Array, evaluate: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The values at distinct points, and the indices of those that had to be evaluated."""
        self._sort_latest()
        keys, new, parts = _keys(points), np.arange(len(points)), []
        if not (self._runs and len(points)):
            values = evaluate(points)
            self._latest = (keys, values) if len(points) else None
            return values, new
        for known_keys, known_values in self._runs:
            places = known_keys.searchsorted(keys[new])
            is_known = known_keys.take(places, mode="clip") == keys[new]
            parts.append((new[is_known], known_values[places[is_known]]))
            new = new[~is_known]
        if len(new):
            self._latest = keys[new], evaluate(points.take(new, axis=0))
            parts.append((new, self._latest[1]))
        kind = np.result_type(*(found for _, found in parts))
        values = np.empty((len(points), *parts[0][1].shape[1:]), kind)
        for rows, found in parts:
            values[rows] = found
        return values, new

    def _sort_latest(self) -> None:
        if self._latest is None:
            return
        (keys, values), self._latest = self._latest, None
        while self._runs and len(self._runs[-1][0]) < _SHORTER * len(keys):
            keys, values = map(np.concatenate, zip(self._runs.pop(), (keys, values), strict=True))
        order = keys.argsort(kind="stable")
        self._runs.append((keys[order], values[order]))


def distinct(points: Array) -> tuple[Array, Array]:
    """Each point once, and the index of each given one among those."""
    _, firsts, places = np.unique(_keys(points), return_index=True, return_inverse=True)
    return points[firsts], places


def _keys(points: Array) -> Array:
    if points.shape[1] == 1:
        return points[:, 0]
    return np.ascontiguousarray(points).view(f"V{points.itemsize * points.shape[1]}")[:, 0]
