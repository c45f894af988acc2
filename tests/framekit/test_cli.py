import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from support.tools import FOURIER, framekit

EXP = "fit", "exp(x)", "--domain", "[-1, 1]"


def test_fit_save_plot_and_eval(tmp_path):
    done = framekit(*EXP, "--json", "--out", "fit.json", "--plot", "fit.png", cwd=tmp_path)
    report = json.loads(done.stdout)
    assert (done.returncode, done.stderr, report["converged"]) == (0, "", True)
    assert {"size", "residual", "error", "coefficient_norm", "samples", "history"} <= set(report)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "points.csv").write_text("x\n0.25\nNA\n-1\n")
    for points, x in (
        (["0.25", "-1"], [0.25, -1]),
        (["--points", "points.csv"], [0.25, np.nan, -1]),
    ):
        values = framekit("eval", "fit.json", *points, cwd=tmp_path).stdout.split()
        np.testing.assert_allclose(np.array(values, float), np.exp(x), 1e-9)
    outside = framekit("eval", "fit.json", "3", cwd=tmp_path)
    assert (outside.returncode, outside.stdout) == (2, "")


def test_an_expression_may_start_with_a_minus():
    assert "size        3" in framekit("fit", "-x^2", "--domain", "[-1, 1]").stdout


@pytest.mark.parametrize("workers", [[], ["--workers", "2"]])
def test_a_function_from_a_file(tmp_path, workers):
    (tmp_path / "model.py").write_text(
        "def f(x, y):\n    print('chatter')\n    return x * y\n"
        "def g(x, y):\n    raise KeyError('mine')\n"
    )
    common = "--domain", "disk(radius=0.9)", "--json", *workers
    assert (
        json.loads(framekit("fit", "--function", "model.py:f", *common, cwd=tmp_path).stdout)[
            "size"
        ]
        == 6
    )
    failed = framekit("fit", "--function", "model.py:g", *common, cwd=tmp_path)
    assert failed.returncode == 2
    assert failed.stderr == "error: model.py:g raised KeyError: 'mine' (model.py, line 5)\n"


def test_a_data_file_says_what_it_used(tmp_path):
    rows = "".join(f"{k};{k * 2},5\n" for k in range(20))
    (tmp_path / "data.csv").write_text(f"time;volts\n{rows}20;\n")
    done = framekit("fit", "data.csv", cwd=tmp_path)
    assert "20 rows (1 skipped); x: time; y: volts" in done.stdout
    assert "line 22" in done.stderr
    assert framekit("fit", "data.csv", "--out", "data.csv", cwd=tmp_path).returncode == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "x", "--domain", "[1, -1]"], "reversed"),
        (["fit", "x", "--domain", "[1, 1]"], "empty"),
        ([*EXP, "--tol", "0"], "positive"),
        ([*EXP, "--tol", "-1e-3"], "positive"),
        ([*EXP, "--dictionary", "fourier(box=(0, 1))"], "does not cover"),
        (["fit", "epx(x)", "--domain", "[-1, 1]"], "did you mean exp"),
        ([*EXP, "--solver", "svdd"], "did you mean svd"),
        ([*EXP, "--tolerance", "1"], "--tol"),
        ([*EXP, "--out", "no/such/folder.json"], "folder"),
        ([*EXP, "--plot", "fit.doc"], "format"),
        (["fit", "x"], "--domain"),
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", "--function", "absent.py:f", "--domain", "[0, 1]"], "absent.py"),
        (["list", "solvers"], "did you mean solver"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, cause, tmp_path):
    done = framekit(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_an_unreachable_tolerance_gives_status_1_and_the_best_fit():
    done = framekit("fit", "cos(99*x)", "--domain", "[-1, 1]", "--max-size", "120", "--json")
    assert done.returncode == 1
    assert 99 < json.loads(done.stdout)["size"] <= 120
    assert "max_size" in done.stderr
    assert framekit(*EXP, "--size", "3").returncode == 0
    assert framekit(*EXP, "--size", "3", "--tol", "1e-9").returncode == 1


def test_a_disabled_plugin_is_not_listed_and_not_needed():
    listed = json.loads(framekit("list", "solver", "--json", FRAMEKIT_DISABLE_PLUGINS="az").stdout)
    assert {row["name"] for row in listed} == {"svd", "qr", "transform", "separable", "banded"}
    assert set(listed[0]) == {"kind", "name", "plugin", "summary"}
    arguments = "fit", "cos(300*x)", "--domain", "[-1, 1]", "--dictionary", FOURIER, "--json"
    for disabled, solver in (("az", "qr"), ("dense", "az")):
        done = framekit(*arguments, FRAMEKIT_DISABLE_PLUGINS=disabled)
        assert json.loads(done.stdout)["solver"] == solver


def test_listing_imports_nothing_heavy():
    program = (
        "import sys, framekit.cli as c; sys.argv[1:] = ['list']; c.main(); print(*sys.modules)"
    )
    modules = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert not modules & {"scipy.linalg", "scipy.fft", "shapely", "finufft", "matplotlib", "dask"}


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_stops_cleanly():
    terminal, its_other_end = os.openpty()
    arguments = "fit", "cos(3e5*x)", "--domain", "[-1, 1]", "--dictionary", FOURIER
    command = [sys.executable, "-m", "framekit", *arguments]
    with subprocess.Popen(
        command,
        stderr=its_other_end,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        os.close(its_other_end)
        shown = b""
        while b"residual" not in shown:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    assert b"Traceback" not in os.read(terminal, 65536)
    os.close(terminal)
