"""The dictionary `pieces`: first a request for a partition, and then the partition found."""

import itertools
import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from attrs import field, frozen

from framekit import Box, InputError, create
from framekit.plugin import (
    Array,
    Bounds,
    Dictionary,
    Domain,
    Expression,
    as_function,
    cached_property,
    check_enabled,
    check_number,
    choose,
    dictionary_on,
    is_nested,
    padded,
    require_few_axes,
    reserve,
)
from framekit_chebyshev import Chebyshev, PiecewiseSeries
from framekit_pieces._cells.region import Region
from framekit_pieces._cells.sides import MOST_CUTS
from framekit_pieces._cells.tree import Tree
from framekit_pieces._line import calculus
from framekit_pieces._line.between import between
from framekit_pieces._line.part import Part
from framekit_pieces._line.partition import Partition

Expansion = tuple[Dictionary, Array]
Layout = Partition | Tree

REFERENCE = Box((-1, 1))


def _base(spec: Any) -> Dictionary | None:
    return None if spec is None else create("dictionary", spec)


def as_breaks(given: Any, names: tuple[str, ...] = ()) -> tuple[Any, ...]:
    if isinstance(given, str | Real) or callable(given):
        given = [given]
    elif hasattr(given, "__array__"):
        given = np.ravel(np.asanyarray(given)).tolist()
    return tuple(_break(each, names) for each in given)


def _break(item: Any, names: tuple[str, ...]) -> Any:
    if isinstance(item, str):
        item = as_function(item, names)
    if isinstance(item, Expression) and item.is_constant:
        item = item().item()
    return item if callable(item) else check_number("a break", item)


def _box(given: Any) -> Any:
    """One interval, or one for each axis."""
    bounds = None if given is None else create("domain", given).bounds
    return bounds[0] if bounds and len(bounds) == 1 else bounds


def _tuples(given: Any) -> Any:
    return tuple(map(_tuples, given)) if isinstance(given, list | tuple | np.ndarray) else given


