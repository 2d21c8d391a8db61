import numpy as np
import pytest

from hydroarena_plugins.runoff.calibration import GR4J, calibrate
from hydroarena_plugins.runoff.runs import simulate
from records import daily_weather

WEATHER = daily_weather(5)[["precip", "pet", "tmean"]].to_numpy()
TRUTH = {"x1": 320.0, "x2": -1.2, "x3": 70.0, "x4": 2.3}
RUNOFF = simulate(TRUTH, WEATHER)[0]


@pytest.mark.parametrize("factor", [35.0, None])
def test_the_parameters_of_a_made_up_river_are_found(factor):
    observed = 35 * RUNOFF
    observed[:365], observed[900:1000] = np.nan, np.nan
    found = calibrate(GR4J, WEATHER, observed, factor, seed=0)
    assert found.parameters == pytest.approx(TRUTH, rel=0.1)
    assert found.factor == pytest.approx(35, rel=0.03)


def test_the_loss_is_two_nses_and_no_other_factor_lowers_it():
    observed = 7 * RUNOFF * np.random.default_rng(0).lognormal(0, 0.5, len(RUNOFF))
    found = calibrate(GR4J, WEATHER, observed, None, seed=0)
    runoff = simulate(found.parameters, WEATHER)[0]

    def loss(factor):
        pairs = [(observed, factor * runoff), (observed**0.5, (factor * runoff) ** 0.5)]
        return sum(np.mean((o - s) ** 2) / o.var() for o, s in pairs)

    assert found.loss == pytest.approx(loss(found.factor), abs=1e-5)
    assert loss(found.factor) < min(loss(found.factor * 0.999), loss(found.factor * 1.001))
