"""The numerical tools that the bundled plugins share, for any plugin to use."""

from framekit.plugin import publish
from framekit_toolkit._estimates import Chunk, Estimate, Observations
from framekit_toolkit._further import Known, look_further
from framekit_toolkit._inward import inward_steps, room
from framekit_toolkit._labels import Labelled, days
from framekit_toolkit._look import look
from framekit_toolkit._noise import noise_at
from framekit_toolkit._regularized import RegularizedSolver
from framekit_toolkit._svd import svd
from framekit_toolkit._systems import grid_system, product_system
from framekit_toolkit._tikhonov import TikhonovQR, tail_norms
from framekit_toolkit._waves import (
    Trigonometric,
    cosines_and_sines,
    nufft,
    nufft_adjoint,
    nufft_is_faster,
    one_sided_sum,
    waves,
)

__all__ = [
    "Chunk",
    "Estimate",
    "Known",
    "Labelled",
    "Observations",
    "RegularizedSolver",
    "TikhonovQR",
    "Trigonometric",
    "cosines_and_sines",
    "days",
    "grid_system",
    "inward_steps",
    "look",
    "look_further",
    "noise_at",
    "nufft",
    "nufft_adjoint",
    "nufft_is_faster",
    "one_sided_sum",
    "product_system",
    "room",
    "svd",
    "tail_norms",
    "waves",
]
publish(__name__)
