"""framekit inside other people's programs: their types, threads, forks, pipes and signals."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from decimal import Decimal

import finufft
import mpmath
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import framekit as fk
from framekit.cli._workers import Workers
from framekit.plugin import Expression
from framekit_domains import Polygon
from framekit_equations import D, Dirichlet, solve
from framekit_toolkit import _waves
from support.tools import framekit, install, max_error

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")
COMMAND = sys.executable, "-m", "framekit"


def read_only(values):
    return np.broadcast_to(values, np.shape(values))


def frame_or_series(values):
    return (pd.DataFrame if np.ndim(values) == 2 else pd.Series)(values)


@pytest.mark.parametrize(
    "kind", [np.float16, np.float32, np.uint8, np.int8, np.complex64, np.longdouble]
)
def test_a_narrow_type_costs_no_digits(kind):
    F, three = fk.fit("x", (0, 1)), kind(3)
    found = [(F / three)(1), (F - three)(1), (three - F)(1), (F * np.array(three))(1)]
    assert found == pytest.approx([1 / 3, -2, 2, 3], rel=1e-14)
    assert solve(D(1) / three, 1, (0, 1), Dirichlet(0, where=0))(1) == pytest.approx(3, rel=1e-13)


def test_a_float32_counts_as_the_number_that_it_is():
    tenth = np.float32(0.1)
    assert fk.fit(tenth, (0, 1))(0) == pytest.approx(float(tenth), rel=1e-15)
    assert fk.fit("x/3", (0, 1))(np.array([tenth])) == pytest.approx(float(tenth) / 3, rel=1e-14)


@pytest.mark.parametrize(
    "f", [lambda x: np.ma.masked if x > 0.5 else 1.0, lambda x: [x, np.ma.masked if x > 0.5 else 1]]
)
def test_a_masked_value_is_no_zero(f):
    with pytest.raises(fk.InputError, match=r"(?i)nan|not finite"):
        fk.fit(f, (0, 1))


def test_masked_points_stay_masked():
    x, t = np.ma.masked_equal([[0.5, -999.0]], -999), np.linspace(0, 1, 9)
    F, data = fk.fit("2*x", (0, 1)), fk.fit_data(t, 2 * t)
    for found in (F(x), F.compile()(x), fk.fit("2*x*y", "disk(radius=2)")(x, 1), 1 + data.std(x)):
        assert found.tolist() == [[pytest.approx(1), None]]
    assert fk.fit(lambda x: [x, x], (0, 1))(x).mask.tolist() == [[[False] * 2, [True] * 2]]
    assert F(np.ma.masked) is np.ma.masked


@pytest.mark.parametrize("hold", [frame_or_series, xr.DataArray, np.ma.array, read_only])
def test_any_array_is_taken_wherever_an_array_is(hold):
    x = np.linspace(0, 1, 9)
    F = fk.fit(lambda t: hold(abs(t - 0.5)), hold([0.0, 1.0]), breaks=hold([0.5]))
    for found in (F(hold(x)), F.compile()(hold(x))):
        assert np.asarray(found) == pytest.approx(abs(x - 0.5))
    data = fk.fit_data(hold(x[:, None]), hold(np.column_stack([x, 2 * x])), weights=hold(1 + x))
    assert data(0.25) == pytest.approx([0.25, 0.5])
    assert Polygon(hold([[0.0, 0], [2, 0], [0, 1]])).measure == 1
    assert fk.create("domain", hold([[0.0, 2], [0, 3]])).measure == 6


def test_a_type_with_its_own_ufuncs_has_its_turn():
    class Units:
        def __array_ufunc__(self, ufunc, method, *inputs):
            return ufunc.__name__

    for F in (fk.fit("x", (0, 1)), fk.fit(lambda x: [x, x], (0, 1))):
        assert F * Units() == "multiply"
        with pytest.raises(TypeError):
            F + object()


@pytest.mark.parametrize(
    "options",
    [
        {"size": 2593},
        {"size": 40_000},
        {"dictionary": "fourier"},
        {"size": 2200, "solver": "qr(scaling=0.1)"},
    ],
)
def test_far_from_the_origin_no_size_loses_digits(options):
    def f(x):
        return np.cos(4000 * (x - 1e5))

    assert max_error(fk.fit(f, (1e5, 1e5 + 1), **options), f) < 1e-9


@pytest.mark.parametrize("dictionary", ["chebyshev", "fourier"])
def test_nor_does_a_box(dictionary):
    def f(x, y):
        return np.cos(60 * (x - 1e7) + 3 * y)

    assert max_error(fk.fit(f, fk.Box((1e7, 1e7 + 1), (0, 1)), dictionary=dictionary), f) < 3e-9


def test_rings_nest_in_any_order():
    def square(left, side):
        return (left + side * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])).tolist()

    rings = [square(0, 1), square(10, 6), square(11, 4), square(12, 2)]
    for order in (rings, rings[::-1]):
        assert Polygon(order).measure == 1 + 36 - 16 + 4


@pytest.mark.parametrize("path", [r"C:\temp\new\x.geojson", r"..\maps\Ur.csv", r"\\host\a\b.JSON"])
def test_a_backslash_in_a_path_is_itself(path):
    with pytest.raises(fk.InputError, match="read") as caught:
        fk.create("domain", f"polygon('{path}')")
    assert path in str(caught.value)


def test_parsing_on_threads_leaves_the_warnings_alone():
    spec = f"polygon({[(np.cos(t).item(), np.sin(t).item()) for t in np.arange(3000) / 500]})"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(fk.create, ["domain"] * 12, [spec] * 12))
        assert Expression("1if x else 2")(0) == 2
        warnings.warn("heard", stacklevel=1)
    assert [str(each.message) for each in caught] == ["heard"]


FORKING = """
import multiprocessing, threading, numpy as np, framekit as fk
from concurrent.futures import ProcessPoolExecutor
F, P = fk.fit("cos(900*x)", (-1, 1), 1e-8), fk.fit("x*y", "polygon([(0, 0), (2, 0), (0, 2)])")
G, x = P.compile(), np.linspace(0, 1, 200_000)
def work(_):
    return round(F(x)[0] + P(x, x)[-1] + G(x, x)[-1] + fk.fit("x", "[0, 1] | [2, 3]")(1), 4)
