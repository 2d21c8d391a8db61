"""Write files atomically: whole or not at all. Every output file goes through this module."""

import os
import secrets
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hydroarena.errors import InputError

Content = str | bytes | Iterable[str | bytes]


def write_whole(path: Path, content: Content) -> None:
    """Write or replace a file. If that fails, the old file stays and the InputError names it."""
    existed = False
    try:
        existed = path.is_file()
        if path.exists() and not existed:  # a pipe or a device cannot be replaced
            with path.open("wb") as file:
                return file.writelines(_encoded(content))
        real = Path(os.path.realpath(path))
        replace_file(real, content, real.with_name(f".hydroarena-{secrets.token_hex(6)}.partial"))
    except OSError as error:
        kept = " The file is as it was." if existed else ""
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}.{kept} Free some space, close the "
            "file, or write to another place."
        ) from None


def replace_file(path: Path, content: Content, partial: Path, durable: bool = True) -> None:
    """Replace a file atomically, by writing `partial` on the same disk and renaming it to `path`.

    A `durable` file is on the disk before it gets its name, so it also survives a power cut.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.writelines(_encoded(content))
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def _encoded(content: Content) -> Iterable[bytes]:
    chunks = [content] if isinstance(content, str | bytes) else content
    return (chunk.encode() if isinstance(chunk, str) else chunk for chunk in chunks)
