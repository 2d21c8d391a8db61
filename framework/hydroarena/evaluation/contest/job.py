"""Run one job: tune, fit and hindcast one model on one task.

It is a pure function of its inputs.
"""

import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.errors import explain
from hydroarena.evaluation.contest.backtest import Backtest, Fit
from hydroarena.evaluation.contest.direct import DirectBacktest
from hydroarena.evaluation.contest.ensemble import combine
from hydroarena.evaluation.contest.exposure import described, exposure_of, training_of
from hydroarena.evaluation.contest.external import enter
from hydroarena.evaluation.contest.fitted import Fitted, FittedModel
from hydroarena.evaluation.contest.hindcast import NoForecastError
from hydroarena.evaluation.contest.hybrid import FEWEST_ERRORS, Base, FittedHybrid
from hydroarena.evaluation.contest.kept_fits import KeptFits
from hydroarena.evaluation.contest.season_ensemble import combine_seasons
from hydroarena.evaluation.contest.stratified import FittedStratum
from hydroarena.evaluation.contest.transforming import TransformCache
from hydroarena.evaluation.contest.tuning import Trying, Tuner
from hydroarena.evaluation.contestant import (
    Configuration,
    Contestant,
    Ensemble,
    External,
    Hybrid,
    Rules,
    Single,
)
from hydroarena.evaluation.outcome import FactTable, Outcome
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import ALL_MONTHS, Task
from hydroarena.sdk.audit import LeakError
from hydroarena.sdk.forecaster import is_random
from hydroarena.sdk.gaps import Filler
from hydroarena.sdk.history import History
from hydroarena.sdk.season_forecaster import SeasonForecaster
from hydroarena.sdk.settings import plain


@dataclass(frozen=True, eq=False)
class Job:
    task: Task
    contestant: Contestant
    rules: Rules
    parents: tuple[Outcome, ...] = ()


def run_job(job: Job) -> Outcome:
    """Run a job and return its outcome.

    A model's errors go into the outcome's status and message.
    """
    outcome, started = Outcome(job.contestant.id), time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            match contestant := job.contestant:
                case Ensemble():
                    _combine(job, contestant, outcome)
                case External():
                    enter(job.task, contestant, job.rules, outcome)
                case Single():
                    contestant.model.prepare()
                    started = time.perf_counter()  # compiling falls on whichever job comes first
                    _Contest(job, contestant, outcome).run()
                case _:
                    raise TypeError(f"no job is defined for a {type(contestant).__name__}")
    except LeakError as error:
        # The audit checks a sample, so a leak anywhere puts the validation scores in doubt too.
        outcome.status, outcome.message, outcome.validated = "leak", str(error), False
    except NoForecastError as error:
        outcome.status, outcome.message = "failed", str(error)
    except (Exception, SystemExit) as error:
        outcome.status, outcome.message = "failed", explain(error)
    outcome.seconds = time.perf_counter() - started
    return outcome


def _combine(job: Job, ensemble: Ensemble, outcome: Outcome) -> None:
    # The members that a finished study has found are not judged again.
    candidates = [p for p in job.parents if p.eligible or (ensemble.weights and p.validated)]
    if isinstance(job.task, SeasonTask):
        combine_seasons(job.task, ensemble, job.rules, candidates, outcome)
    else:
        combine(job.task, ensemble, job.rules, candidates, outcome)
    if any(p.exposure == "unknown" for p in candidates if p.name in outcome.members):
        outcome.exposure = "unknown"