@frozen(slots=False)
class Pieces(Dictionary):
    """Local expansions in a base dictionary, on a partition that the fit finds.

    `base` lives on [-1, 1], which is mapped to each piece. `breaks` are known in advance, and
    stay. A fit fills in `parts`; given to a further fit, they are where its search starts.
    """

    name = "pieces"
    base: Dictionary | None = field(default=None, converter=_base)
    breaks: tuple[Any, ...] = field(default=(), converter=as_breaks)
    box: Any = field(default=None, converter=_box)
    parts: tuple[Any, ...] = field(default=(), converter=_tuples)

    @classmethod
    def suits(cls, subject: Domain) -> float:
        return math.inf if math.inf in map(abs, subject.bounds[0]) else 0.0

    @classmethod
    def of_series(cls, series: PiecewiseSeries) -> tuple["Pieces", Array]:
        """The dictionary and the coefficients of a series, less the zeros that end each piece."""
        orders = np.arange(series.coefficients.shape[1])
        sizes = 1 + np.where(series.coefficients != 0, orders, 0).max(axis=1)
        parts = zip(series.lefts.tolist(), series.rights.tolist(), sizes.tolist(), strict=True)
        pieces = cls(Chebyshev(), box=(series.lefts[0], series.rights[-1]), parts=list(parts))
        return pieces, series.coefficients[orders < sizes[:, None]]

    @property
    def bounds(self) -> Bounds | None:
        return (self.box,) if self.box and not isinstance(self.box[0], tuple) else self.box

    @property
    def dimension(self) -> int:
        return len(self.bounds) if self.bounds else 1

    @property
    def extent(self) -> tuple[tuple[float, float] | None, ...]:
        return self.bounds or (None,)

    def on(self, domain: Domain) -> Dictionary:
        remedy = "fit each side of a break as a domain of its own"
        require_few_axes(domain.dimension, "a fit in pieces, or with breaks,", remedy)
        if domain.dimension > 1 and not is_nested(self):
            raise InputError(
                "in 2-D and 3-D, pieces and breaks need a base whose functions stay as the size "
                "grows; use chebyshev, or give a spline repeated knots"
            )
        if not (self.parts and self.base and self.bounds == domain.bounds):
            return Pieces(self.base or choose_base(), _checked(self.breaks, domain), domain.bounds)
        boxes = self.layout.boxes()
        if domain.dimension == 1 and (boxes.min(), boxes.max()) != domain.bounds[0]:
            raise InputError("the parts do not span the domain")
        return self

    @cached_property
    def reference(self) -> Dictionary:
        """The base, settled on [-1, 1]."""
        try:
            return dictionary_on(REFERENCE, self.base)
        except InputError as error:
            raise InputError(f"the base of pieces is taken on [-1, 1], where {error}") from None

    @cached_property
    def layout(self) -> Layout:
        if not (self.parts and self.bounds):
            raise InputError("these pieces are not found yet; fit with the default strategy")
        if self.dimension == 1:
            return Partition(self.reference, list(map(Part.read, self.parts)))
        return Tree(self.reference, self.breaks, self.bounds, self.parts)

    def holding(self, layout: Layout) -> "Pieces":
        """The dictionary of a partition. A line's parts say all there is of its breaks."""
        found = Pieces(self.base, self.breaks if self.dimension > 1 else (), self.box)
        vars(found).update(parts=layout.written(), layout=layout, reference=layout.base)
        return found

    def sizes(self, limit: int) -> Sequence[int]:
        return range(1, min(limit, self.layout.size if self.parts else limit) + 1)

    def resolution(self, size: int) -> tuple[int, ...]:
        return self.layout.resolution() if self.parts else self._even(size).resolution()

    def matrix(self, points: Array, size: int) -> Array:
        if self.parts:
            return self.layout.matrix(points, self._held(size))
        # Under any other strategy, the pieces between the given breaks take turns.
        count = self._count
        even = self._even(-(-size // count))
        in_turns = np.arange(even.size).reshape(count, -1).T.flat[:size]
        return even.matrix(points, even.size)[:, in_turns]

    def evaluate(self, coefficients: Array, points: Array) -> Array:
        if not self.parts:
            return super().evaluate(coefficients, points)
        self._held(len(coefficients))
        return self.layout.evaluate(coefficients, points)

    def at(self, coefficients: Array, x: float) -> Any:
        layout = self.layout if self.parts else None
        if isinstance(layout, Partition) and len(coefficients) == layout.size:
            return layout.at(coefficients, x)
        return None

    def boxes(self) -> Array:
        return self._outline.boxes()

    def counts(self, size: int) -> Array:
        layout, _ = self._in_order(np.zeros(size))
        return layout.counts()

    def owners(self, points: Array) -> Array:
        layout = self._outline
        return layout.owners(points if isinstance(layout, Tree) else points[:, 0])

    def sides(self, coefficients: Array) -> list[tuple[int, Dictionary, Array]]:
        """For each side of the curved breaks, its code and its own expansion."""
        layout, coefficients = self._in_order(coefficients)
        if not isinstance(layout, Tree):
            return []
        trees = [Tree(layout.base, (), layout.bounds, [(0, nodes)]) for _, nodes in layout.sides]
        parts = np.split(coefficients, np.cumsum([tree.size for tree in trees])[:-1])
        bare = Pieces(self.base, (), self.box)
        return [
            (code, bare.holding(tree), own)
            for (code, _), tree, own in zip(layout.sides, trees, parts, strict=True)
        ]

    def singular_ends(self, coefficients: Array) -> list[tuple[float, float, "Pieces", Array]]:
        """In 1-D, each piece with a singular point: that, its other end, and its own expansion.

        This is in the distance from the point, which doubles resolve however small it is.
        """
        layout, coefficients = self._in_order(coefficients)
        assert isinstance(layout, Partition)
        found = []
        for part, series in layout.series(coefficients):
            width = part.right - part.left
            if math.isfinite(width) and not all(term.is_smooth for term in part.terms):
                moved = Pieces(self.base, box=(0, width), parts=[(0, width, 0, part.terms)])
                found.append((part.anchor, part.far, moved, np.concatenate([*series.values()])))
        return found

    def cells(self) -> Array:
        """In 2-D and 3-D, the box that each piece answers for. Its own may be smaller."""
        tree = self._outline
        return tree.cells[tree.axes < 0] if isinstance(tree, Tree) else tree.boxes()

    def curves(self) -> tuple[Any, ...]:
        return self.breaks if self.dimension > 1 else ()

    def islands(self, domain: Domain) -> Array:
        return Region(domain, self.breaks).islands(np.empty((0, 2)))[0]

    def integrals_along(
        self, coefficients: Array, axis: int, starts: Array, ends: Array
    ) -> Array | None:
        """Between pairs of points that differ along one axis, and lie in one piece."""
        layout, coefficients = self._in_order(coefficients)
        if isinstance(layout, Tree):
            owners, whole = layout.owners((starts + ends) / 2), padded(coefficients, layout.size)
            return layout.expansions.integrals(whole, axis, starts, ends, owners)
        parts, series = zip(*layout.series(coefficients), strict=True)
        stretches = zip(layout.owners(starts[:, 0]), starts[:, 0], ends[:, 0], strict=True)
        return np.array([between(layout.base, parts[k], series[k], a, b) for k, a, b in stretches])

    def summary(self) -> str:
        return self._outline.summary()

    def singular_points(self, domain: Domain) -> Array:
        return self._outline.singular_points()

    def derivative(self, coefficients: Array, axis: int) -> Expansion | None:
        layout, coefficients = self._in_order(coefficients)
        found = layout.derivative(coefficients, axis)
        return found and (self.holding(found[0]), found[1])

    def plus(self, coefficients: Array, constant: complex) -> Expansion | None:
        if not is_nested(self) or (self.reference.matrix(np.array([[-0.7], [0.4]]), 1) != 1).any():
            return None
        layout, coefficients = self._in_order(coefficients)
        found = layout.plus(coefficients, constant)
        return found and (self.holding(found[0]), found[1])

    def rescaled(self, coefficients: Array, factors: Array, shifts: Array) -> Expansion:
        """In 1-D, each piece times its own factor, plus its own shift."""
        layout, coefficients = self._in_order(coefficients)
        assert isinstance(layout, Partition)
        layout, coefficients = layout.rescaled(coefficients, factors, shifts)
        return self.holding(layout), coefficients

    def integral(
        self,
        coefficients: Array,
        domain: Domain,
        of: Callable[[Array], Array],
        degree: int,
        tol: float,
    ) -> Any:
        if not self.parts and self.dimension == 1 and len(domain.intervals) > 1:
            return None
        layout, coefficients = self._in_order(coefficients)
        return layout.integral(coefficients, domain, of, degree, tol)

    def primitive(self, coefficients: Array, domain: Domain) -> Expansion | None:
        """The integral from the lower end, in Chebyshev polynomials."""
        if not self.parts and len(domain.intervals) > 1:
            return None
        layout, coefficients = self._in_order(coefficients)
        assert isinstance(layout, Partition)
        total: Any = 0.0
        pieces, totals = [], []
        for part, series in layout.series(coefficients):
            found = calculus.antiderivative(layout.base, part, series)
            across = calculus.across(part, found)
            start = total if part.anchor == part.left else total + across
            if start:
                found = calculus.added([*found.items(), ((0.0, 0), np.array([start]))])
            pieces.append((part, found))
            total += across
            totals.append(across)
        layout.check_mass(totals)
        check_enabled(Chebyshev)
        result = Pieces(Chebyshev(), box=self.box)
        layout, coefficients = Partition.holding(result.reference, pieces)
        return result.holding(layout), coefficients

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.base, self.breaks, self.box, self.parts)

    @property
    def _outline(self) -> Layout:
        """The pieces, for questions that their sizes do not bear on."""
        return self.layout if self.parts else self._even(1)

    @property
    def _count(self) -> int:
        """How many pieces the given breaks make."""
        if self.dimension == 1:
            return len(self.breaks) + 1
        count: int = 2 ** len(self.breaks)
        reserve(count**2, "a piece on every side of the breaks")
        return count

    def _held(self, size: int) -> int:
        if size > self.layout.size:
            raise InputError(f"these pieces have only {self.layout.size} functions, not {size}")
        return size

    def _even(self, size: int) -> Layout:
        """`size` functions on each piece between the given breaks."""
        if self.bounds is None or not np.isfinite(self.bounds).all():
            raise InputError(
                "only fit takes an unbounded interval, with the default strategy and no size"
            )
        if self.dimension > 1:
            sides = [(code, [(size, *self.bounds)]) for code in range(self._count)]
            return Tree(self.reference, self.breaks, self.bounds, sides)
        edges = [self.bounds[0][0], *self.breaks, self.bounds[0][1]]
        parts = [Part.read((*pair, size)) for pair in itertools.pairwise(edges)]
        return Partition(self.reference, parts)

    def _in_order(self, coefficients: Array) -> tuple[Layout, Array]:
        if self.parts:
            return self.layout, coefficients
        count, (*batch, size) = self._count, coefficients.shape
        even = self._even(-(-size // count))
        turns = padded(coefficients, even.size).reshape(*batch, -1, count)
        return even, turns.swapaxes(-1, -2).reshape(*batch, -1)


def choose_base() -> Dictionary:
    base: Dictionary = choose("dictionary", REFERENCE)
    return base


def _checked(breaks: tuple[Any, ...], domain: Domain) -> tuple[Any, ...]:
    if domain.dimension > 1:
        if not all(map(callable, breaks)):
            raise InputError(
                "in 2-D and 3-D a break is a function that changes sign on it, as in 'x - 0.3'"
            )
        if len(breaks) > MOST_CUTS:
            raise InputError(f"there are {len(breaks)} breaks, over the limit of {MOST_CUTS}")
        return breaks
    ((low, high),) = domain.bounds
    for each in breaks:
        if callable(each):
            raise InputError("in 1-D a break is a number, as in breaks=[0.3, 1]")
        if not low <= each <= high:
            raise InputError(f"the break {each:g} lies outside the domain; leave it out")
    return tuple(sorted(set(breaks) - {low, high}))
