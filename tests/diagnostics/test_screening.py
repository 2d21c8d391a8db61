import re

import numpy as np
import pandas as pd
import pytest

from hydroarena.diagnostics.screening import gaps
from hydroarena.diagnostics.screening.columns import newer_value_warnings, value_warnings
from hydroarena.diagnostics.screening.level_shift import shift_warning
from hydroarena.diagnostics.screening.overlap import overlap_warning, window_of
from records import autoregression, monthly, river, weather


def daily(seed=0):
    n = 3650
    season = np.sin(2 * np.pi * np.arange(n) / 365)
    values = np.exp(2 + 0.6 * season + 0.1 * autoregression(n, 0.95, seed))
    return pd.Series(values, pd.date_range("2001", periods=n), name="flow")


def annual(seed=0):
    values = 50 * np.exp(0.2 * autoregression(60, 0.2, seed))
    return pd.Series(values, pd.date_range("1951", periods=60, freq="YS"), name="flow")


def desert_rain(seed):
    rng = np.random.default_rng(seed)
    return monthly(rng.gamma(0.5, 20, 480) * (rng.random(480) < 0.3), name="rain")


RECORDS = {12: river(300), 365: daily(), 1: annual()}
DIGITS = {12: 7, 365: 10, 1: 4}


def written(series, position, season_length):
    return f"{series.index[position]:%Y-%m-%d}"[: DIGITS[season_length]]


@pytest.mark.parametrize("season_length", RECORDS)
@pytest.mark.parametrize("position", [0, 32, -1])
@pytest.mark.parametrize("factor", [100, 0.001, 0, -10])
def test_one_wild_value_gets_one_warning_with_its_date(season_length, position, factor):
    series = RECORDS[season_length].copy()
    series.iloc[position] *= factor
    (warning,) = value_warnings(series, season_length)
    assert f"{series.iloc[position]:g}" in warning
    assert written(series, position, season_length) in warning


def test_two_missing_codes_do_not_hide_each_other():
    series = river()
    series.iloc[[12, 100]] = 8888
    (warning,) = value_warnings(series, 12)
    assert "8888 in 1971-01 and 8888 in 1978-05" in warning


@pytest.mark.parametrize("seed", range(3))
def test_a_hard_winter_in_a_mild_climate_is_not_wild(seed):
    usual = np.tile([4, 4.2, 5.7, 7.6, 10.5, 13.3, 15.6, 15.4, 12.9, 9.5, 6.3, 4.1], 25)
    series = monthly(usual + np.random.default_rng(seed).uniform(-1, 1, 300) * (3 - usual / 8))
    series["1990-12-01"] = -0.4
    assert value_warnings(series, 12) == []


def test_a_winter_temperature_in_summer_is_wild_though_inside_the_records_range():
    series = weather().tmean
    series["1990-07-01"] = 2.1
    (warning,) = value_warnings(series, 12)
    assert "2.1 in 1990-07, and the others at that time of year" in warning


@pytest.mark.parametrize("season_length", RECORDS)
@pytest.mark.parametrize("share", [0.5, 0.12])
def test_a_shift_in_level_is_dated(season_length, share):
    series = RECORDS[season_length].copy()
    first = series.index[-int(share * len(series))].replace(day=1)
    series[first:] *= 0.15
    (warning,) = value_warnings(series, season_length)
    assert f"around {f'{first:%Y-%m}'[: DIGITS[season_length]]}: its mean falls" in warning


def test_a_shift_that_floods_hide_from_the_mean_is_told_by_the_typical_value():
    """A dry river gains a steady flow, as from a town's effluent, while its floods grow fewer."""
    rng = np.random.default_rng(0)
    flow = np.where(rng.random(480) < 0.15, 30.0, 0.1) * rng.lognormal(0, 0.3, 480)
    flow[360:] = 3 * rng.lognormal(0, 0.3, 120)
    assert flow[360:].mean() < flow[:360].mean()
    warning = shift_warning(monthly(flow), 12)
    said = re.search(r"2000-01: its typical value rises from (\S+) to (\S+)\.", warning).groups()
    geometric_means = [np.exp(np.log(part).mean()) for part in (flow[:360], flow[360:])]
    assert list(map(float, said)) == pytest.approx(geometric_means, rel=0.05)


def test_the_nile_falls_in_1899():
    """Cobb (1978) dates the change after 1898, with means of about 1,100 and 850."""
    from statsmodels.datasets import nile

    volume = nile.load_pandas().data.volume.set_axis(pd.date_range("1871", periods=100, freq="YS"))
    assert "around 1899: its mean falls from 1098 to 850" in value_warnings(volume, 1)[0]