class _Contest:
    """Runs the stages of a single model's or a hybrid's job, each of which adds to the outcome."""

    def __init__(self, job: Job, contestant: Single, outcome: Outcome) -> None:
        self.task, self.contestant, self.rules = job.task, contestant, job.rules
        self.outcome, self.parent = outcome, next(iter(job.parents), None)
        self.cache = TransformCache(None if self.parent else self.task.steps.training)
        self.kept = KeptFits()
        self.base = (
            self._base_of(contestant, *job.parents) if isinstance(contestant, Hybrid) else None
        )
        # Validation forecasts need quantiles only where the objective judges them.
        judged = self.rules.objective.needs_quantiles(self.task)
        self.quantiles_from = self.task.split.validation.start if judged else None

    def run(self) -> None:
        outcome, split = self.outcome, self.task.split
        configuration = self._tune()
        outcome.settings = plain(configuration.settings)
        outcome.transform = configuration.transform.name
        issued = self.rules.test_blocks(split)
        if direct := self._direct_backtest(configuration):
            return self._run_direct(direct, issued)
        backtest = self._backtest(configuration, self.base, self.quantiles_from or issued[0].start)
        backtest.attempt(split.warm_up, audited=True)
        for fold in (*split.folds, split.held_out):
            fitted = backtest.run(fold, audited=True)
        exposed = self._note_exposure(fitted)
        backtest.hand_to(outcome)
        outcome.centre, outcome.validated = backtest.centre, True
        try:
            self._remember(configuration, backtest)
            for block in issued:
                fitted = backtest.run(block, audited=True, salvage=True)
                if block == issued[0] and not self.rules.future:
                    self._describe(fitted, backtest)
        except NoForecastError:
            if self.parent is None or self.parent.status == "ok":
                raise
            raise NoForecastError(f"It builds on {self.parent.name}, which failed.") from None
        outcome.random |= fitted.model is not None and is_random(fitted.model)
        outcome.own_intervals, outcome.order = backtest.own_quantiles, backtest.order
        crossed = "Its quantiles crossed, and were sorted. Check its predict_quantiles."
        caution = getattr(fitted.model, "caution", "")
        remarks = [exposed, caution if isinstance(caution, str) else "", outcome.message]
        remarks += [crossed * backtest.crossed, self.cache.remark]
        outcome.message = " ".join(filter(None, remarks))

    def _direct_backtest(self, configuration: Configuration) -> DirectBacktest | None:
        if isinstance(self.task, SeasonTask) and issubclass(configuration.model, SeasonForecaster):
            return DirectBacktest(self.task, configuration)
        return None

    def _run_direct(self, backtest: DirectBacktest, issued: list[Block]) -> None:
        outcome, split = self.outcome, self.task.split
        if not self.rules.future:  # it learns nothing from its own earlier forecasts
            with suppress(NoForecastError):
                backtest.run(split.warm_up)
            backtest.run(split.validation)
        backtest.hand_to(outcome)
        outcome.validated = outcome.own_intervals = True
        backtest.run(Block(issued[0].start, split.test.stop))
        outcome.random = backtest.random
        self._describe_fit(backtest, backtest)

    def _note_exposure(self, fitted: Fitted) -> str:
        """Record whether pretraining saw the validation or test dates, and return a note."""
        self.outcome.exposure, note = exposure_of(fitted.model, self.task)
        inherited = self.parent is not None and self.parent.pretrained
        self.outcome.pretrained = inherited or training_of(fitted.model) is not None
        if self.parent and self.parent.exposure != "none" and self.outcome.exposure != "seen":
            self.outcome.exposure = self.parent.exposure
            how = "was" if self.parent.exposure == "seen" else "may have been"
            return f"It builds on {self.parent.name}, which {how} pretrained on this record."
        return note

    def _base_of(self, hybrid: Hybrid, parent: Outcome) -> Base:
        if not parent.validated or parent.centre is None:
            raise NoForecastError(f"It builds on {parent.name}, which failed.")
        transform = next(t for t in hybrid.parent_transforms if t.name == parent.transform)
        remembered = parent.centre if parent.remembered is None else parent.remembered
        steps = self.task.steps
        cache = TransformCache(steps.training)
        return Base(steps, transform, parent.centre, remembered, parent.n_parameters, cache)

    def _tune(self) -> Configuration:
        contestant, rules = self.contestant, self.rules
        if not rules.trials:
            self.outcome.optimism, seed = contestant.optimism, rules.seed_for(contestant.name)
            given = contestant.fixed, contestant.transforms[0], seed, contestant.months
            return Configuration(contestant.model, *given, self.task.steps.horizon)
        past = self._first_past()
        if self.base is not None:
            # A curved transform of the errors would need a bias correction of its own.
            worthy = [t for t in contestant.transforms if t.linear and t.worth_trying(past)]
            contestant = replace(contestant, transforms=tuple(worthy) or contestant.transforms)
        tuner = Tuner(self.task, contestant, rules, self._trial_backtest, self.kept)
        self.outcome.trials = tuner.trials
        try:
            configuration, optimism = tuner.tune(past)
        finally:
            self.outcome.random |= tuner.random
        self.outcome.optimism = optimism * (self.parent.optimism if self.parent else 1.0)
        return configuration

    def _first_past(self) -> History:
        """Return the data before the first fold that can be fitted, for `search_space`."""
        split = self.task.split
        for block in (*split.folds, split.held_out, split.test):
            past = self.task.steps.history.until(block.start - 1)
            if self.base is not None:
                past = self.base.errors(past, past)
            if self.base is None or past.mask.sum() >= FEWEST_ERRORS:
                break
        if not self.contestant.model.accepts_gaps:
            past = Filler(past)(past)
        return past.until(len(past) - 1, ahead=0)

    def _backtest(
        self, configuration: Configuration, base: Base | None, quantiles_from: int | None
    ) -> Backtest:
        kind = FittedModel if configuration.months == ALL_MONTHS else FittedStratum
        fit: Fit = partial(kind, self.cache, configuration, kept=self.kept)
        if base is not None:
            fit = partial(FittedHybrid, base, self.cache, configuration, kept=self.kept)
        fit = partial(self._noting_randomness, fit)
        return Backtest(self.task, fit, configuration.months, quantiles_from, self.outcome.optimism)

    def _noting_randomness(self, fit: Fit, past: History, audited: bool) -> Fitted:
        fitted = fit(past, audited)
        if not self.outcome.random and fitted.model is not None:
            self.outcome.random = is_random(fitted.model)
        return fitted

    def _trial_backtest(self, configuration: Configuration) -> Trying:
        """Start a trial's backtest, with the warm-up only if smearing or quantiles need it."""
        if direct := self._direct_backtest(configuration):
            return direct
        backtest = self._backtest(configuration, self.base, self.quantiles_from)
        if self.quantiles_from or not (self.base or configuration).transform.linear:
            backtest.attempt(self.task.split.warm_up)
        return backtest

    def _remember(self, configuration: Configuration, backtest: Backtest) -> None:
        """Under frequent refits, supply the test period's errors from a backtest with few refits.

        Smearing, quantiles and hybrids learn from those errors. The real forecast can then equal
        that of `--refit 1` after a handful of fits, not one for each date since training ended.
        """
        if blocks := self.rules.memory_blocks(self.task.split):
            base = self.base and replace(self.base, issued=self.base.remembered)
            memory = backtest.memory = self._backtest(configuration, base, None)
            memory.centre[:], memory.step_forecast[:] = backtest.centre, backtest.step_forecast
            self.outcome.remembered = memory.centre
            for block in blocks:
                memory.attempt(block, audited=True)

    def _describe(self, fitted: Fitted, backtest: Backtest) -> None:
        """Add in-sample forecasts and the model's description.

        An error here does not fail the model.
        """
        assert fitted.model is not None
        self.outcome.in_sample = backtest.in_sample(fitted)
        self._describe_fit(fitted, fitted.model)

    def _describe_fit(self, fitted: Fitted | DirectBacktest, model: Any) -> None:
        outcome = self.outcome
        try:
            outcome.n_parameters = fitted.n_parameters
            facts = model.describe().items()
            outcome.description = {str(title): _fact(value) for title, value in facts}
            if trained_on := training_of(model):
                outcome.description["Pretrained on"] = described(trained_on)
        except Exception as error:
            outcome.message = f"It could not describe itself. {explain(error)}"


def _fact(value: Any) -> str | float | FactTable:
    if isinstance(value, pd.DataFrame | pd.Series):
        table = pd.DataFrame(value)
        if dated := isinstance(table.index, pd.DatetimeIndex):
            table.index = table.index.strftime("%Y-%m-%d")
        if not isinstance(table.index, pd.RangeIndex):
            table = table.reset_index(names=table.index.name or "")
        rows = plain(list(table.itertuples(index=False, name=None)))
        return FactTable([str(column) for column in table.columns], rows, dated)
    value = plain(value)
    return value if isinstance(value, str | int | float) else str(value)
