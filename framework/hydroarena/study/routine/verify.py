"""Pairs an archive's forecasts with what was then observed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hydroarena.calendars import shift
from hydroarena.data.series.following import namesakes
from hydroarena.data.series.raw import RawRecord
from hydroarena.errors import InputError, unknown
from hydroarena.evaluation.task import Task
from hydroarena.sdk.distribution import chance_below, crps
from hydroarena.study.future.newer import NewerData, NoStationError, reading_options
from hydroarena.study.future.newer_predictors import is_predictor
from hydroarena.study.future.updating import observed_source
from hydroarena.study.planning.targets import as_asked, history_of
from hydroarena.study.routine.archive import Archive
from hydroarena.study.routine.entry import FORECASTS, QUANTILES, REFERENCES
from hydroarena.study.storage.stored import StoredStudy, StoredTask

COLUMNS = [
    *("series", "target", "model", "issued", "version", "origin", "date", "horizon", "unit"),
    *("observed", "forecast", "median", "lower", "upper", "level", "inside", "crps"),
    *("climatology", "climatology_crps", "pit_low", "pit_high"),
]
WORKING_COLUMNS = ["season_length", "lead", "reach", "place", "quantity"]
"""Internal columns. `lead` orders lead times or issue months; `reach` counts overlapping errors.
`place` and `quantity` are the labels of the station and the target, or else their names."""
_FORECAST = ["series", "target", "origin", "date"]


@dataclass(eq=False)
class Pairs:
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The verified forecasts, with the columns that `verify` writes and some internal ones."""
    notes: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    """Why the newer data could not be used for some stations."""


def pairs_in(
    archive: Archive,
    read: Callable[[StoredStudy, list[str], bool], NewerData],
    latest: bool = False,
    model: str | None = None,
    stations: Sequence[str] = (),
) -> Pairs:
    """Score each forecast whose date has an observation.

    `read` gives a study's newer data for these stations, and is told if there are no others.
    Of a forecast that was reissued, the first version counts, or the `latest`.
    """
    every = _chosen(_forecasts(archive), model, stations)
    forecasts = every.drop_duplicates(_FORECAST, keep="last" if latest else "first")
    studies = {
        name: archive.study(name) for name in dict.fromkeys(e.study for e in archive.entries)
    }
    pairs, parts, unmatched = Pairs(), [], []
    for name, issued in forecasts.groupby("study", sort=False):
        study = studies[str(name)]
        others = [other for other in studies.values() if other is not study]
        try:
            newer = read(study, list(issued["series"].unique()), forecasts["series"].nunique() == 1)
        except NoStationError as error:  # the data may be for the archive's other studies
            newer = NewerData(reading_options(study, {}))
            unmatched.append(error)
        for task in study.manifest["tasks"]:
            rows = issued[
                (issued["series"] == task["series"]) & (issued["target"] == task["target"])
            ]
            if len(rows):
                stored = StoredTask(study, task["key"])
                own = [p for p in archive.observations_for(stored) if not is_predictor(p)]
                earlier = [*_later_records(stored, others), *own]
                observed = _observed(stored, newer, earlier, pairs)
                labels = {"place": stored.called()[0], "quantity": observed.quantity}
                parts.append(_scored(rows, observed).assign(**labels))
    if len(unmatched) == forecasts["study"].nunique():
        raise unmatched[0]
    rows = pd.concat(parts).sort_values(_FORECAST, ignore_index=True)
    pairs.rows = rows[rows["observed"].notna()].reset_index(drop=True)
    pairs.notes += _remarks(pairs.rows, len(rows), len(every) - len(forecasts), latest)
    pairs.notes = list(dict.fromkeys(pairs.notes))
    return pairs


def _forecasts(archive: Archive) -> pd.DataFrame:
    """Read every archived forecast, oldest first, with climatology's beside it."""
    tables = []
    for entry in archive.entries:
        table, reference = entry.table(FORECASTS), entry.table(REFERENCES)
        if table is not None and reference is not None:
            reference = reference.set_index(_FORECAST)[["forecast", *QUANTILES]]
            table = table.join(reference.add_prefix("climatology_"), on=_FORECAST)
            tables.append(table.assign(study=entry.study))
    if not tables:
        raise InputError(
            f"{archive.folder} holds no archived forecasts. Give the folder that "
            "forecast --archive wrote."
        )
    return pd.concat(tables, ignore_index=True)


