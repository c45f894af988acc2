"""Products of a 1-D dictionary, on a set of indices that grows where the function needs it."""

from framekit.plugin import hookimpl, publish
from framekit_sparse._dictionary import Sparse

__all__ = ["Sparse"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Sparse]
