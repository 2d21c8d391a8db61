"""Quantiles from errors, where the plain reference's cases do not reach."""

from dataclasses import replace

import numpy as np
import pytest

from contest import contest
from hydroarena import History
from hydroarena.evaluation.contest.error_quantiles import error_quantiles
from hydroarena.evaluation.split import Block, lay_out
from hydroarena.evaluation.task import ALL_MONTHS, Task
from hydroarena.evaluation.traces import member_values
from records import autoregression, monthly, river


def quantiles(flow, earlier, fitted_on, forecast):
    history, origins = History.of(flow), np.arange(fitted_on - 1, fitted_on + 11)
    task = Task("", "flow", history, lay_out(history.mask, 100, 12, 3, 1), 1)
    mean = np.full((12, 1), forecast)
    return error_quantiles(task, earlier[:, None], 1, ALL_MONTHS, fitted_on, origins, mean)


def test_they_do_not_depend_on_the_unit():
    flow = river(125)
    small, large = (quantiles(k * flow, k * flow.to_numpy(), 100, k * 7) for k in (1e-3, 1e3))
    assert large == pytest.approx(1e6 * small)


def test_without_earlier_forecasts_those_of_the_mean_stand_in():
    flow = monthly(river(125).to_numpy() - 9)
    mean = np.full(125, flow.iloc[1:40].mean())
    # The same dates as real errors, in a warm-up that starts with the record.
    history = History.of(flow)
    split = lay_out(history.mask, 100, 12, 3, 1)
    task = Task(
        "", "flow", history, replace(split, folds=(Block(70, 85),), warm_up=Block(1, 70)), 1
    )
    origins = np.arange(39, 51)
    expected = error_quantiles(task, mean[:, None], 1, ALL_MONTHS, 40, origins, np.ones((12, 1)))
    assert quantiles(flow, np.full(125, np.nan), 40, 1.0) == pytest.approx(expected)


def wet_summers(seed):
    """A river whose errors are small but in summer, and its true mean for each next month."""
    summer = np.isin(np.arange(125) % 12, [4, 5, 6])
    means, deviations = np.where(summer, 20.0, 1.0), np.where(summer, 0.5, 0.1)
    noise = np.random.default_rng(seed).normal(-(deviations**2) / 2, deviations)
    return monthly(means * np.exp(noise)), np.roll(means, -1)


def mean_of_junes(flow, made):
    return member_values(quantiles(flow, made, 100, 20.0)[1, 0], 100).mean()


def test_the_wet_seasons_distribution_has_the_forecast_as_its_mean():
    means = [mean_of_junes(*wet_summers(seed)) for seed in range(30)]
    assert np.mean(means) == pytest.approx(20, rel=0.03)


def test_an_outlier_of_a_calm_month_does_not_swell_the_wet_seasons_mean():
    flow, made = wet_summers(0)
    flow.iloc[72] = 8.0
    assert mean_of_junes(flow, made) < 26


def test_forecasts_that_are_too_low_in_the_dry_season_do_not_lift_the_wet_seasons_mean():
    records = map(wet_summers, range(30))
    means = [mean_of_junes(flow, np.where(made < 2, 0.6, made)) for flow, made in records]
    assert np.mean(means) == pytest.approx(20, rel=0.04)


def test_the_spread_follows_the_latest_errors():
    noise, made = np.random.default_rng(0).normal(size=125), np.zeros(125)
    widths = [
        np.ptp(quantiles(monthly(noise * sizes), made, 100, 0.0)[:, 0, [5, 17]], axis=1).mean()
        for late in [np.arange(125) >= 70]
        for sizes in (np.where(late, 1, 3), np.where(late, 3, 1))
    ]
    assert widths[0] < 0.7 * widths[1]


def test_a_flashy_rivers_traces_hold_about_as_much_water_as_it_carries():
    def ratio(seed):
        levels = 2 * autoregression(400, 0.7, seed=seed)
        result = contest(monthly(np.maximum(np.exp(levels) - 0.3, 0)), models="root-par", test=60)
        outcome, test = result.outcomes["root-par"], result.task.split.test.origins
        return member_values(outcome.quantiles, 100).mean() / outcome.forecast[test].mean()

    assert 0.8 < np.median([ratio(seed) for seed in range(9)]) < 1.25


def test_one_wild_value_does_not_drag_the_median_down():
    flow, made = monthly(20 * np.random.default_rng(0).lognormal(0, 0.2, 125)), np.full(125, 20.0)
    wild = flow.mask(flow.index == flow.index[90], 2000.0)
    medians = [quantiles(record, made, 100, 20.0)[1, 0, 11] for record in (flow, wild)]
    assert medians[1] == pytest.approx(medians[0], rel=0.1)
