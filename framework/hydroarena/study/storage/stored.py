"""Reads a result folder, a task at a time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hydroarena import notes
from hydroarena.calendars import PANDAS_FREQUENCIES
from hydroarena.data.predictors import Predictors
from hydroarena.data.series.raw import RawRecord
from hydroarena.errors import InputError, unknown
from hydroarena.evaluation.bounds import Bounds
from hydroarena.evaluation.judging.scoring import Scoreboard
from hydroarena.evaluation.model_id import ModelId
from hydroarena.evaluation.outcome import Outcome
from hydroarena.evaluation.split import Block, Split
from hydroarena.evaluation.task import WHOLE_YEAR, Task
from hydroarena.sdk.history import History
from hydroarena.sdk.side_tables import SideTable
from hydroarena.study.planning.detail import Detail
from hydroarena.study.planning.labels import label_for
from hydroarena.study.planning.screening import warnings_of
from hydroarena.study.planning.targets import Source, as_asked
from hydroarena.study.settings import Settings
from hydroarena.study.storage.archive import DamagedError, read_outcome, unpack
from hydroarena.study.storage.columns import ScoreColumn, metric_columns
from hydroarena.study.storage.folder import job_path, read_manifest, task_path
from hydroarena.study.storage.forecast_table import forecast_batches
from hydroarena.study.storage.migration import current_manifest, current_task, raw_record
from hydroarena.study.storage.score_tables import ScoreTables
from hydroarena.units import Measure


class StoredTask:
    def __init__(self, study: "StoredStudy", key: str) -> None:
        self.study, self.key = study, key
        self._path, self._content = task_path(study.folder, key), b""
        with suppress(OSError):  # read at once, as another study may replace the file
            self._content = self._path.read_bytes()
        document = self._unpacked(with_arrays=False)[0]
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

    def _unpacked(self, with_arrays: bool) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        try:
            return unpack(self._path, with_arrays, self._content)
        except DamagedError as error:
            raise _damaged(error) from None

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        """The task's arrays. Most readers want only its scores."""
        return self._unpacked(with_arrays=True)[1]

    def called(self, target: str | None = None) -> tuple[str, str]:
        """Return the labels of the station and the target, or their names where they have none.

        `target` is the name to fall back on, if an outlook in another unit has changed it.
        """
        labels = self.study.settings.label
        column = label_for(self._document["column"], labels)
        return label_for(self.series, labels) or self.series, column or target or self.target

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
        return {name: self._read(name) for name in self.job_keys}

    @cached_property
    def outlines(self) -> dict[str, Outcome]:
        """The outcomes without their arrays, which take seconds to read at long horizons."""
        return {name: self._read(name, with_arrays=False) for name in self.job_keys}

    def _read(self, name: str, with_arrays: bool = True) -> Outcome:
        try:
            return read_outcome(job_path(self.study.folder, self.job_keys[name]), with_arrays)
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
        return self.study.table_of("leaderboard", self.rows("leaderboard"))

    @property
    def scores(self) -> pd.DataFrame:
        return self.study.table_of("scores", self.rows("scores"))

    @property
    def forecasts(self) -> pd.DataFrame:
        return pd.concat(self.forecast_batches(), ignore_index=True)

    def forecast_batches(self) -> Iterator[pd.DataFrame]:
        """Yield the table of forecasts in pieces, to keep memory flat. There is at least one."""
        # One outcome at a time, as each can take over 100 MB, unless all are in memory already.
        read = self.outcomes.__getitem__ if "outcomes" in vars(self) else self._read
        labels, settings = (self.series, self.target), self.study.settings
        for table in forecast_batches(self.task, labels, self.models, read, settings):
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
        self.versions: dict[str, str] = manifest["versions"]
        self.skipped: list[str] = manifest["skipped"]
        self.settings = Settings.of(manifest["settings"])
        self.table_of = ScoreTables(manifest, self.settings)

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

    @property
    def further_tables(self) -> list[str]:
        """Those of "seeds", "regimes" and "external" that the study has."""
        asked = {"seeds": self.settings.seeds > 1, "regimes": bool(self.settings.regimes)}
        asked["external"] = bool(self.settings.external) and any(t.rows("external") for t in self)
        return [table for table in asked if asked[table]]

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
