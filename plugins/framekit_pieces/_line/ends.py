"""How f behaves on the way into a point: its powers and logarithms, and how far it can be trusted.

At distances 2^−j, a term d^p is a geometric sequence with ratio 2^−p. Richardson's filter removes
the whole powers, which leaves the first other one; if that is whole too, it came with a logarithm.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from framekit.plugin import EPS, Array
from framekit_toolkit import noise_at

Weights = tuple[tuple[float, int], ...]

DEPTH = 100  # octaves, or 1e-30
_CLOSEST_DOUBLES = 16  # a found point may be off by a few
_WHOLE_POWERS = 4  # beyond d⁴, plain polynomials converge fast enough
_MOST_LOGS = 3  # with more, a piece would have too few polynomials for each
_FEWEST = 12  # octaves, to filter them and see an estimate settle
_LASTING = 4  # octaves at another power, which show that a singularity lies beyond the point
_SETTLED = 1e-6  # the change in an estimate from one octave to the next
_TO_COME = 100  # such changes, where the next power lies close
_SAME_POWER = 1e-3  # estimates of an exponent this close are of one exponent
_SIGNIFICANT = 1e4 * EPS  # a filtered value below this share of f is rounding
_STEEPEST = 24  # a higher power would underflow within a few octaves
_POLE = -0.25  # any weight for such growth is better than none
_LEVEL = 0.01  # a power below this is a constant's
_CLEAN, _SPOILT = 1e-13, 1e-3  # relative noise
_LOSING, _GROWTH = 1e-7, 1e5  # noise that grows so far and so much toward a point is cancellation
_GRADUAL = 4  # clusters between those two; the noise of an unresolved wave rises faster
_CLUSTER = 0.731e-3  # its spacing over its distance, where a power's differences are rounding
_NOISE_PEAK = 8  # over the deviation, as estimated from four differences


class End(NamedTuple):
    """f ≈ Σ d^power·(log d)^logs·(smooth), for the distance d to `point`; to infinity, 1/|x|.

    f is of no use within `nearest`. If it cancels, `noise` is its relative noise at `distances`.
    """

    point: float
    weights: Weights
    reach: float
    nearest: float
    distances: Array = np.ones(1)
    noise: Array = np.zeros(1)
    is_clean: bool = False  # whether f is seen to have all its digits on the way in

    def distance(self, x: Array | float) -> Array:
        return np.asarray(1 / np.abs(x) if math.isinf(self.point) else np.abs(x - self.point))

    def noise_at(self, distances: Array) -> Array:
        return np.interp(distances, self.distances, self.noise)

    @property
    def power(self) -> float:
        return self.weights[0][0] if self.weights else math.inf

    @property
    def is_singular(self) -> bool:
        return any(weight != (0, 0) for weight in self.weights)


def examine(
    f: Callable[[Array], Array], point: float, far: float, doubt: Callable[[Array], Array | float]
) -> End:
    """The end at `point` of a piece whose other end is `far`. `doubt` is f's known error."""
    is_far = math.isinf(point)
    reach, unit = (1 / abs(far), 0.0) if is_far else (abs(far - point), math.ulp(point))
    distances = np.exp2(math.floor(math.log2(reach)) - 1 - np.arange(DEPTH))
    distances = distances[distances >= max(_CLOSEST_DOUBLES * unit, 1e-300)]

    def place(d: Array) -> Array:
        return math.copysign(1, point) / d if is_far else point + math.copysign(1, far - point) * d

    values = f(place(distances))
    # Far out, a point without a value is another singularity.
    (holes,) = np.nonzero(~np.isfinite(values[: len(values) // 4]))
    if len(holes) and np.isfinite(values[holes[-1] + 1]):
        distances, values = distances[holes[-1] + 1 :], values[holes[-1] + 1 :]
    usable = int(np.logical_and.accumulate(np.isfinite(values)).sum())
    plain = End(point, ((0.0, 0),), reach, unit if usable == len(values) else distances[usable] * 4)
    if usable < _FEWEST:
        return plain
    distances, values = distances[:usable], values[:usable]

    sure = int(np.logical_and.accumulate(doubt(place(distances)) <= _SPOILT * abs(values)).sum())
    if is_far and sure < _FEWEST and abs(values[-1]) <= np.max(doubt(place(distances[-1:]))):
        # It soon sinks into its own error. If it falls like a power, that goes on.
        last = math.log2(abs(values[sure - 2] / values[sure - 1])) if sure > _WHOLE_POWERS else 0
        is_power = 0 < last < _WHOLE_POWERS + 0.5
        return plain._replace(weights=((round(last, 1), 0),) if is_power else ())
    if _FEWEST <= sure < usable:
        found = plain._replace(
            weights=_weights(distances[:sure], values[:sure], is_far, rough=True)
        )
        return found._replace(nearest=distances[sure - 1]) if found.power < 0 else found

    spaced = distances[::2][_CLUSTER * distances[::2] > unit]
    starts = place(spaced)[:, None]
    steps = _CLUSTER * (abs(starts) if is_far else spaced[:, None])
    noise = noise_at(lambda x: f(x[..., 0]), starts, [steps])
    with np.errstate(over="ignore"):
        noise = np.nan_to_num(noise / np.maximum(abs(values[::2][: len(spaced)]), 1e-300), nan=1.0)
    noise[:_GRADUAL] = noise[:_GRADUAL].min(initial=1)  # far out, f may have a zero or a pole
    # Where the rounding's steps outgrow a cluster, it looks smooth again.
    highest = np.maximum.accumulate(noise)
    noise = np.maximum.accumulate(
        np.where((highest > _LOSING) & (noise < _SPOILT * highest), 1.0, noise)
    )
    trusted = int(np.count_nonzero(noise < _SPOILT))
    is_growing = trusted and noise[trusted - 1] > max(_LOSING, _GROWTH * noise[0])
    if is_growing and trusted - np.count_nonzero(noise < _CLEAN) >= _GRADUAL:
        weights = _weights(distances[: 2 * trusted], values[: 2 * trusted], is_far, rough=False)
        if weights:
            levels = _NOISE_PEAK * np.append(noise, 4 * noise[-1])[1 : trusted + 1]
            return End(
                point, weights, reach, spaced[trusted - 1], spaced[:trusted][::-1], levels[::-1]
            )

    weights = _weights(distances, values, is_far, rough=True)
    found = plain._replace(weights=weights, is_clean=bool(highest.max(initial=0) < _CLEAN))
    if found.is_singular:
        return found._replace(nearest=max(plain.nearest, _CLOSEST_DOUBLES * unit))
    return found


class _Estimate(NamedTuple):
    power: float
    doubt: float


def _weights(distances: Array, values: Array, is_far: bool, rough: bool) -> Weights:
    """The leading power, and the first term that its smooth multiples lack."""
    with np.errstate(all="ignore"):
        last = -float(np.log2(abs(values[-1] / values[-2])))
    # Without the whole powers, a pole's own shows sooner.
    estimates = [_power(_ratios(values, np.zeros(len(values)))), _hidden_power(values)]
    if estimates[0] and abs(estimates[0].power) < _LEVEL:
        # A constant with a faint low power drifts slowly enough to look like a tiny power.
        is_confirmed = estimates[1] and abs(estimates[1].power - estimates[0].power) < _SETTLED
        estimates[0] = estimates[0] if is_confirmed else _Estimate(0.0, 0.0)
    agreeing = [each for each in estimates if each and abs(each.power - last) < -_POLE]
    if agreeing and agreeing[-1].power >= 0:
        agreeing = agreeing[:1] if agreeing[0] is estimates[0] else []
    if agreeing:
        lead = min(agreeing, key=lambda each: each.doubt).power
        lead = 0.0 if not is_far and lead > 0 and lead == int(lead) else lead
    elif logged := _logarithms(values, last):
        return logged
    elif (not rough and not estimates[1]) or (is_far and not abs(last) < _LEVEL):
        return ()
    elif not -_STEEPEST < last < _POLE:
        lead = 0.0
    elif estimates[1] and estimates[1].power < 0:  # f passes zero as a weak pole takes over
        lead = estimates[1].power
    elif abs(values[-1]) < abs(values[len(values) // 2 :]).max():  # and so it may with no pole
        lead = 0.0
    else:
        lead = round(last, 2)
    with np.errstate(all="ignore"):
        hidden = _hidden_power(values / (distances / distances[0]) ** lead)
    if hidden is None or not 0 <= hidden.power < _WHOLE_POWERS - 10 * _SAME_POWER:
        return ((lead, 0),)
    second = _simplest(lead + hidden.power, hidden.doubt)
    return (lead, 0), (second, int(hidden.power == int(hidden.power)))


def _hidden_power(values: Array) -> _Estimate | None:
    floor = _SIGNIFICANT * abs(values)
    for power in range(_WHOLE_POWERS):
        values = values[1:] - values[:-1] / 2**power
        floor = np.maximum(floor[1:], floor[:-1])
    return _power(_ratios(values, floor))


def _logarithms(values: Array, last: float) -> Weights:
    """d^p times a polynomial in log d, if that is f and p is near `last`.

    Such a sequence obeys a recurrence in which 2^−p is a multiple root.
    """
    for order in range(2, _MOST_LOGS + 2):
        windows = np.lib.stride_tricks.sliding_window_view(values, order + 1)
        signed = [(-1) ** k * math.comb(order, k) for k in range(1, order + 1)]
        companions = np.zeros((len(windows), order, order), complex) + np.eye(order, k=-1)
        with np.errstate(all="ignore"):
            companions[:, 0] = -windows[:, 1:] / windows[:, :1] * signed
        roots = np.sort(np.linalg.eigvals(np.nan_to_num(companions, posinf=0, neginf=0)))
        found = [each for ratios in roots.T if (each := _power(ratios)) and each.power]
        best = min(found, key=lambda each: each.doubt, default=None)
        if best and abs(best.power - last) < -_POLE:
            return tuple((best.power, logs) for logs in reversed(range(order)))
    return ()


def _ratios(values: Array, floor: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.where(abs(values[1:]) > floor[1:], values[1:] / values[:-1], np.nan)


def _power(ratios: Array) -> _Estimate | None:
    """The power at which a sequence last settles, if it then stays there."""
    with np.errstate(all="ignore"):
        plain = -np.log2(abs(ratios))
        for order in (1, 2):  # the smooth factor adds terms in d and d²
            ratios = ratios[1:] + np.diff(ratios) / (2**order - 1)
        powers = -np.log2(ratios + 0j)
        changes = abs(np.diff(powers))
        doubts = np.maximum(changes[1:], changes[:-1]) + abs(powers[1:-1].imag)
    powers = powers[1:-1].real
    (settled,) = np.nonzero((doubts < _SETTLED) & (abs(powers) < _STEEPEST))
    if not len(settled):
        return None
    if np.count_nonzero(abs(plain[settled[-1] + 2 :] - powers[settled[-1]]) > 0.5) >= _LASTING:
        return None
    same = settled[abs(powers[settled] - powers[settled[-1]]) < _SAME_POWER]
    best = same[doubts[same].argmin()]
    doubt = _TO_COME * float(doubts[best]) + 64 * EPS
    return _Estimate(_simplest(powers[best], doubt), doubt)


def _simplest(power: float, doubt: float) -> float:
    """A fraction such as 1/3 or 0.3, if one lies within the doubt."""
    for denominator in (1, 12, 1000):
        simple = float(Fraction(power).limit_denominator(denominator))
        if abs(simple - power) <= min(doubt, _SAME_POWER / denominator**2):
            return simple
    return float(power)
