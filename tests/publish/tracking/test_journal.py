import sqlite3
from contextlib import closing

import pytest
import sqlalchemy

from hydroarena.publish.tracking import journal


@pytest.fixture
def database(tmp_path, monkeypatch):
    path = tmp_path.resolve() / "my disk" / "mlflow.db"
    path.parent.mkdir()
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE runs (name)")
    monkeypatch.setattr(journal, "_MOUNTS", tmp_path / "mounts")
    return path


def mount(database, kind):
    folder = str(database.parent).replace(" ", "\\040")
    journal._MOUNTS.write_text(f"a / ext4 rw 0 0\nb {folder} {kind} rw 0 0\n")


def upload(database):
    """The journal's mode and the level of waiting in mid-upload, and the mode afterwards."""
    log, engine = journal.WriteAhead(database), sqlalchemy.create_engine(f"sqlite:///{database}")
    log.begin()
    with engine.begin() as connection:
        connection.exec_driver_sql("INSERT INTO runs VALUES ('par')")
        ask = connection.exec_driver_sql
        during = ask("PRAGMA journal_mode").scalar(), ask("PRAGMA synchronous").scalar()
    log.end()
    with closing(sqlite3.connect(database)) as connection:
        assert connection.execute("SELECT name FROM runs").fetchall()[-1] == ("par",)
        return *during, *connection.execute("PRAGMA journal_mode").fetchone()


@pytest.mark.parametrize(("kind", "during"), [("xfs", ("wal", 1)), ("nfs4", ("delete", 2))])
def test_only_a_local_disk_writes_ahead_and_only_during_the_upload(database, kind, during):
    mount(database, kind)
    assert upload(database) == (*during, "delete")
    assert [file.name for file in database.parent.iterdir()] == ["mlflow.db"]


def test_an_unknown_disk_is_taken_for_a_networks(database):
    assert upload(database) == ("delete", 2, "delete")


def test_a_viewer_that_holds_the_file_open_delays_the_return_to_the_next_upload(database):
    mount(database, "ext4")
    with closing(sqlite3.connect(database)) as viewer:
        viewer.execute("PRAGMA journal_mode = wal")
        viewer.execute("SELECT * FROM runs").fetchall()
        assert upload(database) == ("wal", 1, "wal")
        assert database.with_name("mlflow.db-wal").stat().st_size == 0  # the file alone is whole
    assert upload(database) == ("wal", 1, "delete")
