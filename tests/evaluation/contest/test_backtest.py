from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from contest import contest, with_gaps
from hydroarena import Forecaster
from records import autoregression, monthly, river


class TrainingMean(Forecaster):
    name = "training-mean"

    def fit(self, history):
        self.mean = history.values[history.mask].mean()

    def predict(self, history, horizon):
        return np.full(horizon, self.mean)


def test_each_horizon_is_scored_against_its_own_date():
    result = contest(monthly(np.arange(100.0, 300)), models=["persistence"], horizon=4)
    for horizon in range(1, 5):
        row = result.board(horizon=horizon).loc["persistence"]
        assert (row.rmse, row.bias, row.n) == (horizon, -horizon, 41 - horizon)


def test_parameters_are_fitted_once_unless_refits_are_asked_for():
    flow = river(200)
    once = contest(flow, TrainingMean, transform="none").tested("training-mean")
    assert once.to_numpy() == pytest.approx(flow[:160].mean())
    often = contest(flow, TrainingMean, transform="none", refit=15).tested("training-mean")
    expected = np.repeat([flow[:160].mean(), flow[:175].mean(), flow[:190].mean()], [15, 15, 10])
    assert often.to_numpy() == pytest.approx(expected)


def test_inverting_a_log_aims_at_the_mean_and_not_the_median():
    flow = monthly(np.random.default_rng(0).lognormal(0, 0.8, 3000), start="1750-01-01")
    forecast = contest(flow, TrainingMean, transform="log").tested("training-mean")
    assert forecast.mean() == pytest.approx(np.exp(0.8**2 / 2), rel=0.05)


def test_only_a_quantity_that_was_never_negative_is_kept_from_going_negative():
    class Below(Forecaster):
        name, transform = "below", "none"

        def predict(self, history, horizon):
            return np.full(horizon, -3.0)

    assert (contest(river(), Below).tested("below") == 0).all()
    assert (contest(river() - 6, Below).tested("below") == -3).all()


def test_gaps_keep_the_calendar_and_are_never_scored():
    flow = river(200)
    blank = contest(with_gaps(flow, [20, 170, 171]), models=["ses"])
    absent = contest(flow.drop(flow.index[[20, 170, 171]]), models=["ses"])
    assert (blank.board().n == 38).all()
    pd.testing.assert_frame_equal(blank.board(), absent.board())
    assert blank.tested("persistence")[flow.index[172]] == flow.iloc[169]


def test_a_model_is_told_which_values_were_filled():
    class Spy(TrainingMean):
        name, transform = "spy", "none"
        seen: ClassVar[list] = []

        def fit(self, history):
            super().fit(history)
            self.seen.append(history)

    contest(with_gaps(river(200), [20, 90]), Spy)
    assert not Spy.seen[-1].target.hasnans
    assert list(np.flatnonzero(~Spy.seen[-1].mask)) == [20, 90]


@pytest.mark.parametrize("fault", ["nan", "raise"])
def test_a_model_that_misses_one_test_date_fails_and_takes_only_its_own_row(fault):
    flow = river(200)

    class Oracle(Forecaster):
        name, transform = "oracle", "none"

        def predict(self, history, horizon):
            if len(history) == 181:
                return np.full(horizon, np.nan) if fault == "nan" else 1 / 0
            return flow.to_numpy()[len(history) :][:1] + 0.1

    result = contest(flow, Oracle, models=["ensemble"])
    board = result.board()
    assert board.status.drop("oracle").eq("ok").all() and board.status["oracle"] == "failed"
    assert "1985-01-01" in result.outcomes["oracle"].message


def test_a_wrong_shape_is_named():
    class Scalar(Forecaster):
        name = "scalar"

        def predict(self, history, horizon):
            return 1.0

    assert "predict must return shape (1,)" in contest(river(), Scalar).outcomes["scalar"].message


def test_a_river_that_runs_dry_has_no_mape_and_no_negative_flow():
    flow = (river() - 6).clip(lower=0)
    result = contest(flow, models=["par", "holt", "ensemble"], transform="log-deseasonalize")
    assert result.scoreboard().undefined["mape"] == ["an observation is zero"]
    for record in result.outcomes.values():
        assert record.status == "ok", (record.name, record.message)
        assert np.nanmin(record.forecast) >= 0 and record.quantiles.min() >= 0
        assert np.nanmax(record.forecast) <= 4 * flow.max()


def test_a_hybrid_learns_the_structure_that_its_first_model_leaves():
    series = monthly(autoregression(1200, phi=0.8), start="1900-01-01")
    result = contest(series, models=["climatology+garch"], horizon=6, trials=6)
    rmse = result.board().rmse
    innovations = (series - 0.8 * series.shift(1))[960:]
    assert rmse["climatology"] == pytest.approx((series[960:] ** 2).mean() ** 0.5, rel=0.05)
    assert rmse["climatology+garch"] == pytest.approx((innovations**2).mean() ** 0.5, rel=0.05)
    assert result.outcomes["climatology+garch"].own_intervals


def test_a_hybrids_own_intervals_widen_with_its_first_models_errors():
    walk = monthly(np.random.default_rng(0).normal(size=3000).cumsum(), start="1750-01-01")
    result = contest(walk, models=["persistence+garch"], horizon=9)
    widths = [result.board(horizon=h).width["persistence+garch"] for h in (1, 9)]
    assert widths[1] / widths[0] == pytest.approx(3, rel=0.15)


@pytest.mark.parametrize(
    ("model", "transform", "count"),
    [
        ("ses", "none", 2),
        ("ses", "log-deseasonalize", 26),
        ("ses", "boxcox", 3),
        ("sma", "standardize", 3),
    ],
)
def test_a_transforms_parameters_count_in_the_aic(model, transform, count):
    row = contest(river(), models=model, transform=transform).board().loc[model]
    assert row.aic == pytest.approx(48 * np.log(row.mse) + 2 * count)


def test_a_season_is_counted_once_where_both_the_model_and_the_transform_estimate_it():
    plain, twice = (contest(river(), models="par", transform=t) for t in ("none", "deseasonalize"))
    assert plain.outcomes["par"].n_parameters == twice.outcomes["par"].n_parameters


def test_a_stratified_variant_is_fitted_and_scored_on_its_months_beside_the_plain_model():
    class Stratified(TrainingMean):
        name, transform, stratifiable = "mean", "none", True

    flow = river()
    result = contest(flow, Stratified, strata="cold=11-2")
    cold = flow[flow.index.month.isin([11, 12, 1, 2])]
    assert result.tested("mean@cold").iloc[0] == pytest.approx(cold[:"1985"].mean())
    board = result.board("cold")
    assert (board.n == 16).all() and "mean@cold" not in result.board().index
    assert board.rmse["mean"] == pytest.approx(
        ((cold["1986":] - flow[:192].mean()) ** 2).mean() ** 0.5
    )
