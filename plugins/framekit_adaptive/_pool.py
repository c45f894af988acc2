"""Candidates for samples, and the choice among them of those that tell a frame the most."""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from framekit.plugin import Array, Domain, Piecewise, Problem, gauss_rule, reserve, supports

_PER_FUNCTION, _SPARE = 4, 1000  # candidates, so that there is a choice
_HALVINGS = 12  # of the gap between two nodes, on the way to a break between them
_RIDGE = 1e-13  # of the frame's singular values: directions below this need no sample
_UNKNOWN = 1e4  # the variance of a direction that no sample has seen, against one sample's
_PREDICTED = 4  # the variance, in the same unit, below which a candidate adds little


class Pool:
    """The nodes of a quadrature rule, which crowd at the domain's edges as samples should."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem, self.size, wanted = problem, size, _PER_FUNCTION * size + _SPARE
        degree = max(problem.dictionary.resolution(size))
        pieces = problem.dictionary
        rule: Callable[[int], tuple[Array, Array]] = problem.domain.quadrature
        if supports(pieces, Piecewise) and problem.domain.dimension == 1:
            rule = partial(_on_each_piece, problem.domain, pieces)
        while len((found := rule(2 * degree))[0]) < wanted:
            degree = math.ceil(1.5 * degree)
        kept = np.sort(problem.rng.permutation(len(found[0]))[: 3 * wanted // 2])
        self.points, shares = found[0][kept], found[1][kept] / found[1][kept].sum()
        if supports(pieces, Piecewise) and problem.domain.dimension > 1:
            beside = _beside_breaks(problem.domain, pieces, self.points)
            self.points = np.concatenate([self.points, beside])
            shares = np.append(shares, np.full(len(beside), shares.min()))
        reserve(6 * len(self.points) * size, "placing the samples")
        matrix = np.sqrt(shares)[:, None] * problem.dictionary.matrix(self.points, size)
        _, spectrum, turn = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
        self._to_basis = turn.conj().T / np.hypot(spectrum, _RIDGE * spectrum[0])
        self._rows = self.unit_rows(self.points)[0]

    def unit_rows(self, points: Array) -> tuple[Array, Array]:
        """The rows in an orthonormal basis, over their lengths, which are given too."""
        rows = self._problem.dictionary.matrix(points, self.size) @ self._to_basis
        lengths = np.linalg.norm(rows, axis=1) + 1e-300
        return rows / lengths[:, None], lengths

    def most_telling(self, held: Array, wanted: int, most: int) -> list[int]:
        """Add, one by one, the row that the others predict worst, until none is predicted badly."""
        rows, chosen = self._rows, list[int]()
        inverse = np.linalg.inv(held.conj().T @ held + np.eye(self.size) / _UNKNOWN)
        doubts = ((rows @ inverse) * rows.conj()).sum(axis=1).real
        while len(chosen) < most and (
            len(held) + len(chosen) < wanted or doubts.max() > _PREDICTED
        ):
            chosen.append(int(doubts.argmax()))
            step = inverse @ rows[chosen[-1]].conj() / math.sqrt(1 + max(doubts[chosen[-1]], 0))
            inverse -= np.outer(step, step.conj())
            doubts -= abs(rows @ step) ** 2
            doubts[chosen[-1]] = -np.inf
        return chosen


def _on_each_piece(domain: Domain, pieces: Piecewise, degree: int) -> tuple[Array, Array]:
    """A rule for each stretch between the breaks of a line."""
    edges = np.union1d(pieces.boxes(), domain.intervals).tolist()
    nodes, weights = np.hstack([gauss_rule(*span, degree) for span in itertools.pairwise(edges)])
    inside = domain.contains(nodes[:, None])
    return nodes[inside, None], weights[inside]


def _beside_breaks(domain: Domain, pieces: Piecewise, nodes: Array) -> Array:
    """Points that crowd toward the breaks between successive nodes, where a piece has an edge."""
    owners = pieces.owners(nodes)
    (gaps,) = np.nonzero(np.diff(owners))
    before, after, found = nodes[gaps], nodes[gaps + 1], []
    for _ in range(_HALVINGS):
        found.append(middles := (before + after) / 2)
        is_before = (pieces.owners(middles) == owners[gaps])[:, None]
        before, after = np.where(is_before, middles, before), np.where(is_before, after, middles)
    points = np.concatenate(found)
    return np.asarray(points[domain.contains(points)])
