import json

import numpy as np
import pandas as pd
import pytest
from scipy import fft, signal, stats

from hydroarena.evaluation.judging.significance import (
    confidence_set,
    diebold_mariano,
    harvey,
    holm,
    skill_interval,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SAMPLES = pytest.mark.parametrize(("n", "horizon"), [(50, 1), (50, 6), (150, 1), (150, 6)])


def equally_good(n, models, horizon=1, seed=0):
    """Errors that share half their variance, and overlap as those several steps ahead do."""
    shocks = np.random.default_rng(seed).normal(size=(n + horizon, models + 1))
    return signal.lfilter(np.ones(horizon), 1, shocks[:, :1] + shocks[:, 1:], axis=0)[horizon:]


def test_diebold_mariano_is_a_t_test_against_the_lowest_cosines():
    first, second = (equally_good(150, 2) * [1, 1.2]).T
    mean, *cosines = fft.dct(first**2 - second**2, norm="ortho")[:12]
    expected = 2 * stats.t.sf(abs(mean) / np.sqrt(np.mean(np.square(cosines))), 11)
    assert diebold_mariano(first, second, 1) == pytest.approx(expected)
    assert diebold_mariano(second, first, 1) == pytest.approx(expected)


@SAMPLES
def test_equally_good_forecasts_differ_at_5_percent_in_3_to_8_percent_of_samples(n, horizon):
    p = [diebold_mariano(*equally_good(n, 2, horizon, seed).T, horizon) for seed in range(2000)]
    assert 0.03 <= np.mean(np.less(p, 0.05)) <= 0.08


def test_errors_half_as_large_again_are_nearly_always_found_out():
    p = [diebold_mariano(*(equally_good(150, 2, 1, s) * [1, 1.5]).T, 1) for s in range(100)]
    assert np.mean(np.less(p, 0.05)) > 0.9


def test_forecasts_that_are_identical_up_to_rounding_tie():
    errors = equally_good(100, 1)[:, 0]
    assert diebold_mariano(errors, errors * (1 + 1e-12), 1) == 1
    assert diebold_mariano(0 * errors, 0 * errors, 1) == 1
    table = np.column_stack([errors, 3 * errors, errors * (1 + 1e-12), 3 * errors])
    assert confidence_set(table, 1, 0).tolist() == [True, False, True, False]
    assert confidence_set(table[:, [0, 0]], 1, 0).all()
    assert confidence_set(0 * table, 1, 0).all()
    assert np.array(skill_interval(table, errors, 1, 0))[:, 2].tolist() == [0, 0]


def test_a_perfect_forecast_stands_alone_and_leaves_no_skill_to_measure_against():
    table = np.column_stack([np.zeros(60), np.ones(60), equally_good(60, 1)])
    assert confidence_set(table, 1, 0).tolist() == [True, False, False]
    assert diebold_mariano(table[:, 0], table[:, 1], 1) < 1e-9
    assert np.array(skill_interval(table, table[:, 2], 1, 0))[:, 0].tolist() == [1, 1]
    assert np.isnan(skill_interval(table, table[:, 0], 1, 0)).all()


@pytest.mark.parametrize(("n", "horizon"), [(0, 1), (5, 1), (20, 12)])
def test_too_few_points_establish_nothing(n, horizon):
    errors = equally_good(n, 2) * [1, 9]
    assert np.isnan(diebold_mariano(*errors.T, horizon))
    assert confidence_set(errors, horizon, 0).all()
    assert np.isnan(skill_interval(errors, errors[:, 0], horizon, 0)).all()


@pytest.mark.parametrize("factor", [1e-6, 1e6, 1e200])
def test_units_do_not_matter(factor):
    def verdicts(errors):
        low, high = skill_interval(errors, errors[:, 0], 3, 0)
        return [diebold_mariano(*errors.T[:2], 3), *confidence_set(errors, 3, 0), *low, *high]

    errors = equally_good(120, 5, 3) * np.linspace(1, 2, 5)
    assert verdicts(errors * factor) == pytest.approx(verdicts(errors))


def test_unobserved_dates_are_left_out():
    errors = equally_good(80, 3) * [1, 1.2, 2]
    gappy = np.insert(errors, [5, 40], np.nan, axis=0)
    assert diebold_mariano(*gappy.T[:2], 1) == diebold_mariano(*errors.T[:2], 1)
    assert (confidence_set(gappy, 1, 0) == confidence_set(errors, 1, 0)).all()


def test_holm_equals_that_of_statsmodels_and_passes_over_nan():
    from statsmodels.stats.multitest import multipletests

    p = np.array([0.04, np.nan, 0.001, 0.03, 0.6, 0.03, 0.9])
    adjusted = holm(p)
    assert np.isnan(adjusted[1])
    np.testing.assert_allclose(np.delete(adjusted, 1), multipletests(np.delete(p, 1), 0.05, "h")[1])
    assert holm(np.array([])).size == 0


@pytest.mark.parametrize("seed", range(5))
def test_on_a_long_sample_the_confidence_set_is_that_of_arch(seed):
    from arch.bootstrap import MCS

    errors = equally_good(1000, 8, seed=seed) * np.linspace(1, 1.2, 8)
    oracle = MCS(errors**2, 0.1, block_size=10, bootstrap="circular", seed=0)
    oracle.compute()
    p = oracle.pvalues.Pvalue.sort_index().to_numpy()
    clear = np.abs(p - 0.1) > 0.04  # the two draw different resamples
    np.testing.assert_array_equal(confidence_set(errors, 1, 0)[clear], p[clear] > 0.1)


@SAMPLES
def test_the_confidence_set_keeps_all_of_six_equal_models_nine_times_in_ten(n, horizon):
    kept = [confidence_set(equally_good(n, 6, horizon, s), horizon, s).all() for s in range(300)]
    assert 0.84 <= np.mean(kept) <= 0.97


@SAMPLES
def test_the_interval_holds_the_true_skill_nine_times_in_ten(n, horizon):
    samples = (equally_good(n, 2, horizon, seed) for seed in range(1500))
    low, high = np.hstack([skill_interval(0.8 * e[:, :1], e[:, 1], horizon, 0) for e in samples])
    assert 0.85 <= np.mean((low < 0.2) & (high > 0.2)) <= 0.95


def test_a_model_s_interval_is_the_same_in_any_company_and_widens_with_the_level():
    errors = equally_good(100, 4) * [1, 0.8, 50, 1]
    together = np.array(skill_interval(errors, errors[:, 0], 2, 7))[:, 1]
    assert (
        together.tolist() == np.ravel(skill_interval(errors[:, [1]], errors[:, 0], 2, 7)).tolist()
    )
    low, high = skill_interval(errors, errors[:, 0], 2, 7, level=0.99)
    assert low[1] < together[0] < together[1] < high[1]


@pytest.mark.reference
def test_the_classical_test_gives_the_p_values_of_r(shared):
    folder = shared / "reference" / "r"
    cases = json.loads((folder / "tests.json").read_text())["diebold_mariano"]
    cases = [case for case in cases if case["variance"] == "acf"]
    assert len(cases) == 5
    for case in cases:
        table = pd.read_csv(folder / case["input"])
        first, second = (table[case[key]].abs() ** (case["power"] / 2) for key in ("e1", "e2"))
        assert harvey(first, second, case["h"]) == pytest.approx(case["p_two_sided"], abs=1e-8)
