"""The integral of the normal derivative, ∫ F_x dy − F_y dx, along the boundary."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from framekit import Approximation, Box, FramekitWarning, InputError
from framekit.plugin import EPS, Array, Piecewise, names_of, supports
from framekit_calculus._accuracy import is_of_data, tolerance_of
from framekit_calculus._curves.border import Border, border_of, in_order, require_the_plane
from framekit_calculus._derivatives import slope_of
from framekit_calculus._magnified import slope_errors
from framekit_calculus._splines import edges, is_jointed
from framekit_toolkit import as_part, narrow_features, picked_along

_NODES = 12  # of the Gauss rule on a panel
_LOOKS = 2000  # across the box, for the ends of the part and of the pieces
_PANELS = 16  # across the box, at first, or as many as the fit's resolution
_INSET = 1e-13  # of an edge: at its very ends, rounding decides whether it is picked
_BESIDE = 1 / 64  # of the way to the middle of an edge: an equality must hold this far
_PROBES = 1e-10 * np.arange(1, 17)  # of an edge, beyond an end of the part: they must agree
_DEPTH = 1e-12  # of the coordinates: a break this near the boundary lies along it
_MOST_PANELS = 20_000  # that are still open
_HALVINGS = 52  # take any stretch of an edge down to rounding
_WARNED = 1000  # targets, or ten tolerances: a rougher flux comes with a warning
_UNSURE = 1e-3  # of the flux's scale: an infinite slope shows only as an error of a few times this


@np.errstate(invalid="ignore")
def flux(approximation: Approximation, where: Any) -> Any:
    require_the_plane(approximation, "flux", "take F.derivative() at the ends")
    border = border_of(approximation.domain)
    panels = _panels(approximation, border, as_part(where, names_of(approximation.domain)))
    slopes = [slope_of(approximation, axis) for axis in (0, 1)]
    values, steepness, lengths = _rule(approximation, slopes, border, panels)
    is_unsure = _is_unsure(approximation, border, panels, float(steepness @ lengths))
    target = tolerance_of(approximation) / 100 * (steepness @ lengths)
    rounding = _NODES * EPS * np.abs(approximation.domain.bounds).max()
    floor = _WARNED * rounding * steepness.sum()
    total: Any = 0.0
    doubt = border.astray * (steepness @ lengths) / border.lengths.sum()
    for _ in range(_HALVINGS):
        halves = np.repeat(panels, 2, axis=0)
        halves[::2, 1] = halves[1::2, 0] = panels.mean(axis=1)
        finer, steepness, _ = _rule(approximation, slopes, border, halves)
        changes = abs(finer[::2] + finer[1::2] - values)
        allowed = np.maximum(
            target / len(panels), rounding * np.maximum(steepness[::2], steepness[1::2])
        )
        doubt += changes[changes <= allowed].sum()
        is_open = np.repeat(changes > allowed, 2)
        total += finer[~is_open].sum()
        panels, values = halves[is_open], finer[is_open]
        if not 0 < len(panels) < _MOST_PANELS:
            break
    total += values.sum()
    doubt += changes[changes > allowed].sum()
    if not np.isfinite(total):
        warnings.warn("the flux diverges", FramekitWarning, stacklevel=5)
    elif is_unsure:
        message = "the flux may have no correct digit; lower tol, unless the slope is infinite"
        warnings.warn(message, FramekitWarning, stacklevel=5)
    elif doubt > _WARNED * target + floor:
        message = f"the flux does not settle; it is good to only about {doubt:.0e}"
        warnings.warn(message, FramekitWarning, stacklevel=5)
    return total.item()


def _is_unsure(approximation: Approximation, border: Border, panels: Array, gross: float) -> bool:
    """Whether the slope's error is large beside both the `gross` flux and the fit's values."""
    if is_of_data(approximation):
        return False
    dx, dy = abs(border.near(panels[:, 1]) - border.near(panels[:, 0])).T
    along_x, along_y = slope_errors(approximation, border.at(panels.mean(axis=1)))
    points = approximation.domain.random_points(_LOOKS, np.random.default_rng(0))
    scale = max(gross, abs(approximation(*points.T)).max())
    share = max(_UNSURE, 10 * tolerance_of(approximation))
    return bool(along_x @ dy + along_y @ dx > share * scale)


def _rule(
    approximation: Approximation, slopes: list[Approximation], border: Border, panels: Array
) -> tuple[Array, ...]:
    """On each panel, the flux, the gradient's mean size, and the length."""
    nodes, weights = legendre.leggauss(_NODES)
    # The path passes through the panel's ends, so that no corner hides between two panels.
    knots = chebyshev.chebpts2(_NODES)
    series = np.linalg.inv(legendre.legvander(knots, _NODES - 1))
    places = panels[:, :1] + np.diff(panels, axis=1) * (1 + knots[:, None]) / 2
    path = border.at(places.reshape(-1, 2)).T.reshape(2, -1, _NODES)
    offsets = path - path[..., :1]
    x, y = path[..., :1] + offsets @ legendre.legval(nodes, series)
    dx, dy = offsets @ legendre.legval(nodes, legendre.legder(series))
    points, tangents = np.stack([x, y], axis=-1), np.stack([dx, dy], axis=-1)
    x, y = _within(approximation, points.reshape(-1, 2), tangents.reshape(-1, 2)).T.reshape(
        2, -1, _NODES
    )
    along_x, along_y = (slope(x, y, outside="extend") for slope in slopes)
    # An infinite slope counts only across the boundary.
    terms = np.where(dy, along_x * dy, 0) - np.where(dx, along_y * dx, 0)
    steepness = np.nan_to_num(np.hypot(abs(along_x), abs(along_y)), posinf=0)
    return terms @ weights, steepness @ weights / 2, np.hypot(dx, dy) @ weights


