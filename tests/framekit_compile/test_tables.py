"""A fit tabulated again: compiled, as C, and as a `PPoly`."""

import ctypes
import datetime
import pickle
import shutil
import subprocess
import sys
from fractions import Fraction

import numba
import numpy as np
import pytest
from numpy import cos, exp, inf, pi, sin
from scipy import integrate

import framekit as fk
from framekit import fit
from framekit.plugin import Expression
from support.tools import CONE_FRAME, SQRT_FRAME, framekit

SQUARE = ((-1, 1), (-1, 1))
CASES = [
    ("exp(x)", (-1, 1), 1e-13, {}),
    ("cos(500*x) + x", (-1, 1), 1e-10, {}),
    ("sin(x)", (1e6, 1e6 + 9), 1e-8, {}),
    ("exp(x)", (0, 1), 1e-10, {"dictionary": "fourier"}),
    ("1 + sqrt(1 - x)", (-1, 1), 1e-6, {"dictionary": SQRT_FRAME}),
    ("sqrt(x) + floor(5*x)", (0, 1), 1e-10, {}),
    ("exp(-1e5*(x - 0.3)^2)", (0, 1), 1e-10, {"dictionary": "chebyshev"}),
    ("2 + cos(20*(x + y^2))", SQUARE, 1e-8, {}),
    ("exp(x*y)", "disk - disk(radius=0.3)", 1e-9, {}),
    ("hypot(x - 0.1, y) + (x > 0.4)", "disk", 1e-6, {}),
    ("cos(x + y*z)", ((-1, 1),) * 3, 1e-7, {}),
    ("sqrt(1 - x^2)", (-1, 1), 1e-7, {}),
    ("hypot(x, y) + y", "disk", 1e-6, {"dictionary": CONE_FRAME}),
    ("where(x^2 + y^2 < 0.4, 1, exp(x)) + abs(x - 0.9*y^3)", "disk", 1e-8, {}),
]


def points_in(domain):
    points = domain.random_points(5000, np.random.default_rng(0))
    return np.concatenate([points, domain.boundary(np.ptp(domain.bounds, axis=1) / 20).points]).T


def built(source, name, dimension):
    library = source.with_suffix(".so")
    flags = "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-shared", "-fPIC"
    subprocess.run(["cc", *flags, source, "-o", library, "-lm"], check=True)
    function = getattr(ctypes.CDLL(str(library)), name)
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double] * dimension
    return function


needs_c = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


@pytest.mark.parametrize(("f", "domain", "tol", "options"), CASES)
def test_a_table_keeps_the_tolerance(f, domain, tol, options):
    found = fit(f, domain, tol, **options)
    points = points_in(found.domain)
    expected = found(*points)
    tables = [found.compile(), *([found.to_ppoly()] if len(points) == 1 else [])]
    for table in tables:
        assert abs(table(*points) - expected).max() <= tol * abs(expected).max()


@needs_c
@pytest.mark.parametrize("case", [5, 9, 10, 13])
def test_exported_c(case, tmp_path):
    f, domain, tol, _ = CASES[case]
    found = fit(f, domain, tol, norm="max")
    found.export(tmp_path / "f.c", name="model")
    points = points_in(found.domain)[:, :1000]
    function, expected = built(tmp_path / "f.c", "model", len(points)), Expression(f)(*points)
    assert abs(np.vectorize(function)(*points) - expected).max() <= 2 * tol * abs(expected).max()
    assert np.isnan([function(*[bad] * len(points)) for bad in (9.0, np.nan)]).all()


def test_a_curved_jump_stays_where_it_is():
    table = fit("x^2 + y^2 >= 0.25", SQUARE).compile()
    assert table([0.5 - 1e-10, 0.5 + 1e-10], 0) == pytest.approx([0, 1])
    assert [table(0.1, 0.1), table.jit(0.6, 0)] == pytest.approx([0, 1])
    assert integrate.nquad(table.low_level, [(0.6, 1), (0, 1)])[0] == pytest.approx(0.4)
    assert np.isnan(table(2, 0))


def test_a_jump_stays_where_it_is():
    table = fit("1.0*(x >= 0.3)", (0, 1)).compile()
    assert table([np.nextafter(0.3, 0), 0.3]).tolist() == pytest.approx([0, 1])


def test_a_relative_fit_keeps_its_small_values():
    x = np.linspace(0, 200, 5001)
    table = fit("exp(-x)", (0, 200), 1e-9, norm="relative").compile()
    assert table(x) == pytest.approx(exp(-x), rel=2e-9, abs=0)


def test_it_is_called_like_the_fit():
    table = pickle.loads(pickle.dumps(fit("x + 2*y", SQUARE).compile()))
    assert table(0.5, 0.25) == pytest.approx(1)
    assert table(1, 0) == pytest.approx(1)
    assert table([[0], [1]], [0, 0.5]) == pytest.approx(np.array([[0, 1], [1, 2]]))
    assert np.isnan(table([1.001, np.nan, -inf], 0)).all()
    for bad in [(1,), (1j, 0), ("a", 0), ([1, 0], [0, 0, 0])]:
        with pytest.raises(fk.InputError):
            table(*bad)


def test_quad_takes_one_of_several_values():
    table = fit(lambda x: (x, x**2), (0, 1)).compile()
    with pytest.raises(fk.InputError, match=r"has 2 values.*G\[0\].low_level"):
        integrate.quad(table.low_level, 0, 1)
    assert not hasattr(table, "low_level")
    assert integrate.quad(table[1].low_level, 0, 1)[0] == pytest.approx(1 / 3)


