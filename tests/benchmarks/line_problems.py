"""Boundary-value problems and eigenproblems in one variable, with their true solutions.

Each equation is its text set to zero. Many of the layers follow Cash and Mazzia's test set.
"""

from collections.abc import Callable
from functools import cache
from math import inf, pi
from typing import NamedTuple

import mpmath as mp
from mpmath import cos, cosh, exp, sin, sinh, sqrt, tanh


class Problem(NamedTuple):
    """`truth` takes one x to the unknowns in alphabetical order, in mpmath at 30 digits.

    Where there is no closed form, it is a dict from (x, order of the derivative) to the value.
    """

    text: str | list[str]
    domain: tuple[float, float]
    conditions: list[str]
    truth: Callable | dict[tuple[float, int], float]
    given: dict | None = None
    guess: str | dict | None = None


class Eigenproblem(NamedTuple):
    """`values` are the lowest eigenvalues, or those nearest to `sigma`."""

    text: str
    domain: tuple[float, float]
    conditions: list[str]
    values: list[complex]
    mass: str | None = None
    sigma: complex | None = None


def ends(a, b, left=0, right=0):
    """A domain, and conditions that fix u at its ends."""
    return (a, b), [f"u({a}) = {left}", f"u({b}) = {right}"]


def bratu(load, near):
    root = cache(lambda: mp.findroot(lambda t: t - sqrt(2 * load) * cosh(t / 4), near))
    return lambda x: 2 * mp.log(cosh(root() / 4) / cosh(root() * (x - 0.5) / 2))


def troesch(load, near):
    def u(x, slope):
        return 2 * mp.asinh(slope / 2 * mp.ellipfun("sc", load * x, 1 - slope**2 / 4).real) / load

    root = cache(lambda: mp.findroot(lambda s: u(1, s) - 1, (near, near * 1.0001)))
    return lambda x: u(x, root())


def elastica():
    def u(x, m):
        return 2 * mp.asin(sqrt(m) * mp.ellipfun("cd", sqrt(2) * (1 - x), m)) - mp.pi / 2

    root = cache(lambda: mp.findroot(lambda m: u(0, m), (0.85, 0.86)))
    return lambda x: u(x, root())


def stepped_beam(x):
    def bent(t):  # the moment over EI, integrated twice from the step
        s = t - 0.4
        return s**2 * (5 * s**2 - 2 * s - 7.2) / (120 if s < 0 else 600)

    return bent(x) - bent(0) * (1 - x) - bent(1) * x


PERIODIC = (0, 2 * pi), ["u(0) = u(2*pi)", "u'(0) = u'(2*pi)"]
CLAMPED = ["u(-1) = 0", "u'(-1) = 0", "u(1) = 0", "u'(1) = 0"]

