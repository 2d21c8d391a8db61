import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hydroarena.evaluation.judging.across import across_tasks

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def random_errors(tasks=14, models=4):
    errors = np.random.default_rng(0).integers(1, 6, size=(tasks, models)).astype(float)
    return pd.DataFrame(errors, columns=list("abcd")[:models])


def test_the_table_gives_ranks_wins_and_geometric_mean_ratios_best_first():
    rmse = pd.DataFrame({"base": [2, 40], "good": [1, 5], "mixed": [1, 80]})
    table = across_tasks(rmse, rmse.base).table
    assert table.index.tolist() == ["good", "mixed", "base"]
    assert table.mean_rank.tolist() == [1.25, 2.25, 2.5]
    assert table.win_rate.tolist() == [3.5 / 4, 1.5 / 4, 1 / 4]
    assert table.error_ratio.tolist() == pytest.approx([0.25, 1, 1])


def test_friedman_equals_scipy_with_ties_and_nemenyi_equals_the_published_table():
    rmse = random_errors()
    standings = across_tasks(rmse, rmse.a)
    assert standings.friedman_p == pytest.approx(stats.friedmanchisquare(*rmse.T.values).pvalue)
    # The critical value for four models is 2.569.
    assert standings.critical_difference == pytest.approx(2.569 * (20 / (6 * 14)) ** 0.5, abs=1e-3)


def test_friedman_on_two_models_is_the_sign_test_without_correction():
    rmse = pd.DataFrame({"a": [1] * 12 + [3] * 4, "b": 2})
    assert across_tasks(rmse, rmse.b).friedman_p == pytest.approx(2 * stats.norm.sf(8 / 4))


def test_a_failure_ranks_last_and_counts_as_the_worst_error_on_its_task():
    rmse = pd.DataFrame({"a": [2.0], "b": [6.0], "c": [np.nan], "d": [np.nan]})
    table = across_tasks(rmse, rmse.a).table
    assert table.loc["c"].tolist() == pytest.approx([1, 1, 4, 0, 3, 0, 0])


def test_failing_never_lifts_a_model_s_rank_or_wins():
    rmse = random_errors(5)
    rmse.iloc[::2, 3] = np.nan
    before = across_tasks(rmse, rmse.a).table.loc["b"]
    for task in rmse.index:
        failing = rmse.copy()
        failing.loc[task, "b"] = np.nan
        after = across_tasks(failing, rmse.a).table.loc["b"]
        assert after.mean_rank >= before.mean_rank
        assert after.win_rate <= before.win_rate


def test_errors_equal_up_to_rounding_tie_and_perfect_ones_keep_the_ratio_finite():
    rmse = pd.DataFrame({"a": [0.3, 0.0], "b": [0.1 + 0.2, 0.0]})
    standings = across_tasks(rmse, rmse.a)
    assert standings.table.mean_rank.tolist() == [1.5, 1.5]
    assert standings.table.error_ratio.tolist() == pytest.approx([1, 1])
    assert standings.friedman_p == 1


@pytest.mark.parametrize("shape", [(1, 3), (5, 1)])
def test_one_task_or_one_model_has_a_table_and_no_test(shape):
    rmse = random_errors(*shape)
    standings = across_tasks(rmse, rmse.a)
    assert len(standings.table) == shape[1]
    assert np.isnan([standings.friedman_p, standings.critical_difference]).all()


@pytest.mark.parametrize("models", [2, 5, 30, 300])
def test_the_critical_difference_equals_that_from_scipys_studentized_range(models):
    from scipy.stats import studentized_range

    from hydroarena.evaluation.judging.across import _nemenyi

    expected = studentized_range.ppf(0.95, models, np.inf) * (models * (models + 1) / 120) ** 0.5
    assert _nemenyi(10, models) == pytest.approx(expected, rel=1e-8)
