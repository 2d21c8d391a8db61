"""The compiled models against airGR, and against the papers' equations written out plainly."""

import json
from math import tanh

import numpy as np
import pandas as pd
import pytest

from hydroarena_plugins.runoff.runs import (
    PACKS,
    PRODUCTION,
    ROUTING,
    run_futures,
    run_sets,
    simulate,
)
from records import daily_weather

WEATHER = daily_weather(3)[["precip", "pet", "tmean"]].to_numpy()
SNOW = {"melt": 3.0, "freezing": 0.5, "relief": 2.0, "full_cover": 40.0}


def plain_gr4j(weather, x1, x2, x3, x4):
    def first(t):
        return min(t / x4, 1) ** 2.5

    def second(t):
        return first(t) / 2 if t < x4 else 1 - max(2 - t / x4, 0) ** 2.5 / 2

    s, r, routed, flows = 0.3 * x1, 0.5 * x3, [], []
    for p, e, _ in weather:
        wet, dry = tanh(max(p - e, 0) / x1), tanh(max(e - p, 0) / x1)
        gain = x1 * (1 - (s / x1) ** 2) * wet / (1 + s / x1 * wet)
        s += gain - s * (2 - s / x1) * dry / (1 + (1 - s / x1) * dry)
        percolation = s * (1 - (1 + (4 / 9 * s / x1) ** 4) ** -0.25)
        s -= percolation
        routed = [percolation + max(p - e, 0) - gain, *routed[:20]]
        q9 = 0.9 * sum((first(k + 1) - first(k)) * x for k, x in enumerate(routed))
        q1 = 0.1 * sum((second(k + 1) - second(k)) * x for k, x in enumerate(routed))
        exchange = x2 * (r / x3) ** 3.5
        r = max(0, r + q9 + exchange)
        release = r * (1 - (1 + (r / x3) ** 4) ** -0.25)
        r -= release
        flows.append(release + max(0, q1 + exchange))
    return np.array(flows)


@pytest.mark.parametrize(
    "values", [(350, 0.8, 90, 1.7), (10, -16, 2, 0.5), (5000, 10, 3000, 10), (25, -1, 20, 3.0)]
)
def test_gr4j_follows_the_paper_out_to_the_bounds_of_its_parameters(values):
    weather = WEATHER.copy()
    weather[200, 0] = 400
    flow, _ = simulate(dict(zip(("x1", "x2", "x3", "x4"), values, strict=True)), weather)
    np.testing.assert_allclose(flow, plain_gr4j(weather, *values), rtol=0, atol=1e-6)


def test_gr2m_follows_the_paper_through_one_month():
    flow, stores = simulate({"x1": 400, "x2": 0.8}, np.array([[100.0, 40.0, 0.0]]), (200, 30))
    s1 = (200 + 400 * tanh(0.25)) / (1 + tanh(0.25) / 2)
    s2 = s1 * (1 - tanh(0.1)) / (1 + tanh(0.1) * (1 - s1 / 400))
    s = s2 / (1 + (s2 / 400) ** 3) ** (1 / 3)
    r = 0.8 * (30 + (300 - s1) + (s2 - s))
    assert [flow[0], *stores[0, :2]] == pytest.approx([r * r / (r + 60), s, 60 * r / (r + 60)])


@pytest.mark.reference
@pytest.mark.parametrize("name", ["gr4j_a", "gr4j_b", "gr2m_a", "gr2m_b"])
def test_flow_and_stores_match_airgr(shared, name):
    folder = shared / "reference" / "r"
    case = next(c for c in json.loads((folder / "gr.json").read_text()) if c["id"] == name)
    weather = pd.read_csv(folder / case["input"]).assign(tmean=0)[["precip", "pet", "tmean"]]
    flow, stores = simulate(
        {key.lower(): value for key, value in case["parameters"].items()},
        weather.to_numpy(),
        (case["initial_production_store_mm"], case["initial_routing_store_mm"]),
    )
    expected = pd.read_csv(folder / case["expected"])
    np.testing.assert_allclose(
        np.column_stack([flow, stores[:, PRODUCTION], stores[:, ROUTING]]),
        expected[["flow_sim", "production_store", "routing_store"]],
        rtol=0,
        atol=1e-5,
    )


def test_snow_waits_in_the_pack_and_melts_by_degree_days():
    weather = np.array([[30, 0, -10]] * 4 + [[0, 0, 4.5]] + [[0, 0, 12]] * 40, float)
    gr4j = {"x1": 300, "x2": 0, "x3": 80, "x4": 1.5}
    flow, stores = simulate(gr4j | SNOW, weather)
    packs = stores[:, PACKS]
    assert packs[3].tolist() == [120, 120, 120]
    assert packs[4].tolist() == [120 - 3 * 2, 120 - 3 * 4, 120 - 3 * 6]
    assert packs[-1].tolist() == [0, 0, 0]
    water = weather[:, 0] - np.diff(packs.mean(axis=1), prepend=0)
    as_rain = np.column_stack([water, weather[:, 1:]])
    np.testing.assert_allclose(flow, plain_gr4j(as_rain, *gr4j.values()), atol=1e-6)


@pytest.mark.parametrize(("precision", "tolerance"), [(np.float64, 1e-10), (np.float32, 1e-3)])
def test_each_lane_of_a_population_is_its_own_simulation(precision, tolerance):
    rng = np.random.default_rng(0)
    bounds = {"x1": (50, 900), "x2": (-3, 2), "x3": (10, 200), "x4": (0.5, 10), "melt": (1, 8)}
    sets = SNOW | {name: rng.uniform(*pair, 27) for name, pair in bounds.items()}
    flows = run_sets(sets, WEATHER, precision)
    for lane in range(27):
        one = {name: np.resize(values, 27)[lane] for name, values in sets.items()}
        np.testing.assert_allclose(flows[:, lane], simulate(one, WEATHER)[0], atol=tolerance)


def test_a_future_is_the_simulation_of_the_past_followed_by_that_weather():
    parameters = {"x1": 300, "x2": -1, "x3": 60, "x4": 4.2} | SNOW
    rng = np.random.default_rng(0)
    lasts, ends = np.array([380, 410, 600]), np.array([[31, 59], [28, 59], [1, 2]])
    origins, starts = rng.integers(0, 3, 70), rng.integers(0, 900, (70, 3))
    stores = simulate(parameters, WEATHER)[1][lasts]
    totals = run_futures(parameters, stores, ends, WEATHER, origins, starts)
    for total, origin, start in zip(totals, origins, starts, strict=True):
        future = np.column_stack([WEATHER[at : at + 59, c] for c, at in enumerate(start)])
        flow = simulate(parameters, np.vstack([WEATHER[: lasts[origin] + 1], future]))[0][-59:]
        first, second = ends[origin]
        assert total == pytest.approx([flow[:first].sum(), flow[first:second].sum()])
