"""Uploads a study to MLflow. The store is prepared while the jobs run; an error is only a note."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from hydroarena.errors import explain
from hydroarena.publish.formats import command_line
from hydroarena.publish.tracking import layout, store
from hydroarena.publish.tracking.address import Address
from hydroarena.publish.tracking.classes import Origins, origins_of
from hydroarena.publish.tracking.process import MlflowProcess, RefusedStoreError
from hydroarena.sdk.registry import Registry
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredStudy


class Tracker:
    def __init__(self, settings: Settings, note: Callable[[str], None]) -> None:
        self._settings, self._note = settings, note
        self._process: MlflowProcess | None = None

    def __enter__(self) -> Self:
        if not self._settings.no_tracking:
            self._address = Address.of(self._settings.tracking_uri)
            self._process = MlflowProcess(self._address)
            with suppress(Exception):  # the upload will meet the same error, and report it
                self._process.start(store.prepare)
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.close()

    def upload(self, study: StoredStudy, registry: Registry) -> None:
        if self._process is None:
            return
        address = self._address
        waiting = "Still logging to MLflow. The results are safe, and a later run resumes this."
        try:
            work = self._process.start(_upload, study.folder.resolve(), origins_of(registry))
            experiment_id = self._process.result(work, lambda: self._note(waiting))
        except RefusedStoreError as error:
            self._note(f"Not tracked in MLflow at {address.shown}; the results are safe. {error}")
            return
        except Exception as error:
            self._note(
                f"Not tracked in MLflow at {address.shown}. {address.redacted(explain(error))} "
                "The results are safe: run the study again later to upload what is missing."
            )
            return
        if address.is_server:
            self._note(f"Tracked in MLflow: {address.runs_page(experiment_id, layout.VIEW)}")
        else:
            self._note(f"Tracked in MLflow. See the runs with: {_ui_command(address)}")


def _ui_command(address: Address) -> str:
    usual = Address.of(None)
    if (address.database or address.uri) == (usual.database or usual.uri):
        return "hydroarena ui"
    if address.database or address.uri == address.shown:
        return command_line("hydroarena", "ui", "--tracking-uri", address.uri)
    return "hydroarena ui, and the same --tracking-uri"  # which may hold a password


def _upload(address: Address, folder: Path, origins: Origins) -> str:
    from hydroarena.publish.tracking.mirror import Mirror

    store.prepare(address)
    with store.sole_writer(address):
        mirror = Mirror(address, StoredStudy(folder), origins)
        mirror.update()
    return mirror.experiment_id
