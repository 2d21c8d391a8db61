"""The job of forecasts that were made elsewhere: they are entered as they stand."""

import numpy as np

from hydroarena.evaluation.contest.bound_chances import with_bound_chances
from hydroarena.evaluation.contest.error_quantiles import error_quantiles
from hydroarena.evaluation.contest.ordering import PastOrder
from hydroarena.evaluation.contestant import External, Rules
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.task import ALL_MONTHS, Task
from hydroarena.evaluation.traces import quantiles_of_members, traces_of
from hydroarena.sdk.distribution import LEVELS, quantiles_of_traces
from hydroarena.sdk.forecast import Forecast

_FEWEST_ERRORS = 12  # at each lead time, to give an interval to forecasts that have none


def enter(task: Task, external: External, rules: Rules, outcome: Outcome) -> None:
    """Enter outside forecasts into `outcome`, as "partial" if they lack some test dates."""
    given, origins, split = external.given, external.origins, task.split
    if external.of_steps:
        given = _added_up(task, origins, given)
    outcome.outside, outcome.forecast = True, task.blank()
    outcome.forecast[origins] = given.mean
    made = np.isfinite(outcome.forecast)
    test, validation = made[task.scored(split.test)], made[task.scored(split.validation)]
    outcome.status = "ok" if test.all() else "partial"
    outcome.validated = bool(test.all() and validation.all())

    remarks = ["Made elsewhere, and not audited: nothing shows that it used no later data."]
    if not test.all():
        remarks.append(
            f"It has {test.sum():,} of the {len(test):,} test forecasts, so it is ranked only on "
            "those, in external.csv."
        )
    elif not validation.all():
        remarks.append(
            f"It cannot be chosen without a forecast from every origin since "
            f"{task.day(split.validation.start - 1)}."
        )
    judged = outcome.validated and rules.objective.needs_quantiles(task)
    first = (split.validation if judged else split.test).start
    quantiles = _own_quantiles(task, origins, given, first, made)
    outcome.own_intervals = quantiles is not None
    if quantiles is None:
        quantiles = _from_errors(task, outcome.forecast, first)
        if quantiles is None:
            remarks.append("It has no interval, and too few earlier errors to be given one.")
            outcome.validated = False  # a recommendation comes with an interval
    outcome.quantiles = quantiles
    outcome.message = " ".join([*remarks, *external.warnings])


def _added_up(task: Task, origins: np.ndarray, steps: Forecast) -> Forecast:
    """Add up forecasts of single steps. Quantiles are added as traces, like any model's."""

    def added(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if isinstance(task, SeasonTask):  # the months outside the season need no forecast
            needed = task.coming[rows].reshape(len(rows), *[1] * (values.ndim - 2), -1) > 0
            values = np.where(needed, values, 0)
        return task.over_steps(values, rows)

    mean, quantiles = added(steps.mean, origins), None
    if steps.traces is not None:
        quantiles = quantiles_of_traces(added(steps.traces, origins))
    elif steps.quantiles is not None:
        earlier = task.steps.blank()
        earlier[origins] = steps.mean
        order = PastOrder(task.steps, earlier, task.split.test.start)
        quantiles, starts = np.empty((*mean.shape, len(LEVELS))), task.steps.months[origins, 0]
        for month in np.unique(starts):
            at = starts == month
            traces = task.steps.clipped(traces_of(steps.quantiles[at], order(month)), origins[at])
            quantiles[at] = quantiles_of_members(added(traces, origins[at]))
    return Forecast(mean, quantiles)


def _own_quantiles(
    task: Task, origins: np.ndarray, given: Forecast, first: int, made: np.ndarray
) -> np.ndarray | None:
    """Return the file's own quantiles from position `first` on, if every test forecast has them."""
    if given.quantiles is None:
        return None
    quantiles = np.full((len(task), task.horizon, len(LEVELS)), np.nan)
    quantiles[origins] = task.clipped(given.quantiles, origins)
    if np.isnan(quantiles[made & task.scored(task.split.test)]).any():
        return None
    return quantiles[first - 1 : task.split.test.stop - 1].copy()


def _from_errors(task: Task, mean: np.ndarray, first: int) -> np.ndarray | None:
    """Estimate quantiles around outside forecasts from their past errors, as for any model."""
    split, made = task.split, np.isfinite(mean)
    if isinstance(task, SeasonTask):  # an error a year is too few
        return None
    errors = (made & task.scored(split.validation)).sum(axis=0)
    if (errors[(made & task.scored(split.test)).any(axis=0)] < _FEWEST_ERRORS).any():
        return None
    parts = []
    for block in (*split.folds, split.held_out, split.test):
        if block.start >= first:
            origins = block.origins
            learnt = ALL_MONTHS, block.start, origins, mean[origins]
            found = task.clipped(error_quantiles(task, mean, 1, *learnt), origins)
            found = with_bound_chances(task, mean, *learnt, found)
            parts.append(np.where(made[origins, :, None], found, np.nan))
    return np.concatenate(parts)
