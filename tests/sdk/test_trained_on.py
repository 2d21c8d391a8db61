"""Finding a record in a corpus by its values."""

import numpy as np
import pandas as pd
import pytest

from hydroarena import History, TrainedOn
from hydroarena.sdk.trained_on import matches
from records import autoregression, basin

FLOWS = {f"b{seed}": basin(10, seed).flow for seed in (0, 10, 20)}
ROUNDED = {name: flow.map(lambda q: float(f"{q:.3g}")) for name, flow in FLOWS.items()}
CORPUS = TrainedOn.of("three basins", ROUNDED)
FLOW = FLOWS["b10"]


def found(series):
    return [station.name for station in matches(CORPUS, History.of(series))]


@pytest.mark.parametrize(
    "series",
    [
        FLOW * 35.3,
        FLOW["1994-03-17":"1998"],
        FLOW.resample("MS").mean(),
        FLOW.resample("MS").sum(),
        FLOW.mask(FLOW.index.year == 1993),
        pd.concat([basin(14, 1).flow[:"1994"], FLOW["1995":], basin(14, 1).flow["2000":]])["1995":],
    ],
    ids=["another unit", "a part", "monthly means", "monthly totals", "a gap", "later years"],
)
def test_the_same_river_is_found(series):
    assert found(series) == ["b10"]


def test_a_neighbour_a_constant_and_other_years_are_not():
    neighbour = FLOW * np.exp(0.02 * autoregression(len(FLOW), 0.97, seed=5))
    assert neighbour.corr(FLOW) > 0.99
    assert found(neighbour) == found(FLOW * 0 + 1) == found(FLOW.shift(7305, "D")) == []


def test_the_description_survives_being_stored():
    assert TrainedOn.from_json(CORPUS.to_json()) == CORPUS
    assert TrainedOn.from_json(TrainedOn("the web").to_json()).stations is None
    assert CORPUS.last_date == "1999-12-31"
