"""Runs a study's jobs in this process, with no workers and no folder."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from hydroarena.data.load import from_pandas
from hydroarena.evaluation.job import Job, run_job
from hydroarena.evaluation.scoring import score
from hydroarena.sdk.registry import load_registry
from hydroarena.study.plan import Plan, TaskPlan
from hydroarena.study.settings import Settings

built_in = cache(load_registry)


@dataclass
class Contest:
    plan: TaskPlan
    settings: Settings
    records: dict

    @property
    def task(self):
        return self.plan.task

    def tested(self, model, step=0):
        """Test forecasts of one step, by the date that they are for."""
        origins = self.task.split.test.origins
        values = self.records[model].forecast[origins, step]
        return pd.Series(values, pd.DatetimeIndex(self.task.dates[origins, step]))

    def scoreboard(self):
        return score(self.plan.scoring(self.records, self.settings))

    def board(self, stratum="all", horizon=1):
        rows = pd.DataFrame(self.scoreboard().leaderboard)
        return rows[(rows.stratum == stratum) & (rows.horizon == horizon)].set_index("model")


def contest(data, *classes, models=(), **given):
    registry = load_registry() if classes else built_in()
    for cls in classes:
        registry.add("models", cls, "the test")
    names = [*(cls.name for cls in classes), *([models] if isinstance(models, str) else models)]
    settings = Settings.of({"trials": 3, "models": names, **given})
    plan = Plan(from_pandas(data, settings), settings, registry)
    (planned,) = plan
    records = {}
    for entry in planned.entries:
        parents = tuple(records[name] for name in entry.parents)
        records[entry.name] = run_job(Job(planned.task, entry, plan.rules, parents))
    return Contest(planned, settings, records)


def with_gaps(series, positions):
    gapped = series.copy()
    gapped.iloc[list(positions)] = np.nan
    return gapped
