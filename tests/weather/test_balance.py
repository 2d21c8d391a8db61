import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from hydroarena import InputError, drought
from hydroarena.data.load import from_pandas, load
from hydroarena.data.options import ReadOptions
from hydroarena.weather.balance import IndexOptions, index_series, water_balance, weather_of
from records import weather

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def station_of(frame):
    return from_pandas(frame, ReadOptions())[0]


def balance_of(frame, end=None, **given):
    options = IndexOptions(**{"index": "spei", "latitude": 40} | given)
    return water_balance(weather_of(station_of(frame), options), options, None, end)


def full_weather():
    frame = weather()
    wobble = np.random.default_rng(1).uniform(size=len(frame))
    return frame.assign(
        tmin=frame.tmean - 4 - wobble,
        tmax=frame.tmean + 6,
        wind=1 + wobble,
        humidity=50 + 20 * wobble,
        sunshine=8 - wobble,
    )


@pytest.mark.parametrize(
    ("given", "scales"), [("1, 3,12", [1, 3, 12]), (6, [6]), ([3, 3, 1], [3, 1])]
)
def test_scales_may_be_text_a_number_or_a_list(given, scales):
    assert IndexOptions(scales=given).scales == scales


@pytest.mark.parametrize("wrong", [{"scales": "0"}, {"scales": ""}, {"latitude": np.nan}])
def test_impossible_options_are_refused(wrong):
    with pytest.raises(ValidationError):
        IndexOptions(**wrong)


@pytest.mark.parametrize(
    "names", [("PRCP", "TAVG"), ("Total Precip (mm)", "Mean Temp (°C)"), ("rain_mm", "temp_c")]
)
def test_columns_are_found_by_their_usual_names(names):
    balance = balance_of(weather().set_axis(names, axis=1))
    np.testing.assert_array_equal(balance.values, balance_of(weather()).values)
    assert f'The precipitation is column "{names[0]}".' in balance.notes


def test_two_candidates_or_none_are_refused_and_an_option_settles_it():
    frame = weather().rename(columns={"precip": "rain"}).assign(prcp=1.0)
    with pytest.raises(InputError, match=r"rain or prcp.*--precip"):
        balance_of(frame)
    with pytest.raises(InputError, match=r'no column "wet".*rain, tmean, prcp'):
        balance_of(frame, precip="wet")
    assert balance_of(frame, precip="RAIN").values.equals(balance_of(weather()).values)


@pytest.mark.parametrize("name", ["evap", "Evaporation", "et0"])
def test_evaporation_is_pet_only_when_asked(name):
    frame = weather().assign(**{name: 7.0})
    assert balance_of(frame).pet.equals(balance_of(weather()).pet)
    np.testing.assert_array_equal(balance_of(frame, pet=name).values, frame.precip - 7)
    with pytest.raises(InputError, match="--tmean"):
        balance_of(frame.drop(columns="tmean"))


def test_a_column_of_pet_or_balance_needs_no_latitude_and_yields_to_a_named_method():
    frame = weather().assign(pet=7.0)
    assert (balance_of(frame, latitude=None).pet == 7).all()
    assert (balance_of(frame.assign(balance=3.0), latitude=None).values == 3).all()
    assert balance_of(frame, pet_method="Thornthwaite").pet.equals(balance_of(weather()).pet)
    with pytest.raises(InputError, match="--pet and --pet-method"):
        balance_of(frame, pet="pet", pet_method="hargreaves")


def test_a_missing_latitude_is_refused_in_words_but_spi_needs_none():
    with pytest.raises(InputError, match="needs the station's latitude"):
        balance_of(weather(), latitude=None)
    spi = balance_of(weather()[["precip"]], index="spi", latitude=None)
    np.testing.assert_array_equal(spi.values, weather().precip)


def test_the_option_s_latitude_wins_over_the_station_s():
    for given, used in [(None, -30), (0, 0)]:
        pet = water_balance(weather(), IndexOptions(latitude=given), -30, None).pet
        assert pet.equals(drought.thornthwaite(weather().tmean, used))


def test_thornthwaite_falls_back_on_the_mean_of_the_extremes():
    frame = full_weather().drop(columns="tmean")
    expected = drought.thornthwaite((frame.tmin + frame.tmax) / 2, 40)
    np.testing.assert_array_equal(balance_of(frame).pet, expected)


def test_penman_monteith_takes_the_station_s_columns_and_needs_an_elevation():
    frame = full_weather()
    others = {name: frame[name] for name in ("wind", "humidity", "sunshine")}
    expected = drought.penman_monteith(frame.tmin, frame.tmax, 40, elevation=900, **others)
    pet = balance_of(frame, pet_method="penman-monteith", elevation=900).pet
    np.testing.assert_array_equal(pet, expected)
    totals = frame.assign(sunshine=frame.sunshine * frame.index.days_in_month)
    pet = balance_of(totals, pet_method="penman-monteith", elevation=900).pet
    np.testing.assert_allclose(pet, expected)
    with pytest.raises(InputError, match="--elevation"):
        balance_of(frame, pet_method="penman-monteith")


