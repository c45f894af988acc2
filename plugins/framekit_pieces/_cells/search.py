"""The search for a tree: sample a level in one call of f, fit it, and split the cells that miss."""

import math
from collections.abc import Sequence

import numpy as np

from framekit import Attempt
from framekit.plugin import Array, Batch, Candidate, Dictionary, Search, Verdict, reserve, supports
from framekit_pieces._cells import causes
from framekit_pieces._cells.budget import Budget, Sizes, floor_of, least_of
from framekit_pieces._cells.cell import Cell, grid_count, lay
from framekit_pieces._cells.fitting import Fitter
from framekit_pieces._cells.outlook import Outlook
from framekit_pieces._cells.products import Expansions, size_at
from framekit_pieces._cells.region import Region, shares
from framekit_pieces._cells.sides import OUTSIDE, Cut
from framekit_pieces._cells.splitting import Splitter
from framekit_pieces._cells.tree import Tree
from framekit_pieces._found import Found
from framekit_toolkit import Known, look, look_further, noise_at

_AIM = 0.4  # of the error allowed, at which a series is cut off
_ENOUGH = {"l2": 0.85, "max": 0.7, "relative": 0.7}  # of it, at which a cell is left alone
_MARGIN = 1.1  # the estimate's own error
_SCOUTS = 4096  # random samples, if there are no earlier ones, against features that a cell misses
_WAVE_DEGREES = 24, 12  # in 2-D and 3-D: beyond these, a cut cell's QR costs more than it saves
_SPARE = 1  # degrees, against a forecast that is too low
_STALLED = 4  # a generation gains less than this factor only beside a singularity, or in noise
_NOISE_CELLS = 16  # noise stalls many cells, and a singular point only a few
_NOISY = 6  # an error within this many deviations of the noise is the noise
_SHOWN = 32  # checks of each cell, kept for plots


def find_cells(search: Search, base: Dictionary, cuts: Sequence[Cut]) -> Found:
    builder = _Builder(search, base, cuts)
    cause = builder.grow()
    warning = ""
    if (
        not cause
        and all(len(cell.coefficients) == 1 for cell in builder.leaves)
        and len(builder.roots) == 1
    ):
        before, warning = search.problem.samples.evaluations, look_further(search.problem)
        if search.problem.samples.evaluations > before and not warning:
            builder = _Builder(search, base, cuts)  # which now knows the further samples
            cause = builder.grow()
    return builder.found(cause, warning)


