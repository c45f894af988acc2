import numpy as np
import openpyxl
import pytest

import framekit as fk
from framekit_tables._read import read_data, read_points, read_table

X, Y = [0.5, 1.5, 2.25, 4.0], [-1.25, 2000.5, 0.125, 8.0]


def rows(pattern, **replacements):
    text = "".join(
        pattern.format(x=x, y=y, k=k) + "\n" for k, (x, y) in enumerate(zip(X, Y, strict=True))
    )
    return text.replace(".", ",") if replacements.get("comma") else text


@pytest.fixture
def read(tmp_path):
    def read(content, x=None, y=None, encoding="utf-8"):
        (tmp_path / "table").write_bytes(content.encode(encoding))
        return read_data(tmp_path / "table", x, y)

    return read


@pytest.mark.parametrize(
    "content",
    [
        rows("{x},{y}"),
        rows("{x}, {y},"),
        rows('"{x}","{y}"').replace("\n", "\r\n"),
        rows("{x}\t{y}").replace("\n", "\r"),
        "t v\n" + rows("  {x}   {y}"),
        "y x\n" + rows("{y} {x}"),
        "Y (m),X (s)\n" + rows("{y},{x}"),
        "# y x\n" + rows("{y} {x}"),
        "# y,x\n" + rows("{y},{x}"),
        "y,x\nm,s\n" + rows("{y},{x}"),
        "y [m]  x [s]\n----- -----\n" + rows("{y} {x}"),
        "A study, with remarks\nRows: 4\nb1 = 10 1\n\nData:  y  x\n" + rows("{y:E} {x:E}"),
        "Measurements\n\nt;v\n" + rows("{x};{y}", comma=True),
        "sep=;\nt;v\n" + rows("{x};{y}"),
        rows("{x}\t{y}", comma=True),
        rows("{x} {y}", comma=True),
        rows('"{x}","{y}"', comma=True),
        rows('{x},"{y:,}"'),
        rows("{x:E} {y:E}").replace("E", "D"),
        rows("{x},{y}").replace("-", "−"),
        "# a remark\n" + rows("{x},{y} # another\n\n,,\n# more"),
        ",t,v\n" + rows("{k},{x},{y}"),
        ",0,1\n" + rows("{k},{x},{y}"),
        '"y" "x"\n' + rows('"{k}" {y} {x}'),
        rows("{k} {x} {y}"),
        "name,t,v\n" + rows("site a,{x},{y}"),
        "x,y,sigma\n" + rows("{x},{y},0.1"),
        "t,x\n" + rows("{x},{y}"),
        "f (Hz),gain\n" + rows("{x},{y}"),
        "y (m),speed\n" + rows("{x},{y}"),
        "time,flux,flux_err\n" + rows("{x},{y},0.1"),
        "sample,x,y\n" + rows("10{k},{x},{y}"),
        "#,x,y\n" + rows("{k},{x},{y}"),
        "Reading no,x,y\n" + rows("{k},{x},{y}"),
        "Run 5\n" + rows("{x} {y}"),
        "# y x\n# units: m s\n" + rows("{y} {x}"),
        "value,t\n" + rows("{y},{x}"),
        "rownames,dose,effect\n" + rows("{k},{x},{y}"),
        "Year,Mean,Uncertainty\n" + rows("{x},{y},0.1"),
        "t,signal,Std. Error\n" + rows("{x},{y},0.1"),
        "label,x,y\n" + rows("#{k},{x},{y}").replace("#0", "A0"),
        "colour,x,y\n" + rows("#ff000{k},{x},{y}"),
        "x,y\n#0.1,0.2\n" + rows("{x},{y}"),
        "x,y,note\n" + rows('{x},{y},"one\n\n# two, ""{k}"""'),
        "x,y,note\n" + rows('{x},{y},a 5" pipe'),
        '"y\n(V)","x\n(s)"\n' + rows("{y},{x}"),
        "".join(f"Setting{k}: {k}\n" for k in range(300)) + "t v\n" + rows("{x} {y}"),
        "".join(f"gain{k},{k}\n" for k in range(60)) + "t,v\n" + rows("{x},{y}"),
    ],
)
def test_tables_as_people_save_them(read, content):
    points, values, source = read(content)
    assert (points.tolist(), values.tolist(), source["rows"]) == ([[x] for x in X], Y, 4)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read("Temp °C,Länge\n" + rows("{y},{x}"), "Länge", "1", encoding).values.tolist() == Y


