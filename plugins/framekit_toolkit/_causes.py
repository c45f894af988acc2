"""The one account of why a search failed. Each cause is tested on f, and names a remedy."""

import numpy as np

from framekit.plugin import Array, Search, describe_point
from framekit_toolkit._chords import chords
from framekit_toolkit._noise import Noise
from framekit_toolkit._zoom import zoom

_ADVICE = 4  # over the error reached, which leaves a factor of three after rounding
_ALL_NOISE = 0.1  # with this much relative noise, f is probably meant to be zero
_ABOVE_ROUNDING = 10  # an atol this far above the rounding of f's largest value can be met
_ROUNDS = 12  # of zooms along each axis in turn, which close in on the tip of a cone


class Causes:
    """Words the causes that all searches share. Errors are relative."""

    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.problem

    def too_large(self) -> str:
        return (
            f"f has more detail than max_size={self._search.limit} holds; raise it, or loosen tol"
        )

    def zero(self, point: Array, least: float, largest: float, size: int) -> str:
        """f is resolved, but so small at a point that rounding exceeds what is allowed there."""
        problem, rounding = self._problem, Noise.rounding(size)
        if problem.norm != "relative" or 0 < problem.tol < rounding:
            return ""
        if max(problem.tol * least, problem.atol) > rounding * largest / _ABOVE_ROUNDING:
            return ""
        remedy = f"give atol={_ABOVE_ROUNDING * rounding * (largest or 1.0):.0e}"
        return f"f is zero, or too small for a relative error, near {self.place(point)}; {remedy}"

    def noise(self, error: float, magnitude: float, size: int, deviation: float) -> str:
        """Noise of this deviation, which may be mere rounding, is what is left of the error."""
        relative = deviation / (magnitude or 1.0)
        if relative <= Noise.rounding(size):
            return f"the tolerance is below rounding error; {self.advice(error)} or more"
        is_all_noise = min(relative, 2 * Noise.PEAK * error) > _ALL_NOISE
        remedy = "set atol if f should be zero" if is_all_noise else self.advice(error)
        amount = f"{deviation:.1e} ({relative:.1e} relative)"
        return f"f has noise of about {amount}; {remedy}, or use fit_data"

    def criterion(self, reason: str) -> str:
        """The error is small enough, so another of the criterion's conditions is in the way."""
        return f"{reason or 'the criterion rejects it'}, at every size; loosen the criterion"

    def sharp_point(self, point: Array, width: float) -> Array | None:
        """A kink, jump or singularity within a share `width` of the domain from a point."""
        problem, point = self._problem, point.copy()
        reaches = width * np.ptp(problem.domain.bounds, axis=1)
        for axis in list(range(len(point))) * (_ROUNDS if len(point) > 1 else 1):
            window = point[axis] + reaches[axis] * np.array([[-0.5, 0.5]])
            limits = chords(problem.domain, point[None], axis, 2 * reaches[axis])
            (spot,) = zoom(problem, point[None], np.array([axis]), window, limits)
            point[axis], reaches[axis] = spot.point, min(spot.reach, reaches[axis])
            if spot.is_sharp:
                return point
        return None

    def advice(self, error: float) -> str:
        return f"ask for {_ADVICE * error:.0e}"

    def place(self, point: Array, doubt: float = 1e-9) -> str:
        """A point that is known to a share `doubt` of the domain, or of its own distance from 0."""
        extent = np.ptp(self._problem.domain.bounds, axis=1)
        extent = np.where(np.isinf(extent), np.maximum(abs(point), 1), extent)
        digits = np.floor(-np.log10(doubt * extent)).astype(int).tolist()
        return describe_point(np.array(list(map(round, point.tolist(), digits))) + 0.0)
