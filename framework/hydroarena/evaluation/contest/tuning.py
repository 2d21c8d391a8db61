"""Tunes a model with Optuna on the rolling validation folds."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median
from typing import Any, Protocol

import numpy as np

from hydroarena.errors import explain
from hydroarena.evaluation.contest.hindcast import NoForecastError
from hydroarena.evaluation.contest.kept_fits import KeptFits
from hydroarena.evaluation.contest.search import Search
from hydroarena.evaluation.contestant import Configuration, Rules, Single
from hydroarena.evaluation.forecasts import Forecasts
from hydroarena.evaluation.outcome import TrialLog
from hydroarena.evaluation.split import Block
from hydroarena.evaluation.task import Task
from hydroarena.sdk.history import History
from hydroarena.sdk.settings import plain

_FEWEST_RIVALS = 3
_HOPELESS = 0.03  # above the least loss so far
_MOST_OPTIMISM = 1.2
_LONG_RECORD = 2000  # dates in the tuning folds
_LEAST_GAIN = 0.01  # of the objective's score, such as the RMSE
_PATIENCE, _LEAST_PATIENCE = 0.25, 5  # as a share of the budget, and in trials


class Trying(Protocol):
    """What tuning needs of a backtest, to try one configuration."""

    @property
    def forecast(self) -> np.ndarray: ...

    @property
    def quantiles(self) -> np.ndarray | None: ...

    def run(self, block: Block) -> Any:
        """Forecast from the block's origins. Return the fit, which has `n_parameters`."""


@dataclass
class _Attempt:
    """The losses of one configuration in the tuning folds. Trials that repeat it share them."""

    configuration: Configuration
    losses: list[float] = field(default_factory=list)
    """The objective's loss in each fold that was run."""
    squares: list[float] = field(default_factory=list)
    """The sum of squared errors in each fold that was run."""
    message: str = ""


