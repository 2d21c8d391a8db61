"""How models stand over many tasks: stations, targets or scales."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_ROUNDING = 1e-9
# One perfect or hopeless task would otherwise decide a geometric mean.
_WIDEST_RATIO = 100.0


@dataclass(frozen=True, eq=False)
class Standings:
    """The models over all tasks, and whether their order is more than chance."""

    table: pd.DataFrame
    """A row a model, best first, under the index `model`.

    `tasks` counts all tasks and `failed` those without a result. `win_rate` is the share of its
    meetings with another model on a task that it won, a tie counting half. `error_ratio` is the
    geometric mean of its RMSE over the baseline's, each ratio kept within 1/100 and 100.
    """
    friedman_p: float
    """The p-value of all models ranking alike. NaN with fewer than two tasks or models."""
    critical_difference: float
    """Mean ranks further apart than this differ at the 5% level, by Nemenyi's test."""


def across_tasks(rmse: pd.DataFrame, baseline: pd.Series) -> Standings:
    """Compare the columns of a table with a row a task, in which NaN is a failed or absent result.

    Such a result ranks last, wins nothing, and has the worst error seen on its task.
    """
    errors = rmse.to_numpy(dtype=float, na_value=np.nan)
    failed = ~np.isfinite(errors)
    errors = np.where(failed, np.inf, errors)
    tasks, models = errors.shape
    shared_ranks = _ranks(errors)
    ranks = pd.DataFrame(np.where(failed, models, shared_ranks), columns=rmse.columns)

    if not baseline.index.equals(rmse.index):
        baseline = baseline.reindex(rmse.index)
    reference = baseline.to_numpy(dtype=float, na_value=np.nan)[:, None]
    worst = np.where(failed, 0.0, errors).max(axis=1, keepdims=True, initial=0.0)
    errors = np.where(failed, np.maximum(worst, reference), errors)
    with np.errstate(all="ignore"):
        ratios = np.where(errors == reference, 1.0, errors / reference)
    logs = np.log(np.clip(ratios, 1 / _WIDEST_RATIO, _WIDEST_RATIO))

    table = pd.DataFrame(
        {
            "tasks": tasks,
            "failed": failed.sum(axis=0),
            "mean_rank": ranks.mean(),
            "win_rate": (models - ranks.mean()) / (models - 1),
            "error_ratio": np.exp(pd.DataFrame(logs, columns=rmse.columns).mean()),
        }
    )
    table = table.rename_axis("model").sort_values(["mean_rank", "error_ratio", "model"])
    if tasks < 2 or models < 2:
        return Standings(table, np.nan, np.nan)
    return Standings(table, _friedman(shared_ranks), _nemenyi(tasks, models))


def _ranks(errors: np.ndarray) -> np.ndarray:
    """Ranks along each row. Errors that are equal up to rounding share their mean rank."""
    ranks = np.empty(errors.shape)
    for column, own in enumerate(errors.T):
        tied = np.isclose(errors, own[:, None], rtol=_ROUNDING, atol=0)
        ranks[:, column] = ((errors < own[:, None]) & ~tied).sum(axis=1) + (
            tied.sum(axis=1) + 1
        ) / 2
    return ranks


def _friedman(ranks: np.ndarray) -> float:
    """Corrected for ties. SciPy's version refuses two models."""
    from scipy.special import chdtrc

    models = ranks.shape[1]
    centred = ranks - (models + 1) / 2
    if not centred.any():
        return 1.0
    statistic = (models - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return float(chdtrc(models - 1, statistic))


def _nemenyi(tasks: int, models: int) -> float:
    from scipy.stats import studentized_range

    spread = np.sqrt(models * (models + 1) / (12 * tasks))
    return float(studentized_range.ppf(0.95, models, np.inf) * spread)
