"""Calls that share a transaction, against the same calls on MLflow's own store."""

import math
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, nullcontext

import pytest

from hydroarena.publish.tracking import layout, open_store, store
from hydroarena.publish.tracking.address import Address

pytestmark = pytest.mark.slow

DATASET = {"name": "flow", "digest": "abc", "source_type": "code", "source": "{}"}


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    from mlflow import MlflowClient

    path = tmp_path_factory.mktemp("empty") / "mlflow.db"
    MlflowClient(f"sqlite:///{path}").create_experiment("flow", "file:///artifacts")
    return path


def opened(empty, path, scheme="hydroarena"):
    """A client of a new database, and the way to start a transaction there."""
    from mlflow import MlflowClient

    uri = f"{scheme}:///{shutil.copy(empty, path)}"
    return MlflowClient(uri), nullcontext if scheme == "sqlite" else open_store(uri).transaction


def log_runs(client):
    """Log two runs and a model, and then change one run, as a second study would."""
    from hydroarena.publish.tracking.runs import RunWriter

    writer = RunWriter(client, "1")
    metrics = {"rank": 1, "nan": math.nan, "inf": math.inf, "gone": 0.5}
    for name in ("sma", "par"):
        content = layout.Content(
            name, {"model": name}, {"chosen": "true"}, metrics, {"c": {1: 0.1, 2: 0.2}}, DATASET
        )
        run = writer.open(None, content, {"kind": "job"})
        writer.write(run, content, {"state": "1"})
    writer.finish_model(run, writer.open_model(run, True, {"model": "par"}))
    changed = layout.Content("par", {"model": "par", "new": "x"}, {"chosen": "false"}, {"rank": 2})
    writer.write(writer.open(run.info.run_id, changed, {}), changed, {"state": "2"})
    return client.get_run(run.info.run_id)


def rows_of(path):
    """Every row of every table, without the ids and times that differ between two uploads."""
    with closing(sqlite3.connect(path)) as connection:
        lines = [line for line in connection.iterdump() if line.startswith("INSERT")]
    return sorted(re.sub(r"[0-9a-f]{32}|\b\d{13}\b", "_", line) for line in lines)


def test_a_transaction_stores_and_reads_what_mlflows_own_store_does(empty, tmp_path):
    found = {}
    for scheme in ("sqlite", "hydroarena"):
        client, transaction = opened(empty, tmp_path / scheme, scheme)
        with transaction():
            run = log_runs(client)
        found[scheme] = rows_of(tmp_path / scheme), run.data.params, run.data.tags
    assert found["hydroarena"] == found["sqlite"]
    assert run.data.params == {"model": "par", "new": "x"} and run.data.metrics["rank"] == 2


def test_a_failure_undoes_the_whole_transaction_and_the_next_one_works(empty, tmp_path):
    client, transaction = opened(empty, tmp_path / "mlflow.db")
    with pytest.raises(Exception, match="disk is full"), transaction():
        log_runs(client)
        raise OSError("The disk is full")
    assert rows_of(tmp_path / "mlflow.db") == rows_of(empty)
    with transaction():
        log_runs(client)
    assert len(client.search_runs(["1"])) == 2


def test_a_refused_row_is_an_error_and_not_the_silent_loss_of_earlier_calls(empty, tmp_path):
    client, transaction = opened(empty, tmp_path / "mlflow.db")
    run_id = client.create_run("1").info.run_id
    client.log_metric(run_id, "rank", 1, timestamp=1)
    with pytest.raises(Exception, match="refused a row"), transaction():
        client.log_param(run_id, "model", "par")
        client.log_metric(run_id, "rank", 1, timestamp=1)


def test_a_local_store_is_written_in_transactions(empty, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    database = shutil.copy(empty, tmp_path / "batched.db")
    address = Address.of(f"sqlite:///{database}")
    client = store.connect(address)
    before = rows_of(database)
    with store.transaction(address):
        client.create_run("1")
        assert rows_of(database) == before
    assert rows_of(database) != before


def test_a_large_upload_lets_go_of_the_write_lock_between_its_calls(empty, tmp_path):
    from mlflow.entities import Metric

    client, transaction = opened(empty, tmp_path / "mlflow.db")
    with transaction(), closing(sqlite3.connect(tmp_path / "mlflow.db", timeout=0)) as other:
        run_id = client.create_run("1").info.run_id
        client.log_batch(run_id, [Metric("rmse", 1, 1, step) for step in range(5000)])
        other.executescript("BEGIN IMMEDIATE; ROLLBACK")
        client.log_param(run_id, "model", "par")
    assert len(client.get_metric_history(run_id, "rmse")) == 5000
    assert client.get_run(run_id).data.params == {"model": "par"}


def test_importing_mlflow_loads_no_more_of_hydroarena_than_the_plugin():
    script = "import sys, mlflow; print(*sorted(m for m in sys.modules if 'hydroarena' in m))"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert loaded == ["hydroarena", "hydroarena.publish", "hydroarena.publish.tracking"]
