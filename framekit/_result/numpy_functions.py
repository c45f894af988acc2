"""NumPy takes a fit for an array that holds one object. These say when that is of any use."""

from collections.abc import Callable
from typing import Any

import numpy as np

from framekit._base.errors import InputError

_POINTWISE = (
    "real imag fix sinc polyval polyval2d polyval3d polygrid2d polygrid3d linspace logspace kron "
    "outer ones_like zeros_like empty_like full_like nan_to_num real_if_close multi_dot "
    "poly polyadd polysub polymul"
)
_ASKING = (
    "ndim shape size iscomplexobj isrealobj result_type min_scalar_type array_equal array_equiv "
    "isin may_share_memory shares_memory array_repr array_str array2string"
)
_ARRANGING = (
    "append insert concatenate stack hstack vstack dstack column_stack block atleast_1d atleast_2d "
    "atleast_3d broadcast_arrays broadcast_to meshgrid expand_dims squeeze ravel reshape resize "
    "transpose repeat tile diagflat copy copyto put place putmask fill_diagonal select choose"
)
_SOUND = {*_POINTWISE.split(), *_ASKING.split(), *_ARRANGING.split()}
_OF_SAMPLES = {"convolve", "correlate", "trapezoid", "trapz", "gradient", "interp"}
_ADVICE = {
    "convolve correlate": "F.convolve(G)",
    "sum nansum trapezoid trapz": "F.integral()",
    "mean nanmean average": "F.integral() / F.domain.measure",
    "max amax nanmax argmax nanargmax": "F.maximum()",
    "min amin nanmin argmin nanargmin": "F.minimum()",
    "ptp": "F.maximum() and F.minimum()",
    "gradient diff ediff1d polyder": "F.derivative()",
    "cumsum nancumsum cumulative_sum polyint": "F.antiderivative()",
    "roots": "F.roots()",
    "dot vdot inner": "(F * G).integral(), or F * G",
    "norm vector_norm": "F.norm()",
    "interp": "F(x)",
    "clip": "np.minimum(np.maximum(F, low), high)",
}


def check_meaning(function: Callable[..., Any], arguments: tuple[Any, ...], is_row: bool) -> None:
    """A fit with several values `is_row` of fits, on which most functions do what they say."""
    name = function.__name__
    is_choice = name == "where" and len(arguments) > 1 and not callable(arguments[0])
    is_sound = name not in _OF_SAMPLES if is_row else name in _SOUND or is_choice
    if is_sound and hasattr(function, "__wrapped__"):
        return
    advice = next((use for names, use in _ADVICE.items() if name in names.split()), None)
    remedy = f"use {advice}" if advice else "apply it to values, such as F(x) for an array x"
    raise InputError(f"{function.__module__}.{name} is for arrays, and a fit is none; {remedy}")


def sinc(fit: Any) -> Any:
    """NumPy's own asks its argument for a dtype."""
    return np.sin(np.pi * fit) / (np.pi * fit)


def unwrapped(operand: Any) -> Any:
    """Some functions, such as np.polyval, put a fit in an array before they compute with it."""
    is_wrapped = type(operand) is np.ndarray and operand.dtype == object and not operand.ndim
    return operand.item() if is_wrapped else operand
