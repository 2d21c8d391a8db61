"""Folders, workbooks, archives and pandas objects."""

import datetime
import gzip
import io
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tomli_w

from hydroarena import InputError
from hydroarena.cli.data_options import READING
from hydroarena.data import limits
from hydroarena.data.load import from_pandas, load
from hydroarena.data.options import ReadOptions
from records import river

FLOW = river(36)
PLAIN = ReadOptions()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_a_folder_is_one_study_with_latitudes_from_a_table(tmp_path):
    for name in ("007", "weir"):
        FLOW.to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "README.txt").write_text("Two rivers.")
    (tmp_path / "sites.csv").write_text("id;name;Latitude\n7;Mill;12,5\n8;Weir;33.5 S\n")
    stations = load([tmp_path], ReadOptions(stations=tmp_path / "sites.csv"), {})
    assert [(s.name, s.latitude) for s in stations] == [("007", 12.5), ("weir", -33.5)]


def test_files_of_one_name_get_distinct_names(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        FLOW.to_csv(tmp_path / folder / "q.csv")
    sources = [tmp_path / "a", tmp_path / "b", tmp_path / "a" / "q.csv"]
    assert [station.name for station in load(sources, PLAIN, {})] == ["a-q", "b-q"]


def test_a_bundled_example_loads_by_name():
    [station] = load(["example:champion_monthly.csv"], PLAIN, {})
    assert (station.name, station.season_length, station.notes) == ("champion_monthly", 12, ())


@pytest.mark.parametrize("source", ["absent.csv", "example:../load.py"])
def test_a_missing_file_is_refused(source):
    with pytest.raises(InputError, match=r"[Tt]here is no"):
        load([source], PLAIN, {})


def test_the_first_sheet_with_a_record_is_read_unless_another_is_named(read):
    days = [datetime.date(2000, 1, day) for day in (1, 2, 3)]
    content = workbook(
        notes=[["Gauge", 12], ["Checked", "yes"]],
        mill=[["date", "q"], *zip(days, [987, 1.234, 850], strict=True)],
        weir=[["date", "q"], *([day, 5] for day in days)],
    )
    [station] = read(content, "book.xlsx")
    assert list(station.column("q")) == [987, 1.234, 850]
    assert 'sheet "mill" read, not "notes", "weir"' in station.summary()
    for sheet in ("WEIR", 3):
        assert list(read(content, "book.xlsx", sheet=sheet)[0].column("q")) == [5, 5, 5]


def test_sheets_named_after_years_are_joined(read):
    months = pd.date_range("2000", periods=12, freq="MS").strftime("%B")
    sheets = {str(y): [["Month", "q"], *([m, y + 0.5] for m in months)] for y in (1998, 1999)}
    found = read(workbook(**sheets), "book.xlsx")[0].column("q")
    assert len(found) == 24
    assert list(found) == list(found.index.year + 0.5)


def test_parquet_and_gzip_read_exactly(read):
    for content in (FLOW.to_frame().to_parquet(), gzip.compress(FLOW.to_csv().encode())):
        assert read(content)[0].column("flow").to_dict() == FLOW.to_dict()


def test_sizes_past_the_limits_are_refused(read, monkeypatch):
    far_cell = workbook(one=[["date", "q"], *[[]] * 9000, {"XFD": 1}])
    with pytest.raises(InputError, match="limit of 50,000,000 cells"):
        read(far_cell)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to something larger than the limit"):
        read(workbook(one=[["date", "q"]]))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    for content in (b"1" * 1001, gzip.compress(b"1" * 1001)):
        with pytest.raises(InputError, match="larger than the limit"):
            read(content)


@pytest.mark.parametrize(
    "data",
    [
        FLOW,
        FLOW.to_period("M"),
        FLOW.tz_localize("Australia/Sydney"),
        FLOW.astype("Float64").iloc[::-1],
        FLOW.astype(object),
        FLOW.reset_index(),
        FLOW.set_axis(FLOW.index.strftime("%Y-%m").rename(None)),
        FLOW.set_axis(FLOW.index.date),
        pd.DataFrame({"year": FLOW.index.year, "month": FLOW.index.month, "flow": FLOW.to_numpy()}),
    ],
)
def test_pandas_values_stay_exact_and_the_object_unchanged(data):
    before = data.copy(deep=True)
    [station] = from_pandas(data, PLAIN)
    found = station.column("flow")
    assert (found.to_dict(), found.name, found.index.name) == (FLOW.to_dict(), "flow", "date")
    found.iloc[0] = -1
    assert data.equals(before)
    assert station.column("flow").iloc[0] == FLOW.iloc[0]


def test_pandas_objects_are_named_after_the_series_or_the_station_id():
    [unnamed] = from_pandas(FLOW.rename(None), PLAIN)
    assert (unnamed.name, unnamed.columns) == ("series", ["value"])
    both = pd.concat({"a": FLOW, "b": 2 * FLOW}, names=["station"])
    for data in (both, both.reset_index()):
        assert [station.name for station in from_pandas(data, PLAIN)] == ["a", "b"]


def test_a_series_indexed_by_years_is_annual():
    [station] = from_pandas(pd.Series([3, 4, 5], [1990, 1991, 1992]), PLAIN)
    assert (station.season_length, list(station.column("value"))) == (1, [3, 4, 5])


@pytest.mark.parametrize(
    "data",
    [
        FLOW.reset_index(drop=True),
        FLOW[:0],
        FLOW * np.nan,
        FLOW.mask(FLOW.gt(FLOW.median()), np.inf),
    ],
)
def test_a_series_without_dates_or_finite_values_is_refused(data):
    with pytest.raises(InputError, match="the Series"):
        from_pandas(data, PLAIN)[0].column("flow")


def test_options_match_their_flags_and_survive_a_study_file():
    assert READING.keys() == ReadOptions.model_fields.keys()
    options = ReadOptions(
        missing=[-99.9, "1,5"], start=datetime.date(1990, 1, 2), sheet=2, stations="a.csv"
    )
    text = tomli_w.dumps(options.model_dump(mode="json", exclude_defaults=True))
    assert ReadOptions(**tomllib.loads(text)) == options


@pytest.mark.parametrize("step", ["Y", "Y-SEP", "Y-MAR", "M", "W-SUN", "W-WED", "D"])
def test_periods_get_the_dates_that_their_file_gets(read, step):
    series = pd.Series(np.arange(50.0), pd.period_range("1971", periods=50, freq=step), name="q")
    [saved] = read(series.rename_axis("date").to_csv())
    for data in (series, series.rename_axis("when").reset_index()):
        [station] = from_pandas(data, ReadOptions())
        pd.testing.assert_frame_equal(station.frame, saved.frame)
    assert saved.frame.index[0].year == (1970 if step[0] == "W" else 1971)


@pytest.mark.parametrize("step", ["YE", "YE-SEP", "YE-MAR", "BYE"])
def test_a_year_dated_by_its_last_day_keeps_its_number(step):
    series = pd.Series(np.arange(50.0), pd.date_range("1971", periods=50, freq=step))
    [station] = from_pandas(series, ReadOptions())
    assert list(station.frame.index.year) == list(range(1971, 2021))


def test_fiscal_quarters_gather_into_their_own_years():
    rain = pd.Series(np.arange(12.0), pd.period_range("1971Q1", periods=12, freq="Q-SEP"))
    [station] = from_pandas(rain.rename("rain"), ReadOptions(resample="annual", first_month=10))
    assert list(station.frame.index.year) == [1971, 1972, 1973]
    assert list(station.column("rain")) == [6, 22, 38]
