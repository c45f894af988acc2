"""Second-order elliptic equations in the plane, in a frame that is enriched until it settles."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from framekit import Approximation, Attempt
from framekit.plugin import EPS, Array, component_class, describe_point, norm, reserve
from framekit_equations._columns import Columns, Expansion, Terms, applied
from framekit_equations._poles import Pole, Poles, thinned
from framekit_equations._rim import as_rows
from framekit_equations._task import UNKNOWN, Task
from framekit_toolkit import TikhonovQR

MOST_UNKNOWNS = 2400  # a solve then takes about three seconds
_MOST_WORK = 3e11  # rows × unknowns², over all steps: about ten seconds
_MARGIN = 5.0  # by which the estimate may fall short of the error
_DAMPING = 2e-16  # times √rows, for columns whose largest entry is 1: their rounding
_PROBES = 1200  # which give a root mean square to a few percent
# In radii of the domain: the tolerance is to hold at each point that is this far from a tip with
# an infinite gradient, and this far from the rest of the boundary.
_NEAR, _NEAREST = 0.01, 0.001
_STALLED = 0.7  # a step that leaves more of the residual than this has gained nothing
_PATIENCE = 3  # such steps
_RESONANT = 300  # an error that is this many residuals
_LEAST_GAIN = 100  # a residual is never taken for more than this many errors
_VANISHED = 1e-250  # a column this small has underflowed
_ROUNDING = 1e4 * EPS  # an error that the rounding of the solve explains
_AT_A_TIP = 0.1  # radii of the domain


class Step(NamedTuple):
    """`residual` is a root mean square in the solution's units, and `floor` an error beside it."""

    expansions: list[Expansion]
    residual: float
    worst: Array
    work: float
    floor: float = 0.0


class Method(Protocol):
    poles: Poles

    def step(self, target: float) -> Step | None:
        """A solution in a richer frame than the last, or None if that would be too large."""

    def cause(self, last: Step, error: float) -> str: ...


class _Solution(NamedTuple):
    """A step, its values at the probes, its relative figures, and whether those are enough."""

    step: Step
    values: Array
    attempt: Attempt
    is_met: bool


def settle(task: Task, method: Method) -> Approximation:
    """The solution's last change, over that of the residual, turns a residual into an error."""
    probes, count = _probes(task, method.poles)
    history, gains, best = list[Attempt](), list[Array](), None
    target, work, stalls = math.inf, 0.0, 0
    while work < _MOST_WORK and stalls < _PATIENCE and (step := method.step(target)):
        values = applied(step.expansions, probes, [(np.ones(len(probes)), (0, 0))])
        magnitude, work = norm(values[:count]) / math.sqrt(count), work + step.work
        allowed, error, largest = task.allowed(magnitude), math.nan, math.nan
        if best:
            change, before = abs(values - best.values), best.step.residual
            fall = max(before - step.residual + best.step.floor - step.floor, step.residual, 1e-300)
            latest = np.array([norm(change[:count]) / math.sqrt(count), change.max()]) / fall
            gain = np.max([*gains[-1:], latest], axis=0)
            error, largest = gain * step.residual + max(gain[0], 1) * step.floor
            if max(error, step.residual) > UNKNOWN * magnitude and error > allowed:
                error = math.nan
            # A step that gains nothing changes nothing, and so says nothing of the error.
            is_stalled = step.residual > _STALLED * before
            gains.append(gain if is_stalled else latest)
            stalls = stalls + 1 if is_stalled and before < UNKNOWN * magnitude else 0
        size, unit = sum(len(own) for _, own in step.expansions), magnitude or 1.0
        history.append(Attempt(size, step.residual / unit, float(error / unit)))
        task.tell(history[-1])
        is_met = _MARGIN * max(error, step.residual / _LEAST_GAIN) <= allowed
        if not best or is_met or (step.residual < 2 * best.step.residual and not best.is_met):
            best = _Solution(step, values, history[-1], is_met)
        if is_met and largest <= max(allowed, task.tol * abs(values).max()):
            break
        target = allowed / np.max(gains[-2:], initial=_MARGIN)
    assert best is not None
    history += [best.attempt] * (best.attempt is not history[-1])
    return task.result(_summed(best.step.expansions), history, "qr", _cause(method, best))


def _cause(method: Method, best: _Solution) -> str:
    _, residual, error, *_ = best.attempt
    if best.is_met:
        return ""
    if residual < 1 / _RESONANT**2 and not error < _RESONANT * residual:
        return "the residual is small but the solution keeps changing, as near an eigenvalue"
    return method.cause(best.step, error)


