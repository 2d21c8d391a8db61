"""Exported traces agree with the published quantiles, at each step and in their sums."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from contest import contest
from hydroarena import Forecast, Forecaster, InputError, compare
from hydroarena.cli.forecast import forecast
from hydroarena.sdk.distribution import LEVELS, SCORES
from hydroarena_plugins.readers.fews import FewsPi
from records import autoregression, in_process, monthly, river

QUICK = {"trials": 1, "no_tracking": True, "jobs": 1, "models": "par,sma+par,ensemble"}
SHOWN = [0.1, 0.5, 0.9]


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    flow = river().rename("flow (m3/s)")
    return compare(flow, horizon=3, out=tmp_path_factory.mktemp("months"), **QUICK)


def published(results, **given):
    return results.forecast(quantiles=SHOWN, **given)[[f"q{level}" for level in SHOWN]].to_numpy()


def paths(table):
    return table.pivot(index="member", columns="date", values="value")


@pytest.mark.parametrize("model", ["climatology", "sma+par", "ensemble"])
def test_each_step_of_the_traces_has_the_published_quantiles(months, model):
    traces = paths(months.traces(5, model=model, members=1000))
    assert traces.shape == (1000, 5) and traces.columns[0] == pd.Timestamp("1990-01")
    expected = published(months, horizon=5, model=model)
    found = np.quantile(traces, SHOWN, axis=0, method="hazen")
    np.testing.assert_allclose(found.T, expected, atol=1e-3 * np.ptp(expected))


def test_traces_in_pi_xml_have_the_schemas_header_and_read_back_unchanged(months, tmp_path):
    path = tmp_path / "traces.xml"
    assert in_process("forecast", months.folder, "--traces", path, "--members", 3).returncode == 0
    namespace = "{http://www.wldelft.nl/fews/PI}"
    header = ElementTree.parse(path).find(f"{namespace}series/{namespace}header")
    assert [element.tag.removeprefix(namespace) for element in header] == [
        *("type", "locationId", "parameterId", "ensembleId", "ensembleMemberIndex", "timeStep"),
        *("startDate", "endDate", "forecastDate", "missVal", "units"),
    ]
    reading, expected = FewsPi().read_forecasts(path), months.traces(members=3)
    assert list(reading.frame.flow) == list(expected.value) and reading.units == {"flow": "m3/s"}
    assert list(reading.frame.date) == list(expected.date)
    assert set(reading.frame.issued) == {pd.Timestamp("1990-01-01")}


@pytest.mark.parametrize("kind", ["total", "mean"])
def test_the_sums_of_the_traces_have_the_published_total(kind, tmp_path):
    results = compare(river(), horizon=2, out=tmp_path, **{kind: 3}, **QUICK)
    traces = paths(results.traces(model="ensemble")).to_numpy()
    sums = np.column_stack([traces[:, :3].sum(axis=1), traces[:, 1:].sum(axis=1)])
    found = np.quantile(sums / (3 if kind == "mean" else 1), SHOWN, axis=0, method="hazen")
    np.testing.assert_allclose(found.T, published(results, model="ensemble"), rtol=1e-3)


def test_the_command_writes_them_in_the_unit_that_is_asked_for(months, tmp_path):
    forecast(folder=months.folder, traces=tmp_path / "traces.csv", members=7, units="hm3")
    table = pd.read_csv(tmp_path / "traces.csv", parse_dates=["date"])
    assert list(table) == ["series", "target", "model", "origin", "member", "date", "value"]
    expected = paths(months.traces(members=7)) * [31, 28, 31] * 0.0864
    np.testing.assert_allclose(paths(table), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"members": 5}, "Name their file"),
        ({"traces": "x.csv", "members": 1}, "cannot be 1"),
        ({"traces": "x.png"}, "traces are written as"),
        ({"traces": "forecasts.csv"}, "Give --traces another name"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(months, given, message):
    place = {"traces": months.folder / given["traces"]} if "traces" in given else {}
    with pytest.raises(InputError, match=message):
        forecast(folder=months.folder, **given | place)


class Normal(Forecaster):
    """It knows that each month is normal about 100 with a deviation of 1, and nothing more."""

    name, transform = "normal", "none"

    def traces(self, shape):
        return None

    def forecast(self, history, origins, horizon, levels):
        mean = np.full((len(origins), horizon), 100.0)
        return Forecast(mean, mean[..., None] + SCORES, self.traces((len(origins), 41, horizon)))


class Seesaw(Normal):
    def traces(self, shape):
        paths = np.outer(np.append(np.linspace(-1, 1, 40), np.nan), (-1) ** np.arange(shape[2]))
        return np.broadcast_to(paths, shape)


def deviation_of_totals(model, phi):
    anomalies = autoregression(1200, phi)
    quantiles = contest(monthly(100 + anomalies), model, total=4).outcomes["normal"].quantiles
    return np.mean(quantiles[..., LEVELS == 0.9] - quantiles[..., LEVELS == 0.1]) / (2 * 1.2816)


@pytest.mark.parametrize("phi", [0.0, 0.8])
def test_a_total_is_as_wide_as_the_past_errors_were_persistent(phi):
    variance = sum(phi ** abs(i - j) for i in range(4) for j in range(4))
    assert deviation_of_totals(Normal, phi) == pytest.approx(np.sqrt(variance), rel=0.08)


def test_a_models_own_traces_outrank_its_past_errors():
    assert deviation_of_totals(Seesaw, 0.8) < 0.2
