"""The interface of a sampler."""

from abc import abstractmethod

from framekit._interfaces.problem import Problem
from framekit._interfaces.system import System
from framekit._registry.component import Component


class Sampler(Component):
    """Chooses the functionals and their weights."""

    kind = "sampler"

    @abstractmethod
    def system(self, problem: Problem, size: int) -> System:
        """The system for the first `size` functions. Its points lie inside the domain."""

    def max_size(self, problem: Problem) -> int:
        """The default `max_size`: about the largest system that is solved in a minute."""
        return 8192
