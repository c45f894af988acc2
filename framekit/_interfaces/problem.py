"""What a fit is asked for."""

import copy
import math
from typing import Any

import numpy as np

from framekit._base.arrays import Array
from framekit._base.threads import cached_property
from framekit._interfaces.dictionary import Dictionary, Singular
from framekit._interfaces.domain import Domain
from framekit._interfaces.samples import Samples
from framekit._registry.component import supports

NORMS = ("l2", "max", "relative")


class Problem:
    """One function, to be fitted on a domain in a dictionary to a tolerance.

    Components are frozen, so what they want to keep during a fit goes in `notes`. What
    serves the fits of f's other values too goes in `shared`.
    `may_adapt` says that the user left the choice of dictionary to the strategy.
    `is_costly` says that the strategy is to plan for `samples.budget`.
    """

    def __init__(
        self,
        samples: Samples,
        domain: Domain,
        dictionary: Dictionary,
        tol: float,
        atol: float,
        seed: int,
        *,
        norm: str = "l2",
    ) -> None:
        self.samples = samples
        self.domain = domain
        self.dictionary = dictionary
        self.tol = tol
        self.atol = atol
        self.seed = seed
        self.norm = norm
        self.may_adapt = False
        self.is_costly = False
        self.notes: dict[Any, Any] = {}
        self.shared: dict[Any, Any] = {}

    def tolerance(self, magnitude: float) -> float:
        """The relative error allowed to a function of this root mean square, or this maximum."""
        if not (self.atol and magnitude):
            return self.tol
        spread = math.sqrt(self.domain.measure) if self.norm == "l2" else 1.0
        return max(self.tol, self.atol / spread / magnitude)

    def in_dictionary(self, dictionary: Dictionary) -> "Problem":
        """The same problem, with the same notes and randomness, in another dictionary."""
        if dictionary is self.dictionary:
            return self
        other = copy.copy(self)
        other.dictionary, other.rng = dictionary, self.rng
        vars(other).pop("singular_points", None)
        return other

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def singular_points(self) -> Array:
        return singular_points(self.dictionary, self.domain)


def singular_points(dictionary: Dictionary, domain: Domain) -> Array:
    """The points of the domain, if any, where the dictionary is not smooth."""
    if supports(dictionary, Singular):
        return dictionary.singular_points(domain)
    return np.empty((0, domain.dimension))
