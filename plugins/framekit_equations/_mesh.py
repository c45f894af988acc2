"""The pieces of an interval: the first ones from what the equations show, and then their halves."""

import math

import numpy as np

from framekit import Approximation, create
from framekit.plugin import Array, Domain, Piecewise, supports
from framekit_equations._equations import Equations
from framekit_equations._form import Known
from framekit_equations._grid import Grid
from framekit_equations._newton import Functions
from framekit_equations._operator import best_fit
from framekit_equations._plain import is_plain

NODES, MORE_NODES = 24, 32  # on each piece; the change between the two shows the error
RIVAL = 0.03  # of the worst piece's tail: a smaller one may be the worst one's doing

_TOL = 1e-9  # of the fits that look for breaks
_MOST_TO_INFINITY = 2000  # functions of such a fit on an infinite interval
_WINDOWS = 7  # of Gauss nodes, at which the coefficients are sampled
_RADIANS = 0.6  # of a wave, that a piece holds for each of its nodes
_MOST_TURNS = 16  # beyond these, a coefficient oscillates, and halving finds the layers
LAYER = 8.0  # e-foldings, which one piece holds to rounding
_GROWTH = 3.0  # e-foldings in a piece, where its small end decides the solution
_OVERFLOW = 710  # e-foldings
_THINNEST = 1e-13  # of the largest coordinate
_SLIVER = 1e-9  # of the interval: edges this near are one
_SINGULAR, _AT_ONCE = 1 / 64, 3  # an end piece of this share is halved so many times in a step
_NARROWEST = 4096  # doubles in a piece, so that its nodes stay distinct


