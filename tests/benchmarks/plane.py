"""True errors and times of equations in the plane, alone and beside scikit-fem.

python tests/benchmarks/plane.py [PATTERN] [--part {errors,scikit-fem}]

Beside the peer, framekit is timed at the loosest tolerance that reaches the true error.
scikit-fem has quartic triangles and adaptive refinement, and is stopped by the true error.
Its first mesh is graded toward the layers, and is mapped exactly onto the inclusion.
"""

import argparse
import re
import time
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy import arctan2, cos, exp, hypot, log, pi, sin
from scipy.special import jn_zeros

from framekit_equations import Dirichlet, eigs, solve

TARGETS = 1e-4, 1e-8
CAP = 60  # seconds, within which scikit-fem's last solve must be expected to end
SQUARE, WIDE = "box((0, 1), (0, 1))", "box((-1, 1), (-1, 1))"
L_SHAPE = f"{WIDE} - {SQUARE}"
DRUM = "polygon([(-1, -1), (1, -1), (1, -3), (3, -1), (3, 1), (-1, 1), (-1, 3), (-3, 1)])"
CORNER = "hypot(x, y)^(2/3)*cos(2/3*arctan2(x - y, -x - y))"
SPOT, PEAK = "hypot(x - 0.3, y - 0.6)", "((x - 0.51)^2 + (y - 0.117)^2)"


class Problem(NamedTuple):
    """`data` is u on the boundary. `truth` is u, or with no formula its value at the centre."""

    text: str
    rhs: str
    domain: str
    truth: Callable | float
    data: str = "0"
    given: dict | None = None
    tol: float = 1e-8


def layers(x, y):
    return (x - exp(2000 * (x - 1))) * (y - exp(1000 * (y - 1)))


def inclusion(x, y):
    return x * (1 - 999 / 4004 / np.maximum(x**2 + y**2, 0.25))


def corner(x, y):
    return hypot(x, y) ** (2 / 3) * cos(2 / 3 * arctan2(x - y, -x - y))


def spot(x, y):
    r = hypot(x - 0.3, y - 0.6)
    return np.maximum(0.05**2 - r**2, 0) / 4 - 0.05**2 / 2 * log(np.maximum(r, 0.05))


def peak(x, y):
    return exp(-1e5 * ((x - 0.51) ** 2 + (y - 0.117) ** 2))


def series(b, c, x, y):
    """−Δu + b·u_x + c·u = 1 on the square: the solution on a strip, less a sine series in y."""
    (xs, i), (ys, j) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    k, q = pi * np.arange(1, 30_000, 2)[:, None], c**0.5
    up, down = (b / 2 + sign * np.sqrt(b**2 / 4 + c + k**2) for sign in (1, -1))
    ends = (1 - exp(down)) * exp(up * (xs - 1)) + (1 - exp(-up)) * exp(down * xs)
    terms = 4 / (k * (c + k**2)) * ends / (1 - exp(down - up))
    strip = (1 - (exp(-q * y) + exp(q * (y - 1))) / (1 + exp(-q))) / c if c else y * (1 - y) / 2
    return strip - (terms.T @ sin(k * ys))[i, j]


RAMPS, FLUX = "x - exp(2000*(x - 1)) + 2*(y - exp(1000*(y - 1)))", "-div(a*grad(u))"
DIPOLE, MATERIALS = "x*(1 - 999/4004/(x^2 + y^2))", {"a": "where(hypot(x, y) < 0.5, 1000, 1)"}
PROBLEMS = {
    "layers": Problem("-0.001*lap(u) + 2*u_x + u_y", RAMPS, SQUARE, layers),
    "inclusion": Problem(FLUX, "0", WIDE, inclusion, DIPOLE, MATERIALS),
    "corner": Problem(FLUX, f"-4/3*{CORNER}", L_SHAPE, corner, CORNER, {"a": "1 + x^2 + y^2"}),
    "spot": Problem("-lap(u)", f"where({SPOT} < 0.05, 1, 0)", SQUARE, spot, f"-log({SPOT})/800"),
    "peak": Problem("-lap(u)", f"(4e5 - 4e10*{PEAK})*exp(-1e5*{PEAK})", SQUARE, peak, tol=1e-6),
    "convection": Problem("-lap(u) + 100*u_x", "1", SQUARE, partial(series, 100, 0), tol=1e-6),
    "reaction": Problem("lap(u) - 1e6*u", "-1", SQUARE, partial(series, 0, 1e6), tol=1e-6),
    "bratu": Problem("lap(u) + 6*exp(u)", "0", SQUARE, 0.79710906275),
}
# Of −Δu with u = 0. The L-shape's are Trefethen and Betcke's, and the drum's are Driscoll's.
L_VALUES = 9.6397238440219, 15.1972519265, 2 * pi**2, 29.5214811142, 31.9126359594, 41.4745098927
EIGENPROBLEMS = {
    "l_shape": (L_SHAPE, L_VALUES),
    "drum": (DRUM, (2.53794399980, 3.65550971352, 5.17555935622, 6.53755744376)),
    "disk": ("disk", np.sort([jn_zeros(abs(n), 3) ** 2 for n in range(-5, 6)], axis=None)[:10]),
}


