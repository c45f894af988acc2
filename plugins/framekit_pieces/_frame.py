"""The factorisation that many pieces share."""

import math
from typing import NamedTuple

import numpy as np

from framekit.plugin import Array

DAMPING = 1e-14  # for a base that is a frame; a basis does not notice it


class Frame(NamedTuple):
    """[RA; εI] = QT, for row weights R. `basis` is R⁻¹Q, and `analysis` takes values to Q*Rb."""

    basis: Array
    analysis: Array
    triangle: Array
    rows: Array

    @classmethod
    def of(cls, matrix: Array, rows: Array, damping: float) -> "Frame":
        count, size = matrix.shape
        stacked = np.vstack([rows[:, None] * matrix, damping * math.sqrt(count) * np.eye(size)])
        q, triangle = np.linalg.qr(stacked)
        return cls(q[:count] / rows[:, None], q[:count].conj() * rows[:, None], triangle, rows)
