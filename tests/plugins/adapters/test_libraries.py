"""Adapted models against their libraries, called directly. CI has an environment with all three."""

import io
import os
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

from contest import built_in, contest
from hydroarena import History, adapt, check_model, compare
from hydroarena.sdk.distribution import LEVELS
from hydroarena.study.planning import imports
from hydroarena.study.planning.fingerprint import fingerprint
from records import autoregression, hydroarena, monthly

if "HYDROARENA_ADAPTERS" not in os.environ:  # where it is set, a missing library is an error
    for library in ("statsforecast", "sktime", "darts"):
        if not find_spec(library):
            pytest.skip(f"{library} is not installed", allow_module_level=True)

from darts import TimeSeries
from darts import models as darts
from sklearn.linear_model import HuberRegressor, Ridge
from sktime.forecasting.compose import EnsembleForecaster, make_reduction
from sktime.forecasting.exp_smoothing import ExponentialSmoothing
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.statsforecast import StatsForecastAutoETS
from sktime.forecasting.theta import ThetaForecaster
from statsforecast import models as nixtla

FLOW = monthly(50 + 5 * np.sin(np.arange(96) * np.pi / 6) + autoregression(96, phi=0.9))
PERIODS = FLOW.to_period("M")
FIT = 84


def fitted(estimator, series=FLOW):
    model = adapt(estimator)()
    model.seed = 5
    model.fit(History.of(series.iloc[:FIT]))
    return model


def forecast(estimator, series=FLOW):
    return fitted(estimator, series).predict(History.of(series), 3)


def quantiles(estimator):
    return fitted(estimator).predict_quantiles(History.of(FLOW), 3, LEVELS)


def in_darts(series):
    return TimeSeries.from_series(series)


def reduction(**options):
    return make_reduction(Ridge(), window_length=3, **options)


def quiet():
    """It does not warn that it is stuck."""
    return EnsembleForecaster([("a", ExponentialSmoothing().set_config(warnings="off"))])


def test_one_model_of_each_library_in_one_study_gives_that_librarys_forecasts(tmp_path):
    models = [HuberRegressor(), nixtla.AutoETS(12, "ANA"), reduction()]
    models += [darts.LinearRegressionModel(lags=3)]
    lags = {"HuberRegressor": {"lags": "1", "calendar": False, "transform": "none"}}
    settings = {"test": 12, "horizon": 2, "jobs": 1, "no_tracking": True}
    results = compare(FLOW, models=models, model=lags, out=tmp_path, **settings)
    origins = range(FIT, len(FLOW))
    ets = nixtla.AutoETS(12, "ANA").fit(FLOW.to_numpy()[:FIT])
    linear = darts.LinearRegressionModel(lags=3).fit(in_darts(FLOW[:FIT]))
    reduced, from_sktime = reduction().fit(PERIODS[:FIT]), []
    for stop in origins:
        from_sktime.append(reduced.predict([1]).iloc[0])
        reduced.update(PERIODS[stop : stop + 1], update_params=False)
    centre, spread = FLOW[1:FIT].mean(), FLOW[1:FIT].std(ddof=0)
    z = (FLOW.to_numpy() - centre) / spread
    huber = HuberRegressor().fit(z[: FIT - 1, None], z[1:FIT])
    forwards = [ets.forward(FLOW.to_numpy()[:stop], 1, level=[90]) for stop in origins]
    own = {
        "HuberRegressor": centre + spread * huber.predict(z[FIT - 1 : -1, None]),
        "AutoETS": [answer["mean"][0] for answer in forwards],
        type(reduced).__name__: from_sktime,
        "LinearRegressionModel": [
            linear.predict(1, in_darts(FLOW[:stop])).values().item() for stop in origins
        ],
    }
    ours = results.forecasts.query("horizon == 1").set_index("model")
    for name, expected in own.items():
        tolerance = 1e-5 if name == "HuberRegressor" else 1e-12  # its features are rounded
        np.testing.assert_allclose(ours.forecast[name], expected, tolerance, err_msg=name)
    np.testing.assert_allclose(ours.upper["AutoETS"], [a["hi-90"][0] for a in forwards], 1e-7)

    future = hydroarena("forecast", tmp_path, "--model", "AutoETS")
    expected = nixtla.AutoETS(12, "ANA").forecast(FLOW.to_numpy(), 2)["mean"]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(future.stdout)).forecast, expected)
    assert f"statsforecast {version('statsforecast')}" in (tmp_path / "report.html").read_text()
    opened = type(results).open(tmp_path)
    for name in own:
        assert opened.forecast(model=name).equals(results.forecast(model=name))