def test_inside_numba_and_quad():
    line, plane = fit(sin, (0, pi)).compile(), fit("x*y^2", SQUARE).compile()
    f, g = line.jit, plane.jit
    assert numba.njit(lambda x: f(x) + g(1, x))(0.5) == pytest.approx(sin(0.5) + 0.25)
    assert integrate.quad(line.low_level, 0, pi)[0] == pytest.approx(2)
    assert integrate.nquad(plane.low_level, [(0, 1), (0, 1)])[0] == pytest.approx(1 / 6)


@pytest.mark.parametrize(
    ("f", "domain", "cause"),
    [
        ("1/x", (0, 1), "near x = 0, where it is unbounded"),
        ("tan(x)", (0, 2), "near x = 1.5707"),
        ("log(x)", (0, 1), "unbounded"),
        ("(1 - x)^0.1", (0, 1), "near x = 1,"),
        ("exp(-x)", (0, inf), "infinite interval"),
        ("exp(1j*x)", (0, 1), "F.real"),
        ("x > abs(y - x^2)", SQUARE, "curved break"),
    ],
)
def test_what_no_table_holds(f, domain, cause):
    with pytest.raises(fk.InputError, match=cause):
        fit(f, domain).compile()


def test_a_table_past_the_memory_limit(monkeypatch):
    found = fit("cos(60*x)*cos(60*y)", SQUARE)
    monkeypatch.setenv("FRAMEKIT_MEMORY_LIMIT", "4MB")
    with pytest.raises(fk.MemoryLimitError, match="a table"):
        found.compile()


def test_without_numba(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.delitem(sys.modules, "framekit_compile._kernels", raising=False)
    found = fit("x", (0, 1))
    with pytest.raises(fk.InputError, match=r"\[fast\]"):
        found.compile()
    assert found.to_ppoly()(0.5) == pytest.approx(0.5)


@pytest.mark.parametrize("name", ["", "1f", "f*/", "f\n", "é", "_f", "double", "sinf", "NAN", 3])
def test_a_name_that_c_would_not_take(name, tmp_path):
    with pytest.raises(fk.InputError, match="name"):
        fit("x", (0, 1)).export(tmp_path / "f.c", name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "names",
    [
        "y0 j0 jn exp10 gamma drem finite sincos index alloca",  # built into gcc or clang
        "asm typeof linux bool constexpr M_PI",  # their keywords and macros
        "time read signal error random signgam sinf128",  # glibc and musl
        "strlcpy arc4random fgetln",  # macOS
        "itoa stricmp complex DOMAIN",  # MSVC
    ],
)
def test_a_name_that_a_compiler_or_library_takes(names, tmp_path):
    found = fit("x", (0, 1))
    for name in names.split():
        with pytest.raises(fk.InputError, match=f"{name} is taken"):
            found.export(tmp_path / "f.c", name)


@needs_c
def test_a_free_name_calls_the_fit_under_default_flags(tmp_path):
    names, found = ["fit_y0", "y2", "x", "table", "step", "density"], fit("2*x", (0, 1))
    for name in names:
        found.export(tmp_path / f"{name}.c", name)
    includes = "".join(f'#include "{name}.c"\n' for name in names)
    total = " + ".join(f"{name}(0.25)" for name in names)
    (tmp_path / "main.c").write_text(f"{includes}int main(void) {{ return lround({total}); }}")
    subprocess.run(["cc", "main.c", "-o", "main", "-lm"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "main"]).returncode == 3


@needs_c
def test_the_command(tmp_path):
    fit(cos, (0, 1)).save(tmp_path / "fit.json")
    assert framekit("export", "fit.json", "--out", "g.c", cwd=tmp_path).returncode == 0
    assert built(tmp_path / "g.c", "f", 1)(0.5) == pytest.approx(cos(0.5), 1e-9)
    assert (
        "is the input" in framekit("export", "fit.json", "--out", "fit.json", cwd=tmp_path).stderr
    )


@needs_c
def test_several_values(tmp_path):
    found, x = fit(lambda x: (sin(x), abs(x - 1)), (0, 2)), np.linspace(0, 2, 9)
    expected, table = np.column_stack([sin(x), abs(x - 1)]), found.compile()
    assert table(x) == pytest.approx(expected, abs=1e-9)
    assert found.to_ppoly()(x) == pytest.approx(expected, abs=1e-9)
    assert table.jit(x[1]) == pytest.approx(expected[1])
    found.export(tmp_path / "f.c")
    function, values = built(tmp_path / "f.c", "f", 1), (ctypes.c_double * 2)()
    function.argtypes = ctypes.c_double, ctypes.c_void_p
    function(x[1], values)
    assert list(values) == pytest.approx(expected[1])


def test_several_values_inside_numba():
    values = fit(lambda x, y: (x + y, x * y), SQUARE).compile().jit
    assert values(1, 0) == pytest.approx([1, 0], abs=1e-9)
    assert numba.njit(lambda y: values(1, y))(np.float32(0.5)) == pytest.approx([1.5, 0.5])
    for bad in [(0.5,), (0.5, 0.5, 0.5)]:
        with pytest.raises(TypeError, match="arguments"):
            values(*bad)


@pytest.mark.parametrize("slopes", [2, [2, 3]])
def test_it_takes_the_dates_that_its_fit_takes(slopes):
    days = np.datetime64("2024-01-01") + np.arange(30)
    found = fk.fit_data(days, np.multiply.outer(np.arange(30.0), slopes))
    table = pickle.loads(pickle.dumps(found.compile()))
    for day in (days[10], "2024-01-11", datetime.date(2024, 1, 11), 19733.0, Fraction(19733)):
        assert table(day) == pytest.approx(10 * np.array(slopes))
    assert table(days[:3]) == pytest.approx(np.multiply.outer([0, 1, 2], slopes), abs=1e-6)
    with pytest.raises(fk.InputError, match="dates"):
        fit("x", (0, 1)).compile()(days[0])
