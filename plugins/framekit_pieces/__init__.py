"""Local frames on a partition that the fit finds."""

from framekit.plugin import Operations, hookimpl, publish
from framekit_pieces._cells.sides import MOST_CUTS, codes_in, cuts_in, planes_in
from framekit_pieces._dictionary import Pieces
from framekit_pieces._operations import cut, guide
from framekit_pieces._strategy import Adaptive
from framekit_pieces._unbounded import Unbounded

__all__ = ["MOST_CUTS", "Adaptive", "Pieces", "Unbounded", "codes_in", "cuts_in", "planes_in"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Unbounded, Pieces, Adaptive]


@hookimpl
def framekit_operations() -> Operations:
    return {"cut": cut, "guide": guide}
