"""Forecast the time steps that follow the end of the record."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydroarena.errors import InputError
from hydroarena.evaluation.contest.job import Job, run_job
from hydroarena.evaluation.contestant import Contestant, Rules, models_of
from hydroarena.evaluation.forecasts import interval
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.task import Task
from hydroarena.notes import coded
from hydroarena.sdk.distribution import chance_below, quantiles_at
from hydroarena.sdk.season import issue_day
from hydroarena.study.future import season
from hydroarena.study.future.chances import (
    CLASS_COLUMNS,
    NORMAL_COLUMNS,
    THRESHOLD_COLUMN,
    class_chances,
    normal_chances,
    normal_range,
)
from hydroarena.study.future.tuned import TunedModel
from hydroarena.study.planning.predictors import lacking_now
from hydroarena.study.planning.targets import task_of
from hydroarena.study.settings import Settings

_MOST_LACKING = 0.25  # of the predictors, beyond which the note on them becomes a warning


@dataclass(frozen=True, eq=False)
class Outlook:
    """One model's forecast of the steps after the record."""

    task: Task
    model: str
    steps: np.ndarray
    """The lead times, counted from 0. A model fitted to chosen months has only those months'."""
    mean: np.ndarray
    quantiles: np.ndarray
    notes: list[str]
    warnings: list[str]
    step_quantiles: np.ndarray | None
    """The quantiles of every single step, even if the target is a total or covers chosen months."""
    order: np.ndarray | None
    """The traces' rank order, by member and single step. None for a direct seasonal model."""
    season: "season.SeasonDetail | None" = None


def outlook_of(tuned: TunedModel, horizon: int | None = None) -> Outlook:
    """Forecast from the end of the record, exactly as a hindcast under `--refit 1` would."""
    settings = tuned.settings.model_copy(update={"horizon": horizon or tuned.settings.horizon})
    source, warnings = tuned.source, [*tuned.warnings]
    if settings.fixed_season:
        if settings.horizon > 1:
            raise InputError("A season's forecast has no --horizon. Leave it out.")
        source, on_the_date = season.at_latest_issue(source, settings.fixed_season)
        warnings += on_the_date
    task, on_record = task_of(source, settings, future=True)
    place, models = f"{task.series}, {task.target}", _models_by_month(task, tuned)
    contestants = _needed(tuned.contestants, models.values())
    last = next(c for c in contestants if c.name == models[task.months[-1, 0]])
    steps = np.flatnonzero(np.isin(task.months[-1], last.months))
    if not len(steps):
        raise InputError(
            f"{place}: no step up to {pd.Timestamp(task.dates[-1, -1]):%Y-%m-%d} lies in the "
            f'stratum "{last.id.stratum}". Give a longer --horizon, or another --model.'
        )
    rules = Rules(trials=0, seed=settings.seed, future=True)
    if settings.season:
        rules = replace(rules, refit=settings.refit, yearly=True)
    outcomes: dict[str, Outcome] = {}
    for contestant in contestants:
        parents = tuple(outcomes[name] for name in contestant.parents)
        outcomes[contestant.name] = run_job(Job(task, contestant, rules, parents))
    remarks = {name: o.message.removeprefix("ValueError: ") for name, o in outcomes.items()}
    notes = [f"{place}, {name}: {text.rstrip('.')}." for name, text in remarks.items() if text]
    if any(model.needs for model in models_of(contestants)):
        on_weather = coded(on_record, "no-runoff-models", "weather-gaps")
        notes += [f"{place}: {note}" for note in on_weather]
    for note in coded(on_record, "weather-forecasts"):
        used = any(model.uses_weather_forecasts for model in models_of(tuned.contestants))
        unused = f"{last.name} uses no weather forecasts. Runoff models do: name one with --model."
        notes.append(f"{place}: {note if used else unused}")
    outcome = outcomes[last.name]
    if outcome.status != "ok" or outcome.forecast is None or outcome.quantiles is None:
        raise InputError(" ".join(notes) + " Name another model with --model.")
    if len(steps) < task.horizon:
        notes.append(f'{place}: the steps outside the stratum "{last.id.stratum}" are left out.')
    mean, quantiles = outcome.forecast[-1, steps], outcome.quantiles[-1, steps]
    for lack in coded(lacking_now(task.steps.history, source.predictors), "lacking-predictors"):
        if lack.facts["share"] > _MOST_LACKING:
            warnings.append(lack)
        else:
            notes.append(f"{place}: {lack}")
    if isinstance(task, SeasonTask):
        notes += season.notes_on_normal(task, settings.normal)
        detail = season.detail_of(task, outcomes, models, settings.normal)
        messages = [*tuned.notes, *notes], warnings
        return Outlook(task, last.name, steps, mean, quantiles, *messages, None, None, detail)
    assert outcome.steps.quantiles is not None
    traces = outcome.steps.quantiles[-1], outcome.order
    return Outlook(
        task, last.name, steps, mean, quantiles, [*tuned.notes, *notes], warnings, *traces
    )