def _owners(approximation: Approximation, points: Array) -> Array:
    """A number for the smooth piece that holds each point."""
    if supports(dictionary := approximation.dictionary, Piecewise):
        return dictionary.owners(points)
    if not is_jointed(approximation):
        return np.zeros(len(points), int)
    x, y = (edges(approximation, k)[1:-1] for k in (0, 1))
    return np.asarray(x.searchsorted(points[:, 0]) * (len(y) + 1) + y.searchsorted(points[:, 1]))


def _within(approximation: Approximation, points: Array, tangents: Array) -> Array:
    """Points of the boundary, moved to the domain's side of any break that lies along it."""
    scales = np.abs(approximation.domain.bounds).max(axis=1)
    angles = np.arctan2(tangents[:, 1] / scales[1], tangents[:, 0] / scales[0])
    inward = _DEPTH * scales * np.column_stack([-np.sin(angles), np.cos(angles)])
    is_break = _owners(approximation, points + inward) != _owners(approximation, points - inward)
    return np.where(is_break[:, None], points + inward, points)


def _panels(approximation: Approximation, border: Border, part: Any) -> Array:
    """The places at the two ends of stretches that are picked, and on which the fit is smooth."""
    dictionary, domain = approximation.dictionary, approximation.domain

    def is_picked(places: Array) -> Array:
        beside = places + (0.5 - places) * (0, _BESIDE)
        return picked_along(part, border.at(places), border.at(beside), domain)

    def pieces(places: Array) -> Array:
        step = np.array([0, _BESIDE])
        tangents = border.near(places + step) - border.near(places - step)
        return _owners(approximation, _within(approximation, border.at(places), tangents))

    looks = border.places(1 / _LOOKS)
    looks[:, 1] = looks[:, 1].clip(_INSET, 1 - _INSET)
    cuts = [border.places(1 / max(_PANELS, *dictionary.resolution(approximation.size)))]
    if supports(dictionary, Piecewise) or is_jointed(approximation):
        cuts.append(_changes(pieces, looks))
    if part is not None:
        is_picked(looks)  # refuses what is no condition in the plane
        cuts.append(_changes(is_picked, in_order(np.vstack([looks, _marks(part, border)]))))
        probes = cuts[-1][:, None] + _PROBES[:, None] * (0, 1)
        found = is_picked(probes.reshape(-1, 2)).reshape(-1, len(_PROBES))
        if (found != found[:, :1]).any():
            raise InputError(
                "where flickers along the boundary, as an equality does by rounding; "
                "give it as text, or use np.isclose"
            )
    places = in_order(np.vstack(cuts))
    panels = np.stack([places[:-1], places[1:]], axis=1)[np.diff(places[:, 0]) == 0]
    if part is not None:
        panels = panels[is_picked(panels.mean(axis=1))]
        if np.diff(panels[..., 1]).sum() < _INSET:
            raise InputError("where holds on no stretch of the boundary; check the condition")
    return np.asarray(panels)


def _marks(part: Any, border: Border) -> Array:
    """Places in the narrow stretches that a formula may pick."""
    ends = np.append(0, border.lengths.cumsum())

    def places(distances: Array) -> Array:
        numbers = np.interp(distances[:, 0], ends, np.arange(len(ends)))
        own = np.minimum(np.floor(numbers), len(ends) - 2)
        return np.column_stack([own, np.clip(numbers - own, _INSET, 1 - _INSET)])

    return places(narrow_features(part, Box((0, ends[-1])), lambda t: border.near(places(t)))[0])


def _changes(label: Callable[[Array], Array], places: Array) -> Array:
    """Where the label changes along an edge, by bisection."""
    labels = label(places)
    (firsts,) = np.nonzero((labels[:-1] != labels[1:]) & (np.diff(places[:, 0]) == 0))
    lows, highs, before, after = (
        places[firsts],
        places[firsts + 1],
        labels[firsts],
        labels[firsts + 1],
    )
    while (highs - lows).max(initial=0) > EPS:
        middles = (lows + highs) / 2
        between = label(middles)
        differs = np.append(before != between, between != after)
        lows, highs = np.vstack([lows, middles])[differs], np.vstack([middles, highs])[differs]
        before, after = np.append(before, between)[differs], np.append(between, after)[differs]
    return np.asarray(lows)
