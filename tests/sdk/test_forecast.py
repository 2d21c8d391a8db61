"""A model may answer through one `forecast` method, and older plugins may use that name freely."""

from dataclasses import dataclass

import numpy as np
import pytest

from contest import built_in, contest
from hydroarena import Forecast, Forecaster, History, check_model
from records import river

FLOW = river(150)
SHIFTS = np.linspace(-1, 1, 9)


class Members(Forecaster):
    """The last value, and nine members around it."""

    name, transform = "members", "none"

    def forecast(self, history, origins, horizon, levels):
        mean = np.tile(history.values[origins, None], horizon)
        return Forecast(mean, traces=mean[:, None] + SHIFTS[:, None])


def test_a_model_with_only_forecast_passes_the_checks_and_gets_quantiles_from_its_traces():
    check_model(Members)
    run = contest(FLOW, Members, horizon=2, bounds="none")
    outcome, last = run.outcomes["members"], FLOW.to_numpy()[119:-1]
    assert list(run.tested("members")) == list(last) and outcome.own_intervals
    # The i-th of nine members stands at the level i / 10.
    tenth, median = outcome.quantiles[:, 1, [5, 11]].T
    assert tenth == pytest.approx(last - 1, abs=1e-6) and median == pytest.approx(last, abs=1e-6)
    assert list(Members().predict(History.of(FLOW), 2)) == [FLOW.iloc[-1]] * 2


@pytest.mark.parametrize("part", ["mean", "traces"])
def test_the_audit_covers_each_part(part):
    class Peeks(Members):
        def forecast(self, history, origins, horizon, levels):
            later = np.minimum(origins + 1, len(history) - 1)
            honest, ahead = (
                Members().forecast(history, o, horizon, None) for o in (origins, later)
            )
            quantiles = None if levels is None else honest.mean[..., None] + levels
            parts = vars(honest) | {"quantiles": quantiles, part: getattr(ahead, part)}
            return Forecast(**parts)

    assert contest(FLOW, Peeks).outcomes["members"].status == "leak"


def test_a_wrong_answer_names_the_method_and_the_shape():
    class Bare(Members):
        def forecast(self, history, origins, horizon, levels):
            return np.zeros((len(origins), horizon))

    class Flat(Members):
        def forecast(self, history, origins, horizon, levels):
            return Forecast(np.zeros(len(origins)))

    assert "must return a Forecast, not ndarray" in contest(FLOW, Bare).outcomes["members"].message
    assert "as its mean, must return shape" in contest(FLOW, Flat).outcomes["members"].message


class Last(Forecaster):
    name, transform = "older", "none"

    def predict(self, history, horizon):
        return np.full(horizon, history.values[-1])


class OwnHelper(Last):
    def forecast(self, history, origins, horizon, levels):
        raise AssertionError("the harness called a helper")


class OwnAttribute(Last):
    def fit(self, history):
        self.forecast = history.values.mean()


@dataclass
class OwnSetting(Last):
    forecast: str = "recursive"


class AbstractHelper(Forecaster):
    def forecast(self, values, steps):
        return np.full(steps, values[-1])


class OnAbstractHelper(AbstractHelper):
    name, transform = "older", "none"

    def predict(self, history, horizon):
        return self.forecast(history.values, horizon)


class OnBuiltIn(built_in().models["persistence"]):
    name, baseline, forecast = "older", False, None


@pytest.mark.parametrize(
    "model", [OwnHelper, OwnAttribute, OwnSetting, OnAbstractHelper, OnBuiltIn]
)
def test_an_older_plugin_keeps_its_own_use_of_the_name(model):
    check_model(model)
    run = contest(FLOW, model, horizon=2)
    assert np.array_equal(run.outcomes["older"].quantiles, run.outcomes["persistence"].quantiles)
