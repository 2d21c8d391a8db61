"""A real MLflow server on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from unittest import mock

import pandas as pd
import psutil
import pytest

from hydroarena.publish.tracking.store import PAGE
from records import in_process, river

pytestmark = [pytest.mark.slow, pytest.mark.thorough]

AWKWARD = "Q (m3+s) 5%, d'Or=دبی\u200cها"
STATIONS = 35
STUDY = ["run", "stations", "--models", "sma", "--trials", "2", "--jobs", "1", "--horizon", "2"]
STUDY += ["--name", "Ana's 100% study", "--strata", "wet (60%)=1-6"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    (folder / "stations").mkdir()
    for seed in range(STATIONS):
        river(120, seed).to_csv(folder / "stations" / f"{seed or AWKWARD}.csv")
    return folder


@pytest.fixture(scope="module")
def server(tmp_path_factory, project):
    """Its URI. The study ran once while it was down, and once since."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        uri = f"http://127.0.0.1:{port}"
        assert "Not tracked" in in_process(*STUDY, "--tracking-uri", uri, cwd=project).stderr
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port)]
    command += ["--workers", "1", "--backend-store-uri", "sqlite:///server.db"]
    lean = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_MODEL_CATALOG_URI": ""}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    folder = tmp_path_factory.mktemp("server")
    process = psutil.Popen(command, cwd=folder, env=os.environ | lean, **quiet)
    try:
        while not answers(f"{uri}/api/2.0/mlflow/experiments/get?experiment_id=0"):
            assert process.poll() is None
            time.sleep(0.5)
        with mock.patch.dict(os.environ, MLFLOW_TRACKING_URI=uri):
            later = in_process(*STUDY, cwd=project)
        assert "Computed 0" in later.stderr
        assert f"Tracked in MLflow: {uri}/#/experiments/1/runs" in later.stderr
        yield uri
    finally:
        for started in [*process.children(recursive=True), process]:
            started.kill()
        process.wait()


def answers(url):
    with suppress(OSError), urllib.request.urlopen(url):
        return True
    return False


def job_runs(uri):
    from mlflow import MlflowClient

    return MlflowClient(uri).search_runs(["1"], "tags.kind = 'job'", max_results=1000)


def test_a_later_run_uploads_every_job_and_a_third_adds_none(server, project):
    board = pd.read_csv(next(project.glob("results/*/leaderboard.csv")), dtype={"series": str})
    jobs = sorted(set(zip(board["series"], board["model"], strict=True)))
    assert len(jobs) > PAGE
    again = in_process(*STUDY, "--tracking-uri", server, cwd=project)
    assert "Tracked in MLflow" in again.stderr
    tags = [run.data.tags for run in job_runs(server)]
    assert sorted((tag["series"], tag["model"]) for tag in tags) == jobs
    assert AWKWARD in {tag["series"] for tag in tags}
    assert not (project / "results/mlflow").exists()


@pytest.mark.parametrize("ahead", [1, 2])
def test_folders_and_mlflow_give_the_same_board(server, project, ahead):
    options = ["leaderboard", "--format", "json", "--ahead", ahead]
    from_folders = json.loads(in_process(*options, cwd=project).stdout)
    from_mlflow = json.loads(in_process(*options, "--tracking-uri", server, cwd=project).stdout)
    assert len(from_folders["results"]) == 3 * STATIONS
    assert from_mlflow == from_folders


def test_the_chosen_model_loads_from_the_server(server, monkeypatch):
    import mlflow

    monkeypatch.setenv("MLFLOW_TRACKING_URI", server)
    runs = [run for run in job_runs(server) if run.data.tags["series"] == AWKWARD]
    (run,) = [run for run in runs if run.data.tags["chosen"] == "true"]
    model = mlflow.pyfunc.load_model(f"runs:/{run.info.run_id}/model")
    table = model.predict(river(126, 0).to_frame())
    assert list(table["date"]) == [pd.Timestamp("1980-07-01"), pd.Timestamp("1980-08-01")]
    assert model.predict(pd.DataFrame())["date"][0] == pd.Timestamp("1980-01-01")


def test_ui_points_to_the_servers_own_page(server, project):
    shown = in_process("ui", "--no-browser", "--tracking-uri", server, cwd=project)
    query = "workflowType=machine_learning&viewStateShareKey=hydroarena"
    assert shown.stdout == f"{server}/#/experiments/1/runs?{query}\n"
