"""What measured data bring: noise, repeats, wild rows, jumps, decades, dates and names."""

import datetime
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import framekit as fk
from support.tools import framekit, install, max_error


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_noisy_line_is_a_line_with_the_textbook_error(rng):
    x = np.linspace(0, 1, 60)
    sizes = [fk.fit_data(x, 2 * x + 0.1 * rng.standard_normal(60)).size for _ in range(20)]
    assert sizes.count(2) >= 17
    y = 2 * x + 0.1 * rng.standard_normal(60)
    variance = np.sum((np.polyval(np.polyfit(x, y, 1), x) - y) ** 2) / 58
    expected = np.sqrt(variance * (1 / 60 + (x - 0.5) ** 2 / np.sum((x - 0.5) ** 2)))
    assert fk.fit_data(x, y, size=2).std(x) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("f", "count"),
    [(np.exp, 60), (lambda x: 1 / (1 + 25 * x**2), 80), (lambda x: np.sin(3 * x), 700)],
)
def test_two_standard_errors_cover_the_truth(f, count, rng):
    covered, t = [], np.linspace(-0.9, 0.9, 50)
    for _ in range(12):
        x = np.append([-1, 1], rng.uniform(-1, 1, count))
        found = fk.fit_data(x, f(x) + 0.05 * rng.standard_normal(len(x)))
        covered.append(abs(found(t) - f(t)) < 2 * found.std(t))
    assert 0.9 <= np.mean(covered) <= 0.99


def test_a_power_law_over_six_decades():
    x, t = np.logspace(-3, 3, 61), np.logspace(-3, 3, 5000)
    found = fk.fit_data(x, x**1.5)
    assert found.report.log == "xy"
    assert abs(found(t) / t**1.5 - 1).max() < 1e-12
    assert found.derivative()(4) == pytest.approx(3, rel=1e-9)
    assert found.integral() == pytest.approx((1e3**2.5 - 1e-3**2.5) / 2.5, rel=1e-12)
    assert fk.fit_data(x, x**1.5, log=False, on_failure="warn", size=3).report.log == ""


@pytest.mark.parametrize(("span", "log"), [(9.9, ""), (10.1, "x"), (99, "x"), (101, "xy")])
def test_the_data_choose_logarithms_over_a_wide_span(span, log):
    x = np.geomspace(1, span, 20)
    assert fk.fit_data(x, 1 / x).report.log == log


def test_logarithms_on_request(rng):
    x = np.linspace(1, 3, 6)
    assert max_error(fk.fit_data(x, np.log(x), log="x"), np.log) < 1e-14
    assert max_error(fk.fit_data(x, np.exp(x), log="y"), np.exp) < 1e-12
    points = 10 ** rng.uniform(-1, 2, (50, 2))
    assert fk.fit_data(points, np.sqrt(points[:, 0]) / points[:, 1])(4, 5) == pytest.approx(0.4)


def test_logarithmic_coordinates_in_space(rng, tmp_path):
    points = np.vstack([10 ** rng.uniform(0, 2, (80, 3)), fk.Box(*[(1, 100)] * 3).corners])
    fk.fit_data(points, np.log(points).prod(axis=1)).save(tmp_path / "fit.json")
    found = fk.load(tmp_path / "fit.json")
    assert (found.size, found.derivative()(5, np.e, np.e)) == (8, pytest.approx(0.2))
    assert found.integral() == pytest.approx((100 * np.log(100) - 99) ** 3, rel=1e-9)


def test_a_jump_is_placed_only_to_within_its_rows():
    x = np.arange(100.0)
    assert fk.fit_data(x, 1 + 2 * (x > 49)).report.error == pytest.approx(2 / 10 / np.sqrt(5))


def test_one_row_and_sparse_counts(rng):
    assert fk.fit_data([1], [3], (0, 2))(2) == pytest.approx(3)
    x = np.linspace(0, 1, 400)
    assert fk.fit_data(x, rng.poisson(3 * np.exp(-5 * x))).report.converged


def test_noise_in_proportion_to_the_values(rng):
    x = np.logspace(0, 4, 80)
    found = fk.fit_data(x, x**-2 * np.exp(0.02 * rng.standard_normal(80)))
    assert abs(found(x) * x**2 - 1).max() < 0.03
    assert 0.001 < np.median(found.std(x) * x**2) < 0.01


@pytest.mark.parametrize("shape", [(40, 1), (5000, 1), (80, 2)])
def test_no_smoothing_passes_through_the_points(shape, rng):
    points = rng.uniform(-1, 1, shape)
    values = points.sum(axis=1) + 0.02 * rng.standard_normal(shape[0])
    assert abs(fk.fit_data(points, values, smoothing=0)(*points.T) - values).max() < 1e-9


