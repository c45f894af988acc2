"""Integrals over a tree: Gauss rules on the whole cells, and rules that fit the cut ones."""

import warnings
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import scipy

from framekit import Box, DomainError, FramekitWarning
from framekit.plugin import Array, Domain, blocks, gauss_rule, mesh
from framekit_pieces._cells.columns import OnBoxes, halve, integrate_parts
from framekit_pieces._cells.grids import scan_nodes
from framekit_pieces._cells.products import Expansions
from framekit_pieces._cells.region import Region
from framekit_pieces._cells.sides import Cut

_SPARE = 6  # degrees, with which a rule for polynomials suits a base of waves too
_PROBES = 12  # nodes along an axis that look for the boundary in a cell
_WIDEST = 1 / 32  # of the domain: the rules on such a box see all that a scan for breaks does
_SHARE = 0.25  # of the tolerance, for the rules on the cut cells
_NEGLIGIBLE = 1e-4  # of that: the most that the cut cells with only a rough rule may hold
_ROUNDING = 1e-12  # relative: no rule is refined beyond this


class Cells(Protocol):
    cuts: Sequence[Cut]
    expansions: Expansions
    axes: Array
    cells: Array

    def roots(self) -> list[tuple[int, int]]: ...


def integrate(tree: Cells, domain: Domain, integrand: OnBoxes, power: int, tol: float) -> Any:
    nodes, own = np.flatnonzero(tree.axes < 0), tree.expansions
    cells, degrees = tree.cells[nodes], power * own.degrees + _SPARE
    codes, firsts = np.array(tree.roots()).T
    codes = codes[firsts.searchsorted(nodes, "right") - 1]
    region = Region(domain, tree.cuts)
    islands, radii = region.islands(_held(region, own.boxes, codes))
    is_whole = region.holds_all_of(cells, codes, _PROBES, islands)
    boxes = np.where(is_whole[:, None, None], cells, own.boxes)
    # On a cut cell, the same rule on its own box bounds what there is to find.
    totals, masses = _over_boxes(boxes, degrees, integrand, domain, is_whole)
    cut, mass = np.flatnonzero(~is_whole), masses.sum() or 1.0
    share = max(_SHARE * tol, _ROUNDING)

    # A domain's own rule knows of no breaks, and for the part of a solid it takes seconds.
    if len(cut) and (tree.cuts or domain.dimension == 3):
        parts, owners = boxes[cut], cut
        if domain.dimension == 2:  # all of each cell, since a sliver may lie outside its own box
            parts, owners = _along_curves(region, cells, cut, islands, radii)
        # Only these rules can tell the mass of a thin side, which may be far below that bound.
        rest = np.array(
            [masses[is_whole].sum(), np.ptp(cells[is_whole], axis=2).prod(axis=1).sum()]
        )
        sums, doubts = integrate_parts(
            region,
            codes,
            integrand,
            parts,
            owners,
            max(int(degrees[cut].max()) - _SPARE, 2 * _SPARE),
            share,
            rest,
        )
        volumes, masses_found, strays = sums[:, 1:].real.T
        missed = _missed(domain, rest[1] + volumes.sum(), doubts[1])
        if tree.cuts or missed <= share:
            # On a side that the fit never met, f may be as large as it is on any other.
            height = (masses_found[volumes > 0] / volumes[volumes > 0]).max(initial=0)
            mass = rest[0] + masses_found.sum() or mass
            if (doubt := (doubts[0] + height * strays.sum()) / mass + missed) > share / _SHARE:
                message = f"the integral is good to only about {doubt:.0e}, relative"
                warnings.warn(message, FramekitWarning, stacklevel=2)
            return (totals[is_whole].sum() + sums[:, 0].sum()).item()

    cut = cut[masses[cut].argsort()]
    for k in cut[masses[cut].cumsum() > _NEGLIGIBLE * share * mass].tolist():
        points, weights = _own_rule(domain, cells[k], int(degrees[k]))
        totals[k] = weights @ integrand(points, np.full(len(points), k)) if len(points) else 0
    return totals.sum().item()


