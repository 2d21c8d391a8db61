"""What the learners, the smoothers and GARCH all promise."""

import copy
import pickle

import numpy as np
import optuna
import pandas as pd
import pytest

from hydroarena import History
from hydroarena_plugins import garch, gep, mlp, orelm, smoothing, trees
from records import autoregression, monthly, river

MODELS = [
    model
    for plugin in (garch, gep, mlp, orelm, smoothing, trees)
    for model in plugin.hydroarena_models()
]
QUICK = {"gep": {"generations": 40}, "rf": {"trees": 8}, "boosting": {"trees": 15}}

pytestmark = [
    pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name),
    pytest.mark.filterwarnings("error"),
]


def fitted(model, history, **settings):
    instance = model(**settings | QUICK.get(model.name, {}))
    instance.fit(history)
    return instance


def test_every_trial_forecasts_from_many_origins_as_it_does_from_one(model):
    history = History.of(river(90))
    origins = np.array([35, 36, 60, 89])
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    forecasts = set()
    for _ in range(5):
        settings = model.search_space(trial := study.ask(), history.until(23))
        assert settings == trial.params
        instance = fitted(model, history.until(23), **settings)
        rows = instance.predict_many(history, origins, 13)
        singly = [instance.predict(history.until(origin), 13) for origin in origins]
        assert np.isfinite(rows).all()
        np.testing.assert_allclose(rows, singly, atol=1e-8)
        forecasts.add(rows.tobytes())
    assert len(forecasts) > 1


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_units_do_not_matter(model, factor):
    plain, scaled = History.of(river()), History.of(river() * factor)
    np.testing.assert_allclose(
        fitted(model, scaled).predict(scaled, 6) / factor,
        fitted(model, plain).predict(plain, 6),
        rtol=1e-8,
    )


@pytest.mark.parametrize("constant", [0.0, 1e-7, -3.3])
def test_a_constant_series_forecasts_that_constant(model, constant):
    history = History.of(monthly(np.full(50, constant)))
    instance = fitted(model, history)
    np.testing.assert_allclose(instance.predict(history, 4), constant, rtol=1e-12)
    assert instance.n_parameters >= 1
    assert isinstance(instance.describe(), dict)


def test_copies_and_later_fits_give_the_same_forecasts(model):
    history = History.of(river(100))
    first = fitted(model, history)
    again = fitted(model, History.of(river(70, seed=1)))
    again.describe()
    again.fit(history)
    for other in (copy.deepcopy(first), pickle.loads(pickle.dumps(first)), again):
        assert other.predict(history, 5).tolist() == first.predict(history, 5).tolist()
        assert other.n_parameters == first.n_parameters


@pytest.mark.parametrize(("step", "length"), [("D", 1200), ("7D", 330), ("YS", 60)])
def test_persistence_is_found_on_every_calendar(model, step, length):
    dates = pd.date_range("1951-01-01", periods=length, freq=step)
    history = History.of(pd.Series(autoregression(length, phi=0.95), dates))
    if (model.name, step) == ("holt-winters", "YS"):
        assert not model.suits(history)
        return
    origins = np.arange(10, length - 1)
    forecasts = fitted(model, history).predict_many(history, origins, 1)[:, 0]
    assert np.corrcoef(forecasts, history.values[origins + 1])[0, 1] > 0.7
