"""Tasmanian and teneva, each stopped by the true error at the fewest calls that a search finds.

Neither pays for the search, or for a check of its own.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import Tasmanian
import teneva
from scipy.interpolate import BarycentricInterpolator

from support.many_problems import true_error

CAP = 100_000  # calls of f, at which a peer gives up
RANKS = 1, 2, 3, 4, 5, 6, 8, 11, 15, 20, 26, 33  # from which a cross starts
SWEEPS = {1: 20, 0: 2}  # the most that it makes, if its ranks grow by one or stay fixed

# The cross compares each sweep with the last, which takes most of its time at high ranks.
# The oracle makes that check needless. To teneva, -1 means that no error is known.
teneva.accuracy = lambda *trains: -1


class Run(NamedTuple):
    calls: int
    seconds: float
    fit: Callable
    setting: str


def meets(fit, f, points, tol):
    """A few points turn most failures away, since the peers are slow to evaluate on them all."""
    for size, slack in (128, 4), (1024, 1.5), (None, 1):
        if not true_error(fit, f, points[:, :size]) <= slack * tol:
            return False
    return True


def new_grid(sides, depth):
    grid = Tasmanian.makeSequenceGrid(len(sides), 1, depth, "level", "leja")
    grid.setDomainTransform(np.array(sides, dtype=float))
    return grid


def load(grid, f):
    grid.loadNeededValues(f(*grid.getNeededPoints().T)[:, None])


def grid_values(grid, *columns):
    return grid.evaluateBatch(np.column_stack(columns))[:, 0]


def by_surplus(f, sides, threshold, budget):
    """Refines until no surplus is above the threshold. None if that would exceed the budget."""
    start = time.perf_counter()
    grid = new_grid(sides, depth=1)
    while grid.getNumNeeded():
        if grid.getNumLoaded() + grid.getNumNeeded() > budget:
            return None
        load(grid, f)
        grid.setSurplusRefinement(threshold, 0)
    seconds = time.perf_counter() - start
    return Run(grid.getNumLoaded(), seconds, partial(grid_values, grid), "surplus")


def best_by_surplus(f, sides, points, tol):
    """Bisects for the loosest threshold that meets the tolerance."""
    best, tight, loose = None, tol / 1e3, tol * 1e3
    for _ in range(8):
        threshold = np.sqrt(tight * loose)
        run = by_surplus(f, sides, threshold, CAP)
        if run is None:
            tight = threshold
        elif meets(run.fit, f, points, tol):
            best, tight = run, threshold
        else:
            loose = threshold
    return best


def by_anisotropy(f, sides, points, tol, budget):
    """Grows by a twentieth at a time, so as not to overshoot. The clock stops for the oracle."""
    start, seconds = time.perf_counter(), 0.0
    grid = new_grid(sides, depth=3)  # the rates of decay need a few levels to be estimated from
    fit = partial(grid_values, grid)
    while grid.getNumLoaded() + grid.getNumNeeded() <= budget:
        load(grid, f)
        seconds += time.perf_counter() - start
        if meets(fit, f, points, tol):
            return Run(grid.getNumLoaded(), seconds, fit, "anisotropic")
        start = time.perf_counter()
        # "ipcurved" beats the surpluses on no model, and on the ridge it takes gigabytes.
        grid.setAnisotropicRefinement("iptotal", grid.getNumLoaded() // 20, 0)
    return None


def with_tasmanian(f, sides, points, tol):
    """The better of two refinements of a sequence grid on Leja points, or None."""
    best = best_by_surplus(f, sides, points, tol)
    budget = best.calls - 1 if best else CAP
    return by_anisotropy(f, sides, points, tol, budget) or best


def axis_size(f, sides, points, axis, tol):
    """The fewest Chebyshev points that meet the tolerance, if the other axes are exact."""

    def interpolant(size, *columns):
        nodes = teneva.ind_to_poi(np.arange(size), *sides[axis], size, "cheb")
        values = [f(*columns[:axis], node, *columns[axis + 1 :]) for node in nodes]
        cardinals = BarycentricInterpolator(nodes, np.eye(size))(columns[axis])
        return (cardinals.T * values).sum(axis=0)

    size = 2
    while not meets(partial(interpolant, size), f, points, tol):
        size += 1
    return size


def by_cross(f, sides, sizes, rank, growth, budget):
    """A cross that stops at the budget, even within a sweep, and the cores of its coefficients."""
    low, high = np.transpose(sides)

    def on_grid(indices):
        return f(*teneva.ind_to_poi(indices, low, high, sizes, "cheb").T)

    def fit(*columns):
        return teneva.func_get(np.column_stack(columns), cores, low, high, skip_out=False)

    start, cache = time.perf_counter(), {}
    guess = teneva.rand(sizes, rank, seed=0)
    options = {"m": budget, "nswp": SWEEPS[growth], "dr_min": growth, "dr_max": growth}
    values = teneva.cross(on_grid, guess, cache=cache, **options)
    cores = teneva.func_int(values)
    setting = f"rank {max(teneva.ranks(cores))}, degree {max(sizes) - 1}"
    return Run(len(cache), time.perf_counter() - start, fit, setting), cores


def train_values(cores, sides, *columns):
    """What func_get gives, without its loop over the points, which the search cannot afford."""
    rows = np.ones((len(columns[0]), 1))
    for core, side, column in zip(cores, sides, columns, strict=True):
        scaled = teneva.poi_scale(column[:, None], *side, "cheb")[:, 0]
        basis = teneva.func_basis(scaled, core.shape[1])
        rows = np.einsum("jp,pjr->pr", basis, np.tensordot(rows, core, 1))
    return rows[:, 0]


def cheaper_cross(f, sides, points, tol, setting, best):
    """Cuts the budget for as long as this setting still meets the tolerance."""

    def attempt(budget):
        run, cores = by_cross(f, sides, *setting, int(budget))
        return run if meets(partial(train_values, cores, sides), f, points, tol) else None

    run = attempt(0.97 * best.calls if best else CAP)
    if run is None:
        return best
    for cut in 0.5, 0.85, 0.97:
        while shorter := attempt(cut * run.calls):
            run = shorter
    return run


def with_teneva(f, sides, points, tol):
    """The best over the degrees, the first rank, and the growth of the ranks, or None."""
    best = None
    for share in 0.3, 0.1, 0.6:  # of the tolerance, for the interpolation along each axis
        sizes = [axis_size(f, sides, points, axis, share * tol) for axis in range(len(sides))]
        for growth, rank in product(SWEEPS, RANKS):
            best = cheaper_cross(f, sides, points, tol, (sizes, rank, growth), best)
    return best
