"""ORELM, the perceptron and the trees."""

import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.utils.estimator_checks import check_estimator

from hydroarena import History
from hydroarena_plugins.mlp import Mlp
from hydroarena_plugins.orelm import Orelm
from hydroarena_plugins.orelm.estimator import OrelmRegressor
from hydroarena_plugins.trees import Boosting, RandomForest
from records import monthly, river


def rmse(forecast, truth):
    return np.sqrt(np.mean((forecast - truth) ** 2))


def one_step(model, values, training):
    history = History.of(monthly(values))
    model.fit(history.until(training - 1))
    return model.predict_many(history, np.arange(training - 1, len(values) - 1), 1)[:, 0]


@pytest.mark.parametrize("seed", range(3))
def test_orelm_clearly_beats_a_plain_elm_when_training_targets_have_outliers(seed):
    random = np.random.default_rng(seed)
    x = random.uniform(-3, 3, (800, 2))
    truth = np.sin(x[:, 0]) + 0.3 * x[:, 1]
    y = truth[:400] + 0.05 * random.normal(size=400)
    y[:60] += random.uniform(-10, 10, 60)
    robust = OrelmRegressor(30, C=100, random_state=seed).fit(x[:400], y)
    hidden = robust.hidden_layer(x)
    # The plain machine has the same neurons, and the penalty that suits the test rows best.
    plain = min(
        rmse(Ridge(alpha, fit_intercept=False).fit(hidden[:400], y).predict(hidden), truth)
        for alpha in 10.0 ** np.arange(-8, 3)
    )
    assert rmse(robust.predict(x[400:]), truth[400:]) < plain / 3


@pytest.mark.parametrize(("iterations", "slack"), [(20, 1e-2), (5000, 1e-6)])
def test_orelm_reaches_the_optimum_that_the_dual_problem_gives(iterations, slack):
    random = np.random.default_rng(0)
    x, y, c = random.normal(size=(60, 2)), random.standard_t(2, 60), 2.0
    model = OrelmRegressor(8, C=c, max_iter=iterations, random_state=0).fit(x, y)
    hidden = model.hidden_layer(x)

    def negative_dual(u):
        return c / 4 * np.sum((u @ hidden) ** 2) - u @ y, c / 2 * hidden @ (u @ hidden) - y

    dual = minimize(negative_dual, np.zeros(60), jac=True, bounds=[(-1, 1)] * 60, tol=1e-14)
    reached = np.abs(y - model.predict(x)).sum() + model.coef_ @ model.coef_ / c
    assert reached == pytest.approx(-dual.fun, rel=slack)


def test_orelm_fits_a_target_of_zeros():
    assert not OrelmRegressor().fit(np.eye(5), np.zeros(5)).predict(np.eye(5)).any()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_orelm_is_a_scikit_learn_estimator():
    check_estimator(OrelmRegressor(100, C=100))


@pytest.mark.parametrize(
    "model",
    [Orelm(1, C=100), Mlp(1, decay=0.1), RandomForest(1, trees=20), Boosting(1)],
    ids=lambda model: model.name,
)
def test_a_map_that_no_line_can_follow_is_learnt(model):
    values = [0.3]
    for _ in range(499):
        values.append(3.99 * values[-1] * (1 - values[-1]))
    model.calendar = False
    assert rmse(one_step(model, values, 400), values[400:]) < 0.2 * np.std(values)


@pytest.mark.parametrize(
    "model",
    [
        Orelm(C=1e-4),
        Mlp(decay=300),
        RandomForest(trees=20, min_leaf=80),
        Boosting(learning_rate=0.002),
    ],
    ids=lambda model: model.name,
)
def test_the_end_of_the_search_space_leaves_white_noise_alone(model):
    noise = np.random.default_rng(0).normal(size=400)
    assert rmse(one_step(model, noise, 300), noise[:300].mean()) < 0.1


@pytest.mark.parametrize(
    ("model", "theirs"),
    [
        (RandomForest(trees=10, feature_share=1.0), RandomForestRegressor(10)),
        (
            Boosting(trees=10, splits=2, learning_rate=0.3),
            GradientBoostingRegressor(
                n_estimators=10, max_leaf_nodes=3, learning_rate=0.3, subsample=0.5
            ),
        ),
    ],
)
def test_the_trees_predict_what_scikit_learn_does(model, theirs):
    random = np.random.default_rng(0)
    x, y = random.normal(size=(200, 3)), random.normal(size=200)
    model.fit(History.of(river()))
    ours = model.regressor()
    ours.fit(x, y)
    theirs.set_params(min_samples_leaf=10, random_state=0).fit(x, y)
    np.testing.assert_allclose(ours.predict(-x), theirs.predict(-x))


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (Mlp(lags=3, calendar=False, neurons=4), 3 * 4 + 4 + 4 + 1),
        (Boosting(trees=100, splits=10, min_leaf=1, subsample=1), 100 * 11),
        (RandomForest(trees=5, splits=10, min_leaf=1), 5 * 11),
        (RandomForest(trees=5, min_leaf=30, max_rows=50), 5),
        (Boosting(trees=5, min_leaf=30, max_rows=50), 5),
    ],
)
def test_weights_and_leaves_are_counted_as_parameters(model, count):
    model.fit(History.of(river()))
    assert model.n_parameters == count


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("layers", [1, 2])
@pytest.mark.parametrize("activation", ["tanh", "sigmoid", "relu"])
def test_the_perceptron_predicts_what_scikit_learn_does(activation, layers):
    x = np.random.default_rng(0).normal(size=(200, 3))
    y = x[:, 0] * x[:, 1] + 1
    ours = Mlp(neurons=4, layers=layers, activation=activation, iterations=15).regressor()
    ours.fit(x, y)
    name = activation.replace("sigmoid", "logistic")
    theirs = MLPRegressor(hidden_layer_sizes=(4,) * layers, activation=name, solver="lbfgs")
    theirs.set_params(alpha=5.0, max_iter=15, random_state=0).fit(x, y)
    np.testing.assert_allclose(ours.predict(-x), theirs.predict(-x), atol=1e-6)