@pytest.mark.parametrize(("count", "noise"), [(60, 0), (100, 0.05), (10_000, 0.3)])
def test_a_jump_becomes_a_break(count, noise, rng):
    x = np.linspace(-1, 1, count)
    found = fk.fit_data(x, x + (x > 0.3) + noise * rng.standard_normal(count))
    assert found.breaks == pytest.approx([0.3], abs=4 / count)
    assert found([-0.5, 0.7]) == pytest.approx([-0.5, 1.7], abs=noise + 1e-12)


def test_neither_a_steep_front_nor_a_random_walk_is_a_jump(rng):
    x = np.linspace(-1, 1, 300)
    for y in (np.tanh(30 * x) + 0.01 * rng.standard_normal(300), rng.normal(size=300).cumsum()):
        assert not len(fk.fit_data(x, y).breaks)


def test_repeats_count_in_the_error():
    x = np.repeat(np.arange(10.0), 2)
    y = x + 5 + np.tile([-1, 1], 10)
    assert fk.fit_data(x, y).report.error == pytest.approx(1 / np.sqrt(np.mean(y**2)))


def test_repeats_are_merged_in_tall_data_too(rng):
    x = rng.integers(0, 12, 300_000)
    found = fk.fit_data(x, x**2 + rng.standard_normal(len(x)))
    assert (found.size, round(found.report.noise, 2)) == (3, 1)


@pytest.mark.parametrize("shape", [(30, 1), (200, 2), (300_000, 1)])
def test_wild_rows_are_named(shape, rng):
    points = rng.uniform(0, 3, shape)
    values = np.sin(points.sum(axis=1)) + 0.02 * rng.standard_normal(shape[0])
    values[[7, 19]] = -999
    with pytest.warns(fk.FramekitWarning, match="dominate the error: rows 7, 19;"):
        assert not fk.fit_data(points, values).report.converged


def test_a_fit_that_explains_nothing_says_so(rng):
    with pytest.warns(fk.FramekitWarning, match="explains nothing"):
        fk.fit_data(rng.random(100), rng.standard_normal(100))
    assert fk.fit_data(rng.random(100), np.full(100, 3))(0.5) == pytest.approx(3)


def test_missing_rows_are_skipped_aloud():
    x = np.arange(10.0)
    x[7] = np.nan
    with pytest.warns(fk.FramekitWarning, match="skipped 2 rows .* rows 3, 7$"):
        found = fk.fit_data(x, np.ma.masked_equal([0, 2, 4, -99, 8, 10, 12, 14, 16, 18], -99))
    assert (found(3), found.report.samples) == (pytest.approx(6), 8)


def test_dates_and_names_survive_calculus_and_files(tmp_path):
    frame = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=20), "level": range(20)})
    found = fk.fit_data(frame["day"], frame["level"])
    found.save(tmp_path / "fit.json")
    for copy in (found, fk.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(found))):
        assert copy.report.names == ("day", "level")
        assert copy(frame["day"]) == pytest.approx(np.arange(20))
        assert copy.std("2024-01-03") == found.std(19725)
    zoned = datetime.datetime(2024, 1, 3, 18, tzinfo=datetime.timezone(datetime.timedelta(hours=6)))
    for noon in ("2024-01-03T12:00", np.datetime64("2024-01-03T12"), zoned):
        assert (found(noon), np.square(found)(noon)) == pytest.approx((2.5, 6.25))
    assert found.derivative()(datetime.date(2024, 1, 3)) == pytest.approx(1)
    series = xr.DataArray(np.arange(20), {"day": frame["day"].to_numpy()}, name="level")
    wider = fk.fit_data(series["day"], series, ("2023-12-31", "2024-01-21"))
    assert (wider("2023-12-31"), wider.report.names) == (pytest.approx(-1), ("day", "level"))
    with pytest.raises(fk.InputError, match="dates"):
        fk.fit("x", (0, 1e5))(np.datetime64("2024-01-01"))


def test_a_smoothed_fit_has_all_of_calculus(rng):
    x = np.linspace(-1, 1, 120)
    found = fk.fit_data(x, 1 / (1 + 25 * x**2) + 0.01 * rng.standard_normal(120))
    assert found.report.solver == "smoothing"
    assert found.integral() == pytest.approx(0.4 * np.arctan(5), abs=0.01)
    assert (found - 0.5).roots() == pytest.approx([-0.2, 0.2], abs=0.01)
    assert found.antiderivative()(1) == pytest.approx(found.integral(), rel=1e-8)
    assert found.derivative()(0.2) == pytest.approx(-2.5, abs=0.4)
    for copy in (found.to_chebyshev(), found.to_ppoly(), np.sqrt(found * found)):
        assert abs(copy(x) - found(x)).max() < 1e-7


