"""Where Newton's method starts: the user's guess, or polynomials that meet the conditions."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from framekit import Approximation, InputError
from framekit.plugin import Array, as_function
from framekit_chebyshev import PiecewiseSeries
from framekit_equations._banded import Assembly
from framekit_equations._equations import Equations
from framekit_equations._form import Known
from framekit_equations._mesh import NODES
from framekit_equations._newton import Functions
from framekit_equations._text import Reader
from framekit_toolkit import finite_values

Guess = dict[int, Callable[..., Any]]  # for some of the unknowns, by their numbers

_COST = 30.0  # of each further degree, so that the conditions are met by the lowest ones
_HUMP = 1.0, 0.1, -0.5  # Chebyshev coefficients of a function that has no zero and no symmetry
_STEPS = 20  # of the Gauss–Newton method, for conditions that are not linear
_MET = 1e-3  # of the guess: its last step


def guess_of(guess: Any, reader: Reader) -> Guess:
    names = reader.unknowns
    if guess is None:
        return {}
    if not isinstance(guess, Mapping):
        is_several = isinstance(guess, Iterable) and not isinstance(guess, str)
        each = list(guess) if is_several else [guess] * len(names)
        if len(each) != len(names):
            raise InputError(f"the guess has {len(each)} values, for {', '.join(names)}")
        guess = dict(zip(names, each, strict=True))
    return {reader.number_of(name): _function(value, reader) for name, value in guess.items()}


def _function(value: Any, reader: Reader) -> Callable[..., Any]:
    node = reader.known(value, "the guess")
    if isinstance(node, Known):
        return node.function
    if not isinstance(node, float | complex):
        raise InputError("a guess that is a text can use given numbers and texts, but no functions")
    return as_function(node)


def starts(problem: Equations, span: Array, guess: Guess) -> Iterator[Functions]:
    """The first has the lowest degrees. The second has a hump, for where zero is no start."""
    own = {number: _sampled(each) for number, each in guess.items()}
    if len(own) == len(problem.names):
        yield [own[number] for number in sorted(own)]
        return
    assembly = Assembly(problem, span[[0, -1]], NODES)
    degrees = np.concatenate([np.arange(size) for size in assembly.sizes])
    numbers = np.repeat(range(len(assembly.sizes)), assembly.sizes)
    is_free = ~np.isin(numbers, list(own)) & (degrees <= len(problem.conditions) + len(_HUMP))
    scales = np.where(is_free, _COST**-degrees, 0)
    for shape in [0.0], _HUMP:
        plain = PiecewiseSeries(span[:1], span[-1:], np.array([shape]))
        vector = assembly.vector([own.get(k, plain) for k in range(len(problem.names))])
        solution = assembly.solution(_meeting_conditions(assembly, vector, scales))
        yield [own.get(k, each) for k, each in enumerate(solution)]


def _meeting_conditions(assembly: Assembly, vector: Array, scales: Array) -> Array:
    is_linear = assembly.problem.has_linear_conditions
    for _ in range(_STEPS):
        conditions = assembly.conditions(vector)
        matrix, values = conditions.dense() * scales, conditions.values(vector)
        if not (np.isfinite(matrix).all() and np.isfinite(values).all()):
            break
        sizes = abs(matrix).max(axis=1, initial=np.finfo(float).tiny)
        sizes[~matrix.any(axis=1)] = 1
        step = scales * np.linalg.lstsq(matrix / sizes[:, None], values / sizes, rcond=None)[0]
        vector = vector - step
        if is_linear or abs(step).max() <= _MET * abs(vector).max():
            break
    return vector


def _sampled(function: Callable[..., Any]) -> Callable[[Array], Array]:
    """An earlier solution on a shorter interval goes on with the values at its ends."""
    ends = function.domain.bounds[0] if isinstance(function, Approximation) else (-np.inf, np.inf)
    return lambda x: finite_values(function, x.clip(*ends)[:, None], "the guess")
