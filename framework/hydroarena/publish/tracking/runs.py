"""Writes single MLflow runs, in as few calls as the client allows: each is a transaction."""

import math
import shutil
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit
from urllib.request import url2pathname

from mlflow import MlflowClient
from mlflow.entities import (
    Dataset,
    DatasetInput,
    InputTag,
    LoggedModel,
    LoggedModelOutput,
    Metric,
    Param,
    Run,
    RunTag,
)

from hydroarena.publish.tracking import layout
from hydroarena.study.planning.fingerprint import digest

Files = Mapping[str, str | bytes | Path]
"""Contents, or files to copy, by their relative paths."""

_ONE_REQUEST = 500  # with more metrics, MLflow may send some of them after the tags


class RunWriter:
    def __init__(self, client: MlflowClient, experiment_id: str) -> None:
        self._client, self._experiment_id = client, experiment_id

    def open(self, run_id: str | None, content: layout.Content, marks: dict[str, str]) -> Run:
        """Return the stored run if it can take this content, or a new one tagged `marks`."""
        if run_id:
            run = self._client.get_run(run_id)
            if _can_become(run, content):
                return run
            self._client.delete_run(run_id)
        return self._client.create_run(self._experiment_id, tags=marks, run_name=content.name)

    def write(self, run: Run, content: layout.Content, last_tags: dict[str, str]) -> None:
        """Update a run's parameters, metrics and tags.

        `last_tags` are stored only once the rest is.
        """
        client, run_id, before = self._client, run.info.run_id, run.data
        if run.info.run_name != content.name:
            client.update_run(run_id, name=content.name)
        # Before the metrics, which this call would read back. The UI's duration is then the job's.
        end = run.info.start_time + round(1000 * content.metrics.get("seconds", 0))
        client.set_terminated(run_id, "FINISHED" if content.ok else "FAILED", end)
        if content.dataset and not (run.inputs and run.inputs.dataset_inputs):
            use = [InputTag("mlflow.data.context", "backtest")]
            client.log_inputs(run_id, [DatasetInput(Dataset(**content.dataset), use)])

        metrics = _new_metrics(run, content)
        if len(metrics) > _ONE_REQUEST:
            client.log_batch(run_id, metrics, synchronous=True)
            metrics = []
        params = [Param(*pair) for pair in content.params.items() if pair[0] not in before.params]
        tags = content.tags | {layout.CURVES_TAG: digest(content.curves)} | last_tags
        changed = [RunTag(*pair) for pair in tags.items() if before.tags.get(pair[0]) != pair[1]]
        client.log_batch(run_id, metrics, params, changed, synchronous=True)

    def attach(self, run: Run, files: Files) -> None:
        _store(files, run.info.artifact_uri, partial(self._client.log_artifacts, run.info.run_id))

    def log_model(
        self, run: Run, fresh: bool, tags: dict[str, str], files_of: Callable[[LoggedModel], Files]
    ) -> str:
        """Log the run's model, or finish one that an interrupted upload began. Returns its URI."""
        client, run_id = self._client, run.info.run_id
        made_here = f"source_run_id = '{run_id}'"
        begun = [] if fresh else client.search_logged_models([self._experiment_id], made_here)
        logged = next(iter(begun), None) or client.create_logged_model(
            self._experiment_id, "model", run_id, tags
        )
        upload = partial(client.log_model_artifacts, logged.model_id)
        _store(files_of(logged), logged.artifact_location, upload)
        client.finalize_logged_model(logged.model_id, "READY")
        if not (run.outputs and run.outputs.model_outputs):
            client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, 0)])
        return logged.model_uri

    def retire(self, run_id: str, folders: list[str]) -> None:
        """Record which folders still hold a run. If none does, clear its rank and its flags."""
        tags, unranked = {layout.FOLDERS_TAG: " ".join(folders)}, []
        if not folders:
            before = self._client.get_run(run_id).data
            ranks = [key for key in before.metrics if key.rpartition("/")[2] == "rank"]
            unranked = [Metric(key, math.nan, now(), 0) for key in ranks]
            tags |= dict.fromkeys(("current", "chosen", "in_mcs", "top_set"), "false")
            tags |= {"chosen_for": ""} if "chosen_for" in before.tags else {}
        pairs = [RunTag(*pair) for pair in tags.items()]
        self._client.log_batch(run_id, unranked, tags=pairs, synchronous=True)


def now() -> int:
    return time.time_ns() // 1_000_000


def _can_become(run: Run, content: layout.Content) -> bool:
    """Say whether a run can be updated in place.

    MLflow cannot change parameters or delete scores.
    """
    withdrawn = "test_n" in run.data.metrics and not content.ok
    return not withdrawn and run.data.params.items() <= content.params.items()


def _new_metrics(run: Run, content: layout.Content) -> list[Metric]:
    """List the metrics to log. MLflow cannot delete one, so one no longer defined becomes NaN."""
    before, stamp = run.data.metrics, now()
    gone = {key: math.nan for key in before if not key.startswith(layout.BY_HORIZON)}
    metrics = [
        Metric(key, value, stamp, 0)
        for key, value in (gone | content.metrics).items()
        if repr(float(value)) != repr(before.get(key))
    ]
    if run.data.tags.get(layout.CURVES_TAG) != digest(content.curves):
        for key, curve in content.curves.items():
            metrics += [Metric(key, value, stamp, step) for step, value in curve.items()]
    return metrics


def _store(files: Files, uri: str, upload: Callable[[str], None]) -> None:
    """Store artifacts at `uri`: directly if it is a folder here, and otherwise by `upload`."""
    place = urlsplit(uri)
    if place.scheme == "file" and not place.netloc:  # the client would first read the run back
        return _fill(Path(url2pathname(place.path)), files)
    with TemporaryDirectory() as scratch:
        _fill(Path(scratch), files)
        upload(scratch)


def _fill(folder: Path, files: Files) -> None:
    for inner in {(folder / name).parent for name in files}:
        inner.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if isinstance(content, Path):
            shutil.copyfile(content, folder / name)
        else:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