def test_a_damaged_table_of_standard_errors_is_refused(tmp_path):
    fk.fit_data([0, 1, 2, 3], [0, 1.1, 1.9, 3]).save(path := tmp_path / "fit.json")
    document = json.loads(path.read_text())
    document["std"][1].pop()
    path.write_text(json.dumps(document))
    with pytest.raises(fk.InputError, match="standard errors"):
        fk.load(path)


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda: fk.fit_data([0, 1, 2], [1, 2, 3], log="x"), "positive"),
        (lambda: fk.fit_data([1, 2, 3], [0, 2, 3], log="y"), "positive"),
        (lambda: fk.fit_data([1, 2, 3], [1, 2, 3], log=True), "log must be"),
        (lambda: fk.fit_data([1, 2, 3], [1, 2, 3], smoothing=0.5), "smoothing must be"),
        (lambda: fk.fit_data([1, 1, 3], [1, 2, 3], smoothing=0), "different values at one point"),
        (lambda: fk.fit("x", (0, 1)).std(0.5), "fit_data"),
    ],
)
def test_refusals(use, cause):
    with pytest.raises(fk.InputError, match=cause):
        use()


STRANGER = """
import numpy as np
from attrs import frozen
from framekit.plugin import IntervalDictionary, hookimpl

@frozen
class Roots(IntervalDictionary):
    name = "roots"

    @classmethod
    def suits(cls, subject):
        return 0.1

    def matrix(self, points, size):
        return np.sqrt(abs(points)) ** np.arange(size)

@hookimpl
def framekit_components():
    return [Roots]
"""


def test_a_strangers_dictionary_competes(tmp_path):
    x = np.linspace(0, 1, 40)
    np.savetxt(tmp_path / "data.csv", np.column_stack([x, np.sqrt(x) - x]))
    path = install(tmp_path, roots=STRANGER)
    done = framekit("fit", "data.csv", "--json", cwd=tmp_path, PYTHONPATH=path)
    assert json.loads(done.stdout)["dictionary"].startswith("roots")
    done = framekit("fit", "data.csv", "--json", cwd=tmp_path, FRAMEKIT_DISABLE_PLUGINS="smoothing")
    assert json.loads(done.stdout)["solver"] == "qr"


def test_the_command_names_lines_and_takes_dates_and_outlines(tmp_path):
    days = "".join(f"2024-01-{k:02},{-999 if k == 9 else k}\n" for k in range(1, 31))
    (tmp_path / "wild.csv").write_text("A title\ndate,level\n" + days)
    done = framekit("fit", "wild.csv", cwd=tmp_path)
    assert (done.returncode, "line 11;" in done.stderr) == (1, True)
    (tmp_path / "days.csv").write_text("date,level\n" + days.replace("-999", "9"))
    framekit("fit", "days.csv", "--out", "fit.json", cwd=tmp_path)
    done = framekit("eval", "fit.json", "2024-01-05T12:00", "--std", cwd=tmp_path)
    assert list(map(float, done.stdout.split())) == pytest.approx([5.5, 0], abs=1e-9)

    (tmp_path / "outline.csv").write_text("0,0\n1,0\n0,1\n1e-17,-1e-17\n")
    (tmp_path / "xyz.csv").write_text("x,y,z\n0,0,0\n.5,0,1\n0,.5,2\n1,1,9\n")
    options = "fit", "xyz.csv", "--domain", "outline.csv"
    assert "1 of 4 rows do, from line 5 on" in framekit(*options, cwd=tmp_path).stderr
    assert "3 rows (1 skipped)" in framekit(*options, "--drop-outside", cwd=tmp_path).stdout


@pytest.mark.parametrize("plugin", ["pieces", "fourier", "weighted"])
def test_data_are_fitted_without_the_plugins_that_candidates_need(tmp_path, plugin):
    x = np.logspace(0, 3, 40)
    np.savetxt(tmp_path / "data.csv", np.column_stack([x, x + 500 * (x > 100)]))
    done = framekit("fit", "data.csv", "--json", cwd=tmp_path, FRAMEKIT_DISABLE_PLUGINS=plugin)
    assert json.loads(done.stdout)["error"] < 0.3