def _probes(task: Task, poles: Poles) -> tuple[Array, int]:
    """Points all over the domain, and then some near its boundary and its tips."""
    rng, rim = np.random.default_rng(task.seed), poles.rim
    feet = thinned(rim.lengths * (_PROBES / 4) / rim.lengths.sum())[0]
    turns = poles.radius * np.exp(2j * np.pi * (np.arange(8) + 0.3) / 8)
    clearances = np.where([*poles.is_mild, True], _NEAREST, _NEAR)
    feet = feet[poles.distances[feet] > clearances[poles.owners[feet]]]
    beside = rim.points[feet] - _NEAREST * poles.radius * rim.normals[feet]
    rings = (tip.point + own * turns for tip, own in zip(rim.tips, clearances, strict=False))
    near = as_rows(np.concatenate([beside, *rings]))
    inside = task.domain.random_points(_PROBES, rng)
    return np.concatenate([inside, near[task.domain.contains(near)]]), _PROBES


def boundary_rows(poles: Poles, density: Array, rate: float) -> tuple[Array, Terms, Array]:
    """Some of the rim's points, their conditions with weights, and the right-hand sides.

    Each weight is about the effect of that residual on the solution. `rate` is the least by which
    the solution varies, per unit of length.
    """
    rim = poles.rim
    rows, starts = thinned(density)
    a, b, g, normals, distances = (
        e[rows] for e in (rim.a, rim.b, rim.g, rim.normals, poles.distances)
    )
    powers = np.where(
        b == 0, np.append(np.where(poles.is_mild, 0.5, poles.powers), 0.5)[poles.owners[rows]], 1
    )
    weights = np.sqrt(np.add.reduceat(rim.lengths, starts) / rim.lengths.sum())
    weights = (
        weights * distances ** (powers - 0.5) / (abs(a) + abs(b) * max(rate, 2 / poles.radius))
    )
    terms = [(a, (0, 0)), (b * normals.real, (1, 0)), (b * normals.imag, (0, 1))]
    return rows, [(weights * c, orders) for c, orders in terms], weights * g


def least_squares(columns: list[Columns], matrix: Array, rhs: Array) -> list[Expansion]:
    count, size = matrix.shape
    reserve(4 * (count + size) * size, "the collocation matrix")
    largest = abs(matrix).max(axis=0)
    scales = np.divide(1, largest, out=np.zeros(size), where=largest > _VANISHED)
    stacked = np.zeros((count + size, size), matrix.dtype, order="F")
    np.multiply(matrix, scales, out=stacked[:count])
    factors = TikhonovQR(count, _DAMPING * math.sqrt(count))
    factors.append(stacked)
    parts = np.split(factors.solve(rhs) * scales, np.cumsum([each.size for each in columns])[:-1])
    return [(each.dictionary, own) for each, own in zip(columns, parts, strict=True)]


def multipoles(poles: list[Pole], q: complex, skew: complex, tips: list[complex]) -> Columns:
    kind: Any = component_class("dictionary", "multipoles")
    dictionary = kind(poles, q, (skew.real, skew.imag), [(z.real, z.imag) for z in tips])
    return Columns(dictionary, dictionary.sizes(2**62)[-1])


def cause_at(poles: Poles, last: Step, error: float, limit: int) -> str:
    """What is at the place of the largest residual."""
    if error < _ROUNDING:
        return "rounding errors allow no more; raise tol"
    (owner,), (distance,) = poles.nearest_tips(last.worst[None] @ [1, 1j])
    remedy = f"was not resolved within {limit:,} functions; raise tol"
    if distance > _AT_A_TIP:
        return f"the solution's detail near {describe_point(last.worst)} {remedy} or max_size"
    tip = poles.rim.tips[owner]
    kind = "corner" if tip.is_corner else "change in the boundary or its data"
    place = describe_point(as_rows(np.array([tip.point]))[0])
    return (
        f"the {kind} at {place}, one of {len(poles.rim.tips)} singular points, {remedy} or max_size"
    )


def _summed(expansions: list[Expansion]) -> Expansion:
    if len(expansions) == 1:
        return expansions[0]
    dictionaries, parts = zip(*expansions, strict=True)
    kind: Any = component_class("dictionary", "sum")
    return kind(*dictionaries, fixed=list(map(len, parts))), np.concatenate(parts)
