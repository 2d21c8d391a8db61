"""The real forecast of a study with days, weather and known inputs."""

import numpy as np
import pandas as pd
import pytest

from contest import built_in
from hydroarena import InputError, compare
from hydroarena.publish.tracking.pyfunc import ChosenModel
from hydroarena.study.future.outlook import forecast_with
from hydroarena.study.future.tuned import tuned_model
from hydroarena.study.storage.stored import StoredStudy
from newer_data import with_data
from records import basin

DAYS = basin(8)  # 1990 to 1997
KNOWN = ["precip", "tmean"]
COMING = DAYS.loc["1997-01":"1997-02", KNOWN]
NUMBERS = ["forecast", "lower", "upper"]


def flow_until(date, days=DAYS):
    return days.assign(flow=days.flow[:date])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    given = {"target": "flow", "inputs": "pet", "known": KNOWN, "resample": "monthly"}
    given |= {"models": "gr4j,orelm,gr4j+orelm,ensemble", "horizon": 2, "test": 12, "refit": 6}
    given |= {"model": {"gr4j": {"snow": False}}, "folds": 2, "transform": "none"}
    out = tmp_path_factory.mktemp("known")
    return compare(DAYS[:"1996"], out=out, trials=1, jobs=1, no_tracking=True, **given)


def tuned(results, model="gr4j"):
    study = StoredStudy(results.folder)
    (stored,) = study
    return tuned_model(stored, study.settings, built_in(), model)


def ahead(results, data, model="gr4j"):
    newer, notes = with_data(tuned(results, model), data)
    table, remarks = forecast_with(newer)
    return table[NUMBERS].to_numpy(), " ".join([*notes, *remarks])


@pytest.fixture(scope="module")
def expected(results):
    numbers, said = ahead(results, flow_until("1996", DAYS[:"1997-02"]))
    assert not said  # rows after the last flow are how known inputs are meant to come
    return numbers


@pytest.mark.parametrize("model", ["gr4j", "ensemble"])
def test_the_forecast_from_a_cut_record_is_the_backtests(results, model):
    rows = results.forecasts
    rows = rows[(rows.model == model) & (rows.origin == pd.Timestamp("1995-12-01"))]
    numbers, _ = ahead(results, flow_until("1995"), model)
    np.testing.assert_allclose(numbers, rows[NUMBERS], 1e-6)


@pytest.mark.parametrize(
    "data",
    [
        COMING,
        COMING.rename(columns={"precip": "precip (mm/day)", "tmean": "tmean (°C)"}),
        flow_until("1997-01-10", DAYS["1997-01":"1997-02"]),
    ],
)
def test_the_coming_weather_needs_no_whole_month_of_flow_beside_it(results, expected, data):
    numbers, said = ahead(results, data)
    np.testing.assert_array_equal(numbers, expected)
    assert not said


def test_known_inputs_that_the_study_has_stand_in_before_the_newer_ones(results, expected):
    january, _ = with_data(tuned(results), COMING.loc["1997-01"])
    both, _ = with_data(january, COMING.loc["1997-02"])
    np.testing.assert_array_equal(forecast_with(both)[0][NUMBERS], expected)
    with pytest.raises(InputError, match=r'"precip" for 1997-02-01.*--horizon 1'):
        forecast_with(january)


@pytest.mark.slow
def test_the_stored_model_takes_the_coming_weather(results):
    table = ChosenModel(results.folder).predict(COMING)
    np.testing.assert_array_equal(table[NUMBERS], ahead(results, COMING, table.model[0])[0])
    assert set(table.known) == {"precip, tmean"}


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (COMING.rename(columns={"precip": "precip (cm)"}), 'gives "precip" in cm'),
        (flow_until("1996").rename(columns={"precip": "precip (in)"}), 'gives "precip" in in'),
        (COMING.assign(tmean=1.8 * COMING.tmean + 32), '"tmean" averages'),
    ],
)
def test_coming_weather_in_other_units_gets_a_warning(results, data, said):
    (warning,) = with_data(tuned(results), data)[0].warnings
    assert said in warning and "other units" in warning


def test_coming_days_that_are_filled_are_said(results):
    _, said = ahead(results, COMING.drop(COMING.index[24:27]))
    assert "on 3 of the coming days, first on 1997-01-25" in said


def test_a_single_first_of_the_month_is_a_day_in_a_study_of_days(results):
    newer, (note,) = with_data(tuned(results), COMING[:1])
    assert newer.source.raw.columns["tmean"].iloc[-1:].to_dict() == COMING.tmean[:1].to_dict()
    assert newer.source.detail.ahead.empty and note.endswith("taken as a day (--frequency).")
