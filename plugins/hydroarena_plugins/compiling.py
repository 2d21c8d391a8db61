"""Compiles the inner loops once, keeps them on disk, and says so while it happens."""

import getpass
import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event

_log = logging.getLogger("hydroarena")


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached on disk wherever a folder is writable."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package's folder nor the user's cache is writable
            return numba.njit(**options)(function)

    return decorate


class _Announcer(event.Listener):
    def __init__(self, subject: str) -> None:
        self.subject = subject
        self.announced = False

    def on_start(self, event: event.Event) -> None:
        if not self.announced:
            self.announced = True
            _log.info("Compiling %s. This happens once and takes some seconds.", self.subject)

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def compiling(subject: str) -> Iterator[None]:
    """Wrap the first call of a set of kernels. Other workers wait, then load the result."""
    with ExitStack() as stack:
        with suppress(OSError, KeyError):  # without the lock, each worker compiles for itself
            name = f"hydroarena-{getpass.getuser()}-{subject.replace(' ', '-')}.lock"
            stack.enter_context(FileLock(Path(tempfile.gettempdir(), name), timeout=120))
        stack.enter_context(event.install_listener("numba:compile", _Announcer(subject)))
        yield
