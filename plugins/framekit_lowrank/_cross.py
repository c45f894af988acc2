"""Cross approximation: a train from the values of f on a few lines along each axis.

One sweep builds the cores from left to right. The lines along axis k pass through each of its
`rows`, which are points in the earlier axes, and each of its `columns`, points in the later ones.
Their leading singular vectors are the core. The rows at which those can best be told apart then
serve the next axis. Rows, nodes and columns are only ever added, so no value of f is wasted.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from framekit.plugin import EPS, Array, Candidate, Dictionary, Problem, Proposal, Search, norm
from framekit_lowrank._columns import Pool
from framekit_lowrank._cores import along, rank_for, rounded, svd
from framekit_lowrank._pivots import held_out_error, most_telling
from framekit_toolkit import Leja

Holding = Callable[[Sequence[Array]], tuple[Dictionary, Array]]

_FIRST_LEVEL = 0.1
_FINEST_LEVEL = 4 * EPS
_LEAST_STEP, _LARGEST_STEP = 1.5, 10  # by which the level falls from one sweep to the next
_KEPT = 0.05  # of the level is dropped; small singular values help to choose the next columns
_STEEPEST = 0.15  # fall from one surplus to the next; a smaller one may be so by chance
_GROWTH = 0.15  # of the nodes or columns in one step
_AT_LEAST = 8  # nodes or columns may be added in one sweep, or as many as there are
_POINTS_PER_TERM = 3  # about; it turns `max_size` into a limit on the points


class _Station:
    """What is sampled along one axis. `picks` name each row by an earlier row and a node."""

    def __init__(self, leja: Leja, axis: int, dimension: int) -> None:
        self.leja, self.count = leja, leja.reach(2)
        self.rows = np.empty((0 if axis else 1, axis))
        self.picks = np.empty((0, 2), int)
        self.is_last = axis == dimension - 1
        self.columns = np.empty((1 if self.is_last else 0, dimension - axis - 1))

    @property
    def points(self) -> Array:
        """Of shape (rows, nodes, columns, d)."""
        axis, shape = self.rows.shape[1], (len(self.rows), self.count, len(self.columns))
        points = np.empty((*shape, axis + 1 + self.columns.shape[1]))
        points[..., :axis] = self.rows[:, None, None]
        points[..., axis] = self.leja.nodes(self.count)[:, None]
        points[..., axis + 1 :] = self.columns
        return points


class Cross:
    """Each core is to be good to the relative error `_level`."""

    power = 3  # two ranks and a degree

    def __init__(self, factors: Sequence[Dictionary], problem: Problem, holding: Holding) -> None:
        axes = Leja.for_each_axis(factors, problem)
        self._stations = [_Station(leja, axis, len(axes)) for axis, leja in enumerate(axes)]
        self._pool, self._holding = Pool(factors, problem), holding
        self._level = _FIRST_LEVEL
        self._is_cramped = self._is_behind = False

    def solve(self, search: Search, slack: float) -> Proposal:
        self._search, self._is_behind = search, False
        self._pool.renew(search.problem.rng)
        cores, left = [], np.ones((1, 1))
        for axis, station in enumerate(self._stations):
            core = self._core(axis, np.linalg.pinv(left))
            if not station.is_last:
                core, left = self._pass_on(axis, left, core)
            cores.append(core)
        cores = rounded(cores, slack if search.problem.norm == "l2" else 0.0)
        cores = [along(self._in_factor(axis), core) for axis, core in enumerate(cores)]
        self._pool.follow(cores)
        dictionary, coefficients = self._holding(cores)
        points = np.concatenate([each.points.reshape(-1, len(cores)) for each in self._stations])
        return Proposal(Candidate(coefficients, math.nan, math.nan, points), dictionary, "", "")

    def refine(self, search: Search, shortfall: float, where: Array) -> bool:
        if self._is_cramped or self._level <= _FINEST_LEVEL:
            return False
        if not self._is_behind:
            step = min(max(shortfall, _LEAST_STEP), _LARGEST_STEP)
            self._level = max(self._level / step, _FINEST_LEVEL)
        self._pool.insist_on(where)
        return True

    def _core(self, axis: int, inverse: Array) -> Array:
        """In orthonormal functions. Nodes and columns are added until it meets the level.

        Noise or a kink would take any number, so they at most double in one sweep.
        """
        station, pool = self._stations[axis], self._pool
        if not station.is_last:
            self._add_columns(axis, pool.required(axis, station.columns))
        most_nodes, most_columns = (
            max(2 * each, each + _AT_LEAST) for each in (station.count, len(station.columns))
        )
        while True:
            leja, count = station.leja, station.count
            weights = pool.weights(axis, station.columns)
            values = np.tensordot(inverse, self._values(station), 1) * weights
            surpluses = along(leja.surpluses(count), values)
            fibres = along(leja.in_orthonormal(count), surpluses)
            allowed = self._level * norm(fibres.ravel())
            if _next_surplus(surpluses, leja.norms(count)) > allowed:
                if count < most_nodes and self._add_nodes(station):
                    continue
                self._is_behind = True
            if station.is_last:
                return fibres
            basis, spectrum, right = svd(fibres.reshape(-1, len(station.columns)))
            if held_out_error(spectrum, right, allowed) > allowed:
                more = pool.more(axis, station.columns, math.ceil(_GROWTH * len(station.columns)))
                if len(station.columns) < most_columns and self._add_columns(axis, more):
                    continue
                self._is_behind = True
            return basis[:, : rank_for(spectrum, _KEPT * allowed)].reshape(len(fibres), count, -1)

    def _pass_on(self, axis: int, left: Array, core: Array) -> tuple[Array, Array]:
        """Choose the next axis' rows. Gives the core, and its functions' values at those rows."""
        station, following = self._stations[axis : axis + 2]
        leja, count = station.leja, station.count
        at_nodes = leja.at_nodes(count) @ np.linalg.inv(leja.in_orthonormal(count))
        values = np.tensordot(left, along(at_nodes, core), 1)
        held = following.picks @ (count, 1)
        new = most_telling(values.reshape(-1, core.shape[2]), held)
        if len(held) and not self._has_room(len(new) * following.count * len(following.columns)):
            new = new[:0]
        picks = np.transpose(np.unravel_index(new, values.shape[:2]))
        following.picks = np.concatenate([following.picks, picks])
        rows, nodes = following.picks.T
        following.rows = np.column_stack([station.rows[rows], leja.nodes(count)[nodes]])
        return core[..., : len(rows)], values[rows, nodes, : len(rows)]

    def _add_nodes(self, station: _Station) -> bool:
        more = station.leja.reach(math.ceil((1 + _GROWTH) * station.count)) - station.count
        self._is_cramped |= not more
        if not (more and self._has_room(len(station.rows) * more * len(station.columns))):
            return False
        station.count += more
        return True

    def _add_columns(self, axis: int, columns: Array) -> bool:
        station = self._stations[axis]
        cost = len(station.rows) * station.count * len(columns)
        if not len(columns) or (len(station.columns) and not self._has_room(cost)):
            return False
        station.columns = np.concatenate([station.columns, columns])
        return True

    def _has_room(self, more: int) -> bool:
        """For so many more points."""
        samples = self._search.problem.samples
        held = sum(len(each.rows) * each.count * len(each.columns) for each in self._stations)
        spare = _POINTS_PER_TERM * self._search.max_size - held
        has_room = more <= min(samples.budget - samples.evaluations, spare)
        self._is_cramped |= not has_room
        return has_room

    def _values(self, station: _Station) -> Array:
        points = station.points
        flat = points.reshape(-1, points.shape[-1])
        return self._search.problem.samples.take(flat, np.zeros(len(flat))).reshape(
            points.shape[:3]
        )

    def _in_factor(self, axis: int) -> Array:
        leja, count = self._stations[axis].leja, self._stations[axis].count
        return np.asarray(leja.in_factor(count) @ np.linalg.inv(leja.in_orthonormal(count)))


def _next_surplus(surpluses: Array, norms: Array) -> float:
    """The size to expect of the first that is left out. One that is rounding ends a polynomial."""
    before, last = (norm(surpluses[:, k].ravel()) * norms[k] for k in (len(norms) - 2, -1))
    if last <= _FINEST_LEVEL * norm(surpluses.ravel()):
        return 0.0
    return float(max(last, _STEEPEST * before))