def busy():
    while True:
        work(0)
work(0)
threading.Thread(target=busy, daemon=True).start()
for _ in range(4):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        print(*pool.map(work, [0]), flush=True)
import os; os._exit(0)
"""


def test_a_fork_waits_for_every_plan_of_an_fft(monkeypatch):
    class Watched(finufft.Plan):
        def __init__(self, *arguments, **options):
            guarded.append(_waves._PLANNING.locked())
            self.plans_in_setpts = "upsampfac" not in options
            super().__init__(*arguments, **options)

        def setpts(self, *angles):
            if self.plans_in_setpts:
                guarded.append(_waves._PLANNING.locked())
            super().setpts(*angles)

        def __del__(self):
            guarded.append(_waves._PLANNING.locked())
            super().__del__()

    guarded = []
    monkeypatch.setattr(finufft, "Plan", Watched)
    monkeypatch.setattr(_waves, "_IDLE", {})
    x, noise = np.random.default_rng(0).uniform(-1, 1, (2, 2000))
    assert fk.fit_data(x, 1 / (1 + 300 * x**2) + noise / 50).report.solver == "smoothing"
    for count in range(1, 200, 7):  # more sizes than are kept
        assert _waves.nufft(np.ones(count), [np.zeros(1)]) == pytest.approx(count)
    assert _waves.nufft(np.ones((3, 5)), [np.zeros(1)] * 2) == pytest.approx(15)
    assert guarded
    assert all(guarded)


OUTLIVING = """
import threading, numpy as np, framekit as fk
def late():
    threading.main_thread().join()
    x = np.linspace(-1, 1, 200_000)
    for options in ({}, {"dictionary": "fourier", "solver": "az", "size": 8001}):
        F = fk.fit("cos(900*x)", (-1, 1), 1e-8, **options)
        print(abs(F(x) - np.cos(900 * x)).max() < 1e-6)
