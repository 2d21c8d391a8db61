import json
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from hydroarena import InputError, drought
from hydroarena.drought.indices import calibrate
from records import monthly, weather

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BOTH = pytest.mark.parametrize("index", [drought.spei, drought.spi])


def rain(years=40):
    return weather(12 * years).precip


def in_month(series, month):
    return series[series.index.month == month]


def test_spei_is_a_log_logistic_fitted_by_l_moments_to_each_calendar_month():
    balance = rain() - 40
    totals = in_month(balance.rolling(3).sum(), 7)
    ordered = np.sort(totals)
    l2 = np.mean([b - a for a, b in combinations(ordered, 2)]) / 2
    l3 = np.mean([c - 2 * b + a for a, b, c in combinations(ordered, 3)]) / 3
    shape = l2 / l3
    scale = l2 * shape / (special.gamma(1 + 1 / shape) * special.gamma(1 - 1 / shape))
    fitted = stats.fisk(shape, totals.mean() - l2 * shape, scale)
    expected = stats.norm.ppf(fitted.cdf(totals))
    np.testing.assert_allclose(in_month(drought.spei(balance, 3), 7), expected, atol=1e-9)


@pytest.mark.parametrize("scale", [1, 2, 5, 7, 12, 47, 48])
def test_a_total_is_that_of_the_last_so_many_months(scale):
    expected = drought.spei(rain().rolling(scale).sum(), 1)
    np.testing.assert_allclose(drought.spei(rain(), scale), expected, atol=1e-9)


@BOTH
def test_several_scales_give_a_column_for_each(index):
    precip = rain().drop(rain().index[200])
    expected = pd.concat([index(precip, 12), index(precip, 3)], axis=1)
    pd.testing.assert_frame_equal(index(precip, [12, 3]), expected)


def test_a_mirrored_balance_gives_the_mirrored_spei():
    np.testing.assert_allclose(drought.spei(-rain(), 2), -drought.spei(rain(), 2), atol=1e-9)


def test_a_symmetric_month_gets_the_plain_logistic():
    balance = monthly(np.repeat(np.arange(-15.0, 16), 12))
    expected = stats.norm.ppf(stats.logistic.cdf(balance, scale=32 / 6))
    np.testing.assert_allclose(drought.spei(balance, 1), expected, atol=1e-9)


@pytest.mark.parametrize("power", [1, 3])
def test_spi_is_a_gamma_by_l_moments_with_a_mass_at_zero(power):
    precip = rain() ** power
    precip.iloc[6:96:12] = 0
    july = in_month(precip, 7)
    wet = july[july > 0]
    ratio = stats.lmoment(wet, 2) / wet.mean()
    shape = optimize.brentq(lambda a: special.beta(a + 0.5, 0.5) / np.pi - ratio, 0.01, 100)
    expected = stats.norm.ppf(0.2 + 0.8 * stats.gamma.cdf(july, shape, scale=wet.mean() / shape))
    np.testing.assert_allclose(in_month(drought.spi(precip, 1), 7), expected, atol=1e-4)


def test_a_balance_beyond_the_bound_is_clipped_and_counted():
    balance = rain()
    plain = drought.spei(balance, 1, calibration_end="2004-12").attrs["clipped"]
    balance.iloc[-2:] = -1e6, 1e9
    spei = drought.spei(balance, 1, calibration_end="2004-12")
    assert spei.iloc[-2:].tolist() == [-3.09, 3.09]
    assert spei.attrs["clipped"] == plain + 2


@pytest.mark.parametrize("wet_years", [0, 2, 10])
def test_a_rainless_month_never_reads_as_wet(wet_years):
    precip = rain()
    precip.iloc[6 + 12 * wet_years :: 12] = 0
    precip.iloc[-6] = 500
    july = in_month(drought.spi(precip, 1, calibration_end="2004-12"), 7)
    assert (july.iloc[wet_years:-1] == 0).all()
    assert july.iloc[-1] > 2
    assert july.notna().all()


def test_a_month_with_too_few_wet_years_is_ranked_and_says_so():
    precip = rain()
    precip.iloc[6::12] = [5, 9] + [0] * 38
    index = calibrate("spi", precip, 1, None)
    expected = stats.norm.ppf([39 / 41, 40 / 41])
    np.testing.assert_allclose(in_month(index.values, 7).iloc[:2], expected)
    assert "ranks in July" in index.notes[0]


def test_the_share_of_zeros_comes_from_the_calibration_years():
    precip = rain(50)
    precip.iloc[6:36:12] = precip.iloc[366::12] = 0
    spi = drought.spi(precip, 1, calibration_end=1999)
    assert spi["2015-07-01"] == pytest.approx(stats.norm.ppf(3 / 30))


