import json

import numpy as np
import pandas as pd
import pytest

from hydroarena.diagnostics import check_residuals, diagnose
from hydroarena.diagnostics.text import as_text
from records import autoregression, monthly, river

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

AWKWARD = {
    "empty": [np.nan] * 3,
    "single": [1.0],
    "short": [1, 3, 2, 5, 4],
    "two years": autoregression(24),
    "constant": [0.1] * 100,
    "zeros": [0] * 100,
    "one flood": [0] * 99 + [5],
    "line": np.arange(100),
    "alternating": [1, -1] * 50,
    "periodic": np.tile(np.arange(12), 10),
    "every other month": np.where(np.arange(200) % 2, np.nan, autoregression(200)),
    "infinite": [*autoregression(99), np.inf, 1],
}


def by_test(result):
    return {finding.test: finding for finding in result.findings}


@pytest.mark.parametrize("values", AWKWARD.values(), ids=AWKWARD)
def test_on_an_awkward_series_each_test_answers_or_says_why_not(values):
    diagnosis = diagnose(monthly(values), 12)
    for finding in (*diagnosis.findings, *check_residuals(np.array(values, float)).findings):
        assert finding.meaning.startswith("Not run: ") == (finding.p_value is None)
        assert finding.p_value is None or 0 <= finding.p_value <= 1
    json.dumps(diagnosis.to_dict(), allow_nan=False)
    assert max(map(len, as_text(diagnosis, "title").splitlines())) <= 80


def test_a_constant_series_is_the_reason_for_every_test():
    meanings = {finding.meaning for finding in diagnose(monthly([0.1] * 100), 12).findings}
    assert meanings == {"Not run: the series is constant."}


def test_a_river_with_gaps_gets_every_test_and_is_left_unchanged():
    flow = river(360)
    flow.iloc[[0, 40, 41, 200]] = np.nan
    before = flow.copy()
    diagnosis = diagnose(flow, 12)
    assert len(diagnosis.findings) == 28
    assert all(finding.p_value is not None for finding in diagnosis.findings)
    assert (diagnosis.summary["n"], diagnosis.summary["missing"]) == (356, 3)
    assert diagnosis.seasonal_indices.argmax() == 3
    assert "log" in by_test(diagnosis)["Jarque-Bera"].meaning
    assert flow.equals(before)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_change_no_p_value(factor):
    plain, scaled = ([f.p_value for f in diagnose(river() * k, 12).findings] for k in (1, factor))
    assert scaled == pytest.approx(plain)


def test_daily_values_get_monthly_indices_and_annual_values_none():
    days = pd.date_range("2000-01-01", periods=1500)
    daily = diagnose(pd.Series(np.where(days.month == 5, 9, 5) + autoregression(1500), days), 365)
    assert daily.seasonal_indices.argmax() == 4
    assert by_test(daily)["HEGY"].meaning == "Not run: needs monthly values."
    years = pd.date_range("1600", periods=80, freq="YS", unit="us")
    annual = diagnose(pd.Series(autoregression(80), years), 1)
    assert annual.seasonal_indices.size == 0
    assert "annual" in by_test(annual)["Seasonal Mann-Kendall"].meaning


def test_too_many_hegy_lags_stop_that_test_alone():
    findings = by_test(diagnose(river(), 12, hegy_lags=500))
    assert "500 lags" in findings["HEGY"].meaning
    assert findings["ADF"].p_value is not None


def test_residual_checks_tell_noise_from_linear_and_nonlinear_dependence():
    shocks = np.random.default_rng(0).normal(size=1001)

    def rejected(errors):
        findings = by_test(check_residuals(errors))
        return [findings[test].p_value < 0.01 for test in ("Ljung-Box", "BDS, dimension 2")]

    assert rejected(shocks) == [False, False]
    assert rejected(autoregression(1000)) == [True, True]
    assert rejected(shocks[1:] * shocks[:-1]) == [False, True]
