"""Second-order elliptic equations in the plane, in a frame that is enriched until it settles."""

import math
import sys
from typing import NamedTuple, Protocol

import numpy as np

from framekit import Attempt
from framekit.plugin import (
    Array,
    Candidate,
    Problem,
    Proposal,
    Trial,
    describe_point,
    norm,
    reserve,
)
from framekit_equations._columns import Columns, Expansion, Rows, condition_rows
from framekit_equations._edges import as_rows
from framekit_equations._global import ROUNDED, ROUNDING
from framekit_equations._poles import Pole, Poles, thinned
from framekit_equations._settled import PROBES, UNKNOWN, Comparison
from framekit_multipoles import Multipoles
from framekit_toolkit import TikhonovQR
from framekit_weighted import Sum

MOST_UNKNOWNS = 2400  # a solve then takes about three seconds
_MOST_WORK = 3e11  # rows × unknowns², over all steps: about ten seconds
_MARGIN = 5.0  # by which the estimate may fall short of the error
_DAMPING = 2e-16  # times √rows, for columns whose largest entry is 1: their rounding
_BESIDE, _AROUND = 300, 8  # probes along the boundary, and around each tip
# In radii of the domain: the tolerance is to hold at each point that is this far from a tip with
# an infinite gradient, and this far from the rest of the boundary.
_NEAR, _NEAREST = 0.01, 0.001
_STALLED = 0.7  # a step that leaves more of the residual than this has gained nothing
_PATIENCE = 3  # such steps
_RESONANT = 300  # an error that is this many residuals
_LEAST_GAIN = 100  # a residual is never taken for more than this many errors
_VANISHED = 1e-250  # a column this small has underflowed
_AT_A_TIP = 0.1  # radii of the domain


class Frame(NamedTuple):
    """Functions, rows to fit them to, and other rows to check on.

    They are added to what is `known` of the solution, whose own error is `floor`.
    """

    columns: list[Columns]
    fitted: list[Rows]
    checked: list[Rows]
    work: float
    known: list[Expansion]
    floor: float = 0.0


class Step(NamedTuple):
    """A frame's solution, its values at the probes, and its residuals in the solution's units."""

    frame: Frame
    expansions: list[Expansion]
    values: Array
    residuals: Array
    residual: float


class _Compared(NamedTuple):
    step: Step
    comparison: Comparison
    attempt: Attempt
    is_met: bool


class Method(Protocol):
    poles: Poles
    limit: int

    def frame(self, last: Step | None, target: float) -> Frame | None:
        """The first, or a richer one with a residual to aim at, or None if that cannot help."""

    def cause(self, last: Step, at_worst: str) -> str:
        """Why it failed, given what lies at the largest residual."""


class Enrichment:
    """The refinement of a method's frame.

    A richer solution than the last would cost more than all before it. So the comparison is with
    the best earlier one: their difference, over that of the residuals, is the gain that turns a
    residual into an error.
    """

    def __init__(self, problem: Problem, method: Method) -> None:
        self._problem, self._method = problem, method
        self._probes = _probes(problem, method.poles)
        self._gains: list[Array] = []  # of each step: to the mean error, and to the largest
        self._best: _Compared | None = None
        self._last: Step
        self._work, self._stalls = 0.0, 0
        self._frame = method.frame(None, math.inf)

    def solve(self) -> Attempt:
        problem, frame = self._problem, self._frame
        assert frame
        expansions = frame.known + _least_squares(frame)
        values = np.sum([each.evaluate(own, self._probes) for each, own in expansions], axis=0)
        residuals = np.concatenate([rows.residuals(expansions) for rows in frame.checked])
        step = Step(frame, expansions, values, residuals, norm(residuals))
        self._work += frame.work

        best = self._best
        error, largest = self._errors(step, best.step) if best else (math.inf, math.inf)
        self._last = step
        comparison = Comparison(error, _rms(values), _MARGIN)
        size = sum(len(own) for _, own in expansions)
        attempt = comparison.attempt(problem, size, step.residual, largest, abs(values).max())
        is_met = comparison.verdict(problem).accepted
        if not best or is_met or (step.residual < 2 * best.step.residual and not best.is_met):
            self._best = _Compared(step, comparison, attempt, is_met)
        self._target = comparison.allowed(problem) / np.max(self._gains[-2:], initial=_MARGIN)
        return attempt

    def proposal(self) -> Proposal:
        """The best step, which is the last if that met the tolerance."""
        assert self._best
        step, comparison, attempt, _ = self._best
        self._problem.notes[Comparison] = comparison
        dictionaries, parts = zip(*step.expansions, strict=True)
        dictionary = dictionaries[0]
        if len(parts) > 1:
            dictionary = Sum(*dictionaries, fixed=list(map(len, parts)))
        points = np.concatenate([rows.points for rows in step.frame.fitted])
        candidate = Candidate(np.concatenate(parts), attempt.residual, comparison.magnitude, points)
        return Proposal(candidate, dictionary, "collocation", "damped QR")

    def refine(self, rejected: Trial | None) -> str:
        if self._work < _MOST_WORK and self._stalls < _PATIENCE:
            self._frame = self._method.frame(self._last, self._target)
            if self._frame:
                return ""
        assert self._best
        step = self._best.step
        _, residual, error, *_ = self._best.attempt
        residual += step.frame.floor / (self._best.comparison.magnitude or step.frame.floor or 1.0)
        if self._gains and residual < 1 / _RESONANT**2 and not error < _RESONANT * residual:
            return "the residual is small but the solution keeps changing, as near an eigenvalue"
        return self._method.cause(step, ROUNDED if error < ROUNDING else self._at_worst(step))

    def _errors(self, step: Step, before: Step) -> tuple[float, float]:
        """The root mean square error and the largest. This also notes the gain, and any stall."""
        change, floor = abs(step.values - before.values), step.frame.floor
        fall = max(before.residual - step.residual + before.frame.floor - floor, step.residual)
        latest = np.array([_rms(change), change.max()]) / (fall or 1.0)
        if not (self._gains or change.any()):  # the first frame needed nothing more
            latest[:] = 1
        gain = np.max([*self._gains[-1:], latest], axis=0)
        error, largest = gain * step.residual + max(gain[0], 1) * floor
        # A step that gains nothing changes nothing, and so says nothing of the error.
        is_stalled = step.residual > _STALLED * before.residual
        resolved = UNKNOWN * _rms(step.values)
        self._gains.append(gain if is_stalled else latest)
        # Waves gain nothing until there are enough, but then the frame has to grow.
        is_stuck = before.residual < resolved or step.frame.work == self._last.frame.work
        self._stalls = self._stalls + 1 if is_stalled and is_stuck else 0
        if step.residual > resolved:  # then neither solution need be anywhere near
            return max(error, step.residual), largest
        return max(error, step.residual / _LEAST_GAIN), largest

    def _at_worst(self, step: Step) -> str:
        """What lies at the largest residual."""
        points = np.concatenate([rows.points for rows in step.frame.checked])
        worst, poles = points[abs(step.residuals).argmax()], self._method.poles
        (owner,), (distance,) = poles.nearest_tips(worst[None] @ [1, 1j])
        remedy = f"was not resolved within {self._method.limit:,} functions; raise tol or max_size"
        if distance > _AT_A_TIP:
            return f"the solution's detail near {describe_point(worst)} {remedy}"
        tip = poles.rim.tips[owner]
        kind = "corner" if tip.is_corner else "change in the boundary or its data"
        place = describe_point(np.array([tip.point.real, tip.point.imag]))
        return f"the {kind} at {place}, one of {len(poles.rim.tips)} singular points, {remedy}"


