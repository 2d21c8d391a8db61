"""Change the days or the known inputs after a date, and nothing forecast up to it changes."""

import numpy as np
import pandas as pd
import pytest

from contest import contest
from hydroarena import Forecaster
from records import basin

WEATHER = ["precip", "tmean", "pet"]
MODELS = "gr4j,gr2m,lstm,orelm,gr4j+orelm,ensemble"


def record():
    days = basin(9)
    days.loc["1997-06-20":"1997-07-12", "flow"] = days.loc["1997-06-29":"1997-07-01", "precip"] = (
        None
    )
    return days


def changed_after(days, date, columns):
    changed, later = days.copy(), days.index > date
    factors = np.random.default_rng(0).uniform(0.3, 1.6, (later.sum(), len(columns)))
    changed.loc[later, columns] = (days.loc[later, columns] + 0.1) * factors
    return changed


def assert_same_where(cells, first, second):
    """`cells` marks the forecasts that must be equal. Some of each model's others must not be."""
    assert first.board().chosen.idxmax() == second.board().chosen.idxmax()
    for name, outcome in first.outcomes.items():
        other = second.outcomes[name]
        assert (outcome.status, other.status) == ("ok", "ok"), (outcome.message, other.message)
        assert (outcome.settings, outcome.members) == (other.settings, other.members), name
        np.testing.assert_array_equal(outcome.forecast[cells], other.forecast[cells], name)
        last = cells[-len(outcome.quantiles) :]
        np.testing.assert_array_equal(outcome.quantiles[last], other.quantiles[last], name)
        if name not in ("climatology", "persistence"):
            assert not np.allclose(outcome.forecast[~cells], other.forecast[~cells], equal_nan=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("date", "settings"),
    [
        ("1997-06-30", {"resample": "monthly", "models": MODELS, "refit": 12}),
        ("1997-06-30", {"models": "gr4j,lstm"}),
    ],
)
def test_no_forecast_knows_a_day_after_its_origin(date, settings):
    days, settings = record(), settings | {"inputs": WEATHER, "horizon": 2, "trials": 1}
    first = contest(days, **settings)
    second = contest(changed_after(days, date, list(days)), **settings)
    origins = first.task.history.target.index <= date
    assert_same_where(np.repeat(origins[:, None], 2, axis=1), first, second)


def test_a_fold_knows_no_later_weather():
    days, settings = record(), {"inputs": WEATHER, "resample": "monthly", "models": "gr4j,gr2m"}
    first = contest(days, **settings)
    second = contest(changed_after(days, "1994-03-31", WEATHER), **settings)
    origins = first.task.history.target.index <= "1994-03-31"
    assert first.task.split.folds[0].start < origins.sum() < first.task.split.held_out.start
    for name in ("gr4j", "gr2m"):
        forecasts = [result.outcomes[name].forecast for result in (first, second)]
        np.testing.assert_array_equal(forecasts[0][origins], forecasts[1][origins])
        assert (forecasts[0][~origins] != forecasts[1][~origins]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"resample": "monthly", "known": "precip", "models": MODELS, "strata": "wet=7-12"},
        {"known": WEATHER, "models": "gr4j,orelm"},
    ],
)
def test_no_forecast_knows_a_known_input_after_its_own_date(settings):
    days, date = record(), "1997-07-31"
    settings = settings | {"inputs": WEATHER, "horizon": 3, "trials": 1, "test": "1997-07"}
    first = contest(days, **settings)
    second = contest(changed_after(days, date, WEATHER), **settings)
    up_to_date = first.task.dates <= pd.Timestamp(date)
    assert_same_where(up_to_date, first, second)
    # The value on the date itself is used: the first later date differs, one step ahead.
    origin = up_to_date[:, 0].sum()
    for name in ("gr4j", "orelm"):
        assert first.outcomes[name].forecast[origin, 0] != second.outcomes[name].forecast[origin, 0]


class Release(Forecaster):
    name, transform = "release", "none"

    def fit(self, history):
        assert len(history.known) == len(history) == len(history.basin.known.resample("MS").sum())

    def predict(self, history, horizon):
        return history.known["precip"].to_numpy()[len(history) :][:horizon]


class NextStep(Release):
    name = "next-step"

    def predict(self, history, horizon):
        return super().predict(history, horizon)[[0, 2, 2]]


class WholeWeather(Release):
    name = "whole-weather"

    def predict(self, history, horizon):
        return np.full(horizon, history.basin.known["precip"].iloc[-90:].sum())


class WideQuantiles(Release):
    name = "wide-quantiles"

    def predict_quantiles(self, history, horizon, levels):
        return np.tile(self.predict(history, horizon).max() * levels, (horizon, 1))


class NextDay(Release):
    name = "next-day"

    def predict(self, history, horizon):
        return np.full(horizon, history.days["precip"].iloc[-5:].sum())

    def predict_many(self, history, origins, horizon):
        ends = history.days.index.searchsorted(history.dates_ahead(origins, 1)[:, 0])
        sums = [history.days["precip"].iloc[end - 4 : end + 1].sum() for end in ends]
        return np.repeat(np.array(sums)[:, None], horizon, axis=1)


def test_the_audit_finds_a_look_at_later_known_inputs_or_days():
    leaky = [NextStep, WholeWeather, WideQuantiles, NextDay]
    settings = {"inputs": WEATHER, "known": "precip", "resample": "monthly", "horizon": 3}
    statuses = contest(basin(), Release, *leaky, **settings).board().status
    assert statuses["release"] == "ok"
    assert [statuses[model.name] for model in leaky] == ["leak"] * 4
