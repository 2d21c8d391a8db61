"""An archive of issued forecasts, and of the observations that came after the study.

- `issues/000001/` holds one run of `forecast` that brought something new (see `entry`).
- `studies/NAME/` holds the record and settings of each study that issued forecasts.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from itertools import count
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from hydroarena import __version__
from hydroarena.data.series.following import namesakes
from hydroarena.data.series.raw import RawRecord
from hydroarena.errors import InputError
from hydroarena.sdk.distribution import LEVELS
from hydroarena.sdk.registry import Registry
from hydroarena.study.future.issue import Issue, TaskForecast
from hydroarena.study.future.newer_predictors import is_predictor, unknown_to
from hydroarena.study.future.outlook import Outlook, outlook_of, table_of
from hydroarena.study.future.tuned import tuned_model
from hydroarena.study.planning.plan import data_hash, with_tables
from hydroarena.study.routine.entry import ABOUT, QUANTILES, Entry, entry_files
from hydroarena.study.routine.shelf import add_folder, checksum, unwritable
from hydroarena.study.storage.folder import MANIFEST, read_manifest, task_path
from hydroarena.study.storage.stored import StoredStudy, StoredTask

CLIMATOLOGY = "climatology"
_ISSUES, _STUDIES, _LOCK = "issues", "studies", ".archive.lock"


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    @contextmanager
    def claim(cls, folder: Path | None, note: Callable[[str], None]) -> Iterator["Archive | None"]:
        """Open or create an archive and lock it, waiting for any other writer. None yields None."""
        if folder is None:
            yield None
            return
        folder = folder.expanduser()
        lock = FileLock(folder / _LOCK)
        try:
            (folder / _ISSUES).mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                note(f"Another forecast is writing to {folder}. Waiting for it to finish.")
                lock.acquire()
        except OSError as error:
            raise unwritable(folder, error) from None
        try:
            yield cls(folder)
        finally:
            lock.release()

    @cached_property
    def entries(self) -> list[Entry]:
        """The issues, oldest first."""
        folders = [p for p in (self.folder / _ISSUES).glob("[0-9]*") if p.name.isdecimal()]
        return [Entry(folder) for folder in sorted(folders, key=lambda path: int(path.name))]

    def study(self, name: str) -> StoredStudy:
        """Open the archive's copy of a study. It has the tasks, and no jobs."""
        folder = self.folder / _STUDIES / Path(name).name
        if not (folder / MANIFEST).is_file():
            raise InputError(f"{folder} is missing from the archive. Restore it from a backup.")
        return StoredStudy(folder)

    def observations_for(self, stored: StoredTask) -> list[RawRecord]:
        """Return a task's archived observations, oldest first, under its own column names.

        Those that were archived before the study's first issue only extend its record: a study
        that was run later has the later values.
        """
        record, pieces, in_use = stored.source.raw, [], False
        for entry in self.entries:
            in_use = in_use or stored.data_hash in entry.records.get(stored.series, ())
            for piece in entry.received.get(stored.series, ()):
                if is_predictor(piece):
                    pieces.append(piece if in_use else unknown_to(stored.source, piece))
                    continue
                piece = piece.renamed(namesakes(record, list(piece.columns), {}))
                piece = piece if in_use else piece.after(record)
                if piece.columns and (in_use or any(map(len, piece.columns.values()))):
                    pieces.append(piece)
        return pieces

    def add(self, issue: Issue, registry: Registry) -> str:
        """Archive what is new in an issue, and return a sentence that says what that was."""
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        earlier: dict[tuple[str, str, str], list[dict[str, str]]] = {}
        for known in (forecast for entry in self.entries for forecast in entry.listed):
            earlier.setdefault((known["series"], known["target"], known["origin"]), []).append(
                known
            )
        listed, forecasts, references, reissues = [], [], [], 0
        for issued in issue.tasks:
            table = _table(issued.as_studied, issued)
            about = _description(table, issued)
            before = earlier.get((about["series"], about["target"], about["origin"]), [])
            same_model = [known["numbers"] for known in before if known["model"] == about["model"]]
            if same_model[-1:] == [about["numbers"]]:
                continue
            listed.append(about)
            reissues += bool(before)
            marks = {"issued": now, "version": len(before) + 1, "data_hash": about["data_hash"]}
            forecasts.append(table.assign(stale=issued.stale, **marks))
            references.append(_table(_climatology(issued, registry), issued))
        pieces = [piece for own in issue.received.values() for piece in own]
        values = sum(len(column) for piece in pieces for column in piece.columns.values())
        if not listed and not values:
            return f"The archive {self.folder} already has these forecasts, so nothing was added."

        records: dict[str, list[str]] = {}
        for task in issue.study.manifest["tasks"]:
            records.setdefault(task["series"], []).append(task["data_hash"])
        document = {
            "issued": now,
            "hydroarena": __version__,
            "study": self._keep(issue.study),
            "study_records": records,
            "forecasts": listed,
            "messages": issue.messages,
        }
        first = int(self.entries[-1].folder.name) + 1 if self.entries else 1
        files = entry_files(document, forecasts, references, issue.received)
        folder = add_folder(self.folder / _ISSUES, (f"{n:06d}" for n in count(first)), files)
        del self.entries
        changed = f" ({reissues:,} as a changed reissue, beside the first)" if reissues else ""
        return (
            f"Archived in {folder}: {_counted(len(listed), 'outlook')}{changed} and "
            f"{_counted(values, 'new or revised observation')}."
        )

    def _keep(self, study: StoredStudy) -> str:
        """Copy the study's tasks, once, so that verification outlives the result folder."""
        files = {}
        for task in study.manifest["tasks"]:
            path = task_path(Path(), task["key"])
            try:
                files[path.as_posix()] = (study.folder / path).read_bytes()
            except OSError:
                raise InputError(
                    f"{study.folder / path} is missing. Run the study again."
                ) from None
        manifest = {**(read_manifest(study.folder) or {}), "files": [MANIFEST]}
        name = checksum(json.dumps([manifest["settings"], *map(checksum, files.values())]).encode())
        name = name[:16]
        if not (self.folder / _STUDIES / name).exists():
            files[MANIFEST] = json.dumps(manifest, indent=1).encode()
            add_folder(self.folder / _STUDIES, [name], files)
        return name


