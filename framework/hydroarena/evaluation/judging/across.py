"""Rank models over many tasks: stations, targets or index scales."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

_ROUNDING = 1e-9
# One perfect or hopeless task would otherwise decide a geometric mean.
_WIDEST_RATIO = 100.0


@dataclass(frozen=True, eq=False)
class Standings:
    """The models' ranking over all tasks, with tests of whether it is more than chance."""

    table: pd.DataFrame
    """A row for each `model`: best first, then those that suit only some tasks, then the
    disqualified.

    `tasks` counts all tasks, `failed` those without a result, `unsuited` those that the model does
    not suit, and `leaked` those on which it used later data. `win_rate` is the share of its
    meetings with another model on a task that it won, a tie counting half. `error_ratio` is the
    geometric mean of its RMSE over the baseline's, each ratio kept within 1/100 and 100. It is NaN
    if one of the model's tasks has no baseline.
    """
    tested: pd.Series
    """The mean ranks that the tests compare: among the models that entered every task."""
    friedman_p: float
    """Friedman's p-value for those models ranking alike. NaN with fewer than two tasks or models.
    """
    critical_difference: float
    """The gap in mean rank above which two models differ at the 5% level, by Nemenyi's test."""


def across_tasks(
    rmse: pd.DataFrame,
    baseline: pd.Series,
    suited: pd.DataFrame | None = None,
    leaked: pd.DataFrame | None = None,
) -> Standings:
    """Rank models from a table of RMSE by task (rows) and model. NaN is a failed or absent result.

    Such a result ranks last, wins nothing, and has the worst error seen on its task. Where `suited`
    is false, the model takes no part: its figures are over its other tasks. A model that `leaked`
    on any task takes part in none. The tests leave out both kinds.
    """
    suited = pd.DataFrame(True, rmse.index, rmse.columns) if suited is None else suited
    leaked = pd.DataFrame(False, rmse.index, rmse.columns) if leaked is None else leaked
    eligible = entered_by(suited, leaked)
    errors, failed, entered = _entries(rmse, eligible)
    field = entered.sum(axis=1, keepdims=True)
    ranks = pd.DataFrame(np.where(failed, field, _ranks(errors)), columns=rmse.columns)
    ranks = ranks.where(entered)
    table = pd.DataFrame(
        {
            "tasks": len(rmse),
            "failed": (rmse.isna() & suited & ~leaked).sum(),
            "mean_rank": ranks.mean(),
            "win_rate": (field - ranks).sum() / ((field - 1) * entered).sum(axis=0),
            "error_ratio": np.exp(_mean(_log_ratios(rmse, baseline, eligible), entered)),
            "unsuited": (~suited).sum(),
            "leaked": leaked.sum(),
        }
    )
    table = table.rename_axis("model").sort_values(["mean_rank", "error_ratio", "model"])
    for count in ("unsuited", "leaked"):
        table = table.sort_values(count, key=lambda tasks: tasks > 0, kind="stable")

    everywhere = entered.all(axis=0)
    shared_ranks = _ranks(errors[:, everywhere])
    tasks, models = shared_ranks.shape
    tested = pd.Series(shared_ranks.mean(axis=0), rmse.columns[everywhere])
    tested = tested[table.index.intersection(tested.index, sort=False)].sort_values(kind="stable")
    if tasks < 2 or models < 2:
        return Standings(table, tested, np.nan, np.nan)
    return Standings(table, tested, _friedman(shared_ranks), _nemenyi(tasks, models))


def entered_by(suited: pd.DataFrame, leaked: pd.DataFrame) -> pd.DataFrame:
    """Mark the tasks on which each model is ranked. One that looked ahead on any counts on none."""
    return suited & ~leaked.any()


def mean_skill(errors: pd.DataFrame, baseline: pd.Series, suited: pd.DataFrame) -> pd.DataFrame:
    """Compute each model's skill over all tasks (1 minus its error ratio), with 90% bounds.

    The bounds are Student's, on the logarithms of the ratios. A bootstrap over a suite's few tasks
    would be too narrow.
    """
    from scipy.special import stdtrit

    logs = _log_ratios(errors, baseline, suited)
    mean = _mean(logs, suited[errors.columns].to_numpy())
    reach = stdtrit(logs.count() - 1, 0.95) * logs.sem()
    return 1 - np.exp(pd.DataFrame({"skill": mean, "low": mean + reach, "high": mean - reach}))


