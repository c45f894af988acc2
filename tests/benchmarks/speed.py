"""Times framekit beside its peers, and prints the table in docs/benchmarks.md.

python tests/benchmarks/speed.py [PATTERN] [--plot FILE]
"""

import argparse
import compileall
import functools
import itertools
import re
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.integrate
import scipy.interpolate
import scipy.linalg
import scipy.special
import treeweave
from chebpy import chebfun

import framekit as fk
from framekit.plugin import Expression

INTERVAL = (-1, 1)
FOURIER = "fourier(box=(-2, 2))"
ROWS = []


def row(function):
    ROWS.append(function)
    return function


def seconds(*works, budget=2.0):
    """The best time of each work. They take turns, so that both meet the same machine."""
    best, start, turns = [np.inf] * len(works), time.perf_counter(), 0
    while turns < 2 or (time.perf_counter() - start < budget and turns < 2000):
        for k, work in enumerate(works):
            best[k] = min(best[k], timed(work))
        turns += 1
    return best


def in_fresh_process(statement):
    """The seconds and the peak gigabytes of a statement, the interpreter included in the latter."""
    program = (
        "import time, numpy as np, scipy.fft, scipy.linalg, framekit as fk\n"
        f"start = time.perf_counter()\n{statement}\n"
        "peak = [line for line in open('/proc/self/status') if 'VmHWM' in line][0].split()[1]\n"
        "print(time.perf_counter() - start, int(peak) * 1024 / 1e9)"
    )
    return map(float, subprocess.check_output([sys.executable, "-c", program]).split())


def true_error(approximation, f):
    """The relative L² error on [-1, 1], by the midpoint rule in the angle."""
    angles = np.pi * (np.arange(300_001) + 0.5) / 300_001
    x, weights = np.cos(angles), np.sqrt(np.sin(angles))
    return np.linalg.norm(weights * (approximation(x) - f(x))) / np.linalg.norm(weights * f(x))


def show(time_):
    return f"{time_:.3g} s" if time_ >= 1 else f"{1e3 * time_:.3g} ms"


def ratio(ours, peer):
    return f"{peer / ours:.1f}× faster" if peer > ours else f"{ours / peer:.1f}× slower"


def wave(p, slope=0):
    return lambda x: np.cos(p * x) + slope * x