threading.Thread(target=late).start()
"""


def test_a_thread_that_outlives_the_main_one():
    done = subprocess.run([sys.executable, "-c", OUTLIVING], capture_output=True, timeout=120)
    assert (done.stdout.split(), done.stderr) == ([b"True"] * 2, b"")


@pytest.mark.parametrize("number", [mpmath.mpf, Decimal, np.float32, np.longdouble, np.array])
def test_an_infinite_end_in_any_type(number):
    assert fk.fit("exp(-x)", (number(0.0), number(np.inf))).integral() == pytest.approx(1)
    assert fk.create("domain", [(number(-np.inf), 2)]).bounds == ((-np.inf, 2),)
    with pytest.raises(fk.DomainError, match="two numbers"):
        fk.create("domain", (-(10**400), number(np.inf)))


@posix
def test_a_forked_worker_evaluates():
    environment = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", FORKING], capture_output=True, timeout=120, env=environment
    )
    assert done.stdout.split() == [b"4.0"] * 4, done.stderr


@pytest.mark.parametrize(
    ("body", "options", "cause"),
    [
        ("sys.exit(0)", [], "raised SystemExit"),
        ("sys.exit(0)", ["--workers", 1], "raised SystemExit"),
        ("os._exit(3)", ["--workers", 2], "a worker process died"),
        ("raise type('Mine', (Exception,), {})(7)", ["--workers", 1], "raised Mine: 7 (model.py"),
    ],
)
def test_a_function_that_ends_its_process(tmp_path, body, options, cause):
    (tmp_path / "model.py").write_text(f"import os, sys\ndef f(x):\n    {body}")
    done = framekit("fit", "--function", "model.py:f", "--domain", "[0, 1]", *options, cwd=tmp_path)
    assert (done.returncode, cause in done.stderr, done.stderr.count("\n")) == (2, True, 1)


FROZEN = """
import dataclasses
@dataclasses.dataclass(frozen=True)
class Frozen(Exception):
    pass
def f(x):
    raise Frozen
"""


def test_a_frozen_exception_is_no_dead_worker(tmp_path):
    (tmp_path / "model.py").write_text(FROZEN)
    options = "--domain", "[0, 1]", "--workers", 1
    done = framekit("fit", "--function", "model.py:f", *options, cwd=tmp_path)
    assert done.stderr == "error: model.py:f raised Frozen:  (model.py, line 7)\n"


def test_workers_are_stopped_whatever_they_are_doing():
    def fail():
        with Workers(2) as workers:
            futures.append(workers.submit(time.sleep, 600))
            futures.extend(workers.submit(bytes, 10**7) for _ in range(100))  # these fill a pipe
            assert futures[1].result() == bytes(10**7)
            futures[-1].cancel()
            raise KeyError("mine")

    futures, before = [], multiprocessing.active_children()
    with pytest.raises(KeyError, match="mine"):
        fail()
    assert all(future.done() for future in futures)
    assert set(multiprocessing.active_children()) <= set(before)


@pytest.mark.parametrize("f", [np.sin, lambda x: (x, -x)])
@pytest.mark.parametrize(("failure", "cancels"), [(KeyError, True), (BrokenExecutor, False)])
def test_only_a_pool_that_works_has_its_tasks_cancelled(f, failure, cancels):
    class Failing:
        """Fails the first task that would succeed, and leaves the later ones waiting."""

        def submit(self, function, *arguments):
            future = Future()
            if waiting:
                waiting.append(future)
                return future
            try:
                function(*arguments)
            except fk.InputError as error:  # which tells `fit` that there are several values
                future.set_exception(error)
            else:
                future.set_exception(failure())
                waiting.append(future)
            return future

    waiting = []
    with pytest.raises(failure):
        fk.fit(f, (0, 1), executor=Failing())
    assert {future.cancelled() for future in waiting[1:]} == {cancels}


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_the_workers_end_with_the_command(tmp_path, name):
    source = "import time\ndef f(x):\n    print('busy', flush=True)\n    time.sleep(600)"
    (tmp_path / "model.py").write_text(source)
    options = "--function", "model.py:f", "--domain", "[0, 1]", "--workers", "1"
    with subprocess.Popen([*COMMAND, "fit", *options], cwd=tmp_path, stderr=subprocess.PIPE) as run:
        assert run.stderr.readline() == b"busy\n"
        run.send_signal(getattr(signal, name))
        run.communicate(timeout=60)  # the pipe closes only when no worker holds it
    assert run.returncode == {"SIGTERM": 143, "SIGKILL": -9}[name]


STARTING = """
import subprocess, sys
def f(x):
    program = [sys.executable, "-c", "import time; print('busy', flush=True); time.sleep(90)"]
    subprocess.{call}
