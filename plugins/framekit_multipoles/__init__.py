"""Solutions of Laplace's and Helmholtz's equations that are singular outside the domain."""

from framekit.plugin import hookimpl, publish
from framekit_multipoles._multipoles import Multipoles

__all__ = ["Multipoles"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Multipoles]