@pytest.mark.parametrize("seed", range(8))
def test_floods_desert_rain_trends_and_slow_swings_are_no_faults(seed):
    rng = np.random.default_rng(seed)
    clean = [
        (river(300, seed), 12),
        (daily(seed), 365),
        (annual(seed), 1),
        (desert_rain(seed), 12),
        (monthly(np.exp(1.2 * autoregression(400, 0.5, seed))), 12),
        (monthly(np.arange(300) / 50 + rng.normal(size=300)), 12),
        (monthly(100 + rng.normal(size=300).cumsum()), 12),
    ]
    for series, season_length in clean:
        assert value_warnings(series, season_length) == []
        assert overlap_warning(series, season_length) is None
        assert newer_value_warnings(series.iloc[:-6], series, season_length) == []


@pytest.mark.parametrize("values", [[], [5] * 60, [0] * 60, [np.nan] * 60, [0] * 59 + [1], [1, 2]])
def test_records_too_plain_to_judge_are_quiet(values, recwarn):
    series = monthly(values)
    assert value_warnings(series, 12) == [] and overlap_warning(series, 12) is None
    assert not recwarn


@pytest.mark.parametrize("season_length", RECORDS)
@pytest.mark.parametrize("count", [1, 2, 6, 20])
@pytest.mark.parametrize("factor", [35.3, 1 / 35.3])
def test_newer_values_in_other_units_get_one_warning(season_length, count, factor):
    whole = RECORDS[season_length].copy()
    old = whole.iloc[:-count].copy()
    whole.iloc[-count:] *= factor
    (warning,) = newer_value_warnings(old, whole, season_length)
    assert "other units" in warning and written(whole, -count, season_length) in warning


@pytest.mark.parametrize("overlap", [3, 24, 414])
def test_an_overlap_gives_the_conversion(overlap):
    rain, celsius = weather().precip, weather().tmean
    newer = np.arange(420) >= 414 - overlap
    inches = rain.mask(newer, (rain / 25.4).round(2))
    fahrenheit = celsius.mask(newer, 1.8 * celsius + 32)
    (warning,) = newer_value_warnings(rain[:414], inches, 12)
    assert "is 0.039" in warning
    (warning,) = newer_value_warnings(celsius[:414], fahrenheit, 12)
    assert "1.8 times the study's values plus 32" in warning


def test_a_revised_rating_is_not_other_units_and_one_wild_newer_value_is_named_as_such():
    old, whole = river(300).iloc[:-6], river(300) * 1.04
    assert newer_value_warnings(old, whole, 12) == []
    whole.iloc[-1] = 7000
    (warning,) = newer_value_warnings(old, whole, 12)
    assert "7000 in 1994-12" in warning


@pytest.mark.parametrize(("season_length", "window"), [(12, 3), (12, 12), (12, 24), (365, 30)])
def test_overlapping_sums_give_away_their_window(season_length, window):
    series = RECORDS[season_length]
    assert window_of(series.rolling(window).sum(), season_length) == window


def test_the_overlap_warning_gives_the_error_that_the_known_months_allow():
    sums = monthly(np.random.default_rng(1).normal(size=480)).rolling(12).sum()
    warning = overlap_warning(sums, 12)
    assert "11 of the 12 months are already known" in warning and "0.289" in warning


@pytest.mark.parametrize(
    ("blank", "expected"),
    [
        (slice(-1, None), "ends in 1989-11, and the target in 1989-12. Models"),
        (slice(12, 36), "is blank from 1971-01 to 1972-12. Models"),
        (slice(0, 36), "is blank from 1970-01 to 1972-12."),
        (slice(180, None), "ends in 1984-12, and the target in 1989-12. It has no value in the te"),
        (slice(12, 14), None),
    ],
)
def test_an_inputs_gaps_are_dated(blank, expected):
    rain = river().rename("rain")
    rain.iloc[blank] = np.nan
    warning = gaps.input_gap_warning(rain, 12, pd.Timestamp("1986"))
    assert warning is None if expected is None else f'"rain" {expected}' in warning


@pytest.mark.parametrize("season_length", [12, 365])
def test_months_never_observed_are_named(season_length):
    series = RECORDS[season_length]
    assert gaps.unobserved_months_warning(series, season_length) is None
    summer = series.where(series.index.month.isin([4, 5, 6, 8, 9, 10]))
    assert "in July and November to March." in gaps.unobserved_months_warning(summer, season_length)
    start = series.index[-2 * season_length]
    late = summer.fillna(series[start:])
    assert "before the test period" in gaps.unobserved_months_warning(late, season_length, start)


def test_a_gap_before_the_newer_data_is_dated():
    whole = river(260)
    assert gaps.join_gap_warning(whole[:240], whole, 12) is None
    whole.iloc[240:252] = np.nan
    assert "from 1990-01 to 1990-12" in gaps.join_gap_warning(whole[:240], whole, 12)
