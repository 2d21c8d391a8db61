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
from hydroarena.evaluation.backtest import Backtest, Fit, NoForecastError
from hydroarena.evaluation.ensemble import combine
from hydroarena.evaluation.entry import Candidate, Entry, Rules
from hydroarena.evaluation.fitted import Fitted, FittedModel
from hydroarena.evaluation.hybrid import FEWEST_ERRORS, Base, FittedHybrid
from hydroarena.evaluation.intervals import conformal_quantiles
from hydroarena.evaluation.record import Record, Table
from hydroarena.evaluation.scale import Scales
from hydroarena.evaluation.task import Task
from hydroarena.evaluation.tuning import Tuner
from hydroarena.sdk.audit import LeakError
from hydroarena.sdk.gaps import Filler
from hydroarena.sdk.history import History
from hydroarena.sdk.settings import plain

_AUDITED_REFITS = 3


@dataclass(frozen=True, eq=False)
class Job:
    task: Task
    entry: Entry
    rules: Rules
    parents: tuple[Record, ...] = ()


def run_job(job: Job) -> Record:
    """Whatever the model does wrong ends up in the record's status and message."""
    record, started = Record(job.entry.name), time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            if job.entry.model is None:
                combine(job.task, job.entry, job.rules, job.parents, record)
            else:
                job.entry.model.prepare()
                _Contest(job, record).run()
    except LeakError as error:
        record.status, record.message = "leak", str(error)
    except NoForecastError as error:
        record.status, record.message = "failed", str(error)
    except (Exception, SystemExit) as error:
        record.status, record.message = "failed", explain(error)
    record.seconds = time.perf_counter() - started
    return record


class _Contest:
    """The stages of a single model's or a hybrid's job, each adding to the record."""

    def __init__(self, job: Job, record: Record) -> None:
        self.task, self.entry, self.rules, self.record = job.task, job.entry, job.rules, record
        self.parent = job.parents[0] if job.parents else None
        self.base, self.scales = None, Scales()
        if self.parent is not None:
            if not self.parent.validated or self.parent.centre is None:
                raise NoForecastError(f"It builds on {self.parent.model}, which failed.")
            transforms = {transform.name: transform for transform in job.entry.parent_transforms}
            self.base = Base(job.task, transforms[str(self.parent.transform)], self.parent.centre)

    def run(self) -> None:
        candidate = self._tune()
        self.record.settings = plain(candidate.settings)
        self.record.transform = candidate.transform.name
        backtest = self._backtest(candidate)
        backtest.warm_up()
        for fold in (*self.task.split.folds, self.task.split.held_out):
            backtest.run(fold, audited=True)
        self.record.forecast, self.record.centre = backtest.forecast, backtest.centre
        self.record.validated = True
        try:
            self._test(backtest)
        except NoForecastError:
            if self.parent is None or self.parent.status == "ok":
                raise
            raise NoForecastError(f"It builds on {self.parent.model}, which failed.") from None

    def _tune(self) -> Candidate:
        entry, rules = self.entry, self.rules
        assert entry.model is not None
        if not rules.trials:
            self.record.optimism = entry.optimism
            seed = rules.seed_for(entry.name)
            return Candidate(entry.model, entry.fixed, entry.transforms[0], seed, entry.months)
        past = self._first_past()
        if self.base is not None:
            # A curved transform of the errors would need a bias correction of its own.
            worthy = [t for t in entry.transforms if t.linear and t.worth_trying(past)]
            entry = replace(entry, transforms=tuple(worthy) or entry.transforms)
        tuner = Tuner(self.task, entry, rules, self._backtest, self._corrects_bias)
        self.record.trials = tuner.trials
        candidate, optimism = tuner.tune(past)
        self.record.optimism = optimism * (self.parent.optimism if self.parent else 1.0)
        return candidate

    def _first_past(self) -> History:
        """What `search_space` is shown: the past of the first fold that the model is fitted on."""
        split = self.task.split
        for block in (*split.folds, split.held_out, split.test):
            past = self.task.history.until(block.start - 1)
            if self.base is not None:
                past = self.base.errors(past, past)
            if self.base is None or past.mask.sum() >= FEWEST_ERRORS:
                break
        if self.entry.model and not self.entry.model.accepts_gaps:
            past = Filler(past)(past)
        return past.until(len(past) - 1)

    def _backtest(self, candidate: Candidate) -> Backtest:
        fit: Fit = partial(FittedModel, self.scales, candidate)
        if self.base is not None:
            fit = partial(FittedHybrid, self.base, self.scales, candidate)
        return Backtest(self.task, fit, candidate.months)

    def _corrects_bias(self, candidate: Candidate) -> bool:
        return not (candidate if self.base is None else self.base).transform.linear

    def _test(self, backtest: Backtest) -> None:
        record, levels, own = self.record, np.array(self.rules.levels), []
        for number, block in enumerate(self.task.split.refits(self.rules.refit)):
            fitted = backtest.run(block, audited=number < _AUDITED_REFITS, salvage=True)
            own.append(backtest.own_quantiles(fitted, block, levels))
            if number == 0:
                self._describe(fitted, backtest)
        given = [quantiles for quantiles in own if quantiles is not None]
        record.own_intervals = len(given) == len(own)
        if record.own_intervals:
            record.quantiles = np.concatenate(given)
        else:
            record.quantiles = conformal_quantiles(
                self.task, backtest.forecast, record.optimism, self.entry.months, levels
            )

    def _describe(self, fitted: Fitted, backtest: Backtest) -> None:
        """Extras for the reader. A fault in them does not cost the model its rank."""
        assert fitted.model is not None
        record = self.record
        with suppress(Exception):
            record.in_sample = backtest.in_sample(fitted)
        try:
            counts = [fitted.model.n_parameters, self.parent.n_parameters if self.parent else 0]
            record.n_parameters = None if None in counts else int(sum(c or 0 for c in counts))
            facts = fitted.model.describe().items()
            record.description = {str(title): _fact(value) for title, value in facts}
        except Exception as error:
            record.message = f"It could not describe itself. {explain(error)}"


def _fact(value: Any) -> str | float | Table:
    if isinstance(value, pd.DataFrame | pd.Series):
        table = pd.DataFrame(value)
        if not isinstance(table.index, pd.RangeIndex):
            table = table.reset_index(names=table.index.name or "")
        rows = plain(list(table.itertuples(index=False, name=None)))
        return Table([str(column) for column in table.columns], rows)
    value = plain(value)
    return value if isinstance(value, str | int | float) else str(value)
