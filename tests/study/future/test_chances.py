import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from contest import contest
from hydroarena import History
from hydroarena.evaluation.contest.hindcast import rounded
from hydroarena.sdk.distribution import LEVELS
from hydroarena.study.future.chances import class_chances, normal_chances, terciles
from records import monthly, river


def test_terciles_are_those_of_the_time_of_year():
    dates = pd.date_range("2001", "2003-12-31")
    days = History.of(pd.Series(dates.day_of_year, dates))
    # The 100th day has days 93 to 107 around it, three times each.
    assert terciles(days, dates[99:100].to_numpy())[:, 0] == pytest.approx(
        [97.67, 102.33], abs=0.01
    )
    months = monthly(np.arange(48)).where(lambda s: (s.index.month != 3) | (s.index.year > 1971))
    found = terciles(History.of(months), months.index[1:3].to_numpy())
    np.testing.assert_allclose(found.T, [[13, 25], [np.nan, np.nan]])


def test_the_chances_of_a_normal_forecast_are_exact():
    quantiles = norm.ppf(LEVELS, -0.5, 0.8)[None]
    below = norm.cdf([-1, 1], -0.5, 0.8)
    expected = np.diff(below, prepend=0, append=1)
    assert normal_chances(quantiles, [-1.0], [1.0])[:, 0] == pytest.approx(expected)
    assert class_chances(quantiles)[:3].sum() == pytest.approx(below[0])


def test_no_flow_is_normal_in_a_month_that_is_mostly_dry():
    quantiles = np.maximum(LEVELS - 0.8, 0)[None]
    assert normal_chances(quantiles, [0.0], [0.0])[:, 0] == pytest.approx([0, 0.8, 0.2])


@pytest.mark.parametrize("bound", [0.3, 0.7, 12.1, 97.3])
def test_rounding_takes_no_chance_from_a_value_that_many_quantiles_share(bound):
    at, excess = np.array([bound]), 9 * np.maximum(LEVELS - 0.8, 0)[None]
    assert normal_chances(rounded(bound + excess), at, at)[:, 0] == pytest.approx([0, 0.8, 0.2])
    full = rounded(bound - excess[:, ::-1])
    assert normal_chances(full, at, at)[:, 0] == pytest.approx([0.2, 0.8, 0])


def test_the_chances_are_reliable_in_a_backtest():
    run = contest(river(2400), models="par", test=1800, transform="log-deseasonalize")
    task, origins = run.task, run.task.split.test.origins
    low, high = terciles(task.training, task.dates[origins, 0])
    chances = normal_chances(run.outcomes["par"].quantiles[:, 0], low, high)
    observed = task.observed[origins, 0]
    came = np.array([observed < low, (low <= observed) & (observed <= high), observed > high])
    for bottom in (0, 0.2, 0.4, 0.6):
        said = (chances >= bottom) & (chances < bottom + 0.2)
        assert came[said].mean() == pytest.approx(chances[said].mean(), abs=0.05)
