"""Reads a result folder, a task at a time."""

from collections.abc import Iterator
from dataclasses import asdict, astuple, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hydroarena import notes
from hydroarena.calendars import PANDAS_FREQUENCIES
from hydroarena.data.predictors import Predictors
from hydroarena.data.series.raw import RawRecord
from hydroarena.errors import InputError, unknown
from hydroarena.evaluation.bounds import Bounds
from hydroarena.evaluation.judging.scoring import Scoreboard
from hydroarena.evaluation.judging.seeds import spread_columns
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.split import Block, Split
from hydroarena.evaluation.task import WHOLE_YEAR, Task
from hydroarena.sdk.history import History
from hydroarena.sdk.side_tables import SideTable
from hydroarena.study.planning.detail import Detail
from hydroarena.study.planning.plan import TaskPlan
from hydroarena.study.planning.screening import warnings_of
from hydroarena.study.planning.targets import Source, as_asked
from hydroarena.study.settings import Settings
from hydroarena.study.storage.archive import DamagedError, pack, read_outcome, unpack
from hydroarena.study.storage.columns import KEY, ScoreColumn, headers, metric_columns, with_text
from hydroarena.study.storage.folder import job_path, read_manifest, task_path
from hydroarena.study.storage.forecast_table import forecast_batches
from hydroarena.study.storage.migration import FORMAT, current_manifest, current_task, raw_record
from hydroarena.units import Measure


def pack_task(plan: TaskPlan, jobs: dict[str, str], board: Scoreboard) -> bytes:
    """Serialise a task's file: its raw record, its split, its scores and the keys of its jobs."""
    source, task = plan.source, plan.task
    tables = {table.name: table.packed() for table in source.tables}
    raw, raw_arrays = source.raw.packed()
    predictors, predictor_arrays = source.predictors.packed()
    document = {
        "format": FORMAT,
        "series": task.series,
        "target": task.target,
        "data_hash": plan.data_hash,
        "season_length": task.history.season_length,
        "test_start": f"{source.test_start:%Y-%m-%d}",
        "scale": source.scale,
        "latitude": source.latitude,
        "column": source.target,
        "columns": list(source.values),
        "inputs": list(source.inputs),
        "known": source.detail.known,
        "measures": {name: asdict(m) for name, m in source.detail.measures.items()},
        "quantities": dict(source.detail.quantities),
        "split": dict(
            zip(("warm_up", "folds", "held_out", "test"), astuple(task.split), strict=True)
        ),
        "horizon": task.horizon,
        "strata": task.strata,
        "bounds": str(task.steps.bounds),
        "notes": notes.to_json(plan.notes),
        "warnings": notes.to_json(plan.warnings),
        "tables": {name: document for name, (document, _) in tables.items()},
        "measure": asdict(source.measure),
        "area": source.area,
        "raw": raw,
        "predictors": predictors,
        "rows_end": source.rows_end and f"{source.rows_end:%Y-%m-%d}",
        "jobs": {e.name: {"key": jobs[e.name], "stratum": e.id.stratum} for e in plan.contestants},
        "baselines": [contestant.name for contestant in plan.contestants if contestant.baseline],
        "scoreboard": asdict(board),
    }
    arrays = {
        "dates": source.values.index.to_numpy().astype("datetime64[D]"),
        "values": source.values.to_numpy(float),
        "inputs": source.inputs.to_numpy(float),
        "target": task.steps.history.values,
        **raw_arrays,
        **predictor_arrays,
    }
    if source.detail.known:
        arrays["ahead"] = source.detail.ahead.to_numpy(float)
    if source.detail.days is not None:
        arrays["days"] = source.detail.days.to_numpy(float)
    for table, (_, parts) in tables.items():
        arrays |= {f"{table}/{name}": array for name, array in parts.items()}
    return pack(document, arrays)


