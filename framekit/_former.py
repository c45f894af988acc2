"""Stands in for the private modules that pickles of format version 1 name."""

import sys
from types import ModuleType

_FORMER = """approximation arrays box callable component dictionary domain expression fit grid
    problem quadrature report samples scaling search spec storage system"""


def stand_in(*homes: ModuleType) -> None:
    """Let each former module offer the public names of `homes`."""
    alias = ModuleType("framekit._former_module")
    vars(alias).update((name, getattr(home, name)) for home in homes for name in home.__all__)
    sys.modules.update({f"framekit._{name}": alias for name in _FORMER.split()})
