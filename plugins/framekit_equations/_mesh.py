"""The first pieces of an interval, from what the coefficients and the source show."""

import math

import numpy as np

from framekit import Approximation
from framekit.plugin import Array, Piecewise, supports
from framekit_equations._operator import best_fit, is_constant, product
from framekit_equations._task import Task

_TOL = 1e-9  # of the fits that look for breaks
_SAMPLES = 257  # of the coefficients; a prime, so as to share no period with them
_RADIANS = 0.6  # of a wave, that a piece holds for each of its nodes
_MOST_TURNS = 16  # beyond these, a coefficient oscillates, and halving finds the layers
_ZOOMS, _ZOOM = 6, 66  # steps, and points in each, which place a turn well within its layer
_LAYER = 8.0  # e-foldings, which one piece holds to rounding
_THINNEST = 1e-13  # of the largest coordinate
_SLIVER = 1e-9  # of the interval: edges this near are one


def first_mesh(task: Task, nodes: int, most: int, seed: int) -> tuple[Array, bool]:
    """The edges of at most `most` pieces, and whether those were enough."""
    ((low, high),) = task.domain.bounds
    factors = [each for term in task.operator.terms for each in term.factors + term.inner]
    varying = [each for each in (task.rhs, *factors) if not is_constant(each)]
    fits = [best_fit(each, task.domain, _TOL, seed=seed) for each in varying]
    breaks = np.unique(np.concatenate([[low, high], *(each.breaks for each in fits)]))
    edges = [breaks, *(_resolving(each, nodes) for each in fits)]

    x = low + (high - low) * (np.arange(_SAMPLES) + 0.4) / _SAMPLES
    rates, turns = _rates(task, x)
    # A layer that is not resolved spoils every piece, and so would not show where it is.
    decay = np.median(abs(rates.real).max(axis=1))
    width = max(_LAYER / decay, _THINNEST * max(-low, high)) if decay else math.inf
    # Each piece in it is as wide as its distance from the end.
    steps = width * 2.0 ** np.arange(math.log2(max((high - low) / 2 / width, 1)))
    for point in (*breaks, *turns) if len(steps) else ():
        edges += [np.array([point]), point + steps, point - steps]
    phases = np.append(0, abs(rates.imag).max(axis=1).cumsum()) * (high - low) / _SAMPLES
    count = math.ceil(phases[-1] / (_RADIANS * nodes))
    ticks = np.linspace(0, phases[-1], min(count, most) + 1)[1:-1]
    edges.append(np.interp(ticks, phases, np.linspace(low, high, _SAMPLES + 1)))

    found = np.unique(np.concatenate(edges).clip(low, high))
    gaps = np.minimum(np.diff(found, prepend=-math.inf), np.diff(found, append=math.inf))
    found = found[np.isin(found, breaks) | (gaps > min(width / 100, _SLIVER * (high - low)))]
    kept = np.unique(np.linspace(0, len(found) - 1, min(len(found), most + 1)).round().astype(int))
    return found[kept], count <= most and len(kept) == len(found)


def _resolving(function: Approximation, nodes: int) -> Array:
    spans, counts = np.array(function.domain.bounds), np.array([function.size])
    if supports(own := function.dictionary, Piecewise):
        spans, counts = own.boxes()[:, 0], own.counts(function.size)
    parts = (
        np.linspace(a, b, 1 + math.ceil(count / nodes))
        for (a, b), count in zip(spans, counts, strict=True)
    )
    return np.concatenate(list(parts))


def _rates(task: Task, x: Array) -> tuple[Array, list[float]]:
    """The λ of solutions exp(λx) at each point, and where a lower coefficient changes sign."""
    order = task.operator.order

    def coefficients(x: Array) -> Array:
        table = np.zeros((len(x), order + 1), complex)
        for term in task.operator.terms:
            table[:, term.raised[0]] += product(term.factors + term.inner, x[:, None])
        return table

    table = coefficients(x)
    companion = np.zeros((len(x), order, order), complex) + np.eye(order, k=1)
    companion[:, -1] = -table[:, :-1] / np.where(table[:, -1:], table[:, -1:], np.inf)
    turns = []
    for k in range(max(order - 2, 0), order):
        for place in np.flatnonzero(table[:-1, k].real * table[1:, k].real < 0)[:_MOST_TURNS]:
            low, high = x[place : place + 2]
            for _ in range(_ZOOMS):
                between = np.linspace(low, high, _ZOOM)
                signs = np.sign(coefficients(between)[:, k].real)
                low, high = between[(signs != signs[0]).argmax() - 1 :][:2]
            turns.append(float(low))
    return np.linalg.eigvals(companion), turns