def most_pieces(problem: Equations, limit: int) -> int:
    return max(limit // sum(NODES + order for order in problem.orders), 1)


def tails(coefficients: Array) -> Array:
    """For each piece and each degree, a bound on the terms from that degree up."""
    return np.asarray(abs(coefficients[:, ::-1]).cumsum(axis=1)[:, ::-1])


def halved(edges: Array, roughness: Array, rival: float = RIVAL) -> Array:
    """With the roughest pieces halved, among those that are rough at all and wide enough."""
    if not roughness.any():
        return edges
    lefts, rights = edges[:-1], edges[1:]
    widths, least = rights - lefts, _NARROWEST * np.spacing(np.maximum(-lefts, rights))
    may_split = (widths > least) & (roughness > 0)
    is_split = may_split & (roughness >= rival * roughness[may_split].max(initial=0))
    cuts = [edges, (lefts + widths / 2)[is_split]]
    for end, inward in (0, 1), (-1, -1):
        if is_split[end] and widths[end] < _SINGULAR * (edges[-1] - edges[0]):
            steps = widths[end] / 2.0 ** np.arange(2, _AT_ONCE + 1)
            cuts.append(edges[end] + inward * steps[steps > least[end]])
    return np.unique(np.concatenate(cuts))


def first_mesh(
    problem: Equations, span: Array, guess: Functions, most: int, seed: int
) -> tuple[Array, bool]:
    """The edges of at most `most` pieces, and whether those were enough.

    They include those of `span`. A nonlinear problem is linearised about the guess.
    """
    low, high = span[0], span[-1]
    ((start, end),) = problem.domain.bounds
    interval = problem.domain if (start, end) == (low, high) else create("domain", (low, high))
    fits = []
    for each in problem.knowns:
        if not is_plain(each.function, problem.domain):
            far = None if interval is problem.domain else fit_to_infinity(each, problem.domain)
            fits.append(far or best_fit(each.function, interval, _TOL, seed=seed))
    breaks = np.unique(np.concatenate([[start, end], *(each.breaks for each in fits)]))
    breaks = breaks[np.isfinite(breaks)]
    edges = [span, breaks, *map(resolving, fits)]

    windows = _WINDOWS if problem.knowns else 1
    grid = Grid(np.union1d(span, np.linspace(low, high, windows + 1)), MORE_NODES, problem.orders)
    matrices, table = companions(problem, grid, guess)
    rates, lengths = np.linalg.eigvals(matrices), grid.weights.ravel()
    # A layer that is not resolved spoils every piece, and so would not show where it is.
    decay = np.median(abs(rates.real).max(axis=1))
    width = max(LAYER / decay, _THINNEST * max(-low, high)) if decay else math.inf
    # Each piece in it is as wide as its distance from the end.
    steps = width * 2.0 ** np.arange(math.log2(max((high - low) / 2 / width, 1)))
    if len(steps):
        for point in *breaks, *_turns(problem, grid.x.ravel(), table, guess, width / LAYER**2):
            edges += [np.array([point]), point + steps, point - steps]

    growth = _growth(problem, np.sort(rates.real)) * lengths
    growth *= min(_OVERFLOW / max(growth.sum(), 1), 1)
    waves = abs(rates.imag).max(axis=1) * lengths
    needed = np.append(0, np.maximum(waves / (_RADIANS * NODES), growth / _GROWTH).cumsum())
    count = math.ceil(needed[-1])
    ticks = np.linspace(0, needed[-1], min(count, most) + 1)[1:-1]
    edges.append(np.interp(ticks, needed, low + np.append(0, lengths.cumsum())))

    found = np.unique(np.concatenate(edges).clip(low, high))
    gaps = np.minimum(np.diff(found, prepend=-math.inf), np.diff(found, append=math.inf))
    is_fixed = np.isin(found, breaks) | np.isin(found, span)
    found = found[is_fixed | (gaps > min(width / 100, _SLIVER * (high - low)))]
    kept = np.unique(np.linspace(0, len(found) - 1, min(len(found), most + 1)).round().astype(int))
    return found[kept], count <= most and len(kept) == len(found)


def fit_to_infinity(known: Known, domain: Domain) -> Approximation | None:
    """A function that grows or goes on oscillating has none."""
    if not known.fits and not is_plain(known.function, domain):
        known.fits.append(best_fit(known.function, domain, _TOL, max_size=_MOST_TO_INFINITY))
    return next((each for each in known.fits if each.report.converged), None)


def resolving(function: Approximation) -> Array:
    """Edges of pieces that each hold their share of a fit's functions."""
    spans, counts = np.array(function.domain.bounds), np.array([function.size])
    if supports(own := function.dictionary, Piecewise):
        spans, counts = own.boxes()[:, 0], own.counts(function.size)
    parts = [
        np.linspace(a, b, 1 + math.ceil(count / NODES))
        for (a, b), count in zip(spans, counts, strict=True)
        if math.isfinite(b - a)
    ]
    return np.concatenate([[], *parts])


def coefficient_table(problem: Equations, grid: Grid, guess: Functions) -> Array:
    """For each node and each equation, the coefficients of u, u′, …, then of v, v′ and so on."""
    vector = grid.vector(guess) if guess else np.zeros(grid.size)
    firsts = np.cumsum([0, *(order + 1 for order in problem.orders)])
    table = np.zeros((*grid.x.shape, len(problem.orders), firsts[-1]), complex)
    for row, equation in enumerate(problem.equations):
        for (number, order), c in grid.linearised(equation, vector).slopes.items():
            table[..., row, firsts[number] + order] = c
    table = np.where(np.isfinite(table), table, 0).reshape(-1, *table.shape[2:])
    return table if table.imag.any() else table.real


def companions(problem: Equations, grid: Grid, guess: Functions) -> tuple[Array, Array]:
    """At each node, a matrix whose eigenvalues are the λ of solutions exp(λx); and the table."""
    table, total = coefficient_table(problem, grid, guess), sum(problem.orders)
    lasts = np.cumsum(problem.orders) - 1
    tops = lasts + np.arange(len(lasts)) + 1
    leading, lower = table[..., tops], np.delete(table, tops, axis=2)
    is_regular = np.linalg.det(leading) != 0
    matrices = np.zeros((len(table), total, total), table.dtype) + np.eye(total, k=1)
    solved = np.zeros_like(lower)
    solved[is_regular] = np.linalg.solve(leading[is_regular], lower[is_regular])
    matrices[:, lasts] = np.where(np.isfinite(solved), -solved, 0)
    return matrices, table


def _turns(
    problem: Equations, x: Array, table: Array, guess: Functions, within: float
) -> list[float]:
    """Where an equation's coefficient of one of the two next derivatives changes its sign."""
    turns, top = [], -1
    for row, order in enumerate(problem.orders):
        top += order + 1
        for column in range(top - min(order, 2), top):
            signs = np.sign(table[:, row, column].real)
            for place in np.flatnonzero(signs[:-1] * signs[1:] < 0)[:_MOST_TURNS]:
                ends = x[place : place + 2]
                while ends[1] - ends[0] > max(within, _NARROWEST * np.spacing(abs(ends).max())):
                    grid = Grid(ends, MORE_NODES, problem.orders)
                    own = coefficient_table(problem, grid, guess)[:, row, column].real
                    before = np.append(np.sign(own) != signs[place], True).argmax()
                    ends = np.concatenate([ends[:1], grid.x[0], ends[1:]])[before : before + 2]
                turns.append(float(ends[0]))
    return turns


def _growth(problem: Equations, rates: Array) -> Array:
    """The rate at which a solution grows away from the end whose conditions decide it."""
    ((low, high),) = problem.domain.bounds
    left, right = problem.places.count({low}), problem.places.count({high})
    forward = rates[:, left - 1] if left else np.zeros(len(rates))
    backward = -rates[:, -right] if right else np.zeros(len(rates))
    return np.asarray(np.maximum(forward, backward).clip(0))