# fmt: off
PROBLEMS = {
    # Linear: layers, turning points and waves
    "fin": Problem("u'' - 4*u", (0, 1), ["u(0) = 1", "u'(1) + u(1) = 0"],
        lambda x: (2 * cosh(2 - 2 * x) + sinh(2 - 2 * x)) / (2 * cosh(2) + sinh(2))),
    "layer": Problem("eps*u'' - u", *ends(0, 1, 1, 0),
        lambda x: sinh(100 * (1 - x)) / sinh(100), given={"eps": 1e-4}),
    "convection": Problem("1e-4*u'' - u'", *ends(0, 1, 1, 0),
        lambda x: 1 - exp(10_000 * (x - 1))),
    "turning_point": Problem(
        "1e-4*u'' + x*u' + 1e-4*pi^2*cos(pi*x) + pi*x*sin(pi*x)", *ends(-1, 1, -2, 0),
        lambda x: cos(mp.pi * x) + mp.erf(100 * x / sqrt(2))),
    "spike": Problem("(0.001 + x^2)*u'' + 4*x*u' + 2*u", *ends(-1, 1, 1, 1),
        lambda x: 1.001 / (0.001 + x**2)),
    "two_layers": Problem("1e-8*u'' - u - 1", *ends(-1, 1),
        lambda x: cosh(10_000 * x) / cosh(10_000) - 1),
    "airy": Problem("u'' - 27000*x*u", *ends(-1, 1, 1, 0),
        lambda x: mp.airyai(30 * x) / mp.airyai(-30)),
    "helmholtz": Problem("u'' + 1600*u", *ends(0, 1, 0, 1), lambda x: sin(40 * x) / sin(40)),
    "outgoing_wave": Problem("u'' + 400*u", (0, 1), ["u(0) = 1", "u'(1) = 20j*u(1)"],
        lambda x: exp(20j * x)),
    "bessel": Problem("u'' + u'/x + u", (0, 20), ["u'(0) = 0", "u(20) = 1"],
        lambda x: mp.j0(x) / mp.j0(20)),
    "growth": Problem("u' - u", (0, 25), ["u(0) = 1"], exp),
    # Nonlinear
    "bratu": Problem("u'' + exp(u)", *ends(0, 1), bratu(1, 1.5)),
    "bratu_upper": Problem("u'' + exp(u)", *ends(0, 1), bratu(1, 11), guess="16*x*(1 - x)"),
    "bratu_near_fold": Problem("u'' + 3.5*exp(u)", *ends(0, 1), bratu(3.5, 4.5)),
    "troesch": Problem("u'' - 10*sinh(10*u)", *ends(0, 1, 0, 1), troesch(10, 3.583e-4)),
    "burgers": Problem("0.005*u'' + u*u'", *ends(0, 1, 0, 1), lambda x: tanh(100 * x)),
    "burgers_shock": Problem("0.1*u'' + u*u'", *ends(-1, 1, "-tanh(5)", "tanh(5)"),
        lambda x: tanh(5 * x)),
    # Up to exponentially small terms it is odd about 1/3, and straight away from there.
    "cole_shock": Problem("0.001*u'' + u*u' - u", *ends(0, 1, "-7/6", "3/2"),
        {(0.2, 0): 0.2 - 7 / 6, (1 / 3, 0): 0, (0.5, 0): 1, (0.9, 0): 1.4}),
    "corner": Problem("0.05*u'' + u'^2 - 1",
        *ends(0, 1, "1 + log(cosh(14.9))/20", "1 + log(cosh(5.1))/20"),
        lambda x: 1 + mp.log(cosh(20 * x - 14.9)) / 20),
    "reaction": Problem("1e-4*u'' - u - u^2 + exp(-200*x)", *ends(0, 1, 1, 0),
        lambda x: exp(-100 * x)),
    "lane_emden_5": Problem("u'' + 2*u'/x + u^5", (0, 1), ["u'(0) = 0", "u(1) = sqrt(3)/2"],
        lambda x: 1 / sqrt(1 + x**2 / 3)),
    "lane_emden_3": Problem("u'' + 2*u'/x + u^3", (0, 7), ["u(0) = 1", "u'(0) = 0"],
        {(0, 0): 1, (6.896848619377, 0): 0}),
    "catenary": Problem("u'' - sqrt(1 + u'^2)", *ends(-1, 2, "cosh(1)", "cosh(2)"), cosh),
    "elastica": Problem("u'' + 2*cos(u)", (0, 1), ["u(0) = 0", "u'(1) = 0"], elastica()),
    "conduction": Problem("((1 + u)*u')'", *ends(0, 1, 0, 3), lambda x: sqrt(1 + 15 * x) - 1),
    # Systems and unknown constants
    "rotation": Problem(["u' - 5*v", "v' + 5*u"], (0, 2), ["u(0) = 0", "v(2) = cos(10)"],
        lambda x: (sin(5 * x), cos(5 * x))),
    "swirl": Problem(  # the flow between rotating disks, forced to a known solution
        ["f'''' + f*f''' + g*g' - 16*sin(2*x) + 5*sin(4*x)", "g'' + f*g' - f'*g + 4*cos(2*x) + 2"],
        (0, 1),
        ["f(0) = 0", "f'(0) = 2", "g(0) = 1", "f(1) = sin(2)", "f'(1) = 2*cos(2)", "g(1) = cos(2)"],
        lambda x: (sin(2 * x), cos(2 * x))),
    "wavenumber": Problem(["u'' + k^2*u", "k'"], (0, 1), ["u(0) = 0", "u(1) = 0", "u'(0) = k"],
        lambda x: (2 * mp.pi, sin(2 * mp.pi * x)), guess={"k": 6, "u": "sin(6*x)"}),
    "flow_rate": Problem(["u'' - p", "p'"], (0, 1), ["u(0) = 0", "u(1) = 0", "integral(u) = 1"],
        lambda x: (-12, 6 * x * (1 - x))),
    # Other conditions, beams and jumps
    "periodic": Problem("u'' - cos(x)*u' - u + (1 + sin(x))*exp(sin(x))", *PERIODIC,
        lambda x: exp(sin(x))),
    "duffing": Problem("u'' - u - u^3 + 10*cos(3*x) + cos(3*x)^3", *PERIODIC, lambda x: cos(3 * x)),
    "three_points": Problem("u''' + u'", (0, 3), ["u(0) = 0", "u(1) = 1", "u(3) = 0"],
        lambda x: (cos(x - 1.5) - cos(1.5)) / (cos(0.5) - cos(1.5))),
    "zero_mean": Problem("u'' - exp(x)", (0, 1), ["u'(0) = 1", "integral(u) = 0"],
        lambda x: exp(x) - mp.e + 1),
    "cubic_loss": Problem("u'' - u", (0, 1), ["u(0) = 1", "u'(1) + u(1)^3 = exp(-3) - exp(-1)"],
        lambda x: exp(-x)),
    "cantilever": Problem("u'''' - exp(x)", (0, 1),
        ["u(0) = 0", "u'(0) = 0", "u''(1) = 0", "u'''(1) = 0"],
        lambda x: exp(x) - 1 - x - mp.e * x**3 / 6),
    "stepped_beam": Problem("(EI*u'')'' - 1", (0, 1),
        ["u(0) = 0", "u''(0) = 0", "u(1) = 0", "u''(1) = 0"],
        stepped_beam, given={"EI": "where(x < 0.4, 1, 5)"}),
    "two_materials": Problem("(a*u')'", *ends(0, 1, 0, 3.7),
        lambda x: min(10 * x, 2.7 + x), given={"a": "where(x < 0.3, 1, 10)"}),
    # Half-lines and the whole line
    "blasius": Problem("u''' + u*u''/2", (0, inf), ["u(0) = 0", "u'(0) = 0", "u'(inf) = 1"],
        {(0, 2): 0.3320573362151963}),
    "thomas_fermi": Problem("u'' - u^1.5/sqrt(x)", *ends(0, inf, 1, 0), {(1, 0): 0.42400805208}),
    "kink": Problem("u'' + 2*u - 2*u^3", *ends(0, inf, 0, 1), tanh),
    "algebraic_tail": Problem("u'' - 6*u^2", *ends(0, inf, 1, 0), lambda x: (1 + x) ** -2),
    "ekman": Problem(["u'' + 2*v", "v'' - 2*u + 2"], (0, inf),
        ["u(0) = 0", "v(0) = 0", "u(inf) = 1", "v(inf) = 0"],
        lambda x: (1 - exp(-x) * cos(x), exp(-x) * sin(x))),
    "gaussian": Problem("u'' - u + (3 - 4*x^2)*exp(-x^2)", *ends(-inf, inf), lambda x: exp(-x * x)),
    "lorentzian": Problem("u'' - u + (x^4 - 4*x^2 + 3)/(1 + x^2)^3", *ends(-inf, inf),
        lambda x: 1 / (1 + x**2)),
}

