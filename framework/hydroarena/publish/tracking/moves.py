"""Repairs an SQLite store's artifact paths after its folder has been moved or copied.

MLflow stores absolute paths, and has no call that changes them. A path is rewritten only on the
evidence of the files, since a user's own experiment may keep its artifacts anywhere.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from hydroarena.publish.tracking.layout import FORMAT_TAG

_PATHS = (("runs", "artifact_uri"), ("logged_models", "artifact_location"))


def follow_move(database: Path, root: str) -> None:
    """Point the stored artifact paths at `root`, the URI of the folder beside the database."""
    with closing(sqlite3.connect(database, timeout=20)) as connection, connection:
        elsewhere = connection.execute(
            "SELECT experiment_id, artifact_location FROM experiments "
            "JOIN experiment_tags USING (experiment_id) WHERE key = ? "
            "AND artifact_location LIKE 'file:%/artifacts' AND artifact_location != ?",
            (FORMAT_TAG, root),
        ).fetchall()
        for experiment, old_root in elsewhere:
            moves = [
                (table, column, row, old, root + old.removeprefix(old_root))
                for table, column in _PATHS
                for row, old in connection.execute(
                    f"SELECT rowid, {column} FROM {table} WHERE experiment_id = ?", (experiment,)
                )
                if old and old.startswith(f"{old_root}/")
            ]
            if not any(_exists(new) for *_, new in moves):
                continue
            connection.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                (root, experiment),
            )
            for table, column, row, old, new in moves:
                if _exists(new) or not _exists(old):
                    update = f"UPDATE {table} SET {column} = ? WHERE rowid = ?"
                    connection.execute(update, (new, row))


def _exists(uri: str) -> bool:
    return Path(url2pathname(urlsplit(uri).path)).exists()
