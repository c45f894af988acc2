"""Integrals over a tree: Gauss rules on the whole cells, and the domain's own on the cut ones."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from framekit import Box, DomainError, FramekitWarning, create
from framekit.plugin import Array, Domain, blocks, gauss_rule, mesh
from framekit_pieces._cells.products import Expansions
from framekit_pieces._cells.region import Region
from framekit_pieces._cells.sides import Cut, codes_in

Integrand = Callable[[Array, Array | None], Array]

_SPARE = 6  # degrees, with which a rule for polynomials suits a base of waves too
_PROBES = 12  # nodes along an axis that look for the boundary in a cell
_NEGLIGIBLE = 1e-15  # of the integral of |F|: the most that a cut cell left out may hold
_WIDEST_RULE = 96  # the degree up to which one rule over many solid cells is the cheaper
_AGREE = 1e-9  # two such rules, relative to the integral of |F|


class Cells(Protocol):
    cuts: Sequence[Cut]
    expansions: Expansions
    axes: Array
    uppers: Array
    leaves: Array
    cells: Array

    def roots(self) -> list[tuple[int, int]]: ...


def integrate(tree: Cells, domain: Domain, integrand: Integrand, power: int) -> Any:
    if domain.dimension == 3 and len(tree.roots()) > 1:
        message = "across a curved break in 3-D, the integral is good to only about 1e-3, relative"
        warnings.warn(message, FramekitWarning, stacklevel=2)
    nodes = np.flatnonzero(tree.axes < 0)
    cells, degrees = tree.cells[nodes], power * tree.expansions.degrees + _SPARE
    codes, firsts = np.array(tree.roots()).T
    codes = codes[firsts.searchsorted(nodes, "right") - 1]
    is_whole = Region(domain, tree.cuts).holds_all_of(cells, codes, _PROBES)

    # On a cut cell, the same rule on its own box bounds what there is to find.
    boxes = np.where(is_whole[:, None, None], cells, tree.expansions.boxes)
    totals, masses = _over_boxes(boxes, degrees, integrand, domain, is_whole)
    mass = masses.sum()
    is_open = ~is_whole & (masses > _NEGLIGIBLE * mass / len(masses))
    totals[~is_whole] = 0

    def below(node: int, last: int, code: int) -> Any:
        own = slice(tree.leaves[node] + (tree.axes[node] >= 0), tree.leaves[last] + 1)
        if not is_open[own].any():
            return totals[own].sum()
        cell = tree.cells[node]
        if node == last:
            return _over_part(
                domain, tree.cuts, code, cell, integrand, degrees[own.start], own.start
            )
        # The part of a solid in one box is slow to find, so a rule takes many cells if it can.
        needed = int(
            (degrees[own, None] * np.ptp(cell, axis=1) / np.ptp(cells[own], axis=2)).max() / 2
        )
        if domain.dimension == 3 and not tree.cuts and needed <= _WIDEST_RULE:
            coarse, fine = (
                _over_part(domain, (), code, cell, integrand, n + 8, None)
                for n in (needed, 5 * needed // 4)
            )
            if abs(fine - coarse) <= _AGREE * mass:
                return fine
        upper = tree.uppers[node]
        return below(node + 1, upper - 1, code) + below(upper, last, code)

    lasts = [*firsts[1:] - 1, len(tree.axes) - 1]
    return np.sum(
        [below(first, last, code) for (code, first), last in zip(tree.roots(), lasts, strict=True)]
    ).item()


def _over_boxes(
    boxes: Array, degrees: Array, integrand: Integrand, domain: Domain, is_whole: Array
) -> tuple[Array, Array]:
    """The integral on each box, and that of its size over the points in the domain."""
    dimension, volumes = boxes.shape[1], np.ptp(boxes, axis=2).prod(axis=1)
    found: list[tuple[Array, Array, Array]] = []
    for degree in np.unique(degrees // 4 * 4 + 3).tolist():
        ticks, shares = gauss_rule(0, 1, degree)
        unit, weights = mesh([ticks] * dimension), mesh([shares] * dimension).prod(axis=1)
        chosen = np.flatnonzero(degrees // 4 * 4 + 3 == degree)
        for cells in (chosen[block] for block in blocks(len(chosen), len(unit))):
            points = boxes[cells, None, :, 0] + np.ptp(boxes[cells], axis=2)[:, None] * unit
            flat = points.reshape(-1, dimension)
            values = integrand(flat, np.repeat(cells, len(unit))).reshape(len(cells), -1)
            sizes, cut = abs(values), ~is_whole[cells]
            inside = domain.contains(points[cut].reshape(-1, dimension)).reshape(-1, len(unit))
            # A part too thin for the rule is bounded by the least value around it.
            sizes[cut] = np.where(inside, sizes[cut], sizes[cut].min(axis=1, keepdims=True))
            found.append((cells, values @ weights, sizes @ weights))
    order, totals, masses = map(np.concatenate, zip(*found, strict=True))
    return totals[order.argsort()] * volumes, masses[order.argsort()] * volumes


def _over_part(
    domain: Domain,
    cuts: Sequence[Cut],
    code: int,
    cell: Array,
    integrand: Integrand,
    degree: int,
    leaf: int | None,
) -> Any:
    try:
        box = Box(*cell)
        part = domain if box.bounds == domain.bounds else domain & box
        if cuts:
            part = _on_one_side(domain, cuts, code, part)
    except DomainError:  # it is empty, or too small to hold anything
        return 0.0
    points, weights = part.quadrature(int(degree))
    return weights @ integrand(points, None if leaf is None else np.full(len(points), leaf))


def _on_one_side(domain: Domain, cuts: Sequence[Cut], code: int, part: Domain) -> Domain:
    def holds(*coordinates: Array) -> Array:
        return np.asarray(codes_in(domain, cuts, np.column_stack(coordinates)) == code)

    implicit: Any = type(create("domain", "implicit('x < 1', (0, 1))"))
    side: Domain = implicit(holds, part.bounds)
    return side
