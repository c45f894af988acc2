"""The pieces of an interval from one step to the next, and why they can be refined no further."""

import math

import numpy as np

from framekit.plugin import Array, describe_point
from framekit_equations._ends import origin
from framekit_equations._equations import Equations
from framekit_equations._grid import Grid
from framekit_equations._mesh import NODES, RIVAL, first_mesh, halved, most_pieces
from framekit_equations._newton import Functions

_MOST_FUNCTIONS = 300_000  # a step then takes about two seconds
_MOST_STEPS = 100  # of splitting, by which a piece is far below rounding in width
_FARTHEST = 1e30  # times the first cut: a decay like x^(-1/3) has then come to 1e-10


class Mesh:
    """`is_whole` says whether the limit left the first pieces as the equations ask for them."""

    def __init__(
        self, equations: Equations, span: Array, start: Functions, limit: int | None, seed: int
    ) -> None:
        self.limit, self._domain = int(limit or _MOST_FUNCTIONS), equations.domain
        self.most = most_pieces(equations, self.limit)
        self.edges, self.is_whole = first_mesh(equations, span, start, self.most, seed)
        self._longest = _FARTHEST * (span[-1] - span[0])
        self.steps, self.has_room = 0, True

    def points(self) -> Array:
        return np.reshape(Grid(self.edges, NODES, ()).x, (-1, 1))

    def widened(self) -> Array:
        """With each cut of an infinite interval four times as far out."""
        edges, ((low, high),) = self.edges, self._domain.bounds
        cuts = [edge for edge, end in ((edges[0], low), (edges[-1], high)) if math.isinf(end)]
        if not cuts:
            return edges
        centre = origin(self._domain)
        return np.union1d(edges, [centre + k * (cut - centre) for cut in cuts for k in (2, 4)])

    def refine(self, wide: Array, roughness: Array, beyond: Array, rival: float = RIVAL) -> bool:
        """Rough pieces are halved, and a cut moves out if the error beyond it is too large.

        The arrays are for the pieces between the edges `wide`, with zero where all is well.
        """
        is_moved = beyond > RIVAL * roughness.max()  # else a rough piece may be to blame
        is_rough = roughness > beyond[is_moved].max(initial=0)
        finer = halved(wide, np.where(is_rough, roughness, 0), rival)
        low = wide[0] if is_moved[wide[:-1] < self.edges[0]].any() else self.edges[0]
        high = wide[-1] if is_moved[wide[1:] > self.edges[-1]].any() else self.edges[-1]
        edges = finer[(finer >= low) & (finer <= high)]
        self.has_room = len(edges) - 1 <= self.most
        is_allowed = self.has_room and high - low <= self._longest and self.steps < _MOST_STEPS
        if not is_allowed or len(edges) == len(self.edges):
            return False
        self.edges, self.steps = edges, self.steps + 1
        return True

    def cause(self, wide: Array, roughness: Array, beyond: Array) -> str:
        if beyond.any():
            return (
                "the solution does not settle toward infinity: it oscillates, grows other than "
                "as a whole power of x, or cannot meet the condition there"
            )
        if not (self.is_whole and self.has_room):
            return f"the solution varies too fast for {self.limit:,} functions; raise max_size"
        if roughness.any():
            return f"the solution is singular near {describe_point(wide[roughness.argmax(), None])}"
        return "the equation magnifies rounding errors to that size; raise tol"
