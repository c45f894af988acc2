"""Conformance checks for a plugin's components. Each raises AssertionError on the first breach.

from framekit.testing import check_dictionary

def test_legendre():
    check_dictionary("legendre")
"""

from framekit.testing._dictionary import check_dictionary
from framekit.testing._domain import check_domain
from framekit.testing._fitting import check_criterion, check_sampler, check_solver, check_strategy

__all__ = [
    "check_criterion",
    "check_dictionary",
    "check_domain",
    "check_sampler",
    "check_solver",
    "check_strategy",
]