def _held(region: Region, boxes: Array, codes: Array) -> Array:
    """In the plane, a point of each cell's side, if a grid on the cell's own box meets that."""
    if not region.cuts or boxes.shape[1] > 2:
        return boxes[:0, :, 0]
    points = boxes[:, None, :, 0] + np.ptp(boxes, axis=2)[:, None] * scan_nodes(_PROBES, 2)
    holds = region.codes(points) == codes[:, None]
    return np.asarray(points[np.arange(len(boxes)), holds.argmax(axis=1)][holds.any(axis=1)])


def _along_curves(
    region: Region, cells: Array, owners: Array, islands: Array, radii: Array
) -> tuple[Array, Array]:
    """The owners' cells in parts, small beside the boundary and the breaks, and their owners."""
    extent, boxes = np.ptp(region.domain.bounds, axis=1), cells[owners]
    levels = [(np.concatenate([region.landmarks, region.in_thin_sides]), _WIDEST)]
    # An island reaches the next smaller square, so it meets the faces of boxes of that size.
    levels += [(islands[radii == radius], radius / 4) for radius in np.unique(radii)]
    for points, widest in levels:
        boxes, owners = _toward(points / extent, widest, extent, boxes, owners)
    return boxes, owners


def _toward(
    points: Array, widest: float, extent: Array, boxes: Array, owners: Array
) -> tuple[Array, Array]:
    """Halve the boxes beside the points. They and `widest` are in shares of the `extent`."""
    marks = scipy.spatial.KDTree(points)
    while True:
        widths = (np.ptp(boxes, axis=2) / extent).max(axis=1)
        distances, _ = marks.query(boxes.mean(axis=2) / extent, p=np.inf)
        is_coarse = widths > np.maximum(widest, 1.5 * distances)  # a mark is in it, or close by
        if not is_coarse.any():
            return boxes, owners
        boxes, owners = halve(boxes, owners, is_coarse)


def _missed(domain: Domain, volume: float, doubt: float) -> float:
    """The share of the domain that a rule has passed over, or added, as at a tiny hole."""
    measures = [domain.quadrature(degree)[1].sum() for degree in (2, 5, 8)]  # alike if exact
    return float(max(abs(volume - measures[-1]) - doubt - 10 * np.ptp(measures), 0) / volume)


def _own_rule(domain: Domain, cell: Array, degree: int) -> tuple[Array, Array]:
    try:
        box = Box(*cell)
        part = domain if box.bounds == domain.bounds else domain & box
    except DomainError:  # it is empty, or too small to hold anything
        return cell[:0], np.empty(0)
    return part.quadrature(degree)


def _over_boxes(
    boxes: Array, degrees: Array, integrand: OnBoxes, domain: Domain, is_whole: Array
) -> tuple[Array, Array]:
    """The integral on each box, and that of its size, over the points in the domain."""
    dimension, volumes = boxes.shape[1], np.ptp(boxes, axis=2).prod(axis=1)
    found: list[tuple[Array, Array, Array]] = []
    degrees = degrees // 4 * 4 + 3  # rounded up, so that many boxes share a rule
    for degree in np.unique(degrees).tolist():
        ticks, shares = gauss_rule(0, 1, degree)
        unit, weights = mesh([ticks] * dimension), mesh([shares] * dimension).prod(axis=1)
        chosen = np.flatnonzero(degrees == degree)
        for cells in (chosen[block] for block in blocks(len(chosen), len(unit))):
            points = boxes[cells, None, :, 0] + np.ptp(boxes[cells], axis=2)[:, None] * unit
            flat = points.reshape(-1, dimension)
            values = integrand(flat, np.repeat(cells, len(unit))).reshape(len(cells), -1)
            sizes, cut = abs(values), ~is_whole[cells]
            inside = domain.contains(points[cut].reshape(-1, dimension)).reshape(-1, len(unit))
            # A part too thin for the rule is bounded by the least value around it.
            sizes[cut] = np.where(inside, sizes[cut], sizes[cut].min(axis=1, keepdims=True))
            values[cut] *= inside
            found.append((cells, values @ weights, sizes @ weights))
    order, totals, masses = map(np.concatenate, zip(*found, strict=True))
    return totals[order.argsort()] * volumes, masses[order.argsort()] * volumes
