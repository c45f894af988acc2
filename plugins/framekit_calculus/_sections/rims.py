"""The dictionary for an integral through a round solid, which has a square root along each rim."""

import ast
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from framekit import Approximation
from framekit.plugin import Dictionary, Domain, Expression, is_enabled
from framekit_calculus._sections.along import cells_of, weights_of
from framekit_calculus._sections.reduced import restricted
from framekit_calculus._spread import Spread
from framekit_chebyshev import Chebyshev
from framekit_domains import CrossSection, Lines
from framekit_tensor import Tensor
from framekit_weighted import Weighted

_PROBES = 2048  # random lines
_DEGREE = 6  # of the polynomials that multiply each weight in that sum
_SMOOTH = 1e-4  # of the longest chord: a crease leaves a larger misfit


def rimmed(fit: Approximation, solid: Domain, axis: int, shadow: Domain) -> Dictionary | None:
    """Polynomials times the weights of which the solid's thickness is a sum, if there are such."""
    feet = shadow.random_points(_PROBES, np.random.default_rng(0))
    roots = [each for each in dict.fromkeys(_roots(solid, axis, shadow)) if np.ptp(each(*feet.T))]
    if not roots or _fades(fit, solid):
        return None
    lines, starts, ends = Lines(solid, axis).chords(feet)
    thickness = np.bincount(lines, ends - starts, len(feet))
    low, high = np.transpose(shadow.bounds)
    x, y = (2 * (feet - low) / (high - low) - 1).T
    polynomials = np.polynomial.chebyshev.chebvander2d(x, y, [_DEGREE] * 2)
    _, planes = getattr(solid, "surfaces", None) or ([], [])
    weights: list[Callable[..., Any]]
    weights = [Expression("1"), *roots] if planes or any(weights_of(fit.dictionary)) else roots
    table = np.hstack([weight(*feet.T)[:, None] * polynomials for weight in weights])
    misfit = table @ np.linalg.lstsq(table, thickness)[0] - thickness
    return weighted(weights) if abs(misfit).max() < _SMOOTH * thickness.max() else None


def weighted(weights: Sequence[Any]) -> Dictionary | None:
    if not is_enabled(Weighted, Tensor, Chebyshev):
        return None
    return Weighted(Tensor(Chebyshev(), Chebyshev(), total_degree=True), weights)


def _roots(solid: Domain, axis: int, shadow: Domain) -> Iterator[Callable[..., Any]]:
    spheres, planes = getattr(solid, "surfaces", None) or ([], [])
    for center, radius in spheres:
        yield from _of_sphere(np.delete(center, axis).tolist(), radius, bool(planes))
    if isinstance(shadow, CrossSection):  # the widest, where the two sides of an inequality meet
        match getattr(getattr(solid, "condition", None), "tree", None):
            case ast.Compare(left, _, [right]):
                root = Expression(f"sqrt(abs({ast.unparse(left)} - ({ast.unparse(right)})))")
                yield restricted(root, axis, shadow.value)


def _of_sphere(center: list[float], radius: float, may_be_cut: bool) -> Iterator[Expression]:
    x, y = center
    depth = f"1 - ((x - {x!r})/{radius!r})^2 - ((y - {y!r})/{radius!r})^2"
    yield Expression(f"sqrt(max({depth}, 0))")
    if may_be_cut:  # between two halves of a sphere, the even powers of the root cancel
        yield Expression(f"{depth} > 0")


def _fades(fit: Approximation, solid: Domain) -> bool:
    """Whether a fit in cells is lost in its error all over the boundary, as a narrow peak is."""
    if not len(cells_of(fit)):
        return False
    points = solid.boundary(np.ptp(solid.bounds, axis=1) / 16).points
    sizes = abs(fit.dictionary.evaluate(fit.coefficients, points))
    return bool(np.mean(sizes) <= fit.report.tol * Spread(fit).magnitude)
