"""Values by the point at which they were found."""

from collections.abc import Callable, Iterator

import numpy as np

from framekit._base.arrays import Array, axes_of

_SHORTER = 4  # each run than the one before it, so that there are few runs and few merges


class Memory:
    """Holds one value at each point, or a row of them, in runs that are sorted on first use.

    A tensor grid needs no sorting, since its axes say where each point is.
    """

    def __init__(self) -> None:
        self._runs: list[tuple[Array, Array]] = []
        self._latest: tuple[Array, Array] | None = None
        self._grids: list[tuple[list[Array], Array, Array]] = []

    def recall(self, points: Array, evaluate: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The values at distinct points, and the indices of those that had to be evaluated."""
        self._sort_latest()
        axes = axes_of(points)
        known = self._on_grid(axes) if axes else self._at(points)
        parts = [(rows, found) for rows, found in known if len(rows)]
        if parts:
            is_new = np.ones(len(points), bool)
            for rows, _ in parts:
                is_new[rows] = False
            (new,) = np.nonzero(is_new)
            unknown = points.take(new, axis=0)
        else:
            new, unknown = np.arange(len(points)), points
        if len(new) or not parts:
            parts.append((new, evaluate(unknown)))
        values = parts[0][1]
        if len(new) < len(points):
            kind = np.result_type(*(found for _, found in parts))
            values = np.empty((len(points), *values.shape[1:]), kind)
            for rows, found in parts:
                values[rows] = found
        if axes and len(new):
            self._grids.append((axes, points, values))
        elif len(new):
            self._latest = _keys(unknown), parts[-1][1]
        return values, new

    def _on_grid(self, axes: list[Array]) -> Iterator[tuple[Array, Array]]:
        """The nodes of a grid that are known, and their values."""
        for keys, values in self._runs:
            own, nodes = _locate(keys.view(float).reshape(len(keys), -1), axes)
            yield nodes, values[own]
        for _, points, values in self._grids:
            own, nodes = _locate(points, axes)
            yield nodes, values[own]

    def _at(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """The points that are known, and their values."""
        keys = _keys(points)
        for known_keys, values in self._runs:
            places = known_keys.searchsorted(keys)
            (own,) = np.nonzero(known_keys.take(places, mode="clip") == keys)
            yield own, values[places[own]]
        for axes, _, values in self._grids:
            own, nodes = _locate(points, axes)
            yield own, values[nodes]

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


def _locate(points: Array, axes: list[Array]) -> tuple[Array, Array]:
    """The indices of the points that lie on a grid, and those of their nodes."""
    own, nodes = np.arange(len(points)), np.zeros(len(points), int)
    for axis, ticks in enumerate(axes):
        column = points[own, axis]
        places = ticks.searchsorted(column)
        is_tick = ticks.take(places, mode="clip") == column
        own, nodes = own[is_tick], nodes[is_tick] * len(ticks) + places[is_tick]
    return own, nodes


def _keys(points: Array) -> Array:
    if points.shape[1] == 1:
        return points[:, 0]
    return np.ascontiguousarray(points).view(f"V{points.itemsize * points.shape[1]}")[:, 0]
