"""Candidates for samples, and the choice among them of those that tell a frame the most."""

import math

import numpy as np

from framekit.plugin import Array, Problem, reserve

_PER_FUNCTION, _SPARE = 4, 1000  # candidates, so that there is a choice
_RIDGE = 1e-13  # of the frame's singular values: directions below this need no sample
_UNKNOWN = 1e4  # the variance of a direction that no sample has seen, against one sample's
_PREDICTED = 4  # the variance, in the same unit, below which a candidate adds little


class Pool:
    """The nodes of a quadrature rule, which crowd at the domain's edges as samples should."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem, self.size, wanted = problem, size, _PER_FUNCTION * size + _SPARE
        degree = max(problem.dictionary.resolution(size))
        while len((rule := problem.domain.quadrature(2 * degree))[0]) < wanted:
            degree = math.ceil(1.5 * degree)
        kept = np.sort(problem.rng.permutation(len(rule[0]))[: 3 * wanted // 2])
        reserve(6 * len(kept) * size, "placing the samples")
        self.points, shares = rule[0][kept], rule[1][kept] / rule[1][kept].sum()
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
