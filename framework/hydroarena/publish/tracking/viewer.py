"""Serves MLflow's UI from this very process, so that no server is left behind when it ends."""

import logging
import os
import socket
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hydroarena.errors import InputError, unknown
from hydroarena.publish.tracking import store
from hydroarena.publish.tracking.address import Address
from hydroarena.publish.tracking.layout import UPDATED_TAG, VIEW, VIEW_TAG
from hydroarena.publish.tracking.process import call, set_defaults, unusable

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 5000
_ASSISTANT = "/mlflow/assistant"
# MLflow keeps these choices in the browser. Without them, a run opens among its language-model
# pages, and the assistant's panel pushes the parameters and metrics out of sight.
_FIRST_VISIT = b"""<script>
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
</script>"""


def show(
    address: Address, study: str | None, port: int | None, ready: Callable[[str], None]
) -> None:
    """Call `ready` with the URL of a study's runs.

    For a local store, serve the UI until stopped.
    """
    address.require_tracked()
    if address.is_server:
        return ready(address.runs_page(*_pick(address, study, call(_studies, address))))
    with _listener(port) as listener, warnings.catch_warnings(action="ignore"):
        set_defaults()
        os.environ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
        os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "ERROR")
        try:
            studies = _studies(address)
        except Exception as error:
            raise unusable(address, error) from None
        served = Address(f"http://{_LOOPBACK}:{listener.getsockname()[1]}")
        page = served.runs_page(*_pick(address, study, studies))
        _serve(address, listener, lambda: ready(page))


def _studies(address: Address) -> dict[str, tuple[str, str | None]]:
    """Return each experiment's id and saved view by its name, with the latest tracked one last."""
    experiments = store.our_experiments(store.connect(address))
    experiments.sort(key=lambda experiment: int(experiment.tags.get(UPDATED_TAG, 0)))
    return {e.name: (e.experiment_id, VIEW if VIEW_TAG in e.tags else None) for e in experiments}


def _pick(address: Address, study: str | None, studies: dict[str, Any]) -> tuple[str, str | None]:
    if not studies:
        raise InputError(f"Nothing is tracked yet at {address.shown}. Run a study first.")
    if study is not None and study not in studies:
        raise unknown("tracked study named", study, studies)
    return studies[study or list(studies)[-1]]


def _listener(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((_LOOPBACK, 0))
        cause = os.strerror(error.errno or 0)
        raise InputError(f"Cannot use port {port}: {cause}. Leave out --port.") from None


def _serve(address: Address, listener: socket.socket, ready: Callable[[], None]) -> None:
    import uvicorn
    from mlflow.server import app as pages
    from mlflow.server import constants

    # As `mlflow server` tells its workers.
    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = store.backend_uri(address)
    if address.database:
        os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = store.artifact_root(address.database)
    from mlflow.server.fastapi_app import app  # it reads those variables as it loads

    index = Path(pages.static_folder or "", "index.html")

    async def without_assistant(scope: Any, receive: Any, send: Any) -> None:
        """Serve MLflow's UI without its chat panel.

        That panel looks for language models on this machine, and can run commands.
        """
        if _ASSISTANT in scope.get("path", ""):
            await send({"type": "http.response.start", "status": 404, "headers": []})
            await send({"type": "http.response.body"})
        elif scope.get("path") == "/" and index.exists():
            page = index.read_bytes().replace(b"<head>", b"<head>" + _FIRST_VISIT, 1)
            headers = [(b"content-type", b"text/html"), (b"x-frame-options", b"SAMEORIGIN")]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            await send({"type": "http.response.body", "body": page})
        else:
            await app(scope, receive, send)

    config = uvicorn.Config(
        without_assistant, log_level=logging.CRITICAL, timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(config)

    def announce() -> None:
        while not server.started:
            time.sleep(0.05)
        ready()

    threading.Thread(target=announce, daemon=True).start()
    server.run([listener])
