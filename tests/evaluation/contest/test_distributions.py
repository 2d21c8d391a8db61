import numpy as np
import pandas as pd
import pytest
from scipy import stats

from contest import contest, with_gaps
from hydroarena import Forecaster, History
from hydroarena.sdk.distribution import LEVELS
from hydroarena_plugins.arima.sarima import Sarima
from hydroarena_plugins.baselines import Climatology
from hydroarena_plugins.par import PeriodicAR, SmoothPeriodicAR
from leaky import Honest
from records import autoregression, monthly, river


def shares_below(result, model, step=0):
    task = result.task
    observed = task.observed[task.split.test.origins, step]
    known = np.isfinite(observed)
    return (observed[known, None] < result.outcomes[model].quantiles[known, step]).mean(axis=0)


def test_every_kind_of_distribution_is_reliable_at_each_step():
    flow = pd.Series(
        river(4000).to_numpy(), pd.date_range("1680", periods=4000, freq="MS", unit="us")
    )
    models = "par,sma,persistence+garch,ensemble"
    result = contest(
        flow, Honest, models=models, horizon=3, test=0.4, transform="log-deseasonalize"
    )
    for name in ("climatology", "honest", "par", "sma", "ensemble"):
        assert (np.diff(result.outcomes[name].quantiles) >= 0).all()
        for step in (0, 2):
            assert shares_below(result, name, step) == pytest.approx(LEVELS, abs=0.05), name


def test_the_ensembles_quantiles_are_the_weighted_mean_of_its_members_narrowed():
    outcomes = contest(river(), models="par,ses,ensemble", horizon=2).outcomes
    weights = outcomes["ensemble"].weights
    expected = sum(outcomes[m].quantiles * np.array(w)[:, None] for m, w in weights.items())
    assert len(weights) > 1
    found, median = outcomes["ensemble"].quantiles, expected[..., [11]]
    narrowing = (found - median)[0, :, [17]].T / (expected - median)[0, :, [17]].T
    assert (narrowing >= 0.749).all() and (narrowing < 1).all()
    assert found == pytest.approx(median + narrowing * (expected - median), abs=1e-4)


def test_a_higher_level_gives_a_wider_interval_however_few_the_errors():
    totals = pd.Series(autoregression(30, 0), pd.date_range("1950", periods=30, freq="YS"))
    levels = (0.9, 0.99, 0.9999)
    widths = [contest(totals, models="sma", level=level).board().width for level in levels]
    assert (widths[1] > 1.2 * widths[0]).all() and (widths[2] > 1.2 * widths[1]).all()


def test_crossing_quantiles_are_sorted_with_a_note():
    class Crossed(Honest):
        name = "crossed"

        def predict_quantiles(self, history, horizon, levels):
            return history.values[-1] - stats.norm.ppf(levels)[None]

    outcome = contest(river() + 5, Crossed).outcomes["crossed"]
    assert outcome.status == "ok" and "crossed" in outcome.message
    expected = outcome.forecast[191:-1, :, None] + stats.norm.ppf(LEVELS)
    assert outcome.quantiles == pytest.approx(expected, abs=1e-6)


def test_a_fast_path_for_quantiles_is_audited():
    class Peeks(Forecaster):
        name, transform = "peeks", "none"

        def predict(self, history, horizon):
            return history.values[-1:]

        def predict_quantiles(self, history, horizon, levels):
            return history.values[-1] + history.values.std() * stats.norm.ppf(levels)[None]

        def predict_quantiles_many(self, history, origins, horizon, levels):
            spread = history.values.std() * stats.norm.ppf(levels)
            return history.values[origins, None, None] + spread

    outcome = contest(river(), Peeks).outcomes["peeks"]
    assert outcome.status == "leak" and "predict_quantiles_many" in outcome.message


def fitted(model, series, **settings):
    history, instance = History.of(series), model(**settings)
    instance.fit(history)
    return instance, history


@pytest.mark.parametrize(
    ("model", "settings"),
    [(PeriodicAR, {}), (SmoothPeriodicAR, {}), (Sarima, {"order": (1, 0, 0), "period": 1})],
)
def test_a_gaussian_model_has_the_spread_of_the_true_autoregression(model, settings):
    instance, history = fitted(model, monthly(autoregression(3000, 0.8), "1700-01-01"), **settings)
    lower, upper = instance.predict_quantiles(history, 6, stats.norm.cdf([-1, 1])).T
    expected = np.sqrt(np.cumsum(0.64 ** np.arange(6)))
    assert (upper - lower) / 2 == pytest.approx(expected, rel=0.08)
    skewed, history = fitted(model, np.exp(history.target), **settings)
    assert skewed.predict_quantiles(history, 6, LEVELS) is None


def test_sarimas_spread_counts_the_gap_before_the_origin():
    series = monthly(autoregression(300, 0.8))
    model, history = fitted(Sarima, series, order=(1, 0, 0), period=1)
    gapped = History.of(with_gaps(series, [298, 299]))
    expected = model.predict_quantiles(history.until(297), 3, LEVELS)[2]
    assert model.predict_quantiles(gapped, 1, LEVELS)[0] == pytest.approx(expected)


@pytest.mark.parametrize(("step", "length"), [("MS", 12000), ("D", 14600)])
def test_climatologys_distribution_is_that_of_the_time_of_year_and_keeps_dry_months_dry(
    step, length
):
    dates = pd.date_range("1800", periods=length, freq=step, unit="us")
    size = np.select([dates.month.isin([6, 7, 8]), dates.month.isin([12, 1, 2])], [0, 20], 4)
    rain = pd.Series(size * np.random.default_rng(0).gamma(2, size=length), dates)
    model, history = fitted(Climatology, rain)
    levels = np.array([0.1, 0.5, 0.9])
    for date, expected in (("1830-01-15", 20), ("1830-04-15", 4), ("1830-07-15", 0)):
        origin = dates.searchsorted(date, "right") - 2
        quantiles = model.predict_quantiles(history.until(origin), 1, levels)[0]
        assert quantiles == pytest.approx(expected * stats.gamma(2).ppf(levels), rel=0.15)


@pytest.mark.parametrize(("bias", "kept"), [(0.1, 0), (2.0, 1.85)])
def test_a_small_past_bias_is_taken_for_chance_and_a_large_one_is_kept(bias, kept):
    class Zero(Forecaster):
        name, transform = "zero", "none"

        def predict(self, history, horizon):
            return np.zeros(horizon)

    noise = monthly(bias + np.tile(stats.norm.ppf((np.arange(25) + 0.5) / 25), 60), "1850-01-01")
    medians = contest(noise, Zero).outcomes["zero"].quantiles[:, 0, LEVELS == 0.5]
    assert medians.mean() == pytest.approx(kept, abs=0.04)


def test_a_subclass_with_quantiles_of_its_own_does_not_inherit_a_fast_path_to_others():
    class Mine(PeriodicAR):
        name, transform = "mine", "none"

        def predict_quantiles(self, history, horizon, levels):
            return np.tile(levels, (horizon, 1))

    outcome = contest(monthly(autoregression(240)), Mine, trials=1).outcomes["mine"]
    assert outcome.status == "ok" and outcome.quantiles[0, 0] == pytest.approx(LEVELS, abs=1e-6)
