"""Compile numba kernels once, cache them on disk, and tell the user while it happens."""

import getpass
import hashlib
import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event

_log = logging.getLogger("hydroarena")


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a `numba.njit` decorator that caches on disk if a folder is writable."""
    options = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: Callable[..., Any]) -> Any:
        # numba's cache notices an edit to the function's own file alone, but it is filed by name.
        function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package's folder nor the user's cache is writable
            return numba.njit(**options)(function)

    return decorate


@cache
def _digest(folder: Path) -> str:
    sources = (file.read_bytes() for file in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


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
    """Hold a lock while kernels first compile, so that other workers wait and load the result."""
    with ExitStack() as stack:
        with suppress(OSError, KeyError):  # without the lock, each worker compiles for itself
            name = f"hydroarena-{getpass.getuser()}-{subject.replace(' ', '-')}.lock"
            stack.enter_context(FileLock(Path(tempfile.gettempdir(), name), timeout=120))
        stack.enter_context(event.install_listener("numba:compile", _Announcer(subject)))
        yield


# For kernels that allocate and keep no array. Each thing left out shortens the first compile.
entry_kernel = partial(kernel, _nrt=False, no_cfunc_wrapper=True)
inner_kernel = partial(entry_kernel, no_cpython_wrapper=True)
"""The decorator for kernels that only other kernels call."""
