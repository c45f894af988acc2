"""The integral over a stretch of one part."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from framekit.plugin import Dictionary, gauss_rule
from framekit_pieces._line import calculus
from framekit_pieces._line.part import Part, weight

_CLOSE = 0.5  # of its far end: a stretch that starts nearer to the anchor feels the powers there


def between(base: Dictionary, part: Part, series: calculus.Series, low: float, high: float) -> Any:
    """It is infinite only if it reaches an anchor at which the integral diverges."""
    near, far = np.sort(abs(part.local(np.array([low, high]))))
    factor, shift = part.slope
    if near:  # a rule keeps the digits of a tail, which a difference of antiderivatives loses
        degree = 2 * max(map(len, series.values()), default=0) + 64
        s, ds = gauss_rule(near, far, degree, [0.0] if near < _CLOSE * far else [], near / far)
        terms = (
            weight(s, power - shift, logs) * base.evaluate(own, 2 * s[:, None] - 1)
            for (power, logs), own in series.items()
        )
        return sum(ds @ each for each in terms) / abs(factor)
    if any(power - shift <= -1 for power, _ in series):
        return calculus.integral(base, part, series, lambda values: values, 1)
    primitive = calculus.antiderivative(base, part, series)
    terms = (weight(far, *key) * chebyshev.chebval(2 * far - 1, c) for key, c in primitive.items())
    return np.sign(factor) * sum(terms)
