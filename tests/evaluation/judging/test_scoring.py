import numpy as np
import pandas as pd
import pytest

from contest import contest
from hydroarena import Forecaster
from hydroarena.evaluation.contest.weights import weigh
from leaky import Honest
from records import autoregression, monthly, river

FAST = ["par", "ses", "orelm", "garch", "sarima", "par+orelm", "ensemble"]


def test_skill_is_against_the_baseline_that_was_best_on_validation():
    # Persistence wins in training, and climatology on the test period.
    noise = np.random.default_rng(1).normal(size=100)
    board = contest(monthly([*autoregression(400, 0.95), *noise]), models=["par"]).board()
    assert board.rmse["climatology"] < board.rmse["persistence"]
    assert (board.baseline == "persistence").all()
    assert board.skill["par"] == pytest.approx(1 - board.rmse["par"] / board.rmse["persistence"])


def test_two_models_with_identical_forecasts_tie():
    board = contest(monthly(autoregression(400, 0.95)), Honest).board()
    assert board["rank"].to_dict() == {"persistence": 1, "honest": 1, "climatology": 3}
    assert board.p_vs_baseline["honest"] == 1 and board.skill["honest"] == 0
    assert board.in_mcs["honest"] and board.in_mcs["persistence"]


def test_a_constant_series_is_forecast_exactly_and_says_what_is_undefined():
    result = contest(monthly(np.full(120, 0.7)), models=FAST)
    assert (result.board().rmse == 0).all() and (result.board()["rank"] == 1).all()
    assert (result.board().coverage == 1).all()
    undefined = result.scoreboard().undefined
    assert undefined["r"] == undefined["nse"] == ["the observations are constant"]


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_change_neither_ranks_nor_p_values(factor):
    plain = contest(river(), models=FAST, trials=6).board()
    scaled = contest(river() * factor, models=FAST, trials=6).board()
    columns = ["rank", "chosen", "in_mcs", "p_vs_baseline", "skill", "coverage"]
    pd.testing.assert_frame_equal(plain[columns], scaled[columns], rtol=1e-4)
    assert scaled.width.to_numpy() == pytest.approx(plain.width.to_numpy() * factor, rel=1e-4)


def test_a_models_numbers_do_not_depend_on_its_rivals():
    alone, among = contest(river(), models=["orelm"]), contest(river(), models=FAST)
    pd.testing.assert_series_equal(alone.tested("orelm"), among.tested("orelm"), check_exact=True)


def test_the_choice_is_made_on_validation_whatever_the_test_period_says():
    flow = river()

    class KnowsTraining(Forecaster):
        name, transform = "knows-training", "none"

        def predict(self, history, horizon):
            return flow.to_numpy()[len(history) :][:1] + (0.01 if len(history) < 192 else 50)

    board = contest(flow, KnowsTraining).board()
    assert board.chosen.idxmax() == board["rank"].idxmax() == "knows-training"


def test_another_metric_can_set_the_ranks():
    board = contest(river(), models=["par", "ses"], rank_by="kge").board()
    assert list(board["rank"]) == [1, 2, 3, 4] and board.kge.is_monotonic_decreasing


def test_equal_models_share_the_weight_and_poor_or_absent_ones_get_none():
    scores = np.array([1, 1, 2 ** (1 / 16), 1.3, np.inf])
    assert weigh(scores) == pytest.approx([0.4, 0.4, 0.2, 0, 0])


def test_the_ensemble_is_the_weighted_mean_of_its_members():
    result = contest(river(), models=FAST)
    members = result.outcomes["ensemble"].members
    expected = sum(weight * result.tested(name) for name, weight in members.items())
    assert len(members) > 1
    assert result.tested("ensemble").to_numpy() == pytest.approx(expected.to_numpy())


def test_the_ensemble_trusts_persistence_one_step_ahead_and_climatology_later():
    # The best forecast of an AR(1) of 0.8 gives the last value the weight 0.8 to the power h.
    series = monthly(autoregression(1200, 0.8), start="1900-01-01")
    result = contest(series, models=["ensemble"], horizon=12)
    weights = result.outcomes["ensemble"].weights["persistence"]
    assert weights[0] == pytest.approx(0.8, abs=0.05) and weights[11] < 0.25


def test_intervals_cover_wet_and_dry_months_alike():
    months = np.arange(6000) % 12
    spread = np.where(months < 6, 0.6, 0.15)
    noise = np.random.default_rng(0).normal(size=6000)
    flow = monthly(np.exp(np.where(months < 6, 4, 1) + spread * noise), start="1700-01-01")
    result = contest(flow, models=["climatology"], strata="wet=1-6,dry=7-12")
    for stratum in ("wet", "dry"):
        assert 0.86 <= result.board(stratum).coverage["climatology"] <= 0.94
