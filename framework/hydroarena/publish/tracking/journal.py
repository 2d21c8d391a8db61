"""Keeps a local SQLite store in write-ahead mode for the length of an upload.

MLflow commits about seven times for each run, and SQLite's usual journal waits for the disk every
time. The write-ahead log does not wait, and a power cut still cannot damage the database. It is
unsafe on a network's disks, so it is not used there, and a finished upload empties the log.
"""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, event

_MOUNTS = Path("/proc/mounts")
_LOCAL = {"btrfs", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"}
_READERS_SECONDS = 5
# Every run changes the same index pages, so a longer log copies fewer. MLflow's connections take
# turns, which empties each one's cache: a mapped file needs no reading again.
_SETTINGS = ("synchronous = NORMAL", "wal_autocheckpoint = 10000", f"mmap_size = {2**28}")


class WriteAhead:
    """Switches SQLite to write-ahead mode.

    Use it only in MLflow's process, which has one database.
    """

    def __init__(self, database: Path | None) -> None:
        self._database = database if database and is_local(database) else None
        self._engines: set[Engine] = set()
        self._on = False

    def begin(self) -> None:
        if self._database and not self._on and _set_mode(self._database, "wal"):
            self._on = True
            event.listen(Engine, "engine_connect", self._without_waiting)

    def end(self) -> None:
        """Restore SQLite's usual journal.

        If another program has the file open, the next upload does.
        """
        if self._database and self._on:
            self._on = False
            event.remove(Engine, "engine_connect", self._without_waiting)
            while self._engines:
                self._engines.pop().dispose()
            _pragma(self._database, "wal_checkpoint(TRUNCATE)", _READERS_SECONDS)
            _set_mode(self._database, "delete")

    def _without_waiting(self, connection: Connection) -> None:
        if connection.engine in self._engines and __name__ in connection.info:
            return
        self._engines.add(connection.engine)
        connection.info[__name__] = True
        driver: Any = connection.connection.driver_connection
        for setting in _SETTINGS:
            driver.execute(f"PRAGMA {setting}")


def is_local(path: Path) -> bool:
    """Say whether a path is on a local disk. False if that cannot be told, as outside Linux."""
    try:
        lines = _MOUNTS.read_text("utf-8", "surrogateescape").splitlines()
    except OSError:
        return False
    kinds = {Path(line.split(" ")[1].replace("\\040", " ")): line.split(" ")[2] for line in lines}
    place = path.resolve()
    return (
        next((kinds[folder] for folder in (place, *place.parents) if folder in kinds), "") in _LOCAL
    )


def _set_mode(database: Path, mode: str) -> bool:
    return _pragma(database, f"journal_mode = {mode}") == mode


def _pragma(database: Path, text: str, timeout: float = 0) -> object:
    """Run an SQLite pragma and return its value, or None if the database is busy or read-only."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(database, timeout)) as connection:
        return connection.execute(f"PRAGMA {text}").fetchone()[0]
    return None
