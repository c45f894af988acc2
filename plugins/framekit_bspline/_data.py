"""Least squares for data, one size at a time, in functions that change with the size."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, Band, Dictionary, band_of, blocks, complete_size, edges_of, mesh
from framekit_bspline._gram import GramFactor, positions
from framekit_toolkit import Chunk, Estimate, Observations

_LARGEST = 2**17, 2**14, 2**12  # sizes that are searched by default, in 1-D to 3-D
_LARGEST_DENSE = 2**10  # and where the dictionary has no band
_FIRST = 16  # a size up to which no lack of progress means anything
_REFINEMENTS = 4  # of the best size, each by the root of the last factor
_PROBES = 1000  # random points, at which a fit's variance is taken
_MOST_FOR_GAPS = 2  # times the reported error, which the expected one may reach
_FAINT = 1e-13  # of a row's weight: a penalty that decides only what the data leave open
_LOOSE = 10  # a coefficient's variance over a row's, beyond which its neighbours help to set it
_OPEN = 1e6  # and beyond which no row bears on it
_MOST_PAIRS = 3e7  # of functions, over all the rows whose own leverage is computed
_ROWS_PER_FUNCTION = 20  # from here on, every row has about the same small leverage
_OUTERMOST = 8  # typical factors on a row's residual; a larger one would test extrapolation
_LEAST_SPARE = 1e-9  # of 1 − leverage, which rounding would make zero or negative


def fit_each_size(
    data: Observations,
    dictionary: Dictionary,
    size: int | None,
    max_size: int | None,
    best_of: Callable[[Iterable[Estimate]], Estimate],
) -> tuple[Estimate, list[tuple[int, float, float]], tuple[()], bool]:
    """The best fit, each size's residual and error, no breaks, and whether a limit stopped it."""
    if size and size > data.count:
        raise InputError(f"size={size} exceeds the {data.count} distinct points; lower it")
    if size or data.count <= 2**data.domain.dimension:  # the corners of a box show no more
        size = complete_size(dictionary, size or data.count)
        return _Fit(data, dictionary, size, is_plain=True).estimate(), [], (), False
    is_banded = band_of(dictionary, data.sample.points[:1], _smallest(dictionary, data.count))
    limit = max_size or (_LARGEST[data.domain.dimension - 1] if is_banded else _LARGEST_DENSE)
    sizes = dictionary.sizes(min(limit, data.count - 1))
    if not len(sizes):
        raise InputError(f"the dictionary has no size up to {limit}; raise max_size")
    curve: dict[int, tuple[int, float, float]] = {}

    def tried(wanted: float) -> list[Estimate]:
        size = sizes[max(bisect_right(sizes, round(wanted)) - 1, 0)]
        if size in curve:
            return []
        fit = _Fit(data, dictionary, size).estimate()
        curve[size] = size, fit.residual, fit.error
        # No size can mend a wide gap, so its error counts only as much as that at the rows.
        return [fit._replace(risk=math.sqrt(fit.error * _risk(data, fit)))]

    (best,) = tried(size := sizes[0])
    while size < sizes[-1] and (size < _FIRST or _may_improve(data, best, size)):
        size = sizes[min(bisect_left(sizes, 2 * size), len(sizes) - 1)]
        best = best_of([best, *tried(size)])
    for factor in 2**0.5 ** np.arange(1, _REFINEMENTS + 1):
        best = best_of([best, *tried(best.terms / factor), *tried(best.terms * factor)])
    is_cut_short = size == sizes[-1] and 2 * size < data.count
    best = best._replace(error=max(best.error, _risk(data, best) / _MOST_FOR_GAPS))
    return best, sorted(curve.values()), (), is_cut_short


def _risk(data: Observations, fit: Estimate) -> float:
    """The error to expect all over the domain. No row can be left out of a gap."""
    probes = data.domain.random_points(_PROBES, np.random.default_rng(0))
    noise = fit.residual**2 / max(1 - fit.freedom / data.count, _LEAST_SPARE)
    return math.sqrt(noise + fit.variance(probes).mean())


