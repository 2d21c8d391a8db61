"""A model's own features, and decompositions made from the past alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import pywt
from sklearn.linear_model import LinearRegression

from contest import built_in, contest, with_gaps
from hydroarena import Decomposer, History, InputError, LagRegressor, Results, check_model, compare
from hydroarena.sdk.decomposer import stepwise_parts
from hydroarena_plugins.decomposers import Vmd, Wavelet
from records import river

PLUGIN = """
from hydroarena import Decomposer

class Halves(Decomposer):
    name, window, parts = "halves", 8, 2

    def decompose(self, values):
        return [values - values.mean(), values * 0 + values.mean()]
"""


@dataclass(eq=False)
class Linear(LagRegressor):
    name, transform = "linear", "none"

    def regressor(self):
        return LinearRegression()


class Trailing(Linear):
    name = "trailing"

    def features(self, history):
        return pd.DataFrame({"before": history.target.shift(1)})


class Centred(Linear):
    name = "centred"

    def features(self, history):
        return pd.DataFrame({"around": history.target.rolling(3, 1, center=True).mean()})


def test_a_feature_that_repeats_a_lag_forecasts_as_that_lag_does_at_every_step():
    history = History.of(river())
    own, plain = Trailing(lags=1), Linear(lags=2)
    own.fit(history), plain.fit(history)
    np.testing.assert_allclose(own.predict(history, 6), plain.predict(history, 6), 1e-6)
    assert own.feature_names[-1] == "before"


def test_features_that_look_ahead_are_a_leak():
    board = contest(river(), Trailing, Centred).board()
    assert list(board.status[["trailing", "centred"]]) == ["ok", "leak"]


@pytest.mark.parametrize("older", [3, lambda self, a, b: 1 / 0, property(lambda self: 1 / 0)])
def test_an_older_plugin_may_use_the_name_features_for_something_else(older):
    history, model, plain = (
        History.of(river()),
        type("Old", (Linear,), {"features": older})(),
        Linear(),
    )
    model.fit(history), plain.fit(history)
    np.testing.assert_array_equal(model.predict(history, 2), plain.predict(history, 2))


def test_the_wavelet_parts_are_those_of_pywavelets_moved_to_end_at_their_date():
    values = river(64).to_numpy(copy=True)
    parts = stepwise_parts(Wavelet, values)
    smooth, *details = pywt.swt(values, "haar", 3, trim_approx=True, norm=True)
    np.testing.assert_allclose(parts[7:, 3], smooth[:-7])
    for level, detail in enumerate(details[::-1]):
        reach = 2 ** (level + 1) - 1
        np.testing.assert_allclose(parts[7:, level], -detail[7 - reach : 64 - reach])


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_vmd_separates_waves_and_its_parts_add_up(unit):
    waves = np.cos(2 * np.pi * np.outer([0.4, 0.25, 0.12, 0.02], np.arange(256)))
    parts = Vmd().decompose(unit * waves.sum(axis=0)) / unit
    np.testing.assert_allclose(parts[1:, 50:-50], waves[:, 50:-50], atol=0.05)
    np.testing.assert_allclose(parts.sum(axis=0), waves.sum(axis=0), atol=1e-9)


def test_a_changing_number_of_modes_keeps_the_slowest_in_the_last_place():
    class Uneven(Decomposer):
        window, parts = 1, 3

        def decompose(self, values):
            return np.arange(1, values[0] + 1)[:, None]

    parts = stepwise_parts(Uneven, np.array([1.0, 2, 3, 5]))
    assert parts.tolist() == [[0, 0, 1], [1, 0, 2], [1, 2, 3], [1, 2, 12]]


def test_more_trials_decompose_nothing_again():
    counts = []
    for trials in (1, 6):

        class Counted(Wavelet):
            name, calls = "counted", 0

            def decompose(self, values):
                type(self).calls += 1
                return super().decompose(values)

        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(built_in().decomposers, "counted", Counted)
            contest(river(), models="knn:counted", transform="none", trials=trials)
        counts.append(Counted.calls)
    assert counts[0] == counts[1] <= len(river())


def test_changing_the_future_changes_no_earlier_forecast():
    flow = with_gaps(river(180), [30, 100, 160])
    changed = flow.copy()
    changed.iloc[161:] = np.random.default_rng(0).uniform(1, 60, 19)
    models = ["mlp:wavelet", "svr:vmd", "par+knn:wavelet", "gp"]
    first, second = (contest(data, models=models, horizon=3, trials=2) for data in (flow, changed))
    for name in models:
        one, other = first.outcomes[name], second.outcomes[name]
        assert (one.status, other.status) == ("ok", "ok"), one.message
        np.testing.assert_array_equal(one.forecast[:161], other.forecast[:161])
        assert (one.forecast[161:-1] != other.forecast[161:-1]).any()
    assert "vmd5" in first.outcomes["svr:vmd"].description["Features"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mlp:wavelet", "svr:vmd"])
def test_a_decomposed_model_keeps_the_contract(name):
    check_model(built_in().model(name))


def test_a_plugins_decomposer_serves_an_estimator_and_the_real_forecast(tmp_path):
    (tmp_path / "halves.py").write_text(PLUGIN)
    given = {"plugin": tmp_path / "halves.py", "out": tmp_path / "out", "no_tracking": True}
    models = [LinearRegression(), "LinearRegression:halves"]
    results = compare(river(), models=models, trials=1, jobs=1, **given)
    reopened = Results.open(results.folder)
    assert reopened.model(models[1]).feature_names[-2:] == ["halves1", "halves2"]
    assert reopened.forecast(2, model=models[1]).forecast.gt(0).all()


@pytest.mark.parametrize(
    ("name", "message"), [("par:vmd", "par is not one"), ("mlp:wavlet", 'Did you mean "wavelet"')]
)
def test_a_pair_that_cannot_be_made_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        contest(river(), models=name)
