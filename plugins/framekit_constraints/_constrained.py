"""A constrained fit is the nearest one to the free fit that keeps the rules.

The functions that keep them form a convex set. If the truth is among them, the nearest is closer
to it than the free fit was.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from framekit import InputError
from framekit.plugin import Array, Dictionary, describe_point, norm
from framekit_constraints._rules import Rule, bare, breach, rules_of
from framekit_constraints._splines import nearest_spline, positive_surface
from framekit_constraints._task import Task
from framekit_constraints._through import through_the_rows
from framekit_constraints._within import LARGEST, are_splines, nearest_within
from framekit_toolkit import Estimate, Observations

Expansion = tuple[Dictionary, Array]

_LIFT = 16  # roundings, which is about the error of a fit to exact data
_MORE = 8  # times the free fit's size, at which a named dictionary is given up
_UNLIKELY = 3  # standard deviations of χ²


def constrainer(constraint: Any, dimension: int) -> Any:
    """A function that constrains a free fit. What is wrong with the constraint is said at once."""
    return partial(_constrained, rules_of(constraint, dimension))


def _constrained(
    rules: list[Rule],
    data: Observations,
    free: Estimate,
    *,
    breaks: Sequence[float],
    relative: bool,
    interpolates: bool,
    keeps_dictionary: bool,
    size: int | None,
    max_size: int | None,
) -> tuple[Estimate, str]:
    """The fit, and a warning if the data contradict the rules."""
    if np.iscomplexobj(data.sample.values):
        raise InputError("a constraint needs real values; fit the real and imaginary parts apart")
    assert free.expansion is not None
    task = Task(rules, data, free, relative)
    if kept := _as_it_is(task, free.expansion):
        return free._replace(expansion=kept), ""

    limit = max_size or math.inf
    if interpolates and keeps_dictionary and (size or not are_splines(free.expansion[0])):
        raise InputError(
            "with this dictionary or size, the one fit through all rows breaks the constraint; "
            "leave them to the default, or leave smoothing out"
        )
    if interpolates and data.domain.dimension == 1:
        expansion = reference = through_the_rows(task, limit)
    elif interpolates:
        expansion = reference = positive_surface(task, True, limit)
    else:
        # What the rules cost the data is judged without the user's limits.
        expansion = reference = _in_splines(task, breaks, math.inf)
        if keeps_dictionary:
            expansion = _in_own_dictionary(task, _cost(task, reference).sum(), size or limit)
        elif len(reference[1]) > limit:
            expansion = _in_splines(task, breaks, limit)
    return _estimate(task, expansion), _contradiction(task, _cost(task, reference), interpolates)


def _as_it_is(task: Task, free: Expansion) -> Expansion | None:
    """The free fit, if it keeps the rules. One that only touches zero is lifted off it."""
    domain, rounding = task.data.domain, task.rounding
    broken = [rule for rule in task.rules if breach(rule, free, domain, rounding) is not None]
    if not broken:
        return free
    if broken[0].order or task.free.error > _LIFT * rounding:
        return None
    lifted = bare(*free, domain) + _LIFT * rounding
    found = lifted.dictionary, lifted.coefficients
    return found if breach(broken[0], found, domain, rounding) is None else None


def _in_splines(task: Task, breaks: Sequence[float], limit: float) -> Expansion:
    if task.data.domain.dimension == 1:
        return nearest_spline(task, breaks, limit)
    return positive_surface(task, False, limit)


def _in_own_dictionary(task: Task, least_cost: float, limit: float) -> Expansion:
    """It may need more functions to keep the rules than it did to follow the data."""
    assert task.free.expansion is not None
    dictionary, size = task.free.expansion[0], len(task.free.expansion[1])
    found, most = None, min(limit, LARGEST, _MORE * size)
    while True:
        if (coefficients := nearest_within(task, dictionary, size)) is not None:
            found = dictionary, coefficients
            if _cost(task, found).sum() <= least_cost + task.noise**2 * task.free.freedom / 4:
                return found
        larger = [each for each in dictionary.sizes(int(min(most, 2 * size))) if each > size]
        if not larger:
            break
        size = larger[-1]
    if found is None:
        raise InputError(
            f"no expansion of size {size} in {dictionary.name} was found that keeps the "
            "constraint; leave the dictionary and the size to the default"
        )
    return found


def _cost(task: Task, expansion: Expansion) -> Array:
    """What the change from the free fit adds to each row's squared residual, in deviations."""
    (dictionary, coefficients), (points, values, *_) = expansion, task.data.sample
    after = (values - dictionary.evaluate(coefficients, points)) / task.deviations
    return np.asarray(after**2 - (task.residuals / task.deviations) ** 2)


def _estimate(task: Task, expansion: Expansion) -> Estimate:
    """Its errors are the free fit's, and what the change adds to the residuals."""
    free, (points, values, weights, _) = task.free, task.data.sample
    curve = partial(expansion[0].evaluate, expansion[1])
    residuals = values - curve(points)
    added = max(np.average(residuals**2 - task.residuals**2, weights=weights), 0)
    # Between the rows, a change beyond the free fit's error is no improvement.
    between = (points[1:] + points[:-1]) / 2
    between = between[task.data.domain.contains(between)]
    change = norm(curve(between) - free.curve(between)) / math.sqrt(max(len(between), 1))
    return free._replace(
        curve=curve,
        expansion=expansion,
        residual=math.sqrt(free.residual**2 + added),
        error=max(math.sqrt(free.error**2 + added), change - free.error),
        solver="constrained",
    )


def _contradiction(task: Task, costs: Array, interpolates: bool) -> str:
    """Even the truth has squared residuals above the free fit's, by a χ² with its freedom."""
    freedom = task.free.freedom
    chance = task.rows_alike * task.noise**2 * (freedom + _UNLIKELY * math.sqrt(2 * freedom))
    broken = [f"'{rule.name}'" for rule in task.rules if not task.rows.keeps(rule)]
    moves = abs(task.rows.mended(task.rules).heights - task.rows.heights) / task.deviations
    is_chance = costs.sum() <= chance or moves.max() <= task.noise
    if not broken or (is_chance and not interpolates):
        return ""
    place = describe_point(task.data.sample.points[costs.argmax()])
    return (
        f"the data contradict the constraint {' or '.join(broken)}, most near {place}; "
        "the fit keeps the constraint, and misses them"
    )
