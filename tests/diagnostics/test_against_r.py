import json

import pandas as pd
import pytest

from hydroarena.diagnostics import dependence, shape, stationarity, trend
from hydroarena.diagnostics.hegy import hegy

pytestmark = [pytest.mark.reference, pytest.mark.filterwarnings("ignore:The test statistic")]


@pytest.fixture
def cases(shared):
    def read(name):
        folder = shared / "reference/r"
        listed = json.loads(
            (folder / ("hegy.json" if name == "hegy" else "tests.json")).read_text()
        )
        for case in listed if name == "hegy" else listed[name]:
            table = pd.read_csv(folder / case["input"], index_col=0, parse_dates=True)
            yield case, table[case["column"]].astype(float)

    return read


def assert_equal(finding, statistic, p_value):
    assert finding.statistic == pytest.approx(statistic, rel=1e-8)
    assert finding.p_value == pytest.approx(p_value, abs=1e-8)


def test_mann_kendall(cases):
    for case, series in cases("mann_kendall"):
        finding = trend.mann_kendall(series.to_numpy())
        assert_equal(finding, case["z"], case["p_value"])
        expected = {"s": case["S"], "variance": case["var_S"], "tau": case["tau"]}
        assert finding.details == pytest.approx(expected, rel=1e-8)


def test_seasonal_mann_kendall_and_its_slope(cases):
    for case, series in cases("seasonal_mann_kendall"):
        assert_equal(trend.seasonal_mann_kendall(series), case["z"], case["p_value"])
    for case, series in cases("seasonal_sens_slope"):
        slope = trend.seasonal_mann_kendall(series).details["slope_per_year"]
        assert slope == pytest.approx(case["slope_per_year"], rel=1e-8)


def test_sens_slope(cases):
    for case, series in cases("sens_slope"):
        finding = trend.sens_slope(series.to_numpy(), "month")
        ours = [finding.statistic, finding.details["low"], finding.details["high"]]
        assert ours == pytest.approx([case["slope"], *case["ci95"]], rel=1e-8)


def test_pettitt(cases):
    for case, series in cases("pettitt"):
        finding = trend.pettitt(series, 12)
        assert_equal(finding, case["U"], case["p_value"])
        assert finding.details["last_before_change"] == case["date"][0]


def test_ljung_box(cases):
    for case, series in cases("ljung_box"):
        finding = dependence.ljung_box(series.to_numpy(), case["lag"], case["fitdf"])
        assert_equal(finding, case["Q"], case["p_value"])


def test_jarque_bera(cases):
    for case, series in cases("jarque_bera"):
        assert_equal(shape.jarque_bera(series.to_numpy()), case["statistic"], case["p_value"])


def test_kpss(cases):
    for case, series in cases("kpss"):
        lags = None if case["lag_rule"] == "long" else case["lags"]
        finding = stationarity.kpss(series.to_numpy(), case["null"], lags)
        assert_equal(finding, case["statistic"], case["p_value"])
        assert bool(finding.details["p_value_bound"]) == case["p_value_clipped"]


def test_hegy(cases):
    for case, series in cases("hegy"):
        findings = hegy(series.to_numpy(), 12, case["lags"], case["trend"])
        statistics, p_values = case["statistics"].values(), case["p_values"].values()
        assert [f.statistic for f in findings] == pytest.approx(list(statistics), abs=1e-7)
        # R's own p-values are off by up to 0.12 in short series.
        assert [f.p_value for f in findings] == pytest.approx(list(p_values), abs=0.12)
