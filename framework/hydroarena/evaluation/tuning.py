"""Tunes a model with Optuna on the rolling validation folds."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import optuna
from optuna.trial import TrialState

from hydroarena.errors import explain
from hydroarena.evaluation.backtest import Backtest, NoForecastError
from hydroarena.evaluation.entry import Candidate, Entry, Rules
from hydroarena.evaluation.record import Trial
from hydroarena.evaluation.search import opening_trials, suggest
from hydroarena.evaluation.task import Task
from hydroarena.sdk.history import History
from hydroarena.sdk.settings import plain

_RANDOM_TRIALS = 10  # before the sampler starts to learn from the results
_FEWEST_RIVALS = 3
_HOPELESS = 1.03  # times the best squared error so far
_MOST_OPTIMISM = 1.2


@dataclass
class _Outcome:
    candidate: Candidate
    losses: list[float] = field(default_factory=list)
    """The sum of squared errors in each fold that was run, in units of the training variance."""
    message: str = ""


@dataclass
class Tuner:
    task: Task
    entry: Entry
    rules: Rules
    backtest: Callable[[Candidate], Backtest]
    needs_warm_up: Callable[[Candidate], bool]
    trials: list[Trial] = field(default_factory=list)

    def __post_init__(self) -> None:
        task = self.task
        tuning = task.scored(task.split.tuning, self.entry.months)
        self._cells = [tuning & _made_in(task, fold.origins) for fold in task.split.folds]
        self._unit = float(np.nanstd(task.training.values)) or 1.0
        self._outcomes: dict[str, _Outcome] = {}

    def tune(self, past: History) -> tuple[Candidate, float]:
        """The best candidate, and the optimism of its errors on the tuning folds."""
        assert self.entry.model is not None
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        seed = self.rules.seed_for(self.entry.name)
        openings, nothing_else = opening_trials(self.entry, past)
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS)
        study = optuna.create_study(sampler=sampler)
        for opening in openings:
            study.enqueue_trial(opening)
        for _ in range(
            min(self.rules.trials, len(openings)) if nothing_else else self.rules.trials
        ):
            trial = study.ask()
            settings, transform = suggest(trial, self.entry, past)
            candidate = Candidate(self.entry.model, settings, transform, seed, self.entry.months)
            if nothing_else and len(openings) == 1:
                return candidate, 1.0
            self._tell(study, trial, self._outcome(candidate))

        complete = [o for o in self._outcomes.values() if len(o.losses) == len(self._cells)]
        if not complete:
            causes = Counter(trial.message for trial in self.trials)
            raise NoForecastError(f"Every trial failed. {causes.most_common(1)[0][0]}")
        losses = np.array([outcome.losses for outcome in complete])
        return complete[int(losses.sum(axis=1).argmin())].candidate, optimism(losses)

    def _outcome(self, candidate: Candidate) -> _Outcome:
        key = repr((candidate.transform.name, sorted(candidate.settings.items())))
        if key not in self._outcomes:
            outcome = _Outcome(candidate)
            try:
                self._run_folds(outcome)
            except Exception as error:
                outcome.message = (
                    str(error) if isinstance(error, NoForecastError) else explain(error)
                )
            self._outcomes[key] = outcome
        return self._outcomes[key]

    def _run_folds(self, outcome: _Outcome) -> None:
        backtest = self.backtest(outcome.candidate)
        if self.needs_warm_up(outcome.candidate):
            backtest.warm_up()
        for fold, cells in zip(self.task.split.folds, self._cells, strict=True):
            if self._is_hopeless(outcome.losses):
                return
            backtest.run(fold)
            errors = (backtest.forecast[cells] - self.task.observed[cells]) / self._unit
            # Rounded, so that equal models tie whatever the units and the first one wins.
            outcome.losses.append(float(f"{round(min(errors @ errors, 1e100), 12):.7g}"))

    def _is_hopeless(self, losses: list[float]) -> bool:
        """Worse so far than most trials that went on to finish, and not close to the best."""
        finished = [o.losses for o in self._outcomes.values() if len(o.losses) == len(self._cells)]
        if not losses or len(finished) < _FEWEST_RIVALS:
            return False
        rivals = [sum(other[: len(losses)]) for other in finished]
        return sum(losses) > max(np.median(rivals), _HOPELESS * min(rivals))

    def _tell(self, study: optuna.Study, trial: optuna.Trial, outcome: _Outcome) -> None:
        counts = [int(cells.sum()) for cells in self._cells]
        by_fold = [
            self._unit * (loss / count) ** 0.5 if count else None
            for loss, count in zip(outcome.losses, counts, strict=False)
        ]
        settings, transform = plain(outcome.candidate.settings), outcome.candidate.transform.name
        total = sum(outcome.losses)
        if outcome.message:
            # Told as the worst value, because the sampler would learn nothing from a failure.
            study.tell(trial, np.inf)
            self.trials.append(Trial(settings, transform, "failed", None, by_fold, outcome.message))
        elif len(outcome.losses) < len(counts):
            trial.report(total, len(outcome.losses))
            study.tell(trial, state=TrialState.PRUNED)
            self.trials.append(Trial(settings, transform, "pruned", None, by_fold))
        else:
            study.tell(trial, total)
            rmse = self._unit * (total / sum(counts)) ** 0.5
            self.trials.append(Trial(settings, transform, "complete", rmse, by_fold))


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
