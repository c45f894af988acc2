"""`fit_data`: from arrays to the best of the candidate fits."""

import math
from typing import Any

from framekit import Approximation, InputError
from framekit.plugin import Dictionary, Domain
from framekit_data._data import Data
from framekit_data._frames import frames_for, last_resort, lattice_for
from framekit_data._lattice import Lattice
from framekit_data._nested import NestedFits
from framekit_data._result import result_of
from framekit_data._rows import rows_of
from framekit_data._selection import Selection, select_nested, select_on_lattice

# The work, as rows × size², up to which QR is used: where a lattice offers a way out, and at all.
_QUICK_WORK = 4e9
_MOST_WORK = 2e12


def fit_data(
    points: Any,
    values: Any,
    *,
    domain: Domain | None,
    tol: float | None,
    size: int | None,
    dictionary: Dictionary | None,
    weights: Any,
    max_size: int | None,
) -> Approximation:
    data = Data(rows_of(points, values, weights), domain)
    if size is None and data.count <= data.domain.dimension + 1:
        size = data.count  # nothing can be held out, and a line or a plane is what they show
    lattice = lattice_for(data, dictionary)
    frames = frames_for(data, dictionary, lattice, any_size=size is None)
    if size is not None:
        return result_of(data, _at_size(data, frames, lattice, size), tol, searched=False)
    goal = (tol or 0) * data.magnitude
    selection = _choose_size(data, frames, lattice, max_size, goal)
    stuck = selection.unfinished and not selection.cut_short
    if stuck and dictionary is None and lattice is None and (frame := last_resort(data)):
        other = _choose_size(data, [frame], None, max_size, goal)
        if data.swing(other.fit) is None:
            selection = _better([selection, other], goal)
    return result_of(data, selection, tol, searched=True)


def _at_size(data: Data, frames: list[Dictionary], lattice: Lattice | None, size: int) -> Selection:
    if size > data.count:
        raise InputError(f"size={size} exceeds the {data.count} distinct points; lower it")
    if lattice and data.count * size**2 > _QUICK_WORK and lattice.solves(size):
        fit = lattice.fit(size, 0.0)
        fits = [lattice.fit(size, fit.residual) if fit.residual > 1e-9 else fit]
    else:
        fits = [NestedFits(data, frame, size, damping=1e-7)[size] for frame in frames]
    return _better([Selection(fit, [(size, fit.residual, fit.held_out)]) for fit in fits], 0)


def _choose_size(
    data: Data, frames: list[Dictionary], lattice: Lattice | None, max_size: int | None, goal: float
) -> Selection:
    fast = lattice is not None and lattice.ordered is not None
    limit = min(4096, max(64, math.isqrt(int((_QUICK_WORK if fast else _MOST_WORK) / data.count))))
    if max_size is not None:
        limit = min(limit, max_size) if fast else max_size
    selection = _better([select_nested(data, frame, limit, goal) for frame in frames], goal)
    largest = min(lattice.largest_size, max_size or 2**21) if lattice and fast else 0
    if lattice and selection.unfinished and limit < largest:
        further = select_on_lattice(data, lattice, selection.fit, largest, goal)
        return _better([further, selection], goal)
    return selection


def _better(selections: list[Selection], goal: float) -> Selection:
    """The first that is about as accurate as any, unless one of a few terms is exact."""
    enough = max(1.05 * min(each.fit.held_out for each in selections), goal, 1e-13)
    good = [each for each in selections if each.fit.held_out <= enough] or selections
    return next(
        (each for each in good if each.fit.size <= 6 and each.fit.held_out <= 1e-14), good[0]
    )
