"""A new store is copied from the user's cache, and is then as MLflow would have made it."""

import sqlite3
from contextlib import closing

import pytest

from hydroarena.publish.tracking import empty


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(empty, "user_cache_path", lambda name: tmp_path / "cache" / name)
    return tmp_path / "cache" / "hydroarena"


def ask(database, query):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(query).fetchall()


def create(database):
    """Return whether the stand-in for MLflow had to make the table."""
    made = []

    def initialise():
        made.append(not ask(database, "SELECT name FROM sqlite_master"))
        ask(database, "CREATE TABLE IF NOT EXISTS experiments (place)")
        ask(database, f"INSERT INTO experiments VALUES ('{database.name}')")

    empty.create(database, initialise)
    assert ask(database, "SELECT * FROM experiments") == [(database.name,)]
    return any(made)


def test_the_tables_are_made_once_and_the_copy_names_no_folder(tmp_path, cache):
    assert create(tmp_path / "first.db") and not create(tmp_path / "second.db")
    [copy] = cache.iterdir()
    assert b"first.db" not in copy.read_bytes()


@pytest.mark.parametrize("kept", [0, 50, 4100])
def test_a_damaged_copy_is_replaced(tmp_path, cache, kept):
    create(tmp_path / "first.db")
    [copy] = cache.iterdir()
    copy.write_bytes(copy.read_bytes()[:kept])
    assert create(tmp_path / "second.db") and not create(tmp_path / "third.db")


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, cache):
    cache.parent.touch()
    assert create(tmp_path / "first.db") and create(tmp_path / "second.db")


@pytest.mark.slow
def test_mlflow_finds_a_copy_like_a_database_of_its_own(tmp_path, cache):
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    dumps = []
    for name in ("made", "copied"):
        database, root = tmp_path / f"{name}.db", (tmp_path / name).as_uri()
        uri = f"sqlite:///{database}"
        empty.create(database, lambda at=(uri, root): SqlAlchemyStore(*at).engine.dispose())
        assert SqlAlchemyStore(uri, root).get_experiment("0").artifact_location == f"{root}/0"
        with closing(sqlite3.connect(database)) as connection:
            dumps.append({x for x in connection.iterdump() if 'INTO "experiments"' not in x})
    assert dumps[0] == dumps[1]
    assert tmp_path.as_posix().encode() not in next(cache.iterdir()).read_bytes()