def _models_by_month(task: Task, tuned: TunedModel) -> dict[int, str]:
    """Name the model of this forecast and, for a season, those of the year's earlier issues."""
    month, name = int(task.months[-1, 0]), tuned.contestants[-1].name
    if not isinstance(task, SeasonTask):
        return {month: name}
    season.require_flowed(task)
    months = task.months[task.issues_of_year(len(task) - 1), 0].tolist()
    if tuned.by_issue and month not in tuned.by_issue:
        raise InputError(
            f"{task.series}, {task.target}: no model that was chosen for {issue_day(month)} "
            "finished the test period. Name another with --model."
        )
    models = tuned.by_issue or dict.fromkeys(months, name)
    return {month: models[month] for month in months if month in models}


def _needed(contestants: list[Contestant], names: Iterable[str]) -> list[Contestant]:
    """Return the named models and those that they build on, in the order in which they must run."""
    needed = set(names)
    for contestant in reversed(contestants):
        needed |= set(contestant.parents) if contestant.name in needed else set()
    return [contestant for contestant in contestants if contestant.name in needed]


def forecast_with(tuned: TunedModel, horizon: int | None = None) -> tuple[pd.DataFrame, list[str]]:
    """Forecast, and return a table with a row for each step, and notes.

    Failure raises InputError.
    """
    outlook = outlook_of(tuned, horizon)
    warnings = [f"Warning: {outlook.task.series}: {warning}" for warning in outlook.warnings]
    return table_of(outlook, tuned.settings), outlook.notes + warnings


def table_of(outlook: Outlook, settings: Settings, threshold: float | None = None) -> pd.DataFrame:
    task, quantiles = outlook.task, outlook.quantiles
    origins = np.full(len(outlook.steps), len(task) - 1)
    lower, upper = interval(task, origins, outlook.mean, quantiles, settings.level)
    columns = {
        "series": task.series,
        "target": task.target,
        "model": outlook.model,
        "origin": task.history.target.index[-1],
        "date": task.dates[-1, outlook.steps],
        "horizon": outlook.steps + 1,
        "forecast": outlook.mean,
        "lower": lower,
        "upper": upper,
    }
    low, high = normal_range(task, task.dates[-1, outlook.steps])
    if outlook.season:
        low, high = np.quantile(outlook.season.normal, [[1 / 3], [2 / 3]])
    if task.standardised:
        columns |= dict(zip(CLASS_COLUMNS, class_chances(quantiles), strict=True))
    for level in settings.quantiles:
        columns[f"q{level:g}"] = quantiles_at(quantiles, [level])[:, 0]
    # For an index, p_near_normal is the class of that name, which has the same bounds.
    columns |= dict(zip(NORMAL_COLUMNS, normal_chances(quantiles, low, high), strict=True))
    if threshold is not None:
        columns[THRESHOLD_COLUMN] = chance_below(quantiles, threshold)
    columns |= {
        "median": quantiles_at(quantiles, [0.5])[:, 0],
        "normal_low": low,
        "normal_high": high,
    }
    if task.window:
        columns["first_date"] = task.steps.dates[-1, outlook.steps]
    if (known := task.steps.history.known) is not None:
        columns["known"] = ", ".join(sorted(known))
    if outlook.season and isinstance(task, SeasonTask):
        columns |= season.season_columns(task, outlook.season)
    return pd.DataFrame(columns)
