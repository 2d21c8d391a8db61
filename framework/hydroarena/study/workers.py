"""Runs work in other processes, where a hang or a crash costs only the one job."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, Literal, Protocol

import cloudpickle
from pebble import ProcessExpired, ProcessPool

from hydroarena.errors import explain

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_starting = threading.Lock()


@dataclass(frozen=True)
class Failure:
    status: Literal["failed", "timeout"]
    message: str


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many pieces of work can run at once."""

    def submit(self, work: bytes, timed: bool) -> Future[Any]:
        """Start what `pack` made."""

    def outcome(self, future: Future[Any]) -> Any:
        """The work's result, or a Failure."""

    def close(self) -> None: ...


def pack(function: Callable[[Any], Any], argument: Any) -> bytes:
    """Classes from notebooks and loose files travel by value."""
    return cloudpickle.dumps((function, argument))


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def preparations(models: Iterable[Any]) -> list[bytes]:
    """Work that readies each model, for a worker to do before any time limit starts."""
    packed = []
    for model in models:
        with suppress(Exception):  # its job will fail and say why
            packed.append(pack(_prepare, model))
    return packed


class LocalWorkers:
    def __init__(self, capacity: int, timeout: float | None, first: list[bytes]) -> None:
        self.capacity, self._timeout = capacity, timeout
        # A process that is forked from one with threads can deadlock; Windows cannot fork at all.
        self._pool = ProcessPool(
            capacity, initializer=_settle, initargs=[first if timeout else []], context=_Context()
        )

    def submit(self, work: bytes, timed: bool) -> Future[Any]:
        return self._pool.schedule(_perform, [work], timeout=self._timeout if timed else None)

    def outcome(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except TimeoutError:
            return Failure("timeout", f"It did not finish within {self._timeout:g} s.")
        except ProcessExpired as error:
            return Failure("failed", f"Its process {_how_it_died(error.exitcode)}.")

    def close(self) -> None:
        self._pool.stop()
        self._pool.join()


class _Process(SpawnProcess):
    def start(self) -> None:
        with _starting, _main_hidden(), _interrupts_held():
            super().start()


class _Context(SpawnContext):
    Process = _Process


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keeps a worker from running the user's script again, which then needs no main guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits the mask, so Ctrl-C cannot make it print a traceback while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _how_it_died(code: int) -> str:
    with suppress(ValueError):
        if code < 0:
            return f"crashed ({signal.Signals(-code).name})"
    return f"ended with exit status {code}"


def _settle(first: list[bytes]) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # Set before NumPy loads. One thread also keeps sums in the same order on every machine.
    os.environ |= {f"{library}_NUM_THREADS": "1" for library in _THREAD_LIMITS}
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    with suppress(OSError):
        os.dup2(2, 1)  # what a plugin prints is no part of the results
    handler = logging.StreamHandler()
    if sys.stderr and sys.stderr.isatty():
        handler.setFormatter(logging.Formatter("\r\x1b[K%(message)s"))  # over the progress bar
    logger = logging.getLogger("hydroarena")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    # A model that parallelises itself needs to start processes of its own.
    multiprocessing.current_process().daemon = False
    for work in first:
        _perform(work)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _prepare(model: Any) -> None:
    model.prepare()


def _perform(work: bytes) -> Any:
    try:
        function, argument = cloudpickle.loads(work)
        return function(argument)
    except BaseException as error:
        return Failure("failed", explain(error))
