"""`adapt` itself, on the one library that is always installed."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import HuberRegressor, LogisticRegression, Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures

from contest import built_in, contest
from hydroarena import History, InputError, adapt, check_model, compare
from hydroarena.data.load import from_pandas
from hydroarena.sdk.registry import load_registry
from hydroarena.study.planning.fingerprint import fingerprint
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from hydroarena.study.storage.estimators import adapted_models, restore
from records import hydroarena, river

TWO_LAGS = {"lags": "1-2", "calendar": False, "transform": "none"}


def test_a_regressor_gives_its_own_predictions_on_standardised_lags():
    flow = river()
    found = contest(flow, adapt(HuberRegressor(), "huber"), model={"huber": TWO_LAGS}, test=24)
    training = flow.iloc[2:-24]
    z = (flow - training.mean()) / training.std(ddof=0)
    lags = pd.concat([z.shift(1), z.shift(2)], axis=1).to_numpy()
    own = HuberRegressor().fit(lags[2:-24], z.iloc[2:-24]).predict(lags[-24:])
    expected = training.mean() + training.std(ddof=0) * own
    np.testing.assert_allclose(found.tested("huber"), expected, rtol=1e-4)


def test_an_adapted_regressor_keeps_the_contract_and_is_seeded():
    check_model(adapt(ExtraTreesRegressor(2), space={"min_samples_leaf": (1, 9)}))


@pytest.mark.parametrize(
    "space",
    [
        {"ridge__alpha": [3.0, 1e4], "lags": ["1,7"]},
        lambda trial: {
            "ridge__alpha": trial.suggest_categorical("ridge__alpha", [3.0, 1e4]),
            "lags": trial.suggest_categorical("lags", ["1,7"]),
        },
    ],
)
def test_a_space_reaches_a_pipelines_step_and_the_lags_and_opens_at_the_given_value(space):
    model = adapt(make_pipeline(PolynomialFeatures(1), Ridge(3.0)), "poly", space)
    trials = contest(river(), model, transform="none", trials=8).outcomes["poly"].trials
    assert trials[0].settings["ridge__alpha"] == 3.0
    assert {t.settings["ridge__alpha"] for t in trials} == {3.0, 1e4}
    assert {t.settings["lags"] for t in trials} == {"1,7"}
    assert model(ridge__alpha=1e4).build()[-1].alpha == 1e4


def test_a_stored_list_is_the_tuple_that_the_estimator_had():
    model = adapt(MLPRegressor(hidden_layer_sizes=(3,)))
    assert model(hidden_layer_sizes=[4, 2]).build().hidden_layer_sizes == (4, 2)


def test_an_earlier_fit_or_a_later_change_does_not_reach_the_model():
    def pipeline():
        return make_pipeline(ExtraTreesRegressor(2, warm_start=True))

    fitted = pipeline().fit([[0], [1]], [0, 1])
    model = adapt(fitted)
    fitted.set_params(extratreesregressor__n_estimators=9)
    step = model().build()[0]
    assert step.n_estimators == 2 and not hasattr(step, "estimators_")
    assert fingerprint(model) == fingerprint(adapt(pipeline()))


def test_the_cache_key_follows_the_parameters_the_space_and_the_steps():
    def step(function):
        return adapt(make_pipeline(FunctionTransformer(function), Ridge()))

    models = [
        *(adapt(Ridge()), adapt(Ridge(2.0)), adapt(HuberRegressor(), "Ridge")),
        *(adapt(Ridge(), space={"alpha": (1, 2)}), adapt(Ridge(), space={"alpha": [1, 2]})),
        *(step(lambda x: x + 1), step(lambda x: x + 2)),
    ]
    assert len({fingerprint(model) for model in models}) == len(models)
    assert fingerprint(step(lambda x: x + 1)) == fingerprint(models[-2])


def test_the_cache_key_follows_an_edit_to_a_step_that_the_user_wrote(tmp_path, monkeypatch):
    code = "from sklearn.linear_model import Ridge\nclass Mine(Ridge):\n    size = {}\n"
    (tmp_path / "own_step.py").write_text(code.format(1))
    monkeypatch.syspath_prepend(tmp_path)
    from own_step import Mine

    before = fingerprint(adapt(make_pipeline(Mine())))
    (tmp_path / "own_step.py").write_text(code.format(2))
    assert fingerprint(adapt(make_pipeline(Mine()))) != before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([object()], "scikit-learn regressors, sktime forecasters and statsforecast models"),
        ([LogisticRegression()], "LogisticRegression is not a subclass.*adapts darts models"),
        ([Ridge], r"Give a model: Ridge\(\)"),
        ([Ridge(), "my ridge"], "needs a name made of"),
        ([Ridge(), None, {"alpah": [1]}], 'Did you mean "alpha"'),
        ([Ridge(), None, {"alpha": (3, 1)}], "a range from low to high"),
        ([Ridge(), None, {"alpha": []}], "a list of choices"),
        ([Ridge(), None, {"alpha": [Ridge()]}], "only numbers, text and lists"),
        ([Ridge(), None, ["alpha"]], "must be a dict"),
    ],
)
def test_what_cannot_be_adapted_is_told_why(arguments, message):
    with pytest.raises(InputError, match=message):
        adapt(*arguments)


@pytest.mark.slow
def test_compare_adapts_bare_estimators_and_their_folder_forecasts_alone(tmp_path, capfd):
    def study(alpha):
        models = [Ridge(alpha), Ridge(1e3), make_pipeline(PolynomialFeatures(2), Ridge())]
        return compare(river(), models=models, trials=1, jobs=1, out=tmp_path, no_tracking=True)

    study(1.0)
    results = study(2.0)
    assert "Computed 1 and reused 4 of 5" in capfd.readouterr().err
    board = results.leaderboard.set_index("model")
    assert list(board.loc[["Ridge", "Ridge-2", "Pipeline"], "status"]) == ["ok"] * 3
    alone = hydroarena("forecast", tmp_path, "--model", "Pipeline")
    expected = results.forecast(model="Pipeline").forecast
    assert list(pd.read_csv(io.StringIO(alone.stdout)).forecast) == pytest.approx(list(expected))


class Own(BaseEstimator):
    pass


def test_only_the_classes_of_adapted_libraries_are_stored_or_made_again(tmp_path):
    registry = load_registry()
    models = [registry.adopt(make_pipeline(Own(), Ridge())), registry.adopt(Ridge(np.float64(2)))]
    entries = json.loads(json.dumps(adapted_models(models, registry)))
    assert "estimator" not in entries["Pipeline"]
    file = {"class": "logging:FileHandler", "arguments": {"filename": str(tmp_path / "made")}}
    registry = load_registry()
    restore(entries | {"other": {"estimator": file}}, registry)
    assert set(registry.models) - set(built_in().models) == {"Ridge"}
    assert registry.models["Ridge"]().build().alpha == 2 and not (tmp_path / "made").exists()


def test_a_loose_file_offers_its_adapted_models_with_or_without_a_hook(tmp_path):
    head = "from hydroarena import adapt, hookimpl\nfrom sklearn.linear_model import Ridge\n"
    (tmp_path / "plain.py").write_text(head + 'mine = adapt(Ridge(5), "mine")')
    hook = '@hookimpl\ndef hydroarena_models():\n    return [Ridge(), adapt(Ridge(), "named")]'
    (tmp_path / "hooked.py").write_text(head + hook)
    registry = load_registry([tmp_path / "plain.py", tmp_path / "hooked.py"])
    assert set(registry.models) - set(built_in().models) == {"mine", "Ridge", "named"}
    assert not registry.problems


OWN_ADAPTER = """
import numpy as np
from hydroarena import Adapter, hookimpl

