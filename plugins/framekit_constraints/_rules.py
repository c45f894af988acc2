"""Each constraint fixes the sign of one derivative."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from framekit import Approximation, InputError, Report
from framekit.plugin import EPS, Array, Dictionary, Differentiable, Domain, supports

ROUNDING = 16 * EPS  # of a sum of many terms, relative to the largest
_SEAMS = 1e-12, 1e-8  # by which two long series differ where they meet, in value and in slope


class Rule(NamedTuple):
    name: str
    order: int
    sign: int


# From the highest order down, so that mending one never breaks an earlier one.
_RULES = (
    Rule("convex", 2, 1),
    Rule("concave", 2, -1),
    Rule("increasing", 1, 1),
    Rule("decreasing", 1, -1),
    Rule("positive", 0, 1),
)


def rules_of(constraint: Any, dimension: int) -> list[Rule]:
    known = [rule.name for rule in _RULES]
    is_list = isinstance(constraint, list | tuple | set | frozenset)
    names = list(constraint) if is_list else [constraint]
    for name in names:
        if not (isinstance(name, str) and name in known):
            raise InputError(
                f"constraint must be one of {', '.join(known)}, or a list of them, not {name!r:.60}"
            )
    rules = [rule for rule in _RULES if rule.name in names]
    for first, second in pairwise(rules):
        if first.order == second.order:
            raise InputError(f"a fit cannot be both {first.name} and {second.name}; choose one")
    if dimension > 1 and rules and rules[0].order:
        raise InputError(
            f"the constraint '{rules[0].name}' needs 1-D data; in {dimension}-D there is 'positive'"
        )
    return rules


def derivative(dictionary: Dictionary, coefficients: Array, order: int) -> tuple[Dictionary, Array]:
    """For each row of coefficients."""
    for _ in range(order):
        if not (
            supports(dictionary, Differentiable)
            and (found := dictionary.derivative(coefficients, 0))
        ):
            raise InputError(
                f"this constraint needs derivatives, which {dictionary.name} lacks; "
                "leave the dictionary to the default"
            )
        dictionary, coefficients = found
    return dictionary, coefficients


def bare(dictionary: Dictionary, coefficients: Array, domain: Domain) -> Approximation:
    """An expansion with the methods of a fit."""
    return Approximation(dictionary, coefficients, domain, Report(converged=True))


def breach(
    rule: Rule, expansion: tuple[Dictionary, Array], domain: Domain, rounding: float
) -> Array | None:
    """The point where the expansion breaks the rule most, if it does so anywhere."""
    dictionary, coefficients = expansion
    fits = [
        bare(*derivative(dictionary, rule.sign * coefficients, order), domain)
        for order in range(rule.order + 1)
    ]
    place, least = fits[-1].minimum()
    if not rule.order:  # not even rounding may take a value below zero
        return np.atleast_1d(place) if least < rounding else None
    ((low, high),) = domain.bounds
    if least < -rounding * (len(coefficients) / (high - low)) ** rule.order:
        return np.atleast_1d(place)
    return _wrong_step(rounding, *fits[:-1])


def _wrong_step(
    rounding: float, curve: Approximation, slope: Approximation | None = None
) -> Array | None:
    """A break, or a gap in the domain, across which the curve falls or its slope does."""
    ends = np.ravel(curve.domain.intervals)
    breaks = np.union1d(curve.breaks, slope.breaks if slope else [])
    lefts = np.append(np.nextafter(breaks, -np.inf), ends[1:-1:2])
    rights = np.append(breaks, ends[2::2])
    if not len(lefts):
        return None
    rise = curve(rights) - curve(lefts)
    slack = np.maximum(rounding, _SEAMS[0] * abs(curve(rights)))
    if slope is None:
        is_wrong = rise < -slack
    else:
        before, after, width = slope(lefts), slope(rights), rights - lefts
        is_wrong = (rise < before * width - slack) | (rise > after * width + slack)
        is_wrong |= after < before - _SEAMS[1] * abs(before)
    return rights[is_wrong][:1] if is_wrong.any() else None
