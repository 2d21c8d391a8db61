"""Tunes a model with Optuna on the rolling validation folds."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import optuna
from optuna.trial import TrialState

from hydroarena.errors import explain
from hydroarena.evaluation.contest.backtest import Backtest, NoForecastError
from hydroarena.evaluation.contest.search import opening_trials, suggest
from hydroarena.evaluation.contestant import Configuration, Contestant, Rules
from hydroarena.evaluation.outcome import TrialLog
from hydroarena.evaluation.task import Task
from hydroarena.sdk.history import History
from hydroarena.sdk.settings import plain

_RANDOM_TRIALS = 10  # before the sampler starts to learn from the results
_FEWEST_RIVALS = 3
_HOPELESS = 1.03  # times the best squared error so far
_MOST_OPTIMISM = 1.2


@dataclass
class _Attempt:
    configuration: Configuration
    losses: list[float] = field(default_factory=list)
    """The sum of squared errors in each fold that was run, in units of the training variance."""
    message: str = ""


@dataclass
class Tuner:
    task: Task
    contestant: Contestant
    rules: Rules
    backtest: Callable[[Configuration], Backtest]
    needs_warm_up: Callable[[Configuration], bool]
    trials: list[TrialLog] = field(default_factory=list)

    def __post_init__(self) -> None:
        task = self.task
        tuning = task.scored(task.split.tuning, self.contestant.months)
        self._cells = [tuning & _made_in(task, fold.origins) for fold in task.split.folds]
        self._unit = float(np.nanstd(task.training.values)) or 1.0
        self._attempts: dict[str, _Attempt] = {}

    def tune(self, past: History) -> tuple[Configuration, float]:
        """The best configuration, and the optimism of its errors on the tuning folds."""
        assert self.contestant.model is not None
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        seed = self.rules.seed_for(self.contestant.name)
        openings, nothing_else = opening_trials(self.contestant, past)
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS)
        study = optuna.create_study(sampler=sampler)
        for opening in openings:
            study.enqueue_trial(opening)
        for _ in range(
            min(self.rules.trials, len(openings)) if nothing_else else self.rules.trials
        ):
            trial = study.ask()
            settings, transform = suggest(trial, self.contestant, past)
            configuration = Configuration(
                self.contestant.model, settings, transform, seed, self.contestant.months
            )
            if nothing_else and len(openings) == 1:
                return configuration, 1.0
            self._tell(study, trial, self._attempt(configuration))

        complete = [o for o in self._attempts.values() if len(o.losses) == len(self._cells)]
        if not complete:
            causes = Counter(trial.message for trial in self.trials)
            raise NoForecastError(f"Every trial failed. {causes.most_common(1)[0][0]}")
        losses = np.array([attempt.losses for attempt in complete])
        return complete[int(losses.sum(axis=1).argmin())].configuration, optimism(losses)

    def _attempt(self, configuration: Configuration) -> _Attempt:
        key = repr((configuration.transform.name, sorted(configuration.settings.items())))
        if key not in self._attempts:
            attempt = _Attempt(configuration)
            try:
                self._run_folds(attempt)
            except Exception as error:
                attempt.message = (
                    str(error) if isinstance(error, NoForecastError) else explain(error)
                )
            self._attempts[key] = attempt
        return self._attempts[key]

    def _run_folds(self, attempt: _Attempt) -> None:
        backtest = self.backtest(attempt.configuration)
        if self.needs_warm_up(attempt.configuration):
            backtest.warm_up()
        for fold, cells in zip(self.task.split.folds, self._cells, strict=True):
            if self._is_hopeless(attempt.losses):
                return
            backtest.run(fold)
            errors = (backtest.forecast[cells] - self.task.observed[cells]) / self._unit
            # Rounded, so that equal models tie whatever the units and the first one wins.
            attempt.losses.append(float(f"{round(min(errors @ errors, 1e100), 12):.7g}"))

    def _is_hopeless(self, losses: list[float]) -> bool:
        """Worse so far than most trials that went on to finish, and not close to the best."""
        finished = [o.losses for o in self._attempts.values() if len(o.losses) == len(self._cells)]
        if not losses or len(finished) < _FEWEST_RIVALS:
            return False
        rivals = [sum(other[: len(losses)]) for other in finished]
        return sum(losses) > max(np.median(rivals), _HOPELESS * min(rivals))

    def _tell(self, study: optuna.Study, trial: optuna.Trial, attempt: _Attempt) -> None:
        counts = [int(cells.sum()) for cells in self._cells]
        by_fold = [
            self._unit * (loss / count) ** 0.5 if count else None
            for loss, count in zip(attempt.losses, counts, strict=False)
        ]
        settings, transform = (
            plain(attempt.configuration.settings),
            attempt.configuration.transform.name,
        )
        total = sum(attempt.losses)
        if attempt.message:
            # Told as the worst value, because the sampler would learn nothing from a failure.
            study.tell(trial, np.inf)
            self.trials.append(
                TrialLog(settings, transform, "failed", None, by_fold, attempt.message)
            )
        elif len(attempt.losses) < len(counts):
            trial.report(total, len(attempt.losses))
            study.tell(trial, state=TrialState.PRUNED)
            self.trials.append(TrialLog(settings, transform, "pruned", None, by_fold))
        else:
            study.tell(trial, total)
            rmse = self._unit * (total / sum(counts)) ** 0.5
            self.trials.append(TrialLog(settings, transform, "complete", rmse, by_fold))


def optimism(losses: np.ndarray) -> float:
    """How much larger the errors are when each fold's trial is picked on the other folds.

    `losses` has a row for each trial and a column for each fold. The result is a ratio of RMSEs.
    """
    totals = losses.sum(axis=1)
    if losses.shape[1] < 2 or not totals.min():
        return 1.0
    folds = range(losses.shape[1])
    picked = [losses[np.delete(losses, f, axis=1).sum(axis=1).argmin(), f] for f in folds]
    return float(np.clip(np.sqrt(sum(picked) / totals.min()), 1, _MOST_OPTIMISM))


def _made_in(task: Task, origins: np.ndarray) -> np.ndarray:
    rows = np.zeros((len(task.history), 1), dtype=bool)
    rows[origins] = True
    return rows
