"""What pandas 3 gives for free, and pandas 2 does not. CI runs these under both."""

import numpy as np
import pandas as pd
import pytest

from hydroarena import History, compare
from records import basin, river


def test_a_model_that_writes_to_its_history_does_not_change_the_record():
    history = History.of(river(), river().to_frame("rain"))
    for origin in (9, len(history) - 1):
        seen = history.until(origin)
        seen.target.iloc[0] = seen.inputs.iloc[0, 0] = -1.0
        with pytest.raises(ValueError, match="read-only"):
            history.until(origin).values[0] = -1
    assert history.target.iloc[0] == history.inputs.iloc[0, 0] == river().iloc[0]


def test_dates_beyond_the_reach_of_nanoseconds_get_a_study_and_an_outlook(tmp_path):
    days = basin(years=8).drop(columns="pet")
    days.index = pd.date_range("2290-01-01", periods=len(days), name="date", unit="s")
    days.to_csv(tmp_path / "projection.csv")
    settings = {"target": "flow", "inputs": ["precip", "tmean"], "latitude": 50, "trials": 1}
    settings |= {"resample": "monthly", "jobs": 1, "no_tracking": True}
    results = compare(tmp_path / "projection.csv", models="sma", out=tmp_path / "out", **settings)
    assert list(results.leaderboard.status) == ["ok"] * 3 and results.leaderboard.note.isna().all()
    future = results.forecast(out=tmp_path / "outlook.html")
    assert future.date.to_numpy()[0] == np.datetime64("2298-01-01")
