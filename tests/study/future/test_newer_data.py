"""Newer data is read as the study's data was, and joined before it is trimmed or resampled."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hydroarena import compare, drought
from hydroarena.study.future.tuned import TunedModel
from hydroarena.study.storage.archive import pack, unpack
from hydroarena.study.storage.migration import raw_record
from hydroarena.study.storage.stored import StoredStudy
from newer_data import QUICK, printed, saved, with_data
from records import basin, daily_weather, river

CFS = 1 / 0.3048**3
DAYS = basin(9)  # 1990 to 1998
RIVERS = {f"gb_{number}": river(126, seed=number) for number in (8004, 16001, 27009)}


def study(data, folder, models="persistence", **given):
    return compare(data, out=folder / "out", models=models, **QUICK, **given).folder


def forecast(folder, *files, model="persistence", more=(), status=0):
    data = [word for file in files for word in ("--data", file)]
    return printed("forecast", folder, "--model", model, *data, *more, status=status)


def in_format_2(folder, *notes):
    """Take from an index's task what format 2 did not hold."""
    (path,) = folder.glob("tasks/*.zip")
    document, arrays = unpack(path)
    for key in ("format", "raw", "measure", "measures"):
        del document[key]
    path.write_bytes(pack(document | {"notes": notes}, arrays))