@dataclass
class Tuner:
    task: Task
    contestant: Single
    rules: Rules
    backtest: Callable[[Configuration], Trying]
    """A function that starts a configuration's backtest, with the warm-up run if it is needed."""
    kept: KeptFits
    trials: list[TrialLog] = field(default_factory=list)
    random: bool = False
    """True if the search drew random numbers."""

    def __post_init__(self) -> None:
        task = self.task
        tuning = task.scored(task.split.tuning, self.contestant.months)
        self._cells = [tuning & _made_in(task, fold.origins) for fold in task.split.folds]
        self._dates = sum(int(cells.any(axis=1).sum()) for cells in self._cells)
        self._places = [np.nonzero(cells) for cells in self._cells]
        self._attempts: dict[str, _Attempt] = {}
        self._best: _Attempt | None = None
        self._complete: list[list[float]] = []
        """The losses of each attempt that ran every fold."""
        self._bars: list[float] = []
        """The summed loss after each fold above which a trial is pruned."""

    def tune(self, past: History) -> tuple[Configuration, float]:
        """Run the trials.

        Return the best configuration, and the factor by which its score flatters it.
        """
        contestant = self.contestant
        seed = self.rules.seed_for(contestant.name)
        months, horizon = contestant.months, self.task.steps.horizon
        search, least = Search(contestant, seed), list[float]()
        for number in range(self.rules.trials):
            if number == len(contestant.transforms) and not search.tunable:
                break
            settings, transform = search.propose(past)
            tried = Configuration(contestant.model, settings, transform, seed, months, horizon)
            self.random = search.random
            if len(contestant.transforms) == 1 and not search.tunable:
                return tried, 1.0
            self._tell(search, self._attempt(tried))
            self.kept.retain(self._best.configuration if self._best else None)
            least.append(sum(self._best.losses) if self._best else np.inf)
            if self._has_stalled(least[len(contestant.transforms) - 1 :]):
                break

        if self._best is None:
            causes = Counter(trial.message for trial in self.trials)
            raise NoForecastError(f"Every trial failed. {causes.most_common(1)[0][0]}")
        losses = np.array(self._complete)
        return self._best.configuration, optimism(losses, self.rules.objective.power)

    def _attempt(self, configuration: Configuration) -> _Attempt:
        if (key := configuration.key) not in self._attempts:
            attempt = _Attempt(configuration)
            try:
                self._run_folds(attempt)
            except Exception as error:
                own = isinstance(error, NoForecastError)
                attempt.message = str(error) if own else explain(error)
            self._attempts[key] = attempt
            if len(attempt.losses) == len(self._cells):
                self._complete.append(attempt.losses)
                self._bars = _bars(self._complete)
                if self._best is None or sum(attempt.losses) < sum(self._best.losses):
                    self._best = attempt
        return self._attempts[key]

    def _run_folds(self, attempt: _Attempt) -> None:
        backtest, objective = self.backtest(attempt.configuration), self.rules.objective
        folds = zip(self.task.split.folds, self._cells, self._places, strict=True)
        for done, (fold, cells, places) in enumerate(folds):
            if done and self._bars and sum(attempt.losses) > self._bars[done - 1]:
                return
            fitted = backtest.run(fold)
            squares = float(np.square(self.task.errors(backtest.forecast, places)).sum())
            loss = squares = squares if squares < np.inf else np.inf
            if objective.metric is not None:
                forecasts = Forecasts(backtest.forecast, backtest.quantiles, fitted.n_parameters)
                loss = objective.loss(self.task, forecasts, cells)
            attempt.squares.append(min(squares, 1e300))
            # Rounded, so that equal models tie whatever the units, and the first one wins.
            attempt.losses.append(float(f"{min(loss, 1e300):.9g}"))

    def _has_stalled(self, least: list[float]) -> bool:
        """Say whether to stop tuning early on a long record, where trials are slow and seldom help.

        `least` holds the least loss so far: after the defaults, and after each trial since.
        """
        patience = max(round(_PATIENCE * self.rules.trials), _LEAST_PATIENCE)
        if self._dates < _LONG_RECORD or len(least) <= patience:
            return False
        before, now = least[-1 - patience], least[-1]
        share = 1 - (1 - _LEAST_GAIN) ** self.rules.objective.power
        return bool(np.isfinite(before)) and before - now <= share * abs(before)

    def _tell(self, search: Search, attempt: _Attempt) -> None:
        counts = [len(origins) for origins, _ in self._places]
        by_fold = [
            (squares / count) ** 0.5 if count else None
            for squares, count in zip(attempt.squares, counts, strict=False)
        ]
        tried = plain(attempt.configuration.settings), attempt.configuration.transform.name
        if attempt.message:
            # Told as the worst value, because the sampler would learn nothing from a failure.
            search.tell(np.inf)
            self.trials.append(TrialLog(*tried, "failed", None, by_fold, attempt.message))
        elif len(attempt.losses) < len(counts):
            search.tell(sum(attempt.losses), len(counts) - len(attempt.losses))
            self.trials.append(TrialLog(*tried, "pruned", None, by_fold))
        else:
            search.tell(sum(attempt.losses))
            rmse = (sum(attempt.squares) / sum(counts)) ** 0.5
            loss = (sum(attempt.losses) / sum(counts)) if self.rules.objective.metric else None
            self.trials.append(TrialLog(*tried, "complete", rmse, by_fold, loss=loss))


def _bars(complete: list[list[float]]) -> list[float]:
    """Return the summed loss after each fold that is worse than the median and far from the best.

    `complete` holds the losses of the trials that ran every fold. Too few of them set no bars.
    """
    if len(complete) < _FEWEST_RIVALS:
        return []
    by_fold = ([sum(losses[:done]) for losses in complete] for done in range(1, len(complete[0])))
    return [max(median(sums), min(sums) + _HOPELESS * abs(min(sums))) for sums in by_fold]


def optimism(losses: np.ndarray, power: int = 2) -> float:
    """Estimate how much tuning flatters the best score, by picking each fold's trial on the others.

    `losses` has a row for each trial and a column for each fold, and grows with that `power` of
    the score. The result is a ratio of scores, such as RMSEs.
    """
    least = losses.sum(axis=1).min()
    if losses.shape[1] < 2 or least <= 0:
        return 1.0
    folds = range(losses.shape[1])
    picked = [losses[np.delete(losses, f, axis=1).sum(axis=1).argmin(), f] for f in folds]
    return float(np.clip((sum(picked) / least) ** (1 / power), 1, _MOST_OPTIMISM))


def _made_in(task: Task, origins: np.ndarray) -> np.ndarray:
    rows = np.zeros((len(task), 1), dtype=bool)
    rows[origins] = True
    return rows
