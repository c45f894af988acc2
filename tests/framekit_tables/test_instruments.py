"""Files as instruments write them: the table among other lines, and its columns' parts."""

import io
import json
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest

import framekit as fk
from framekit_tables import _text
from framekit_tables._read import read_points, read_table
from support.tools import framekit

X = np.arange(20) / 2 + 0.25
Y = np.round(np.sin(X / 2) + 2, 4)
NOISE = np.random.default_rng(0).uniform(0.01, 0.05, (3, 20)).round(4)


def rows(pattern, x=X, y=Y):
    cells = zip(x, y, *NOISE, strict=False)
    return "".join(pattern.format(x=a, y=b, e=e, f=f, g=g) + "\n" for a, b, e, f, g in cells)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "table").write_text(content, encoding="utf-8")
        return read_table(tmp_path / "table", **options)

    return read


@pytest.mark.filterwarnings("ignore::framekit.FramekitWarning")
@pytest.mark.parametrize(
    ("before", "pattern", "after", "names"),
    [
        ("t\tv\n", "{x}\t{y}", "\n[Comments]\nCell\tB2\n", "t v"),
        ("t,v\n", "{x},{y}", "Mean,2.5\nMax,3\n", "t v"),
        ("t,v\n", "{x},{y}", "\nPeaks\n3.25,2.99\n", "t v"),
        ("Gain: 5\nRate = 2.5\n# site t v\n", "north {x} {y}", "", "t v"),
        ("site,t,v\n", "north,{x},{y}", "Total,100,45\n", "t v"),
        ("ch,1,2\n" * 50 + "t,v\n", "{x},{y}", "[Log]\n" + "step,1,2\n" * 50, "t v"),
        ("1\nThe 2 columns are below\nRun by:\n", "{x} {y}", "", ""),
        ("t v\n", "{x} {y}", "\n20 rows were written\n", "t v"),
        ("t;v\n", "{x};{y}", "END\n1;2;3;4\n5;6;7;8\n", "t v"),
        ("Pixels: 20\n>>>>>Begin Data<<<<<\n", "{x}\t{y}", ">>>>>End Data<<<<<\n", ""),
        ("##TITLE=a\n##XYPOINTS=(XY..XY)\n", "{x}, {y}", "##END=\n", ""),
        ("Run 3\n20 0 0 1 20\nformat F10.4\n", "{x} {y}", "", ""),
        ("20,0,0,1,20\n", "{x},{y}", "", ""),
        ("My wing\n60000\n0\n", "{x} {y}", "", ""),
        ("My wing\n60000\n", "{x},{y}", "", ""),
        ("Quartz powder\n1.5406\n", "{x} {y}", "", ""),
        ("Gain,Offset\n2,0.5\n\nt,v\n", "{x},{y}", "", "t v"),
        ("Voltage 40\nCurrent 30\nStep 0.5\n", "{x} {y}", "", ""),
        ("Logger\nrange  0  10\n\nt\tv\tcycle number\t\n", "{x}\t{y}\t1", "", "t v"),
        ('"  t(s)    v"\n', "{x},{y}", "", "t(s) v"),
        ("# id, t, v\n", "{e} {x} {y}", "", "t v"),
        ("Model,X1\nRecord Length,20\nScale,0.5,0.5\n\nTIME,CH1\n", "{x},{y}", "", "TIME CH1"),
        ("CURVE\tTABLE\t20\n\tT\tVf\n\ts\tV\n", "\t{x}\t{y}", "ABORTED\tTOGGLE\tT\n", "T Vf"),
    ],
)
def test_the_table_is_found_whatever_stands_around_it(read, before, pattern, after, names):
    points, values, _, source = read(before + rows(pattern) + after)
    np.testing.assert_equal([points.array[:, 0], values.array], [X, Y])
    assert " ".join(points.names + values.names).strip() == names
    assert source["lines"] == [before.count("\n") + 1, before.count("\n") + 20]


