"""A template process, whose copies become workers without importing the libraries again.

It is itself a copy of the command line's process, made once that has imported the framework and
before it has any thread, lock or plugin. Python's fork server cannot serve: it starts as a new
interpreter, and imports one fixed list, where each study needs other libraries.

No plugin is loaded here: one that hangs, crashes or starts a thread would spoil every copy.
"""

import gc
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from types import ModuleType

Serve = Callable[[Connection], None]

_LOST = 255  # the exit status of a copy whose template has died


class Copy:
    """A copy of the template, with the few methods of a `multiprocessing.Process` that we use."""

    def __init__(self, news: Connection) -> None:
        self._news = news  # the template sends the copy's id, and later its exit status
        self._reading = threading.Lock()
        self._pid: int | None = None
        self.exitcode: int | None = None

    def is_alive(self) -> bool:
        with self._reading:
            while self.exitcode is None and self._news.poll():
                self._read()
        return self.exitcode is None

    def terminate(self) -> None:
        self._signal(signal.SIGTERM)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    def _signal(self, number: int) -> None:
        with self._reading:
            if self._pid is None and self.exitcode is None:
                self._read()
        if self.is_alive() and self._pid:
            with suppress(ProcessLookupError):
                os.kill(self._pid, number)

    def _read(self) -> None:
        try:
            if self._pid is None:
                self._pid = self._news.recv()
            else:
                self.exitcode = self._news.recv()
        except EOFError:
            self.exitcode = _LOST


class Template:
    def __init__(self) -> None:
        self._requests, theirs = multiprocessing.Pipe()
        context = multiprocessing.get_context("fork")
        with theirs:
            context.Process(target=_make_copies, args=(theirs, self._requests), daemon=True).start()

    def copy(self, serve: Serve, pipe: Connection, libraries: Sequence[str]) -> Copy:
        """Ask for a copy that has imported `libraries`, and return without waiting for it."""
        news, theirs = multiprocessing.Pipe(duplex=False)
        # A plugin may have set variables since the fork. The template keeps its limits on threads.
        variables = {k: v for k, v in os.environ.items() if not k.endswith("_THREADS")}
        with theirs, _as_socket(self._requests) as channel:
            self._requests.send((serve, libraries, sys.path, variables))
            socket.send_fds(channel, [b"."], [pipe.fileno(), theirs.fileno()])
        return Copy(news)


def _make_copies(requests: Connection, askers_end: Connection) -> None:
    """Run the template: make a copy for each request, and report each copy's end."""
    askers_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    sys.modules["__main__"] = ModuleType("__main__")
    # The copies have threads, so the processes of a model that parallelises itself cannot be forks.
    multiprocessing.set_start_method("forkserver", force=True)
    ended, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    copies: dict[int, Connection] = {}
    while True:
        if ended in wait([ended, requests]):
            ended.recv(4096)
            _report_ended(copies)
            continue
        try:
            serve, libraries, path, variables = requests.recv()
            with _as_socket(requests) as channel:
                pipe_handle, news_handle = socket.recv_fds(channel, 1, 2)[1]
        except (EOFError, OSError, ValueError):  # the command has ended
            return
        pipe: Connection = Connection(pipe_handle)
        news: Connection = Connection(news_handle)
        os.environ.update(variables)
        _preload(libraries)
        gc.freeze()  # the copies then share this memory, and never search it for cycles
        if not (pid := os.fork()):
            try:
                signal.set_wakeup_fd(-1)
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                ended.close()
                alarm.close()
                for inherited in (requests, news, *copies.values()):
                    inherited.close()
                sys.path[:] = path
                gc.enable()
                serve(pipe)
            finally:
                os._exit(1)
        pipe.close()
        copies[pid] = news
        with suppress(OSError):
            news.send(pid)


def _report_ended(copies: dict[int, Connection]) -> None:
    for pid in list(copies):
        has_ended, status = os.waitpid(pid, os.WNOHANG)
        if has_ended:
            with suppress(OSError), copies.pop(pid) as news:
                news.send(os.waitstatus_to_exitcode(status))


def _preload(libraries: Sequence[str]) -> None:
    """Import libraries. An error is ignored: the work that needs one will meet it, and say so."""
    for name in (name for name in libraries if name not in sys.modules):
        # arch imports pyplot if it can, for a plot that no worker draws.
        with suppress(Exception), _hidden("matplotlib" if name.startswith("arch") else ""):
            import_module(name)
            if name == "numba":  # which sets itself up only when the first kernel loads
                import_module("numba.core.registry").cpu_target.target_context.refresh()


@contextmanager
def _hidden(library: str) -> Iterator[None]:
    if not library or library in sys.modules:
        yield
        return
    sys.modules[library] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[library]


def _as_socket(connection: Connection) -> socket.socket:
    return socket.fromfd(connection.fileno(), socket.AF_UNIX, socket.SOCK_STREAM)