@pytest.fixture(scope="module")
def ssi(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ssi")
    old = saved(river(480).rename("flow (m3/s)"), folder / "old.csv")
    return study(old, folder, index="ssi", scales=3, test="2002-01")


@pytest.fixture(scope="module")
def daily(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daily")
    given = {"target": "flow", "inputs": "precip,pet", "resample": "monthly", "test": 12}
    given |= {"model": {"gr4j": {"snow": False}}, "folds": 2}
    return study(saved(DAYS[:"1997"], folder / "old.csv"), folder, "gr4j", **given)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """A study to 1979-12, and a folder for each later month with a file for each station."""
    folder = tmp_path_factory.mktemp("network")
    for name, flow in RIVERS.items():
        saved(flow[:120], folder / "old" / f"{name}.csv")
        for month in (1, 2):
            saved(flow[119 + month : 120 + month], folder / f"month{month}" / f"{name}.csv")
    return study(folder / "old", folder)


def test_dry_months_in_cubic_feet_are_dry_in_a_study_in_cubic_metres(ssi, tmp_path):
    flow = river(483)
    flow[480:] *= 0.5
    table, said = forecast(ssi, saved(CFS * flow[480:].rename("flow (cfs)"), tmp_path / "new.csv"))
    expected = drought.spi(flow, 3, calibration_end=2001).iloc[-1]
    assert expected < -1 and table.forecast[0] == pytest.approx(expected)
    assert "converted from cfs to m3/s" in said


@pytest.mark.parametrize("unit", ["°C", "buckets"])
def test_a_unit_that_cannot_be_converted_is_refused(ssi, tmp_path, unit):
    newer = saved(river(483)[480:].rename(f"flow ({unit})"), tmp_path / "new.csv")
    assert f"{unit} cannot be converted to m3/s" in forecast(ssi, newer, status=2)[1]


def test_a_short_file_of_rain_to_date_is_a_running_total_as_the_studys_was(tmp_path):
    rain = daily_weather(37).precip[:"2026-01"].copy()
    rain["2026"] = 0.0
    rain[["2026-01-03", "2026-01-08", "2026-01-09", "2026-01-20", "2026-01-28"]] = 2.4
    to_date = rain.groupby(rain.index.year).cumsum()
    old = saved(to_date[:"2025"], tmp_path / "old.csv")
    folder = study(old, tmp_path, index="spi", scales=1, resample="monthly", test="2021-01")
    newer = saved(to_date["2026":], tmp_path / "new.csv")
    table, _ = forecast(folder, newer)
    expected = drought.spi(rain.resample("MS").sum(), 1, calibration_end=2020).iloc[-1]
    assert expected < -1 and table.forecast[0] == pytest.approx(expected, abs=0.02)
    how = "took the rise in the running total precip (--sum-columns, --mean-columns)"
    in_format_2(folder, f"made monthly from daily values: {how}")
    pd.testing.assert_frame_equal(forecast(folder, newer)[0], table)


def test_days_of_pet_that_rise_through_spring_are_no_running_total(tmp_path):
    days = daily_weather(31)[["precip", "pet"]][:"2020-04"]
    old = saved(days[:"2019"].resample("MS").sum(), tmp_path / "old.csv")
    folder, more = (
        study(old, tmp_path, index="spei", scales=3, test="2015-01"),
        ("--resample", "monthly"),
    )
    table, _ = forecast(folder, saved(days["2020":], tmp_path / "new.csv"), more=more)
    months = saved(days["2020":].resample("MS").sum(), tmp_path / "months.csv")
    pd.testing.assert_frame_equal(table, forecast(folder, months)[0])


def test_weather_from_before_the_newer_flow_reaches_the_runoff_model(daily, tmp_path):
    whole = DAYS[:"1998-04"].copy()
    whole.loc["1998-01":"1998-03", "flow"] = np.nan
    part, said = forecast(daily, saved(whole["1998":], tmp_path / "part.csv"), model="gr4j")
    expected, _ = forecast(daily, saved(whole, tmp_path / "whole.csv"), model="gr4j")
    pd.testing.assert_frame_equal(part, expected)
    assert part.date[0] == "1998-05-01" and "precip" not in said


def test_a_month_that_lacks_its_last_days_of_flow_is_said_to_be_estimated(daily, tmp_path):
    days = DAYS["1998-01":"1998-03"].assign(flow=DAYS.flow[:"1998-03-27"])
    newer = saved(days, tmp_path / "new.csv")
    table, said = forecast(daily, newer)
    assert table.forecast[0] == pytest.approx(days.flow["1998-03"].mean())
    assert '"flow" has values for only 27 days of 1998-03' in said
    assert forecast(daily, newer, more=("--max-missing", 0))[0].origin[0] == "1998-02-01"


def test_what_reading_guessed_in_the_newer_file_is_said(daily, tmp_path):
    days = DAYS.loc["1998-01"].copy()
    days.loc["1998-01-05", "flow"] = -9999
    assert "-9999 is missing" in forecast(daily, saved(days, tmp_path / "new.csv"))[1]


def test_two_halves_of_a_month_and_separate_files_of_flow_and_weather_are_joined(daily, tmp_path):
    days = DAYS.loc["1998-01"]
    parts = days[["flow"]][:15], days[["flow"]][15:], days[["precip", "pet"]]
    files = [saved(part, tmp_path / f"{n}.csv") for n, part in enumerate(parts)]
    assert forecast(daily, *files)[0].forecast[0] == pytest.approx(days.flow.mean())
    assert 'no column "precip" or "pet"' in forecast(daily, *files[:2], status=2)[1]


def test_a_column_with_no_newer_value_keeps_the_studys(daily, tmp_path):
    newer = saved(DAYS["1997-12":"1998-01"].assign(flow=np.nan), tmp_path / "new.csv")
    assert forecast(daily, newer)[0].forecast[0] == pytest.approx(DAYS.flow["1997-12"].mean())


def test_months_can_follow_days_except_for_a_runoff_model(daily, tmp_path):
    months = (
        DAYS["1998-01":"1998-03"]
        .resample("MS")
        .agg({"flow": "mean", "precip": "sum", "pet": "sum"})
    )
    newer = saved(months, tmp_path / "new.csv")
    table, said = forecast(daily, newer)
    assert table.forecast[0] == pytest.approx(months.flow.iloc[-1]) and "no daily values" in said
    assert "Give the days" in forecast(daily, newer, model="gr4j", status=2)[1]


def test_days_can_follow_months_on_request(ssi, tmp_path):
    flow = river(482)
    days = flow[479:].resample("D").ffill()["2010-01"] * CFS
    newer = saved(days.rename("flow (cfs)"), tmp_path / "new.csv")
    assert "add --resample monthly" in forecast(ssi, newer, status=2)[1]
    table, _ = forecast(ssi, newer, more=("--resample", "monthly"))
    expected = drought.spi(flow[:481], 3, calibration_end=2001).iloc[-1]
    assert table.forecast[0] == pytest.approx(expected)


def test_corrected_readings_at_other_times_replace_the_earlier_ones(tmp_path):
    times = pd.date_range("2000-01-01", "2008-01-31 23:00", freq="6h", name="time")
    rain = pd.Series(np.random.default_rng(0).gamma(0.5, 2, len(times)), times, name="rain (mm)")
    folder = study(saved(rain, tmp_path / "old.csv"), tmp_path, resample="monthly")
    corrected = rain["2007-12-30":].shift(freq="10min") * 1.1
    table, _ = forecast(folder, saved(corrected, tmp_path / "new.csv"))
    assert table.forecast[0] == pytest.approx(corrected["2008-01"].sum())


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_two_folders_that_each_hold_every_station_are_both_joined(network, order):
    table, _ = forecast(network, *(network.parent / f"month{month}" for month in order))
    assert list(table.origin) == ["1980-02-01"] * 3 and not table.stale.any()
    assert list(table.forecast) == pytest.approx([RIVERS[name].iloc[121] for name in table.series])


def test_one_station_of_a_study_can_be_asked_for(network):
    table, said = forecast(network, network.parent / "month1", more=("--station", "gb_8004"))
    assert list(table.series) == ["gb_8004"] and "Skipped" not in said
    assert table.forecast[0] == pytest.approx(RIVERS["gb_8004"].iloc[120])
    assert list(forecast(network, more=("--station", "gb_8004"))[0].origin) == ["1979-12-01"]
    assert 'Did you mean "gb_8004"' in forecast(network, more=("--station", "gb_804"), status=2)[1]


@pytest.mark.parametrize("how", ["no file", "the old file"])
def test_a_station_without_newer_data_is_marked_as_stale(network, tmp_path, how):
    newer = shutil.copytree(network.parent / "month1", tmp_path / "new")
    (newer / "gb_16001.csv").unlink()
    if how == "the old file":
        shutil.copy(network.parent / "old/gb_16001.csv", newer)
    table, said = forecast(network, newer, more=("--out", tmp_path / "outlook.html"))
    assert list(table.series[table.stale]) == ["gb_16001"] and len(table) == 3
    assert "Jan 1980 (stale)" in (tmp_path / "outlook.html").read_text("utf-8")
    for text in (said, (tmp_path / "outlook.html").read_text("utf-8")):
        assert "gb_16001: This forecast is stale. It starts from 1979-12" in text


def test_files_of_other_stations_are_named_and_never_taken_for_the_studys(network, tmp_path):
    other = saved(river(121)[120:], tmp_path / "gb_1.csv")
    assert 'Its own are "gb_1"' in forecast(network, other, status=2)[1]
    table, said = forecast(network, network.parent / "month1", other)
    assert 'left out of the newer data: "gb_1"' in said and len(table) == 3


def test_a_revised_month_beside_the_newest_leaves_the_months_between(network, tmp_path):
    flow = RIVERS["gb_8004"].iloc[[109, 120]] * 1.01
    more = ("--station", "gb_8004")
    table, said = forecast(network, saved(flow, tmp_path / "new.csv"), more=more)
    assert (
        table.origin[0] == "1980-01-01" and "differs from the record of gb_8004 for 1979-02" in said
    )
    assert "no value" not in said


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_an_older_folder_forecasts_from_the_part_as_from_the_whole(name, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / name, tmp_path / name)
    (stored,) = StoredStudy(folder)
    old = stored.source.values["flow"]
    dates = pd.date_range(old.index[-1], periods=3, freq="MS", name="date")[1:]
    part = pd.Series(old.to_numpy()[-12:-10], dates, name="flow")
    whole = saved(pd.concat([old, part]), tmp_path / "whole.csv")
    if name == "format_2":  # it states its unit
        part = (CFS * part).rename("flow (cfs)")
    table, _ = forecast(folder, saved(part, tmp_path / "part.csv"), model="par")
    pd.testing.assert_frame_equal(table, forecast(folder, whole, model="par")[0])
    assert table.origin[0] == f"{dates[-1]:%Y-%m-%d}"


def test_an_older_folders_days_or_months_stand_in_for_its_observations(daily, ssi):
    for folder, newer in ((daily, DAYS["1998-01":"1998-02"]), (ssi, river(483)[480:])):
        opened = StoredStudy(folder)
        (stored,) = opened
        older = replace(stored.source, raw=raw_record(stored.source, opened.settings))
        found, expected = (
            with_data(TunedModel(source, opened.settings, []), newer)[0].source
            for source in (older, stored.source)
        )
        pd.testing.assert_frame_equal(found.values, expected.values)
        pd.testing.assert_frame_equal(found.inputs, expected.inputs)


def test_the_studys_order_of_day_and_month_and_its_missing_code_hold_in_a_short_file(tmp_path):
    flow = DAYS.flow.round(2).mask(DAYS.index.day_of_year == 100, 999.9)
    style = {"date_format": "%d/%m/%Y", "sep": ";", "decimal": ","}
    folder = study(saved(flow[:"1992-02-02"], tmp_path / "old.csv", **style), tmp_path)
    newer = pd.Series([500.0, 999.9], flow["1992-02-03":"1992-02-04"].index, name="flow")
    table, _ = forecast(folder, saved(newer, tmp_path / "new.csv", **style))
    assert (table.origin[0], table.forecast[0]) == ("1992-02-03", 500)
