import numpy as np
import pytest

from contest import contest
from hydroarena import Forecaster
from records import autoregression, monthly

SEASON = 10 * np.sin(2 * np.pi * np.arange(1200) / 12)
TEMPERATURE = monthly(SEASON + autoregression(1200, 0.5), start="1900-01-01")


def test_a_seasonal_correction_of_persistence_carries_the_last_anomaly_to_each_step():
    result = contest(TEMPERATURE, models="persistence+climatology", horizon=4)
    anomalies = TEMPERATURE.to_numpy() - SEASON
    for step in range(1, 5):
        expected = (anomalies[959 + step :] - anomalies[959:-step]).std()
        rmse = result.board(horizon=step).rmse["persistence+climatology"]
        assert rmse == pytest.approx(expected, rel=0.03)


def test_a_first_model_that_ignores_its_errors_gets_only_each_dates_own_correction():
    series = monthly(autoregression(3000, 0.8), start="1700-01-01")
    table = {"garch": {"order": 1}}
    result = contest(series, models="climatology+garch", horizon=5, model=table)
    for step in (1, 3, 5):
        best = (series - 0.8**step * series.shift(step))[2399 + step :]
        rmse = result.board(horizon=step).rmse["climatology+garch"]
        assert rmse == pytest.approx((best**2).mean() ** 0.5, rel=0.03)


@pytest.mark.parametrize("first", ["persistence", "sma", "climatology"])
def test_the_second_models_quantiles_cover_at_every_step(first):
    result = contest(TEMPERATURE, models=f"{first}+garch", horizon=4, trials=6, transform="none")
    assert result.outcomes[f"{first}+garch"].own_intervals
    for step in range(1, 5):
        assert 0.84 <= result.board(horizon=step).coverage[f"{first}+garch"] <= 0.96


def test_a_hybrid_counts_the_parameters_of_both_models_or_of_neither():
    class Uncounted(Forecaster):
        name, transform = "uncounted", "none"

        def predict(self, history, horizon):
            return np.zeros(horizon)

    class Three(Uncounted):
        name, n_parameters = "three", 3

    counts = {"three+three": 6, "three+uncounted": None, "uncounted+three": None}
    result = contest(TEMPERATURE[:240], Uncounted, Three, models=list(counts))
    assert not any(result.outcomes[name].message for name in counts)
    assert {name: result.outcomes[name].n_parameters for name in counts} == counts


def test_corrections_that_never_came_true_are_not_made_beyond_one_step():
    class Strays(Forecaster):
        name, transform = "strays", "none"

        def predict(self, history, horizon):
            return 5.0 * np.arange(horizon)

    board = contest(TEMPERATURE, Strays, models="climatology+strays", horizon=3).board(horizon=3)
    assert board.rmse["climatology+strays"] == pytest.approx(board.rmse["climatology"], rel=0.02)
