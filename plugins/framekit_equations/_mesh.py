"""The first pieces of an interval, from what the coefficients and the source show."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from framekit import Approximation, ConvergenceError, fit
from framekit.plugin import Array, Piecewise, supports
from framekit_equations._operator import is_constant, product
from framekit_equations._task import Task

_TOL = 1e-9  # of the fits that look for breaks
_GRADING = 2.0  # each piece in a layer is as wide as its distance from the end
_SAMPLES = 257  # of the coefficients; a prime, so as to share no period with them
_LAYER = 8.0  # e-foldings, which one piece holds to rounding
_THINNEST = 1e-13  # of the largest coordinate
_SLIVER = 1e-9  # of the interval: edges this near are one


def first_mesh(task: Task, nodes: int, most: int) -> tuple[Array, bool]:
    """The edges of at most `most` pieces, and whether those were enough."""
    ((low, high),) = task.domain.bounds
    factors = [each for term in task.operator.terms for each in term.factors + term.inner]
    fits = [_fitted(each, task) for each in (task.rhs, *factors) if not is_constant(each)]
    breaks = np.unique(np.concatenate([[low, high], *(each.breaks for each in fits)]))
    edges = [breaks, *(_resolving(each, nodes) for each in fits)]

    x = low + (high - low) * (np.arange(_SAMPLES) + 0.4) / _SAMPLES
    rates, turns = _rates(task, x)
    # A layer that is not resolved spoils every piece, and so would not show where it is.
    width = max(
        _LAYER / (np.median(abs(rates.real).max(axis=1)) or 1e-300), _THINNEST * max(-low, high)
    )
    steps = width * _GRADING ** np.arange(math.log(max((high - low) / 2 / width, 1), _GRADING))
    for point in (*breaks, *turns) if len(steps) else ():
        edges += [np.array([point]), point + steps, point - steps]
    # A piece holds waves of about half as many radians as it has nodes.
    phases = np.append(0, abs(rates.imag).max(axis=1).cumsum()) * (high - low) / _SAMPLES
    count = math.ceil(phases[-1] / (0.6 * nodes))
    ticks = np.linspace(0, phases[-1], min(count, most) + 1)[1:-1]
    edges.append(np.interp(ticks, phases, np.linspace(low, high, _SAMPLES + 1)))

    found = np.unique(np.concatenate(edges).clip(low, high))
    gaps = np.minimum(np.diff(found, prepend=-math.inf), np.diff(found, append=math.inf))
    found = found[np.isin(found, breaks) | (gaps > min(width / 100, _SLIVER * (high - low)))]
    kept = np.unique(np.linspace(0, len(found) - 1, min(len(found), most + 1)).round().astype(int))
    return found[kept], count <= most and len(kept) == len(found)


def _fitted(function: Callable[..., Any], task: Task) -> Approximation:
    try:
        return fit(function, task.domain, _TOL, atol=1e-300, seed=task.seed)
    except ConvergenceError as failure:
        return failure.best


def _resolving(function: Approximation, nodes: int) -> Array:
    spans, counts = np.array(function.domain.bounds), np.array([function.size])
    if supports(own := function.dictionary, Piecewise):
        spans, counts = own.boxes()[:, 0], own.counts(function.size)
    parts = (
        np.linspace(a, b, 1 + -(-count // nodes))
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
        for place in np.flatnonzero(table[:-1, k].real * table[1:, k].real < 0)[: _SAMPLES // 16]:
            low, high = x[place : place + 2]
            for _ in range(6):
                between = np.linspace(low, high, 66)
                signs = np.sign(coefficients(between)[:, k].real)
                low, high = between[(signs != signs[0]).argmax() - 1 :][:2]
            turns.append(float(low))
    return np.linalg.eigvals(companion), turns
