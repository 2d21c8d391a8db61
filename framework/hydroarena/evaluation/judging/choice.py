"""What is decided on validation alone: the model to recommend and the baseline to beat."""

from collections.abc import Sequence

import numpy as np

from hydroarena.evaluation.judging.significance import diebold_mariano
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import Task
from hydroarena.sdk.registry import ENSEMBLE

_CLEARLY = 0.05  # the p-value, times the number of rivals, at which one displaces the ensemble


def choose(task: Task, outcomes: Sequence[Outcome], months: tuple[int, ...]) -> str | None:
    """The model with the least validation error over all horizons, allowing for optimism.

    The best of many models owes part of its lead to luck, so it must beat the ensemble clearly.
    In a tie, the model listed first wins: baselines come first.
    """
    cells = task.scored(task.split.validation, months)
    rows = cells.any(axis=1)
    losses = {}
    for outcome in outcomes:
        if outcome.validated:
            errors = task.errors(outcome.forecast) * task.allowance(outcome.optimism)
            losses[outcome.name] = np.where(cells, errors**2, 0).sum(axis=1)[rows]
    if not losses:
        return None
    best = _lowest({name: loss.sum() for name, loss in losses.items()})
    if ENSEMBLE not in losses or best == ENSEMBLE or not losses[best].any():
        return best
    p = diebold_mariano(np.sqrt(losses[best]), np.sqrt(losses[ENSEMBLE]), task.horizon)
    return best if p * (len(losses) - 1) < _CLEARLY else ENSEMBLE


def best_baseline(
    task: Task, baselines: Sequence[Outcome], months: tuple[int, ...], step: int
) -> Outcome | None:
    """The baseline with the least validation error at one step."""
    rows = task.scored(task.split.validation, months)[:, step]
    usable = {outcome.name: outcome for outcome in baselines if outcome.validated}
    losses = {n: np.sum(task.errors(r.forecast)[rows, step] ** 2) for n, r in usable.items()}
    return usable[_lowest(losses)] if usable else None


def _lowest(losses: dict[str, float]) -> str:
    least = min(losses.values())
    return next(name for name, loss in losses.items() if loss <= least * (1 + 1e-9))