def _chosen(forecasts: pd.DataFrame, model: str | None, stations: Sequence[str]) -> pd.DataFrame:
    for column, kind, names in (
        ("model", "model", [model] if model else []),
        ("series", "station", stations),
    ):
        for name in set(names) - set(forecasts[column]):
            raise unknown(f"{kind} in the archive named", name, forecasts[column].unique())
        forecasts = forecasts[forecasts[column].isin(names)] if names else forecasts
    return forecasts


def _later_records(stored: StoredTask, others: Sequence[StoredStudy]) -> list[RawRecord]:
    """Collect the observations that the archive's other studies hold after this task's record."""
    record, pieces = stored.source.raw, []
    for study in others:
        for task in study.manifest["tasks"]:
            if task["series"] == stored.series:
                other = StoredTask(study, task["key"]).source.raw
                piece = other.renamed(namesakes(record, list(other.columns), other.quantities))
                if any(map(len, (piece := piece.after(record)).columns.values())):
                    pieces.append(piece)
    return pieces


def _observed(stored: StoredTask, newer: NewerData, earlier: list[RawRecord], pairs: Pairs) -> Task:
    """Rebuild the task on the latest observations, with the index, total and unit as forecast."""
    source, settings = stored.source, stored.study.settings
    try:
        given = newer.found.get(stored.series, ())
        source, notes = observed_source(source, settings, newer.options, given, earlier)
    except InputError as error:
        pairs.refusals.append(str(error))
        source, notes = observed_source(source, settings, newer.options, (), earlier)
    pairs.notes += notes
    history, _ = history_of(source, settings)
    task = Task(stored.series, source.target, history, stored.task.split, stored.task.horizon)
    return as_asked(task, source, settings)


def _scored(rows: pd.DataFrame, task: Task) -> pd.DataFrame:
    observed = task.history.target.reindex(rows["date"]).to_numpy()
    quantiles = rows[QUANTILES].to_numpy(float)
    reference = rows[[f"climatology_{name}" for name in QUANTILES]].to_numpy(float)
    scored = rows.assign(
        observed=observed,
        inside=(rows["lower"] <= observed) & (observed <= rows["upper"]),
        crps=crps(quantiles, observed),
        climatology=rows["climatology_forecast"],
        climatology_crps=crps(reference, observed),
        pit_low=chance_below(quantiles, observed),
        pit_high=chance_below(quantiles, observed, or_equal=True),
    )
    reach = [task.reach(horizon - 1) for horizon in rows["horizon"]]
    scored, lead = scored[COLUMNS], rows["horizon"]
    if "issue_month" in rows and rows["issue_month"].notna().all():
        scored = scored.assign(issue_month=rows["issue_month"].astype("Int64"))
        lead = 12 - (rows["date"].dt.month - rows["issue_month"].astype(int)) % 12
    return scored.assign(season_length=task.history.season_length, lead=lead, reach=reach)


def _remarks(rows: pd.DataFrame, issued: int, reissued: int, latest: bool) -> list[str]:
    notes = []
    if issued > len(rows):
        notes.append(
            f"Not yet observed, and so left out: {issued - len(rows):,} of {issued:,} forecasts."
        )
    if reissued:
        counted = "the latest version counts" if latest else "the first version counts (--latest)"
        notes.append(f"Reissues in the archive: {reissued:,}. Of each forecast, {counted}.")
    late = 0
    for length, group in rows.groupby("season_length"):
        ends = shift(group["date"].to_numpy(), 1, int(str(length)))
        late += int((np.array(group["issued"].str[:10], "datetime64[D]") >= ends).sum())
    if late:
        notes.append(
            f"Archived only after their dates had passed: {late:,} of the {len(rows):,} scored "
            "forecasts. Those are hindcasts, and not forecasts made in real time."
        )
    return notes