class Fractions(Adapter):
    library = package = "fractions"

    @classmethod
    def arguments_of(cls, estimator):
        return {"numerator": estimator.numerator, "denominator": estimator.denominator}

    def predict(self, history, horizon):
        return np.full(horizon, float(self.build()) * history.values[-1])

@hookimpl
def hydroarena_adapters():
    return [Fractions]
"""


def test_a_model_on_request_is_left_out_of_the_default_line_up(monkeypatch):
    monkeypatch.setattr(built_in().models["par"], "on_request", True, raising=False)
    for named, expected in [([], set()), (["default", "par"], {"par"})]:
        settings = Settings(models=named)
        (task,) = Plan(from_pandas(river(), settings), settings, built_in())
        assert {c.name for c in task.contestants if "par" in c.name.split("+")} == expected


def test_a_plugin_can_adapt_a_library_of_its_own(tmp_path):
    from fractions import Fraction

    (tmp_path / "own.py").write_text(OWN_ADAPTER)
    model = load_registry([tmp_path / "own.py"]).as_model(Fraction(1, 2))
    assert model().predict(History.of(river()), 1) == river().iloc[-1] / 2
    # Its library's own numbers, unless the study asks for a transform.
    for given, transform in [({}, "none"), ({"transform": "log"}, "log")]:
        assert contest(river(), model, **given).outcomes["Fraction"].transform == transform


def test_loading_the_plugins_imports_none_of_the_libraries():
    code = "import sys, hydroarena.sdk.registry as r; r.load_registry(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "hydroarena_plugins.adapters.darts" in loaded.split()
    assert not {"sklearn", "statsforecast", "sktime", "darts"} & set(loaded.split())


def test_an_automatic_model_without_its_library_names_the_library(monkeypatch):
    monkeypatch.delitem(built_in().models, "auto-ets", raising=False)
    with pytest.raises(InputError, match="pip install statsforecast"):
        contest(river(), models="auto-ets")


def test_only_a_random_state_of_none_gets_the_jobs_seed():
    from sklearn.tree import ExtraTreeRegressor

    def state(given):
        model = adapt(ExtraTreeRegressor(random_state=given))()
        model.seed = 777
        return model.build().random_state

    assert [state(given) for given in (None, 1, np.int64(2))] == [777, 1, 2]
    assert state(np.random.RandomState(3)).rand() == np.random.RandomState(3).rand()
