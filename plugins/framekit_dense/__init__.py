"""Solvers that form the matrix."""

from framekit.plugin import hookimpl, publish
from framekit_dense._qr import QR
from framekit_dense._svd import SVD

__all__ = ["QR", "SVD"]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [SVD, QR]
