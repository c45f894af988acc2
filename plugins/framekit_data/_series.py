"""Candidates that are a series cut short, in the dictionaries of the registry."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from framekit import InputError
from framekit.plugin import Dictionary, Separable, bidders, is_enabled, supports
from framekit_data._choice import RIVAL_TERMS, best_of, winner
from framekit_data._data import ROUNDING, Data
from framekit_data._lattice import Lattice
from framekit_data._nested import NestedFits
from framekit_fourier import Fourier
from framekit_tensor import Tensor
from framekit_toolkit import Estimate
from framekit_weighted import Sum

QUICK_WORK = 1e9  # rows × size²: a fraction of a second
_FIRST_SIZE = 32  # in 1-D, and twice that with each further axis
_ROOM = 0.75  # a best size beyond this share of those tried may not be the best
_SPENT = 30  # once the error has risen by this factor, more functions only swing more
_FEW_LINES = 12  # of a grid, which can all be interpolated
_LOPSIDED = 3  # times as many lines along one axis as along another
_NOISE_DAMPING = 1e-2  # over √rows: far below the standard error of any coefficient
_GIVEN_DAMPING = 1e-7  # at a given size, the result must be that of least squares
_CLOSE = 1.05  # sizes this near are not worth a further solve


def frames_for(data: Data, asked: Dictionary | None) -> tuple[list[Dictionary], Lattice | None]:
    """The dictionaries that compete, the highest bid first, and any grid that the data fill."""
    frames = [asked] if asked else [each() for each in bidders("dictionary", data.domain)]
    settled = [each.on(data.domain) for each in frames]
    lattice = Lattice.of(data) if Fourier() in frames else None
    if lattice:
        settled[frames.index(Fourier())] = lattice.dictionary
    return settled + ([] if asked else _lopsided(data, settled[0])), lattice


def planes_first(data: Data, frames: list[Dictionary]) -> list[Dictionary]:
    """A tensor has xy before it has a plane, and very few rows cannot pay for that."""
    if data.count > 2 ** (data.domain.dimension + 1) or not supports(frames[0], Separable):
        return frames
    return [Tensor(*frames[0].factors, total_degree=True), *frames]


def at_size(data: Data, frames: list[Dictionary], lattice: Lattice | None, size: int) -> Estimate:
    if size > data.count:
        raise InputError(f"size={size} exceeds the {data.count} distinct points; lower it")
    if lattice and data.count * size**2 > 4 * QUICK_WORK and lattice.solves(size):
        fit = lattice.fit(size, 0.0)
        return fit if data.is_exact(fit) else lattice.fit(size, fit.residual)
    rivals = [each for each in frames[1:] if lattice and each is lattice.dictionary]
    fits = [NestedFits(data, each, size, _GIVEN_DAMPING)[size] for each in [frames[0], *rivals]]
    return fits[winner(data, [each.error for each in fits], [0, RIVAL_TERMS][: len(fits)])]


class Series:
    """The best size so far in one dictionary. `curve` has each size's residual and error."""

    def __init__(
        self, data: Data, dictionary: Dictionary, limit: int, goal: float, is_rival: bool = False
    ) -> None:
        self.data, self.dictionary, self._goal = data, dictionary, goal
        self._extra = RIVAL_TERMS if is_rival else 0
        self._sizes = _sizes(dictionary, min(limit, data.count - 1))
        self.curve: list[tuple[int, float, float]] = []
        self._wanted = _FIRST_SIZE * 2 ** (data.domain.dimension - 1)
        self.grow()

    @property
    def next_work(self) -> float:
        return self.data.count * min(self._wanted, self._sizes[-1]) ** 2

    @property
    def may_grow(self) -> bool:
        return not self._is_done and len(self.curve) < len(self._sizes)

    @property
    def is_cut_short(self) -> bool:
        return not (self._is_done or self.may_grow) and 2 * self._sizes[-1] < self.data.count

    def grow(self) -> None:
        """Double the sizes tried."""
        data = self.data
        tried = np.array(self._sizes[: max(bisect_right(self._sizes, self._wanted), 1)])
        fits = NestedFits(data, self.dictionary, tried[-1], _NOISE_DAMPING / math.sqrt(data.count))
        errors = fits.errors[tried - 1]
        self.curve = list(zip(tried.tolist(), fits.residuals[tried - 1], errors, strict=True))
        risks = fits.risks[tried - 1]
        place = winner(data, risks, tried, self._goal)
        self.best = best = fits[tried[place]]._replace(terms=tried[place] + self._extra)
        # Terms that were left out as no better than chance are part of the doubt.
        self.fuller = fits[tried[min(place + 1, len(tried) - 1)]]
        self._wanted *= 2
        self._is_done = (
            best.error <= self._goal
            or risks[-1] > _SPENT * max(best.error, ROUNDING * data.magnitude)
            or (tried[place] <= _ROOM * tried[-1] and not is_unfinished(data, best))
        )


def is_unfinished(data: Data, fit: Estimate) -> bool:
    return (
        data.count > 1 and not data.is_exact(fit) and data.leaves_structure(fit.misses, fit.freedom)
    )


def on_lattice(data: Data, lattice: Lattice, start: int, limit: int, goal: float) -> Estimate:
    """Each size costs a solve: grow by fours until only noise is left, then bisect."""
    sizes = _sizes(lattice.dictionary, limit)
    low, high, fits = 0, 0, list[Estimate]()
    while not fits or (high < len(sizes) - 1 and is_unfinished(data, fits[-1])):
        start *= 4
        low, high = high, min(bisect_left(sizes, start), len(sizes) - 1)
        fits.append(lattice.fit(sizes[high], 0.0))
        if fits[-1].error <= max(goal, ROUNDING * sizes[high]):
            break
    level, is_clean = fits[-1].residual, fits[-1].error <= ROUNDING * sizes[high]
    enough = max(goal, fits[-1].error * (3 if is_clean else 1 + 4 / math.sqrt(data.count)))
    best = fits[-1] if is_clean else lattice.fit(sizes[high], level)
    while high - low > 1 and sizes[high] > _CLOSE * sizes[low]:
        fit = lattice.fit(sizes[middle := (low + high) // 2], level)
        low, high, best = (low, middle, fit) if fit.error <= enough else (middle, high, best)
    return best if is_clean else best_of(data, [best, *fits[:-1]], goal)


def _lopsided(data: Data, default: Dictionary) -> list[Dictionary]:
    """For a grid with few lines along some axis, a tensor that grows along the others."""
    if not supports(default, Separable):
        return []
    lines = [len(np.unique(column)) for column in data.sample.points.T]
    fixed = [count if count <= _FEW_LINES else None for count in lines]
    if max(lines) < _LOPSIDED * min(lines) or math.prod(filter(None, fixed)) >= data.count:
        return []
    if any(fixed) and not all(fixed) and is_enabled(Sum):
        pairs = zip(default.factors, fixed, strict=True)
        tensor = Tensor(*(Sum(own, fixed=[count]) if count else own for own, count in pairs))
    else:
        tensor = Tensor(*default.factors, proportion=np.sqrt(lines).tolist())
    return [tensor.on(data.domain)]


def _sizes(dictionary: Dictionary, limit: int) -> Sequence[int]:
    sizes = dictionary.sizes(limit)
    if not len(sizes):
        raise InputError(f"the dictionary has no size up to {limit}; give more data or max_size")
    return sizes
