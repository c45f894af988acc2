import dask.array
import numpy as np
import pandas as pd
import pytest

import framekit as fk
from framekit_tables._read import read_table
from support.tools import framekit

DAYS = pd.date_range("2024-01-05 14:30", periods=12, freq="5D")
MONTHS = pd.date_range("2024-01-01", periods=12, freq="MS")
SPELLINGS = [
    *((DAYS, each) for each in ("%d %b %Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M")),
    (DAYS, "%a, %d %b %Y %H:%M:%S GMT"),
    *(
        (DAYS.normalize(), each)
        for each in (
            "%d %b %Y",
            "%d %B %Y",
            "%d-%b-%y",
            "%d%b%Y",
            "%b %d, %Y",
            "%Y-%b-%d",
            "%Y/%m/%d",
        )
    ),
    *((MONTHS, each) for each in ("%Y-%m", "%Y/%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%Y")),
]


def since_1970(dates):
    return ((dates - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy()


@pytest.mark.parametrize(("dates", "spelling"), SPELLINGS)
def test_dates_in_text(tmp_path, dates, spelling):
    texts, days = list(dates.strftime(spelling)), since_1970(dates)
    found = fk.fit_data(texts, days - 19723, size=2)
    assert found.report.dates == (0,)
    assert [*found(texts), found(texts[2])] == pytest.approx([*days - 19723, days[2] - 19723])
    path = tmp_path / "table"
    pd.DataFrame({"day": texts, "level": range(12)}).to_csv(path, index=False)
    assert read_table(path)[0].array[:, 0] == pytest.approx(days, abs=1e-9)


def test_a_date_in_words_is_one_cell_among_spaces(tmp_path):
    (path := tmp_path / "table").write_text("day v\n2 Jan 1970 5\n14 Jan 1970 6\n1 Feb 1970 8\n")
    assert read_table(path)[0].array[:, 0].tolist() == [1, 13, 31]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["1/2/2024", "1/3/2024"], "day or the month"),
        (["13/2/2024", "2/14/2024"], "has the day first"),
        (["30 Jan 2024", "30 Feb 2024"], "day"),
    ],
)
def test_doubtful_dates_are_refused(texts, cause):
    with pytest.raises(fk.InputError, match=cause):
        fk.fit_data(texts, [1, 2])


def test_the_command_takes_typed_dates(tmp_path):
    fk.fit_data(MONTHS, since_1970(MONTHS) - 19723, size=2).save(tmp_path / "fit.json")
    typed = "2024-02", "17 Jan 2024", "Jan 17, 2024", "17.01.2024", "19723+4"
    done = framekit("eval", "fit.json", *typed, cwd=tmp_path)
    assert list(map(float, done.stdout.split())) == pytest.approx([31, 16, 16, 16, 4])


STEPS = np.arange(200)
STAMPS = np.datetime64("2024-01-17T12", "ns") + STEPS.astype("m8[us]")


@pytest.mark.parametrize(
    "stamps",
    [
        STAMPS,
        STAMPS.astype("M8[us]"),
        STAMPS[0] + STEPS.astype("m8[ns]") // 2,
        STAMPS.astype(str),
        STAMPS.astype(np.int64),
        pd.Series(STAMPS).dt.tz_localize("UTC"),
        pd.DataFrame({"t": STAMPS.astype(np.int64)}),
        dask.array.from_array(STAMPS, 100),
    ],
)
def test_stamps_that_would_be_rounded_are_refused(stamps):
    with pytest.raises(fk.InputError, match=r"rounded to .* subtract the first"):
        fk.fit_data(stamps, np.sin(STEPS / 20))


@pytest.mark.parametrize(
    "texts", [STAMPS.astype(str), STAMPS.astype(np.int64), [f"1705492800.{k:06}" for k in STEPS]]
)
def test_such_stamps_in_a_file_are_refused(tmp_path, texts):
    pd.DataFrame({"t": texts, "v": np.sin(STEPS / 20)}).to_csv(tmp_path / "table", index=False)
    with pytest.raises(fk.InputError, match="rounded to"):
        fk.fit_data(*read_table(tmp_path / "table")[:2])


def test_the_callers_own_floats_only_warn():
    seconds = 1705492800 + STEPS / 1e6
    with pytest.warns(fk.FramekitWarning, match="rounded to 2.38e-07"):
        fk.fit_data(seconds, seconds - seconds[0], size=2)


def test_whole_microseconds_are_exact():
    stamps = STAMPS.astype("M8[us]").astype(np.int64)
    found = fk.fit_data(stamps, np.sin(STEPS / 20))
    assert found(stamps) == pytest.approx(np.sin(STEPS / 20), abs=1e-9)


def test_the_closest_stamps_that_are_fitted():
    """Days near 2024 are 0.314 µs apart, which is a hundredth of 31.4 µs."""
    with pytest.raises(fk.InputError, match=r"0\.31 microseconds"):
        fk.fit_data(STAMPS[0] + 31 * STEPS.astype("m8[us]"), STEPS, size=2)
    stamps = STAMPS[0] + 32 * STEPS.astype("m8[us]")
    assert fk.fit_data(stamps, STEPS, size=2)(stamps) == pytest.approx(STEPS, abs=0.01)
