"""An integral in the plane, as that over x of the integrals along y."""

from typing import Any

import numpy as np

from framekit import Approximation, Box
from framekit.plugin import EPS, Domain, Separable, singular_points, supports
from framekit_calculus._halving import integrate
from framekit_calculus._sections.along import Along, cells_of, curves_of, panels_for, weights_of
from framekit_calculus._splines import edges, is_jointed
from framekit_domains import Chords, Lines, outline_of
from framekit_pieces import cuts_in


def needs_lines(fit: Approximation, part: Domain) -> bool:
    """Whether the part's own rule would be blind to something, and so slow or rough."""
    if any(cuts_in(weight, Box(*part.bounds)) for weight in weights_of(fit.dictionary)):
        return True
    if part == fit.domain:
        return False
    is_product = supports(fit.dictionary, Separable)
    if is_product and len(singular_points(fit.dictionary, part)):
        return True  # a factor is singular along a whole line
    is_across_joints = is_jointed(fit) and part != Box(*part.bounds)
    return bool(curves_of(fit)) or is_across_joints or outline_of(part) is None


def by_lines(fit: Approximation, part: Domain) -> Any:
    along, ((left, right), (bottom, top)) = Along(fit, part, 1), part.bounds
    ends = np.array([left, *turns(fit, part, 1, along), right])
    spans = Chords(np.zeros(len(ends) - 1, int), ends[:-1], ends[1:])
    rule = panels_for(fit, 0, spans), along.tol, along.noise * (top - bottom)
    return integrate(along.integrals, spans, np.empty((1, 0)), 0, *rule).item()


def turns(fit: Approximation, part: Domain, axis: int, along: Along) -> list[float]:
    """In the plane, the feet at which the integral may not be smooth."""
    other = 1 - axis
    found = [along.lines.turns(), *(side.turns for side in along.sides)]
    found += [edges(fit, other), cells_of(fit)[:, other, 0]]
    if len(joints := edges(fit, axis)[1:-1]):  # where they leave the domain
        found.append(Lines(part, other).chords(joints[:, None]).crossings()[1])
    feet, (low, high) = np.unique(np.concatenate(found)), part.bounds[other]
    rounding = 256 * EPS * max(abs(low), abs(high))
    feet = feet[(np.diff(feet, prepend=low) > rounding) & (low < feet) & (feet < high - rounding)]
    return list(feet.tolist())
