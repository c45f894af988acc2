"""Equations on an interval, in pieces that are halved until two degrees agree.

Each piece has a Chebyshev series. The equation is collocated at as many points as leave room for
the conditions and for continuity, which makes a square, banded system.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from framekit import Approximation, Attempt, ConvergenceError, InputError, create, fit
from framekit.plugin import EPS, Array, component_class, describe_point, norm, padded, reserve
from framekit_equations._columns import Expansion
from framekit_equations._conditions import claims
from framekit_equations._mesh import first_mesh
from framekit_equations._operator import finite_values, product
from framekit_equations._task import UNKNOWN, Task
from framekit_equations._uniqueness import LOST, NOT_UNIQUE

NODES, _MORE_NODES = 24, 32  # on each piece; the change between the two shows the error
_MOST_FUNCTIONS = 300_000  # a step then takes about two seconds
_MOST_STEPS = 100  # of splitting, by which a piece is far below rounding in width
_RIVAL = 0.03  # of the worst piece's tail: a smaller one may be the worst one's doing
_NARROWEST = 4096  # doubles in a piece, so that its nodes stay distinct
_ROUNDING = 64 * EPS  # of the height: a tail that no splitting would shrink
_ONE_SERIES = 2000  # functions, beyond which pieces are the quicker to evaluate
_TRIMMED = 0.02  # of the tolerance


class _Solution(NamedTuple):
    series: Array
    lost: float  # of a known solution, which shows whether there is just one


def suits(task: Task) -> bool:
    """One interval, with as many conditions as the order."""
    if len(task.domain.intervals) > 1 or not task.operator.order:
        return False
    held = claims(task.conditions, np.transpose(task.domain.bounds), task.operator.order)
    return sum(int(own.sum()) for _, own in held) == task.operator.order


def on_line(task: Task) -> Approximation:
    limit, order = task.max_size or _MOST_FUNCTIONS, task.operator.order
    most = max(limit // (NODES + order), 1)
    edges, is_whole = first_mesh(task, NODES, most)
    history: list[Attempt] = []
    for step in itertools.count():
        series, better = _solve(task, edges, NODES).series, _solve(task, edges, _MORE_NODES)
        if not step and is_whole and not better.lost < LOST:
            raise InputError(NOT_UNIQUE)
        shares = np.diff(edges) / np.ptp(edges)
        magnitude, height = _rms(better.series, shares), abs(better.series).sum(axis=1).max()
        allowed = task.allowed(magnitude)
        series[_tails(series) < _TRIMMED * allowed] = 0
        gaps = padded(series, better.series.shape[1]) - better.series
        error, largest = _rms(gaps, shares), abs(gaps).sum(axis=1).max()
        relative = error / (magnitude or 1.0)
        tails = _tails(better.series)[:, NODES - 2]
        history.append(
            Attempt(series.size, norm(tails * shares**0.5) / (magnitude or 1.0), relative)
        )
        task.tell(history[-1])
        # A layer is too thin to count in L², so the largest error is brought down too.
        is_met = 2 * error <= allowed
        if is_met and largest <= max(allowed, task.tol * height):
            break
        is_wide = np.diff(edges) > _NARROWEST * np.spacing(np.maximum(-edges[:-1], edges[1:]))
        rough = is_wide & (tails > _ROUNDING * height)
        split = rough & (tails >= _RIVAL * tails[rough].max(initial=0))
        if not split.any() or len(edges) + split.sum() > most + 1 or step == _MOST_STEPS:
            break
        edges = np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[split])

    cause = ""
    if not is_met:
        history[-1] = history[-1]._replace(error=relative if relative < UNKNOWN else math.nan)
        place = describe_point(edges[tails.argmax(), None])
        if not is_whole or len(edges) + split.sum() > most + 1:
            cause = f"the solution varies too fast for {limit:,} functions; raise max_size"
        elif tails.max() > _ROUNDING * height:
            cause = f"the solution is singular near {place}"
        else:
            cause = "the equation magnifies rounding errors to that size; raise tol"
    u = task.result(_in_pieces(task, edges, series), history, "sparse LU", cause)
    return u if cause else _as_one_series(task, u, history)


def _solve(task: Task, edges: Array, count: int) -> _Solution:
    order, pieces, halves = task.operator.order, len(edges) - 1, np.diff(edges)[:, None] / 2
    size, nodes = count + order, chebyshev.chebpts1(count)
    reserve(12 * pieces * size**2, "the pieces of the solution")
    points = (edges[:-1, None] + halves * (1 + nodes)).reshape(-1, 1)
    inside, ends = (_derivatives(t, size, order) for t in (nodes, np.array([-1.0, 1.0])))
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
    slopes, limits = _derivatives(nodes, count, 1)[1] @ to_series, ends[0][:, :count] @ to_series

    # The flux is what must be continuous, beside all lower derivatives.
    rows: Any = 0.0
    flux: Any = 0.0
    for term in task.operator.terms:
        (k,), (top,) = term.orders, term.raised
        outer, inner = (
            product(f, points).reshape(pieces, count) for f in (term.factors, term.inner)
        )
        rows = rows + (outer * inner / halves**top)[..., None] * inside[top]
        if term.inner:
            slope = (inner - inner[:, :1]) @ slopes.T / halves
            rows = rows + (outer * slope / halves**k)[..., None] * inside[k]
        if term.inner or top == order:
            beside = outer @ limits.T
            beside[:-1, 1] = beside[1:, 0] = (beside[:-1, 1] + beside[1:, 0]) / 2
            factor = beside * (inner @ limits.T) / halves ** (top - 1)
            flux = flux + factor[..., None] * ends[top - 1]
    traces = [ends[k] / halves[..., None] ** k for k in range(order + 1)]
    joined = np.stack([*traces[: order - 1], flux], axis=1)
    left, right = joined[:-1, :, 1], -joined[1:, :, 0]

    corners = np.transpose(task.domain.bounds)
    conditions, data = [], []
    for condition, own in claims(task.conditions, corners, order):
        for end in np.flatnonzero(own):
            a, b, g = (each[0] for each in condition.at(corners[end, None]))
            conditions.append(np.zeros((pieces, size), np.result_type(a, b)))
            conditions[-1][-end] = (
                a * traces[0][-end, end] + b * (2 * end - 1) * traces[1][-end, end]
            )
            data.append(g)

    def diagonal(parts: Array, shift: int) -> Any:
        layout = parts, np.arange(len(parts)) + shift, np.arange(len(parts) + 1)
        return scipy.sparse.bsr_array(layout, (len(parts) * parts.shape[1], pieces * size)).tocsr()

    groups = [diagonal(rows, 0), *([diagonal(left, 0) + diagonal(right, 1)] * (pieces > 1))]
    matrix = scipy.sparse.vstack(
        [*groups, scipy.sparse.csr_array(np.reshape(conditions, (order, -1)))]
    )
    values = finite_values(task.rhs, points, "the right-hand side")
    rhs = np.concatenate([values, np.zeros(order * (pieces - 1)), data])
    return _solved(matrix.tocsr(), rhs, size, np.random.default_rng(task.seed))


def _solved(matrix: Any, rhs: Array, size: int, rng: np.random.Generator) -> _Solution:
    # Rows are scaled by their entries for low degrees, where a solution has its weight.
    decay = np.tile((1.0 + np.arange(size)) ** -4, len(rhs) // size)
    scales = abs(matrix) @ decay
    if not scales.all():
        raise InputError("the operator or a condition is zero; give it a coefficient that is not")
    matrix = (scipy.sparse.diags_array(1 / scales) @ matrix).astype(np.result_type(matrix, rhs))
    try:
        solve = scipy.sparse.linalg.splu(matrix.tocsc()).solve
    except RuntimeError:
        raise InputError(NOT_UNIQUE) from None
    known = decay * rng.standard_normal(len(rhs))
    sides = np.column_stack([rhs / scales, matrix @ known])
    found = solve(sides)
    found += solve(sides - matrix @ found)
    return _Solution(found[:, 0].reshape(-1, size), norm(found[:, 1] - known) / norm(known))


def _derivatives(t: Array, size: int, order: int) -> list[Array]:
    """For each order, the derivatives of the first Chebyshev polynomials at some points."""
    return [chebyshev.chebval(t, chebyshev.chebder(np.eye(size), k)).T for k in range(order + 1)]


def _tails(series: Array) -> Array:
    return np.asarray(abs(series[:, ::-1]).cumsum(axis=1)[:, ::-1])


def _rms(series: Array, shares: Array) -> float:
    nodes, weights = np.polynomial.legendre.leggauss(series.shape[1])
    values = series @ chebyshev.chebvander(nodes, len(nodes) - 1).T
    return norm((values * np.sqrt(np.outer(shares, weights / 2))).ravel())


def _in_pieces(task: Task, edges: Array, series: Array) -> Expansion:
    counts = np.maximum(np.count_nonzero(_tails(series), axis=1), 1)
    coefficients = series[np.arange(series.shape[1]) < counts[:, None]]
    if len(counts) == 1:
        return create("dictionary", "chebyshev").on(task.domain), coefficients
    parts = list(zip(edges[:-1].tolist(), edges[1:].tolist(), counts.tolist(), strict=True))
    pieces: Any = component_class("dictionary", "pieces")
    return pieces("chebyshev", (), task.domain.bounds, parts), coefficients


def _as_one_series(task: Task, u: Approximation, history: list[Attempt]) -> Approximation:
    """A smooth solution is shorter so."""
    tol = max(_TRIMMED * task.tol, u.report.error, 100 * EPS)
    if not len(u.breaks) or 4 * tol > task.tol or u.size > _ONE_SERIES:
        return u
    try:
        one = fit(u, u.domain, tol, dictionary="chebyshev", max_size=u.size, norm="max")
    except ConvergenceError:
        return u
    points = u.domain.random_points(u.size, np.random.default_rng(task.seed)).T
    error = math.hypot(u.report.error, norm(one(*points) - u(*points)) / (norm(u(*points)) or 1.0))
    last = history[-1]._replace(error=error)
    return task.result((one.dictionary, one.coefficients), [*history[:-1], last], u.report.solver)
