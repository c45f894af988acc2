"""The geometry of 2-D and 3-D: a tree of cells, of which each level is sampled in one call of f."""

import math
from collections.abc import Sequence

import numpy as np

from framekit.plugin import (
    Array,
    Batch,
    Candidate,
    Dictionary,
    Problem,
    Search,
    reserve,
    supports,
)
from framekit_pieces._cells.cell import Cell, grid_count, lay
from framekit_pieces._cells.degrees import Degrees
from framekit_pieces._cells.fitting import Fitter
from framekit_pieces._cells.outlook import Outlook
from framekit_pieces._cells.products import size_at
from framekit_pieces._cells.region import Region
from framekit_pieces._cells.sides import OUTSIDE, Cut
from framekit_pieces._cells.splitting import Plan, Splitter
from framekit_pieces._cells.tree import Tree
from framekit_pieces._dictionary import Pieces
from framekit_pieces._named import Named
from framekit_pieces._signs import BLIND
from framekit_pieces._subdivision import Assembly, Level
from framekit_toolkit import Causes, Gauge, Known, Leeway, Nodes, Noise, look_inside, witness

_AIM = 0.4  # of the error allowed, at which a series is cut off
# Of it, at which a cell is left alone. At the tip of a cone, the error is twice that at the nodes.
_ENOUGH = {"l2": 0.85, "max": 0.45, "relative": 0.45}
_SCOUTS = 2048  # random samples, if there are no earlier ones, which show the sides of the breaks
_TIP = 2  # a largest error this many times that at the nodes is at a singular point between them
_STALLED = 4  # a generation gains less than this factor only beside a singularity, or in noise
_NOISE_CELLS = 16  # noise stalls many cells, and a singular point only a few