def test_some_labels_may_be_numbers(read):
    content = "site,t,v\n" + rows("A,{x},{y}") * 3 + rows("12,{x},{y}")
    assert read(content, x="t", y="v")[3]["rows"] == 80


def test_what_is_passed_over_is_said(read):
    with pytest.warns(fk.FramekitWarning, match="ends before line 22"):
        read(rows("{x},{y}") + "\n[Notes]\n")
    with pytest.warns(fk.FramekitWarning, match=r"before the table .* line\(s\) 1$"):
        read("1,2\nwords\n" + rows("{x},{y}"))


@pytest.mark.parametrize(
    ("top", "between"),
    [
        ("# cold\n", "\n\n# warm\n"),
        ("# cold\n", "\n# warm\n"),
        ("# scan 1\n", "# scan 2\n"),
        ("# t v\n", "\n# t current\n"),
        ("t v\n", "t current\n"),
        ("First\n", "\nThe second scan\n"),
    ],
)
def test_two_blocks_are_listed_and_one_can_be_picked(read, top, between):
    content = top + rows("{x} {y}") + between + rows("{x} {y}", X + 10, Y + 5)
    start = 22 + between.count("\n")
    with pytest.raises(fk.InputError, match=f"lines 2:21, {start}:{start + 19}; .* --lines"):
        read(content)
    np.testing.assert_equal(read(content, lines=range(1, 22))[1].array, Y)
    np.testing.assert_equal(read(content, lines=range(start, 99))[1].array, Y + 5)


def test_two_matrices_are_not_merged(read):
    content = "1 2 3\n4 5 6\n\n7 8 9\n1 2 4\n"
    with pytest.raises(fk.InputError, match="lines 1:2, 4:5"):
        read(content, matrix=True)
    with pytest.warns(fk.FramekitWarning, match="2 blocks"):
        assert len(read(content, matrix=True, lines=range(1, 6))[1].array) == 12


def test_remarks_and_the_lines_of_a_grid_part_nothing(read):
    remarked = "# t v\n" + rows("{x} {y}") + "\n# lamp changed\n" + rows("{x} {y}", X + 10)
    assert read(remarked)[3]["rows"] == 40
    grid = "".join(f"# row {k}\n" + rows(f"{{x}} {k} {{y}}") + "\n" for k in range(3))
    assert read(grid)[0].array.shape == (60, 2)


def test_chosen_lines_keep_the_header_above_them(read):
    points, values, _, source = read("A title\ny,x\n" + rows("{y},{x}"), lines=range(8, 13))
    np.testing.assert_equal([points.array[:, 0], values.array], [X[5:10], Y[5:10]])
    assert source["lines"] == [8, 12]


def test_the_command_takes_lines(tmp_path):
    (tmp_path / "two.txt").write_text("t v\n" + rows("{x} {x}") + "t w\n" + rows("{x} -{x}"))
    done = framekit("fit", "two.txt", "--lines", "23:", "--out", "fit.json", cwd=tmp_path)
    assert "x: t; y: w\nlines       23 to 42\n" in done.stdout
    done = framekit("eval", "fit.json", "--points", "two.txt", "--lines", ":3", cwd=tmp_path)
    assert list(map(json.loads, done.stdout.split())) == pytest.approx(-X[:2])
    done = framekit("fit", "two.txt", "--lines", "9:3", cwd=tmp_path)
    assert (done.returncode, "FIRST:LAST" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        *((f"Q,I,{name}", "{x},{y},{e}") for name in ("dI", "Idev", "sigma_I", "sigI", "esd")),
        ("X Y dY", "{x} {y} {e}"),
        ("<X> <Y> <dY>", "{x} {y} {e}"),
        ("Q(1/A),I(1/cm),dI(1/cm),dQ(1/A)", "{x},{y},{e},{f}"),
        ("flux_err,flux,time", "{e},{y},{x}"),
        ("flux,flux_err,wavelength", "{y},{e},{x}"),
    ],
)
def test_uncertainties_by_their_names(read, header, pattern):
    points, values, weights, _ = read(f"{header}\n" + rows(pattern))
    np.testing.assert_equal([points.array[:, 0], values.array], [X, Y])
    assert weights == pytest.approx((NOISE[0].min() / NOISE[0]) ** 2)


