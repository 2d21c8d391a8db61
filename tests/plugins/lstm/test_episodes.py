"""The stretches of record that the network is trained on."""

import numpy as np
import pytest

from hydroarena_plugins.lstm.episodes import Episodes, Record
from records import basin


def temperatures(shift):
    """The first batch's temperatures in degrees, exact and blurred, in a basin so much warmer."""
    days = basin(9)
    weather = days[["precip", "pet", "tmean"]].to_numpy() + np.array([0, 0, shift])
    records = [Record.of("b", days.index.to_numpy(), weather, days.flow.to_numpy())]
    return (10 * Episodes(records, 0, on).batch(0).inputs[..., 3] for on in (False, True))


def test_blurring_spares_the_temperatures_that_snow_depends_on():
    exact, blurred = temperatures(7)
    assert (blurred - exact)[exact > 6].std() == pytest.approx(2, abs=0.2)
    assert (exact < 2).any() and np.array_equal(exact[exact < 2], blurred[exact < 2])
    np.testing.assert_array_equal(*temperatures(-10))
