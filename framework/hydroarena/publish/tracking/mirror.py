"""Brings a study's experiment up to date with its result folder, from any earlier state."""

import getpass
import math
import os
import platform
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from mlflow import MlflowClient, MlflowException
from mlflow.entities import (
    Dataset,
    DatasetInput,
    InputTag,
    LoggedModelOutput,
    Metric,
    Param,
    Run,
    RunTag,
)

from hydroarena.publish.tracking import layout, pyfunc, store
from hydroarena.publish.tracking.address import Address
from hydroarena.publish.tracking.classes import Origins
from hydroarena.study.planning.fingerprint import digest
from hydroarena.study.storage.stored import StoredStudy, StoredTask

_ATTACHED = ("report.html", "leaderboard.csv", "study.toml", "manifest.json")


@dataclass(frozen=True, slots=True)
class _Known:
    """What is remembered of a stored run: only a few fields, as a study may have thousands."""

    run_id: str
    state: str | None
    folders: str


class Mirror:
    def __init__(self, address: Address, study: StoredStudy, origins: Origins) -> None:
        self._client, self._study, self._origins = store.connect(address), study, origins
        self._folder = _folder_id(address, study.folder)
        self.experiment_id = _experiment(self._client, address, study.name)

    def update(self) -> None:
        known = self._stored_runs()
        for stored in self._study:
            due = {}
            for model in stored.job_keys:
                old = known.pop(layout.identity(stored, model), None)
                if not (old and old.state == stored.key and self._folder in old.folders):
                    due[model] = old
            forecasts = stored.forecasts if due else None
            for model, old in due.items():
                self._job(stored, model, old, layout.files_of(stored.outcomes[model], forecasts))
        self._report(known.pop(self._folder, None))
        for old in known.values():
            if old.folders == self._folder and old.state is None:
                self._client.delete_run(old.run_id)  # half uploaded, and its job has since changed
            elif self._folder in old.folders:
                self._retire(old)
        tags = {layout.VIEW_TAG: layout.view_of(self._study), layout.UPDATED_TAG: _now()}
        for key, value in tags.items():
            self._client.set_experiment_tag(self.experiment_id, key, value)

    def _stored_runs(self) -> dict[str, _Known]:
        known: dict[str, _Known] = {}
        twins = []  # left by two machines that uploaded one job at the same moment
        for run in store.our_runs(self._client, self.experiment_id):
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

    def _job(
        self, stored: StoredTask, model: str, old: _Known | None, files: dict[str, str]
    ) -> None:
        content = layout.content_of(self._study, stored, model)
        run = self._client.get_run(old.run_id) if old else None
        if run and not _can_become(run, content):
            self._client.delete_run(run.info.run_id)
            run = None
        run = run or self._create(content.name, layout.identity(stored, model))
        run_id, before, ok = run.info.run_id, run.data, content.tags["status"] == "ok"

        # A metric cannot be deleted, so one that is no longer defined becomes NaN.
        gone = {key: math.nan for key in before.metrics if not key.startswith(layout.BY_HORIZON)}
        now, curves = _now(), digest(content.curves)
        metrics = [
            Metric(key, value, now, 0)
            for key, value in (gone | content.metrics).items()
            if repr(float(value)) != repr(before.metrics.get(key))
        ]
        if before.tags.get(layout.CURVES_TAG) != curves:
            for key, curve in content.curves.items():
                metrics += [Metric(key, value, now, step) for step, value in curve.items()]
        params = [Param(*pair) for pair in content.params.items() if pair[0] not in before.params]
        self._client.log_batch(run_id, metrics, params, synchronous=True)
        if not (run.inputs and run.inputs.dataset_inputs):
            use = [InputTag("mlflow.data.context", "backtest")]
            self._client.log_inputs(
                run_id, [DatasetInput(Dataset(**layout.dataset_of(stored)), use)]
            )

        tags = content.tags | {"current": "true", layout.CURVES_TAG: curves}
        if before.tags.get("status") != content.tags["status"] or self._study.settings.strata:
            with self._artifacts(run_id) as folder:
                for name, text in files.items():
                    (folder / name).write_bytes(text.encode())
        if ok and model == stored.chosen() and "model_uri" not in before.tags:
            tags["model_uri"] = self._model(run_id, stored, model)
        self._client.update_run(run_id, name=content.name)
        # The UI's duration is then the job's, not the upload's.
        end = run.info.start_time + round(1000 * content.metrics["seconds"])
        self._client.set_terminated(run_id, "FINISHED" if ok else "FAILED", end)
        # Only the latest 200 folders are listed, as a tag's length is limited.
        folders = dict.fromkeys([*(old.folders.split()[-200:] if old else ()), self._folder])
        tags |= {layout.FOLDERS_TAG: " ".join(folders), layout.STATE_TAG: stored.key}
        self._tag(run_id, {k: v for k, v in tags.items() if before.tags.get(k) != v})

    def _model(self, run_id: str, stored: StoredTask, model: str) -> str:
        client, made_here = self._client, f"source_run_id = '{run_id}'"
        begun = client.search_logged_models([self.experiment_id], made_here)
        tags = {"series": stored.series, "target": stored.target, "model": model}
        logged = next(iter(begun), None) or client.create_logged_model(
            self.experiment_id, "model", run_id, tags
        )
        with TemporaryDirectory() as scratch:
            saved = pyfunc.save(Path(scratch), self._study, stored, self._origins, logged)
            client.log_model_artifacts(logged.model_id, str(saved))
        client.finalize_logged_model(logged.model_id, "READY")
        outputs = client.get_run(run_id).outputs if begun else None
        if not (outputs and outputs.model_outputs):
            client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, 0)])
        return logged.model_uri

    def _report(self, old: _Known | None) -> None:
        """One run for the folder, which holds the files that all its jobs share."""
        paths = [path for name in _ATTACHED if (path := self._study.folder / name).is_file()]
        shown = {key: value for key, value in self._study.manifest.items() if key != "finished"}
        state = digest(shown, [path.name for path in paths])
        if old and old.state == state:
            return
        name = f"report: {self._study.folder.name}"
        run_id = old.run_id if old else self._create(name, self._folder, "report").info.run_id
        with self._artifacts(run_id) as folder:
            for path in paths:
                shutil.copyfile(path, folder / path.name)
        self._client.set_terminated(run_id)
        self._tag(run_id, {layout.STATE_TAG: state})

    def _retire(self, old: _Known) -> None:
        """Keep the run of a job that has left the folder, but clear its rank and its flags."""
        others = [folder for folder in old.folders.split() if folder != self._folder]
        tags = {layout.FOLDERS_TAG: " ".join(others)}
        if not others:
            before = self._client.get_run(old.run_id).data
            ranks = [key for key in before.metrics if key.rpartition("/")[2] == "rank"]
            unranked = [Metric(key, math.nan, _now(), 0) for key in ranks]
            self._client.log_batch(old.run_id, unranked, synchronous=True)
            tags |= dict.fromkeys(("current", "chosen", "in_mcs", "top_set"), "false")
            tags |= {"chosen_for": ""} if "chosen_for" in before.tags else {}
        self._tag(old.run_id, tags)

    def _create(self, name: str, identity: str, kind: str = "job") -> Run:
        tags = {layout.FORMAT_TAG: str(layout.FORMAT), layout.IDENTITY_TAG: identity, "kind": kind}
        tags[layout.FOLDERS_TAG] = self._folder
        return self._client.create_run(self.experiment_id, tags=tags, run_name=name)

    def _tag(self, run_id: str, tags: dict[str, str]) -> None:
        pairs = [RunTag(*pair) for pair in tags.items()]
        self._client.log_batch(run_id, tags=pairs, synchronous=True)

    @contextmanager
    def _artifacts(self, run_id: str) -> Iterator[Path]:
        with TemporaryDirectory() as scratch:
            yield Path(scratch)
            self._client.log_artifacts(run_id, scratch)


def _can_become(run: Run, content: layout.Content) -> bool:
    """Whether the run can be updated. MLflow cannot change parameters or delete scores."""
    withdrawn = "test_n" in run.data.metrics and content.tags["status"] != "ok"
    return not withdrawn and run.data.params.items() <= content.params.items()


def _experiment(client: MlflowClient, address: Address, study: str) -> str:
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
                return client.create_experiment(name, location, tags)
            except MlflowException:
                if (found := client.get_experiment_by_name(name)) is None:
                    raise
        if found.lifecycle_stage == "active":
            if layout.FORMAT_TAG not in found.tags:
                client.set_experiment_tag(found.experiment_id, layout.FORMAT_TAG, layout.FORMAT)
            return found.experiment_id


def _folder_id(address: Address, folder: Path) -> str:
    """A result folder's id. It survives a move with the database, and differs between users."""
    if address.database:
        with suppress(ValueError):  # on another drive
            return digest(Path(os.path.relpath(folder, address.database)).as_posix())[:16]
    user = ""
    with suppress(OSError, KeyError):
        user = getpass.getuser()
    return digest(platform.node(), user, str(folder))[:16]


def _now() -> int:
    return time.time_ns() // 1_000_000
