"""The numerical tools that the bundled plugins share, for any plugin to use."""

from framekit.plugin import publish
from framekit_toolkit._causes import Causes
from framekit_toolkit._chords import ascend, chords
from framekit_toolkit._estimates import Chunk, Estimate, Observations
from framekit_toolkit._features import narrow_features
from framekit_toolkit._further import Known, look_further, look_inside
from framekit_toolkit._gauge import Gauge, Leeway, Nodes
from framekit_toolkit._growth import Growing, Growth
from framekit_toolkit._inward import inward_steps, room
from framekit_toolkit._labels import Calendar, Labelled, days
from framekit_toolkit._leja import Leja
from framekit_toolkit._look import look, witness
from framekit_toolkit._noise import Noise, noise_at
from framekit_toolkit._parts import as_part, finite_values, picked, picked_along
from framekit_toolkit._products import Link, Products
from framekit_toolkit._regularized import RegularizedSolver
from framekit_toolkit._scatter import Scatter
from framekit_toolkit._svd import svd
from framekit_toolkit._switches import guides_of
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
from framekit_toolkit._zoom import Spot, zoom

__all__ = [
    "Calendar",
    "Causes",
    "Chunk",
    "Estimate",
    "Gauge",
    "Growing",
    "Growth",
    "Known",
    "Labelled",
    "Leeway",
    "Leja",
    "Link",
    "Nodes",
    "Noise",
    "Observations",
    "Products",
    "RegularizedSolver",
    "Scatter",
    "Spot",
    "TikhonovQR",
    "Trigonometric",
    "as_part",
    "ascend",
    "chords",
    "cosines_and_sines",
    "days",
    "finite_values",
    "grid_system",
    "guides_of",
    "inward_steps",
    "look",
    "look_further",
    "look_inside",
    "narrow_features",
    "noise_at",
    "nufft",
    "nufft_adjoint",
    "nufft_is_faster",
    "one_sided_sum",
    "picked",
    "picked_along",
    "product_system",
    "room",
    "svd",
    "tail_norms",
    "waves",
    "witness",
    "zoom",
]
publish(__name__)
