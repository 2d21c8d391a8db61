"""Two ways to start a worker: as a new interpreter, or as a copy of a template process.

A plain fork is never used: the copy of a process with threads can deadlock.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.context import SpawnProcess
from multiprocessing.process import BaseProcess
from types import ModuleType

Serve = Callable[[Connection], None]
Launch = Callable[[Serve, Connection], BaseProcess]

_CAN_COPY = sys.platform == "linux"  # Windows cannot fork, and macOS's libraries forbid it
_starting = threading.Lock()


def spawned(serve: Serve, pipe: Connection) -> BaseProcess:
    process = SpawnProcess(target=serve, args=(pipe,), daemon=True)
    with _starting, _main_hidden(), _interrupts_held():
        process.start()
    return process


def copied(serve: Serve, pipe: Connection) -> BaseProcess:
    """Start a worker as a copy of a template process, which has already imported the libraries.

    Python has one fork server for a whole program, so this is for the command line alone.
    """
    # The fork server looks in the working folder first, and would run a user's hydroarena.py.
    if _CAN_COPY and not PathFinder.find_spec("hydroarena", [""]):
        from multiprocessing import forkserver

        process = multiprocessing.get_context("forkserver").Process(
            target=serve, args=(pipe,), daemon=True
        )
        # Its socket may be refused, as it is in a temporary folder with a long name.
        with suppress(OSError, EOFError), _starting, _main_hidden():
            forkserver.set_forkserver_preload([f"{__package__}.template"])
            with _interrupts_held():
                forkserver.ensure_running()
            process.start()
            return process
    return spawned(serve, pipe)


def limit_threads() -> None:
    """Limit the numerical libraries to one thread. Call this before NumPy loads.

    One thread also keeps sums in the same order on every machine.
    """
    os.environ |= {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Hide `__main__` while a worker starts, so that the user's script needs no main guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block Ctrl-C while a worker starts. It inherits the mask, and so prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
