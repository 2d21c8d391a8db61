"""What is decided on validation alone: the model to recommend and the baseline to beat."""

from collections.abc import Sequence

import numpy as np

from hydroarena.evaluation.record import Record
from hydroarena.evaluation.significance import diebold_mariano
from hydroarena.evaluation.task import Task
from hydroarena.sdk.registry import ENSEMBLE

_CLEARLY = 0.05  # the p-value, times the number of rivals, at which one displaces the ensemble


def errors_of(task: Task, forecast: np.ndarray | None) -> np.ndarray:
    """Forecast less observed, with mere rounding counted as no error."""
    assert forecast is not None
    errors = forecast - task.observed
    return np.where(np.abs(errors) <= 1e-10 * np.abs(task.observed), 0.0, errors)


def choose(task: Task, records: Sequence[Record], months: tuple[int, ...]) -> str | None:
    """The model with the least validation error over all horizons, allowing for optimism.

    The best of many models owes part of its lead to luck, so it must beat the ensemble clearly.
    In a tie, the model listed first wins: baselines come first.
    """
    cells = task.scored(task.split.validation, months)
    rows = cells.any(axis=1)
    losses = {}
    for record in records:
        if record.validated:
            errors = errors_of(task, record.forecast) * task.allowance(record.optimism)
            losses[record.model] = np.where(cells, errors**2, 0).sum(axis=1)[rows]
    if not losses:
        return None
    best = _lowest({name: loss.sum() for name, loss in losses.items()})
    if ENSEMBLE not in losses or best == ENSEMBLE or not losses[best].any():
        return best
    p = diebold_mariano(np.sqrt(losses[best]), np.sqrt(losses[ENSEMBLE]), task.horizon)
    return best if p * (len(losses) - 1) < _CLEARLY else ENSEMBLE


def best_baseline(
    task: Task, baselines: Sequence[Record], months: tuple[int, ...], step: int
) -> Record | None:
    """The baseline with the least validation error at one step."""
    rows = task.scored(task.split.validation, months)[:, step]
    usable = {record.model: record for record in baselines if record.validated}
    losses = {n: np.sum(errors_of(task, r.forecast)[rows, step] ** 2) for n, r in usable.items()}
    return usable[_lowest(losses)] if usable else None


def _lowest(losses: dict[str, float]) -> str:
    least = min(losses.values())
    return next(name for name, loss in losses.items() if loss <= least * (1 + 1e-9))
