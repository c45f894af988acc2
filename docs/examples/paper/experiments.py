"""The experiments of Coppé and Huybrechs. Each draws a figure and yields (what, paper, ours)."""

import time

import numpy as np
import scipy.special
from matplotlib.colors import LogNorm

import framekit as fk

INTERVAL = (-1, 1)
FOURIER = "fourier(box=(-2, 2))"
WIDE_CHEBYSHEV = "chebyshev(box=(-2, 2))"
PAPER = {"sampler": "grid", "criterion": "residual"}
X = np.linspace(-1, 1, 4001)
NODES, WEIGHTS = scipy.special.roots_legendre(1000)


def at_size(f, size, dictionary, solver="svd(1e-14)", **options):
    return fk.fit(f, INTERVAL, size=size, dictionary=dictionary, solver=solver, **PAPER | options)


def search(f, domain, tol, **options):
    """The paper's search; one that fails gives its best fit."""
    try:
        return fk.fit(f, domain, tol, **PAPER | {"strategy": "bisection"} | options)
    except fk.ConvergenceError as error:
        return error.best


def rms(values):
    return np.sqrt(WEIGHTS @ values**2 / 2)


def uniform_error(fit, f):
    return abs(fit(X) - f(X)).max()


def gibbs(figure):
    """Gibbs"""
    fits = [at_size("x", 41, f"fourier(box=(-{b}, {b}))", sampler="grid(20)") for b in (1, 2)]
    for ax, fit, title in zip(figure.subplots(1, 2), fits, ("series", "extension"), strict=True):
        fit.plot("extension", ax).set_title(f"f(x) = x: Fourier {title}")
    yield (
        "largest error of the series, and of the extension",
        "Gibbs; none",
        ", ".join(f"{uniform_error(fit, lambda x: x):.0e}" for fit in fits),
    )


def coefficient_decay(figure):
    """Coefficient decay"""
    axes, sizes = figure.subplots(2, 2), range(1, 41)
    fits = {
        d: {n: at_size(np.exp, n, d, "auto" if d == "chebyshev" else "svd(1e-14)") for n in sizes}
        for d in ("chebyshev", WIDE_CHEBYSHEV)
    }
    for (top, bottom), (dictionary, by_size) in zip(axes.T, fits.items(), strict=True):
        for size in (40, 20):
            by_size[size].plot("coefficients", top, label=f"N = {size}")
        top.set(title=dictionary, ylim=(1e-18, 4))
        top.legend()
        bottom.semilogy(sizes, [uniform_error(by_size[n], np.exp) for n in sizes], ".-")
        bottom.set(xlabel="N", ylabel="largest error", ylim=(1e-18, 4))
    basis, frame = fits.values()
    yield "c₁ of exp(x) in the basis", "1.130318207984970", f"{basis[20].coefficients[1]:.15f}"
    yield (
        "largest error in the frame at N = 20 and 40",
        "1e-14, 1e-14",
        ", ".join(f"{uniform_error(frame[n], np.exp):.0e}" for n in (20, 40)),
    )
    yield (
        "largest coefficient past the 20th at N = 40",
        "0.21",
        f"{abs(frame[40].coefficients[20:]).max():.2f}",
    )


def smoothing(figure):
    """Smoothing"""
    variants = {
        "unweighted": {},
        "weights D": {"solver": "svd(1e-14, scaling='1/(1e-4 + k + k^2 + k^3)')"},
        "incremental weights": {"strategy": "weighted"},
    }
    extension, error, coefficients = figure.subplots(1, 3)
    tails = []
    for label, options in variants.items():
        fit = at_size(np.exp, 61, WIDE_CHEBYSHEV, **options)
        fit.plot("extension", extension, label=label)
        fit.plot("error", error, f=np.exp, lw=0.5)
        fit.plot("coefficients", coefficients)
        tails.append(f"{abs(fit.coefficients[25:]).max():.0e}")
    extension.set_ylim(-1, 8)
    extension.legend()
    yield (
        "largest coefficient past the 25th: unweighted, D, incremental",
        "falls in that order",
        ", ".join(tails),
    )


