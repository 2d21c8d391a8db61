import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor

from hydroarena_plugins.trees.ensembles import Boosted, Forest


def agree(ours, theirs):
    rng = np.random.default_rng(0)
    features, new = rng.normal(size=(2, 300, 6))
    features[:, 5] = features[:, 5].round()
    target = features[:, 0] * features[:, 1] + rng.normal(size=300)
    ours.fit(features, target)
    theirs.fit(features, target)
    assert ours.predict(new) == pytest.approx(theirs.predict(new), abs=1e-9)
    assert ours.importances() == pytest.approx(theirs.feature_importances_, abs=1e-9)


@pytest.mark.parametrize("splits", [None, 6])
@pytest.mark.parametrize("share", [1.0, 0.4])
def test_a_forest_that_tries_every_feature_is_scikit_learns(share, splits):
    tree = {"min_samples_leaf": 8, "max_leaf_nodes": splits and splits + 1}
    theirs = RandomForestRegressor(20, max_samples=share, random_state=7, **tree)
    agree(Forest(20, share, 7, 8, splits), theirs)


@pytest.mark.parametrize("share", [1.0, 0.4])
def test_boosting_is_scikit_learns(share):
    tree = {"min_samples_leaf": 5, "max_leaf_nodes": 4}
    given = {"subsample": share, "learning_rate": 0.2, "max_depth": None, "random_state": 7}
    theirs = GradientBoostingRegressor(n_estimators=20, **given, **tree)
    agree(Boosted(20, share, 7, 5, 3, learning_rate=0.2), theirs)


def test_each_split_chooses_among_a_random_share_of_the_features():
    """Only the last feature matters, so a stump splits on it whenever it is among the two drawn."""
    features = np.random.default_rng(0).normal(size=(200, 5))
    forest = Forest(2000, 1.0, 0, 5, splits=1, feature_share=0.4)
    forest.fit(features, features[:, -1])
    assert forest.importances()[-1] == pytest.approx(2 / 5, abs=0.03)


def test_equal_values_are_never_parted_and_a_constant_feature_is_passed_over():
    month = np.arange(120) % 3
    features = np.column_stack([np.zeros(120), month, np.zeros(120)])
    target = month**2 + np.random.default_rng(0).normal(size=120)
    tree = Boosted(1, 1.0, 0, 1, feature_share=0.1, learning_rate=1.0)
    tree.fit(features, target)
    means = [target[month == m].mean() for m in range(3)]
    assert tree.leaves == 3 and tree.predict(features[:3]) == pytest.approx(means)


def test_a_constant_target_grows_no_branch():
    forest = Forest(3, 1.0, 0, 1)
    forest.fit(np.random.default_rng(0).normal(size=(50, 2)), np.full(50, 0.1))
    assert forest.leaves == 3 and not forest.importances().any()
