"""Cuts each piece's series to the shortest that keeps within its share."""

from collections.abc import Sequence

import numpy as np

from framekit.plugin import Array
from framekit_pieces._frame import Frame
from framekit_pieces._line.piece import Piece, joined, widths_of
from framekit_toolkit import Gauge

_USED = 0.5  # of a share, on the nodes; the rest is for what lies between them
_PLATEAU = 1.5  # the full size fits half of any noise, so one this much worse is as good


class _Batch:
    """The pieces that share a frame."""

    def __init__(self, frame: Frame, pieces: list[Piece]) -> None:
        self.frame, self.pieces = frame, pieces
        self._values = np.array([piece.values for piece in pieces])
        self._rotated = np.array([piece.rotated for piece in pieces])

    def errors(self, sizes: Array) -> Array:
        return np.ravel(abs(self._leading(sizes) @ self.frame.basis.T - self._values))

    def cut_to(self, sizes: Array) -> None:
        leading = self._leading(sizes).T
        # SciPy has a BLAS of its own, whose threads would wait on those of NumPy.
        solutions = np.linalg.solve(self.frame.triangle, leading)
        for piece, solution, size in zip(self.pieces, solutions.T, sizes.tolist(), strict=True):
            piece.coefficients = solution[:size]

    def _leading(self, sizes: Array) -> Array:
        return np.asarray(self._rotated * (np.arange(self._rotated.shape[1]) < sizes[:, None]))


def shorten(gauge: Gauge, pieces: Sequence[Piece], most: int | None = None) -> None:
    """Bisect on all the sizes at once."""
    groups: dict[int, tuple[Frame, list[Piece]]] = {}
    for piece in pieces:
        if piece.frame:
            groups.setdefault(id(piece.frame), (piece.frame, []))[1].append(piece)
    if not groups:
        return
    batches = [_Batch(*group) for group in groups.values()]
    pieces = [piece for batch in batches for piece in batch.pieces]
    splits = np.cumsum([len(batch.pieces) for batch in batches])[:-1]
    (nodes, errors, owners), widths = joined(pieces), widths_of(pieces)

    # Noise is let off, but is no licence to cut more than what it hides.
    is_noisy = np.array([piece.noise > 0 for piece in pieces])[owners]
    nodes = nodes._replace(floor=np.where(is_noisy, 0, nodes.floor))
    with np.errstate(over="ignore"):  # a relative error at a zero is as large as a double
        enough = np.maximum(_USED, _PLATEAU * gauge.excess(nodes, errors, owners, widths))
    high = np.array([len(piece.rotated[:most]) for piece in pieces])
    low = np.zeros_like(high)
    while (high - low > 1).any():
        middle = (low + high + 1) // 2
        errors = np.concatenate(list(map(_Batch.errors, batches, np.split(middle, splits))))
        passes = gauge.excess(nodes, errors, owners, widths) <= enough
        low, high = (
            np.where(passes, low, np.minimum(middle, high - 1)),
            np.where(passes, middle, high),
        )
    for batch, sizes in zip(batches, np.split(high, splits), strict=True):
        batch.cut_to(sizes)