def residual_and_coefficient_norm(figure):
    """Residual and norm"""

    def f(x):
        return np.exp(np.cos(8 * np.pi * x))

    sizes, magnitude = range(2, 420, 6), rms(f(NODES))
    for ax, epsilon in zip(figure.subplots(2, 2).flat, (1e-12, 1e-9, 1e-6, 1e-3), strict=True):
        fits = [at_size(f, n, FOURIER, f"svd({epsilon})") for n in sizes]
        ax.semilogy(sizes, [rms(fit(NODES) - f(NODES)) for fit in fits], ".", label="error")
        ax.semilogy(
            sizes, [magnitude * fit.report.residual for fit in fits], "s", ms=2, label="residual"
        )
        ax.semilogy(sizes, [fit.report.coefficient_norm for fit in fits], "^", ms=3, label="‖c‖")
        ax.axhline(epsilon, color="k", ls="--", lw=1)
        ax.set(title=f"ε = {epsilon:g}", xlabel="N")
    ax.legend()
    fit = search(f, INTERVAL, 1e-3, dictionary=FOURIER, solver="svd(1e-12)")
    yield (
        "N and ‖c‖ at δ = 1e-3, ε = 1e-12",
        "150, about 1e9",
        f"{fit.size}, {fit.report.coefficient_norm:.0e}",
    )


def heat_map(ax, x, y, values, title, labels):
    image = ax.pcolormesh(x, y, values, norm=LogNorm())
    ax.figure.colorbar(image, ax=ax)
    ax.set(title=title, xlabel=f"log₁₀ {labels[0]}", ylabel=f"log₁₀ {labels[1]}")


def delta_epsilon_map(figure):
    """δ and ε"""
    powers, sizes = np.arange(-10, -2), []
    options = {"dictionary": "fourier(box=(0, 1))", "max_size": 256}
    for axes, scale in zip(figure.subplots(2, 2), (1, 1e6), strict=True):
        f = f"{scale}*exp(cos(8*pi*x))"
        fits = [
            [search(f, (0, 0.5), 10.0**d, solver=f"svd(1e{e})", **options) for d in powers]
            for e in powers
        ]
        sizes.append(
            np.array([[fit.size if fit.report.converged else 256 for fit in row] for row in fits])
        )
        norms = [[fit.report.coefficient_norm for fit in row] for row in fits]
        heat_map(axes[0], powers, powers, sizes[-1], f"N, f scaled by {scale:g}", "δε")
        heat_map(axes[1], powers, powers, norms, "‖c‖", "δε")
    yield (
        "largest change in N when f is scaled by 1e6",
        "comparable N",
        abs(sizes[0] - sizes[1]).max(),
    )
    failed = sizes[0] == 256
    below, above = failed[np.triu_indices(8, 1)], failed[np.tril_indices(8, -3)]
    counts = "; ".join(f"{each.sum()} of {len(each)}" for each in (below, above))
    yield "failures with ε < δ, and with ε ≥ 1000 δ", "none; all", counts


def noise(figure):
    """Noise"""
    powers = np.arange(-10, -2)
    fits = [
        [
            search(
                f"exp(x) + 1e{s}*cos(2000*pi*x)",
                (0, 0.5),
                10.0**d,
                dictionary="fourier(box=(0, 1))",
            )
            for d in powers
        ]
        for s in powers
    ]
    sizes = np.array([[fit.size for fit in row] for row in fits])
    left, right = figure.subplots(1, 2)
    heat_map(
        left,
        powers,
        powers,
        [[fit.report.residual for fit in row] for row in fits],
        "residual",
        "δσ",
    )
    heat_map(right, powers, powers, sizes, "N", "δσ")
    yield (
        "largest N with δ > σ; smallest with δ < σ",
        "small; large",
        (f"{sizes[np.triu_indices(8, 1)].max()}; {sizes[np.tril_indices(8, -1)].min()}"),
    )


