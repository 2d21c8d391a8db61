import numpy as np
import pytest

from contest import contest
from hydroarena import Forecaster
from records import river


class Drift(Forecaster):
    """The last value plus the mean change of the months that it was fitted on."""

    name, transform, stratifiable = "drift", "none", True

    def fit(self, history):
        self.change = np.diff(history.values)[history.mask[1:]].mean()

    def predict(self, history, horizon):
        return history.values[-1] + self.change * np.arange(1, horizon + 1)


def test_steps_outside_the_stratum_come_from_a_fit_to_the_whole_year():
    flow = river() + 50
    result = contest(flow, Drift, strata="hot=6-8", horizon=14)
    changes = flow[:192].diff()
    hot, year = changes[changes.index.month.isin([6, 7, 8])].mean(), changes.mean()
    task = result.task
    inside = np.isin(task.months, [6, 7, 8])
    expected = flow.to_numpy()[:, None] + np.where(inside, hot, year).cumsum(axis=1)
    cells = task.scored(task.split.test, (6, 7, 8))
    assert result.outcomes["drift@hot"].forecast[cells] == pytest.approx(expected[cells])


def test_a_summer_fit_of_a_lag_model_is_as_good_from_spring_as_the_plain_one():
    data = river(600).to_frame().assign(rain=river(600, seed=1))
    given = {"strata": "hot=6-8", "horizon": 6, "transform": "none", "inputs": "rain"}
    rmse = contest(data, models="orelm", trials=1, **given).board("hot", 6).rmse
    assert rmse["orelm@hot"] < 1.1 * rmse["orelm"]
