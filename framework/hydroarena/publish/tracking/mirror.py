"""Brings a study's experiment up to date with its result folder, from any earlier state."""

import getpass
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

from mlflow import MlflowClient, MlflowException
from mlflow.entities import Experiment, Run

from hydroarena.data.csv_export import to_csv_by
from hydroarena.publish.tracking import layout, pyfunc, receipt, store, summary
from hydroarena.publish.tracking.address import Address
from hydroarena.publish.tracking.classes import Origins
from hydroarena.publish.tracking.journal import WriteAhead
from hydroarena.publish.tracking.runs import RunWriter, now
from hydroarena.study.planning.fingerprint import digest
from hydroarena.study.storage.stored import StoredStudy, StoredTask

_ATTACHED = ("report.html", "leaderboard.csv", "scores.csv", "study.toml", "manifest.json")


@dataclass(frozen=True, slots=True)
class _Known:
    """What is remembered of a stored run: only a few fields, as a study may have thousands."""

    run_id: str
    state: str | None
    folders: str


class Mirror:
    """Uploads a study to MLflow: each task as it finishes, and then the study as a whole."""

    def __init__(self, address: Address, folder: Path, name: str) -> None:
        self._address, self._name = address, name
        self._client, self._folder = store.connect(address), _folder_id(address, folder)
        self._journal = WriteAhead(address.database)
        self._known: dict[str, _Known] = {}
        self._last_turn: tuple[str, str] | None = None

    def add(self, part: StoredStudy, origins: Origins, alone: bool) -> None:
        """Upload the jobs of some tasks. `alone` says that the whole study has only one."""
        with self._turn():
            for stored in part:
                self._task(part, stored, origins, alone)

    def finish(self, study: StoredStudy, origins: Origins, every_job: bool) -> str:
        """Upload any missing runs, and mark those that the folder no longer holds as not
        current.
        """
        with self._turn() as experiment_id:
            shown = {self._report(study)}
            if every_job:
                for stored in study:
                    shown.update(self._task(study, stored, origins, len(study) == 1))
            else:
                shown.update(self._models(study))
            for identity in self._known.keys() - shown:
                self._leave(self._known[identity])
            view = layout.view_of(study) if every_job else summary.view_of(study)
            self._client.set_experiment_tag(experiment_id, layout.VIEW_TAG, view)
            self._journal.end()
            receipt.write(self._address, study, every_job)
        self._last_turn = None
        return experiment_id

    @contextmanager
    def _turn(self) -> Iterator[str]:
        """Lock the store for writing.

        Stored runs are read again only if another writer has been there.
        """
        with store.sole_writer(self._address):
            self._journal.begin()
            experiment = _experiment(self._client, self._address, self._name)
            experiment_id, updated = (
                experiment.experiment_id,
                experiment.tags.get(layout.UPDATED_TAG),
            )
            if (experiment_id, updated) != self._last_turn:
                self._known = self._stored_runs(experiment_id)
            self._last_turn, stamp = None, str(max(now(), int(updated or 0) + 1))
            self._client.set_experiment_tag(experiment_id, layout.UPDATED_TAG, stamp)
            self._writer = RunWriter(self._client, experiment_id)
            yield experiment_id
            self._last_turn = experiment_id, stamp

    def _stored_runs(self, experiment_id: str) -> dict[str, _Known]:
        known: dict[str, _Known] = {}
        twins = []  # left by two machines that uploaded one job at the same moment
        for run in store.our_runs(self._client, experiment_id):
            tags = run.data.tags
            identity = tags.get(layout.IDENTITY_TAG, run.info.run_id)
            if identity in known:
                twins.append(run.info.run_id)
            else:
                folders = tags.get(layout.FOLDERS_TAG, "")
                known[identity] = _Known(run.info.run_id, tags.get(layout.STATE_TAG), folders)
        for run_id in twins:
            self._client.delete_run(run_id)
        return known

    def _task(
        self, study: StoredStudy, stored: StoredTask, origins: Origins, alone: bool
    ) -> list[str]:
        """Upload a run for each of a task's jobs, and return their identities."""
        identities = {model: layout.identity(stored, model) for model in stored.job_keys}
        due = [model for model in identities if not self._shows(identities[model], stored.key)]
        # First, as it keeps the outcomes in memory, which the forecasts then need not read again.
        contents = {model: layout.content_of(study, stored, model, alone) for model in due}
        forecasts = to_csv_by(stored.forecast_batches(), "model") if due else {}
        for model, content in contents.items():
            identity = identities[model]
            run = self._open(identity, content, "job")
            before = run.data.tags
            if before.get("status") != content.tags["status"] or study.settings.strata:
                files = layout.files_of(stored.outcomes[model], forecasts.pop(model, ""))
                self._writer.attach(run, files)
            if content.ok and model in stored.in_use[:1] and "model_uri" not in before:
                names = {"series": stored.series, "target": stored.target, "model": model}
                save = partial(pyfunc.files_of, study, stored, origins)
                fresh = identity not in self._known
                content.tags["model_uri"] = self._writer.log_model(run, fresh, names, save)
            self._write(run, identity, content, stored.key)
        return list(identities.values())

    def _models(self, study: StoredStudy) -> Iterator[str]:
        """Upload a run for each model with its scores over all tasks, and yield its identity."""
        for content in summary.contents_of(study):
            identity, state = digest(self._folder, content.params), digest(content)
            if not self._shows(identity, state):
                self._write(self._open(identity, content, "model"), identity, content, state)
            yield identity

    def _report(self, study: StoredStudy) -> str:
        """Upload one run for the result folder, which holds the files that all its jobs share."""
        files = {name: path for name in _ATTACHED if (path := study.folder / name).is_file()}
        state = digest(study.content, list(files))
        if not self._shows(self._folder, state):
            content = layout.Content(f"report: {study.folder.name}")
            run = self._open(self._folder, content, "report")
            self._writer.attach(run, files)
            self._write(run, self._folder, content, state)
        return self._folder

    def _shows(self, identity: str, state: str) -> bool:
        old = self._known.get(identity)
        return old is not None and old.state == state and self._folder in old.folders

    def _open(self, identity: str, content: layout.Content, kind: str) -> Run:
        marks = {layout.FORMAT_TAG: str(layout.FORMAT), layout.IDENTITY_TAG: identity, "kind": kind}
        old = self._known.get(identity)
        marks[layout.FOLDERS_TAG] = self._folder
        return self._writer.open(old.run_id if old else None, content, marks)

    def _write(self, run: Run, identity: str, content: layout.Content, state: str) -> None:
        # Only the latest 200 folders are listed, as a tag's length is limited.
        earlier = old.folders.split()[-200:] if (old := self._known.get(identity)) else []
        folders = " ".join(dict.fromkeys([*earlier, self._folder]))
        self._writer.write(run, content, {layout.FOLDERS_TAG: folders, layout.STATE_TAG: state})
        self._known[identity] = _Known(run.info.run_id, state, folders)

    def _leave(self, old: _Known) -> None:
        if old.folders == self._folder and old.state is None:
            self._client.delete_run(old.run_id)  # half uploaded, and its job has since changed
        elif self._folder in old.folders:
            self._writer.retire(old.run_id, [f for f in old.folders.split() if f != self._folder])