class Cells:
    """`_leaves` are the fitted cells, and `_new` those that are to replace their `_parents`."""

    def __init__(self, search: Search, aim: Problem, base: Dictionary, cuts: Sequence[Cut]) -> None:
        self._search, self._problem, self._base = search, aim, base
        self._region, self._causes = Region(aim.domain, cuts), Causes(search)
        self._fitter, self._splitter = Fitter(aim, base), Splitter(aim)
        self._outlook = Outlook(search, self._region)
        self._points, self._values, codes = self._earlier()
        span, sides = np.array(aim.domain.bounds), np.unique(codes).tolist()
        self._degrees = Degrees(aim, search.limit / len(sides), _ENOUGH[aim.norm])
        self._roots = [
            Cell(span, code, self._degrees.low, np.flatnonzero(codes == code), self._points[:0])
            for code in sides
        ]
        self._leaves, self._parents = list[Cell](), list[Cell]()
        self._new = self._roots
        self._within_limit: Assembly[Cell] | None = None

    def fit(self) -> Level[Cell]:
        new = self._sampled(self._new)
        laid = set(new)
        for parent in self._parents:
            parent.children = {key: cell for key, cell in parent.children.items() if cell in laid}
            parent.is_final = not parent.children
        gone = {parent for parent in self._parents if parent.children}
        self._leaves = leaves = [cell for cell in self._leaves if cell not in gone] + new
        self._new, self._parents = [], []

        self._nodes = Nodes(*np.transpose([cell.node for cell in leaves]))
        self._allowed = allowed = self._allowances()
        aims = (
            allowed
            if self._problem.norm == "relative"
            else np.minimum(allowed, self._gauge.allowed)
        )
        self._fitter.fit(new, _AIM * aims[len(leaves) - len(new) :], self._points, self._values)
        for parent in gone:
            for cell in parent.children.values():
                cell.stalls = parent.stalls + 1 if _STALLED * cell.error > parent.error else 0
            parent.points = parent.values = parent.seeds = self._points[:0]

        self._errors = np.array([cell.error for cell in leaves])
        for cell, excess in zip(leaves, (self._errors / allowed).tolist(), strict=True):
            cell.excess = excess
        enough = _ENOUGH[self._problem.norm]
        failing = [cell for cell in leaves if not (cell.excess <= enough or cell.is_final)]
        self._residual = self._gauge.error(self._nodes, self._errors)
        self._size = sum(len(cell.coefficients) for cell in leaves)
        return Level(leaves, failing, self._gauge, self._residual, self._size)

    def assemble(self, named: Named, is_complete: bool) -> Assembly[Cell]:
        if self._size > self._search.limit and self._within_limit:
            return self._within_limit._replace(is_cut_short=True)
        cells = [cell for root in self._roots for cell in root.leaves()]
        if named.is_needed:
            for cell in cells:
                self._solve_with(named, cell)
        sides = [(root.code, list(root.nodes())) for root in self._roots]
        tree = Tree(self._base, self._region.cuts, self._problem.domain.bounds, sides)
        residual = self._gauge.error(self._nodes, np.array([cell.error for cell in self._leaves]))
        coefficients = np.concatenate([cell.coefficients for cell in cells])
        points = np.concatenate([cell.points for cell in cells])
        floors = np.array([math.inf if cell.is_final else cell.node.floor for cell in cells])
        is_felt = (floors > self._allowed.min() / 100).any()

        def at(points: Array) -> tuple[Array, Array]:
            nothing = np.zeros(len(points))
            return nothing, floors[tree.owners(points)] if is_felt else nothing

        candidate = Candidate(coefficients, residual, self._gauge.magnitude, points)
        return Assembly(cells, tree, candidate, Leeway(at))

    def split(self, failing: Sequence[Cell]) -> str:
        failing = self._without_noise(failing)
        if failing:  # its children may pass over what a cell has seen
            points = np.array([cell.points[cell.worst] for cell in failing])
            values = np.array([cell.values[cell.worst] for cell in failing])
            self._problem.samples.show(Batch(points, np.zeros(len(failing)), values))
        raised = [(cell, degree) for cell in failing if (degree := self._degrees.raised(cell))]
        kept = {cell for cell, _ in raised}
        failing = [cell for cell in failing if cell not in kept]
        return self._carry_out(failing, self._splitter.plans(failing), raised)

    def split_at(self, pieces: Sequence[Cell], points: Array) -> str:
        values, plans = self._problem.samples.look(points, fresh=True), self._splitter.plans(pieces)
        for k, cell in enumerate(pieces):
            cell.known = np.append(cell.known, len(self._points) + k)
            miss = abs(
                self._dictionary_of(cell).evaluate(cell.coefficients, points[[k]])[0] - values[k]
            )
            unseen = BLIND if self._problem.norm == "l2" else _TIP
            if miss > unseen * max(cell.error, float(cell.node.floor)):
                plans[k] = self._splitter.through(cell, points[k])
        self._points, self._values = (
            np.vstack([self._points, points]),
            np.append(self._values, values),
        )
        return self._carry_out(pieces, plans)

    def worst(self) -> tuple[Cell, Array, float]:
        cell = self._leaves[int(self._gauge.terms(self._nodes, self._errors).argmax())]
        return cell, cell.points[cell.worst], float(cell.node.least)

    def singular(self, piece: Cell, point: Array) -> str:
        place = self._causes.place(point)
        return f"f is too singular at {place} for this norm; leave a small hole in the domain there"

    def _earlier(self) -> tuple[Array, Array, Array]:
        """The samples so far, and new ones at the landmarks, with the side that each is on."""
        problem, samples = self._problem, self._problem.samples
        look_inside(problem)  # one side of a break may be tiny
        low, high = np.transpose(problem.domain.bounds)
        scouts = problem.rng.uniform(low, high, (max(0, _SCOUTS - samples.evaluations), len(low)))
        hints = samples.function.landmarks() if supports(samples.function, Known) else scouts[:0]
        points = np.concatenate([self._region.landmarks, scouts, hints])
        if not len(witness(problem, points).points):
            samples.take(points[:1], np.zeros(1), fresh=True)  # raises the user's error
        points, _, values = map(np.concatenate, zip(*samples.batches, strict=True))
        codes = self._region.codes(points)
        return points[codes != OUTSIDE], values[codes != OUTSIDE], codes[codes != OUTSIDE]

    def _sampled(self, cells: list[Cell]) -> list[Cell]:
        """Those that are not empty, with their points and values."""
        laid = list[Cell]()
        dimension, samples = self._points.shape[1], self._problem.samples
        for degree in sorted({cell.degree for cell in cells}):
            own = [cell for cell in cells if cell.degree == degree]
            nodes = len(own) * grid_count(degree, dimension) ** dimension
            reserve(nodes * (4 * dimension + 8), "a level of cells")
            laid += lay(self._region, own, self._points, self._problem.rng)
        if not laid:
            return []
        points = np.concatenate([cell.points for cell in laid])
        values = samples.look(points, fresh=True)
        if (holes := ~np.isfinite(values)).any():
            values[holes] = samples.take(points[holes], np.zeros(holes.sum()), fresh=True)
        ends = np.cumsum([len(cell.points) for cell in laid])
        for cell, own_values in zip(laid, np.split(values, ends[:-1]), strict=True):
            cell.hold(own_values, self._problem.norm)
        return laid

    def _allowances(self) -> Array:
        """The error that would use up each leaf's share, or that rounding leaves."""
        nodes = self._nodes
        # A thin part counts as a quarter of its span, so that it is not given up for its thinness.
        spans = np.array([cell.span for cell in self._leaves])
        extents = np.maximum(nodes.volumes, np.ptp(spans, axis=2).prod(axis=1) / 4)
        self._gauge = gauge = Gauge(self._problem, nodes, extents)
        unit, padded = (
            np.full(len(spans), gauge.allowed),
            nodes._replace(volumes=extents, floor=nodes.slack),
        )
        with np.errstate(divide="ignore"):
            allowed = unit / gauge.excess(padded, unit, np.arange(len(spans)), extents)
        return np.asarray(np.fmax(np.maximum(allowed, nodes.floor), 1e-300))

    def _carry_out(
        self, cells: Sequence[Cell], plans: list[Plan], raised: Sequence[tuple[Cell, int]] = ()
    ) -> str:
        for cell, plan in zip(cells, plans, strict=True):
            cell.is_final = not plan.splits
        work = [
            (cell, plan, self._degrees.of_children(cell, plan))
            for cell, plan in zip(cells, plans, strict=True)
            if plan.splits
        ]
        work += [(cell, Plan([]), degree) for cell, degree in raised]
        if self._size > self._search.limit:
            return self._causes.too_large()
        if not work:
            return ""
        children = [(cell, 2 ** len(plan.splits), degree) for cell, plan, degree in work]
        if cause := self._outlook.hopeless(
            children, self._size, self._residual, self._gauge.tolerance
        ):
            return cause
        most = sum(count * size_at(degree, len(cell.span)) for cell, count, degree in children)
        if self._size + most > self._search.limit:
            self._within_limit = self.assemble(Named(self._search), False)
        for cell, plan, degree in work:
            cell.split(plan.splits, degree, self._points)
            self._parents.append(cell)
            self._new += cell.children.values()
        return ""

    def _without_noise(self, failing: Sequence[Cell]) -> Sequence[Cell]:
        """Where splitting gains nothing, measure f's noise, and let off what it explains."""
        stalled = [cell for cell in failing if cell.stalls >= 2]
        if len(stalled) < _NOISE_CELLS:
            return failing
        tried, rng = stalled[:: len(stalled) // _NOISE_CELLS], self._problem.rng
        starts = np.array([cell.points[rng.integers(len(cell.points))] for cell in tried])
        widths = np.array([np.ptp(cell.box, axis=1) for cell in tried])
        levels = np.nan_to_num(Noise(self._problem).along(starts, widths, is_wide=True))
        if np.mean([cell.error for cell in tried] <= Noise.PEAK * levels) < 0.5:
            return failing
        for cell in failing:
            if cell.error <= Noise.PEAK * levels.max():
                cell.noise, cell.is_final = float(np.median(levels)), True
        return [cell for cell in failing if not cell.is_final]

    def _dictionary_of(self, cell: Cell) -> Dictionary:
        box = tuple(map(tuple, cell.box.tolist()))
        return Pieces(self._base, box=box, parts=[(0, [(len(cell.coefficients), *box)])])

    def _solve_with(self, named: Named, cell: Cell) -> None:
        def holds(points: Array) -> Array:
            return np.asarray(self._region.codes(points) == cell.code)

        own = self._dictionary_of(cell)
        rows = (cell.points, np.ones(len(cell.points)), cell.values)
        found = named.solve(
            own, len(cell.coefficients), rows, cell.box, None if cell.inside is None else holds
        )
        if found is not None:
            cell.coefficients = found
            cell.error = float(
                self._fitter.measure(abs(own.evaluate(found, cell.points) - cell.values))
            )