def monotonicity(figure):
    """Monotonicity"""
    functions = {"1": np.ones_like, "exp(cos 5x)": lambda x: np.exp(np.cos(5 * x))}
    sizes, epsilon = np.arange(1, 81), 1e-5
    for axes, sampler, jump in zip(
        figure.subplots(2, 2), ("gram", "grid"), (epsilon**0.5, epsilon), strict=True
    ):
        ratios = []
        for ax, (name, f) in zip(axes, functions.items(), strict=True):
            fits = [at_size(f, n, FOURIER, f"svd({epsilon})", sampler=sampler) for n in sizes]
            errors = np.array([max(rms(fit(NODES) - f(NODES)), 1e-17) for fit in fits])
            bounds = errors[:-1] + jump * np.array(
                [fit.report.coefficient_norm for fit in fits[:-1]]
            )
            ax.semilogy(sizes, errors, "s", ms=2, label="error")
            ax.semilogy(sizes[1:], bounds, ".", ms=3, label="bound")
            ax.set(title=f"{name}, {sampler}", xlabel="N")
            ratios.append(errors[1:] / bounds)
        ax.legend()
        claim = "all" if sampler == "gram" else "nearly all (a simplified bound)"
        yield (
            f"sizes at which the error is within the bound, `{sampler}`",
            claim,
            f"{np.mean(np.array(ratios) <= 1):.0%}",
        )


def cost_ratio(f, domain, tol, size, **options):
    """The time of the search over that of one fit, each at its best of three."""
    times = np.zeros((3, 2))
    for turn, column in np.ndindex(times.shape):
        start = time.perf_counter()
        search(f, domain, tol, size=size if column else None, **options)
        times[turn, column] = time.perf_counter() - start
    return np.divide(*times.min(axis=0))


def bisection_against_incremental(figure):
    """Bisection"""
    frequencies, excess, ratios = np.linspace(10, 500, 20), [], []
    options = {"dictionary": FOURIER, "solver": "qr"}
    for p in frequencies:
        found, optimal = (
            search(f"cos({p}*x)", INTERVAL, 1e-10, strategy=s, **options)
            for s in ("bisection", "incremental")
        )
        excess.append(found.size - optimal.size)
        ratios.append(cost_ratio(f"cos({p}*x)", INTERVAL, 1e-10, found.size, **options))
    left, right = figure.subplots(1, 2)
    left.plot(frequencies, excess, "o")
    left.set(xlabel="p", ylabel="N of bisection − N of incremental", ylim=(-0.3, 4.3))
    right.plot(frequencies, ratios, "o")
    right.set(xlabel="p", ylabel="time of the search / time of one fit", ylim=0)
    yield (
        "N for cos(500x)",
        "642",
        search("cos(500*x)", INTERVAL, 1e-10, dictionary=FOURIER, solver="svd").size,
    )
    yield "excess over incremental", "1 to 3", f"{min(excess)} to {max(excess)}"
    yield "cost of the search, in fits", "6 to 18", f"{min(ratios):.0f} to {max(ratios):.0f}"


def singular_function_on_a_disk(figure):
    """2-D"""
    published = [2, 91, 128, 171, 231, 288, 325, 392, 450, 528]
    frame = 'weighted(chebyshev(box=(-1, 1)), weights=[1, "sqrt(x^2 + y^2)"])'
    functions = [
        f"cos({k}/3*pi*(x + y)) + hypot(x, y)*sin(1 + {k}/3*pi*(x + y))" for k in range(10)
    ]
    plain = [search(f, "disk(radius=0.9)", 1e-6, dictionary=frame, solver="svd") for f in functions]
    verified = [fk.fit(f, "disk(radius=0.9)", 1e-6, dictionary=frame) for f in functions]
    sizes, surface, error = figure.subplots(1, 3)
    rows = {
        "paper": published,
        "the paper's rule": [f.size for f in plain],
        "defaults": [f.size for f in verified],
    }
    for label, row in rows.items():
        sizes.plot(np.arange(10) / 3, row, "o-", ms=4, label=label)
    sizes.set(xlabel="p", ylabel="N")
    sizes.legend()
    verified[-1].plot("fit", surface).set_title("p = 3")
    verified[-1].plot("error", error, f=functions[-1]).set_title("error")
    paper, *ours = (", ".join(map(str, row)) for row in rows.values())
    yield "N for p = 0, 1/3, ..., 3", paper, ours[0]
    yield "the same with the defaults, whose error is verified", "", ours[1]


# Each experiment, with the height of its figure in inches.
EXPERIMENTS = {
    gibbs: 3,
    coefficient_decay: 5.5,
    smoothing: 3,
    residual_and_coefficient_norm: 5.5,
    delta_epsilon_map: 6,
    noise: 3.4,
    monotonicity: 5.5,
    bisection_against_incremental: 3,
    singular_function_on_a_disk: 2.9,
}