SQUARES = [(n * pi) ** 2 for n in range(1, 7)]

EIGENPROBLEMS = {
    "string": Eigenproblem("-u''", *ends(0, 1), SQUARES),
    "ring": Eigenproblem("-u''", *PERIODIC, [0, 1, 1, 4, 4, 9, 9]),
    "negative_robin": Eigenproblem("-u''", (0, 1), ["u'(0) = -5*u(0)", "u'(1) = -5*u(1)"],
        [-25, *SQUARES]),
    "advection": Eigenproblem("-u'' + 20*u'", *ends(0, 1), [100 + s for s in SQUARES]),
    "weight": Eigenproblem("-u''", *ends(1, 2),
        [0.25 + s / float(mp.ln2) ** 2 for s in SQUARES], mass="u/x^2"),
    "coffey_evans": Eigenproblem("-u'' + (400*sin(2*x)^2 - 40*cos(2*x))*u", *ends(-pi / 2, pi / 2),
        [0, 77.91619567714, 151.46277834646, 151.46322365766, 151.46366898835]),
    "mathieu": Eigenproblem("-u'' + 10*cos(2*x)*u", *PERIODIC,
        [-5.800046020852, -5.790080598638, 1.858187541548, 2.099460445487]),
    "drum": Eigenproblem("-u'' - u'/x", (0, 1), ["u'(0) = 0", "u(1) = 0"],
        [float(mp.besseljzero(0, n)) ** 2 for n in range(1, 7)]),
    "legendre": Eigenproblem("-((1 - x^2)*u')'", (-1, 1), [], [n * (n + 1) for n in range(6)]),
    "harmonic": Eigenproblem("-u'' + x^2*u", *ends(-inf, inf), [*range(1, 12, 2)]),
    "harmonic_100": Eigenproblem("-u'' + x^2*u", *ends(-inf, inf), [*range(1, 200, 2)]),
    "quartic": Eigenproblem("-u'' + x^4*u", *ends(-inf, inf),
        [1.060362090484, 3.799673029801, 7.455697937987]),
    "morse": Eigenproblem("-u'' + 25*(exp(-2*x) - 2*exp(-x))*u", *ends(-inf, inf),
        [-((4.5 - n) ** 2) for n in range(5)]),
    "poschl_teller": Eigenproblem("-u'' - 30*u/cosh(x)^2", *ends(-inf, inf),
        [-25, -16, -9, -4, -1]),
    "bouncer": Eigenproblem("-u'' + x*u", *ends(0, inf),
        [-float(mp.airyaizero(n)) for n in range(1, 7)]),
    "hydrogen": Eigenproblem("-u'' + (2/x^2 - 1/x)*u", *ends(0, inf), [-1 / 16, -1 / 36, -1 / 64]),
    "complex_oscillator": Eigenproblem("-u'' + 1j*x^2*u", *ends(-inf, inf),
        [1j**0.5 * n for n in range(1, 12, 2)]),
    "clamped_beam": Eigenproblem("u''''", (0, 1),
        ["u(0) = 0", "u'(0) = 0", "u(1) = 0", "u'(1) = 0"], [500.5639017404326, 3803.537080497866]),
    "buckling": Eigenproblem("u''''", (-1, 1), CLAMPED,  # the second is the square of z = tan z
        [pi**2, 4.493409457909064**2, 4 * pi**2], mass="-u''"),
    "orr_sommerfeld": Eigenproblem(
        "(1 - x^2)*(u'' - u) + 2*u - (u'''' - 2*u'' + u)/10000j", (-1, 1), CLAMPED,
        [0.237526488820 + 0.003739670623j], mass="u'' - u", sigma=0.24),
}
# fmt: on