def pairwise_wins(rmse: pd.DataFrame, suited: pd.DataFrame) -> pd.DataFrame:
    """Count the `wins` of each `model` `against` each other one, in the `tasks` that both suit."""
    errors, failed, entered = _entries(rmse, suited)
    rows = []
    for one, other in permutations(range(rmse.shape[1]), 2):
        if (met := entered[:, one] & entered[:, other]).any():
            won = 2 - _ranks(errors[:, [one, other]])[:, 0]
            wins = won[met & ~failed[:, one]].sum()
            rows.append((rmse.columns[one], rmse.columns[other], wins, met.sum()))
    return pd.DataFrame(rows, columns=["model", "against", "wins", "tasks"])


def _mean(logs: pd.DataFrame, entered: np.ndarray) -> pd.Series:
    """Average each model's log error ratios. A task without a ratio makes the mean NaN."""
    return logs.mean().where(~(logs.isna() & entered).any())


def _entries(
    table: pd.DataFrame, suited: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the errors (infinite if missing), and masks of the missing and the entered."""
    errors = table.to_numpy(dtype=float, na_value=np.nan)
    entered = suited[table.columns].to_numpy()
    failed = ~np.isfinite(errors) | ~entered
    return np.where(failed, np.inf, errors), failed, entered


def _log_ratios(table: pd.DataFrame, baseline: pd.Series, suited: pd.DataFrame) -> pd.DataFrame:
    errors, failed, entered = _entries(table, suited)
    if not baseline.index.equals(table.index):
        baseline = baseline.reindex(table.index)
    reference = baseline.to_numpy(dtype=float, na_value=np.nan)[:, None]
    worst = np.where(failed, 0.0, errors).max(axis=1, keepdims=True, initial=0.0)
    errors = np.where(failed, np.maximum(worst, reference), errors)
    with np.errstate(all="ignore"):
        ratios = np.where(errors == reference, 1.0, errors / reference)
    logs = np.log(np.clip(ratios, 1 / _WIDEST_RATIO, _WIDEST_RATIO))
    return pd.DataFrame(logs, columns=table.columns).where(entered)


def _ranks(errors: np.ndarray) -> np.ndarray:
    """Rank the errors in each row. Errors that are equal up to rounding share their mean rank."""
    ranks = np.empty(errors.shape)
    for column, own in enumerate(errors.T):
        tied = np.isclose(errors, own[:, None], rtol=_ROUNDING, atol=0)
        ranks[:, column] = ((errors < own[:, None]) & ~tied).sum(axis=1) + (
            tied.sum(axis=1) + 1
        ) / 2
    return ranks


def _friedman(ranks: np.ndarray) -> float:
    """Return Friedman's p-value, corrected for ties. SciPy's version refuses two models."""
    from scipy.special import chdtrc

    models = ranks.shape[1]
    centred = ranks - (models + 1) / 2
    if not centred.any():
        return 1.0
    statistic = (models - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    return float(chdtrc(models - 1, statistic))


def _nemenyi(tasks: int, models: int) -> float:
    """Return the critical difference, from the 95% quantile of the range of k normal values.

    P(range < q) = k ∫ φ(z) (Φ(z) - Φ(z - q))^(k - 1) dz is solved by bisection, because SciPy's
    `studentized_range` takes a second to import.
    """
    from scipy.special import ndtr

    z, step = np.linspace(-9, 9, 361, retstep=True)
    weights = models * step * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    low, high = 0.0, 16.0
    while high - low > 1e-12:
        q = (low + high) / 2
        below = weights @ (ndtr(z) - ndtr(z - q)) ** (models - 1) < 0.95
        low, high = (q, high) if below else (low, q)
    return float(high * np.sqrt(models * (models + 1) / (12 * tasks)))