def _probes(problem: Problem, poles: Poles) -> Array:
    """Points all over the domain, and then some near its boundary and its tips."""
    rim = poles.rim
    feet = thinned(rim.lengths * _BESIDE / rim.lengths.sum())[0]
    turns = poles.radius * np.exp(2j * np.pi * (np.arange(_AROUND) + 0.3) / _AROUND)
    clearances = np.where([*poles.is_mild, True], _NEAREST, _NEAR)
    feet = feet[poles.distances[feet] > clearances[poles.owners[feet]]]
    beside = rim.points[feet] - _NEAREST * poles.radius * rim.normals[feet]
    rings = (tip.point + own * turns for tip, own in zip(rim.tips, clearances, strict=False))
    near = as_rows(np.concatenate([beside, *rings]))
    inside = problem.domain.random_points(PROBES, np.random.default_rng(problem.seed))
    return np.concatenate([inside, near[problem.domain.contains(near)]])


def _rms(values: Array) -> float:
    """Over the domain, from the values at all probes."""
    return norm(values[:PROBES]) / math.sqrt(PROBES)


def boundary_rows(poles: Poles, density: Array, rate: float) -> Rows:
    """The weighted conditions at the points of the rim that `thinned` picks for this density.

    Each weight is about the effect of that residual on the solution. `rate` is the least by which
    the solution varies, per unit of length.
    """
    rim = poles.rim
    picked, starts = thinned(density)
    a, b, g = rim.a[picked], rim.b[picked], rim.g[picked]
    at_tips = np.append(np.where(poles.is_mild, 0.5, poles.powers), 0.5)
    powers = np.where(b == 0, at_tips[poles.owners[picked]], 1)
    weights = np.sqrt(np.add.reduceat(rim.lengths, starts) / rim.lengths.sum())
    weights *= poles.distances[picked] ** (powers - 0.5)
    rows = condition_rows(as_rows(rim.points[picked]), as_rows(rim.normals[picked]), a, b, g)
    return rows.weighted(weights / (abs(a) + abs(b) * max(rate, 2 / poles.radius)))


def _least_squares(frame: Frame) -> list[Expansion]:
    columns = frame.columns
    matrix = np.block([[each.matrix(rows) for each in columns] for rows in frame.fitted])
    rhs = np.concatenate([rows.residuals(frame.known) for rows in frame.fitted])
    count, size = matrix.shape
    reserve(4 * (count + size) * size, "the collocation matrix")
    largest = abs(matrix).max(axis=0)
    scales = np.divide(1, largest, out=np.zeros(size), where=largest > _VANISHED)
    factors = TikhonovQR(count, _DAMPING * math.sqrt(count))
    factors.append(np.multiply(matrix, scales, order="F"))
    parts = np.split(factors.solve(rhs) * scales, np.cumsum([each.size for each in columns])[:-1])
    return [(each.dictionary, own) for each, own in zip(columns, parts, strict=True)]


def multipoles(poles: list[Pole], q: complex, skew: complex, tips: list[complex]) -> Columns:
    dictionary = Multipoles(poles, q, (skew.real, skew.imag), [(z.real, z.imag) for z in tips])
    return Columns(dictionary, len(dictionary.sizes(sys.maxsize)))
