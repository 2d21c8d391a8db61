"""Opens an MLflow store. This changes the working folder and the environment of the process."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from hydroarena.errors import InputError
from hydroarena.publish.tracking import empty
from hydroarena.publish.tracking.address import Address
from hydroarena.publish.tracking.compatibility import check_database, check_server
from hydroarena.publish.tracking.layout import FORMAT_TAG
from hydroarena.publish.tracking.moves import follow_move

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment, Run

PAGE = 100
_FIRST_ANSWER_SECONDS = 5
_LATER_ANSWER_SECONDS = 15
_LONGEST_PAUSE_SECONDS = 20


def prepare(address: Address) -> None:
    """Do the slow set-up that needs no results: import MLflow, and create a missing database."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    database = address.database
    if database is None or _exists(database):
        return
    database.parent.mkdir(parents=True, exist_ok=True)
    with sole_writer(address):
        if _exists(database):
            return
        # An interrupted migration cannot be resumed, so the file gets its name only when whole.
        partial = database.with_name(f"{database.name}.partial")
        partial.unlink(missing_ok=True)
        for file, ending in product((partial, database), ("journal", "wal", "shm")):
            Path(f"{file}-{ending}").unlink(missing_ok=True)
        uri, root = _entered(partial), artifact_root(database)
        empty.create(partial, lambda: SqlAlchemyStore(uri, root).engine.dispose())
        partial.replace(database)


def connect(address: Address) -> "MlflowClient":
    from mlflow import MlflowClient

    if address.database:
        if not _exists(address.database):
            raise InputError("There is no such database.")
        check_database(address, backend_uri(address))
        follow_move(address.database, artifact_root(address.database))
        return MlflowClient(backend_uri(address))
    if "://" not in address.uri and not address.uri.startswith("databricks"):
        raise InputError("Give a server as http://HOST:PORT, or a database as sqlite:///FILE.")
    _limit_retries()
    patience = os.environ.get("MLFLOW_HTTP_REQUEST_TIMEOUT")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", str(_LATER_ANSWER_SECONDS))
    usual = _FIRST_ANSWER_SECONDS if address.is_server else _LATER_ANSWER_SECONDS
    _within(float(patience or usual), _greeting(address))
    return MlflowClient(address.uri)


def backend_uri(address: Address) -> str:
    return _entered(address.database) if address.database else address.uri


def artifact_root(database: Path) -> str:
    return (database.parent / "artifacts").as_uri()


def sole_writer(address: Address) -> AbstractContextManager[Any]:
    return FileLock(f"{address.database}.lock") if address.database else nullcontext()


def our_experiments(client: "MlflowClient") -> list["Experiment"]:
    return list(_pages(client.search_experiments, filter_string=f"tags.`{FORMAT_TAG}` != ''"))


def our_runs(client: "MlflowClient", experiment_id: str) -> Iterator["Run"]:
    """Yield each of our runs once.

    MLflow pages by offset, so a run comes twice if another writer adds one between two pages.
    No user's text goes into the filter: MLflow's search cannot quote all of it.
    """
    ours, seen = f"tags.`{FORMAT_TAG}` != ''", set()
    for run in _pages(client.search_runs, experiment_ids=[experiment_id], filter_string=ours):
        if run.info.run_id not in seen:
            seen.add(run.info.run_id)
            yield run


def _pages(search: Callable[..., Any], **query: Any) -> Iterator[Any]:
    token = None
    while True:
        page = search(**query, max_results=PAGE, page_token=token)
        yield from page
        if not (token := page.token):
            return


def _exists(database: Path) -> bool:
    return database.is_file() and database.stat().st_size > 0


def _entered(database: Path) -> str:
    """Change to the database's folder and return a relative URI, as "%" or "?" in a path
    breaks it.
    """
    os.chdir(database.parent)
    return f"sqlite:///{database.name}"


@cache
def _limit_retries() -> None:
    """Shorten MLflow's retries, which by default last four minutes and obey any Retry-After."""
    from urllib3 import Retry

    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "3")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "1")
    asked = Retry.parse_retry_after
    Retry.parse_retry_after = lambda self, retry_after: min(  # type: ignore[method-assign]
        asked(self, retry_after), _LONGEST_PAUSE_SECONDS
    )


def _greeting(address: Address) -> Callable[[], object]:
    from mlflow import MlflowClient

    if address.uri.startswith(("postgresql", "mysql", "mssql", "sqlite")):
        # MlflowClient would start to create tables, which must not be cut short.
        return lambda: check_database(address, address.uri)
    if address.is_server:
        return lambda: check_server(address)
    client = MlflowClient(address.uri)
    return lambda: client.search_experiments(max_results=1)


def _within(seconds: float, work: Callable[[], object]) -> None:
    outcome: Future[None] = Future()

    def attempt() -> None:
        try:
            work()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    outcome.result(seconds)
