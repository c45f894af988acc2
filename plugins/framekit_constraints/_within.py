"""Constrained least squares in the dictionary, or at the size, that the user named."""

from typing import Protocol

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, Dictionary, Domain, Separable, blocks, supports
from framekit_constraints._net import Net, greville
from framekit_constraints._program import Conditions, least_change
from framekit_constraints._rules import Rule, breach, derivative
from framekit_constraints._task import Task

LARGEST = 1024  # functions, whose dense problem takes some seconds
_DAMPING = 1e-10  # of the Gram matrix's diagonal, since that of a frame is singular
_MARGIN = 1e-4  # of the first breach: room for dips between the points. It doubles each round.
_PROBES = 4000
_ADDED = 100  # points in a round
_ROUNDS = 16  # by when the margin exceeds the first breach


class Spline(Protocol):
    def knot_vector(self, size: int) -> Array: ...


def nearest_within(task: Task, dictionary: Dictionary, size: int) -> Array | None:
    """The coefficients of the nearest expansion that keeps the rules, if one is found."""
    if size > LARGEST:
        raise InputError(
            f"with a dictionary or a size, a constraint takes at most {LARGEST} functions, and "
            f"this fit has {size}; lower the size, or leave both to the default"
        )
    gram, free = _least_squares(task, dictionary, size)
    if not are_splines(dictionary):
        return _by_exchange(task, dictionary, free, gram)
    places = np.empty(0)  # in 2-D and 3-D no rule needs them
    if supports(dictionary, Spline):
        knots = dictionary.knot_vector(size)
        places = greville(knots, len(knots) - size - 1)
    return Net(free, places).nearest(task.rules, np.ones(size), gram).heights


def are_splines(dictionary: Dictionary) -> bool:
    factors = dictionary.factors if supports(dictionary, Separable) else [dictionary]
    return all(supports(each, Spline) for each in factors)


def _least_squares(task: Task, dictionary: Dictionary, size: int) -> tuple[Array, Array]:
    """The Gram matrix at the rows, and the coefficients that come nearest to the free fit there."""
    points = task.data.sample.points
    gram, moments = np.zeros((size, size)), np.zeros(size)
    for block in blocks(len(points), size):
        matrix = dictionary.matrix(points[block], size) / task.deviations[block, None]
        gram += matrix.T @ matrix
        moments += (task.free.curve(points[block]) / task.deviations[block]) @ matrix
    gram += _DAMPING * gram.diagonal().max() * np.eye(size)
    return gram, np.linalg.solve(gram, moments)


def _by_exchange(task: Task, dictionary: Dictionary, free: Array, gram: Array) -> Array | None:
    """Hold the rules at the points where they were broken, until they are broken nowhere."""
    probes, identity = _probes(task.data.domain), np.eye(len(free))
    # The solver needs an orthonormal basis, which a frame is far from.
    orthonormal = scipy.linalg.solve_triangular(scipy.linalg.cholesky(gram), identity)
    coefficients = free
    held, margins = np.empty((0, len(free))), np.empty(0)
    depths: dict[Rule, float] = {}
    for step in range(_ROUNDS):
        earlier = len(held)
        for rule in task.rules:
            lower, basis = derivative(dictionary, rule.sign * identity, rule.order)
            points = probes[lower.evaluate(coefficients @ basis, probes) < -task.rounding]
            if not len(points):
                place = breach(rule, (dictionary, coefficients), task.data.domain, task.rounding)
                if place is None:
                    continue
                points = place[None]
            matrix = lower.matrix(points[:: 1 + len(points) // _ADDED], basis.shape[1]) @ basis.T
            depth = depths.setdefault(rule, max(-(matrix @ coefficients).min(), task.rounding))
            held = np.vstack([held, matrix])
            margins = np.append(margins, np.full(len(matrix), _MARGIN * depth))
        if len(held) == earlier:
            return coefficients
        conditions = Conditions(held @ orthonormal, 2**step * margins - held @ free)
        size = (conditions.shortfall / np.linalg.norm(conditions.matrix, axis=1)).max()
        if (change := least_change(identity, size, conditions)) is None:
            break
        coefficients = free + orthonormal @ change
    return None


def _probes(domain: Domain) -> Array:
    step = np.ptp(domain.bounds, axis=1) / _PROBES ** (1 / domain.dimension)
    inside = domain.random_points(_PROBES, np.random.default_rng(0))
    return np.vstack([inside, domain.boundary(step).points])
