"""One expansion on a box, with as many functions along each axis as a few lines there need."""

import math
from typing import Any

import numpy as np
from attrs import evolve

from framekit import Attempt, Box
from framekit.plugin import (
    Array,
    Dictionary,
    Problem,
    Proposal,
    Search,
    Separable,
    Trial,
    axes_of,
    supports,
)
from framekit_pieces._box.lines import Lines, Unsuited, beyond_rounding, has_lines, lengths
from framekit_pieces._signs import FAST, spans_too_much
from framekit_tensor import Tensor

_FIRST = 12, 8  # functions along an axis, in 2-D and 3-D
_AIM = 0.7  # of the error allowed, for what is cut off; a check's margin takes the rest
_ROUNDS = 4  # after which the lines have evidently missed what is hard in f
_GROWTH = 1.25  # of every axis, where the lines show no reason for a miss
# In 2-D and 3-D, a size that takes as long as the cells around one sharp point do. Elsewhere cells
# cost about this many times what the ordinary lines' sizes would.
_FEW_CELLS, _CELL_COST = (200_000, 2_500_000), 10
_NEXT_STEP = 4  # times the present grid, which costs less than starting again with cells
_CALLS = 3  # of f for each function, with those of the check
_POINTWISE = 4  # times as much is what a function costs where the check seeks the largest error


def factors_for(search: Search) -> tuple[Dictionary, ...]:
    """Those of the dictionary, if each is a basis for its side of a box, with a fast transform."""
    problem = search.problem
    tensor, domain = problem.dictionary, problem.domain
    if not (supports(tensor, Separable) and domain == Box(*domain.bounds)):
        return ()
    is_fast = (
        search.sampler.max_size(problem) >= FAST and problem.dictionary.extent == domain.bounds
    )
    return tensor.factors if is_fast and all(map(has_lines, tensor.factors)) else ()


class Axes:
    """Each round samples one grid. If that is too coarse, some of its lines are refined."""

    def __init__(self, search: Search, factors: tuple[Dictionary, ...]) -> None:
        self._search, self._problem, self._factors = search, search.problem, factors
        self._shape = self._first = np.full(len(factors), _FIRST[len(factors) - 2])
        self._aim, self._rounds = _AIM, 0
        # In the mean, the terms that are left out add up as squares, and else by their sizes.
        self._power = 2 if self._problem.norm == "l2" else 1

    def solve(self) -> Attempt:
        size = math.prod(self._shape.tolist())
        samples = self._problem.samples
        if size > (samples.budget - samples.evaluations) / _CALLS:
            raise Unsuited
        tensor = Tensor(*self._factors, proportion=self._shape.tolist())
        inner = self._search.within(dictionary=tensor)
        sampler: Any = inner.sampler
        if "sampler" not in inner.named and hasattr(sampler, "oversampling"):
            inner.sampler = evolve(sampler, oversampling=1)  # a basis needs no more
        self._sampled = sampled = inner.sample(size)
        self._allowed = _allowed(self._problem, sampled.values, sampled.magnitude)
        order, cube = tensor.layout(size)[1], np.zeros(size, sampled.rhs.dtype)
        cube[order] = inner.solution(sampled)
        cube = cube.reshape(self._shape)

        kept = self._enough(cube)
        is_allowed = math.prod(kept) <= self._search.limit
        short, corner = np.zeros_like(cube), tuple(map(slice, kept))
        short[corner] = cube[corner]
        self._errors = abs(sampled.system.apply(short.ravel()[order]) - sampled.rhs)
        residual = float(np.linalg.norm(self._errors))
        tensor = Tensor(*self._factors, proportion=kept)
        solution = cube[corner].ravel()[tensor.layout(math.prod(kept))[1]]
        self._proposal = inner.proposal(sampled, solution, residual)._replace(dictionary=tensor)
        return Attempt(len(solution), residual, accepted=is_allowed and residual <= self._allowed)

    def proposal(self) -> Proposal:
        return self._proposal

    def refine(self, rejected: Trial | None) -> str:
        problem, axes = self._problem, axes_of(self._sampled.system.points)
        self._rounds += 1
        if spans_too_much(problem):
            raise Unsuited(is_local=True)
        if self._rounds == _ROUNDS or not axes:
            raise Unsuited
        worst = self._sampled.system.points[self._errors.argmax()]
        if rejected and rejected.verdict.where is not None and len(rejected.verdict.where):
            worst = rejected.verdict.where[0]
        # With half of its share, since other lines may need a little more.
        share = (self._aim * self._allowed / 2) ** self._power / len(axes)
        lines = Lines(problem, self._factors, axes, self._sampled.magnitude, self._power, share)
        most, usual = lines.needs(worst)
        few = _FEW_CELLS[len(axes) - 2] / (1 if problem.norm == "l2" else _POINTWISE)
        within_reach = max(few + _CELL_COST * usual.prod(), _NEXT_STEP * self._shape.prod())
        if math.prod(most.tolist()) > within_reach:
            raise Unsuited(is_local=True)
        if math.prod(most.tolist()) > self._search.limit:
            raise Unsuited
        most = np.maximum(most, self._first)  # where the lines saw nothing, a grid may yet
        if self._rounds > 1 or (most <= self._shape).all():
            most = np.maximum(most, self._shape)
            if (most < _GROWTH * self._shape).all():
                most = np.ceil(_GROWTH * self._shape).astype(int)
        self._shape, self._aim = most, self._aim / 2 if rejected else self._aim
        return ""

    def _enough(self, cube: Array) -> list[int]:
        """How many terms to keep along each axis, which each gets an equal share of the aim."""
        sizes = beyond_rounding(cube) ** self._power
        every = set(range(cube.ndim))
        share = (self._aim * self._allowed) ** self._power / cube.ndim
        return [int(lengths(sizes.sum(axis=tuple(every - {k})), share)) for k in range(cube.ndim)]


def _allowed(problem: Problem, values: Array, magnitude: float) -> float:
    """The error that the tolerance allows, over f's root mean square."""
    if problem.norm == "l2" or not magnitude:
        return problem.tolerance(magnitude)
    sizes = abs(values)
    size = float(sizes.max() if problem.norm == "max" else sizes.min())
    return max(problem.tol * size, problem.atol) / magnitude
