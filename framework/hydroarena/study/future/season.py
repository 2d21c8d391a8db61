"""Add to a season's outlook its issue date, its normal, and its volume month by month."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydroarena.calendars import MONTH_NAMES, months_of, shift
from hydroarena.errors import InputError, joined
from hydroarena.evaluation.contest.direct import issue_date
from hydroarena.evaluation.outcome import FactTable, Outcome
from hydroarena.evaluation.season_task import SeasonTask
from hydroarena.evaluation.traces import member_values, traces_of
from hydroarena.sdk.distribution import EXCEEDANCES, quantiles_at
from hydroarena.sdk.season import Season, issue_day
from hydroarena.study.planning.targets import Source

_NORMAL_YEARS = 30
_FEWEST_NORMAL = 10
_MOST_BLANK = 3  # months without a flow at the end of the record


@dataclass(frozen=True, eq=False)
class SeasonIssue:
    """One of this year's forecasts of the season."""

    origin: int
    model: str
    quantiles: np.ndarray


@dataclass(frozen=True, eq=False)
class SeasonDetail:
    issues: list[SeasonIssue]
    """This year's forecasts of the season so far. The last is the outlook's own."""
    shares: np.ndarray
    """Each month's share of the remaining volume, with a row for each pattern from dry to wet."""
    facts: Mapping[str, Mapping[str, str | float | FactTable]]
    """The description of each direct model's fit for this issue date, by the model's name."""
    normal: pd.Series
    """The past volumes that set what is normal, by the year in which each season ended."""


def at_latest_issue(source: Source, season: Season) -> tuple[Source, list[str]]:
    """Cut the record just before the latest issue date that it reaches, and return warnings too.

    Blank rows at its end count where the predictors have values, or no other issue is due.
    """
    dates = source.values.index
    every = pd.date_range(dates[0], max(dates[-1], source.rows_end or dates[-1]), freq="MS")
    every = every.as_unit("us").rename(dates.name)
    eves = np.flatnonzero(np.isin(every.month % 12 + 1, season.issue_months))
    last, filled = len(dates) - 1, source.predictors.table.dropna(how="all").index
    blank = eves[(eves > last) & (eves <= last + _MOST_BLANK)]
    reached = [*eves[eves <= last], *blank[every[blank].isin(filled)]]
    if len(blank) and (not reached or reached[-1] < last):
        reached.append(blank[0])
    if not reached:
        raise InputError(f"{source.series}: the record ends before its first issue date.")
    kept, warnings = every[: reached[-1] + 1], []
    issued, ended = kept[-1] + pd.DateOffset(months=1), _month_words(dates[-1])
    if len(kept) < len(dates):
        eve = next(
            date
            for date in pd.date_range(dates[-1], periods=13, freq="MS")
            if date.month % 12 + 1 in season.issue_months
        )
        warnings.append(
            f"The record ends in {ended}, and no forecast is issued in the month after. This is "
            f"the last one, of {issue_day(issued.month)} {issued.year}. The next needs --data up "
            f"to {_month_words(eve)}."
        )
    elif len(kept) > len(dates):
        warnings.append(f"The flow's last value is for {ended}. Later months are taken as missing.")
    values, inputs = source.values.reindex(kept), source.inputs.reindex(kept)
    return replace(source, values=values, inputs=inputs), warnings


def require_flowed(task: SeasonTask) -> None:
    """Refuse a forecast issued within the season if a month that has passed has no flow value."""
    if np.isnan(task.flowed[-1]):
        history, left = task.steps.history, int(task.season.months_left(task.months[-1, 0]))
        passed = history.target.iloc[left - task.season.length :]
        raise InputError(
            f"{task.series}, {task.target}: the forecast of {issue_date(task, len(task) - 1)} adds "
            f"what has flowed, and {joined(map(_month_words, passed.index[passed.isna()]))} has no "
            "value. Give it with --data, as an estimate if need be."
        )


def detail_of(
    task: SeasonTask, outcomes: Mapping[str, Outcome], models: Mapping[int, str], normal: str | None
) -> SeasonDetail:
    """Collect a season's forecasts so far, shares and normal. `models` is by issue month."""
    issues = []
    for origin in task.issues_of_year(len(task) - 1).tolist():
        outcome = outcomes.get(models.get(task.months[origin, 0], ""))
        if outcome is not None and outcome.status == "ok" and np.isfinite(task.flowed[origin]):
            quantiles = np.asarray(outcome.quantiles)[task.from_end(np.array(origin)), 0]
            issues.append(SeasonIssue(origin, outcome.name, quantiles))
    own, title = outcomes[issues[-1].model], f"{issue_date(task, len(task) - 1)}: "
    at = task.season.issue_months.index(task.months[-1, 0])
    facts = {
        name: {k.removeprefix(title): v for k, v in described.items() if k.startswith(title)}
        for name in [member for member, w in own.weights.items() if w[at]] or [own.name]
        for described in [outcomes[name].description]
    }
    facts = {name: stated for name, stated in facts.items() if stated}
    return SeasonDetail(issues, _shares(task, own), facts, _normal_volumes(task, normal))


