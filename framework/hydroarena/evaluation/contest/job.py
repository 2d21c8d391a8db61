"""One model on one task: tune, fit, backtest. A pure function of its inputs."""

import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.errors import explain
from hydroarena.evaluation.contest.backtest import Backtest, Fit, NoForecastError
from hydroarena.evaluation.contest.ensemble import combine
from hydroarena.evaluation.contest.fitted import Fitted, FittedModel
from hydroarena.evaluation.contest.hybrid import FEWEST_ERRORS, Base, FittedHybrid
from hydroarena.evaluation.contest.intervals import conformal_quantiles
from hydroarena.evaluation.contest.transforming import TransformCache
from hydroarena.evaluation.contest.tuning import Tuner
from hydroarena.evaluation.contestant import Configuration, Contestant, Rules
from hydroarena.evaluation.outcome import FactTable, Outcome
from hydroarena.evaluation.task import Task
from hydroarena.sdk.audit import LeakError
from hydroarena.sdk.gaps import Filler
from hydroarena.sdk.history import History
from hydroarena.sdk.settings import plain

_AUDITED_REFITS = 3


@dataclass(frozen=True, eq=False)
class Job:
    task: Task
    contestant: Contestant
    rules: Rules
    parents: tuple[Outcome, ...] = ()


def run_job(job: Job) -> Outcome:
    """Whatever the model does wrong ends up in the outcome's status and message."""
    outcome, started = Outcome(job.contestant.id), time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            if job.contestant.model is None:
                combine(job.task, job.contestant, job.rules, job.parents, outcome)
            else:
                job.contestant.model.prepare()
                _Contest(job, outcome).run()
    except LeakError as error:
        outcome.status, outcome.message = "leak", str(error)
    except NoForecastError as error:
        outcome.status, outcome.message = "failed", str(error)
    except (Exception, SystemExit) as error:
        outcome.status, outcome.message = "failed", explain(error)
    outcome.seconds = time.perf_counter() - started
    return outcome


class _Contest:
    """The stages of a single model's or a hybrid's job, each adding to its outcome."""

    def __init__(self, job: Job, outcome: Outcome) -> None:
        self.task, self.contestant, self.rules, self.outcome = (
            job.task,
            job.contestant,
            job.rules,
            outcome,
        )
        self.parent = job.parents[0] if job.parents else None
        self.base, self.cache = None, TransformCache()
        if self.parent is not None:
            if not self.parent.validated or self.parent.centre is None:
                raise NoForecastError(f"It builds on {self.parent.name}, which failed.")
            transforms = {
                transform.name: transform for transform in job.contestant.parent_transforms
            }
            self.base = Base(job.task, transforms[str(self.parent.transform)], self.parent.centre)

    def run(self) -> None:
        configuration = self._tune()
        self.outcome.settings = plain(configuration.settings)
        self.outcome.transform = configuration.transform.name
        backtest = self._backtest(configuration)
        backtest.warm_up()
        for fold in (*self.task.split.folds, self.task.split.held_out):
            backtest.run(fold, audited=True)
        self.outcome.forecast, self.outcome.centre = backtest.forecast, backtest.centre
        self.outcome.validated = True
        try:
            self._test(backtest)
        except NoForecastError:
            if self.parent is None or self.parent.status == "ok":
                raise
            raise NoForecastError(f"It builds on {self.parent.name}, which failed.") from None

    def _tune(self) -> Configuration:
        contestant, rules = self.contestant, self.rules
        assert contestant.model is not None
        if not rules.trials:
            self.outcome.optimism = contestant.optimism
            seed = rules.seed_for(contestant.name)
            return Configuration(
                contestant.model,
                contestant.fixed,
                contestant.transforms[0],
                seed,
                contestant.months,
            )
        past = self._first_past()
        if self.base is not None:
            # A curved transform of the errors would need a bias correction of its own.
            worthy = [t for t in contestant.transforms if t.linear and t.worth_trying(past)]
            contestant = replace(contestant, transforms=tuple(worthy) or contestant.transforms)
        tuner = Tuner(self.task, contestant, rules, self._backtest, self._corrects_bias)
        self.outcome.trials = tuner.trials
        configuration, optimism = tuner.tune(past)
        self.outcome.optimism = optimism * (self.parent.optimism if self.parent else 1.0)
        return configuration

    def _first_past(self) -> History:
        """What `search_space` is shown: the past of the first fold that the model is fitted on."""
        split = self.task.split
        for block in (*split.folds, split.held_out, split.test):
            past = self.task.history.until(block.start - 1)
            if self.base is not None:
                past = self.base.errors(past, past)
            if self.base is None or past.mask.sum() >= FEWEST_ERRORS:
                break
        if self.contestant.model and not self.contestant.model.accepts_gaps:
            past = Filler(past)(past)
        return past.until(len(past) - 1)

    def _backtest(self, configuration: Configuration) -> Backtest:
        fit: Fit = partial(FittedModel, self.cache, configuration)
        if self.base is not None:
            fit = partial(FittedHybrid, self.base, self.cache, configuration)
        return Backtest(self.task, fit, configuration.months)

    def _corrects_bias(self, configuration: Configuration) -> bool:
        return not (configuration if self.base is None else self.base).transform.linear

    def _test(self, backtest: Backtest) -> None:
        outcome, levels, own = self.outcome, np.array(self.rules.levels), []
        for number, block in enumerate(self.task.split.refits(self.rules.refit)):
            fitted = backtest.run(block, audited=number < _AUDITED_REFITS, salvage=True)
            own.append(backtest.own_quantiles(fitted, block, levels))
            if number == 0:
                self._describe(fitted, backtest)
        given = [quantiles for quantiles in own if quantiles is not None]
        outcome.own_intervals = len(given) == len(own)
        if outcome.own_intervals:
            outcome.quantiles = np.concatenate(given)
        else:
            outcome.quantiles = conformal_quantiles(
                self.task, backtest.forecast, outcome.optimism, self.contestant.months, levels
            )

    def _describe(self, fitted: Fitted, backtest: Backtest) -> None:
        """Extras for the reader. A fault in them does not cost the model its rank."""
        assert fitted.model is not None
        outcome = self.outcome
        with suppress(Exception):
            outcome.in_sample = backtest.in_sample(fitted)
        try:
            counts = [fitted.model.n_parameters, self.parent.n_parameters if self.parent else 0]
            outcome.n_parameters = None if None in counts else int(sum(c or 0 for c in counts))
            facts = fitted.model.describe().items()
            outcome.description = {str(title): _fact(value) for title, value in facts}
        except Exception as error:
            outcome.message = f"It could not describe itself. {explain(error)}"


def _fact(value: Any) -> str | float | FactTable:
    if isinstance(value, pd.DataFrame | pd.Series):
        table = pd.DataFrame(value)
        if not isinstance(table.index, pd.RangeIndex):
            table = table.reset_index(names=table.index.name or "")
        rows = plain(list(table.itertuples(index=False, name=None)))
        return FactTable([str(column) for column in table.columns], rows)
    value = plain(value)
    return value if isinstance(value, str | int | float) else str(value)
