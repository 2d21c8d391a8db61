"""Runs a study's jobs in this process, with no workers and no folder."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from hydroarena.data.load import from_pandas
from hydroarena.evaluation.contest.job import Job, run_job
from hydroarena.evaluation.contestant import Rules
from hydroarena.evaluation.judging.scoring import score
from hydroarena.sdk.registry import load_registry
from hydroarena.study.planning.plan import Plan, TaskPlan
from hydroarena.study.settings import Settings

built_in = cache(load_registry)


@dataclass
class Contest:
    plan: TaskPlan
    settings: Settings
    outcomes: dict
    rules: Rules

    @property
    def task(self):
        return self.plan.task

    def tested(self, model, step=0):
        """Test forecasts of one step, by the date that they are for."""
        origins = self.task.split.test.origins
        values = self.outcomes[model].forecast[origins, step]
        return pd.Series(values, pd.DatetimeIndex(self.task.dates[origins, step]))

    def scoreboard(self):
        return score(self.plan.scoring(self.outcomes, self.settings.rank_by, self.rules))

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
    outcomes = {}
    for contestant in planned.contestants:
        parents = tuple(outcomes[name] for name in contestant.parents)
        outcomes[contestant.name] = run_job(Job(planned.task, contestant, plan.rules, parents))
    return Contest(planned, settings, outcomes, plan.rules)


def left_out(names):
    """The built-in models that are not among these, but for those that run only on request."""
    return {name for name, model in built_in().models.items() if not model.on_request} - set(names)


def with_gaps(series, positions):
    gapped = series.copy()
    gapped.iloc[list(positions)] = np.nan
    return gapped
