"""The mathematics behind an approximation's methods."""

from framekit.plugin import Operations, hookimpl
from framekit_calculus._arithmetic import apply_ufunc, real_part
from framekit_calculus._composing.compose import compose
from framekit_calculus._convolution.convolve import convolve
from framekit_calculus._curves.contours import contours
from framekit_calculus._curves.flux import flux
from framekit_calculus._derivatives import antiderivative, derivative, to_chebyshev
from framekit_calculus._extrema import minimum
from framekit_calculus._integrals import integral, l2_norm
from framekit_calculus._inverse import inverse
from framekit_calculus._roots import roots
from framekit_calculus._sections.partial import partial_integral
from framekit_calculus._sections.slices import slice_of

__all__: list[str] = []


@hookimpl
def framekit_operations() -> Operations:
    return {
        "antiderivative": antiderivative,
        "derivative": derivative,
        "integral": integral,
        "inverse": inverse,
        "minimum": minimum,
        "norm": l2_norm,
        "real": real_part,
        "roots": roots,
        "to_chebyshev": to_chebyshev,
        "compose": compose,
        "convolve": convolve,
        "contours": contours,
        "flux": flux,
        "slice": slice_of,
        "partial_integral": partial_integral,
        "ufunc": apply_ufunc,
    }
