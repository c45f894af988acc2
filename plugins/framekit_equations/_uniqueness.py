"""A small residual means nothing where the problem has many solutions."""

import numpy as np

from framekit import InputError
from framekit.plugin import Array, LinearMap, Search, System, choose, norm
from framekit_equations._conditions import claims
from framekit_equations._task import Task

_TRIAL_SIZES = 48, 400, 729  # in each dimension: enough to hold a solution for zero data
_LOST = 1e-3  # of a known solution: with that much not given back, rounding decides the result
NOT_UNIQUE = (
    "the problem has no unique solution: a condition is missing, all of them are Neumann, "
    "the operator is at an eigenvalue, or a solution grows by a factor over 1e12"
)
FLOATING = (
    "the problem has no unique solution: with only Neumann conditions any constant may be added; "
    'add the condition "integral(u) = 0"'
)
HYPERBOLIC = (
    "the equation is hyperbolic, like the wave equation, and so is ill-posed with a condition all "
    "around the boundary; it needs u and its slope at the start, and nothing at the end"
)
_DEGENERATE = 1e-12  # of the largest eigenvalue: the sign of a smaller one may be rounding
_LOOKS = 30  # along each axis, at the operator's type and at the conditions


def is_enclosed_wave(task: Task) -> bool:
    """Whether the equation is hyperbolic throughout, and no part of the boundary is left free."""
    domain = task.domain
    if domain.dimension == 1 or task.operator.order != 2:
        return False
    points = domain.random_points(_LOOKS**2, np.random.default_rng(0))
    principal = np.zeros((len(points), domain.dimension, domain.dimension), complex)
    for orders, coefficient in task.terms(points).items():
        if sum(orders) == 2:
            i, j = np.repeat(np.arange(domain.dimension), orders)
            principal[:, i, j] = principal[:, j, i] = coefficient / (1 if i == j else 2)
    values = np.linalg.eigvalsh(principal.real)
    noise = _DEGENERATE * abs(values).max(axis=1)
    if principal.imag.any() or not ((values[:, 0] < -noise) & (values[:, -1] > noise)).all():
        return False
    points = domain.boundary(np.ptp(domain.bounds, axis=1) / _LOOKS).points
    held = claims(task.conditions, points, 2, is_whole=False, domain=domain)
    return bool(np.any([own for _, own in held], axis=0).all())


def check_unique(search: Search, refusal: str = NOT_UNIQUE) -> float:
    """Refuse an ill-posed problem before it is searched. How far it magnifies a rough source."""
    problem = search.problem
    system = search.sampler.system(problem, _TRIAL_SIZES[problem.domain.dimension - 1])
    solve = unique_solver(system, problem.rng, refusal)
    noise = np.zeros(system.shape[0])
    noise[: len(system.points)] = np.random.default_rng(problem.seed).normal(
        size=len(system.points)
    )
    values = system.dictionary.evaluate(solve(noise), system.points)
    return float(norm(values) / len(values) ** 0.5 / norm(noise))


def unique_solver(system: System, rng: np.random.Generator, refusal: str = NOT_UNIQUE) -> LinearMap:
    """The system's solver, once it has given back an arbitrary function from its own data."""
    solve: LinearMap = choose("solver", system).factorize(system, system.threshold(0), rng)

    def values(coefficients: Array) -> Array:
        return np.asarray(system.weights * system.dictionary.evaluate(coefficients, system.points))

    known = rng.standard_normal(system.size) / (1 + np.arange(system.size) / 4) ** 2
    check_recovered(values(solve(system.apply(known))), values(known), refusal)
    return solve


def check_recovered(found: Array, known: Array, refusal: str = NOT_UNIQUE) -> None:
    if not norm(found - known) <= _LOST * norm(known):
        raise InputError(refusal)
