"""What columns of numbers look like: in order, curves in one another, or two branches."""

import numpy as np

from framekit.plugin import Array

FEWEST_ROWS = 8  # to see a curve
ON_A_CURVE = 0.1  # roughness; scatter has 1
_APART = 3  # branches make the steps between neighbours in x this much larger than down the file
_EVEN = 0.01  # of a step, which rounded times vary by


def is_sorted(column: Array) -> bool:
    steps = np.diff(column)
    return bool((steps > 0).all() or (steps < 0).all())


def is_a_clock(column: Array) -> bool:
    steps = np.diff(column)
    return bool(np.ptp(steps) < _EVEN * abs(steps[0]))


def roughness(column: Array) -> float:
    """The share of the variance that is seen between one row and the next."""
    column = column / (abs(column).max() or 1)  # so that no square overflows
    return float(np.mean(np.diff(column) ** 2) / 2 / (column.var() or 1))


def turn_onto_another_curve(x: Array, values: Array) -> int:
    """The first row at which x doubles back, if its long runs follow different curves, or 0."""
    moves = x[1:] != x[:-1]
    turns = np.diff((x[1:] > x[:-1])[moves])
    if not 0 < FEWEST_ROWS * turns.sum() <= len(x):
        return 0
    across, along = (abs(np.diff(each)).sum() for each in (values[x.argsort(stable=True)], values))
    return int(np.flatnonzero(moves)[turns.argmax() + 1]) + 1 if across > _APART * along else 0