@BOTH
def test_a_constant_record_is_normal_throughout(index):
    assert (index(monthly([0.1] * 400), 3).iloc[2:] == 0).all()


@BOTH
def test_three_years_are_refused_with_the_years_found_and_needed(index):
    with pytest.raises(InputError, match=r"at least 20 years.*has 3 years"):
        index(rain(3), 1)


def test_twenty_values_a_month_are_the_least_and_fewer_than_thirty_bring_a_warning():
    with pytest.warns(UserWarning, match="calibrated on 20 years"):
        drought.spei(rain(20), 1)
    with pytest.raises(InputError, match="spans 20 years, of which 19"):
        drought.spei(rain(20), 2)
    with pytest.raises(InputError, match="has 0 years"):
        drought.spei(rain(), 1, calibration_end="1900-01")


@BOTH
def test_absent_rows_are_missing_months_and_shift_nothing(index):
    blank = rain()
    blank.iloc[[100, 101]] = np.nan
    expected = index(blank, 3)
    assert np.flatnonzero(expected.isna()).tolist() == [0, 1, 100, 101, 102, 103]
    assert index(blank.dropna(), 3).equals(expected[blank.notna()])


@pytest.mark.parametrize(
    "redate",
    [
        lambda dates: dates + pd.Timedelta(days=14),
        lambda dates: dates + pd.offsets.MonthEnd(),
        lambda dates: dates.to_period("M"),
        lambda dates: dates.tz_localize("Asia/Tokyo"),
    ],
)
def test_the_day_of_the_month_does_not_matter(redate):
    def spei(frame):
        pet = drought.thornthwaite(frame.tmean, 40, calibration_end="2001-06-01")
        return drought.spei(frame.precip - pet, 6, calibration_end="2001-06-01")

    frame = weather()
    moved = spei(frame.set_axis(redate(frame.index)))
    assert moved.index.equals(redate(frame.index))
    np.testing.assert_array_equal(moved, spei(frame))


def test_rows_may_come_in_any_order_and_are_left_unchanged():
    shuffled = rain().sample(frac=1, random_state=0)
    before = shuffled.copy()
    assert drought.spi(shuffled, 3).sort_index().equals(drought.spi(rain(), 3))
    assert shuffled.equals(before)
    assert not shuffled.attrs


@BOTH
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_do_not_matter(index, factor):
    np.testing.assert_allclose(index(rain() * factor, 3), index(rain(), 3), atol=1e-9)


@pytest.mark.parametrize(
    ("series", "scale", "words"),
    [
        (rain() - 20, 1, "cannot be negative"),
        (rain(), 0, "whole number"),
        (rain(), 1.5, "whole number"),
        (rain().reset_index(drop=True), 1, "a date for each value"),
        (rain().resample("D").ffill(), 1, "one a month"),
        (rain().iloc[:0], 1, "no values"),
        (rain().astype(str) + " mm", 1, "text"),
    ],
)
def test_bad_input_is_refused(series, scale, words):
    with pytest.raises(InputError, match=words):
        drought.spi(series, scale)


@pytest.mark.parametrize("name", ["spei", "spi"])
def test_a_fitted_index_travels_broadcasts_and_gives_the_series(name):
    precip = rain()
    precip.iloc[6::12] = precip.iloc[5::12] = 0
    index = calibrate(name, precip, 2, None)
    fitted = pickle.loads(pickle.dumps(index.fitted))
    totals = (precip + precip.shift()).to_numpy().reshape(-1, 12)
    assert (fitted.name, fitted.scale) == (name, 2)
    np.testing.assert_array_equal(
        fitted.standardize(totals, np.arange(1, 13)).ravel(), index.values
    )
    assert fitted.standardize(totals[3, 4], 5) == index.values.iloc[40]


@pytest.mark.reference
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_spei_and_spi_equal_those_of_r(shared):
    folder = shared / "reference/r"
    for case in json.loads((folder / "indices.json").read_text()):
        given, expected = (
            pd.read_csv(folder / case[key], index_col=0, parse_dates=True)
            for key in ("input", "expected")
        )
        index = getattr(drought, case["index"])
        for scale in case["scales"]:
            column = f"spei_{scale}" if case["index"] == "spei" else f"spi_{scale}_v17"
            ours = index(given[case["column"]], scale, calibration_end=case["ref_end"])
            np.testing.assert_allclose(ours, expected[column].clip(-3.09, 3.09), rtol=0, atol=1e-8)
