"""Run a study's jobs on a dask.distributed cluster.

Each Dask thread hands its work to a process of its own. Dask alone can neither stop a task that
hangs nor tell a plugin's crash from a lost machine.
"""

import multiprocessing
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from functools import cache
from typing import Any

from hydroarena.errors import InputError, explain
from hydroarena.study.execution.worker_process import Failure, Work, WorkerProcess, pack
from hydroarena.study.planning.fingerprint import harness_digest
from hydroarena.study.planning.imports import Import, stamp_of

_CONNECT_SECONDS = 10
_workers: dict[tuple[str, int], WorkerProcess] = {}  # on a Dask worker, by study and thread


class DaskWorkers:
    warm = False

    def __init__(
        self,
        address: str,
        timeout: float | None,
        first: list[Work],
        imports: tuple[Import, ...],
        note: Callable[[str], None],
    ) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"'
            ) from None
        try:
            with warnings.catch_warnings(action="ignore"):
                self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({explain(error)}). Check the address, "
                "or leave out --scheduler to run here."
            ) from None
        self._address, self._study = address, uuid.uuid4().hex
        self._note, self._waiting = note, False
        self._context = (
            self._study,
            pack(_difference, (harness_digest(), imports)),
            timeout,
            [_copied(work) for work in first],
        )
        self._executor = self._client.get_executor(pure=False)

    @property
    def capacity(self) -> int:
        """The number of jobs that can run at once.

        It follows the cluster as workers come and go.
        """
        threads = int(self._client.scheduler_info().get("total_threads", 0))
        if not threads and not self._waiting:
            self._note(
                f"The Dask scheduler at {self._address} has no workers. Waiting for one to join. "
                "Press Ctrl-C to stop; finished jobs are kept."
            )
        self._waiting = not threads
        return max(threads, 2)

    def submit(self, work: Work, timed: bool) -> Future[Any]:
        return self._executor.submit(_isolated, _copied(work), timed, *self._context)

    def answer(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return Failure("failed", "Each Dask worker that ran it died.")
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            raise InputError(
                f"The cluster at {self._address} could not run a job ({explain(error)}). Check "
                "that it is up and has Hydroarena, then run the same command to resume."
            ) from None

    def close(self) -> None:
        if self._client.status == "running":
            self._client.run(_close_workers, self._study, on_error="ignore")
        self._client.close()


def _copied(work: Work) -> Work:
    """Copy a job's buffers to bytes, because Dask cannot pickle a view of an array."""
    return [bytes(part) for part in work]


def _isolated(
    work: Work, timed: bool, study: str, check: Work, timeout: float | None, first: list[Work]
) -> Any:
    key = study, threading.get_ident()
    if key not in _workers:
        multiprocessing.current_process().daemon = False  # a daemon may have no children
        _workers[key] = WorkerProcess(first)
    # In the child, which imports what is on disk now. The Dask worker may hold older modules.
    if difference := _workers[key].run(check):
        what = difference if isinstance(difference, str) else "another version of Hydroarena"
        raise InputError(
            f"A Dask worker has {what}, and would give other numbers. Install the same "
            "environment and modules on every machine, then run the same command to resume."
        )
    return _workers[key].run(work, timeout if timed else None)


@cache
def _difference(expected: tuple[str, tuple[Import, ...]]) -> str | None:
    """Say how this machine's code differs from the client's, or return None if it is the same."""
    harness, imports = expected
    if harness != harness_digest():
        return "another version of Hydroarena or of its numerical libraries"
    for module in imports:
        stamp = stamp_of(module.name, module.by_version)
        if stamp is None and module.stamp and module.optional:
            return f'no module "{module.name}"'
        # Without a module that it needs, a job fails alone and says why.
        if stamp not in (None, module.stamp):
            return (
                f'{"another version of the" if module.stamp else "an extra"} module "{module.name}"'
            )
    return None


def _close_workers(study: str) -> None:
    for key in [key for key in _workers if key[0] == study]:
        _workers.pop(key).close()