def plain_paper(f, tol):
    """The paper's algorithm as one would first write it: complex SVD, doubling and bisection."""
    checks = np.random.default_rng(0).uniform(-1, 1, 3)

    def waves(x, n):
        return np.exp(0.5j * np.pi * np.outer(x, np.arange(n) - n // 2))

    def solve(n):
        x, weight = np.linspace(-1, 1, 2 * n), n**-0.5
        a, b = weight * waves(x, n), weight * f(x)
        try:
            u, s, vh = np.linalg.svd(a, full_matrices=False)
        except np.linalg.LinAlgError:
            u, s, vh = scipy.linalg.svd(a, full_matrices=False, lapack_driver="gesvd")
        keep = s > tol / 100
        c = vh[keep].conj().T @ (u[:, keep].conj().T @ b / s[keep])
        worst = max(np.linalg.norm(a @ c - b), abs(waves(checks, n) @ c - f(checks)).max())
        return c if worst <= tol * np.linalg.norm(b) else None

    high = 1
    while (best := solve(high)) is None:
        high *= 2
    low = high // 2
    while high - low > 1:
        middle = (low + high) // 2
        if (found := solve(middle)) is None:
            low = middle
        else:
            high, best = middle, found
    return lambda x: np.concatenate([waves(part, high) @ best for part in np.array_split(x, 30)])


@row
def against_plain_paper():
    f = wave(500)
    works = lambda: fk.fit(f, INTERVAL, dictionary=FOURIER), lambda: plain_paper(f, 1e-10)
    (ours,), (plain,) = (seconds(work) for work in works)
    errors = [f"{true_error(work(), f):.0e}" for work in works]
    yield (
        "Fit cos(500x) on [-1, 1] in a Fourier frame on [-2, 2]",
        f"{show(ours)}, error {errors[0]}",
        f"the paper's algorithm in NumPy: {show(plain)}, error {errors[1]}",
        f"{plain / ours:.0f}× faster",
    )


@row
def adaptive_against_one_fit():
    for p, tol in ((500, 1e-10), (5000, 1e-10), (50000, 1e-9)):

        def work(size=None, p=p, tol=tol):
            return fk.fit(wave(p), INTERVAL, tol, size=size, dictionary=FOURIER)

        size = work().size
        adaptive, single = seconds(work, lambda size=size, work=work: work(size))
        yield (
            f"Search for the size of cos({p}x) in a Fourier frame, to {tol:.0e}",
            f"{show(adaptive)}, N = {size:,}",
            f"one fit at that N: {show(single)}",
            f"{adaptive / single:.1f}× the cost",
        )


def az_statement(size):
    f = f"lambda x: np.cos({0.45 * size} * x) + x"
    return f"F = fk.fit({f}, (-1, 1), 1e-9, size={size}, dictionary={FOURIER!r}, solver='az')"


@row
def az_against_fft():
    size = 262_145
    signal = np.random.default_rng(0).standard_normal(scipy.fft.next_fast_len(4 * size, real=True))
    f = wave(0.45 * size, 1)
    (pair,) = seconds(lambda: scipy.fft.irfft(scipy.fft.rfft(signal), len(signal)))
    (ours,) = seconds(lambda: fk.fit(f, INTERVAL, size=size, dictionary=FOURIER, solver="az"))
    yield (
        "Solve for 262,145 Fourier functions by AZ",
        show(ours),
        f"a real FFT pair of length 4N: {show(pair)}",
        f"{ours / pair:.0f}× the time",
    )


@row
def az_at_a_million():
    (small, _), (large, memory) = (in_fresh_process(az_statement(n)) for n in (104_857, 1_048_577))
    yield (
        "Solve for 1,048,577 Fourier functions by AZ",
        f"{show(large)}, {memory:.2f} GB",
        f"a tenth as many: {show(small)}",
        f"{large / small:.0f}× the time",
    )


@row
def chebyshev_against_chebpy():
    cases = [
        ("cos(500x) + x", wave(500, 1), 1e-12),
        ("cos(5000x) + x", wave(5000, 1), 1e-11),
        ("exp(x)", np.exp, 1e-12),
    ]
    for name, f, tol in cases:
        works = lambda f=f, tol=tol: fk.fit(f, INTERVAL, tol), lambda f=f: chebfun(f)
        ours, peer = seconds(*works)
        errors = [f"{true_error(work(), f):.0e}" for work in works]
        yield (
            f"Fit {name} on [-1, 1] to {tol:.0e}",
            f"{show(ours)}, error {errors[0]}",
            f"chebpy: {show(peer)}, error {errors[1]}",
            ratio(ours, peer),
        )


@row
def first_fit_on_an_interval():
    """Each fit gets an interval of its own, so that none finds its grid already set up."""
    ends, f = itertools.count(1, 1e-9), wave(500, 1)
    ours, peer = seconds(lambda: fk.fit(f, (-1, next(ends)), 1e-12), lambda: chebfun(f))
    name = "Fit cos(500x) + x on an interval that is new"
    yield (
        name,
        show(ours),
        f"chebpy: {show(peer)}",
        f"{peer / ours:.1f}× faster",
    )


@row
def using_a_fit_against_chebpy():
    x = np.random.default_rng(0).uniform(-1, 1, 100_000)
    cases = [
        ("Evaluate that of cos(5000x) + x at 100,000 points", 5000, 1e-11, lambda fit: fit(x)),
        ("Evaluate that of cos(500x) + x at one point", 500, 1e-12, lambda fit: fit(0.3)),
        ("Find the roots of cos(5000x) + x", 5000, 1e-11, lambda fit: fit.roots()),
    ]
    for name, p, tol, use in cases:
        f = wave(p, 1)
        fit = fk.fit(f, INTERVAL, tol)
        (ours,) = seconds(lambda use=use, fit=fit: use(fit))
        # chebpy remembers its roots, so each turn gets a new chebfun.
        peers = [chebfun(f) for _ in range(3 if p > 500 else 200)]
        peer = min(timed(use, each) for each in peers)
        yield (
            name,
            show(ours),
            f"chebpy: {show(peer)}",
            f"{peer / ours:.0f}× faster",
        )


def timed(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def normal(x):
    return np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)


@row
def rough_against_peers():
    def largest_error(found, f, x):
        return f"max error {abs(found(x) - f(x)).max():.0e}"

    for name, f, edges in [
        ("Fit abs(sin x) on [0, 30]", lambda x: abs(np.sin(x)), [*np.pi * np.arange(10), 30]),
        ("Fit √x on [0, 1]", np.sqrt, [0, 1]),
    ]:
        x = np.random.default_rng(0).uniform(edges[0], edges[-1], 9999)
        x = np.append(x, np.geomspace(1e-12, 1e-3, 99))
        nodes = np.union1d(np.linspace(edges[0], edges[-1], 2000), np.geomspace(1e-14, 1e-3, 200))
        ours = functools.partial(fk.fit, f, (edges[0], edges[-1]), norm="max")
        peers = {
            "chebpy, given the breaks": functools.partial(chebfun, f, edges),
            "SciPy's AAA on 2,200 points": functools.partial(
                scipy.interpolate.AAA, nodes, f(nodes), rtol=1e-10
            ),
        }
        for label, peer in peers.items():
            with warnings.catch_warnings(action="ignore"):
                times, theirs = seconds(ours, peer), largest_error(peer(), f, x)
            yield (
                name,
                f"{show(times[0])}, {largest_error(ours(), f, x)}",
                f"{label}: {show(times[1])}, {theirs}",
                ratio(*times),
            )


@row
def integrals_against_quad():
    line = -np.inf, np.inf
    for name, f, domain, exact in [
        ("Integrate x^−0.9 over [0, 1]", lambda x: x**-0.9, (0, 1), 10),
        ("Integrate abs(sin x) over [0, 30]", lambda x: abs(np.sin(x)), (0, 30), 19 + np.cos(30)),
        (
            "Find the mean of a normal density that is centred on 800",
            lambda x: x * normal(x - 800),
            line,
            800,
        ),
    ]:
        works = (
            lambda f=f, domain=domain: fk.fit(f, domain).integral(),
            lambda f=f, domain=domain: scipy.integrate.quad(
                f, *domain, epsabs=0, epsrel=1e-10, limit=500
            )[0],
        )
        with warnings.catch_warnings(action="ignore"):
            times, errors = (
                seconds(*works),
                [f"error {abs(work() / exact - 1):.0e}" for work in works],
            )
        yield (
            name,
            f"{show(times[0])}, {errors[0]}",
            f"quad: {show(times[1])}, {errors[1]}",
            ratio(*times),
        )


def error_in(domain, approximation, f, count=200_000):
    points = fk.create("domain", domain).random_points(count, np.random.default_rng(0)).T
    exact = f(*points)
    return np.linalg.norm(approximation(*points) - exact) / np.linalg.norm(exact)


def plain_transform(f, dimension, tol):
    """Grows a Chebyshev grid by half along each axis whose last terms are large. Counts calls."""
    shape, calls = [16] * dimension, 0
    while True:
        axes = [np.cos(np.pi * (np.arange(n) + 0.5) / n) for n in shape]
        terms = scipy.fft.dctn(f(*np.meshgrid(*axes, indexing="ij")))
        ends = [np.linalg.norm(terms.take(range(-4, 0), axis)) for axis in range(dimension)]
        is_short, calls = np.array(ends) > tol / 10 * np.linalg.norm(terms), calls + terms.size
        if not is_short.any():
            return calls
        shape = np.where(is_short, np.multiply(shape, 3) // 2, shape)


@row
def boxes_against_a_plain_transform():
    for text, tol in [
        ("cos(20*(x + y^2))", 1e-10),
        ("cos(400*(x + y^2))", 1e-10),
        ("cos(12*(x + y*z))", 1e-10),
        ("1/(1 + 5*(x^2 + y^2 + z^2))", 1e-10),
        ("exp(-40*(x^2 + y^2 + z^2 - 0.56)^2)", 1e-6),
    ]:
        f, box = Expression(text), [INTERVAL] * (3 if "z" in text else 2)
        work = functools.partial(fk.fit, f, box, tol)
        peer = functools.partial(plain_transform, f, len(box), tol)
        (ours, plain), found, calls = seconds(work, peer), work(), peer()
        used = found.report.evaluations
        yield (
            f"Fit `{text}` to {tol:.0e}",
            f"{show(ours)}, {used:,} calls, error {error_in(box, found, f, 20_000):.0e}",
            f"a plain DCT: {show(plain)}, {calls:,} calls",
            f"{ours / plain:.1f}× the time, {used / calls:.1f}× the calls",
        )


@row
def growth_in_pieces():
    for name, text, domain, tol, small, large in [
        ("Find {} steps on a line", "floor({}*x)", (0, 1), 1e-10, 20, 200),
        ("Fit cos({}(x + y²)) on the disk to 1e-8", "cos({}*(x + y^2))", "disk", 1e-8, 100, 300),
    ]:
        works = [functools.partial(fk.fit, text.format(n), domain, tol) for n in (small, large)]
        before, after = seconds(*works)
        yield (
            name.format(large),
            show(after),
            f"with {small}: {show(before)}",
            f"{after / before:.1f}× the time",
        )


@row
def compiled_against_treeweave():
    """Ours is asked for the max error that treeweave turns out to have."""
    for name, f, dimension, tol in [
        ("2 + cos(20x)", lambda x: 2 + np.cos(20 * x), 1, 1e-10),
        ("2 + cos(20(x + y²))", lambda x, y: 2 + np.cos(20 * (x + y * y)), 2, 1e-10),
        ("2 + cos(3(x + yz))", lambda x, y, z: 2 + np.cos(3 * (x + y * z)), 3, 1e-8),
    ]:
        calls, ones = itertools.count(), [1.0] * dimension

        def counted(point, f=f, calls=calls):
            next(calls)
            return f(*point.tolist())

        peer = treeweave.fit(counted, np.negative(ones), ones, tol, max_memory_mib=0)
        columns = np.random.default_rng(0).uniform(-1, 1, (dimension, 10**6))
        rows, exact = columns[0] if dimension == 1 else columns.T.copy(), f(*columns)
        theirs = abs(np.ravel(peer(rows)) - exact).max() / 3
        found = fk.fit(f, [INTERVAL] * dimension, theirs, norm="max")
        table = found.compile()
        error = abs(table(*columns) - exact).max() / 3
        times = seconds(functools.partial(table, *columns), functools.partial(peer, rows))
        yield (
            f"Evaluate a compiled fit of {name}, for each of a million points",
            f"{1e3 * times[0]:.1f} ns, max error {error:.0e}, {found.report.evaluations:,} calls",
            f"treeweave: {1e3 * times[1]:.1f} ns, max error {theirs:.0e}, {next(calls):,} calls",
            ratio(*times),
        )
        times = each_call(
            functools.partial(table, *columns[:, 0].tolist()),
            functools.partial(peer, rows[0] if dimension > 1 else float(rows[0])),
        )
        yield ("Call it from Python at one point", *nanoseconds("treeweave", times), ratio(*times))


def each_call(*works):
    loops = [functools.partial(timeit.timeit, work, number=1000) for work in works]
    return [each / 1000 for each in seconds(*loops, budget=1)]


def nanoseconds(peer, times):
    return f"{1e9 * times[0]:,.0f} ns", f"{peer}: {1e9 * times[1]:,.0f} ns"


@row
def one_point_against_a_spline():
    x = np.linspace(0, 1, 1000)
    spline = scipy.interpolate.CubicSpline(x, np.exp(x))
    for text in ("exp(x)", "cos(500*x) + x", "sqrt(x) + abs(x - 0.5)"):
        times = each_call(*(functools.partial(f, 0.3) for f in (fk.fit(text, (0, 1)), spline)))
        yield (
            f"Call a plain fit of `{text}` at one point",
            *nanoseconds("`CubicSpline`", times),
            ratio(*times),
        )


@row
def many_values_against_one():
    works = [
        lambda k=k: fk.fit(lambda x: np.cos(np.multiply.outer(k, x)), INTERVAL)
        for k in (np.linspace(1, 20, 100), 20)
    ]
    times, calls = seconds(*works), [work().report.evaluations for work in works]
    yield (
        "Fit cos(kx) for 100 values of k up to 20 at once",
        f"{show(times[0])}, {calls[0]:,} calls",
        f"cos(20x) alone: {show(times[1])}, {calls[1]:,} calls",
        f"{times[0] / times[1]:.0f}× the time, {calls[0] / calls[1]:.1f}× the calls",
    )


@row
def singular_against_rbf():
    def f(x, y):
        return np.cos(3 * np.pi * (x + y)) + np.hypot(x, y) * np.sin(1 + 3 * np.pi * (x + y))

    disk, rng = fk.create("domain", "disk(radius=0.9)"), np.random.default_rng(0)
    frame = 'weighted(chebyshev(box=(-1, 1)), weights=[1, "sqrt(x^2 + y^2)"])'
    nodes, checks = disk.random_points(8000, rng), disk.random_points(20_000, rng)
    works = (
        lambda: fk.fit(f, disk, 1e-6, dictionary=frame),
        lambda: scipy.interpolate.RBFInterpolator(nodes, f(*nodes.T), kernel="quintic"),
    )
    (ours,), (peer,) = (seconds(work) for work in works)
    exact = f(*checks.T)
    values = works[0]()(*checks.T), works[1]()(checks)
    errors = [f"{np.linalg.norm(each - exact) / np.linalg.norm(exact):.0e}" for each in values]
    yield (
        "Fit the paper's cone with waves on a disk to 1e-6, in its weighted frame",
        f"{show(ours)}, error {errors[0]}",
        f"quintic RBF on 8,000 points: {show(peer)}, error {errors[1]}",
        f"{peer / ours:.0f}× faster",
    )


def finite_elements(corners, probes, exact, levels):
    """The seconds that scikit-fem takes to each error on the L-shape, with quartic triangles.

    Triangles are refined by their jumps in the normal derivative, as in its own adaptive example.
    """
    import skfem
    from skfem.helpers import dot, grad
    from skfem.models.poisson import laplace

    jump = skfem.Functional(lambda w: w.h * dot(grad(w.one) - grad(w.other), w.n) ** 2)
    mesh = skfem.MeshTri.init_lshaped().translated(corners)
    element, spent, found = skfem.ElementTriP4(), 0.0, []
    while len(found) < len(levels):
        start = time.perf_counter()
        basis = skfem.Basis(mesh, element)
        system = skfem.condense(
            laplace.assemble(basis), x=basis.doflocs[0] ** 2, D=basis.get_dofs()
        )
        u = skfem.solve(*system)
        spent += time.perf_counter() - start
        error = np.linalg.norm(basis.probes(probes) @ u - exact) / np.linalg.norm(exact)
        found += [(spent, basis.N) for level in levels[len(found) :] if error <= level]
        start = time.perf_counter()
        one, other = (skfem.InteriorFacetBasis(mesh, element, side=side) for side in (0, 1))
        jumps = np.zeros(mesh.facets.shape[1])
        jumps[one.find] = jump.elemental(one, one=one.interpolate(u), other=other.interpolate(u))
        mesh = mesh.refined(skfem.adaptive_theta(jumps[mesh.t2f].sum(axis=0), 0.1))
        spent += time.perf_counter() - start
    return found


@row
def laplace_on_the_l_shape():
    from framekit_equations import D, Dirichlet, solve

    def ours(tol):
        return solve(
            D(2, 0) + D(0, 2), 0, "box((0, 2), (0, 2)) - box((1, 2), (1, 2))", Dirichlet("x^2"), tol
        )

    reference, levels = ours(1e-11), (1e-4, 1e-8)
    assert abs(reference(0.99, 0.99) - 1.02679192610) < 1e-10  # Gopal and Trefethen's value
    probes = reference.domain.random_points(500, np.random.default_rng(0)).T
    peers = finite_elements((1, 1), probes, reference(*probes), levels)
    for tol, (peer, unknowns) in zip(levels, peers, strict=True):
        (own,) = seconds(functools.partial(ours, tol))
        yield (
            f"Solve Laplace's equation on an L-shape to {tol:g}",
            f"{show(own)}, N = {ours(tol).size}",
            f"scikit-fem, adaptive: {show(peer)}, N = {unknowns:,}",
            ratio(own, peer),
        )


@row
def long_csv():
    with tempfile.TemporaryDirectory() as folder:
        path, rng = Path(folder, "long.csv"), np.random.default_rng(0)
        x = rng.uniform(-1, 1, 1_000_000)
        y = np.sin(5 * x) + 0.1 * rng.standard_normal(len(x))
        lines = [f"{a!r},{b!r}\n" for a, b in zip(x.tolist(), y.tolist(), strict=True)]
        command = (
            f"import sys, framekit.cli; sys.argv[1:] = 'fit', {str(path)!r}; sys.stdout = None\n"
            "try: framekit.cli.main()\nexcept SystemExit as end: assert not end.code\n"
            "sys.stdout = sys.__stdout__"
        )
        peer = f"import pandas; t = pandas.read_csv({str(path)!r}).dropna(); fk.fit_data(t.x, t.y)"
        for name, copies in (
            ("a million rows", 1),
            ("a million rows and an empty cell", 1),
            ("ten million rows", 10),
        ):
            path.write_text("x,y\n" + "".join(lines) * copies)
            lines[700_000] = "0.5,\n"
            ours, theirs = (
                np.min([[*in_fresh_process(s)] for _ in range(3 // copies + 1)], 0)
                for s in (command, peer)
            )
            yield (
                f"`framekit fit` on a CSV file of {name}",
                f"{show(ours[0])}, {ours[1]:.2f} GB",
                f"pandas and `fit_data`: {show(theirs[0])}, {theirs[1]:.2f} GB",
                "{:.2f}× the time, {:.2f}× the memory".format(*ours / theirs),
            )


@row
def tall_data():
    def statement(rows):
        data = f"x = np.random.default_rng(0).uniform(-1, 1, {rows}); y = np.cos(20 * x)"
        return f"{data}; fk.fit_data(x, y, size=100)"

    (small, _), (large, memory) = (in_fresh_process(statement(rows)) for rows in (10**6, 10**7))
    yield (
        "Fit 100 functions to ten million rows",
        f"{show(large)}, {memory - 0.16:.2f} GB beyond the data",
        f"one million rows: {show(small)}",
        f"{large / small:.1f}× the time",
    )


@row
def start_up():
    for folder in ("framekit", "plugins"):  # as an install does
        compileall.compile_dir(Path(__file__).parents[2] / folder, quiet=1)
    commands = (
        [Path(sys.executable).with_name("framekit"), "list"],
        [sys.executable, "-c", "import scipy.linalg"],
    )
    ours, peer = seconds(*(lambda c=c: subprocess.check_output(c) for c in commands), budget=6)
    yield (
        "Start up, and run `framekit list`",
        show(ours),
        f"`import scipy.linalg`: {show(peer)}",
        f"{ours / peer:.2f}× the time",
    )


def scaling_plot(path):
    from matplotlib.figure import Figure

    frequencies = [20, 50, 200, 500, 2000, 5000, 20000, 50000]
    series = {
        "paper's algorithm in plain NumPy": (500, lambda f: plain_paper(f, 1e-9)),
        "framekit, Fourier extension": (
            50000,
            lambda f: fk.fit(f, INTERVAL, 1e-9, dictionary=FOURIER),
        ),
        "chebpy": (50000, chebfun),
        "framekit, Chebyshev": (50000, lambda f: fk.fit(f, INTERVAL, 1e-9)),
    }
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    ax = figure.subplots()
    for label, (largest, work) in series.items():
        ps = [p for p in frequencies if p <= largest]
        times = [seconds(lambda p=p, work=work: work(wave(p)), budget=0.5)[0] for p in ps]
        ax.loglog(ps, times, "o-" if "framekit" in label else "s--", ms=4, label=label)
    ax.set(xlabel="p", ylabel="seconds", title="Adaptive fit of cos(px) on [-1, 1]")
    ax.legend(loc="upper right", fontsize="small")
    ax.set_ylim(top=300)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="run the rows whose names match")
    parser.add_argument("--plot", help="draw the scaling plot into this file")
    arguments = parser.parse_args()
    print("| Work | framekit | Beside | Ratio |\n|---|---|---|---|")
    for benchmark in ROWS:
        if re.search(arguments.pattern, benchmark.__name__):
            for cells in benchmark():
                print("|", " | ".join(cells), "|", flush=True)
    if arguments.plot:
        scaling_plot(arguments.plot)
