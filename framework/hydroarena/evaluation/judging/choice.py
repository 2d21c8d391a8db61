"""Choose the model to recommend and the baseline to beat, using validation data alone."""

from collections.abc import Sequence

import numpy as np

from hydroarena.evaluation.objective import Objective
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import Task
from hydroarena.sdk.registry import ENSEMBLE

_CLEARLY = 0.05  # the p-value, times the number of rivals, at which one displaces the ensemble
_MOST_RUNS, _FEWEST_RUNS = 20, 3


def choose(
    task: Task, outcomes: Sequence[Outcome], months: tuple[int, ...], objective: Objective
) -> str | None:
    """Choose the model with the least validation loss over all lead times, allowing for tuning.

    The best of many models owes part of its lead to luck, so it must beat the ensemble clearly.
    In a tie, the model listed first wins: baselines come first.
    """
    cells = task.scored(task.split.validation, months)
    usable = {outcome.name: outcome for outcome in outcomes if outcome.eligible}

    def loss(name: str, part: np.ndarray) -> float:
        outcome = usable[name]
        total = objective.validation_loss(task, outcome.forecasts, outcome.optimism, part).sum()
        return float(total / part.sum())

    if not usable:
        return None
    losses = {name: loss(name, cells) for name in usable}
    best = _lowest(losses)
    if best == ENSEMBLE or not losses[best] or losses.get(ENSEMBLE, np.inf) == np.inf:
        return best
    if list(usable[ENSEMBLE].members) == [best]:
        return best
    leads = [loss(ENSEMBLE, part) - loss(best, part) for part in _without_each_run(task, cells)]
    p = _jackknife_p_value(losses[ENSEMBLE] - losses[best], np.array(leads), abs(losses[best]))
    return best if p * (len(losses) - 1) < _CLEARLY else ENSEMBLE


def best_baseline(
    task: Task, baselines: Sequence[Outcome], months: tuple[int, ...], step: int
) -> Outcome | None:
    """Return the baseline with the least squared validation error at one lead time."""
    rows = task.scored(task.split.validation, months)[:, step]
    usable = {outcome.name: outcome for outcome in baselines if outcome.validated}
    losses = {n: np.sum(task.errors(o.forecast, (rows, step)) ** 2) for n, o in usable.items()}
    return usable[_lowest(losses)] if usable else None


def _lowest(losses: dict[str, float]) -> str:
    least = min(losses.values())
    return next(name for name, loss in losses.items() if loss <= least + 1e-9 * abs(least))


def _without_each_run(task: Task, cells: np.ndarray) -> list[np.ndarray]:
    """Make jackknife samples of the forecasts, each leaving out one long run of origins."""
    origins = np.flatnonzero(cells.any(axis=1))
    reach = task.reach(task.horizon - 1)
    count = min(1 + int(0.4 * len(origins) ** (2 / 3)), len(origins) // reach, _MOST_RUNS)
    runs = np.array_split(origins, count) if count >= _FEWEST_RUNS else []
    return [cells & ~np.isin(np.arange(len(cells)), run)[:, None] for run in runs]


def _jackknife_p_value(lead: float, leads: np.ndarray, size: float) -> float:
    """Test by jackknife whether one model's lead in loss over another differs from zero.

    The p-value is two-sided. Unlike Diebold and Mariano's test, it needs no loss for each date.
    """
    from scipy.special import stdtr

    if not len(leads) or not np.isfinite(leads).all() or lead <= 1e-7 * size:
        return 1.0
    error = np.sqrt((len(leads) - 1) * leads.var())
    return float(2 * stdtr(len(leads) - 1, -lead / error)) if error else 0.0
