"""Inspect a finished study: its settings, trials, residuals, fitted models and importance."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hydroarena.errors import InputError, joined, unknown
from hydroarena.evaluation.contest.importance import Refitted, errors_by_lag
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.task import ALL_MONTHS
from hydroarena.sdk.forecaster import Forecaster
from hydroarena.sdk.registry import Registry
from hydroarena.study.future.tuned import tuned_model
from hydroarena.study.planning.targets import Source, task_of
from hydroarena.study.storage.stored import StoredStudy, StoredTask

_NAMES = ["series", "target", "model"]
_LAGS = {1: 3, 12: 12, 52: 8, 365: 7}  # by season length
_SHUFFLES = 5


def settings_table(study: StoredStudy) -> pd.DataFrame:
    def rows(stored: StoredTask, outcome: Outcome) -> Iterator[tuple[dict, dict]]:
        weights = [o.members.get(outcome.name, 0.0) for o in stored.outcomes.values() if o.members]
        weight = weights[0] if weights and not outcome.members else np.nan
        yield {"transform": outcome.transform, "ensemble_weight": weight}, outcome.settings

    return _table(study, ["transform", "ensemble_weight"], rows)


def trials_table(study: StoredStudy) -> pd.DataFrame:
    columns = ["state", "transform", "rmse", "loss", "message"]

    def rows(stored: StoredTask, outcome: Outcome) -> Iterator[tuple[dict, dict]]:
        for number, trial in enumerate(outcome.trials, 1):
            yield {"trial": number} | {key: getattr(trial, key) for key in columns}, trial.settings

    return _table(study, ["trial", *columns], rows).astype({"rmse": float, "loss": float})


def _table(
    study: StoredStudy,
    columns: list[str],
    rows: Callable[[StoredTask, Outcome], Iterator[tuple[dict, dict]]],
) -> pd.DataFrame:
    """Build a table with these columns, followed by one for each setting of any model."""
    header: dict[str, None] = dict.fromkeys([*_NAMES, *columns])
    lines: list[dict[str, Any]] = []
    for stored in study:
        for name, outcome in stored.outcomes.items():
            for own, settings in rows(stored, outcome):
                line = dict(zip(_NAMES, (stored.series, stored.target, name), strict=True)) | own
                line |= {f"{k}_setting" if k in line else k: v for k, v in settings.items()}
                header |= dict.fromkeys(line)
                lines.append(line)
    return pd.DataFrame(lines, columns=list(header))


def residuals(stored: StoredTask, model: str) -> pd.DataFrame:
    if model not in stored.outcomes:
        raise unknown("model in this study named", model, stored.outcomes)
    task, outcome, tables = stored.task, stored.outcomes[model], []
    if outcome.status != "ok":
        raise InputError(f"{model} has the status {outcome.status}. {outcome.message}")
    for period, forecast, block in (
        ("train", outcome.in_sample, task.split.validation),
        ("validation", outcome.forecast, task.split.validation),
        ("test", outcome.forecast, task.split.test),
    ):
        if forecast is not None:
            cells = np.nonzero(task.scored(block, task.strata.get(outcome.id.stratum, ALL_MONTHS)))
            columns = {"period": period, "date": task.dates[cells], "horizon": cells[1] + 1}
            columns |= {"observed": task.observed[cells], "forecast": forecast[cells]}
            columns |= {"residual": task.errors(forecast)[cells]}
            if stored.study.settings.season:
                columns |= {"issue_month": task.months[cells]}
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def fitted_model(
    study: StoredStudy, stored: StoredTask, registry: Registry, model: str
) -> Forecaster:
    refitted = _refitted(study, stored, registry, model)
    if members := stored.outcomes[model].members:
        raise InputError(
            f"The {model} is a weighted mean of {joined(members)}. Name one of them. Their weights "
            "are in .settings."
        )
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        fitted = refitted.fitted(model, refitted.task.split.test)
    assert fitted is not None  # the study has made this very fit
    return fitted.model


def importance(
    study: StoredStudy, stored: StoredTask, registry: Registry, model: str, lags: int | None
) -> pd.DataFrame:
    refitted, source = _refitted(study, stored, registry, model), stored.source
    task, rng = refitted.task, np.random.default_rng(study.settings.seed)
    lags = _LAGS[task.history.season_length] if lags is None else lags
    if not 0 <= lags <= 100:
        raise InputError(f"lags cannot be {lags}. Give 0 to 100.")
    years = int(source.values.index.searchsorted(source.test_start)) // task.history.season_length
    if years < 2:
        raise InputError("Importance shuffles whole years, and training has fewer than two.")
    shifts = rng.permutation(np.arange(1, years))[:_SHUFFLES] * task.history.season_length
    rows: list[tuple[str, int | None, float]] = []
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        plain = _rmse(refitted.errors(task.history))
        for lag, errors in enumerate(errors_by_lag(refitted, lags, rng), 1):
            rows.append((source.target, lag, _rmse(errors)))
        for column in dict.fromkeys([*source.values, *source.inputs, *source.predictors.measures]):
            tasks = (task_of(_shifted(source, column, n), study.settings)[0] for n in shifts)
            rows.append((column, None, _rmse([refitted.errors(t.steps.history) for t in tasks])))
        table = pd.DataFrame(rows, columns=["column", "lag", "rmse"]).astype({"lag": "Int64"})
        return table.assign(importance=table["rmse"] / plain - 1)


def _refitted(study: StoredStudy, stored: StoredTask, registry: Registry, model: str) -> Refitted:
    if study.settings.season:
        raise InputError(
            "A season's models are fitted anew for every year. The report has their equations."
        )
    tuned = tuned_model(stored, study.settings, registry, model)
    task = task_of(stored.source, study.settings)[0]
    return Refitted(task, tuned.contestants, stored.outcomes, study.settings.seed)


def _rmse(errors: Any) -> float:
    return float(np.sqrt(np.nanmean(np.square(errors))))


def _shifted(source: Source, column: str, steps: int) -> Source:
    """Shuffle one column for permutation importance, by rotating it by whole years."""

    def rolled(table: pd.DataFrame) -> pd.DataFrame:
        if column not in table:
            return table
        values = table[column].to_numpy(copy=True)
        moved, end = table.index.searchsorted([source.values.index[steps], source.test_start])
        past = values[:end]
        later = np.roll(past, -moved)
        # Gaps stay where they are, so that the folds and the scored dates do too.
        values[:end] = np.where(np.isnan(later + past), past, later)
        return table.assign(**{column: values})

    if column in source.predictors.measures:
        table = rolled(source.predictors.table.reindex(source.values.index))
        return replace(source, predictors=replace(source.predictors, table=table))
    detail = source.detail
    if detail.days is not None:
        detail = replace(detail, days=rolled(detail.days))
    return replace(
        source, values=rolled(source.values), inputs=rolled(source.inputs), detail=detail
    )
