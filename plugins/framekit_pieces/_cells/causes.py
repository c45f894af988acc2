"""Why a search for cells fell short."""

from collections.abc import Collection, Sequence

import numpy as np

from framekit.plugin import Array, Problem, Search, describe_point
from framekit_pieces._cells.budget import Sizes
from framekit_pieces._cells.cell import Cell
from framekit_pieces._found import ADVICE, RESOLVED, ROUNDING_NOISE, VANISHING
from framekit_pieces._signs import ALL_NOISE

_TOUCHING = 24  # levels at which f still falls steeply toward some point of a cell
_ON_THE_BOUNDARY = 0.9  # of the quarter of the cells that fail worst


def share_of(problem: Problem, cells: Sequence[Cell]) -> float:
    return sum(cell.volume for cell in cells) / problem.domain.measure


def too_large(search: Search) -> str:
    return f"f has more detail than max_size={search.limit} holds; raise it, or loosen tol"


def zero(problem: Problem, cells: Sequence[Cell], sizes: Sizes, errors: Array) -> str:
    """Under a relative norm and with no atol, nothing is close enough to a zero."""
    if problem.norm != "relative" or problem.atol:
        return ""
    for k in np.flatnonzero((sizes.least == 0) & (errors <= RESOLVED * sizes.largest)).tolist():
        cell = cells[k]
        values = cell.values[: len(cell.points)]
        if cell.level >= _TOUCHING or (np.isrealobj(values) and values.min() <= 0 <= values.max()):
            return _zero_near(
                _place(problem, cell.points[abs(values).argmin()]), sizes.largest.max()
            )
    return ""


def along_a_curve(problem: Problem, cells: Sequence[Cell], error: float) -> str:
    worst = max(cells, key=lambda cell: cell.error)
    place, advice = _place(problem, worst.box.mean(axis=1), 3), f"ask for {ADVICE * error:.0e}"
    low, high = np.transpose(problem.domain.bounds)
    cells = sorted(cells, key=lambda cell: -cell.error)[: 1 + len(cells) // 4]
    at_the_rim = [c.inside is not None or np.equal(c.span.T, [low, high]).any() for c in cells]
    if sum(map(bool, at_the_rim)) > _ON_THE_BOUNDARY * len(cells):
        return (
            f"f is singular along an edge, as near {place}; {advice}, or give the singularity as a "
            "weight, as in dictionary=\"weighted(chebyshev, [1, 'sqrt(1 - x^2 - y^2)'])\""
        )
    shape = "curve" if problem.domain.dimension == 2 else "curve or surface"
    return (
        f"f has a jump, kink or steep front along a {shape} through {place}; {advice}, or give it "
        "as the zeros of a function, as in breaks=['x^2 + y^2 - 0.5']"
    )


def shortfall(problem: Problem, final: Collection[Cell], noise: float, error: float) -> str:
    """Why cells that cannot be improved still miss the tolerance."""
    advice = f"ask for {ADVICE * error:.0e}"
    if not final:
        return f"the tolerance is below rounding error; {advice} or more"
    worst = max(
        final, key=lambda cell: cell.error * (cell.volume**0.5 if problem.norm == "l2" else 1)
    )
    largest = float(abs(worst.values).max())
    if noise > ROUNDING_NOISE * largest:
        advice = "set atol if f should be zero" if error > ALL_NOISE else advice
        return f"f has noise of about {noise:.1e} ({error:.1e} relative); {advice}, or use fit_data"
    if noise:
        return f"the tolerance is below rounding error; {advice} or more"
    place = _place(problem, worst.box.mean(axis=1))
    if np.isinf(error):
        return _zero_near(place, 1.0)
    return f"f is too singular at {place} for this norm; leave a small hole in the domain there"


def _zero_near(place: str, largest: float) -> str:
    remedy = f"give atol={VANISHING * largest:.0e}"
    return f"f is zero, or too small for a relative error, near {place}; {remedy}"


def _place(problem: Problem, point: Array, digits: int = 9) -> str:
    unit = 10.0 ** np.floor(np.log10(np.ptp(problem.domain.bounds, axis=1)))
    return describe_point(np.round(point / unit, digits) * unit + 0.0)
