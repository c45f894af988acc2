"""The domains of one dimension fewer: the section at one height, and the shadow of all of them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Protocol, TypeVar

import numpy as np
from attrs import field, frozen

from framekit import Box, DomainError, create
from framekit.plugin import (
    Array,
    Bounds,
    Domain,
    cached_property,
    check_count,
    check_enabled,
    check_number,
    names_of,
    require_few_axes,
    supports,
)
from framekit_domains._lines import Lines
from framekit_domains._many import points_inside
from framekit_domains._outline import ROUNDING
from framekit_domains._scan import TICKS, Chords, scan, ticks_on
from framekit_domains._sets import Combination, Difference, Intersection, Union

T = TypeVar("T")

_PROBES = 64  # steps across a shadow, at which its rim is compared with the chords


class Solid(Protocol):
    """A 3-D domain that knows its sections and shadows."""

    def cross_section(self, axis: int, value: float) -> Domain:
        """A DomainError if it has no area."""

    def shadow(self, axis: int) -> Domain: ...


def section_of(domain: Domain, axis: int, value: float) -> Domain | None:
    """The points, with those of the boundary, that have this coordinate; None if too few do."""
    low, high = domain.bounds[axis]
    rounding = ROUNDING * max(abs(low), abs(high))
    if not low - rounding <= value <= high + rounding:
        return None
    value = min(max(value, low), high)
    if isinstance(domain, Box):
        return _face(domain, axis)
    if domain.dimension == 2:
        return _of_chords(Lines(domain, 1 - axis, grazing=True).chords(np.array([[value]])))
    below, above = (_section(domain, axis, value, value + step) for step in (-rounding, rounding))
    return below if below == above else _combined(Union, below, above)


def shadow_of(lines: Lines) -> Domain:
    """The feet of those lines that meet their domain."""
    domain, axis = lines.domain, lines.axis
    if isinstance(domain, Box):
        return _face(domain, axis)
    if supports(domain, Solid):
        return domain.shadow(axis)
    if domain.dimension == 2:
        side = domain.bounds[1 - axis]
        edges = np.unique(np.clip([*side, *lines.turns()], *side))
        spans = Chords(np.zeros(len(edges) - 1, int), edges[:-1], edges[1:])
        middles = (spans.starts + spans.ends)[:, None] / 2
        if shadow := _of_chords(spans.pick(np.unique(lines.chords(middles).lines))):
            return shadow
        raise DomainError("the domain is too thin for a scan to find; give it a tighter box")
    if isinstance(domain, Union):
        return shadow_of(Lines(domain.left, axis)) | shadow_of(Lines(domain.right, axis))
    check_enabled(Shadow)
    general = Shadow(domain, axis)
    if shadow := next(filter(general.fills, _likely(domain, axis)), None):
        return shadow
    if not lines.is_exact:  # each test of a point would be a scan
        raise DomainError(
            f"the shadow of this domain along {'xyz'[axis]} is none of its sections, and a scan "
            "for it would take too long; integrate slices, or over a box or a ball within it"
        )
    return general


def _of_chords(chords: Chords) -> Domain | None:
    """Those of one line, joined where they meet."""
    if not len(chords.lines):
        return None
    gaps = np.flatnonzero(chords.starts[1:] > chords.ends[:-1])
    intervals = []
    for side in zip(chords.starts[[0, *gaps + 1]], chords.ends[[*gaps, -1]], strict=True):
        with suppress(DomainError):  # the line only touches a corner
            intervals.append(Box(side))
    return _united(intervals)


def _united(parts: Sequence[Domain]) -> Domain | None:
    if len(parts) < 2:
        return parts[0] if parts else None
    half = len(parts) // 2  # a chain of many would be too deep to read back
    return _combined(Union, _united(parts[:half]), _united(parts[half:]))


def _section(solid: Domain, axis: int, value: float, beside: float) -> Domain | None:
    """The limit of the sections on the side of `beside`, which matters at the face of a box."""
    low, high = solid.bounds[axis]
    if not low <= beside <= high:
        return None
    if isinstance(solid, Box):
        return _face(solid, axis)
    if isinstance(solid, Combination):
        left, right = (_section(each, axis, value, beside) for each in (solid.left, solid.right))
        return _combined(type(solid), left, right)
    with suppress(DomainError):
        if supports(solid, Solid):
            return solid.cross_section(axis, value)
        check_enabled(CrossSection)
        return CrossSection(solid, axis, value)
    return None


def _combined(kind: type[Combination], left: Domain | None, right: Domain | None) -> Domain | None:
    """A set operation, with None for the empty set."""
    if left and right:
        check_enabled(kind)
        with suppress(DomainError):
            return kind(left, right)
        return None
    if kind is Union:
        return left or right
    return left if kind is Difference else None


def _likely(solid: Domain, axis: int) -> Iterator[Domain]:
    """What a shadow mostly is. These are far quicker to work with than the general one."""
    if isinstance(solid, Combination):
        left, right = (shadow_of(Lines(each, axis)) for each in (solid.left, solid.right))
        yield left
        if isinstance(solid, Intersection):
            yield right
        if both := _combined(type(solid), left, right):
            yield both
    yield Box(*_without(solid.bounds, axis))
    for value in dict.fromkeys([sum(solid.bounds[axis]) / 2, 0.0, *solid.bounds[axis]]):
        if section := section_of(solid, axis, value):
            yield section


def _face(box: Box, axis: int) -> Box:
    return Box(*_without(box.bounds, axis), names=_without(box.names, axis))


def _without(items: tuple[T, ...], axis: int) -> tuple[T, ...]:
    return (*items[:axis], *items[axis + 1 :])


def _solid(spec: Any) -> Domain:
    solid: Domain = create("domain", spec)
    if solid.dimension < 3:
        raise DomainError("a section or a shadow is that of a 3-D domain, or of a higher one")
    return solid


def _axis(given: Any) -> int:
    return check_count("axis", given, least=0)


def _value(given: Any) -> float:
    return check_number("value", given)


@frozen(slots=False)
class _Flat(Domain):
    solid: Domain = field(converter=_solid)
    axis: int = field(converter=_axis)

    def __attrs_post_init__(self) -> None:
        if self.axis >= self.solid.dimension:
            raise DomainError(f"axis must be below {self.solid.dimension}, not {self.axis}")

    @property
    def bounds(self) -> Bounds:
        return _without(self.solid.bounds, self.axis)

    @property
    def names(self) -> tuple[str, ...]:
        return _without(names_of(self.solid), self.axis)


@frozen(slots=False)
class CrossSection(_Flat):
    """The section of a domain of three axes or more, at one value along an axis."""

    name = "section"
    value: float = field(converter=_value)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.dimension > 2:
            found = points_inside(self.contains, self.bounds)
        else:
            first, second = (ticks_on(side, TICKS[2]) for side in self.bounds)
            found = scan(self.contains, 1, first[:, None], second).lines
        if not len(found):
            raise DomainError("the section is empty; check its axis and its value")

    def contains(self, points: Array) -> Array:
        test = self.solid.covers if self._is_a_face else self.solid.contains
        return test(np.insert(points.astype(float), self.axis, self.value, axis=1))

    @property
    def _is_a_face(self) -> bool:
        return self.value in self.solid.bounds[self.axis]


@frozen(slots=False)
class Shadow(_Flat):
    """The projection of a 3-D domain along an axis."""

    name = "shadow"

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        require_few_axes(self.solid.dimension, "a shadow", "take a section")

    def contains(self, points: Array) -> Array:
        return np.bincount(self._lines.chords(points).lines, minlength=len(points)) > 0

    def fills(self, region: Domain) -> bool:
        """Whether it is this region: all over it, and on either side of its rim."""
        step = np.ptp(region.bounds, axis=1) / _PROBES
        rim, normals, _ = region.boundary(step)
        inward = normals * step / _PROBES**2
        low, high = np.transpose(self.bounds)
        anywhere = np.random.default_rng(0).uniform(low, high, (_PROBES**2, 2))
        points = np.concatenate([anywhere, rim - inward, rim + inward])
        return bool((self.contains(points) == region.contains(points)).all())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.solid, self.axis)

    @cached_property
    def _lines(self) -> Lines:
        return Lines(self.solid, self.axis)
