import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from hydroarena.diagnostics.hegy import hegy

SEASONAL_DIFFERENCE = [1, *[0] * 11, -1]


def integrated(polynomial, n=480, seed=0):
    return lfilter([1], polynomial, np.random.default_rng(seed).normal(size=n))


@pytest.mark.parametrize("gaps", [[], [50, 51, 130]])
@pytest.mark.parametrize("trend", [True, False])
def test_the_statistics_equal_those_of_the_regression_written_out(gaps, trend):
    y = pd.Series(integrated([1, -0.7], 240))
    y[gaps] = np.nan
    table = {"y": y.diff(12), "lag1": y.diff(12).shift(1), "lag2": y.diff(12).shift(2)}
    waves = [("cos", k) for k in range(7)] + [("sin", k) for k in range(1, 6)]
    for wave, k in waves:
        terms = (getattr(np, wave)(j * k * np.pi / 6) * y.shift(j) for j in range(1, 13))
        table[f"{wave}{k}"] = sum(terms)
    table = pd.DataFrame(table).assign(trend=y.index).dropna()
    dummies = pd.get_dummies(table.trend % 12, prefix="month", dtype=float)
    table = table if trend else table.drop(columns="trend")
    fit = sm.OLS(table.pop("y"), table.join(dummies)).fit()
    names = [f"{wave}{k}" for wave, k in waves]
    groups = [*([f"cos{k}", f"sin{k}"] for k in range(1, 6)), names[1:], names]
    expected = [*fit.tvalues[["cos0", "cos6"]], *(fit.f_test(", ".join(g)).fvalue for g in groups)]
    assert [f.statistic for f in hegy(y.to_numpy(), 12, 2, trend)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("polynomial", "text"),
    [
        ([1], "1"),
        ([1, -1], "(1 - B)"),
        ([1, 1], "(1 + B)"),
        ([1, -(3**0.5), 1], "(1 - 1.732B + B^2)"),
        ([1, 0, 0, -1], "(1 - B)(1 + B + B^2)"),
        ([1, 0, 0, 0, -1], "(1 - B)(1 + B)(1 + B^2)"),
        (SEASONAL_DIFFERENCE, "1 - B^12"),
    ],
)
def test_the_implied_filter_is_the_one_that_made_the_series(polynomial, text):
    details = hegy(integrated(polynomial), 12, 0)[-1].details
    assert details["filter"] == text
    assert details["filter_coefficients"] == pytest.approx(polynomial)


def test_the_long_run_p_value_is_close_to_dickey_and_fuller_s():
    from statsmodels.tsa.adfvalues import mackinnonp

    for seed in range(3):
        test = hegy(integrated(SEASONAL_DIFFERENCE, 720, seed), 12, 0)[0]
        assert test.p_value == pytest.approx(mackinnonp(test.statistic, "ct"), abs=0.07)


def test_lags_are_reduced_no_further_than_the_residuals_allow():
    y = integrated(np.convolve(SEASONAL_DIFFERENCE, [1, 0, 0, 0, 0, -0.7]))
    assert 5 <= hegy(y, 12, None)[0].details["lags"] < 36


@pytest.mark.slow
@pytest.mark.thorough
def test_each_test_rejects_a_true_root_about_one_time_in_twenty():
    samples = (integrated(SEASONAL_DIFFERENCE, 120, seed) for seed in range(1, 401))
    rates = np.mean([[f.p_value < 0.05 for f in hegy(y, 12, 1)] for y in samples], axis=0)
    assert ((rates > 0.02) & (rates < 0.09)).all()
