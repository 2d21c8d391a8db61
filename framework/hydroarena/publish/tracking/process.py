"""Runs MLflow in a child process, to keep its slow import and global state out of the caller's."""

import os
import re
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import closing
from functools import partial
from itertools import count
from typing import Any

from hydroarena.errors import InputError, explain
from hydroarena.publish.tracking.address import Address
from hydroarena.publish.tracking.compatibility import OLDEST_SERVER
from hydroarena.study.execution.pool import LocalWorkers
from hydroarena.study.execution.worker_process import Failure, pack

_SLOW_SECONDS = 30
_LONGEST_CAUSE = 240
_STATUSES = {
    401: ": it wants a login",
    403: ": access is denied",
    404: f": check the address, and that it runs MLflow {OLDEST_SERVER} or later",
    429: ": it is too busy, even after several tries",
}


class TrackingError(InputError):
    """Raised when MLflow cannot be used. Its message gives the reason, and holds no password."""


class RefusedStoreError(TrackingError):
    """Raised when trying the store again will not help. The message ends with what will."""


def set_defaults() -> None:
    """Set MLflow's environment variables, with telemetry off. Call this before importing mlflow."""
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    os.environ.setdefault("MLFLOW_MODEL_CATALOG_URI", "")  # a download of language models' prices
    os.environ["MLFLOW_UV_AUTO_DETECT"] = "false"  # would copy the user's project files
    os.environ["MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT"] = "true"
    for name in ("MLFLOW_ACTIVE_MODEL_ID", "_MLFLOW_ACTIVE_MODEL_ID"):
        os.environ.pop(name, None)  # a notebook's own model would be credited with our metrics


class MlflowProcess:
    """A child process that runs MLflow calls on one store, one at a time.

    It ends with its parent.
    """

    def __init__(self, address: Address) -> None:
        self._address = address
        self._worker = LocalWorkers(1)

    def start(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        work = partial(function, self._address, *arguments)
        return self._worker.submit(pack(_silently, work), timed=False)

    def result(self, future: Future[Any], when_slow: Callable[[], None] = lambda: None) -> Any:
        for seconds in count(1):
            if wait([future], 1).done:
                break
            if seconds == _SLOW_SECONDS:
                when_slow()
        answer = self._worker.answer(future)
        if isinstance(answer, InputError):
            raise RefusedStoreError(self._address.redacted(str(answer)))
        if isinstance(answer, Failure):
            cause = self._address.redacted(answer.message)
            raise TrackingError(f"{cause[:_LONGEST_CAUSE].rstrip('. ')}.")
        return answer

    def close(self) -> None:
        self._worker.close()


def has_failed(finished: Future[Any]) -> bool:
    return bool(finished.exception()) or isinstance(finished.result(), InputError | Failure)


def call(function: Callable[..., Any], address: Address, *arguments: Any) -> Any:
    """Run one call in an MLflow process, for a command that cannot go on if it fails."""
    with closing(MlflowProcess(address)) as process:
        try:
            return process.result(process.start(function, *arguments))
        except TrackingError as error:
            raise unusable(address, error) from None


def unusable(address: Address, error: Exception) -> InputError:
    cause = address.redacted(str(error) if isinstance(error, InputError) else explain(error))
    if type(error) not in (InputError, RefusedStoreError):
        cause = f"{cause.rstrip('.')}. Check the store, or name another with --tracking-uri."
    return InputError(f"Cannot use MLflow at {address.shown}. {cause}")


def _silently(work: Callable[[], Any]) -> Any:
    set_defaults()
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(nowhere, stream)
    try:
        return work()
    except InputError as error:
        return InputError(str(error))
    except Exception as error:
        return Failure("failed", _cause(error))


def _cause(error: BaseException) -> str:
    """Find the plain reason for an error, which MLflow wraps in several layers of other errors."""
    inner: BaseException | None = error
    while inner is not None:
        if isinstance(inner, TimeoutError):
            return "It does not answer"
        if isinstance(inner, OSError) and inner.strerror:
            return f"{inner.strerror}: {inner.filename}" if inner.filename else str(inner.strerror)
        if type(inner).__module__ == "sqlite3":
            return f"SQLite says: {inner}"
        inner = inner.__cause__ or inner.__context__
    if status := re.search(r"too many (\d{3}) error|error code (\d{3})", str(error)):
        code = int(status[1] or status[2])
        return f"The server answers with HTTP {code}{_STATUSES.get(code, '')}"
    return explain(error)