def test_a_derivative_is_no_uncertainty(read):
    assert read("V,I,dI/dV\n" + rows("{x},{y},{e}"), x="V", y="I")[2] is None


@pytest.mark.parametrize(
    "content",
    [
        rows("{x} {y} {e} 32.5", X**2),
        rows("{x} {y} {e} {x}", X**2),
        rows("{x} {y} {e}", X**2),
        rows("{x} {y} {y}e-2"),
        "time,x,y,z\n" + rows("{x},{e},{f},{g}"),
        "time,a,b\n" + rows("{x},{e},{f}", X**2),
    ],
)
def test_columns_in_doubt_ask_for_the_value(read, content):
    with pytest.raises(fk.InputError, match="--y"):
        read(content)
    with pytest.warns(fk.FramekitWarning, match="the one coordinate"):
        assert read(content, y="2")[0].array.shape == (20, 1)


def test_a_constant_is_the_value_only_if_there_is_no_other(read):
    for options in ({}, {"x": "a"}):
        with pytest.raises(fk.InputError, match=r"c is constant.*--y"):
            read("a,b,c\n" + rows("{e},{f},7"), **options)
    assert read("a,c\n" + rows("{x},7"))[1].array.tolist() == [7] * 20


def test_a_time_in_the_last_column_is_no_value(read):
    assert read("flux,time\n" + rows("{y},{x}"))[0].names == ("time",)
    with pytest.raises(fk.InputError, match=r"time looks like a coordinate.*--y"):
        read("err,flux,time\n" + rows("{e},{y},{x}"))


def test_a_nameless_index_of_dates_is_the_coordinate(read):
    with pytest.warns(fk.FramekitWarning, match="curves in column 1"):
        points, values, *_ = read(",a,b\n" + rows("2024-01-{x},{e},{f}", range(10, 30)))
    assert (points.dates, values.names) == ((0,), ("a", "b"))


def test_scattered_points_may_be_sorted(read):
    assert read("lat,lon,t\n" + rows("{x},{e},{y}", X**2))[0].array.shape == (20, 2)


def test_a_coordinate_that_doubles_back(read):
    up = "q,v\n" + rows("{x},{y}", X, X / 100)
    with pytest.raises(fk.InputError, match=r"q doubles back at line 22.*--lines 2:21"):
        read(up + rows("{x},{y}", X[::-1] - 0.1, 1 + X / 100))
    with pytest.warns(fk.FramekitWarning, match="doubles back"):  # their mean still says much
        read(up + rows("{x},{y}", X[::-1] - 0.1, X[::-1] / 100 + 0.025))
    assert read(up + rows("{x},{y}", X[::-1] - 0.1, X[::-1] / 100))[3]["rows"] == 40


def test_formulas_whose_results_are_empty_text(tmp_path):
    workbook, raw = openpyxl.Workbook(), io.BytesIO()
    for x, y in zip(X, Y, strict=True):
        workbook.active.append([x, y, '=IF(1,"","high")'])
    workbook.save(raw)
    with zipfile.ZipFile(raw) as old, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as new:
        for name in old.namelist():  # as a spreadsheet program marks them
            new.writestr(name, old.read(name).replace(b'"><f>', b'" t="str"><f>'))
    np.testing.assert_equal(read_table(tmp_path / "book.xlsx")[1].array, Y)
    np.testing.assert_equal(read_table(tmp_path / "book.xlsx", lines=range(3, 9))[1].array, Y[2:8])


