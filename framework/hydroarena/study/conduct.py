"""Run a planned study, and write its manifest and CSV tables to the result folder."""

import os
import platform
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from hydroarena import __version__
from hydroarena.data.csv_export import to_csv
from hydroarena.data.options import ReadOptions
from hydroarena.errors import InputError
from hydroarena.study.execution.cluster import DaskWorkers
from hydroarena.study.execution.pool import LocalWorkers, Workers, available_cores, preparations
from hydroarena.study.execution.schedule import JobDone, Schedule
from hydroarena.study.execution.worker_process import pack
from hydroarena.study.planning.fingerprint import imports_of, library_versions
from hydroarena.study.planning.imports import libraries_of
from hydroarena.study.planning.plan import Plan
from hydroarena.study.storage.columns import declarations
from hydroarena.study.storage.estimators import adapted_models
from hydroarena.study.storage.folder import OWN_COPY, Folder
from hydroarena.study.storage.stored import StoredStudy
from hydroarena.study.study_file import portable, to_toml

_RESAMPLING = {"resample", "sum_columns", "mean_columns", "last_columns", "max_missing"}


def conduct(
    plan: Plan,
    name: str,
    folder: Folder,
    workers: Workers,
    done: JobDone,
    scored: Callable[[dict[str, Any]], None],
) -> StoredStudy:
    """Run all the study's jobs, and return the stored study.

    `scored` is called as each task finishes, with the manifest of a study of that task alone.
    """
    about = _description(plan, name, folder)

    def task_done(task: dict[str, str]) -> None:
        scored(folder.manifest_of(about | {"tasks": [task]}))

    tasks = Schedule(plan, folder, workers, done, task_done).run()
    finished = datetime.now(UTC).isoformat(timespec="seconds")
    folder.take(about | {"finished": finished, "tasks": tasks})
    if not plan.settings.data:
        folder.write(OWN_COPY, _own_copy(plan))
    elif about["settings"]["data"] == [OWN_COPY]:
        folder.keep(OWN_COPY)
    study = StoredStudy(folder.path, deepcopy(folder.manifest_of({})))
    folder.write("study.toml", to_toml(about["settings"]))
    return study


def write_tables(study: StoredStudy, folder: Folder) -> None:
    folder.write("leaderboard.csv", _csv(study.batches("leaderboard")))
    folder.write("scores.csv", _csv(study.batches("scores")))
    for table in study.further_tables:
        folder.write(f"{table}.csv", _csv(study.batches(table)))
    folder.write("forecasts.csv", _csv(part for task in study for part in task.forecast_batches()))


def _description(plan: Plan, name: str, folder: Folder) -> dict[str, Any]:
    """Build the part of the manifest that is known before any job runs."""
    settings, original = portable(plan.settings) | {"name": name}, {}
    if not plan.settings.data:  # a newer record will resemble the caller's data, not our copy
        original["reading"] = {k: v for k, v in settings.items() if k in ReadOptions.model_fields}
        applied = ReadOptions.model_fields.keys() - {"stations"}
        if _changed_units(plan):
            applied -= {*_RESAMPLING, "first_month", "water_year"}
        elif _uses_days(plan):
            applied -= _RESAMPLING
        kept = {key: value for key, value in settings.items() if key not in applied}
        settings = {"data": [OWN_COPY], "station_column": "station", **kept}
    elif settings["data"] == [str(folder.path.resolve() / OWN_COPY)]:
        settings["data"] = [OWN_COPY]
    versions = {"hydroarena": __version__, "python": platform.python_version()}
    adapted = adapted_models(plan.models, plan.registry)
    for entry in adapted.values():
        versions |= entry["libraries"]
    return {
        "name": name,
        "versions": versions | library_versions() | plan.registry.versions,
        "settings": settings,
        "metrics": [metric.name for metric in plan.metrics],
        "declarations": declarations(plan.metrics),
        "rank_best": plan.registry.metrics[plan.settings.rank_by].best,
        "skipped": plan.skipped,
        "adapted": adapted,
        "plugin_names": _plugin_names(plan),
        **original,
    }


def _plugin_names(plan: Plan) -> dict[str, dict[str, str]]:
    """Map each model, transform or reader to the plugin file that provided it, by kind and name."""
    files = {Path(path).name for path in plan.settings.plugin}
    found: dict[str, dict[str, str]] = {}
    for (kind, name), source in plan.registry.sources.items():
        if source in files:
            found.setdefault(kind, {})[name] = source
    return found


def workers_for(plan: Plan, libraries: Sequence[str], note: Callable[[str], None]) -> Workers:
    """Make the study's pool. `libraries` are those that it will need besides the models' own."""
    settings = plan.settings
    models = sorted(plan.models, key=lambda model: model.name)
    first = preparations(models) if settings.timeout else []
    if settings.scheduler:
        code = [*models, *plan.registry.transforms.values(), *(m.compute for m in plan.metrics)]
        return DaskWorkers(settings.scheduler, settings.timeout, first, imports_of(code), note)
    # MLflow's one process is then the slowest part, and should never wait for a core.
    if plan.tracks_many_runs and not settings.timeout and hasattr(os, "nice"):
        first = [pack(os.nice, 5)]
    count = min(settings.jobs or available_cores(), plan.n_jobs * settings.seeds)
    shared = ["scipy.special", *libraries_of(models), *libraries]
    return LocalWorkers(count, settings.timeout, first, shared)


def _uses_days(plan: Plan) -> bool:
    return not plan.settings.index and all(station.days is not None for station in plan.stations)


def _changed_units(plan: Plan) -> bool:
    """Say whether resampling changed a column's unit from the one in its name, as mm/day to mm."""
    return any(m.renamed(n) != n for s in plan.stations for n, m in s.measures.items())


def _own_copy(plan: Plan) -> str:
    """Write data that was passed in memory as CSV text, so that study.toml can rerun the study."""
    if _changed_units(plan):
        raw = {s.name: pd.concat(s.raw.columns, axis=1, sort=True) for s in plan.stations}
        table = pd.concat(raw, names=["station", "date"]).reset_index()
        return to_csv(table.astype({"date": str}))  # with any time of day
    frames, days = {}, [station.days for station in plan.stations if station.days is not None]
    for station in days if _uses_days(plan) else plan.stations:
        columns = []
        for name in station.columns:
            with suppress(InputError):  # a column of text took no part in the study
                columns.append(station.column(name))
        frames[station.name] = pd.concat(columns, axis=1)
    return to_csv(pd.concat(frames, names=["station"]).reset_index())


def _csv(tables: Iterable[pd.DataFrame]) -> Iterator[str]:
    for position, table in enumerate(tables):
        yield to_csv(table, header=position == 0)