def _smallest(dictionary: Dictionary, count: int) -> int:
    sizes = dictionary.sizes(count - 1)
    if not len(sizes):
        raise InputError(f"the dictionary has no size below {count}; give more data")
    return sizes[0]


def _may_improve(data: Observations, best: Estimate, size: int) -> bool:
    """A wave that is still unresolved stalls the error too, but shows in the residuals."""
    if size < 4 * best.terms:
        return True
    is_exact = best.error <= _FAINT * abs(data.sample.values).max() * math.sqrt(size)
    return not is_exact and data.leaves_structure(best.misses, best.freedom)


class _Fit:
    """Least squares, with weights whose mean is one.

    Where the rows leave coefficients loose, as in a gap, their second differences are held to the
    size that those of the others have. With `is_plain` that is done only if the fit would be wild.
    """

    def __init__(
        self, data: Observations, dictionary: Dictionary, size: int, is_plain: bool = False
    ) -> None:
        self._data, self._dictionary, self._size = data, dictionary, size
        self._unit = data.weight / data.count
        gram, sums = data.reduce(partial(_normal_equations, dictionary, size), _added)
        self._gram, self._sums = gram / self._unit, sums / self._unit
        self._places = positions(dictionary, size)
        is_banded = band_of(dictionary, data.sample.points[:1], size) is not None
        self._bends = _bends(self._places if is_banded else None, size)
        self._solve(np.full(self._bends.shape[0], _FAINT))

        variances = self._factor.inverse_at(np.arange(size), np.arange(size)).real
        noise = self._residual**2 / max(1 - self._freedom / data.count, _LEAST_SPARE)
        spread = float(np.var(data.sample.values))
        is_wild = variances.max() > _OPEN or noise * variances.max() > spread
        is_loose = abs(self._bends) @ (variances > _LOOSE) > 0
        if is_loose.any() and spread and (is_wild or not is_plain):
            others = abs(self._bends @ self._solution)[~is_loose] ** 2
            usual = max(others.mean() if len(others) else spread, _FAINT * noise)
            self._solve(np.where(is_loose, max(noise / (usual or 1.0), _FAINT), _FAINT))

    def estimate(self) -> Estimate:
        data, size, residual = self._data, self._size, self._residual
        points, values, weights, _ = data.sample
        curve = partial(self._dictionary.evaluate, self._solution)
        typical = max(1 - self._freedom / data.count, _LEAST_SPARE)
        misses, error = (values - curve(points)) / typical, residual / typical
        pairs = data.count * _width(self._dictionary, points, size) ** 2
        if data.count == len(points) and (
            pairs <= _MOST_PAIRS or data.count < _ROWS_PER_FUNCTION * size
        ):
            spare = 1 - weights / self._unit * self._leverages(points)
            misses *= typical / np.maximum(spare, typical / _OUTERMOST)
            error = max(float(data.held_out(misses)), residual)
        noise = math.nan
        if data.total > size:
            noise = (residual**2 + data.scatter**2) / (1 - self._freedom / data.total)
        share = data.count / data.total  # a merged row is the mean of several
        return Estimate(
            curve,
            lambda points: share * noise * self._leverages(points),
            residual,
            error if size < data.count else math.inf,
            misses,
            self._freedom,
            size,
            "banded",
            (self._dictionary, self._solution),
        )

    def _solve(self, penalties: Array) -> None:
        data, gram, bends = self._data, self._gram, self._bends
        penalty = bends.T @ scipy.sparse.diags_array(penalties, shape=(len(penalties),) * 2) @ bends
        # The last term leaves no diagonal entry at zero, and is lost in any other.
        whole = gram + penalty + _FAINT**2 * scipy.sparse.eye_array(self._size)
        reach = self._reach()
        self._factor = factor = GramFactor(whole + _FAINT**3 * reach, self._places)
        solution = factor.right_solve(factor.left_solve(self._sums))
        # One more step takes out the faint penalty, wherever the data have a say.
        held = bends.T @ ((penalties - _FAINT) * (bends @ solution))
        solution += factor.right_solve(factor.left_solve(self._sums - gram @ solution - held))
        self._solution, entries = solution, gram.tocoo()
        trace = np.vdot(entries.data, factor.inverse_at(entries.row, entries.col)).real
        self._freedom = float(np.clip(trace, 1, self._size))
        squares = data.reduce(partial(_squares, self._dictionary, solution), np.add)
        self._residual = math.sqrt(squares / data.weight)

    def _reach(self) -> Any:
        """The pairs of functions that meet anywhere, in a gap too, whose covariances are needed."""
        dictionary, size = self._dictionary, self._size
        if not band_of(dictionary, self._data.sample.points[:1], size):
            return scipy.sparse.csr_array(np.ones((size, size)))
        sides = enumerate(self._data.domain.bounds)
        edges = [edges_of(dictionary, size, axis, side) for axis, side in sides]
        centres = mesh([(each[1:] + each[:-1]) / 2 for each in edges])
        rows = _band(dictionary, centres, size).sparse(size)
        return rows.T @ rows

    def _leverages(self, points: Array) -> Array:
        """The fit's variance over that of one row."""
        dictionary, size, found = self._dictionary, self._size, []
        if not band_of(dictionary, points[:0], size):
            inverse = self._factor.inverse_at(*np.indices((size, size)))
            for block in blocks(len(points), size):
                rows = dictionary.matrix(points[block], size)
                found.append(((rows @ inverse) * rows.conj()).sum(axis=1))
        else:
            for block in blocks(len(points), 4 * _width(dictionary, points, size) ** 2):
                columns, values = _band(dictionary, points[block], size)
                inverse = self._factor.inverse_at(columns[:, :, None], columns[:, None])
                found.append(np.einsum("mi,mij,mj->m", values, inverse, values.conj()))
        return np.asarray(np.maximum(np.concatenate(found).real, 0))