class StoredTask:
    def __init__(self, study: "StoredStudy", key: str) -> None:
        self.study, self.key = study, key
        try:
            document, self._arrays = unpack(task_path(study.folder, key))
        except DamagedError as error:
            raise _damaged(error) from None
        document = self._document = current_task(document, study.manifest["settings"])
        self.series: str = document["series"]
        self.target: str = document["target"]
        self.data_hash: str = document["data_hash"]
        self.notes = notes.from_json(document["notes"])
        self.baselines: list[str] = document["baselines"]
        self.known = ", ".join(sorted(document["known"]))
        """The names of the inputs that were known in advance, as text. Empty if none was."""
        self.job_keys = {name: str(job["key"]) for name, job in document["jobs"].items()}
        self.models = {name: ModelId.parse(name) for name in document["jobs"]}
        self.scoreboard = Scoreboard(**document["scoreboard"])

    @cached_property
    def source(self) -> Source:
        document, arrays = self._document, self._arrays
        frequency = PANDAS_FREQUENCIES[document["season_length"]]
        dates = pd.DatetimeIndex(arrays["dates"].astype("datetime64[us]"), frequency, name="date")
        source = Source(
            self.series,
            document["column"],
            pd.DataFrame(arrays["values"], dates, document["columns"]),
            pd.DataFrame(arrays["inputs"], dates, document["inputs"]),
            pd.Timestamp(document["test_start"]),
            document["scale"],
            document["latitude"],
            measure=Measure(**document["measure"]),
            area=document["area"],
            rows_end=document["rows_end"] and pd.Timestamp(document["rows_end"]),
            detail=self._detail(dates),
            tables=tuple(map(self._table, document["tables"])),
            predictors=Predictors.unpacked(document.get("predictors", {}), arrays),
        )
        if "raw" not in document:
            return replace(source, raw=raw_record(source, self.study.settings))
        return replace(source, raw=RawRecord.unpacked(document["raw"], arrays))

    def _table(self, name: str) -> SideTable:
        paths = (path.partition("/") for path in self._arrays)
        arrays = {
            part: self._arrays[f"{name}/{part}"]
            for table, _, part in paths
            if table == name and part
        }
        return SideTable.kinds[name].unpacked(self._document["tables"][name], arrays)

    def _detail(self, dates: pd.DatetimeIndex) -> Detail:
        """Restore the task's daily values, and the known inputs' values after the record's end."""
        document, arrays = self._document, self._arrays
        measures = {name: Measure(**fields) for name, fields in document["measures"].items()}
        detail = Detail(measures=measures, quantities=document["quantities"])
        if (ahead := arrays.get("ahead")) is not None:
            later = pd.date_range(
                dates[-1], periods=len(ahead) + 1, freq=dates.freq, name="date", unit="us"
            )
            detail = replace(detail, ahead=pd.DataFrame(ahead, later[1:], document["known"]))
        if (days := arrays.get("days")) is not None:
            span = pd.date_range(dates[0], periods=len(days), name="date", unit="us")
            columns = [*document["columns"], *document["inputs"]]
            detail = replace(detail, days=pd.DataFrame(days, span, columns))
        return detail

    @cached_property
    def warnings(self) -> list[str]:
        """Warnings about suspect data. A record that was never screened is screened now."""
        if (stored := self._document["warnings"]) is None:
            return warnings_of(self.source, self.study.settings)
        return notes.from_json(stored)

    @cached_property
    def task(self) -> Task:
        """The task as it was scored, rebuilt from the result folder.

        For a drought index, its history lacks the water balance and the fitted distributions.
        """
        values, blocks = self._arrays["target"], self._document["split"]
        inputs = self.source.inputs.iloc[-len(values) :]
        history = History.of(pd.Series(values, inputs.index, name=self.source.target), inputs)
        folds = tuple(Block(*fold) for fold in blocks["folds"])
        split = Split(
            Block(*blocks["warm_up"]), folds, Block(*blocks["held_out"]), Block(*blocks["test"])
        )
        strata = {name: tuple(months) for name, months in self._document["strata"].items()}
        horizon, bounds = self._document["horizon"], Bounds.parse(self._document["bounds"])
        task = Task(self.series, self.source.target, history, split, horizon, strata, bounds)
        return as_asked(task, self.source, self.study.settings)

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        return self._read_outcomes(with_arrays=True)

    @cached_property
    def outlines(self) -> dict[str, Outcome]:
        """The outcomes without their arrays, which take seconds to read at long horizons."""
        return self._read_outcomes(with_arrays=False)

    def _read_outcomes(self, with_arrays: bool) -> dict[str, Outcome]:
        try:
            paths = {name: job_path(self.study.folder, key) for name, key in self.job_keys.items()}
            return {name: read_outcome(path, with_arrays) for name, path in paths.items()}
        except DamagedError as error:
            raise _damaged(error) from None

    def chosen(self, stratum: str = WHOLE_YEAR, issue_month: int | None = None) -> str | None:
        """Return the chosen model's name.

        For a season, that of an issue month: by default the first.
        """
        rows = self.scoreboard.leaderboard
        rows = [row for row in rows if issue_month in (None, row.get("issue_month"))]
        return next((r["model"] for r in rows if r["chosen"] and r["stratum"] == stratum), None)

    def runnable(self, issue_month: int | None = None) -> str | None:
        """Return the chosen model or, if that is an outside forecast, the best one that
        can be run.
        """
        rows = self.scoreboard.leaderboard
        part = WHOLE_YEAR, issue_month or rows[0].get("issue_month")
        own = (row for row in rows if (row["stratum"], row.get("issue_month")) == part)
        return next((row["model"] for row in own if row.get("stand_in")), self.chosen(*part))

    def chosen_by_issue(self) -> dict[int, str]:
        """Return each issue month's `runnable` model, if it finished. Only a season has any."""
        rows = (row for row in self.scoreboard.leaderboard if row["status"] == "ok")
        names = ((row["issue_month"], row["model"]) for row in rows if "issue_month" in row)
        return {month: name for month, name in names if name == self.runnable(month)}

    @property
    def in_use(self) -> list[str]:
        """The models that `forecast` uses unless it is given one."""
        names = [*self.chosen_by_issue().values()] or [self.runnable() or ""]
        return [name for name in dict.fromkeys(names) if name]

    def rows(self, table: str) -> list[dict[str, Any]]:
        """Return this task's rows of the "leaderboard", "scores", or one of the further tables."""
        names = {"series": self.series, "target": self.target, "known": self.known}
        return [names | row for row in getattr(self.scoreboard, table)]

    @property
    def leaderboard(self) -> pd.DataFrame:
        return self.study.leaderboard_of(self.rows("leaderboard"))

    @property
    def scores(self) -> pd.DataFrame:
        return self.study.scores_of(self.rows("scores"))

    @property
    def forecasts(self) -> pd.DataFrame:
        return pd.concat(self.forecast_batches(), ignore_index=True)

    def forecast_batches(self) -> Iterator[pd.DataFrame]:
        """Yield the table of forecasts in pieces, to keep memory flat. There is at least one."""
        labels, settings = (self.series, self.target), self.study.settings
        for table in forecast_batches(self.task, labels, self.outcomes, settings):
            yield table.assign(known=self.known) if self.known else table