"""


@posix
@pytest.mark.parametrize(
    ("call", "send", "name", "status"),
    [
        ("Popen(program, stdout=2).wait()", "killpg", "SIGINT", 130),  # as Ctrl-C does
        ("run(program, stdout=2)", "kill", "SIGTERM", 143),
        ("run(program, stdout=2)", "kill", "SIGKILL", -9),
    ],
)
def test_the_programs_that_f_starts_end_too(tmp_path, call, send, name, status):
    (tmp_path / "model.py").write_text(STARTING.format(call=call))
    options = "--function", "model.py:f", "--domain", "[0, 1]", "--workers", "1"
    with subprocess.Popen(
        [*COMMAND, "fit", *options],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as run:
        assert run.stderr.readline().startswith(b"busy")
        getattr(os, send)(run.pid, getattr(signal, name))
        _, said = run.communicate(timeout=30)  # the pipe closes only when no program holds it
    assert run.returncode == status
    assert b"framekit" not in said


@posix
def test_a_closed_pipe_loses_nothing(tmp_path):
    for arguments in ("fit x --domain [0,1] --out fit.json", "eval fit.json 0.5", "list"):
        reading, writing = os.pipe()
        os.close(reading)
        done = subprocess.run(
            [*COMMAND, *arguments.split()], cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE
        )
        os.close(writing)
        assert (done.returncode, done.stderr) == (0, b"")


@posix
def test_what_the_function_prints_is_only_text(tmp_path):
    body = "print('[/data]', end='', flush=True); os.system('echo noise'); return x"
    source = f"import os\ndef f(x): {body}"
    (tmp_path / "model.py").write_text(source)
    terminal, other_end = os.openpty()
    options = "--function", "model.py:f", "--domain", "[0, 1]", "--json"
    output = subprocess.check_output(
        [*COMMAND, "fit", *options], cwd=tmp_path, stderr=other_end, timeout=60
    )
    assert json.loads(output)["size"] == 2
    assert b"[/data]" in os.read(terminal, 2**16)
    os.close(terminal), os.close(other_end)


@posix
def test_a_loop_of_links_is_a_plain_error(tmp_path):
    (loop := tmp_path / "fit.json").symlink_to(loop)
    with pytest.raises(fk.InputError, match="cannot write"):
        fk.fit("x", (0, 1)).save(loop)
    done = framekit("fit", "x", "--domain", "[0, 1]", "--out", loop)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_a_wrong_hook_takes_no_other_plugin_down(tmp_path):
    wrong = "from framekit.plugin import hookimpl\n@hookimpl\ndef framekit_components(oops): ..."
    right = (
        "from framekit.plugin import hookimpl\nfrom framekit_fourier import Fourier\n"
        "class Mine(Fourier):\n    name = 'mine'\n"
        "@hookimpl\ndef framekit_components(): return [Mine]"
    )
    done = framekit("list", PYTHONPATH=install(tmp_path, a_wrong=wrong, b_right=right))
    assert ("a_wrong" in done.stderr, "b_right" in done.stderr, "mine" in done.stdout) == (
        True,
        False,
        True,
    )