def check_outside(*paths: Path | None) -> None:
    """Refuse to write output files among an archive's issues or studies."""
    for path in filter(None, paths):
        for folder in path.resolve().parents:
            if folder.name in (_ISSUES, _STUDIES) and any(
                folder.parent.glob(f"{_ISSUES}/*/{ABOUT}")
            ):
                raise InputError(f"{path} lies in an archive, which is never rewritten.")


def _climatology(issued: TaskForecast, registry: Registry) -> Outlook:
    """Forecast with the study's climatology from the same record, as the reference for `verify`."""
    if issued.as_studied.model == CLIMATOLOGY:
        return issued.as_studied
    stored = StoredTask(issued.stored.study, issued.stored.key)  # its jobs are not kept in memory
    tuned = tuned_model(stored, issued.tuned.settings, registry, CLIMATOLOGY)
    return outlook_of(replace(tuned, source=issued.tuned.source))


def _table(outlook: Outlook, issued: TaskForecast) -> pd.DataFrame:
    settings = issued.tuned.settings.model_copy(update={"quantiles": LEVELS.tolist()})
    return table_of(outlook, settings).assign(unit=outlook.task.unit, level=settings.level)


def _description(table: pd.DataFrame, issued: TaskForecast) -> dict[str, str]:
    """Identify a forecast by hashes, to tell a repeat from a changed one quickly."""
    first, source = table.iloc[0], issued.tuned.source
    numbers = " ".join(f"{value:.9g}" for value in table[["forecast", *QUANTILES]].to_numpy().flat)
    return {
        **{key: str(first[key]) for key in ("series", "target", "model")},
        "origin": f"{first['origin']:%Y-%m-%d}",
        "data_hash": with_tables(
            data_hash(
                source.values,
                source.inputs,
                source.detail.days,
                source.detail.ahead,
                source.predictors.table,
            ),
            source,
        ),
        "numbers": checksum(numbers.encode())[:16],
    }


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
