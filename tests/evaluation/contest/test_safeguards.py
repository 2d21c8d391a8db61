"""What the backtest and a hybrid do at their edges: failures, leaks, wild forecasts, few errors."""

import numpy as np
import pytest

from contest import contest
from hydroarena import Forecaster
from hydroarena.evaluation.contest.hindcast import rounded
from hydroarena.sdk.distribution import LEVELS
from leaky import Honest
from records import monthly, river

FLOW = river(125)  # the fits are on 24 (warm-up), 40, 55, 70, 85 and 100 months


def outcome_of(model, flow=FLOW, **given):
    return contest(flow, model, trials=1, **given).outcomes[model.name]


class Slow(Forecaster):
    name, transform = "slow", "none"

    def predict(self, history, horizon):
        return np.full(horizon, history.values[-1])


def test_a_model_that_cannot_be_fitted_on_the_warm_up_sits_it_out():
    class Hungry(Slow):
        def fit(self, history):
            assert len(history) >= 40

    found = outcome_of(Hungry)
    assert found.status == "ok" and np.isfinite(found.forecast[:, 0]).argmax() == 39


@pytest.mark.parametrize(("fails_at", "status", "kept"), [(30, "ok", 0), (110, "failed", 10)])
def test_forecasts_before_a_failure_are_kept_in_the_test_period_only(fails_at, status, kept):
    class Fragile(Slow):
        def predict(self, history, horizon):
            return super().predict(history, horizon) / (1 / (len(history) - fails_at) != 0)

    found, first = outcome_of(Fragile), 23 if fails_at < 40 else 99
    assert found.status == status and ("up to 1979-02-01" in found.message) == bool(kept)
    assert np.isfinite(found.forecast[first : first + 16]).sum() == kept


@pytest.mark.parametrize("fitted_on", [24, 55, 100])
def test_a_leak_after_any_one_fit_is_found(fitted_on):
    class Once(Honest):
        def fit(self, history):
            self.peek = len(history) == fitted_on

        def predict_many(self, history, origins, horizon):
            return history.values[np.minimum(origins + self.peek, len(history) - 1), None]

    assert outcome_of(Once).status == "leak"


def test_the_training_forecasts_are_those_of_the_last_fit():
    class Length(Slow):
        def fit(self, history):
            self.length = len(history)

        def predict(self, history, horizon):
            return np.full(horizon, self.length)

    found = outcome_of(Length)
    assert list(np.flatnonzero(found.in_sample == 100)) == list(range(39, 99))
    assert not found.own_intervals and not found.message


@pytest.mark.parametrize("transform", ["log", "none"])
def test_only_a_curved_transform_caps_a_wild_forecast(transform):
    class Wild(Slow):
        def predict(self, history, horizon):
            return np.full(horizon, 300.0)

    Wild.transform = transform
    found = outcome_of(Wild)
    highest = 4 * np.maximum.accumulate(FLOW.to_numpy())[99:-1] if transform == "log" else 300
    assert found.forecast[99:-1, 0] == pytest.approx(highest)
    assert (found.quantiles[:, 0].max(axis=1) <= highest * (1 + 1e-6)).all()


def test_quantiles_from_errors_end_at_three_ranges_above_a_record_that_changes_sign():
    class Erratic(Slow):
        def predict(self, history, horizon):
            return np.full(horizon, (-1) ** len(history) * 100.0 * (len(history) < 100))

    found = outcome_of(Erratic, monthly(np.resize([-3.0, 1, 0], 125)))
    assert found.quantiles[:, 0, -1] == pytest.approx(1 + 3 * 4)


@pytest.mark.parametrize(("fall", "noted"), [(1e-8, False), (1e-5, True)])
def test_quantiles_that_cross_by_mere_rounding_get_no_note(fall, noted):
    class Flat(Slow):
        def predict_quantiles(self, history, horizon, levels):
            return 100 - fall * np.arange(len(levels))[None]

    found = outcome_of(Flat)
    assert ("crossed" in found.message, found.own_intervals) == (noted, True)


def test_one_infinite_quantile_fails_the_model_at_its_origin():
    class Endless(Slow):
        def predict_quantiles(self, history, horizon, levels):
            return np.where((levels > 0.99) & (len(history) > 108), np.inf, levels)[None]

    assert outcome_of(Endless).message.endswith("NaN or infinity with data up to 1979-01-01.")


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_quantiles_are_rounded_in_step_with_their_range(size):
    exact = size * (1000 + np.random.default_rng(0).uniform(1, 2, (50, 1)) * LEVELS)
    error = np.abs(rounded(exact) - exact) / (exact[:, LEVELS == 0.95] - exact[:, LEVELS == 0.05])
    assert 2**-26 < error.max() <= 2**-25
    assert (rounded(np.full(len(LEVELS), size / 3)) == size / 3).all()


@pytest.mark.parametrize(("first", "second", "both"), [(2, 5, 7), (None, 5, None), (2, None, None)])
def test_a_hybrids_parameters_are_those_of_both_models(first, second, both):
    models = [
        type(name, (Slow,), {"name": name, "n_parameters": count})
        for name, count in (("a", first), ("b", second))
    ]
    found = contest(FLOW, *models, models="a+b", trials=1).outcomes["a+b"]
    assert (found.n_parameters, found.message) == (both, "")


@pytest.mark.parametrize(("training", "status"), [(48, "ok"), (49, "failed")])
def test_a_hybrid_needs_24_errors_in_training(training, status):
    class Late(Slow):
        def fit(self, history):
            assert training == 48 or len(history) > 24

    found = contest(FLOW[: training + 5], Late, models="slow+climatology", test=5, trials=1)
    assert found.outcomes["slow+climatology"].status == status


def test_a_hybrid_of_a_model_whose_errors_never_vary_is_exact_at_every_step():
    class Certain(Slow):
        name = "certain"

        def predict_quantiles(self, history, horizon, levels):
            return self.predict(history, horizon)[:, None] + levels - 0.5

    class Behind(Slow):
        def predict(self, history, horizon):
            return len(history) + np.arange(horizon) + 8.0

    line = monthly(np.arange(125) + 10.0)
    given = {"models": "slow+certain", "horizon": 3, "trials": 1}
    result = contest(line, Behind, Certain, **given)
    found, truth = result.outcomes["slow+certain"], 110.0 + np.arange(3)
    assert found.forecast[99] == pytest.approx(truth)
    assert found.quantiles[0] == pytest.approx(truth[:, None] + LEVELS - 0.5)


class OnceAbsurd(Forecaster):
    """It knows that the logarithm is 0 on average, but for one forecast in the warm-up."""

    name, transform = "once-absurd", "log"

    def predict(self, history, horizon):
        return np.full(horizon, -60.0 if len(history) == 46 else 0.0)


def test_one_absurd_early_forecast_does_not_inflate_its_calendar_month():
    flow = monthly(np.exp(np.random.default_rng(0).normal(0, 0.3, 240)))
    means = contest(flow, OnceAbsurd).tested("once-absurd")
    assert means.max() < 1.5 * np.exp(0.3**2 / 2)
