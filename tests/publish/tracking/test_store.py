"""Stores that belong to others, or to another version of MLflow."""

import shlex
import sqlite3
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from hydroarena import InputError
from hydroarena.publish.tracking.address import Address
from hydroarena.publish.tracking.compatibility import check_database
from hydroarena.publish.tracking.moves import follow_move
from hydroarena.publish.tracking.process import call
from hydroarena.publish.tracking.tracker import _ui_command
from hydroarena.publish.tracking.viewer import _studies

MLFLOW_2_22 = "0584bdc529eb"
SCHEMA = """
CREATE TABLE experiments (experiment_id, artifact_location);
CREATE TABLE experiment_tags (experiment_id, key);
CREATE TABLE runs (experiment_id, artifact_uri);
CREATE TABLE logged_models (experiment_id, artifact_location);
CREATE TABLE alembic_version (version_num);
INSERT INTO experiment_tags VALUES (1, 'hydroarena.format');
"""


def database_of(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
    return path


@pytest.mark.parametrize(
    ("old_files", "new_files", "rewritten"),
    [("ab", "", ""), ("", "", ""), ("", "a", "ab"), ("ab", "ab", "ab"), ("b", "a", "a")],
    ids=["the-users-own", "unmounted", "moved", "copied", "one-stayed"],
)
def test_a_path_is_rewritten_only_if_its_files_moved(tmp_path, old_files, new_files, rewritten):
    old, new = tmp_path / "theirs/artifacts", tmp_path / "artifacts"
    for folder in [*(old / run for run in old_files), *(new / run for run in new_files)]:
        folder.mkdir(parents=True)
    rows = f"INSERT INTO experiments VALUES (1, '{old.as_uri()}');"
    rows += "".join(f"INSERT INTO runs VALUES (1, '{(old / run).as_uri()}');" for run in "ab")
    follow_move(database := database_of(tmp_path / "runs.db", SCHEMA + rows), new.as_uri())
    with closing(sqlite3.connect(database)) as connection:
        paths = [path for _, path in connection.execute("SELECT * FROM runs")]
        [(_, root)] = connection.execute("SELECT * FROM experiments")
    assert paths == [((new if run in rewritten else old) / run).as_uri() for run in "ab"]
    assert root == (new if rewritten else old).as_uri()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "said"),
    [
        (f"{SCHEMA} INSERT INTO alembic_version VALUES ('{MLFLOW_2_22}');", "mlflow db upgrade '"),
        (f"{SCHEMA} INSERT INTO alembic_version VALUES ('future');", "newer MLflow"),
        ("CREATE TABLE gauges (name);", "not MLflow's"),
    ],
    ids=["older", "newer", "foreign"],
)
def test_a_database_of_another_version_is_refused_and_untouched(tmp_path, script, said):
    database = database_of(tmp_path / "my runs.db", script)
    before, address = database.read_bytes(), Address.of(f"sqlite:///{database}")
    with pytest.raises(InputError, match=said):
        check_database(address, address.uri)
    assert database.read_bytes() == before


@contextmanager
def server(version, statuses):
    """Answers the API's calls with these statuses, in turn."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.answer(200, version)

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            status = statuses.pop(0)
            self.answer(status, "{}" if status == 200 else "<html>no</html>")

        def answer(self, status, body):
            self.send_response(status)
            self.send_header("Retry-After", "1")
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        yield Address(f"http://127.0.0.1:{http.server_port}")
        http.shutdown()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "statuses", "said"),
    [
        ("2.22.1", [], "runs MLflow 2.22.1, and Hydroarena needs MLflow 3"),
        ("3.1.0", [429] * 4, "HTTP 429: it is too busy"),
        ("<html>", [429, 404], "HTTP 404: check the address, and that it runs MLflow 3"),
    ],
)
def test_a_server_that_will_not_serve_gets_a_few_tries_and_plain_words(version, statuses, said):
    with server(version, statuses) as address, pytest.raises(InputError, match=said) as refusal:
        call(_studies, address)
    assert not statuses and "html" not in str(refusal.value)


def test_the_printed_command_can_be_pasted_and_shows_no_password(monkeypatch):
    uri = "sqlite:///my $HOME; a@b/runs.db"
    assert shlex.split(_ui_command(Address.of(uri)))[2:] == ["--tracking-uri", uri]
    assert "hunter2" not in _ui_command(Address.of("mysql://ana:hunter2@127.0.0.1/runs"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    assert _ui_command(Address.of(None)) == "hydroarena ui"
    assert "--tracking-uri" in _ui_command(Address.of("sqlite:///results/mlflow/mlflow.db"))
