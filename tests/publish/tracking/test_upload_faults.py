"""An upload that is stopped, meets another, or finds no server."""

import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

from publish.tracking.local_store import COMMAND, runs_of
from records import in_process, river


@pytest.mark.slow
class TestFaults:
    @staticmethod
    def start(project, *options):
        if not (project / "flow.csv").exists():
            river().to_csv(project / "flow.csv")
        command = [sys.executable, "-m", "hydroarena", *COMMAND, *options]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        # A background job ignores Ctrl-C, and would pass that on.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            return psutil.Popen(command, cwd=project, start_new_session=True, **pipes)
        finally:
            signal.signal(signal.SIGINT, before)

    @pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
    @pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
    @pytest.mark.thorough
    def test_a_study_stopped_while_the_database_is_created_resumes(
        self, tmp_path, how, monkeypatch
    ):
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))  # with no database to copy
        study, store = self.start(tmp_path), tmp_path / "results/mlflow"
        partial = store / "mlflow.db.partial"
        while not (partial.exists() and partial.stat().st_size > 50_000):
            assert study.poll() is None
            time.sleep(0.01)
        children = study.children(recursive=True)
        if how == "ctrl-c":
            os.killpg(study.pid, signal.SIGINT)
        else:
            study.kill()
        assert "Traceback" not in study.communicate(timeout=120)[1]
        assert study.returncode == (130 if how == "ctrl-c" else -9)
        alive = psutil.wait_procs(children, timeout=10)[1]
        assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
        assert not (store / "mlflow.db").exists()
        assert "Tracked in MLflow" in in_process(*COMMAND, cwd=tmp_path).stderr
        assert len(runs_of(tmp_path)) == 3

    @pytest.mark.thorough
    def test_two_first_studies_at_once_share_the_store_and_their_common_jobs(self, tmp_path):
        studies = [self.start(tmp_path, "--out", out) for out in ("one", "two")]
        assert all("Tracked in MLflow" in study.communicate(timeout=600)[1] for study in studies)
        assert (len(runs_of(tmp_path)), len(runs_of(tmp_path, kind="report"))) == (3, 2)

    @pytest.mark.parametrize(
        ("listens", "cause"),
        [(False, "refused"), pytest.param(True, "does not answer", marks=pytest.mark.thorough)],
    )
    def test_a_dead_server_costs_one_note(self, tmp_path, listens, cause):
        with socket.socket() as dead:
            dead.bind(("127.0.0.1", 0))
            if listens:
                dead.listen()
            uri = f"http://ana:hunter2@127.0.0.1:{dead.getsockname()[1]}"
            study = self.start(tmp_path, "--tracking-uri", uri)
            said = study.communicate(timeout=200)[1]
        assert study.returncode == 0
        assert said.count("Not tracked") == 1
        assert cause in said
        assert "hunter2" not in said