def scaled(detail: SeasonDetail, factor: float) -> SeasonDetail:
    """Multiply the volumes by `factor`, for another unit.

    The models' descriptions are unchanged.
    """
    issues = [replace(issue, quantiles=issue.quantiles * factor) for issue in detail.issues]
    return replace(detail, issues=issues, normal=detail.normal * factor)


def _shares(task: SeasonTask, outcome: Outcome) -> np.ndarray:
    """Return monthly shares of the remaining volume, from the model's traces or else past years."""
    coming, history = task.coming[-1], task.steps.history
    steps = np.flatnonzero(coming)
    if outcome.step_quantiles is not None and outcome.order is not None:
        paths = (traces_of(outcome.step_quantiles[-1], outcome.order) * coming)[:, steps]
    else:
        origins = np.arange(len(task) - 13, -1, -12)
        paths = (history.values * task.volume.per_value(history.dates))[
            origins[:, None] + 1 + steps
        ]
    paths = np.maximum(paths, 0)
    paths = paths[paths.sum(axis=1) > 0]
    paths = (
        paths[np.argsort(paths.sum(axis=1), kind="stable")] if len(paths) else coming[None, steps]
    )
    return paths / paths.sum(axis=1, keepdims=True)


def season_traces(
    task: SeasonTask, detail: SeasonDetail, members: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the season's months, and each member's volume in each. Past months are as observed.

    The members' totals are the forecast's quantiles at even steps. A member divides what is still
    to come as the year or trace of its own rank did (the method of fragments).
    """
    history, last = task.steps.history, np.array([len(task) - 1])
    totals = task.clipped(member_values(detail.issues[-1].quantiles, members)[None], last)[0]
    ranks = ((np.arange(members) + 0.5) * len(detail.shares) / members).astype(int)
    coming = (totals - task.flowed[-1])[:, None] * detail.shares[ranks]
    dates = shift(task.dates[-1], np.arange(1 - task.season.length, 1), 12)
    passed = dates[: len(dates) - coming.shape[1]]
    flowed = history.values[len(history) - len(passed) :] * task.volume.per_value(passed)
    volumes = np.column_stack([np.tile(flowed, (members, 1)), coming])
    # Shuffled, so that the first few members are a fair sample.
    return dates, np.random.default_rng(0).permutation(volumes)


def _normal_volumes(task: SeasonTask, normal: str | None) -> pd.Series:
    volumes = task.history.target.dropna()
    volumes.index = volumes.index.year
    if normal is None:
        return volumes.iloc[-_NORMAL_YEARS:]
    first, last = map(int, normal.split("-"))
    inside = volumes.loc[first:last]
    if len(inside) < min(_FEWEST_NORMAL, last - first + 1):
        raise InputError(
            f"{task.series}, {task.target}: only {len(inside)} whole seasons lie in --normal "
            f"{normal}. The record has those of {volumes.index[0]} to {volumes.index[-1]}."
        )
    return inside


def notes_on_normal(task: SeasonTask, normal: str | None) -> list[str]:
    count = len(_normal_volumes(task, normal))
    if normal is None or count == int(normal[5:]) - int(normal[:4]) + 1:
        return []
    return [f"{task.series}: the normal of {normal} rests on the {count} seasons that are whole."]


def season_columns(task: SeasonTask, detail: SeasonDetail) -> dict[str, object]:
    """Return the columns that a season adds to the one-row table of `forecast`."""
    quantiles, median = detail.issues[-1].quantiles, float(detail.normal.median())
    exceeded = dict(zip(EXCEEDANCES, quantiles_at(quantiles, [*EXCEEDANCES.values()]), strict=True))
    return {
        "first_date": shift(task.dates[-1], 1 - task.season.length, 12),
        "issue_month": months_of(task.steps.dates[-1, :1]),
        **exceeded,
        "percent_of_median": 100 * exceeded["e50"] / median if median > 0 else np.nan,
        "normal_median": median,
        "flowed": task.flowed[-1],
        "unit": task.unit,
    }


def _month_words(date: pd.Timestamp) -> str:
    return f"{MONTH_NAMES[date.month - 1]} {date.year}"
