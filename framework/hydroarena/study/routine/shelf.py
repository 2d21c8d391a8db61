"""Adds folders to an archive, each whole or not at all. A folder is never changed afterwards."""

import hashlib
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from hydroarena.errors import InputError

_PARTIAL = ".partial-"
_ABANDONED = 86_400  # seconds after which no writer can still be at work on a partial folder


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def add_folder(parent: Path, names: Iterable[str], files: Mapping[str, bytes]) -> Path | None:
    """Write files into a new folder, under the first of `names` that is free. None if none is.

    The files are on the disk before the folder gets its name. A rename fails if the name is taken,
    so two writers cannot replace each other's folders, even on a disk that ignores locks.
    """
    partial = parent / f"{_PARTIAL}{secrets.token_hex(6)}"
    try:
        _remove_abandoned(parent)
        for name, content in files.items():
            (partial / name).parent.mkdir(parents=True, exist_ok=True)
            with (partial / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        _flush(*{(partial / name).parent for name in files}, partial)
        for name in names:
            try:
                partial.rename(parent / name)
            except OSError:
                if not (parent / name).exists():
                    raise
            else:
                _flush(parent, parent.parent)
                return parent / name
        return None
    except OSError as error:
        raise unwritable(parent.parent, error) from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def unwritable(archive: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write to the archive {archive}: {error.strerror or error}. Its earlier issues "
        "are unchanged. Free some space or check the permissions, and repeat the command."
    )


def _flush(*folders: Path) -> None:
    """Flush these folders' entries to disk, where the system allows it."""
    for folder in folders:
        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


def _remove_abandoned(parent: Path) -> None:
    for path in parent.glob(f"{_PARTIAL}*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED:
                shutil.rmtree(path)