def _band(dictionary: Dictionary, points: Array, size: int) -> Band:
    band = band_of(dictionary, points, size)
    assert band is not None
    return band


def _width(dictionary: Dictionary, points: Array, size: int) -> int:
    band = band_of(dictionary, points[:0], size)
    return band.values.shape[1] if band else size


def _normal_equations(dictionary: Dictionary, size: int, chunk: Chunk) -> tuple[Any, Array]:
    gram, sums = scipy.sparse.csr_array((size, size)), np.zeros(size)
    for block in blocks(len(chunk.points), _width(dictionary, chunk.points, size)):
        points = chunk.points[block]
        band = band_of(dictionary, points, size)
        rows = band.sparse(size) if band else dictionary.matrix(points, size)
        weighted = rows.conj().T * chunk.weights[block]
        gram = gram + scipy.sparse.csr_array(weighted @ rows)
        sums = sums + weighted @ chunk.values[block]
    return gram, sums


def _added(first: tuple[Any, Array], second: tuple[Any, Array]) -> tuple[Any, Array]:
    return first[0] + second[0], first[1] + second[1]


def _squares(dictionary: Dictionary, solution: Array, chunk: Chunk) -> float:
    misses = chunk.values - dictionary.evaluate(solution, chunk.points)
    return float(chunk.weights @ abs(misses) ** 2)


def _bends(places: Array | None, size: int) -> Any:
    """The second differences of the coefficients along each axis, as a sparse matrix."""
    triples = [np.empty((0, 3), int)]
    for axis, count in enumerate(() if places is None else places.shape):
        if places is not None and count >= 3:
            windows = np.lib.stride_tricks.sliding_window_view(places, 3, axis)
            triples.append(windows.reshape(-1, 3))
    columns = np.concatenate(triples)
    return Band(columns, np.tile([1.0, -2.0, 1.0], (len(columns), 1))).sparse(size)
