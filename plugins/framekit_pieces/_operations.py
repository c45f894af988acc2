"""The requests for pieces that other packages make: with given breaks, or from other fits."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve

from framekit import InputError
from framekit.plugin import Dictionary, Domain, names_of
from framekit_pieces._cells.sides import MOST_CUTS
from framekit_pieces._dictionary import Pieces, as_breaks, choose_base


def cut(domain: Domain, dictionary: Dictionary | None, breaks: Any) -> Dictionary:
    """What `breaks=` makes of a dictionary."""
    request = dictionary if isinstance(dictionary, Pieces) else Pieces(dictionary)
    try:
        return evolve(request, breaks=request.breaks + as_breaks(breaks, names_of(domain)))
    except TypeError:
        raise InputError("breaks must be a list, as in breaks=[0.3, 1]") from None


def guide(domain: Domain, others: list[Dictionary], kinks: Sequence[Any]) -> Pieces:
    """Pieces whose search starts from what other pieces know, and from some likely breaks."""
    known = [each for each in others if isinstance(each, Pieces)]
    if domain.dimension > 1:
        cuts = [*(cut for each in known for cut in each.breaks), *kinks]
        return Pieces(breaks=[cut for k, cut in enumerate(cuts) if cut not in cuts[:k]][:MOST_CUTS])
    boxes = [each.boxes().ravel() for each in known]
    edges = np.unique(np.concatenate([*boxes, kinks, np.ravel(domain.bounds)]))
    low, high = domain.bounds[0]
    edges = edges[(low <= edges) & (edges <= high)]
    for end, last in ((low, edges[1]), (high, edges[-2])):
        if math.isinf(end) and not 0 < np.sign(end) * last < math.inf:  # a tail stays clear of 0
            edges = np.union1d(edges, np.sign(end))
    spans = itertools.pairwise(edges.tolist())
    parts = [(a, b, a if math.isinf(a) else b, ()) for a, b in spans]
    return Pieces(choose_base(), box=domain.bounds, parts=parts)
