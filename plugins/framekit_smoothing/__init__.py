"""Smooths data in a Fourier frame that is scaled down with the frequency, or interpolates them."""

from framekit.plugin import Operations, hookimpl
from framekit_smoothing._few import DENSE_ROWS, interpolate, smooth_few
from framekit_smoothing._many import smooth_many
from framekit_smoothing._splines import spline
from framekit_toolkit import Estimate, Observations

__all__: list[str] = []


def _smooth(data: Observations, limit: int) -> Estimate | None:
    return (smooth_few if data.count <= DENSE_ROWS else smooth_many)(data, limit)


@hookimpl
def framekit_operations() -> Operations:
    return {"smooth": _smooth, "interpolate": interpolate, "spline": spline}
