"""How a dictionary that finds its own functions takes part in the strategy `race`."""

from typing import Protocol

from framekit.plugin import Array, Proposal, Search


class Growth(Protocol):
    """The frame of one search. It serves each of f's values in turn, so it holds none of them."""

    power: int
    """Its cost grows about as this power of the digits, by which the strategy forecasts."""

    def solve(self, search: Search, slack: float) -> Proposal:
        """Fit in the present frame, and leave out terms that stay within `slack` in the norm.

        The strategy fills in the candidate's residual and magnitude.
        """

    def refine(self, search: Search, shortfall: float, where: Array) -> bool:
        """Make the frame richer, if `max_size` and the budget allow.

        The error is still `shortfall` times too large. `where` has any points that were at fault.
        """


class Growing(Protocol):
    """A dictionary that finds its own functions."""

    def growth(self, search: Search) -> Growth: ...
