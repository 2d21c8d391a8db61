import threading

import numpy as np
import pytest

from contest import built_in
from hydroarena import Forecaster, check_model
from leaky import LEAKY, Honest


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(built_in().models.keys() - {"chronos-2"}))
def test_every_built_in_model_passes(name):
    """Chronos is checked in its own tests, with a small checkpoint."""
    check_model(built_in().models[name])


def test_a_sound_model_passes():
    check_model(Honest)


@pytest.mark.parametrize("model", LEAKY)
def test_a_fast_path_that_looks_ahead_is_caught(model):
    with pytest.raises(AssertionError, match=r"look-ahead.*no value after each origin"):
        check_model(model, "look-ahead")


def last(self, history, horizon):
    return np.full(horizon, history.values[-1])


def overwrite(self, history):
    history.target.iloc[0] = 0.0


FAULTS = {
    "shape": {"predict": lambda self, history, horizon: history.values[-1:]},
    "finite": {"predict": lambda self, history, horizon: np.full(horizon, np.inf)},
    "deterministic": {"predict": lambda s, h, n: np.random.default_rng().normal(size=n)},
    "input-unchanged": {"fit": overwrite},
    "search-space": {"search_space": classmethod(lambda cls, trial, history: {"size": 1})},
    "gaps": {"accepts_gaps": True},
    "constant-series": {"predict": lambda s, h, n: np.ones(n) / h.values.std()},
    "short-series": {"predict": lambda s, h, n: np.full(n, h.values[-60])},
    "pickling": {"fit": lambda self, history: setattr(self, "lock", threading.Lock())},
}


@pytest.mark.parametrize("check", FAULTS)
def test_each_check_catches_its_fault(check):
    model = type("Faulty", (Forecaster,), {"name": "faulty", "predict": last, **FAULTS[check]})
    with pytest.raises(AssertionError, match=f"faulty, {check}: "):
        check_model(model, check)


def test_crossing_quantiles_get_advice_about_predict_quantiles():
    class Crossed(Forecaster):
        name = "crossed"

        def predict_quantiles(self, history, horizon, levels):
            return np.tile(-levels, (horizon, 1))

    with pytest.raises(AssertionError, match=r"quantiles cross. Make predict_quantiles"):
        check_model(Crossed, "quantiles")
