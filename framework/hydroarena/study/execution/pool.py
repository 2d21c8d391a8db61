"""The interface of a pool of workers, and the pool on this machine."""

import os
import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Protocol

from hydroarena.study.execution.worker_process import Work, WorkerProcess, pack


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many pieces of work can run at once."""

    def submit(self, work: Work, timed: bool) -> Future[Any]:
        """Start a piece of work that `pack` has serialised."""

    def answer(self, future: Future[Any]) -> Any:
        """Return the result of finished work, or a Failure."""

    @property
    def warm(self) -> bool:
        """True if workers are running on this machine, with its files and with libraries loaded."""

    def close(self) -> None: ...


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def preparations(models: Iterable[Any]) -> list[Work]:
    """Pack each model's `prepare` call, for a worker to run before any time limit starts."""
    packed = []
    for model in models:
        with suppress(Exception):  # its job will fail and say why
            packed.append(pack(_prepare, model))
    return packed


def _prepare(model: Any) -> None:
    model.prepare()


class LocalWorkers:
    """A pool of worker processes on this machine, each fed by a thread in order of submission."""

    def __init__(
        self,
        capacity: int,
        timeout: float | None = None,
        first: Sequence[Work] = (),
        libraries: Sequence[str] = (),
    ) -> None:
        self.capacity, self._timeout, self._libraries = capacity, timeout, libraries
        self._queue: SimpleQueue[tuple[Future[Any], Work, bool] | None] = SimpleQueue()
        self._first, self._workers = first, list[WorkerProcess]()

    def submit(self, work: Work, timed: bool) -> Future[Any]:
        while len(self._workers) < self.capacity:  # none starts if all work is found in the cache
            self._workers.append(worker := WorkerProcess(self._first, self._libraries))
            threading.Thread(target=self._feed, args=(worker,), daemon=True).start()
        future: Future[Any] = Future()
        self._queue.put((future, work, timed))
        return future

    def answer(self, future: Future[Any]) -> Any:
        return future.result()

    @property
    def warm(self) -> bool:
        return bool(self._workers)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
            self._queue.put(None)

    def _feed(self, worker: WorkerProcess) -> None:
        for future, work, timed in iter(self._queue.get, None):
            if not future.set_running_or_notify_cancel():
                continue
            try:
                future.set_result(worker.run(work, self._timeout if timed else None))
            except Exception as error:  # such as a process that the system refuses to start
                future.set_exception(error)
            del future, work  # or their arrays would stay in memory until the next work comes