def _experiment(client: MlflowClient, address: Address, study: str) -> Experiment:
    location = store.artifact_root(address.database) if address.database else None
    tags = {
        layout.FORMAT_TAG: str(layout.FORMAT),
        "mlflow.experimentKind": "custom_model_development",
    }
    names = (study[:240] if number == 1 else f"{study[:240]} ({number})" for number in count(1))
    while True:  # a deleted experiment keeps its name
        name = next(names)
        if (found := client.get_experiment_by_name(name)) is None:
            try:
                return client.get_experiment(client.create_experiment(name, location, tags))
            except MlflowException:
                if (found := client.get_experiment_by_name(name)) is None:
                    raise
        if found.lifecycle_stage == "active":
            if layout.FORMAT_TAG not in found.tags:
                client.set_experiment_tag(found.experiment_id, layout.FORMAT_TAG, layout.FORMAT)
            return found


def _folder_id(address: Address, folder: Path) -> str:
    """Return a result folder's id, which survives a move with the database and differs by user."""
    if address.database:
        with suppress(ValueError):  # on another drive
            return digest(Path(os.path.relpath(folder, address.database)).as_posix())[:16]
    user = ""
    with suppress(OSError, KeyError):
        user = getpass.getuser()
    return digest(platform.node(), user, str(folder))[:16]
