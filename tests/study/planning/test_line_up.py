import numpy as np
import pandas as pd
import pytest

from contest import built_in, contest
from hydroarena import Forecaster, InputError
from hydroarena.data.load import from_pandas
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from records import river, weather


def test_a_models_own_transform_holds_against_the_study_file_with_a_note():
    given = {"index": "spi", "scales": 6, "models": "balance-ar"}
    table = {"balance-ar": {"transform": "signed-max"}}
    pinned, plain = contest(weather(), model=table, **given), contest(weather(), **given)
    pd.testing.assert_frame_equal(pinned.board(), plain.board())
    settings = Settings.of({"model": table, **given})
    notes = Plan(from_pandas(weather(), settings), settings, built_in()).notes
    assert "[model.balance-ar] is not used" in notes[0]


def test_only_built_in_models_have_prior_weights_and_a_hybrid_takes_its_lesser_models():
    class Bayesian(Forecaster):
        name, prior_weight = "bayesian", "its own setting"

        def predict(self, history, horizon):
            return np.full(horizon, history.values.mean())

    result = contest(river(), Bayesian, models="root-par,ses+bayesian,ensemble", trials=1)
    priors = result.plan.contestants[-1].priors
    assert [priors[name] for name in ("root-par", "bayesian", "ses+bayesian")] == [2, 1, 0.2]
    assert result.outcomes["ensemble"].status == "ok"


def test_a_model_of_amounts_is_refused_as_a_hybrids_second_model():
    with pytest.raises(InputError, match="root-par cannot forecast another model's errors"):
        contest(river(), models="ses+root-par")
