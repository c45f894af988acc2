"""The paper's first formulation: inner products with the dictionary's own functions."""

import numpy as np
from attrs import frozen

from framekit.plugin import (
    EPS,
    Array,
    Problem,
    Sampler,
    System,
    blocks,
    cached_property,
    norm,
    require_few_axes,
    reserve,
)


@frozen
class Gram(Sampler):
    """Inner products by quadrature. The error stays above about √ε, so near 1e-8 at best."""

    name = "gram"

    def system(self, problem: Problem, size: int) -> System:
        require_few_axes(problem.domain.dimension, f"the sampler {self.name}", "use scattered")
        # A product of two waves needs about π times the degree of a product of two polynomials.
        degree = 4 * max(problem.dictionary.resolution(size)) + 32
        points, weights = problem.domain.quadrature(degree, problem.singular_points)
        return GramSystem(problem.dictionary, size, points, np.sqrt(weights / weights.sum()))

    def max_size(self, problem: Problem) -> int:
        require_few_axes(problem.domain.dimension, f"the sampler {self.name}", "use scattered")
        return 2048


class GramSystem(System):
    """G x = b with G = A*A. Residuals are still those of the function, at the quadrature points."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.size

    def rows(self, block: slice) -> Array:
        return self._gram[block]

    def rhs(self, values: Array) -> Array:
        weighted = self.weights * values
        return np.asarray(
            np.sum([weighted[b] @ System.rows(self, b).conj() for b in self._blocks], axis=0)
        )

    def magnitude(self, values: Array) -> float:
        return norm(self.weights * values)

    def residual(self, coefficients: Array, values: Array) -> float:
        return self.magnitude(self.dictionary.evaluate(coefficients, self.points) - values)

    def threshold(self, tolerance: float) -> float:
        return max(super().threshold(tolerance) ** 2, 4 * EPS)  # G's singular values are squares

    @property
    def _blocks(self) -> list[slice]:
        return list(blocks(len(self.points), self.size))

    @cached_property
    def _gram(self) -> Array:
        reserve(3 * self.size**2, "the Gram matrix")
        parts = (System.rows(self, block) for block in self._blocks)
        return np.asarray(sum(part.conj().T @ part for part in parts))