@pytest.mark.parametrize(
    "make",
    [
        lambda: nixtla.ARIMA((1, 0, 0)),
        lambda: nixtla.AutoRegressive([1, 3], fixed={"ar1": 0.5}),
        lambda: nixtla.Holt(error_type="M"),
        lambda: nixtla.MSTL(12),
    ],
)
def test_statsforecast_moves_by_forward_with_its_own_intervals(make):
    own = make().fit(FLOW.to_numpy()[:FIT]).forward(FLOW.to_numpy(), 3, level=[80, 99.8])
    np.testing.assert_allclose(forecast(make()), own["mean"])
    ours = quantiles(make())
    for level, key in {0.001: "lo-99.8", 0.1: "lo-80", 0.5: "mean", 0.9: "hi-80"}.items():
        np.testing.assert_allclose(ours[:, level == LEVELS].ravel(), own[key])


def test_statsforecast_without_forward_is_refitted_and_may_have_no_intervals():
    assert forecast(nixtla.WindowAverage(4)) == pytest.approx([FLOW[-4:].mean()] * 3)
    assert quantiles(nixtla.WindowAverage(4)) is None


def test_the_automatic_models_run_by_name_only():
    names = ["auto-arima", "auto-ets", "auto-theta"]
    assert all(built_in().models[name].on_request for name in names)
    check_model(built_in().models["auto-theta"])
    found = contest(FLOW, models="auto-theta", test=12)
    theta = nixtla.AutoTheta(season_length=12).fit(FLOW.to_numpy()[:FIT])
    expected = theta.forward(FLOW.to_numpy()[:-1], 1)["mean"][0]
    assert found.tested("auto-theta").iloc[-1] == pytest.approx(expected)


@pytest.mark.parametrize("make", [reduction, lambda: reduction(strategy="direct")])
def test_sktime_moves_by_update_where_that_takes_the_newer_values(make):
    own = make().fit(PERIODS[:FIT], fh=[1, 2, 3]).update(PERIODS[FIT:], update_params=False)
    np.testing.assert_allclose(forecast(make()), own.predict())
    assert not np.allclose(own.predict(), make().fit(PERIODS, fh=[1, 2, 3]).predict())


@pytest.mark.parametrize(
    "make",
    [
        lambda: ThetaForecaster(sp=12),
        lambda: StatsForecastAutoETS(model="ANN"),
        quiet,
        lambda: EnsembleForecaster([("a", NaiveForecaster()), ("b", ExponentialSmoothing())]),
        lambda: EnsembleForecaster([("a", NaiveForecaster()), ("b", StatsForecastAutoETS())]),
    ],
)
def test_sktime_is_refitted_where_update_would_give_a_stale_forecast(make):
    np.testing.assert_allclose(forecast(make()), make().fit(PERIODS).predict([1, 2, 3]))
    assert "fitted again" in fitted(make()).describe()["On each issue date"]


def test_sktime_gives_its_own_quantiles_if_it_has_them():
    own = NaiveForecaster().fit(PERIODS[:FIT]).update(PERIODS[FIT:], update_params=False)
    expected = own.predict_quantiles([1, 2, 3], alpha=list(LEVELS))
    np.testing.assert_allclose(quantiles(NaiveForecaster()), expected)
    assert quantiles(reduction()) is None


def test_an_sktime_ensemble_whose_members_all_move_is_not_refitted():
    both = EnsembleForecaster([("a", NaiveForecaster()), ("b", reduction())])
    assert "without refitting" in fitted(both).describe()["On each issue date"]


@pytest.mark.parametrize(
    "make",
    [
        darts.Theta,
        darts.Croston,
        lambda: darts.NaiveEnsembleModel([darts.NaiveSeasonal(1), darts.NaiveDrift()]),
        lambda: darts.NaiveEnsembleModel([darts.ARIMA(1, 0, 0), darts.NaiveDrift()]),
    ],
)
def test_a_local_darts_model_is_refitted(make):
    own = make().fit(in_darts(FLOW)).predict(3)
    np.testing.assert_allclose(forecast(make()), own.values().ravel())
    assert "fitted again" in fitted(make()).describe()["On each issue date"]


