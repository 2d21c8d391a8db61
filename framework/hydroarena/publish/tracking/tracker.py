"""Uploads a study to MLflow, each task while the next ones run. An error is only a note."""

import gc
from concurrent.futures import Future
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hydroarena.errors import explain
from hydroarena.publish.formats import command_line
from hydroarena.publish.progress import Commentary
from hydroarena.publish.tracking import layout, receipt, store
from hydroarena.publish.tracking.address import Address
from hydroarena.publish.tracking.classes import Origins, origins_of
from hydroarena.publish.tracking.process import MlflowProcess, RefusedStoreError, has_failed
from hydroarena.study.planning.fingerprint import library_versions
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredStudy

if TYPE_CHECKING:
    from hydroarena.publish.tracking.mirror import Mirror

_SECONDS_A_RUN = 0.06


class Tracker:
    def __init__(self, settings: Settings, folder: Path, commentary: Commentary) -> None:
        self._folder, self._commentary = folder.absolute(), commentary
        self._on, self._every_job = not settings.no_tracking, settings.track == "all"
        self._address = Address.of(settings.tracking_uri)
        self._process: MlflowProcess | None = None
        self._sent: dict[str, Future[Any]] = {}
        self._failure: Future[Any] | None = None

    def __enter__(self) -> Self:
        if self._has_news():
            with suppress(Exception):  # the upload will meet the same error, and report it
                self._mlflow().start(_import)
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.close()

    def begin(self, plan: Plan, name: str) -> None:
        """Start to prepare the store, now that the study is sure to run."""
        self._plan, self._folder = plan, self._folder.resolve()
        if self._has_news():
            if plan.tracks_many_runs:
                self._commentary.note(_cost_of(plan.n_jobs))
            with suppress(Exception):  # as above
                horizon = plan.settings.horizon if self._every_job else None
                self._mlflow().start(_prepare, self._folder, name, horizon)

    def add(self, part: dict[str, Any]) -> None:
        """Start to upload a finished task. `part` is the manifest of a study of that task alone."""
        if self._on and self._every_job and not self._failure:
            with suppress(Exception):  # as above
                self._send(part)

    def upload(self, study: StoredStudy) -> None:
        """Wait until the store shows the whole study, and say where."""
        if not self._on:
            return
        address, note = self._address, self._commentary.note
        try:
            current = receipt.is_current(address, study, self._every_job)
            experiment_id = "" if current else self._completed(study)
        except RefusedStoreError as error:
            note(f"Not tracked in MLflow at {address.shown}; the results are safe. {error}")
            return
        except Exception as error:
            note(
                f"Not tracked in MLflow at {address.shown}. {address.redacted(explain(error))} "
                "The results are safe: run the study again later to upload what is missing."
            )
            return
        if address.is_server:
            note(f"Tracked in MLflow: {address.runs_page(experiment_id, layout.VIEW)}")
        else:
            note(f"Tracked in MLflow. See the runs with: {_ui_command(address)}")

    def _has_news(self) -> bool:
        return self._on and not receipt.was_last(self._address, self._folder)

    def _completed(self, study: StoredStudy) -> str:
        if self._failure:  # which may have passed since
            self._failure, self._sent = None, {}
        for task in study.manifest["tasks"] if self._every_job else ():
            if task["key"] not in self._sent and not self._failure:
                self._send(study.manifest | {"tasks": [task]})
        waiting = [future for future in self._sent.values() if not future.done()]
        with self._commentary.uploads(len(waiting)) as done:
            for future in waiting:
                self._result(self._failure or future)
                done()
        if self._failure:
            self._result(self._failure)
        work = self._mlflow().start(_finish, self._folder, self._origins, self._every_job)
        return self._result(work)

    def _send(self, part: dict[str, Any]) -> None:
        work = self._mlflow().start(_add, self._folder, part, self._origins, len(self._plan) == 1)
        self._sent[part["tasks"][0]["key"]] = work
        work.add_done_callback(self._stop_if_failed)

    def _stop_if_failed(self, work: Future[Any]) -> None:
        """Cancel the waiting uploads after one fails, so that none waits for a dead server."""
        if not work.cancelled() and has_failed(work):
            self._failure = work
            for waiting in list(self._sent.values()):
                waiting.cancel()

    def _result(self, work: Future[Any]) -> Any:
        slow = "Still logging to MLflow. The results are safe, and a later run resumes this."
        return self._mlflow().result(work, lambda: self._commentary.note(slow))

    def _mlflow(self) -> MlflowProcess:
        self._process = self._process or MlflowProcess(self._address)
        return self._process

    @cached_property
    def _origins(self) -> Origins:
        return origins_of(self._plan.registry)


def _cost_of(runs: int) -> str:
    minutes = max(1, round(runs * _SECONDS_A_RUN / 60))
    return (
        f"Tracking stores {runs:,} MLflow runs, one for each job, which takes a core about "
        f"{minutes} minute{'s' * (minutes > 1)}. With --track summary it stores one for each model."
    )


def _ui_command(address: Address) -> str:
    usual = Address.of(None)
    if (address.database or address.uri) == (usual.database or usual.uri):
        return "hydroarena ui"
    if address.database or address.uri == address.shown:
        return command_line("hydroarena", "ui", "--tracking-uri", address.uri)
    return "hydroarena ui, and the same --tracking-uri"  # which may hold a password


def _import(_: Address) -> None:
    """Import MLflow. This function and those below it run in MLflow's process."""
    gc.disable()
    try:
        import mlflow.pyfunc
        import mlflow.store.tracking.sqlalchemy_store  # noqa: F401

        import hydroarena.publish.tracking.mirror  # noqa: F401

        gc.freeze()
    finally:
        gc.enable()


def _prepare(address: Address, folder: Path, name: str, horizon: int | None) -> None:
    """Do all that needs no results. `horizon` is that of the models to be stored, if any."""
    from hydroarena.publish.tracking import pyfunc

    store.prepare(address)
    if address.database:  # a server may be down only for now
        _mirror(address, folder, name)
    if horizon:
        pyfunc.without_data(horizon, pyfunc.pinned(library_versions()))


def _add(
    address: Address, folder: Path, part: dict[str, Any], origins: Origins, alone: bool
) -> None:
    _mirror(address, folder, part["name"]).add(StoredStudy(folder, part), origins, alone)


def _finish(address: Address, folder: Path, origins: Origins, every_job: bool) -> str:
    study = StoredStudy(folder)
    return _mirror(address, folder, study.name).finish(study, origins, every_job)


@cache
def _mirror(address: Address, folder: Path, name: str) -> "Mirror":
    from hydroarena.publish.tracking.mirror import Mirror

    store.prepare(address)
    with store.sole_writer(address):
        return Mirror(address, folder, name)
