"""Tikhonov-regularised least squares by one QR factorisation."""

import numpy as np
from attrs import frozen

from framekit.plugin import Array, LinearMap, Sweep, System, reserve, scaled
from framekit_toolkit import RegularizedSolver, TikhonovQR, tail_norms


@frozen
class QR(RegularizedSolver):
    """Dense QR of [A; εI]; one factorisation solves every smaller size too."""

    name = "qr"
    max_size = 12_288

    @classmethod
    def suits(cls, subject: System) -> float:
        rows, size = subject.shape
        seconds = 1e-4 + 1e-8 * rows * size + (2 * rows + 4 * size / 3) * size**2 / 9e10
        return 1 / seconds

    def sweep(self, system: System, rhs: Array, threshold: float) -> Sweep:
        diagonal = np.ones(system.size)
        if self.scaling is not None:
            diagonal = self.diagonal(system.size)
            system = scaled(system, diagonal)
        qr = _factorized(system, self.threshold or threshold)
        rotated = qr.rotate(rhs)
        return Sweep(
            tail_norms(rotated)[: system.size],
            lambda size: diagonal[:size] * qr.back_substitute(rotated[:size]),
        )

    def factorize_unscaled(
        self, system: System, threshold: float, rng: np.random.Generator
    ) -> LinearMap:
        return _factorized(system, threshold).solve


def _factorized(system: System, threshold: float) -> TikhonovQR:
    count, size = system.shape
    reserve((count + size) * size, f"the dense {count} × {size} matrix")
    qr = TikhonovQR(count, threshold)
    qr.append(system.dense())
    return qr
