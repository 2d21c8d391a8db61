import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError, drought
from records import monthly, weather


def bangkok(**changes):
    """Example 17 of FAO-56. April is a degree warmer than March; 2.85 kPa is 64.5% humidity."""

    def two_months(march, april=None):
        return monthly([march, march if april is None else april], "2001-03-01")

    given = {"wind": 2.0, "humidity": 100 * 2.85 / 4.42, "sunshine": 8.5} | changes
    columns = {name: two_months(value) for name, value in given.items() if value is not None}
    low, high = two_months(24.6, 25.6), two_months(33.8, 34.8)
    return drought.penman_monteith(low, high, 13 + 44 / 60, elevation=2, **columns)


def test_thornthwaite_on_the_equator_is_the_textbook_formula():
    # At a steady 20 C the heat index is 12 x 4^1.514 = 97.88 and the exponent 2.141.
    pet = drought.thornthwaite(monthly([20.0] * 12, "2001-01-01"), 0)
    assert pet["2001-04-01"] == pytest.approx(16 * (200 / 97.88) ** 2.141, rel=1e-3)
    assert pet["2001-02-01"] / pet["2001-01-01"] == pytest.approx(28 / 31)


def test_summer_days_are_long_in_july_in_the_north_and_in_january_in_the_south():
    steady = monthly([15.0] * 12, "2001-01-01")
    assert drought.thornthwaite(steady, 50).idxmax().month == 7
    assert drought.thornthwaite(steady, -50).idxmax().month == 12


def test_hargreaves_follows_the_radiation_that_fao_56_gives():
    # Example 17 has 38.06 MJ/m2 above the atmosphere in mid-April at Bangkok.
    pet = drought.hargreaves(monthly([25.6], "2001-04-01"), monthly([34.8], "2001-04-01"), 13.73)
    assert pet.iloc[0] / 30 == pytest.approx(0.0023 * 48 * 9.2**0.5 * 0.408 * 38.06, rel=2e-3)


@pytest.mark.parametrize("sun", [{}, {"sunshine": None, "radiation": 22.65}])
def test_penman_monteith_gives_the_worked_example_of_fao_56(sun):
    assert bangkok(**sun).iloc[1] / 30 == pytest.approx(5.72, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"humidity": 0.65}, "percent"),
        ({"sunshine": 255}, "hours a day"),
        ({"sunshine": None, "radiation": 262}, "MJ/m2"),
        ({"sunshine": None}, "radiation or sunshine"),
        ({"wind": 170}, "m/s"),
    ],
)
def test_penman_monteith_refuses_other_units(changes, words):
    with pytest.raises(InputError, match=words):
        bangkok(**changes)


def test_a_climate_below_zero_has_no_pet_even_in_a_rare_thaw():
    tmean = monthly([-12.0] * 48)
    tmean.iloc[30] = 1.0
    assert (drought.thornthwaite(tmean, -75) == 0).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("latitude", [80, 90])
def test_the_polar_night_has_no_pet_and_no_gap(latitude):
    t = monthly([3.0] * 12)
    for pet in (drought.thornthwaite(t, latitude), drought.hargreaves(t - 2, t + 2, latitude)):
        assert pet.iloc[11] == 0
        assert pet.iloc[5] > 0
    others = {"wind": t, "humidity": t * 30, "sunshine": t * 0}
    assert (drought.penman_monteith(t - 2, t + 2, latitude, elevation=5, **others) >= 0).all()


@pytest.mark.parametrize(
    ("convert", "words"), [(lambda c: 1.8 * c + 32, "Fahrenheit"), (lambda c: c + 273.15, "kelvin")]
)
def test_fahrenheit_and_kelvin_are_refused_by_name(convert, words):
    tmean = weather().tmean
    with pytest.raises(InputError, match=words):
        drought.thornthwaite(convert(tmean), 40)
    with pytest.raises(InputError, match=words):
        drought.hargreaves(convert(tmean - 5), convert(tmean + 5), 40)


@pytest.mark.parametrize("code", [99.9, -99.9])
def test_one_impossible_temperature_is_refused_with_its_month(code):
    tmean = weather().tmean
    tmean["1980-03-01"] = code
    with pytest.raises(InputError, match=r"in 1980-03\..*mark it as missing"):
        drought.thornthwaite(tmean, 40)


def test_swapped_extremes_and_an_impossible_latitude_are_refused():
    tmean = weather().tmean
    with pytest.raises(InputError, match="swapped"):
        drought.hargreaves(tmean + 5, tmean - 5, 40)
    with pytest.raises(InputError, match="latitude is 140"):
        drought.thornthwaite(tmean, 140)


def test_a_missing_temperature_gives_a_missing_pet_in_that_month_alone():
    tmean = weather().tmean
    tmean.iloc[100] = np.nan
    assert np.flatnonzero(drought.thornthwaite(tmean, 40).isna()).tolist() == [100]


def test_series_are_matched_by_month_whatever_their_days_and_spans():
    tmean = weather(24).tmean
    late = (tmean + 5).iloc[6:]
    late.index += pd.offsets.MonthEnd()
    pet = drought.hargreaves(tmean - 5, late, 40)
    assert pet.iloc[:6].isna().all()
    assert pet.iloc[6:].equals(drought.hargreaves(tmean - 5, tmean + 5, 40).iloc[6:])


@pytest.mark.reference
def test_pet_equals_that_of_r(shared):
    def read(path):
        return pd.read_csv(shared / "reference/r" / path, index_col=0, parse_dates=True)

    wichita = read("inputs/wichita.csv")
    ours = {
        "thornthwaite": drought.thornthwaite(wichita.tmean, 37.6475),
        "hargreaves": drought.hargreaves(wichita.tmin, wichita.tmax, 37.6475),
    }
    for method, pet in ours.items():
        np.testing.assert_allclose(pet, read(f"pet/wichita_{method}.csv").pet, rtol=1e-9)