@cache
def reference(name):
    """Gauss points graded toward the sides, the axes and the peak; root weights; true values."""
    p, (nodes, weights) = PROBLEMS[name], np.polynomial.legendre.leggauss(4)
    low, steps = 0 if p.domain == SQUARE else -1, np.outer([-1, 1], 0.5 ** np.arange(6, 18))
    graded = np.add.outer([low, 0, 1, *[0.51, 0.117] * (name == "peak")], steps)
    edges = np.union1d(np.linspace(low, 1, 41), graded.clip(low, 1))
    halves = np.diff(edges)[:, None] / 2
    t, w = (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
    x, y = np.meshgrid(t, t)
    kept = (x < 0) | (y < 0) | (p.domain != L_SHAPE)
    return x[kept], y[kept], np.sqrt(np.outer(w, w))[kept], p.truth(x[kept], y[kept])


def timed(name, tol=None):
    """The true relative error, in L² or of the worst eigenvalue; the estimate; and the seconds."""
    start = time.perf_counter()
    if name in EIGENPROBLEMS:
        domain, values = EIGENPROBLEMS[name]
        found, modes = eigs("-lap(u)", domain, Dirichlet(0), k=len(values), tol=1e-8)
        seconds, estimate = time.perf_counter() - start, max(each.report.error for each in modes)
        return abs(np.divide(found, values) - 1).max(), estimate, seconds
    p = PROBLEMS[name]
    u = solve(p.text, p.rhs, p.domain, Dirichlet(p.data), given=p.given, tol=tol or p.tol)
    seconds = time.perf_counter() - start
    if not callable(p.truth):
        return abs(u(0.5, 0.5) / p.truth - 1), u.report.error, seconds
    x, y, weights, values = reference(name)
    error = np.linalg.norm(weights * (u(x, y) - values)) / np.linalg.norm(weights * values)
    return error, u.report.error, seconds


def errors(names):
    print("\n| Problem | True error | report.error | Time |\n|---|---|---|---|")
    for name in names:
        try:
            cells = "{:.0e} | {:.0e} | {:.1f} s".format(*timed(name))
        except Exception as error:
            cells = f"{type(error).__name__}: {error} | |"
        print(f"| {name} | {cells} |", flush=True)


def with_solve(name, target):
    """The seconds at the loosest tolerance that reaches the target, or NaN; and a table's cell."""
    for tol in target * 10.0 ** np.arange(2, -2, -1):
        try:
            error, _, seconds = timed(name, tol)
        except Exception as failure:
            return np.nan, f"not reached: {type(failure).__name__} at tol {tol:.0e}"
        if error <= target:
            return seconds, f"{seconds:.2f} s, tol {tol:.0e}, error {error:.0e}"
    return np.nan, f"not reached: error {error:.0e}"


def rounded(p):
    """Maps the square of side 1 in the middle onto the inclusion. It takes complex steps."""
    m = np.where(abs(p[0].real) > abs(p[1].real), *(p * np.sign(p.real)))
    share = np.where(m.real < 0.25, 0, np.where(m.real < 0.5, 4 * m - 1, 2 - 2 * m))
    return p * (1 + share * (m / np.sqrt(p[0] ** 2 + p[1] ** 2 + 1e-300) - 1))


def conductivity(name, p):
    """The matrix A of −div(A·grad(u)), in the mesh's coordinates."""
    if name != "inclusion":
        a = 0.001 + 0 * p[0] if name == "layers" else 1 + p[0] ** 2 + p[1] ** 2
        return np.multiply.outer(np.eye(2), a)
    (xx, yx), (xy, yy) = (rounded(p + 1e-30j * e[:, None, None]).imag * 1e30 for e in np.eye(2))
    a, mixed = np.where(abs(p).max(axis=0) < 0.5, 1000, 1), -xx * xy - yx * yy
    return a / (xx * yy - xy * yx) * np.array([[xy**2 + yy**2, mixed], [mixed, xx**2 + yx**2]])


def finite_elements(name):
    """The true error, the unknowns and the seconds so far, for each mesh within the cap."""
    import skfem
    from skfem.helpers import dot, grad, mul

    ticks = np.append(1 - 2.0 ** -np.arange(12), 1)
    mesh = {
        "layers": skfem.MeshTri.init_tensor(ticks, ticks),
        "inclusion": skfem.MeshTri.init_symmetric().scaled([2, 2]).translated([-1, -1]).refined(2),
        "corner": skfem.MeshTri.init_lshaped(),
    }[name]
    source = {
        "layers": lambda x, y: x - exp(2000 * (x - 1)) + 2 * (y - exp(1000 * (y - 1))),
        "corner": lambda x, y: -4 / 3 * corner(x, y),
    }.get(name)
    place, truth = rounded if name == "inclusion" else np.asarray, PROBLEMS[name].truth

    @skfem.BilinearForm
    def operator(u, v, w):
        diffusion = dot(mul(w.a, grad(u)), grad(v))
        return diffusion + (2 * grad(u)[0] + grad(u)[1]) * v if name == "layers" else diffusion

    @skfem.Functional
    def jump(w):
        """The mean square of the jump in the flux, as a slope."""
        a, b = (mul(conductivity(name, w.x + side * 1e-13 * w.n), w.n) for side in (-1, 1))
        stiffest = np.maximum(dot(a, w.n), dot(b, w.n))
        return ((dot(a, grad(w.one)) - dot(b, grad(w.other))) / stiffest) ** 2 / w.h

    *_, weights, values = reference(name)
    miss = skfem.Functional(lambda w: (w.u - truth(*place(w.x))) ** 2)
    element, spent, last = skfem.ElementTriP4(), 0.0, 0.0
    while spent + 2 * last < CAP:
        start = time.perf_counter()
        basis = skfem.Basis(mesh, element)
        matrix = operator.assemble(basis, a=conductivity(name, basis.global_coordinates().value))
        load = skfem.LinearForm(lambda v, w: source(*w.x) * v if source else 0 * v).assemble(basis)
        data = truth(*place(basis.doflocs))
        u = skfem.solve(*skfem.condense(matrix, load, x=data, D=basis.get_dofs()))
        spent += (last := time.perf_counter() - start)
        error = miss.assemble(skfem.Basis(mesh, element, intorder=12), u=u) ** 0.5
        yield error / np.linalg.norm(weights * values), basis.N, spent
        start = time.perf_counter()
        one, other = (skfem.InteriorFacetBasis(mesh, element, side=side) for side in (0, 1))
        jumps = np.zeros(mesh.facets.shape[1])
        jumps[one.find] = jump.elemental(one, one=one.interpolate(u), other=other.interpolate(u))
        # A kink times the triangle's height over that side is about the error in it.
        jumps /= (np.diff(mesh.p[:, mesh.facets], axis=1) ** 2).sum(axis=(0, 1))
        misses = np.sqrt(basis.dx.sum(axis=1) ** 3 * jumps[mesh.t2f].sum(axis=0))
        mesh = mesh.refined(skfem.adaptive_theta(misses, 0.1))
        spent += time.perf_counter() - start


def beside(names):
    print("\n| Problem | framekit | scikit-fem | Speed-up |\n|---|---|---|---|")
    for name in names:
        steps, best = finite_elements(name), (np.inf,)
        for target in TARGETS:
            while best[0] > target and (step := next(steps, None)):
                best = min(best, step)
            (error, size, theirs), (ours, cell) = best, with_solve(name, target)
            peer = f"{theirs:.2f} s, N = {size:,}, error {error:.0e}"
            if error > target:
                theirs, peer = np.nan, f"not reached: {peer}"
            print(f"| {name} at {target:.0e} | {cell} | {peer} | {theirs / ours:.3g} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="run the problems whose names match")
    parser.add_argument("--part", choices=["errors", "scikit-fem"], help="run only this")
    arguments = parser.parse_args()
    parts = {"errors": [*PROBLEMS, *EIGENPROBLEMS], "scikit-fem": ["layers", "inclusion", "corner"]}
    for (part, names), run in zip(parts.items(), (errors, beside), strict=True):
        chosen = [name for name in names if re.search(arguments.pattern, name)]
        if chosen and arguments.part in (None, part):
            run(chosen)
