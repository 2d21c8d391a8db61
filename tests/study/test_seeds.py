"""`--seeds` and `--regimes`."""

import numpy as np
import pandas as pd
import pytest

from hydroarena import Forecaster, InputError, compare
from records import river

QUICK = {"trials": 2, "no_tracking": True, "jobs": 1}


class Lucky(Forecaster):
    """Climatology under some seeds, and far too high under others."""

    name, transform = "lucky", "none"

    def fit(self, history):
        self.usual = history.seasonal_mean()
        self.bias = 20 * np.random.default_rng(self.seed).integers(2)

    def predict(self, history, horizon):
        usual = self.usual[history.seasons_ahead(np.array([len(history) - 1]), horizon)[0]]
        return usual * (history.values[-1] / self.usual[history.seasons[-1]]) ** 0.6 + self.bias


def study(out, **settings):
    return compare(river(), models=[Lucky, "sma", "lucky+sma"], out=out, **QUICK | settings)


@pytest.fixture(scope="module")
def five(tmp_path_factory):
    regimes = "low=0-30,middle=30-90,high=90-100"
    return study(tmp_path_factory.mktemp("seeds"), seeds=5, regimes=regimes, export="markdown")


@pytest.mark.parametrize("seed", [0, 3])
def test_each_seed_has_the_numbers_of_a_plain_run_with_it(five, seed, tmp_path):
    plain = study(tmp_path, seed=seed)
    own = five.seeds[five.seeds.seed == seed] if seed else five.leaderboard
    columns = ["model", "chosen", "rank", "rmse", "crps", "p_typical", "skill_low", "top_set"]
    own = own[columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(
        own, plain.leaderboard[columns], check_dtype=False, check_exact=True
    )
    assert plain.seeds.empty and "rmse_sd" not in plain.leaderboard


def test_only_what_is_random_or_builds_on_it_runs_again(five):
    fixed = set(five.leaderboard.model) - {"lucky", "lucky+sma"}
    assert len(list(five.folder.glob("jobs/*"))) == len(fixed) + 2 * 5
    spread = five.leaderboard.set_index("model").rmse_sd
    assert spread["lucky"] > 0 and not spread[list(fixed)].any()


def test_a_search_that_draws_its_trials_is_random(tmp_path):
    given = QUICK | {"trials": 4, "transform": "none", "seeds": 2}
    assert len(compare(river(), models="knn", out=tmp_path, **given).seeds.seed.unique()) == 2
    assert len(list(tmp_path.glob("jobs/*"))) == 2 + 2


def test_the_spread_and_the_verdict_count_the_seeds(five):
    board, by_model = five.leaderboard.set_index("model"), five.seeds.groupby("model")
    assert board.rmse_sd.to_dict() == pytest.approx(by_model.rmse.std().to_dict())
    assert board.times_chosen.to_dict() == by_model.chosen.sum().to_dict()
    times = board.times_chosen["lucky"]
    assert 0 < times < 5 and f"{times} chose lucky" in five.verdict
    assert len(pd.read_csv(five.folder / "seeds.csv")) == 5 * len(board)


def test_a_regime_scores_the_dates_beyond_a_percentile_of_training(five):
    limit, tested = river()[:192].quantile(0.9), five.forecasts.query("model == 'sma'")
    errors = (tested.forecast - tested.observed)[tested.observed > limit]
    rows = five.regimes.query("model == 'sma'").set_index("regime")
    expected = [limit, len(errors), (errors**2).mean() ** 0.5]
    assert list(rows.loc["high", ["above", "n", "rmse"]]) == pytest.approx(expected)
    assert rows.n.sum() == len(tested)
    for name in ("report.html", "leaderboard.md"):
        assert "Do not choose a model by this table" in (five.folder / name).read_text("utf-8")


@pytest.mark.parametrize("text", ["low", "low=30-0", "high=90-101", "=0-5", "a=0-5,a=5-9", 3])
def test_a_bad_regime_is_refused_with_an_example(text, tmp_path):
    with pytest.raises(InputError, match="low=0-30,high=90-100"):
        study(tmp_path, regimes=text)