@pytest.mark.parametrize(
    ("header", "x", "y", "coordinates", "value"),
    [
        ("a,b,c", None, None, ["a", "b"], "c"),
        ("z,y,x", None, None, ["x", "y"], "z"),
        ("u,y,x", None, None, ["x", "y"], "u"),
        ("y,x1,x2", None, None, ["x1", "x2"], "y"),
        ("age,height,weight", None, None, ["age", "height"], "weight"),
        ("a,b,c", "3,A", None, ["c", "a"], "b"),
        ("a,b,c", None, "a", ["b", "c"], "a"),
        ("a,b,c", "b", "1", ["b"], "a"),
    ],
)
def test_the_choice_of_columns(read, header, x, y, coordinates, value):
    source = read(f"{header}\n" + rows("{x},{y},{x}"), x, y).source
    assert (source["x"], source["y"]) == (coordinates, value)


@pytest.mark.parametrize(
    "row",
    [
        "3.5,",
        ",3.5",
        "3.5,NA",
        "nan,1",
        "#N/A,2",
        "3.5",
        "#WERT!,2",
        "#¡VALOR!,2",
        "2,#DIV/0!",
        "#Н/Д,2",
    ],
)
@pytest.mark.parametrize("first", [True, False])
def test_a_row_with_a_missing_value_is_skipped_aloud(read, row, first):
    body = f"{row}\n{rows('{x},{y}')}" if first else f"{rows('{x},{y}')}{row}\n"
    with pytest.warns(fk.FramekitWarning, match=f"line {2 if first else 6}$"):
        assert read("t,v\n" + body).values.tolist() == Y


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (rows("{x},{y}") + "5,1O\n" + rows("{x},{y}"), "line 5: '1O'"),
        ("t,v\n0,1O\n" + rows("{x},{y}"), "line 2: '1O'"),
        ("t,v\n(0.5),(1.0)\n" + rows("{x},{y}"), "line 2"),
        (rows("{x},{y}") + "5,6,7\n", "line 5: 3 fields"),
        (rows("{x},{y}") + "5,inf\n", "line 5"),
        (rows("{x},{y}") + "5,1_0\n", "line 5"),
        (rows("{x},{y}") + "5,1e999\n", "line 5"),
        (rows("{x},{y}") + "Total,9\n" + rows("{x},{y}"), "line 5"),
        (rows("{x},{y}") + "\nu,w\n" + rows("{x},{y}"), "line 6"),
        (rows("{x};{y}") + "5,5;1\n", "line 5: '5,5' has another decimal mark"),
        ("1\t1,234\n2\t2,345\n3\t3,456\n", "line 1: '1,234' may have"),
        ("t,v\n" + rows("{x},{y}", comma=True), "line 1: 2 names"),
        (rows("2026-01-0{k},{x}"), "line 1: '2026-01-00' is not a date"),
        (rows("1/1{k}/2026,{x}").replace("13", "09"), "day or the month"),
        (rows("12:0{k},{x},{y}"), "not a plain number"),
        (rows("{x},{y},{x},{y},{x}"), "--x"),
        (rows("{x}"), "a column of values"),
        ("t,x,y\n" + rows("{y},{x},{y}"), "--y"),
        ("a,b,c\n1,2,3\n" + rows("{x},{y},ND"), "line 3: 'ND'"),
        ("1;999\n2;1,000\n3;1,001\n", "line 2: '1,000' may have"),
        ("4 2\n" + rows("{x} {y}"), "shape"),
        (rows("{x},{y}") + "####,5\n", "line 5"),
        ("x,y\n0,abc,note\n" + rows("{x},{y}"), "line 2"),
        ("words only\n", "no rows of numbers"),
        ("", "no rows of numbers"),
        ("\x00\x01\x02\x00" * 9 + "x", "not a table"),
    ],
)
def test_what_is_ambiguous_is_refused(read, content, cause):
    with pytest.raises(fk.InputError, match=cause):
        read(content)


