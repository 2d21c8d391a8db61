"""From a study's inputs to a basin: names, units, PET, the area, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from contest import built_in
from hydroarena import InputError
from hydroarena.data.load import from_pandas
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from hydroarena.weather.oudin import oudin
from records import basin

DAYS = basin()
ALL = "precip,tmean,pet"


def planned(data, **given):
    settings = Settings.of(given)
    (task,) = Plan(from_pandas(data, settings), settings, built_in())
    return task


def runoff_models(task):
    return [c.name for c in task.contestants if c.name.startswith("gr")]


@pytest.mark.parametrize("latitude", [50.8, -33.0])
def test_oudins_pet_is_pyets_and_a_month_sums_its_days(latitude):
    import pyet

    daily = oudin(DAYS.tmean, latitude, monthly=False)
    # pyet lets the latent heat vary with the temperature.
    expected = pyet.oudin(DAYS.tmean, np.radians(latitude)) * pyet.calc_lambda(DAYS.tmean) / 2.45
    np.testing.assert_allclose(daily, expected, rtol=2e-3)
    steady = DAYS.tmean * 0 + 10
    months = oudin(steady.resample("MS").mean(), latitude, monthly=True)
    np.testing.assert_allclose(months, oudin(steady, latitude, False).resample("MS").sum())


def test_the_runoff_models_join_whenever_the_inputs_suit():
    assert runoff_models(planned(DAYS, inputs=ALL)) == ["gr4j", "gr4j+boosting"]
    resampled = planned(DAYS, inputs=ALL, resample="monthly")
    assert runoff_models(resampled) == ["gr4j", "gr2m", "gr4j+boosting"]
    assert "gr4j" in resampled.contestants[-1].parents
    months = DAYS.resample("MS").agg({"precip": "sum", "pet": "sum", "flow": "mean"})
    assert runoff_models(planned(months, inputs="precip,pet")) == ["gr2m"]
    assert not runoff_models(planned(DAYS, target="flow", inputs="precip"))
    assert not runoff_models(planned(DAYS, target="tmean", inputs="precip,pet"))


def test_other_names_and_stated_units_give_the_same_weather():
    other = {"Rain (in)": DAYS.precip / 25.4, "ET0": DAYS.pet, "Q": DAYS.flow}
    other |= {"Tmin (F)": 1.8 * DAYS.tmean + 27, "Tmax (F)": 1.8 * DAYS.tmean + 37}
    task = planned(pd.DataFrame(other), inputs=[name for name in other if name != "Q"])
    np.testing.assert_allclose(
        task.task.history.basin.weather, DAYS[["precip", "pet", "tmean"]], atol=1e-9
    )


def test_pet_from_a_known_temperature_is_known():
    history = planned(DAYS, target="flow", inputs="precip", known="tmean", latitude=50).task.history
    assert list(history.basin.known) == ["pet", "tmean"]
    assert history.basin.weather.pet.tolist() == oudin(DAYS.tmean, 50, False).tolist()


@pytest.mark.parametrize(
    ("name", "scale", "expected"),
    [("flow", 1, 5), ("Q (m³/s)", 1, 5), ("q_cfs", 35.3147, 176.573), ("flow [l/s]", 1e3, 5e3)],
)
def test_a_millimetre_a_day_on_86_4_km2_is_a_cubic_metre_a_second(name, scale, expected):
    data = DAYS.assign(flow=DAYS.flow * scale).rename(columns={"flow": name})
    history = planned(data, inputs=ALL, area=5 * 86.4).task.history
    assert history.basin.flow_per_mm == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "said"), [("flow", "not plausible"), ("flow (bushels)", "no unit of flow")]
)
def test_an_area_that_cannot_be_used_is_said_and_the_factor_fitted(name, said):
    task = planned(DAYS.rename(columns={"flow": name}), inputs=ALL, area=10)
    assert task.task.history.basin.flow_per_mm is None
    assert any(said in note and "--area is not used" in note for note in task.notes)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (DAYS.assign(precip=DAYS.precip.mask(DAYS.index == "1992-03-04", -2)), "on 1992-03-04"),
        (DAYS.assign(precip=DAYS.precip / 1000), "mm a year"),
        (DAYS.assign(tmean=1.8 * DAYS.tmean + 32), "Fahrenheit"),
        (DAYS.assign(tmean=DAYS.tmean + 273.15), "kelvin"),
        (DAYS.assign(tmean=10 * DAYS.tmean), "tenths of a degree"),
        (DAYS.assign(pet=28 * DAYS.pet), 'the PET in "pet" comes to 16,'),
        (DAYS.assign(pet=DAYS.pet / 30), 'the PET in "pet" comes to 19 mm a year'),
        (DAYS.assign(pet=-DAYS.pet), "negative on average"),
        (DAYS.assign(flow=DAYS.flow - 5), "often negative"),
        (DAYS.loc[:"1994"], "has 4 years with both flow and weather, and they need 5"),
        (DAYS.assign(precip=DAYS.precip.loc["1991-03":]), "Add --start 1991-03-01"),
        (DAYS.drop(columns="pet"), "Add --latitude"),
    ],
)
def test_weather_that_cannot_drive_a_model_is_a_note_and_for_a_named_model_an_error(data, cause):
    inputs = list(data.columns.drop("flow"))
    task = planned(data, inputs=inputs)
    assert not runoff_models(task) and sum(cause in note for note in task.notes) == 1
    with pytest.raises(InputError, match=cause):
        planned(data, inputs=inputs, models="gr4j")


def test_one_note_says_how_to_use_weather_that_is_left_unused():
    def advice(data, **given):
        return [note for note in planned(data, **given).notes if "does not use" in note]

    (note,) = advice(DAYS.drop(columns="pet"), target="flow")
    assert note.endswith("--inputs precip,tmean --latitude DEGREES.")
    assert not advice(DAYS, inputs=ALL) + advice(DAYS, target="precip")
    with pytest.raises(InputError, match="It needs daily flow, with precipitation"):
        planned(DAYS, target="flow", models="gr4j")
