"""A season's real forecast: its numbers, units, traces, newer data and archive."""

import io

import numpy as np
import pandas as pd
import pytest

import hydroarena
from hydroarena import InputError
from records import in_process
from seasons import hm3, snow_river, studied, volumes

FLOW, SNOW = snow_river(last=2012)
EXCEEDED = ["e90", "e70", "e50", "e30", "e10"]
KAF = 1000 * 43_560 * 0.3048**3 / 1e6  # in hm3


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A study whose record ends with April 2011."""
    folder = tmp_path_factory.mktemp("outlook")
    return studied(folder, FLOW[:"2011-04"], SNOW[:"2011-04"], area=500)


@pytest.fixture(scope="module")
def hindcast(tmp_path_factory):
    rows = studied(tmp_path_factory.mktemp("whole"), FLOW, SNOW).forecasts
    return rows.set_index(["model", "origin"])[["forecast", *EXCEEDED]]


def newer(folder, first, last):
    FLOW[first:last].to_csv(folder / f"flow-{last}.csv")
    SNOW[first:last].to_csv(folder / f"snow-{last}.csv")
    return {"data": folder / f"flow-{last}.csv", "predictors": folder / f"snow-{last}.csv"}


def same(row, hindcast):
    expected = hindcast.loc[row["model"], row["origin"]]
    return row[expected.index].to_numpy(float) == pytest.approx(expected.to_numpy(), rel=1e-6)


@pytest.mark.parametrize("model", [None, "smooth-par", "pcr"])
def test_the_forecast_is_the_one_that_the_hindcast_makes_on_that_date(results, hindcast, model):
    (row,) = (row for _, row in results.forecast(model=model).iterrows())
    assert (row["issue_month"], row["date"]) == (5, pd.Timestamp("2011-07-01"))
    assert row["flowed"] == pytest.approx(hm3(FLOW)["2011-04-01"]) and same(row, hindcast)


def test_percent_of_median_is_against_the_last_30_seasons_or_the_normal(results):
    past = volumes(hm3(FLOW), 4, 7)
    for normal, years in ((None, past.loc[1981:2010]), ("1985-2000", past.loc[1985:2000])):
        row = results.forecast(normal=normal, quantiles=[0.1, 0.7]).iloc[0]
        assert row["percent_of_median"] == pytest.approx(100 * row["e50"] / years.median())
        assert row["normal_low"] == pytest.approx(years.quantile(1 / 3))
        assert (row["e90"], row["e30"]) == (row["q0.1"], row["q0.7"])
    with pytest.raises(InputError, match="only 2 whole seasons lie in --normal 1951-1980"):
        results.forecast(normal="1951-1980")


@pytest.mark.parametrize(
    ("unit", "named", "factor"),
    [
        ("kaf", "kaf", 1 / KAF),
        ("ML", "ML", 1000),
        ("mm", "mm", 1000 / 500),
        ("cfs", "kaf", 1 / KAF),
    ],
)
def test_the_volume_converts_to_any_unit(results, tmp_path, unit, named, factor):
    done = in_process("forecast", results.folder, "--units", unit, "--traces", tmp_path / "t.csv")
    own, row = results.forecast().iloc[0], pd.read_csv(io.StringIO(done.stdout)).iloc[0]
    scaled = ["forecast", "lower", "normal_median", "normal_high", "flowed", *EXCEEDED]
    assert row[scaled].to_numpy(float) == pytest.approx(factor * own[scaled].to_numpy(float))
    assert row["percent_of_median"] == pytest.approx(own["percent_of_median"])
    assert (own["unit"], row["unit"]) == ("hm3", named)
    traces = pd.read_csv(tmp_path / "t.csv")["value"].to_numpy()
    assert traces == pytest.approx(factor * results.traces()["value"].to_numpy())


@pytest.mark.parametrize(
    ("column", "settings", "unit", "per_day"),
    [
        ("flow (cfs)", {}, "kaf", 86_400 / 43_560_000),
        ("flow (m3/s)", {"units": "kaf"}, "kaf", 0.0864 / KAF),
        ("flow (m3/s)", {"units": "mm", "area": 86.4}, "mm", 1),
        ("flow (mm/day)", {}, "mm", 1),
        ("flow", {"units": "m3/s"}, "hm3", 0.0864),
        ("flow", {}, "", 1),
        ("flow (kaf)", {}, "kaf", None),
        ("flow (mm/month)", {}, "mm", None),
    ],
)
def test_a_study_adds_up_months_in_any_unit(tmp_path, column, settings, unit, per_day):
    flow = FLOW[:"2011-12"].set_axis([column], axis=1)
    found = studied(tmp_path, flow, season="jan-mar", models="climatology", **settings)
    monthly = flow[column] * (per_day * flow.index.days_in_month if per_day else 1)
    row = found.forecast().iloc[0]
    assert row["forecast"] == pytest.approx(volumes(monthly, 1, 3).mean()) and row["unit"] == unit


def test_days_add_up_to_the_seasons_volume(tmp_path):
    days = FLOW[:"2011-01"].resample("D").ffill()[:"2010-12"]
    days *= np.random.default_rng(0).lognormal(0, 0.3, (len(days), 1))
    row = studied(tmp_path, days, models="climatology").forecast().iloc[0]
    spring = days[days.index.month.isin([4, 5, 6, 7])].iloc[:, 0] * 0.0864
    assert row["forecast"] == pytest.approx(spring.groupby(spring.index.year).sum().mean())


@pytest.mark.parametrize("model", [None, "smooth-par"])
def test_traces_hold_the_seasons_months_and_add_up_to_the_forecast(results, model):
    traces, row = results.traces(members=5, model=model), results.forecast(model=model).iloc[0]
    months = traces.pivot(index="member", columns="date", values="value")
    assert list(months.columns.month) == [4, 5, 6, 7] and (months >= 0).all(axis=None)
    assert months.iloc[:, 0].to_numpy() == pytest.approx(hm3(FLOW)["2011-04-01"])
    # Five members stand at the levels 0.1, 0.3 and so on.
    assert np.sort(months.sum(axis=1)) == pytest.approx(row[EXCEEDED].to_numpy(float))
    assert months.iloc[:, 1].mean() > 1.5 * months.iloc[:, 3].mean()


def test_the_page_shows_each_of_this_years_issues(results, hindcast, tmp_path):
    results.forecast(out=tmp_path / "outlook.html")
    page = (tmp_path / "outlook.html").read_text("utf-8")
    february = hindcast.loc["ensemble", "2011-01-01"]
    cells = "".join(f'<td class="n">{february[name]:.0f}</td>' for name in EXCEEDED)
    assert f"1 Feb</th>{cells}" in page and "Issued on 1 May 2011" in page
    assert "has already flowed" in page and "The median of 1981–2010" in page
    assert "How the forecast has moved" in repr(results.plot("outlook"))


def test_newer_flow_and_snow_give_the_next_issues_and_the_archive_keeps_them(
    results, hindcast, tmp_path
):
    archive = tmp_path / "archive"
    for first, last in (("2011-05", "2011-05"), ("2011-06", "2012-01"), ("2012-02", "2012-02")):
        row = results.forecast(**newer(tmp_path, first, last), archive=archive).iloc[0]
        assert row["origin"] == pd.Timestamp(last) and same(row, hindcast)
    assert same(results.forecast(archive=archive).iloc[0], hindcast)
    verified = hydroarena.verify(archive, data=newer(tmp_path, "2012-03", "2012-09")["data"])
    rows = getattr(verified, "forecasts", verified)
    assert list(rows["issue_month"]) == [6, 2, 3]
    expected = volumes(hm3(FLOW), 4, 7)[[2011, 2012, 2012]]
    assert rows["observed"].to_numpy() == pytest.approx(expected.to_numpy())
    assert rows["climatology"].iloc[1] == pytest.approx(volumes(hm3(FLOW), 4, 7).loc[:2011].mean())


def test_newer_snow_is_converted_to_the_studys_unit(results, hindcast, tmp_path):
    files = newer(tmp_path, "2011-05", "2011-05")
    inches = (SNOW["2011-05":"2011-05"] / 25.4).rename(columns=lambda n: n.replace("mm", "in"))
    inches.to_csv(files["predictors"])
    assert same(results.forecast(**files).iloc[0], hindcast)


def test_predictors_that_end_early_give_a_wider_forecast_and_a_warning(results, tmp_path, capfd):
    files = newer(tmp_path, "2011-05", "2012-03")
    with_snow, without = results.forecast(**files), results.forecast(data=files["data"])
    assert "Warning: The month 2012-03 has no value for 3 of 3 predictors" in capfd.readouterr().err
    assert (without["e10"] - without["e90"] > 2 * (with_snow["e10"] - with_snow["e90"])).all()


def test_between_the_issue_months_the_last_issue_is_repeated(results, hindcast, tmp_path, capfd):
    row = results.forecast(**newer(tmp_path, "2011-05", "2011-09")).iloc[0]
    assert row["issue_month"] == 6 and same(row, hindcast)
    assert "The next needs --data up to December 2011" in capfd.readouterr().err


def test_a_blank_last_month_is_issued_from_its_snow_unless_it_lies_in_the_season(results, tmp_path):
    def with_blank(last):
        files, flow = newer(tmp_path, "2011-05", last), FLOW["2011-05":last].copy()
        flow.iloc[-1] = np.nan
        flow.to_csv(files["data"])
        return results.forecast(**files)

    assert list(with_blank("2012-02")["issue_month"]) == [3]
    with pytest.raises(InputError, match="adds what has flowed, and April 2012 has no value"):
        with_blank("2012-04")