@pytest.mark.parametrize(
    ("start", "row"),
    [
        *((start, "{},{}") for start in ("x,y\n,\n", ",\n", "x,y\n,1\n", "1,\n")),
        ("x\ty\n\t\n", "{}\t{}"),
        ("x,y,note\n,,lost\n", "{},{},kept"),
        ("site,y,x\nA,,\n", "B,{1},{0}"),
    ],
)
def test_a_leading_empty_row_of_points_keeps_its_place(tmp_path, start, row):
    (path := tmp_path / "points.csv").write_text(f"{start}{row.format(1, 2)}\n{row.format(3, 4)}\n")
    found = read_points(path, None, 2)
    assert (np.isnan(found[0]).any(), found[1:].tolist()) == (True, [[1, 2], [3, 4]])


def test_the_last_row_may_show_the_decimal_mark(read):
    content = "x;y\n" + "".join(f"{k};1.100\n" for k in range(20_000)) + "20000;1.234,5\n"
    assert read(content)[1].array.tolist() == [1100] * 20_000 + [1234.5]


def test_a_total_ends_a_long_table_too(read):
    content = "site,t,v\n" + "".join(f"north,{k},0.5\n" for k in range(9000)) + "Total,1,4500\n"
    with pytest.warns(fk.FramekitWarning, match="ends before line 9002"):
        assert read(content, x="t", y="v")[3]["rows"] == 9000


def test_a_late_row_may_show_that_the_month_is_first(read):
    times = np.datetime64("2024-01-01") + np.arange(0, 13 * 1440, 4).astype("m8[m]")
    content = "".join(f"{each:%m/%d/%Y %H:%M},{k}\n" for k, each in enumerate(times.tolist()))
    np.testing.assert_allclose(
        read(content)[0].array[:, 0], 19723 + np.arange(len(times)) / 360, 1e-15
    )


# What most cells of a column are like, and the rare ones that settle or upset its reading.
COLUMNS = [
    (["1.100", "2.250"], ["1.234,5", "0.5", "0,5", "1,234.5", "NA", "oops"]),
    (["1,100", "2,250"], ["1.234,5", "1,234.5", "0,5", "999", "0.5"]),
    (["7", "12"], ["1,5", "1.5", "1,500", ""]),
    (["1"], ["2", "1"]),
    ([""], ["5", "note", "2024-01-05"]),
    (["01/02/2024", "03/02/2024"], ["13/02/2024", "02/13/2024", ""]),
]


@pytest.mark.parametrize("seed", range(4))
def test_a_long_file_reads_as_a_short_one(read, monkeypatch, seed):
    """With a small head and small blocks, 120 rows take every path that a long file does."""

    def outcome(content, options):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                points, values, _, source = read(content, **options)
            except fk.InputError:
                return "refused"
        return points.array.tolist(), values.array.tolist(), source, {str(w.message) for w in said}

    rng, results = np.random.default_rng(seed), []
    for _ in range(25):
        columns = [list(map(str, range(120)))]
        for kind in rng.integers(len(COLUMNS), size=rng.integers(1, 3)):
            usual, rare = COLUMNS[kind]
            columns.append(rng.choice(usual, 120).tolist())
            for row in rng.integers(40, 120, rng.integers(3)):
                columns[-1][row] = rng.choice(rare)
        mark = rng.choice([";", "\t"])
        lines = [mark.join(cells) for cells in ["abc"[: len(columns)], *zip(*columns, strict=True)]]
        lines.insert(rng.integers(40, 122), rng.choice([*["", "# a remark"] * 4, "\n\n# b", "End"]))
        content = "\n".join(lines) + rng.choice(["", "\n", "\n\n[Notes]\nCell B2\n"])
        options = rng.choice([{}, {"x": "b", "y": "a"}])
        results.append(outcome(content, options))
        with monkeypatch.context() as patch:
            patch.setattr(_text, "_BLOCK", 64)
            patch.setattr(_text, "_HEAD_LINES", 20)
            assert outcome(content, options) == results[-1], content
    assert results.count("refused") < 20
