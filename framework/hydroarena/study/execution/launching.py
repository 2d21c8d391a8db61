"""Starts a worker: as a copy of the template process if there is one, or as a new interpreter.

The running process is never forked for a worker: the copy of a process with threads can deadlock.
"""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.context import SpawnProcess
from types import ModuleType

from hydroarena.study.execution.template import Copy, Serve, Template

_CAN_COPY = sys.platform == "linux"  # Windows cannot fork, and macOS's libraries forbid it
_ONE_THREAD = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")]
_ONE_THREAD += ["VECLIB_MAXIMUM_THREADS"]
_starting = threading.Lock()
_template: Template | None = None


def start_template(*modules: str) -> None:
    """Import the modules that all of a command's processes need, then fork the template from it.

    This does nothing in a program that has already loaded NumPy, or has started a thread.
    """
    global _template
    if not _CAN_COPY or "numpy" in sys.modules or threading.active_count() > 1:
        return
    before = dict(os.environ)
    limit_threads()
    gc.disable()
    try:
        for name in modules:
            import_module(name)
        gc.freeze()
    finally:
        gc.enable()
    with suppress(OSError), _interrupts_held():
        _template = Template()
    for name in _ONE_THREAD:  # or Arrow would read a long file on one core
        del os.environ[name]
    os.environ |= before


def launch(serve: Serve, pipe: Connection, libraries: Sequence[str]) -> Copy | SpawnProcess:
    """Start a process that calls `serve(pipe)`. Copies share the import of `libraries`."""
    with _starting:
        if _template:
            with suppress(OSError):  # it has been killed
                return _template.copy(serve, pipe, libraries)
        process = SpawnProcess(target=serve, args=(pipe,), daemon=True)
        if os.name == "posix":
            resource_tracker.ensure_running()  # its start would lift the mask below
        with _main_hidden(), _interrupts_held():
            process.start()
    return process


def limit_threads() -> None:
    """Limit the numerical libraries to one thread. Call this before NumPy loads.

    One thread also keeps sums in the same order on every machine.
    """
    os.environ |= dict.fromkeys(_ONE_THREAD, "1")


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
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