class StoredStudy:
    def __init__(self, folder: Path, manifest: dict[str, Any] | None = None) -> None:
        """Open a result folder.

        Give a `manifest` to read the tasks of a study that is still running.
        """
        manifest = manifest or read_manifest(folder)
        if manifest is None:
            raise InputError(f"{folder} is not a result folder. Give the folder that run printed.")
        if "tasks" not in manifest:
            raise InputError(f"The study in {folder} has not finished. Run it again to resume.")
        manifest = current_manifest(manifest)
        self.folder, self.manifest = folder, manifest
        self.name: str = manifest["name"]
        self.metrics: list[str] = manifest["metrics"]
        self._declared: dict[str, dict] | None = manifest["declarations"]
        self._headers = headers(self.metrics, self._declared or (), manifest["format"])
        self.versions: dict[str, str] = manifest["versions"]
        self.skipped: list[str] = manifest["skipped"]
        self.settings = Settings.of(manifest["settings"])
        for header in self._headers if self.settings.known else ():
            header.append("known")
        for header in self._headers if self.settings.season else ():
            header.append("issue_month")
        if (self.settings.inputs or self.settings.predictors) and manifest["format"] > 2:
            self._headers[0].append("leaky_inputs")
        by_regime = [*KEY, "horizon", "regime", "above", "up_to", "n", *self.metrics]
        self._further = {"seeds": [*self._headers[0], "seed"], "regimes": by_regime}
        self._further["external"] = [*self._headers[0], "dates_of"]
        if self.settings.seeds > 1:
            self._headers[0].extend(spread_columns(self.metrics))

    def __len__(self) -> int:
        return len(self.manifest["tasks"])

    def __iter__(self) -> Iterator[StoredTask]:
        return (StoredTask(self, task["key"]) for task in self.manifest["tasks"])

    @property
    def content(self) -> dict[str, Any]:
        """The manifest without the entries that change when an unchanged study is rerun."""
        return {k: v for k, v in self.manifest.items() if k not in ("finished", "made_from")}

    @property
    def plugin_files(self) -> list[Path]:
        """The study's plugin files that still exist."""
        return [path for path in map(Path, self.settings.plugin) if path.is_file()]

    def task_named(self, series: str | None, target: str | None) -> StoredTask:
        """Return the first task with this station and target. None matches any."""
        tasks = self.manifest["tasks"]
        for key, name in (("series", series), ("target", target)):
            if name not in (None, *(names := dict.fromkeys(task[key] for task in tasks))):
                raise unknown(f"{key} in this study named", str(name), names)
            tasks = [task for task in tasks if name in (None, task[key])]
        return StoredTask(self, tasks[0]["key"])

    @cached_property
    def metric_columns(self) -> dict[str, ScoreColumn]:
        return metric_columns(self.metrics, self._declared)

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        return self.table("leaderboard")

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self.table("scores")

    def leaderboard_of(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=self._headers[0]).astype({"rank": "Int64", "n": "Int64"})
        return with_text(table, "baseline", "note")

    def scores_of(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=self._headers[1])

    @property
    def further_tables(self) -> list[str]:
        """Those of "seeds", "regimes" and "external" that the study has."""
        asked = {"seeds": self.settings.seeds > 1, "regimes": bool(self.settings.regimes)}
        asked["external"] = bool(self.settings.external) and any(t.rows("external") for t in self)
        return [table for table in asked if asked[table]]

    def table_of(self, table: str, rows: list[dict[str, Any]]) -> pd.DataFrame:
        if table in self._further:
            return pd.DataFrame(rows, columns=self._further[table])
        return self.leaderboard_of(rows) if table == "leaderboard" else self.scores_of(rows)

    def batches(self, table: str) -> Iterator[pd.DataFrame]:
        """Yield the "leaderboard", "scores", "seeds" or "regimes" in pieces, to save memory."""
        rows = []
        for position, task in enumerate(self, 1):
            rows += task.rows(table)
            if len(rows) >= 1000 or position == len(self):
                yield self.table_of(table, rows)
                rows = []

    def table(self, table: str) -> pd.DataFrame:
        return pd.concat(self.batches(table), ignore_index=True)


def _damaged(error: DamagedError) -> InputError:
    return InputError(f"{error} is missing or damaged. Run the study again to recompute it.")
