"""Solvers that form the matrix."""

from framekit.plugin import hookimpl
from framekit_dense._qr import QR
from framekit_dense._svd import SVD

__all__ = ["QR", "SVD"]


@hookimpl
def framekit_components() -> list[type]:
    return [SVD, QR]
