"""One process that does work on request, where a hang or a crash costs only that work.

It has a pipe of its own, so it is always known which work a dead process held. In a pool whose
workers share a queue, such as pebble's, work that exits at once can be lost and waited for forever.
"""

import gc
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import util
from multiprocessing.connection import Connection
from typing import Any, Literal

import cloudpickle

from hydroarena.errors import explain
from hydroarena.study.execution.launching import launch, limit_threads

_GLANCE_SECONDS = 0.1
_GRACE_SECONDS = 2
_LARGE_BYTES = 2**20

Work = list[bytes | memoryview]
"""A serialised call or answer: its pickle, then a view of each large array in it."""


@dataclass(frozen=True)
class Failure:
    status: Literal["failed", "timeout"]
    message: str


def pack(function: Callable[[Any], Any], argument: Any) -> Work:
    """Serialise a call for a worker. Classes from notebooks and loose files are sent by value."""
    return _serialised((function, argument), cloudpickle.dumps)


def _serialised(value: Any, dumps: Callable[..., bytes] = pickle.dumps) -> Work:
    large: list[bytes | memoryview] = []

    def is_small(array: pickle.PickleBuffer) -> bool:
        if memoryview(array).nbytes < _LARGE_BYTES:
            return True
        large.append(array.raw())
        return False

    return [dumps(value, 5, buffer_callback=is_small), *large]


def _send(pipe: Connection, parts: Work) -> None:
    """Send in pieces, because a pipe keeps a copy of a whole message while it receives it."""
    pipe.send([len(part) for part in parts])
    for part in parts:
        for start in range(0, len(part), _LARGE_BYTES):
            pipe.send_bytes(memoryview(part)[start : start + _LARGE_BYTES])


def _receive(pipe: Connection) -> list[bytearray]:
    parts = [bytearray(size) for size in pipe.recv()]
    for part in parts:
        for start in range(0, len(part), _LARGE_BYTES):
            pipe.recv_bytes_into(part, start)
    return parts


class WorkerProcess:
    """A worker process that runs one piece of work at a time, and restarts after a crash.

    One thread calls `run`; any thread may call `close`. Each new process does the work in `first`,
    without a time limit, before any other. `libraries` are the modules that its work will import.
    """

    def __init__(self, first: Sequence[Work] = (), libraries: Sequence[str] = ()) -> None:
        self._libraries = libraries
        self._first = [pack(bool, None), *first]  # the first answer says that it has started
        self._closed = False
        self._changing = threading.Lock()
        self._start()

    def run(self, work: Work, timeout: float | None = None) -> Any:
        """Run work that `pack` has serialised, and return its result or a Failure."""
        while True:
            with self._changing:
                if self._closed:
                    return Failure("failed", "The study was stopped.")
                if not self._process.is_alive():
                    self._start()
            if not self._unprepared:
                return self._ask(work, timeout)
            preparation = self._unprepared.pop(0)
            answer = self._ask(preparation, None)
            if not self._process.is_alive():
                if preparation is self._first[0]:
                    return answer
                self._first.remove(preparation)  # its model's job will fail and say why

    def close(self) -> None:
        with self._changing:
            self._closed = True
        self._end()

    def _start(self) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        with theirs:
            self._process = launch(_serve, theirs, self._libraries)
        self._unprepared = list(self._first)

    def _ask(self, work: Work, timeout: float | None) -> Any:
        began = time.monotonic()
        with suppress(EOFError, OSError):
            _send(self._pipe, work)
            # Its death need not close the pipe, which a child of its own may have inherited.
            while not self._pipe.poll(_GLANCE_SECONDS) and self._process.is_alive():
                if timeout and time.monotonic() - began > timeout:
                    self._end()
                    return Failure("timeout", f"It did not finish within {timeout:g} s.")
            if self._pipe.poll():
                answer, *arrays = _receive(self._pipe)
                return pickle.loads(answer, buffers=arrays)
        self._wait(_GRACE_SECONDS)
        self._end()
        return Failure("failed", f"Its process {_how_it_died(self._process.exitcode or 0)}.")

    def _end(self) -> None:
        self._process.terminate()
        self._wait(_GRACE_SECONDS)
        self._process.kill()  # compiled code does not heed a request
        self._wait(_GRACE_SECONDS)

    def _wait(self, seconds: float) -> None:
        """Wait for the process to end. Unlike `join`, this works while another thread reaps it."""
        deadline = time.monotonic() + seconds
        while self._process.is_alive() and time.monotonic() < deadline:
            time.sleep(0.005)


def _how_it_died(code: int) -> str:
    with suppress(ValueError):
        if code < 0:
            return f"crashed ({signal.Signals(-code).name})"
    return f"ended with exit status {code}"


def _serve(pipe: Connection) -> None:
    _settle()
    with suppress(EOFError, OSError):
        while True:
            _send(pipe, perform(_receive(pipe)))
    _leave()


def perform(work: list[bytearray]) -> Work:
    try:
        function, argument = cloudpickle.loads(work[0], buffers=work[1:])
        return _serialised(function(argument))
    except BaseException as error:
        return _serialised(Failure("failed", explain(error)))


def _settle() -> None:
    gc.set_threshold(20_000)  # at Python's 700, imports spend much of their time collecting
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: _leave())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    limit_threads()
    if random := sys.modules.get("numpy.random"):
        random.seed()  # or all copies of the template would draw the same numbers
    with suppress(OSError):
        os.dup2(2, 1)  # what a plugin prints is no part of the results
    handler = logging.StreamHandler()
    if sys.stderr and sys.stderr.isatty():
        handler.setFormatter(logging.Formatter("\r\x1b[K%(message)s"))  # over the progress bar
    logger = logging.getLogger("hydroarena")
    logger.handlers = [handler]  # a copy has inherited the command line's
    logger.setLevel(logging.INFO)
    logger.propagate = False
    # A model that parallelises itself needs to start processes of its own.
    multiprocessing.current_process().daemon = False


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    _leave()


def _leave() -> None:
    """Exit at once, ending any processes that models have started and freeing their semaphores."""
    try:
        threading.Timer(_GRACE_SECONDS, os._exit, [1]).start()
        for child in multiprocessing.active_children():
            child.terminate()
        util._exit_function()  # type: ignore[attr-defined]
    finally:
        os._exit(1)
