"""Create an empty SQLite store. MLflow is slow to do so, so a copy is kept in the user's cache."""

import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from platformdirs import user_cache_path

from hydroarena.errors import InputError
from hydroarena.writing import write_whole


def create(database: Path, initialise: Callable[[], None]) -> None:
    """Create the database, from the cached copy if there is a sound one.

    `initialise` opens it with MLflow, which adds any missing tables and the default experiment.
    """
    from mlflow import __version__

    cached = user_cache_path("hydroarena") / f"empty-mlflow-{__version__}.db"
    with suppress(Exception):
        database.write_bytes(cached.read_bytes())
        if _is_sound(database):
            return initialise()
    database.unlink(missing_ok=True)
    initialise()
    with suppress(InputError, sqlite3.Error):  # such as a home folder that is read-only
        write_whole(cached, _without_experiments(database))


def _is_sound(database: Path) -> bool:
    with closing(sqlite3.connect(database)) as connection:
        whole = connection.execute("PRAGMA quick_check").fetchall() == [("ok",)]
        return whole and not connection.execute("SELECT 1 FROM experiments").fetchall()


def _without_experiments(database: Path) -> bytes:
    """Return a copy without the default experiment, which names the folder of its artifacts."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
        copy.deserialize(database.read_bytes())
        copy.executescript("DELETE FROM experiments; VACUUM")
        return copy.serialize()
