"""Each statistic against an independent answer."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import stattools
from statsmodels.tsa.seasonal import seasonal_decompose

from hydroarena.diagnostics import dependence, shape, stationarity, trend
from records import autoregression, monthly, river

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:The test statistic")


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def test_correlations_and_portmanteau_tests_equal_statsmodels():
    x = autoregression(200, 0.2)
    acf, pacf = dependence.correlations(x, 20)
    np.testing.assert_allclose(acf, stattools.acf(x, nlags=20)[1:], atol=1e-12)
    np.testing.assert_allclose(pacf, stattools.pacf(x, 20, "ywm")[1:], atol=1e-12)
    tests = dependence.ljung_box(x, 20), dependence.box_pierce(x, 20)
    ours = [number for test in tests for number in (test.statistic, test.p_value)]
    assert ours == pytest.approx(acorr_ljungbox(x, [20], boxpierce=True).iloc[0].tolist())


def test_ljung_box_keeps_its_size_when_a_third_of_the_values_are_missing():
    samples = (np.where(noise(300, 1000 + s) > 0.43, np.nan, noise(300, s)) for s in range(500))
    assert 0.03 <= np.mean([dependence.ljung_box(x, 12).p_value < 0.05 for x in samples]) <= 0.08


@pytest.mark.parametrize("x", [noise(300), river().to_numpy().round()])
def test_bds_equals_statsmodels(x):
    ours = [(finding.statistic, finding.p_value) for finding in dependence.bds(x)]
    np.testing.assert_allclose(np.transpose(ours), stattools.bds(x, 6), rtol=1e-8)


def test_arch_lm_is_n_times_the_r_squared_of_the_squares():
    x = river().to_numpy()
    squares = (x - x.mean()) ** 2
    expected = (len(x) - 1) * stats.pearsonr(squares[1:], squares[:-1]).statistic ** 2
    assert dependence.arch_lm(x, 1).statistic == pytest.approx(expected)


def test_hurst_is_one_for_a_single_step_and_not_significant_for_noise():
    step = dependence.hurst(np.repeat([0.0, 1.0], 50))
    assert step.statistic == pytest.approx(1)
    assert step.p_value < 0.01
    assert np.mean([dependence.hurst(noise(100, s)).p_value < 0.05 for s in range(100)]) <= 0.1


def test_adf_equals_statsmodels_and_kpss_equals_arch():
    from arch.unitroot import KPSS

    x = autoregression(300, 0.9)
    adf = stationarity.adf(x)
    expected = stattools.adfuller(x, adf.details["lags"], autolag=None)
    assert adf.statistic == pytest.approx(expected[0])
    assert adf.p_value == pytest.approx(expected[1], rel=0.02)  # each has its own table
    for around, terms in [("level", "c"), ("trend", "ct")]:
        assert stationarity.kpss(x, around).statistic == pytest.approx(KPSS(x, 15, terms).stat)


def test_the_unit_root_tests_tell_a_random_walk_from_its_steps():
    steps = noise(500, 1)
    for test in (stationarity.adf, stationarity.phillips_perron):
        assert "d = 0" in test(steps).meaning
        assert "d = 1" in test(steps.cumsum()).meaning
    assert stationarity.kpss(steps.cumsum(), "level").details["p_value_bound"] == "<"


def test_mann_kendall_and_pettitt_equal_their_definitions_with_ties():
    x = (noise(60) + np.repeat([0, 2], [20, 40])).round()
    signs = np.sign(x - x[:, None])
    test = trend.mann_kendall(x)
    assert test.details["s"] == np.triu(signs).sum()
    uncorrected = 2 * stats.norm.sf(test.details["s"] / test.details["variance"] ** 0.5)
    assert uncorrected == pytest.approx(stats.kendalltau(np.arange(60), x).pvalue)
    assert test.meaning.startswith("Rising")
    jump = trend.pettitt(monthly(x), 12)
    assert jump.statistic == max(abs(signs[:k, k:].sum()) for k in range(60))
    assert "after 1971-08" in jump.meaning


def test_mann_whitney_counts_the_pairs_in_which_the_first_half_is_higher():
    x = noise(40) - np.arange(40) / 10
    test = trend.mann_whitney(x)
    assert test.statistic == np.sum(x[:20, None] > x[20:])
    assert "lower" in test.meaning


def test_the_seasonal_test_sees_a_trend_that_the_season_hides():
    series = monthly(100 * np.tile(noise(12), 6) + np.arange(72) / 120)
    seasonal = trend.seasonal_mann_kendall(series)
    assert (seasonal.details["s"], seasonal.details["variance"]) == (12 * 15, pytest.approx(340))
    assert seasonal.details["slope_per_year"] == pytest.approx(0.1)
    assert seasonal.p_value < 0.001 < 0.05 < trend.mann_kendall(series.to_numpy()).p_value


@pytest.mark.parametrize("dry", [False, True])
def test_sen_s_slope_on_a_long_record_with_gaps_equals_that_from_all_pairs(dry):
    x = noise(1800) + np.arange(1800) / 5000
    x = np.maximum(x - 0.5, 0) if dry else x
    x[100:200] = np.nan
    times = np.flatnonzero(np.isfinite(x))
    slope, _, low, high = stats.theilslopes(x[times], times)
    test = trend.sens_slope(x, "day")
    ours = test.statistic, test.details["low"], test.details["high"]
    assert ours == pytest.approx((slope, low, high), rel=1e-8, abs=0)


def test_seasonal_indices_equal_the_classical_decomposition():
    flow = river().iloc[5:]
    expected = seasonal_decompose(flow, "multiplicative").seasonal["1975"]
    np.testing.assert_allclose(shape.seasonal_indices(flow), expected)


def test_the_summary_counts_gaps_and_zeros():
    summary = shape.summary_of(np.array([0, np.nan, 2, 4, 6, 8]))
    expected = {"n": 5, "missing": 1, "zeros": 1, "q1": 2, "mean": 4, "std": 10**0.5}
    assert {name: summary[name] for name in expected} == pytest.approx(expected)
    assert summary["kurtosis"] == pytest.approx(-1.3)