def test_a_darts_ensemble_of_global_models_is_not_refitted():
    def make():
        return darts.NaiveEnsembleModel([darts.LinearRegressionModel(lags=n) for n in (1, 2)])

    own = make().fit(in_darts(FLOW[:FIT])).predict(3, in_darts(FLOW))
    np.testing.assert_allclose(forecast(make()), own.values().ravel())


def test_an_old_darts_is_refused_by_name(monkeypatch):
    monkeypatch.setattr("hydroarena_plugins.adapters.darts.version", lambda _: "0.35.0")
    with pytest.raises(ValueError, match=r"darts 0\.36 or later"):
        fitted(darts.NaiveDrift())


@pytest.mark.parametrize(
    ("estimator", "anew"),
    [
        (nixtla.Theta(12), True),
        (nixtla.MSTL(12), True),
        (darts.AutoTheta(season_length=12), True),
        (nixtla.AutoETS(12, "ANA"), False),
    ],
)
def test_a_card_says_where_the_seasonal_pattern_is_estimated_at_each_origin(estimator, anew):
    card = fitted(estimator).describe()["On each issue date"]
    assert ("seasonal pattern again" in card, "without refitting" in card) == (anew, not anew)


def test_darts_gives_its_own_forecast_and_the_quantiles_of_its_paths():
    def make():
        return darts.LinearRegressionModel(lags=2, likelihood="quantile", quantiles=[0.1, 0.5, 0.9])

    own = make().fit(in_darts(FLOW[:FIT]))
    paths = own.predict(3, in_darts(FLOW), num_samples=1000, random_state=5)
    np.testing.assert_allclose(forecast(make()), own.predict(3, in_darts(FLOW)).values().ravel())
    upper = paths.quantile(0.75).values()
    np.testing.assert_allclose(quantiles(make())[:, LEVELS == 0.75], upper)


class Drawing(darts.LinearRegressionModel):
    """Like a neural network with a likelihood, it answers with a draw if asked for one path."""

    def predict(self, n, series, num_samples, random_state):
        paths = super().predict(n, series, num_samples=num_samples + 1, random_state=random_state)
        return TimeSeries.from_values(paths.all_values()[..., :num_samples])


def test_a_darts_forecast_is_never_one_random_draw():
    own = Drawing(lags=2, likelihood="poisson").fit(in_darts(FLOW[:FIT]))
    paths = own.predict(3, in_darts(FLOW), 1000, 5).all_values()
    np.testing.assert_allclose(forecast(Drawing(lags=2, likelihood="poisson")), paths.mean(2)[:, 0])


def test_darts_paths_never_give_an_interval_without_width():
    ours = quantiles(darts.ARIMA(1, 0, 0))
    assert ours is None or (ours[:, -1] - ours[:, 0] > 1).all()


@pytest.mark.parametrize("frequency", ["YS", "7D", "D"])
def test_every_calendar_reaches_each_library(frequency):
    series = FLOW.set_axis(pd.date_range("1900-01-01", periods=len(FLOW), freq=frequency))
    for naive in (nixtla.Naive(), NaiveForecaster(), darts.NaiveSeasonal(1)):
        assert forecast(naive, series) == pytest.approx([FLOW.iloc[-1]] * 3)


MODELS = {
    "statsforecast": lambda size: nixtla.SeasonalNaive(size),
    "sktime": lambda size: EnsembleForecaster([("a", NaiveForecaster("mean", size))]),
    "darts": lambda size: darts.ExponentialSmoothing(seasonal_periods=size),
}


@pytest.mark.parametrize("library", MODELS)
def test_the_cache_key_follows_the_parameters_and_the_librarys_version(library, monkeypatch):
    key = fingerprint(adapt(MODELS[library](2)))
    assert key == fingerprint(adapt(MODELS[library](2)))
    assert key != fingerprint(adapt(MODELS[library](3)))
    monkeypatch.setattr(imports, "version", lambda name: version(name) + "1" * (name == library))
    assert key != fingerprint(adapt(MODELS[library](2)))


@pytest.mark.parametrize(
    ("estimator", "space"),
    [
        (nixtla.ARIMA(), {"order": [(1, 0, 0), (0, 0, 1)]}),
        (reduction(), {"estimator__alpha": (0.1, 9.0)}),
        (darts.LinearRegressionModel(lags=2), {"lags": (1, 4)}),
    ],
    ids=list(MODELS),
)
@pytest.mark.parametrize("check", ["deterministic", "search-space", "pickling", "input-unchanged"])
def test_an_adapted_model_keeps_the_contract(estimator, space, check):
    check_model(adapt(estimator, space=space), check)
