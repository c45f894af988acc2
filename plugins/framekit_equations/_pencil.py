"""The eigenvalues of A·u = λ·B·u, by those of (A − shift·B)⁻¹·B, which are 1/(λ − shift)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from framekit import InputError
from framekit.plugin import Array, LinearMap, reserve
from framekit_equations._rows import Matrix, factorized, refined

SPARE = 4  # eigenvalues beyond those wanted, and a quarter more

_SOLVE = 2e-7  # about the seconds of a solve, for each row
_DENSE = 5e-10  # and those for all eigenvalues, for the cube of the rows
_INFINITE = 1e-9  # of the usual 1/(λ − shift): a smaller one is rounding, and no eigenvalue
_DENSE_SHARE = 4  # the matrix is taken whole when it has under this many rows for each eigenvalue
_RESTARTS = 3, 20  # of Arnoldi's method in two tries; beyond, the whole matrix is the quicker
_ROUGHLY = 1e-3  # the accuracy of the eigenvalue that shows whether one was skipped
_ASIDE = 0.0731  # of the spread: the shift stays that far from an eigenvalue, by no simple fraction


class Pairs(NamedTuple):
    values: Array
    vectors: Array  # a column for each


class Exhausted(Exception):
    pass


class Work:
    """What is left of a search's time, in about seconds, by a count of its operations."""

    def __init__(self, left: float) -> None:
        self.left = left

    def spend(self, seconds: float) -> None:
        self.left -= seconds
        if self.left < 0:
            raise Exhausted


class Pencil(NamedTuple):
    """`typical` is the size of each coefficient in a smooth function."""

    stiffness: Matrix
    mass: Matrix
    typical: Array
    work: Work

    def least_scale(self) -> float:
        """About the size of the smallest eigenvalues."""
        stiffness, mass = abs(self.stiffness) @ self.typical, abs(self.mass) @ self.typical
        return float(np.min(stiffness[mass > 0] / mass[mass > 0], initial=np.inf))

    def survey(self, shift: complex) -> Pairs:
        """All the finite eigenvalues. Only rows with a mass take part."""
        rows = np.flatnonzero(abs(self.mass) @ self.typical)
        if not len(rows):
            raise InputError("the mass is zero; give it a coefficient that is not")
        reserve(4 * len(self.typical) * len(rows), "the search for eigenvalues")
        self.work.spend(_DENSE * len(rows) ** 3)
        inverse = self._inverse(shift)(np.eye(len(self.typical))[:, rows])
        inverted, vectors = scipy.linalg.eig((self.mass @ inverse)[rows])
        usual = np.sort(abs(inverted))[-min(len(rows), SPARE)]
        is_finite = abs(inverted) > _INFINITE * usual
        return Pairs(shift + 1 / inverted[is_finite], inverse @ vectors[:, is_finite])

    def nearest(self, shift: complex, count: int, rng: np.random.Generator) -> Pairs:
        """The `count` eigenvalues nearest to the shift, and mostly some more.

        Each comes as often as it is multiple.
        """
        solve, size = self._inverse(shift), len(self.typical)
        most = count + count // 4 + SPARE

        def inverted(vectors: Array) -> Array:
            self.work.spend(_SOLVE * size)
            return solve(self.mass @ vectors)

        found = None
        if size > _DENSE_SHARE * most:
            for restarts in _RESTARTS:
                start = inverted(self.typical * rng.standard_normal(size))
                found = _arnoldi(inverted, most, start, 0, restarts)
                if is_complete(found, inverted, count, start * rng.standard_normal(size)):
                    break
                found = None
        if found is None:
            self.work.spend(_DENSE * size**3)
            reserve(8 * size**2, "the search for eigenvalues")
            found = Pairs(*scipy.linalg.eig(inverted(np.eye(size))))
        order = np.argsort(-abs(found.values))[:most]
        order = order[found.values[order] != 0]
        return self._polished(
            Pairs(shift + 1 / found.values[order], found.vectors[:, order]), shift, count
        )

    def _polished(self, found: Pairs, shift: complex, count: int) -> Pairs:
        """Rounding mixes modes that are close as seen from the shift. A nearer one parts them."""
        values, vectors = found.values, found.vectors.copy()
        for k, value in enumerate(values[:count]):
            gap = abs(np.delete(values, k) - value).min(initial=np.inf)
            if _INFINITE < gap / abs(value - shift) < _ROUGHLY:
                own = value if np.iscomplexobj(vectors) and value.imag else value.real
                solve = self._inverse(own - _ROUGHLY * gap)
                for _ in range(2):
                    vectors[:, k] = _ROUGHLY * gap * solve(self.mass @ vectors[:, k])
        return Pairs(values, vectors)

    def _inverse(self, shift: complex) -> LinearMap:
        shifted = self.stiffness - shift * self.mass
        return refined(factorized(shifted, self.typical), shifted.dot)


def around(
    estimates: Array, k: int, key: Callable[[Array], Array], centre: complex | None
) -> tuple[complex, int]:
    """A shift, and how many eigenvalues around it include the k with the lowest keys."""
    ranked = estimates[np.argsort(key(estimates))]
    wanted, near = ranked[:k], ranked[: k + SPARE]
    spread = np.ptp(wanted.real) + np.ptp(wanted.imag)
    aside = _ASIDE * max(
        spread, np.sort(abs(estimates - wanted[0]))[: 1 + SPARE].max(), _INFINITE * abs(near).max()
    )
    if centre is None:
        shift = complex(wanted[0].real - aside, (wanted.imag.min() + wanted.imag.max()) / 2)
    else:
        nearby = centre + aside * np.array([0, -1, 1, -0.5, 0.5])
        clearance = abs(estimates - nearby[:, None]).min(axis=1).clip(max=aside / 2)
        shift = complex(nearby[clearance.argmax()])
    inside = np.count_nonzero(abs(estimates - shift) <= abs(wanted - shift).max())
    is_real = abs(shift.imag) < _ASIDE * aside  # and then so is the arithmetic
    return shift.real if is_real else shift, max(int(inside), k)


def _arnoldi(matrix: LinearMap, count: int, start: Array, tol: float, restarts: int) -> Pairs:
    """Those of the `count` largest eigenvalues that converge."""
    size = len(start)
    operator = scipy.sparse.linalg.LinearOperator((size, size), matrix, dtype=start.dtype)
    options = {"v0": start, "tol": tol, "maxiter": restarts, "ncv": min(2 * count + 20, size)}
    try:
        return Pairs(*scipy.sparse.linalg.eigs(operator, count, **options))
    except scipy.sparse.linalg.ArpackNoConvergence as failure:
        return Pairs(failure.eigenvalues, failure.eigenvectors)


def is_complete(found: Pairs, matrix: LinearMap, count: int, start: Array) -> bool:
    """A Krylov space sees a multiple eigenvalue once, but for rounding. So the rest is searched."""
    if len(found.values) < count:
        return False
    vectors = found.vectors
    spanning = np.hstack([vectors.real, vectors.imag]) if np.isrealobj(start) else vectors
    basis = scipy.linalg.orth(spanning, _INFINITE)
    dual = basis.conj()

    def deflated(vector: Array) -> Array:
        image = matrix(vector)
        # NumPy's threads would wait on those that SciPy's method keeps busy.
        return np.asarray(image - np.einsum("ij,j", basis, np.einsum("ij,i", dual, image)))

    left = _arnoldi(deflated, 1, deflated(start), _ROUGHLY, _RESTARTS[-1]).values
    return bool(len(left) and abs(left[0]) * (1 + _ROUGHLY) < np.sort(abs(found.values))[-count])
