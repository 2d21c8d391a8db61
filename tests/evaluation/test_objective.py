import numpy as np
import pytest
from scipy import stats

from contest import built_in, contest
from hydroarena import Forecaster, InputError, Metric
from records import monthly, river

# Its mean is e^0.5 = 1.65 and its median 1, so each metric has another best constant.
SKEWED = monthly(np.random.default_rng(0).lognormal(size=3000), start="1700-01-01")


class Constant(Forecaster):
    name, transform = "constant", "none"

    def __init__(self, value: float = 0.5, spread: float = 0.3):
        self.value, self.spread = value, spread

    def predict(self, history, horizon):
        return np.full(horizon, self.value)

    def predict_many(self, history, origins, horizon):
        return np.full((len(origins), horizon), self.value)

    def predict_quantiles(self, history, horizon, levels):
        return self.predict_quantiles_many(history, [0], horizon, levels)[0]

    def predict_quantiles_many(self, history, origins, horizon, levels):
        return np.tile(np.exp(self.spread * stats.norm.ppf(levels)), (len(origins), horizon, 1))


def tuned(setting, values, **given):
    table = {"constant": {"tune": {setting: values}}}
    return contest(SKEWED, Constant, model=table, trials=14, **given).outcomes["constant"]


@pytest.mark.parametrize(
    ("objective", "best"), [("rmse", 1.65), ("mae", 1.0), ("nse", 1.65), ("pbias", 1.65)]
)
def test_tuning_optimises_the_metric_whichever_way_it_is_better(objective, best):
    assert tuned("value", [0.5, 1.0, 1.65, 3.0], objective=objective).settings["value"] == best


def test_tuning_optimises_a_plugins_metric(monkeypatch):
    def near_the_upper_decile(scored):
        return -abs(np.mean(scored.observed < scored.forecast) - 0.9)

    monkeypatch.setitem(
        built_in().metrics, "decile", Metric("decile", near_the_upper_decile, "high")
    )
    monkeypatch.setitem(built_in().models, "constant", Constant)
    table = {"constant": {"tune": {"value": [1.0, 1.65, 3.6, 9.0]}}}
    result = contest(SKEWED, models="constant", model=table, trials=14, objective="decile")
    assert result.outcomes["constant"].settings["value"] == 3.6
    assert result.board().chosen.constant


@pytest.mark.parametrize("objective", ["crps", "pinball"])
def test_a_metric_of_the_distribution_tunes_the_spread(objective):
    assert tuned("spread", [0.3, 1.0, 2.0], objective=objective).settings["spread"] == 1.0


@pytest.mark.parametrize(("objective", "winner"), [("rmse", "climatology"), ("mae", "constant")])
def test_the_choice_and_the_weights_follow_the_objective(objective, winner):
    given = {"model": {"constant": {"value": 1.0}}, "objective": objective}
    assert contest(SKEWED, Constant, **given).board().chosen.idxmax() == winner
    result = contest(SKEWED, Constant, models="ensemble", **given)
    scores = [row for row in result.scoreboard().scores if row["period"] == "validation"]
    ratio = np.divide(*(row[objective] for row in scores if row["model"].startswith("c")))
    weights = result.outcomes["ensemble"].members
    assert max(weights, key=weights.get) == winner
    if objective != "rmse":  # whose weights are stacked, as the plain reference checks
        assert weights["constant"] / weights["climatology"] == pytest.approx(ratio**16, rel=1e-3)


def test_under_crps_every_model_is_scored_on_validation_too():
    result = contest(river(), models="sma,par,sma+garch,ensemble", objective="crps", horizon=2)
    assert all(outcome.status == "ok" for outcome in result.outcomes.values())
    assert all(("crps" in row) == (row["period"] != "train") for row in result.scoreboard().scores)


def test_an_objective_that_is_undefined_on_the_record_is_refused_with_the_reason():
    with pytest.raises(InputError, match=r"mape is undefined.*zero.*--objective"):
        contest((river() - 6).clip(lower=0), models="sma", objective="mape")
    with pytest.raises(InputError, match='no metric to optimise named "coverage"'):
        contest(river(), objective="coverage")
    with pytest.raises(InputError, match='kge is undefined in the stratum "dry"'):
        contest((river() - 9).clip(lower=0), models="sma", objective="kge", strata="dry=9-11")


def test_a_logarithmic_objective_gives_the_same_weights_in_any_units():
    given = {"models": "sma,par,ensemble", "objective": "aic", "transform": "none"}
    first, second = (contest(river() * unit, **given).outcomes for unit in (1e-3, 1e3))
    assert first["ensemble"].members == pytest.approx(second["ensemble"].members, rel=1e-4)
    assert len(first["ensemble"].members) > 1
