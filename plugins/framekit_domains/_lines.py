"""Where the lines along one axis run inside a domain."""

from typing import Protocol

import numpy as np

from framekit import Box
from framekit.plugin import Array, Domain, blocks, supports
from framekit_domains._implicit import Implicit
from framekit_domains._outline import Outline
from framekit_domains._scan import Chords, Scan
from framekit_domains._sets import Combination, outline_of
from framekit_toolkit import guides_of


class Crossed(Protocol):
    """A domain that knows where lines cross its boundary."""

    def crossings(self, axis: int, feet: Array) -> tuple[Array, Array]:
        """The numbers of the lines, and the heights on them. Some to spare do no harm."""


class Lines:
    """The lines along an axis. Each is given by its foot, a row of the other coordinates.

    They are exact where the domain knows its boundary, and scanned elsewhere. With `grazing`,
    the chords that lie in the boundary count too, at several times the cost.
    """

    def __init__(self, domain: Domain, axis: int, grazing: bool = False) -> None:
        self.domain, self.axis, self._outline = domain, axis, outline_of(domain)
        if self._outline and not axis:  # its heights are along the second axis
            starts, ends, centers, radii = self._outline
            self._outline = Outline(starts[:, ::-1], ends[:, ::-1], centers[:, ::-1], radii)
        sides = (domain.left, domain.right) if isinstance(domain, Combination) else ()
        self._operands = [Lines(each, axis, grazing) for each in sides if not self._outline]
        guides = guides_of(domain.condition) if isinstance(domain, Implicit) else []
        self._holds = domain.covers if grazing else domain.contains
        self._scan = Scan(self._holds, domain.bounds, axis, guides)

    @property
    def is_exact(self) -> bool:
        if self._operands:
            return all(each.is_exact for each in self._operands)
        return bool(self._outline) or isinstance(self.domain, Box) or supports(self.domain, Crossed)

    def chords(self, feet: Array) -> Chords:
        """The stretches inside the domain. Some may meet end to end."""
        low, high = self.domain.bounds[self.axis]
        whole = Chords(np.arange(len(feet)), np.full(len(feet), low), np.full(len(feet), high))
        parts = whole.split(*self._crossings(feet))
        return parts.pick(self._holds(parts.points(feet, self.axis)))

    def turns(self) -> Array:
        """In the plane, the feet at which the chords are known not to change smoothly."""
        if outline := self._outline:
            feet = outline.starts[:, 0]
            is_crest = (outline.radii > 0) & (feet == outline.centers[:, 0])
            return np.unique(feet[~is_crest])
        if self._operands:
            return np.union1d(*(each.turns() for each in self._operands))
        return self._scan.turns

    def _crossings(self, feet: Array) -> tuple[Array, Array]:
        if isinstance(self.domain, Box):
            return np.arange(len(feet)).repeat(2), np.tile(self.domain.sides[self.axis], len(feet))
        if self._outline:
            return _on_outline(self._outline, feet[:, 0])
        if supports(self.domain, Crossed):
            return self.domain.crossings(self.axis, feet)
        if self._operands:
            return _joined([each._crossings(feet) for each in self._operands])
        return self._scan.chords(feet).crossings()


def _on_outline(outline: Outline, x: Array) -> tuple[Array, Array]:
    lefts, rights = np.sort([outline.starts[:, 0], outline.ends[:, 0]], axis=0)
    tolerance, found = outline.tolerance, []
    for block in blocks(len(x), len(lefts)):
        meets = (lefts - tolerance <= x[block, None]) & (x[block, None] <= rights + tolerance)
        lines, pieces = np.nonzero(meets & (rights > lefts))
        places = np.clip(x[block][lines], lefts[pieces], rights[pieces])
        found.append((block.start + lines, outline.pick(pieces).heights(places)))
    return _joined(found)


def _joined(crossings: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    lines, heights = map(np.concatenate, zip(*crossings, strict=True))
    return lines, heights
