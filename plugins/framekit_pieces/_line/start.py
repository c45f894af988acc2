"""The first edges, and on an unbounded interval a survey of the way out."""

import math

import numpy as np

from framekit.plugin import EPS, Array, Batch
from framekit_pieces._line.layout import Layout
from framekit_pieces._line.part import Part
from framekit_pieces._line.partition import Partition

BOUNDED = "fit it on a bounded interval"

# The octaves from the finite part, and the points to each. The first finds a Gaussian whose
# deviation is 1/3500 of its distance, between 1e-6 and 1e12. If f is flat there, the others follow.
_SURVEYS = ((-20, 40), 32), ((-100, 80), 64), ((-20, 40), 1024)
_GROWS = "grows without bound"
_FADING = 0.5  # f's swings in the last quarter of the survey, over those in the one before
_FEWEST = 8  # values, to see a trend
_UNABATED = 0.99  # a logarithm gains as much in each stretch, to rounding


def start(layout: Layout, breaks: tuple[float, ...], hints: list[float]) -> str:
    """Gives the reason, if f does not settle toward an infinite end."""
    domain = layout.problem.domain
    for point in (*breaks, *hints):
        if point not in layout.fixed and domain.contains(np.array([[point]]))[0]:
            layout.sharpen(point)
    layout.fixed.update(breaks)
    far_ends = [end for end in domain.bounds[0] if math.isinf(end)]
    if not far_ends:
        return ""
    unit = max([1.0, *(2 * abs(edge) for edge in layout.edges if math.isfinite(edge))])
    origins = {0.0, *(end for end in domain.bounds[0] if math.isfinite(end))}
    for (nearest, furthest), count in _SURVEYS:
        top = furthest + math.ceil(math.log2(unit))
        offsets = np.exp2((np.arange(nearest * count, top * count) + 0.382) / count)
        x = np.unique([origin + sign * offsets for origin in origins for sign in (1, -1)])
        x = x[(x > domain.bounds[0][0]) & (x < domain.bounds[0][1])]
        values = layout.f(x)
        finite = np.isfinite(values)
        if not finite.any() or (values[finite] != values[finite][0]).any():
            # What still grows at 1e12 may be in units that make that a small number.
            ends = (values[finite][:: int(np.sign(end))] for end in far_ends)
            if count > _SURVEYS[0][1] or not any(
                abs(each).argmax() == len(each) - 1 and _unsettled(each, 0) == _GROWS
                for each in ends
                if len(each) > _FEWEST
            ):
                break
    layout.problem.samples.show(Batch(x[finite, None], np.zeros(finite.sum()), values[finite]))

    horizon, support = list(layout.horizon), list(layout.support)
    for end in far_ends:
        outward = np.flatnonzero(np.sign(end) * x > unit)[:: int(np.sign(end))]
        usable = outward[np.logical_and.accumulate(finite[outward])]
        largest = abs(values[finite]).max(initial=0)
        if len(usable) < 4:
            continue  # the first piece there will name what is wrong
        if len(usable) < len(outward) and abs(np.diff(values[usable[-2:]])) <= EPS * largest:
            horizon[end > 0] = x[usable[-1]]
            support[end > 0] = x[usable[-1]] if abs(values[usable[-1]]) <= EPS * largest else end
        elif reason := _unsettled(values[usable], largest):
            return f"f {reason} toward x = {end}; {BOUNDED}"
        elif len(usable) < len(outward):
            place = f"beyond x = {x[usable[-1]]:.3g}, where it has not yet settled"
            return f"f overflows or has no value {place}; rewrite it, or {BOUNDED}"
    layout.horizon, layout.support = (horizon[0], horizon[1]), (support[0], support[1])
    for end in far_ends:
        edge = math.copysign(unit, end)
        layout.edges.add(edge)
        layout.examine((min(edge, end), max(edge, end)), end)
    return ""


def nothing(layout: Layout) -> Partition:
    """For the zero function, which is the best fit of what cannot be fitted."""
    ((low, high),) = layout.problem.domain.bounds
    unit = max([1.0, *(2 * abs(end) for end in (low, high) if math.isfinite(end))])
    middle = Part.read((max(low, -unit), min(high, unit), 1))
    parts = Part(low, middle.left, low, ()), middle, Part(middle.right, high, high, ())
    return Partition(layout.fitter.base, [part for part in parts if part.left < part.right])


def _unsettled(values: Array, largest: float) -> str:
    *_, before, last = np.array_split(values, 4)
    swing_before, swing = (abs(each - each[0]).max() for each in (before, last))
    if swing <= max(_FADING * swing_before, math.sqrt(EPS) * largest):
        return ""
    if (np.diff(abs(last)) >= 0).all() and swing >= swing_before * _UNABATED:
        return _GROWS
    steps = np.diff(last.real)
    return "" if (steps >= 0).all() or (steps <= 0).all() else "keeps oscillating"
