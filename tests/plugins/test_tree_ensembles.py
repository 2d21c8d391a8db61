import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor

from hydroarena_plugins.tree_ensembles import Boosted, Forest


def agree(ours, theirs):
    rng = np.random.default_rng(0)
    features, new = rng.normal(size=(2, 300, 6))
    target = features[:, 0] * features[:, 1] + rng.normal(size=300)
    ours.fit(features, target)
    theirs.fit(features, target)
    assert ours.predict(new) == pytest.approx(theirs.predict(new), abs=1e-9)
    assert ours.importances() == pytest.approx(theirs.feature_importances_, abs=1e-9)


@pytest.mark.parametrize("share", [1.0, 0.4])
def test_the_forest_is_scikit_learns(share):
    tree = {"min_samples_leaf": 5, "max_features": 0.6}
    theirs = RandomForestRegressor(20, max_samples=share, random_state=7, **tree)
    agree(Forest(20, share, 7, tree), theirs)


@pytest.mark.parametrize("share", [1.0, 0.4])
def test_boosting_is_scikit_learns(share):
    tree = {"min_samples_leaf": 5, "max_leaf_nodes": 4}
    given = {"subsample": share, "learning_rate": 0.2, "max_depth": None, "random_state": 7}
    theirs = GradientBoostingRegressor(n_estimators=20, **given, **tree)
    agree(Boosted(20, share, 7, tree, 0.2), theirs)
