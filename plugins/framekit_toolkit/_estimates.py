"""What `fit_data` hands to a way of fitting, and what it takes back."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

from framekit.plugin import Array, Dictionary, Domain

T = TypeVar("T")


class Chunk(NamedTuple):
    """Some rows of the data, and their `numbers` among all the rows given."""

    points: Array
    values: Array
    weights: Array
    numbers: Array


class Estimate(NamedTuple):
    """A candidate: its `curve` and that curve's `variance`, both at points of shape (M, d).

    `residual` and the held-out `error` are root mean squares over all rows. `misses` has, for each
    row of the sample, its value less that of a fit without it. `freedom` is the effective number
    of parameters, and `terms` the number that were freely chosen. `risk` is an error that is to be
    feared away from the rows.
    """

    curve: Callable[[Array], Array]
    variance: Callable[[Array], Array]
    residual: float
    error: float
    misses: Array
    freedom: float
    terms: float
    solver: str
    expansion: tuple[Dictionary, Array] | None = None
    risk: float = 0.0


class Observations(Protocol):
    """`count` rows at distinct points, whose weights add up to `weight`.

    They were merged from `total` rows, which lay a root mean square of `scatter` from them.
    That includes any `blur`, an error which the rows are known to have but may not show.
    The `sample` is all of them, unless they are very many.
    """

    count: int
    total: int
    scatter: float
    blur: float
    weight: float
    domain: Domain
    sample: Chunk

    def reduce(self, summarise: Callable[[Chunk], T], combine: Callable[[T, T], T]) -> T:
        """Summarise every chunk and combine the summaries. Both functions must pickle."""

    def held_out(self, misses: Array) -> Array:
        """The root mean square of the sample's misses, along the last axis."""

    def leaves_structure(self, residuals: Array, freedom: float) -> bool:
        """Whether the sample's residuals are more than noise."""
