"""Change the data after a date in the test period, and nothing made up to that date changes."""

import numpy as np
import pytest

from contest import built_in, contest, left_out, with_gaps
from hydroarena import Transform
from leaky import LEAKY, Honest
from records import river, weather

QUICK = {"gep": {"generations": 30}, "rf": {"trees": 10}}


def assert_same_up_to(date, first, second):
    task = first.task
    last = task.history.target.index.get_loc(date)
    assert last in task.split.test.origins[:-1]
    rows = task.from_end(last + 1)
    for name, record in first.outcomes.items():
        other = second.outcomes[name]
        assert (record.status, other.status) == ("ok", "ok"), (name, record.message, other.message)
        assert (record.settings, record.members) == (other.settings, other.members), name
        np.testing.assert_array_equal(record.forecast[: last + 1], other.forecast[: last + 1], name)
        np.testing.assert_array_equal(record.quantiles[:rows], other.quantiles[:rows], name)
    assert first.board().chosen.idxmax() == second.board().chosen.idxmax()
    later = slice(last + 1, -1)
    assert (first.outcomes["persistence"].forecast != second.outcomes["persistence"].forecast)[
        later
    ].any()


@pytest.mark.slow
def test_every_model_on_a_river_with_gaps_and_an_input():
    data = with_gaps(river(180), [30, 31, 100, 150, 160, 161]).to_frame()
    data["rain"] = with_gaps(river(180, seed=1), [40, 160, 161])
    changed = data.copy()
    changed.iloc[161:] = np.random.default_rng(0).uniform(-5, 60, (19, 2))
    settings = {"target": "flow", "inputs": "rain", "horizon": 3, "model": QUICK}
    first, second = contest(data, **settings), contest(changed, **settings)
    elsewhere = {"known-months", "balance-ar", "gr4j", "gr2m", "lstm"}  # on an index, with weather
    assert left_out(first.outcomes) == elsewhere | {"pcr", "z-score", "index-regression"}  # seasons
    assert_same_up_to(data.index[160], first, second)


@pytest.mark.slow
def test_every_model_from_raw_weather_to_a_drought_forecast():
    data = weather(340)
    data.iloc[[50, 290], 0] = np.nan
    changed = data.copy()
    changed.iloc[301:] = data.iloc[301:] * [0.3, 1.0] + [0, 4]
    settings = {"index": "spei", "scales": 6, "latitude": 40, "horizon": 2, "model": QUICK}
    first, second = contest(data, trials=2, **settings), contest(changed, trials=2, **settings)
    assert {"known-months", "balance-ar", "gep+garch"} <= set(first.outcomes)
    assert_same_up_to(data.index[300], first, second)


@pytest.mark.parametrize("seed", range(4))
def test_at_random_dates_with_refits_and_strata(seed):
    rng = np.random.default_rng(seed)
    data = with_gaps(river(200, seed), rng.integers(1, 199, 12))
    last = int(rng.integers(160, 190))
    changed = data.copy()
    changed.iloc[last + 1 :] = rng.lognormal(1, 2, 199 - last)
    models = ["par", "orelm", "par+garch", "ensemble"]
    settings = {"models": models, "refit": 7, "horizon": 2, "strata": "wet=1-6", "seed": seed}
    if seed % 2:
        settings |= {"objective": "crps", "models": ["par", "orelm", "sma+par", "ensemble"]}
    assert_same_up_to(data.index[last], contest(data, **settings), contest(changed, **settings))


@pytest.mark.parametrize("model", LEAKY)
def test_a_fast_path_that_looks_ahead_is_a_leak_and_gets_no_rank(model):
    result = contest(with_gaps(river(), [100, 200]), model, Honest, models=["ensemble"])
    board = result.board()
    assert board.status.to_dict()[model.name] == "leak"
    assert np.isnan(board["rank"][model.name]) and not board.chosen[model.name]
    assert (board.status.drop(model.name) == "ok").all()
    assert model.name not in result.outcomes["ensemble"].members


def test_a_leak_is_reported_at_its_first_date():
    class LateLeak(Honest):
        name = "late-leak"

        def predict_many(self, history, origins, horizon):
            ahead = np.minimum(origins + (origins >= 200), len(history) - 1)
            return history.values[ahead, None]

    record = contest(river(), LateLeak).outcomes["late-leak"]
    assert record.status == "leak"
    assert "first at 1986-09-01" in record.message  # 200 months after January 1970


@pytest.mark.parametrize(
    ("first", "last", "refit"), [(192, 240, None), (222, 240, 6), (211, 212, None)]
)
def test_a_good_model_that_leaks_only_in_the_test_period_is_neither_chosen_nor_weighed(
    first, last, refit
):
    flow = river().to_numpy()

    class Good(Honest):
        name = "good"

        def predict(self, history, horizon):
            return flow[len(history) :][:1] + 0.3

        def predict_many(self, history, origins, horizon):
            return flow[origins + 1, None] + 0.3 * ((origins < first) | (origins >= last))[:, None]

    result = contest(river(), Good, models="good+sma,ensemble", refit=refit)
    board = result.board()
    assert list(board.status[["good", "good+sma"]]) == ["leak", "failed"]
    assert not board.chosen[["good", "good+sma"]].any()
    assert set(result.outcomes["ensemble"].members) <= {"persistence", "climatology"}


def test_a_fast_path_cannot_leave_the_future_behind_for_predict():
    class Remembers(Honest):
        name = "remembers"

        def predict_many(self, history, origins, horizon):
            self.seen = history.values
            return np.array([self.predict(history.until(o), horizon) for o in origins])

        def predict(self, history, horizon):
            seen = getattr(self, "seen", history.values)
            return np.full(horizon, seen[min(len(history), len(seen) - 1)])

    assert contest(river(), Remembers).outcomes["remembers"].status == "leak"


def test_a_transform_that_looks_ahead_is_a_leak(monkeypatch):
    class Smoothed(Transform):
        name = "smoothed"

        def forward(self, series):
            return series.rolling(3, center=True, min_periods=1).mean()

        def inverse(self, series):
            return series

    monkeypatch.setitem(built_in().transforms, "smoothed", Smoothed)
    record = contest(river(), models="sma", transform="smoothed").outcomes["sma"]
    assert record.status == "leak" and "transform smoothed" in record.message