class _Builder:
    """`leaves` are the fitted cells. `table` has a column for each: its `Sizes` and its errors."""

    def __init__(self, search: Search, base: Dictionary, cuts: Sequence[Cut]) -> None:
        self.search, self.problem, self.base = search, search.problem, base
        self.region = Region(self.problem.domain, cuts)
        self.fitter, self.splitter = Fitter(search, base), Splitter(self.problem, self.region)
        self.points, self.values, codes = self._earlier()
        dimension, digits = self.problem.domain.dimension, -math.log10(max(self.problem.tol, 1e-16))
        self.high = _WAVE_DEGREES[dimension - 2]
        # Beside a singularity, each degree gains a fixed factor, so the digits set the degree.
        self.low = int(min(max((1.5, 1.0)[dimension - 2] * digits + 2, 8), (18, 12)[dimension - 2]))
        span, sides = np.array(self.problem.domain.bounds), np.unique(codes).tolist()
        while self.low > 1 and len(sides) * size_at(self.low, dimension) > search.limit:
            self.low -= 1
        self.roots = [
            Cell(span, code, self.low, np.flatnonzero(codes == code), self.points[:0])
            for code in sides
        ]
        self.leaves: list[Cell] = []
        self.table = np.empty((len(Sizes._fields) + 2, 0))
        self.noise = 0.0
        self.last_within_limit: Found | None = None
        self.final: set[Cell] = set()

    @property
    def sizes(self) -> Sizes:
        return Sizes(*self.table[:-2])

    def grow(self) -> str:
        """Gives the reason if it stops before every cell has passed or can go no further."""
        outlook, parents, new = Outlook(self.search, self.region), list[Cell](), self.roots
        while True:
            budget = self._fit(new, parents)
            excess = self.table[-2] / np.maximum(budget.allowed(self.sizes), 1e-300)
            error = budget.error(self.sizes, self.table[-1])
            total = sum(len(cell.coefficients) for cell in self.leaves)
            self.search.record(Attempt(min(total, self.search.limit), error))
            failing = [
                self.leaves[k] for k in np.flatnonzero(~(excess <= _ENOUGH[self.problem.norm]))
            ]
            failing = self._without_noise([cell for cell in failing if cell not in self.final])
            if cause := causes.zero(self.problem, self.leaves, self.sizes, self.table[-2]):
                return cause
            plans = dict(zip(failing, self.splitter.splits(failing), strict=True))
            self.final.update(cell for cell, (splits, _) in plans.items() if not splits)
            parents = [cell for cell in failing if cell not in self.final]
            if total > self.search.limit or not parents:
                return causes.too_large(self.search) * (total > self.search.limit)
            excesses = dict(zip(self.leaves, excess.tolist(), strict=True))
            degrees = [self._degree(cell, *plans[cell], excesses[cell]) for cell in parents]
            work = [
                (cell, 2 ** len(plans[cell][0]), degree)
                for cell, degree in zip(parents, degrees, strict=True)
            ]
            if cause := outlook.hopeless(work, total, error, budget.tolerance):
                return cause
            if (
                total + sum(count * size_at(degree, len(cell.span)) for cell, count, degree in work)
                > self.search.limit
            ):
                self.last_within_limit = self.found(causes.too_large(self.search), "")
            for cell, degree in zip(parents, degrees, strict=True):
                cell.split(plans[cell][0], degree, self.points)
            new = [child for cell in parents for child in cell.children.values()]

    def found(self, cause: str, warning: str) -> Found:
        problem, budget = self.problem, Budget(self.problem, self.sizes)
        residual, error = (budget.error(self.sizes, row) for row in self.table[-2:])
        sides = [(root.code, list(root.nodes())) for root in self.roots]
        tree = Tree(self.base, self.region.cuts, problem.domain.bounds, sides)
        coefficients = np.concatenate(
            [cell.coefficients for root in self.roots for cell in root.leaves()]
        )
        if len(coefficients) > self.search.limit and self.last_within_limit:
            return self.last_within_limit
        accepted = not cause and max(_MARGIN * error, residual) <= budget.tolerance
        if not accepted:
            error = max(error, residual)
            cause = cause or causes.shortfall(problem, self.final, self.noise, error)
        points = np.broadcast_to(
            self.points[:1], (sum(map(_rows, self.leaves)), self.points.shape[1])
        )
        candidate = Candidate(coefficients, residual, budget.magnitude, points)
        return Found(
            tree, candidate, Verdict(accepted, error, cause or warning), self.fitter.solver
        )

    def _degree(self, cell: Cell, splits: Sequence[object], is_wave: bool, excess: float) -> int:
        """That of a cell's children. A near miss needs less once it is halved."""
        if not (is_wave and cell.level):
            return self.low
        if cell.inside is None or len(cell.span) == 2 or not 1 < excess < math.inf:
            return self.high  # a lower one pays only where the solves are the whole cost
        # A wave's error at degree k is (c/k)^k, and c shrinks with the cell.
        gained = math.log(max(abs(cell.values).max() / cell.error, 1))
        c = cell.degree * math.exp(-gained / cell.degree) / 2 ** (len(splits) / len(cell.span))
        wanted = gained + math.log(excess)
        enough = (k for k in range(self.low, self.high) if k * math.log(k / c) >= wanted)
        return min(next(enough, self.high) + _SPARE, self.high)

    def _earlier(self) -> tuple[Array, Array, Array]:
        """The samples so far, and new ones at the landmarks, with the side that each is on."""
        problem, samples = self.problem, self.problem.samples
        if _Builder not in problem.notes:
            problem.notes[_Builder] = True
            low, high = np.transpose(problem.domain.bounds)
            scouts = problem.rng.uniform(
                low, high, (max(0, _SCOUTS - samples.evaluations), len(low))
            )
            hints = (
                samples.function.landmarks() if supports(samples.function, Known) else scouts[:0]
            )
            points = np.concatenate([self.region.landmarks, scouts, hints])
            points = points[problem.domain.contains(points)]
            values = look(problem, points)
            kept = np.isfinite(values)
            if not kept.any():
                samples.take(points[:1], np.zeros(1), fresh=True)  # raises the user's error
            samples.show(Batch(points[kept], np.zeros(kept.sum()), values[kept]))
        points, _, values = map(np.concatenate, zip(*samples.batches, strict=True))
        codes = self.region.codes(points)
        return points[codes != OUTSIDE], values[codes != OUTSIDE], codes[codes != OUTSIDE]

    def _fit(self, cells: list[Cell], parents: list[Cell]) -> Budget:
        """Put the cells in their parents' place."""
        groups = []
        for degree in sorted({cell.degree for cell in cells}):
            own, dimension = [cell for cell in cells if cell.degree == degree], self.points.shape[1]
            reserve(
                len(own) * grid_count(degree, dimension) ** dimension * (4 * dimension + 8),
                "a level of cells",
            )
            groups.append(lay(self.region, own, self.points, self.problem.rng))
        cells = [cell for own, _ in groups for cell in own]
        self._sample(cells)
        laid = set(cells)
        for parent in parents:
            parent.children = {key: cell for key, cell in parent.children.items() if cell in laid}
        gone = {parent for parent in parents if parent.children}
        self.final.update(set(parents) - gone)
        kept = [k for k, cell in enumerate(self.leaves) if cell not in gone]
        sizes = _sizes_of(cells, self.problem.norm == "relative")
        self.leaves = [self.leaves[k] for k in kept] + cells
        self.table = np.hstack(
            [self.table[:, kept], np.vstack([*sizes, np.zeros((2, len(cells)))])]
        )
        budget = Budget(self.problem, self.sizes)

        aims = _AIM * np.minimum(budget.even(sizes), budget.allowed(sizes))
        errors, start = self.table[-2:, len(kept) :], 0
        for own, checks in groups:
            count = sum(cell.inside is None for cell in own)
            if count:
                whole = slice(start, start + count)
                errors[:, whole] = self.fitter.whole(own[:count], checks, aims[whole])
            for k, cell in enumerate(own[count:], start + count):
                errors[:, k] = self.fitter.cut(
                    cell, aims[k], (self.points[cell.known], self.values[cell.known])
                )
            start += len(own)
        errors[0] = np.maximum(errors.max(axis=0), self._misses(cells))
        if self.problem.norm != "l2":
            errors[1] = errors[0]
        for cell, error in zip(cells, errors[0].tolist(), strict=True):
            cell.error = error
        for parent in gone:
            for cell in parent.children.values():
                cell.stalls = (parent.stalls + 1) * (_STALLED * cell.error > parent.error)
            parent.points = parent.checks = parent.values = parent.seeds = self.points[:0]
        return budget

    def _sample(self, cells: list[Cell]) -> None:
        if not cells:
            return
        points = np.concatenate([each for cell in cells for each in (cell.points, cell.checks)])
        values = look(self.problem, points)
        if (holes := ~np.isfinite(values)).any():
            values[holes] = self.problem.samples.take(
                points[holes], np.zeros(holes.sum()), fresh=True
            )
        ends = np.cumsum([len(cell.points) + len(cell.checks) for cell in cells])
        for cell, own in zip(cells, np.split(values, ends[:-1]), strict=True):
            cell.values = own
        shown = self.problem.rng.integers(len(points), size=_SHOWN * len(cells))
        self.problem.samples.show(Batch(points[shown], np.zeros(len(shown)), values[shown]))

    def _misses(self, cells: list[Cell]) -> Array:
        """Any one earlier sample proves as much error as a node would."""
        counts = np.array([len(cell.known) for cell in cells], int)
        misses = np.zeros(len(cells))
        if counts.any():
            known, owners = (
                np.concatenate([cell.known for cell in cells]),
                np.repeat(np.arange(len(cells)), counts),
            )
            boxes, arrays = (
                np.array([cell.box for cell in cells]),
                [cell.coefficients for cell in cells],
            )
            expansions = Expansions(self.base, boxes, np.array(list(map(len, arrays))))
            fitted = expansions.evaluate(np.concatenate(arrays), self.points[known], owners)
            np.maximum.at(misses, owners, abs(fitted - self.values[known]))
        return misses if self.problem.norm != "l2" else misses / np.sqrt(list(map(_rows, cells)))

    def _without_noise(self, failing: list[Cell]) -> list[Cell]:
        """Where splitting gains nothing, measure f's noise, and let off what it explains."""
        stalled = [cell for cell in failing if cell.stalls >= 2]
        if len(stalled) < _NOISE_CELLS:
            return failing
        tried = stalled[:: len(stalled) // _NOISE_CELLS]
        starts = np.array(
            [cell.points[self.problem.rng.integers(len(cell.points))] for cell in tried]
        )
        widths = np.array([np.ptp(cell.box, axis=1) for cell in tried])

        def values_at(points: Array) -> Array:
            inside = self.region.codes(points) != OUTSIDE
            values = np.full(inside.shape, np.nan, complex)
            values[inside] = look(self.problem, points[inside])
            return values

        levels = np.nan_to_num(
            noise_at(values_at, starts, [share * widths for share in (1e-6, 1e-4, 1e-3)])
        )
        if (
            np.mean(
                [cell.error <= _NOISY * level for cell, level in zip(tried, levels, strict=True)]
            )
            < 0.5
        ):
            return failing
        self.noise = max(self.noise, float(np.median(levels)))
        self.final.update(cell for cell in failing if cell.error <= _NOISY * levels.max())
        return [cell for cell in failing if cell not in self.final]


def _rows(cell: Cell) -> int:
    return max(len(cell.points), 1)


def _sizes_of(cells: list[Cell], needs_least: bool) -> Sizes:
    table = np.zeros((len(Sizes._fields), len(cells)))
    for k, cell in enumerate(cells):
        dimension = len(cell.span)
        count = grid_count(cell.degree, dimension)
        weights, sizes = shares(count, dimension), abs(cell.values)
        if cell.inside is not None:
            weights = weights[cell.inside] if cell.inside.any() else np.ones(len(sizes))
        largest = sizes.max(initial=1e-300)
        on_grid, total = sizes[: len(weights)] / largest, weights.sum() or 1.0
        rms, mean = math.sqrt(weights @ on_grid**2 / total), weights @ on_grid / total
        least = least_of(cell.values, count) if needs_least and len(sizes) else 0
        floor = floor_of(cell.values, cell.box) if len(sizes) else 0
        span = math.prod((cell.span[:, 1] - cell.span[:, 0]).tolist())
        table[:, k] = (
            cell.volume,
            span,
            largest * rms,
            largest * mean,
            sizes.max(initial=0),
            least,
            floor,
        )
    return Sizes(*table)
