"""The problem as posed, and a solution with what is known of its error."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from framekit import Approximation, Attempt, Report
from framekit.plugin import Domain, norm
from framekit_equations._columns import Expansion
from framekit_equations._conditions import Robin
from framekit_equations._operator import Operator

UNKNOWN = 0.1  # solutions that differ by this much say nothing of each other's errors


class Task(NamedTuple):
    operator: Operator
    rhs: Callable[..., Any]
    domain: Domain
    conditions: tuple[Robin, ...]
    tol: float
    atol: float
    max_size: int | None
    seed: int
    progress: Any

    def allowed(self, magnitude: float) -> float:
        """The root mean square error that a solution with this root mean square may have."""
        return max(self.tol * magnitude, self.atol / math.sqrt(self.domain.measure))

    def tell(self, attempt: Attempt) -> None:
        if self.progress:
            self.progress(attempt)

    def result(
        self, expansion: Expansion, history: list[Attempt], solver: str, cause: str = ""
    ) -> Approximation:
        """The last attempt is the result's. With a `cause`, it has failed."""
        (dictionary, coefficients), last = expansion, history[-1]
        report = Report(
            converged=not cause,
            residual=last.residual,
            error=last.error,
            coefficient_norm=norm(coefficients),
            tol=self.tol,
            dictionary=str(dictionary),
            sampler="collocation",
            solver=solver,
            strategy="adaptive",
            criterion="settled",
            message=cause and self.failure(last.error, len(coefficients), cause),
            history=(*history[:-1], last._replace(size=len(coefficients), accepted=not cause)),
        )
        return Approximation(dictionary, coefficients, self.domain, report)

    def failure(self, error: float, size: int, cause: str) -> str:
        state = f"is about {error:.1e}" if error >= 0 else "is not known, and may be total"
        return (
            f"the tolerance {self.tol:.3g} was not met: at size {size} the error {state}; {cause}"
        )
