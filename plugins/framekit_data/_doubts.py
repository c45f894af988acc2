"""What the user must know about a fit, each with its remedy."""

import numpy as np

from framekit.plugin import Array, describe_point
from framekit_data._choice import winner
from framekit_data._contest import Outcome
from framekit_data._data import ROUNDING, Data
from framekit_data._inputs import name_rows
from framekit_data._rounded import quanta_of
from framekit_data._rows import joined, kept
from framekit_data._series import is_unfinished
from framekit_toolkit import Estimate

_NEIGHBOURS = 9  # a row and those around it, whose median a few wild ones cannot move
_WILD = 15  # median distances: ten standard deviations
_FEW = 0.2  # of all rows
_SUSPECTS = 5000  # the worst rows; each costs a search for its neighbours
_SWING = 0.25, 0.5, 0.5  # of the data's range; a hull in 2-D or 3-D nearly always has empty parts
_FLAT_SWING = 1e-9  # rounding, which is no swing even where the data have no range
_NOISY_SWING = 3  # deviations of the noise, which the fit's own may reach
_MOST_FREEDOM = 300  # that the probes are laid out for; it bounds their cost
_VARIANCES = 600  # probes at which the variance is taken, which costs far more than the curve
_FEWEST_ROWS = 10  # for any claim about the noise
_LUCKY_TERMS = 4  # what the luckiest of all candidates may gain on pure noise
_ROUGH = 0.03  # of the data's range: an error below this is no news, whatever its pattern


def doubts(data: Data, found: Outcome, searched: bool, lines: Array | None) -> str:
    """The first that applies, since each would also cause the later ones."""
    return (
        _wild_rows(data, found.fit, lines)
        or _swing(data, found.fit)
        or (_nothing(data, found.fit) or _structure(data, found) if searched else "")
    )


def _wild_rows(data: Data, fit: Estimate, lines: Array | None) -> str:
    """Rows far from their neighbours and from the fit, which make half of the squared error."""
    if data.count <= _NEIGHBOURS or data.is_exact(fit) or fit.error == np.inf:
        return ""
    misses = abs(data.shown.values - fit.curve(data.shown.points))
    if data.count == data.total == len(misses):
        misses = abs(fit.misses)[data.sample.numbers.argsort()]
    rows = joined(kept(data.shown, (-misses).argsort()[:_SUSPECTS]), data.peaks)
    rows = kept(rows, np.unique(rows.numbers, return_index=True)[1])
    around = data.sample.values[data.nearest(rows.points, _NEIGHBOURS)]
    middle = np.median(around, axis=1)
    distances, spreads = abs(rows.values - middle), np.median(abs(around.T - middle), axis=0)
    noise = max(float(np.median(spreads)), data.scatter / _WILD, quanta_of(data).max(), ROUNDING)
    wild = distances > _WILD * np.maximum(spreads, noise)
    held_out = abs(fit.misses[data.nearest(rows.points, 1)[:, 0]])
    wild &= 2 * np.maximum(abs(rows.values - fit.curve(rows.points)), held_out) > distances
    if not wild.all():  # the rest may be rough too, as counts are among many zeros
        wild &= distances > _WILD / 3 * np.sqrt(np.mean(distances[~wild] ** 2))
    squares = rows.weights[wild] @ distances[wild] ** 2 / data.weight
    if not wild.any() or wild.sum() > _FEW * data.total:
        return ""
    if 2 * squares < fit.error**2 + data.scatter**2:
        return ""
    return (
        f"a few rows lie far from their neighbours and dominate the error: "
        f"{name_rows(rows.numbers[wild], lines)}; if they are mistakes or marks for a missing "
        "value, remove them"
    )


def _swing(data: Data, fit: Estimate) -> str:
    remedy = "use a smaller size or domain, or add data in the gaps"
    probes, _ = data.probes(min(int(fit.freedom), _MOST_FREEDOM))
    values, peaks = fit.curve(probes), data.peaks.values
    beyond = np.max(
        [
            np.maximum(part(peaks).min() - part(values), part(values) - part(peaks).max())
            for part in (np.real, np.imag)
        ],
        axis=0,
    )
    limit = _SWING[data.domain.dimension - 1] * data.range + _FLAT_SWING
    if beyond.max() > limit:
        place = describe_point(probes[beyond.argmax()])
        return f"the fit swings far outside the data's range near {place}; {remedy}"
    step = 1 + len(probes) // _VARIANCES
    doubt = np.sqrt(np.nan_to_num(fit.variance(probes[::step])))
    if data.count >= _FEWEST_ROWS and doubt.max() > max(
        limit, _NOISY_SWING * data.noise(fit.residual, fit.freedom)
    ):
        place = describe_point(probes[::step][doubt.argmax()])
        return f"the data leave the fit free to swing near {place}; {remedy}"
    return ""


def _nothing(data: Data, fit: Estimate) -> str:
    if data.total < _FEWEST_ROWS or data.is_exact(fit) or fit.freedom == data.count:
        return ""
    _, values, weights, _ = data.sample
    offsets = values - np.average(values, weights=weights)
    is_followed = 2 * np.median(abs(fit.misses)) < np.median(abs(offsets))  # a few rows aside
    if is_followed or winner(data, [float(data.held_out(offsets)), fit.error], [0, _LUCKY_TERMS]):
        return ""
    return (
        "the fit explains nothing: no curve predicts these rows better than their mean; "
        "check the columns, or add data if they change faster than they are sampled"
    )


def _structure(data: Data, found: Outcome) -> str:
    if not is_unfinished(data, found.fit):
        return ""
    if found.is_cut_short:
        remedy = "raise max_size"
    elif (
        found.fit.error > _ROUGH * data.range
        and found.fit.solver == "qr"
        and not quanta_of(data).any()
    ):
        remedy = "add data where they change fast, or leave the dictionary to the default"
    else:
        return ""
    return f"the residuals still show structure, so the noise is overestimated; {remedy}"
