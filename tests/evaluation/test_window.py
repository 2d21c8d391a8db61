"""Totals and means of the coming steps, as a study's target."""

import numpy as np
import pandas as pd
import pytest

from contest import contest, with_gaps
from hydroarena import InputError, compare
from hydroarena.evaluation.judging import comparison, significance, typical
from hydroarena.evaluation.window import Window
from records import river

MODELS = "par,par+orelm,ensemble"


@pytest.mark.parametrize(("kind", "divisor"), [("total", 1), ("mean", 3)])
def test_a_window_is_the_months_after_the_origin_for_the_record_and_the_forecast(kind, divisor):
    flow = with_gaps(river(), [200])
    run = contest(flow, models="persistence", horizon=2, **{kind: 3})
    means, task = flow[:192].groupby(flow.index.month[:192]).mean(), run.task
    assert task.target == f"flow-{kind}-3"
    for origin in range(191, 236):
        for step in (0, 1):
            months = flow.iloc[origin + step + 1 : origin + step + 4]
            found = [task.observed, run.outcomes["climatology"].forecast]
            expected = [months.sum(skipna=False), means[months.index.month].sum()]
            np.testing.assert_allclose([a[origin, step] * divisor for a in found], expected)
            assert task.dates[origin, step] == months.index[-1]
    # Of 48 test months, 46 start a whole window, and the gap spoils three of those.
    assert list(run.board().n) == [43, 43]


@pytest.mark.parametrize("given", [{}, {"refit": 1, "test": 14}, {"objective": "crps"}])
def test_no_later_month_changes_a_forecast_or_the_choice(given):
    flow = river(150)
    first = len(flow) - given.get("test", 30)
    runs = []
    for changed in (len(flow), first, first + 5):
        data = flow.where(np.arange(len(flow)) < changed, 3 * flow[::-1].to_numpy())
        runs.append((changed, contest(data, models=MODELS, total=4, trials=2, **given)))
    (_, whole), *others = runs
    for changed, run in others:
        assert run.board().chosen.idxmax() == whole.board().chosen.idxmax()
        for name, outcome in run.outcomes.items():
            assert outcome.status == "ok", outcome.message
            expected, later = whole.outcomes[name], changed - len(flow) + 1
            np.testing.assert_array_equal(outcome.forecast[:changed], expected.forecast[:changed])
            np.testing.assert_array_equal(outcome.quantiles[:later], expected.quantiles[:later])


def test_every_test_of_significance_is_told_of_the_overlap(monkeypatch):
    told = {}

    def watch(module, name, position):
        real = getattr(module, name)

        def spy(*arguments, **named):
            told.setdefault(name, set()).add(arguments[position])
            return real(*arguments, **named)

        monkeypatch.setattr(module, name, spy)

    for name in ("diebold_mariano", "harvey", "skill_interval"):
        watch(significance, name, 2)
    watch(significance, "confidence_set", 1)
    watch(typical, "mean_difference", 2)
    watch(comparison, "top_set", 2)
    contest(river(), models="par", total=6, horizon=2).board()
    assert len(told) == 6 and all(horizons == {6, 7} for horizons in told.values())


def test_bounds_hold_for_each_month():
    run = contest(river().clip(upper=10), models="par", total=3, bounds=",10")
    assert 20 < np.nanmax(run.outcomes["par"].quantiles) <= 30


def test_the_real_forecast_of_a_total_equals_the_backtests(tmp_path):
    given = {"total": 3, "refit": 1, "test": 12, "trials": 2, "no_tracking": True, "jobs": 1}
    flow, origin = river(130), pd.Timestamp("1980-04")
    results = compare(flow, models=MODELS, out=tmp_path, **given)
    tested = results.forecasts[results.forecasts.origin == origin].set_index("model")
    assert tested.observed.iloc[0] == pytest.approx(flow["1980-05":"1980-07"].sum())
    numbers = ["forecast", "lower", "upper"]
    for model in tested.index:
        row = results.forecast(model=model, data=flow[:origin]).iloc[0]
        assert (row.first_date, row.date) == (pd.Timestamp("1980-05"), pd.Timestamp("1980-07"))
        assert list(row[numbers]) == pytest.approx(list(tested.loc[model, numbers]), rel=1e-6)
    summers = flow[:origin].rolling(3).sum()[lambda sums: sums.index.month == 7]
    assert [row.normal_low, row.normal_high] == pytest.approx(summers.quantile([1 / 3, 2 / 3]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"total": 3, "mean": 3}, "not both"),
        ({"total": 3, "own_index": 3}, "already sums"),
        ({"total": 1}, "cannot be 1"),
        ({"total": 60}, "adds 59 to the lead time"),
        ({"total": 600}, "needs all its values"),
    ],
)
def test_a_window_that_cannot_be_scored_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        contest(river(), models="persistence", **given)


@pytest.mark.parametrize(
    ("unit", "of_total"), [("mm", "mm"), ("mm/month", "mm"), ("cfs", "cfs × months"), ("", "")]
)
def test_a_total_of_rates_is_no_rate(unit, of_total):
    assert Window("total", 3).unit(unit, 12) == of_total
    assert Window("mean", 3).unit(unit, 12) == unit
