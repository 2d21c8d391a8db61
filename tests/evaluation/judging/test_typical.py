"""The verdict's test. experiments/benchmarks/verdict.py has the full table of size and power."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from contest import contest
from hydroarena import Forecaster
from hydroarena.evaluation.judging.typical import TypicalLoss, top_set
from hydroarena.sdk.distribution import LEVELS
from records import autoregression, monthly, river

SIMULATION = Path(__file__).parents[3] / "experiments" / "benchmarks" / "verdict.py"
rejections = runpy.run_path(str(SIMULATION))["rejections"]


@pytest.mark.parametrize(("n", "horizon", "phi"), [(150, 1, 0.9), (60, 12, 0.95)])
@pytest.mark.parametrize("case", ["equal", "better spread"])
def test_it_holds_its_size_on_skewed_seasonal_autocorrelated_flow(case, n, horizon, phi):
    assert rejections(n, horizon, phi, 1.0, case, 600)[0] <= 0.07


def test_it_finds_a_real_gain_that_a_test_on_rmse_misses():
    typical, by_rmse = rejections(120, 1, 0.6, 1.0, "informed", 200)
    assert typical > 0.85 and by_rmse < 0.6


def test_the_loss_is_the_crps_of_the_compressed_values():
    model, past = stats.norm(6, 1).ppf(LEVELS)[None], np.array([1.0, 3, 5, 7, 9, 40, 50])
    width = 4 + 0.01 * past.std()
    draws = np.arctan((stats.norm(6, 1).ppf((np.arange(2000) + 0.5) / 2000) - 5) / width)
    observed = np.arctan((8 - 5) / width)
    expected = np.abs(draws - observed).mean() - np.abs(draws - draws[:, None]).mean() / 2
    loss = TypicalLoss(np.array([8.0]), np.array([3]), past, np.array([3, 3, 3, 3, 3, 4, 4]))
    assert loss(model) == pytest.approx([expected], rel=5e-3)


def test_the_top_set_keeps_equal_models_and_drops_a_slightly_worse_one():
    rng, kept = np.random.default_rng(0), []
    for seed in range(60):
        losses = (
            rng.exponential(size=150) + 0.3 * rng.random((8, 150)) + np.eye(8)[7, :, None] * 0.04
        )
        kept.append(top_set(losses, 0, 1, seed))
    assert np.mean(kept, axis=0)[:7].min() >= 0.87 and np.mean(kept, axis=0)[7] < 0.4


def test_a_persistent_river_is_established_and_the_baseline_leaves_the_top_set():
    board = contest(river(900), models="par,sma").board()
    assert board.chosen.par and board.beats_baseline.par and board.typical_low.par > 0
    assert board.top_set.par and not board.top_set.climatology
    assert board.crpss.par == pytest.approx(1 - board.crps.par / board.crps.climatology)


def test_the_baselines_mean_with_a_better_spread_does_not_beat_it():
    sizes = np.where(np.arange(901) // 7 % 2, 5.0, 0.2)

    class KnowsTheSpread(Forecaster):
        name, transform = "spread", "none"

        def fit(self, history):
            self.means = history.seasonal_mean()

        def predict(self, history, horizon):
            return self.means[[len(history) % 12]]

        def predict_quantiles(self, history, horizon, levels):
            return stats.norm(self.predict(history, 1), sizes[len(history)]).ppf(levels)[None]

    series = monthly(sizes[:900] * autoregression(900, 0), start="1900-01-01")
    row = contest(series, KnowsTheSpread).board().loc["spread"]
    assert row.typical_low > 0 and row.crpss > 0.05
    assert row.p_typical == 1 and not row.beats_baseline