def test_xlsx(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes only"])
    sheet = workbook.create_sheet("Run")
    for row in (
        ["A title"],
        [],
        [None, "y", "x"],
        *([None, y, x] for x, y in zip(X, Y, strict=True)),
    ):
        sheet.append(row)
    workbook.save(tmp_path / "book.xlsx")
    _, values, source = read_data(tmp_path / "book.xlsx", None, None)
    assert (values.tolist(), source["sheet"]) == (Y, "Run")
    workbook.copy_worksheet(sheet)
    workbook.save(tmp_path / "book.xlsx")
    with pytest.raises(fk.InputError, match=r"both hold numbers.*--sheet"):
        read_data(tmp_path / "book.xlsx", None, None)
    assert read_table(tmp_path / "book.xlsx", sheet="run copy")[3]["sheet"] == "Run Copy"
    with pytest.raises(fk.InputError, match="no sheet 'Walk'; choose from Sheet, Run"):
        read_table(tmp_path / "book.xlsx", sheet="Walk")


def test_formulas_with_no_stored_values_are_refused(tmp_path):
    workbook = openpyxl.Workbook()
    for k, (x, y) in enumerate(zip(X, Y, strict=True), 1):
        workbook.active.append([x, y, f"=A{k}*B{k}"])
    workbook.save(tmp_path / "book.xlsx")
    with pytest.raises(fk.InputError, match="column 3 have no stored values"):
        read_table(tmp_path / "book.xlsx")


def test_npy(tmp_path):
    path = tmp_path / "data.npy"
    for array in (np.column_stack([X, Y]), np.rec.fromarrays([Y, X], names="y,x")):
        np.save(path, array)
        assert read_data(path, None, None).values.tolist() == Y
    np.save(path, np.array([[{}, {}]]))
    with pytest.raises(fk.InputError, match="Python objects"):
        read_data(path, None, None)


def test_points_for_eval(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("y,x,u\n" + rows("{y},{x},1"))
    assert read_points(path, None, 2).T.tolist() == [X, Y]
    for content in (rows("{x}", comma=True), "0,25\n1,5\n2,75\n"):
        path.write_text(content)
        with pytest.raises(fk.InputError, match="--x"):
            read_points(path, None, 1)


def test_a_space_before_three_digits_still_separates_columns(read):
    assert read("0,5 100\n1,5 101\n2,5 104\n").values.tolist() == [100, 101, 104]


def test_a_named_coordinate_may_count(read):
    assert read("t,depth,heat\n" + rows("{k},{x},{y}")).source["x"] == ["t", "depth"]


def test_a_row_of_units_is_no_header(read):
    assert read("time,volt\ns,V\n" + rows("{x},{y}"), x="time").values.tolist() == Y


@pytest.fixture
def table(tmp_path):
    def table(content, **options):
        (tmp_path / "table").write_text(content, encoding="utf-8")
        return read_table(tmp_path / "table", **options)

    return table


def test_uncertainties_become_weights(table):
    content = "t,flux,flux_err\n0,5,0.1\n1,6,0.2\n2,8,0.4\n"
    assert table(content)[2] == pytest.approx([1, 1 / 4, 1 / 16])
    assert table(content, sigma="none")[2] is None
    renamed = content.replace("flux_err", "w")
    assert table(renamed, x="t", y="flux", sigma="w")[2] == pytest.approx([1, 1 / 4, 1 / 16])
    with pytest.warns(fk.FramekitWarning, match="line 3 has no positive flux_err"):
        assert table(content.replace("0.2", "-0.99"))[2] is None


@pytest.mark.parametrize(
    "cells",
    [
        ["1970-01-02", "1970-01-14", "1970-02-01"],
        ["1970/1/2", "1970/1/14", "1970/2/1"],
        ["02.01.1970", "14.01.1970", "01.02.1970"],
        ["1/2/1970", "1/14/1970", "2/1/1970"],
        ["2/1/1970 0:00", "14/1/1970 0:00", "1/2/1970 0:00"],
        ["1970-01-02T01:00:00+01:00", "1970-01-14 00:00:00.0", "1970-02-01T00:00Z"],
    ],
)
def test_dates_count_days_from_1970(table, cells):
    points, *_ = table("v,day\n" + "".join(f"{k},{cell}\n" for k, cell in enumerate(cells)))
    assert (points.array.ravel().tolist(), points.dates) == ([1, 13, 31], (0,))


def test_columns_that_lie_on_a_curve_are_no_surface(table):
    t = np.random.default_rng(0).uniform(0, 3, 40)
    content = "a,b,c\n" + "".join(f"{x},{np.sin(x)},{np.cos(x)}\n" for x in t)
    with pytest.warns(fk.FramekitWarning, match="curves in a"):
        points, values, *_ = table(content)
    assert (points.names, values.names) == (("a",), ("b", "c"))
    assert table(content, x="a,b")[0].names == ("a", "b")
    with pytest.raises(fk.InputError, match="series in a; choose the value with --y"):
        table("a,b,c\n" + "".join(f"{k / 2},{x},{x}\n" for k, x in enumerate(t)))


@pytest.mark.parametrize(
    ("content", "last"),
    [
        ("1,2,3\n4,5,6\n", [1, 2]),
        ("rownames,V1,V2,V3\n1,1,2,3\n2,4,5,6\n", [1, 2]),
        (",10,20,40\n0.5,1,2,3\n0.7,4,5,6\n", [0.7, 40]),
    ],
)
def test_a_matrix(table, content, last):
    points, values, *_ = table(content, matrix=True)
    assert (points.array[-1].tolist(), values.array.tolist()) == (last, [1, 2, 3, 4, 5, 6])


def test_an_empty_cell_among_points_keeps_its_place(tmp_path):
    (tmp_path / "points.csv").write_text('x\n0.1\n""\n0.3\n')
    np.testing.assert_equal(read_points(tmp_path / "points.csv", None, 1), [[0.1], [np.nan], [0.3]])


LONG = 40_000  # rows, far more than the head holds


def long_rows(pattern):
    return [pattern.format(x=f"{k / 8:.12f}", y=f"{k / 4:.12f}") + "\n" for k in range(LONG)]


@pytest.mark.parametrize(
    ("pattern", "mark"),
    [("{x},{y}", "."), (" {x}  {y}", "."), ("{x};{y}", ","), ('"a,\nb",{x},{y},', ".")],
)
def test_the_body_of_a_long_file(table, pattern, mark):
    points, values, *_ = table("".join(long_rows(pattern)).replace(".", mark))
    np.testing.assert_equal([8 * points.array[:, 0], 4 * values.array], [np.arange(LONG)] * 2)
    assert points.lines[-1] == LONG + (LONG - 1) * pattern.count("\n")


@pytest.mark.parametrize("row", ["5,", ",5", "5,NA", "5,?", "#REF!,5"])
def test_a_gap_deep_in_a_long_file(table, row):
    lines = long_rows("{x},{y}")
    lines[20_000:20_000] = ["\n", "# a remark\n"]
    lines[35_000] = row + "\n"
    with pytest.warns(fk.FramekitWarning, match="skipped 1 row .* line 35001$"):
        assert len(table("".join(lines))[1].array) == LONG - 1


@pytest.mark.parametrize("row", ["5,6,7", "5,1O", "5,inf", "5,1_0", '5,"6,5"', "words"])
def test_a_slip_deep_in_a_long_file(table, row):
    lines = long_rows("{x},{y}")
    lines[35_000] = row + "\n"
    with pytest.raises(fk.InputError, match="line 35001"):
        table("".join(lines))


@pytest.mark.parametrize(
    "start", ["x\nNaN\n", "x\n#DIV/0!\n", 'x\n""\n', '""\n', "nan\n", "Na\nNA\n", "x\n---\nn/a\n"]
)
def test_a_missing_first_point_keeps_its_place(tmp_path, start):
    (path := tmp_path / "points.csv").write_text(f"{start}0.5\n0.75\n")
    np.testing.assert_equal(read_points(path, None, 1), [[np.nan], [0.5], [0.75]])


def test_missing_first_rows_do_not_hide_the_header(tmp_path):
    (path := tmp_path / "data.csv").write_text("y,x\nNA,NA\nNA,NA\n2,1\n4,2\n6,3\n")
    with pytest.warns(fk.FramekitWarning, match="skipped 2 rows .* lines 2, 3"):
        points, values, _ = read_data(path, None, None)
    assert (points.ravel().tolist(), values.tolist()) == ([1, 2, 3], [2, 4, 6])


def test_a_slip_in_the_first_point_is_no_header(tmp_path):
    (path := tmp_path / "points.csv").write_text("x\nabout 0.25\n0.5\n0.75\n")
    with pytest.raises(fk.InputError, match=r"line 2: 'about 0\.25'"):
        read_points(path, None, 1)


@pytest.mark.parametrize("title", ["Version 1.2", "gain: 2.5"])
def test_a_title_above_a_lone_column_may_end_in_a_number(tmp_path, title):
    (path := tmp_path / "points.csv").write_text(f"{title}\n0.5\n0.75\n1.5\n")
    assert read_points(path, None, 1).tolist() == [[0.5], [0.75], [1.5]]


def test_an_outline_names_its_missing_vertex(tmp_path):
    (path := tmp_path / "outline.csv").write_text("x,y\n0,0\n1,NA\n1,1\n0,1\n")
    with pytest.raises(fk.DomainError, match=r"number 2 is \(1\.0, nan\)"):
        fk.create("domain", f"polygon({str(path)!r})")


def test_settings_beside_the_first_rows_are_not_taken_for_a_coordinate(tmp_path):
    settings = ["Record Length,40", "Sample Interval,0.25", "Trigger Point,12", *[","] * 37]
    rows = [f"{each},,{k / 4},{np.sin(k):.3f}," for k, each in enumerate(settings)]
    (path := tmp_path / "scope.csv").write_text("\n".join(rows))
    with pytest.warns(fk.FramekitWarning), pytest.raises(fk.InputError, match="--y"):
        read_table(path)
    assert len(read_table(path, "4", "5")[0].array) == 40