@pytest.mark.parametrize(
    ("column", "name", "convert"),
    [
        ("precip", "precip (inches)", lambda mm: mm / 25.4),
        ("precip", "precip_in", lambda mm: mm / 25.4),
        ("precip", "precip (mm/day)", lambda mm: mm / mm.index.days_in_month),
        ("tmean", "tmean (°F)", lambda c: 1.8 * c + 32),
        ("tmean", "tmean [K]", lambda c: c + 273.15),
    ],
)
def test_stated_units_are_converted_with_a_note(column, name, convert):
    frame = weather()
    frame[name] = convert(frame.pop(column))
    balance = balance_of(frame)
    np.testing.assert_allclose(balance.values, balance_of(weather()).values, atol=1e-9)
    assert "was converted" in balance.notes[0]


@pytest.mark.parametrize(("unit", "cause"), [("lines", "not a known unit"), ("K", "different")])
def test_a_unit_that_is_not_converted_is_refused(unit, cause):
    with pytest.raises(InputError, match=f"{unit} cannot be converted to mm: .*{cause}"):
        balance_of(weather().rename(columns={"precip": f"precip ({unit})"}))


def test_daily_rates_that_were_summed_by_month_are_not_multiplied_again():
    days = pd.date_range("2001-01-01", "2001-12-31")
    frame = pd.DataFrame({"precip (mm/day)": 2.0}, days)
    [station] = from_pandas(frame, ReadOptions(resample="monthly"))
    assert weather_of(station, IndexOptions(index="spi")).precip.iloc[:2].tolist() == [62, 56]


def test_daily_weather_is_refused_with_the_remedy():
    with pytest.raises(InputError, match="--resample monthly"):
        balance_of(weather(12).resample("D").ffill())


def test_only_the_needed_columns_are_kept_and_blank_ends_are_trimmed():
    frame = full_weather()
    frame.iloc[:5, 0] = frame.iloc[-3:, 1] = frame.iloc[50, 1] = frame.iloc[:90, 2] = np.nan
    kept = weather_of(station_of(frame), IndexOptions(index="spei", latitude=40))
    np.testing.assert_array_equal(kept, frame.iloc[5:-3, :2])
    assert "incomplete in 1 of 412 months" in kept.attrs["notes"][0]


def test_clips_and_a_short_calibration_are_notes():
    frame = weather()
    frame.iloc[-1, 0] = 1e5
    index = index_series(balance_of(frame), "spei", 12, "1995-12")
    assert index.values.name == "spei-12"
    assert "calibrated on 25 years" in index.notes[0]
    assert f"{(index.values.abs() == 3.09).sum()} of 409 values" in index.notes[1]


@pytest.mark.parametrize("scale", [1, 7, 48])
@pytest.mark.parametrize(
    "given",
    [
        {},
        {"index": "spi"},
        {"pet_method": "hargreaves"},
        {"pet_method": "penman-monteith", "elevation": 100},
    ],
)
def test_later_weather_changes_no_bit_of_an_earlier_value(given, scale):
    def index(frame):
        balance = balance_of(frame, "1997-06", **given)
        return index_series(balance, given.get("index", "spei"), scale, "1997-06").values.to_numpy()

    frame, cut = full_weather(), 330
    changed = frame.copy()
    changed.iloc[cut:] += 7
    before, after = index(frame), index(changed)
    assert before[:cut].tobytes() == after[:cut].tobytes() == index(frame.iloc[:cut]).tobytes()
    assert before[cut] != after[cut]


def assert_standard_at_every_scale(source, latitude, name):
    options = IndexOptions(index=name, latitude=latitude)
    frame = weather_of(load([source], ReadOptions(), {})[0], options)
    end = frame.index[int(0.8 * len(frame)) - 1]
    balance = water_balance(frame, options, None, end)
    for scale in range(1, 49):
        index = index_series(balance, name, scale, end).values
        assert index.notna().equals(balance.values.rolling(scale).count() == scale)
        assert abs(index[:end].mean()) < 0.2
        assert 0.7 < index[:end].std() < 1.15


@pytest.mark.parametrize("name", ["spei", "spi"])
def test_the_bundled_record_has_an_index_at_every_scale(name):
    assert_standard_at_every_scale("example:champion_monthly.csv", 40.4, name)


@pytest.mark.reference
@pytest.mark.parametrize("name", ["spei", "spi"])
@pytest.mark.parametrize(
    ("place", "latitude"), [("iran_tabriz", 38.12), ("iran_yazd", 31.9), ("uk_lerwick", 60.14)]
)
def test_arid_and_subpolar_records_have_an_index_at_every_scale(shared, place, latitude, name):
    assert_standard_at_every_scale(shared / f"data/climate/{place}_monthly.csv", latitude, name)
