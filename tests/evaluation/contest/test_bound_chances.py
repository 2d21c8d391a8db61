"""The chance of zero comes true as often as it is given, for every kind of model."""

import numpy as np
import pandas as pd
import pytest

from contest import contest
from hydroarena.sdk.distribution import chance_below
from records import autoregression, monthly

MONTHS = 600
WET = np.array([0.95, 0.95, 0.9, 0.8, 0.5, 0.2, 0.04, 0.04, 0.1, 0.5, 0.8, 0.95])
# Quantiles from errors, normal ones, ones through a logarithm, a hybrid's and the ensemble's.
QUICK = "sma,par,garch,orelm,sma+par,ensemble"


def desert_rain():
    rng, chances = np.random.default_rng(1), np.resize(WET, MONTHS)
    return monthly(((rng.random(MONTHS) < chances) * (0.1 + rng.gamma(1, 15 * chances))).round(1))


def intermittent_river():
    level = np.cos(np.arange(MONTHS) * np.pi / 6) + 0.7 * autoregression(MONTHS, 0.7, seed=2)
    return monthly(np.maximum(np.exp(level) - 0.6, 0).round(2))


def chances_of_zero(run):
    task = run.task
    origins = np.flatnonzero(task.scored(task.split.test)[:, -1])
    for name, outcome in run.outcomes.items():
        assert outcome.status == "ok", outcome.message
        said = chance_below(outcome.quantiles[task.from_end(origins), -1], 0, or_equal=True)
        dry, month = task.observed[origins, -1] == 0, task.months[origins, -1]
        yield name, pd.DataFrame({"said": said, "dry": dry, "month": month})


@pytest.mark.parametrize("record", [desert_rain, intermittent_river])
@pytest.mark.parametrize("models", [QUICK, pytest.param("default", marks=pytest.mark.slow)])
def test_the_chance_of_zero_comes_true_as_often_as_it_is_given(record, models):
    run = contest(record(), models=models, test=240, horizon=2, trials=2)
    for name, table in chances_of_zero(run):
        for _, group in table.groupby(np.digitize(table.said, [0.2, 0.6])):
            chance_error = np.sqrt((group.said * (1 - group.said)).sum()) / len(group)
            assert abs(group.said.mean() - group.dry.mean()) < 0.04 + 2.5 * chance_error, name
        if record is desert_rain:
            by_month = table.groupby("month").said.mean()
            assert by_month[8] > 0.85 and by_month[1] < 0.15, name


def test_a_full_reservoir_is_the_mirror_of_a_dry_river():
    run = contest(100 - desert_rain(), models="par,sma,ensemble", bounds="none,100", trials=1)
    august = run.task.months[run.task.split.test.origins, 0] == 8
    for name, outcome in run.outcomes.items():
        assert chance_below(outcome.quantiles[august, 0], 100).mean() < 0.15, name


def test_a_flashy_river_that_never_ran_dry_is_given_no_chance_of_it():
    flow = monthly(np.exp(1.5 * autoregression(MONTHS, 0.6)))
    result = contest(flow, models="ses,garch,rf", transform="none", horizon=2)
    for name, outcome in result.outcomes.items():
        flowing = outcome.forecast[result.task.split.test.origins] > 0
        assert flowing.mean() > 0.9 and (outcome.quantiles[flowing] > 0).all(), name
        assert (np.diff(outcome.quantiles) >= 0).all()
