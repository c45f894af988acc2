"""Strategies that search for a size, and criteria that end the search."""

from framekit.plugin import hookimpl, publish
from framekit_adaptive._frugal import Frugal
from framekit_adaptive._paper_criteria import CoefficientCriterion, ResidualCriterion
from framekit_adaptive._paper_strategies import Bisection, Incremental, IncrementallyWeighted
from framekit_adaptive._race import Race
from framekit_adaptive._sweep import SweepStrategy
from framekit_adaptive._verified import Verified

__all__ = [
    "Bisection",
    "CoefficientCriterion",
    "Frugal",
    "Incremental",
    "IncrementallyWeighted",
    "Race",
    "ResidualCriterion",
    "SweepStrategy",
    "Verified",
]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [
        Incremental,
        Bisection,
        IncrementallyWeighted,
        SweepStrategy,
        Frugal,
        Race,
        ResidualCriterion,
        CoefficientCriterion,
        Verified,
    ]
