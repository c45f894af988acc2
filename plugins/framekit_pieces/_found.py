"""What a search for pieces gives, and the figures by which it words a failure."""

from typing import Any, NamedTuple

from framekit.plugin import Candidate, Solver, Verdict

RESOLVED = 1e-8  # a piece fitted this well has no jump or pole, so a change of sign is a zero
VANISHING = 1e-12  # of f's largest value: an atol that doubles can deliver
ROUNDING_NOISE = 1e-13  # noise below this is that of the arithmetic
ADVICE = 4  # over the error reached, which leaves a factor of three after rounding


class Found(NamedTuple):
    """The verdict's reason is the cause of a failure, or a note on a success.

    `is_all_over` says that the detail was too fine everywhere, which one expansion may yet hold.
    """

    layout: Any
    candidate: Candidate
    verdict: Verdict
    solver: Solver | None = None
    is_all_over: bool = False
