"""Faults, each caused for real."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import psutil
import pytest

import hydroarena as package
import hydroarena_plugins
from records import hydroarena, in_process, river

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="POSIX signals")]

FAULTY = """
import ctypes, os, time
import numpy as np
from hydroarena import Forecaster

class Raises(Forecaster):
    name = "raises"
    def predict(self, history, horizon):
        raise RuntimeError("no luck")

class GivesNan(Forecaster):
    name = "gives-nan"
    def predict(self, history, horizon):
        print("chatter")
        return np.full(horizon, np.nan)

class Hangs(Forecaster):
    name = "hangs"
    def predict(self, history, horizon):
        time.sleep(3600)

class Exits(Forecaster):
    name = "exits"
    def predict(self, history, horizon):
        os._exit(7)

class Segfaults(Forecaster):
    name = "segfaults"
    def predict(self, history, horizon):
        ctypes.string_at(0)
"""
# Says when it has started, then waits until the test lets it go on.
GATED = """
import os, pathlib, time
import numpy as np
from hydroarena import Forecaster

class Gated(Forecaster):
    name = "gated"
    transform = "none"
    def fit(self, history):
        here = pathlib.Path({folder!r})
        (here / f"started-{{os.getppid()}}").touch()
        while not (here / "open").exists():
            time.sleep(0.05)
    def predict(self, history, horizon):
        return np.full(horizon, history.values[-3:].mean())
"""
PROBE = """
import pathlib, sys
import numpy as np, threadpoolctl
from hydroarena import Forecaster

class Probe(Forecaster):
    name = "probe"
    def predict(self, history, horizon):
        return np.full(horizon, history.values[-1])
    def describe(self):
        threads = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
        copied = "hydroarena.cli" in sys.modules
        pathlib.Path("seen").write_text(f"{copied} {threads}")
        return {}
"""
MODELS = "gated,par,orelm,ensemble"
STUDY = f"run flow.csv --plugin gated.py --models {MODELS} --trials 3 --jobs 2".split()
BROKEN = "raises,gives-nan,hangs,exits,segfaults,exits+par,par,ensemble"


@pytest.fixture
def here(tmp_path):
    river().to_csv(tmp_path / "flow.csv")
    (tmp_path / "faulty.py").write_text(FAULTY)
    (tmp_path / "gated.py").write_text(GATED.format(folder=str(tmp_path)))
    return tmp_path


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


def heed_interrupts():
    """A shell starts background commands with Ctrl-C ignored, and children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def started(*arguments, cwd):
    with (cwd / f"log-{time.monotonic_ns()}").open("w+") as log:
        command = [sys.executable, "-m", *map(str, arguments)]
        process = subprocess.Popen(
            command,
            cwd=cwd,
            stdout=log,
            stderr=log,
            start_new_session=True,
            preexec_fn=heed_interrupts,
        )
        process.log = Path(log.name)
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def uninterrupted(here):
    (here / "open").touch()
    assert in_process(*STUDY, "--out", "whole", "--no-tracking", cwd=here).returncode == 0
    return (here / "whole" / "forecasts.csv").read_text()


def check_faulty_models(here, *options):
    arguments = f"run flow.csv --plugin faulty.py --models {BROKEN} --trials 2 --timeout 8"
    done = hydroarena(*arguments.split(), "--no-tracking", "--out", "out", *options, cwd=here)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "chatter" not in done.stdout
    board = pd.read_csv(here / "out" / "leaderboard.csv", index_col="model")
    assert set(board.index[board.status == "ok"]) == {
        "persistence",
        "climatology",
        "par",
        "ensemble",
    }
    assert board.status["hangs"] == "timeout"
    reasons = {
        "raises": "no luck",
        "gives-nan": "NaN",
        "hangs": "8 s",
        "exits": "status 7",
        "segfaults": "SIGSEGV",
        "exits+par": "builds on exits",
    }
    for model, reason in reasons.items():
        assert reason in board.note[model] and reason in " ".join(done.stdout.split())


def test_a_model_that_raises_hangs_exits_or_segfaults_fails_alone(here):
    check_faulty_models(here)


@pytest.mark.parametrize("how", ["ctrl-c", pytest.param("kill", marks=pytest.mark.thorough)])
def test_an_interrupted_study_resumes_and_leaves_no_worker(here, how):
    jobs = here / "out" / "jobs"
    with started("hydroarena", *STUDY, "--out", "out", cwd=here) as study:
        wait_for(lambda: list(here.glob("started-*")) and len(list(jobs.glob("*"))) == 4)
        children = psutil.Process(study.pid).children(recursive=True)
        if how == "kill":
            study.kill()
        else:
            os.killpg(study.pid, signal.SIGINT)
            assert study.wait(60) == 130
        wait_for(lambda: all(map(gone, children)), 60)
        assert "Traceback" not in study.log.read_text()
    finished = {path: path.stat().st_mtime_ns for path in jobs.iterdir()}
    expected = uninterrupted(here)
    resumed = in_process(*STUDY, "--out", "out", cwd=here)
    assert resumed.returncode == 0 and "Computed 2 and reused 4" in resumed.stderr
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in finished.items())
    assert (here / "out" / "forecasts.csv").read_text() == expected


@pytest.mark.parametrize("outs", [("a", "b"), ("a", "a")])
@pytest.mark.thorough
def test_two_studies_started_at_once_both_finish(here, outs):
    expected = uninterrupted(here)
    with (
        started("hydroarena", *STUDY, "--out", outs[0], cwd=here) as first,
        started("hydroarena", *STUDY, "--out", outs[1], cwd=here) as second,
    ):
        assert (first.wait(300), second.wait(300)) == (0, 0)
    assert all((here / out / "forecasts.csv").read_text() == expected for out in outs)


def test_a_disk_that_fills_up_gives_a_message_and_loses_nothing(here):
    import resource

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (16_000, 16_000))

    expected = uninterrupted(here)
    command = [sys.executable, "-B", "-m", "hydroarena", *STUDY, "--out", "out", "--no-tracking"]
    full = subprocess.run(
        command, cwd=here, capture_output=True, text=True, preexec_fn=limit_file_size
    )
    assert full.returncode == 2 and "Cannot write" in full.stderr
    assert "Traceback" not in full.stderr
    assert "reused 6" in in_process(*command[4:], cwd=here).stderr
    assert (here / "out" / "forecasts.csv").read_text() == expected


@pytest.mark.thorough
def test_an_installation_with_nowhere_to_cache_runs(here):
    # Files where the cache folders would be make them unwritable for root too.
    for module in (package, hydroarena_plugins):
        source = Path(module.__file__).parent
        shutil.copytree(source, here / "site" / source.name, ignore=lambda *_: ["__pycache__"])
    for folder in [path for path in (here / "site").rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (here / "home").touch()
    env = os.environ | {"PYTHONPATH": str(here / "site"), "HOME": str(here / "home")}
    env = {k: v for k, v in env.items() if k not in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    arguments = "run flow.csv --models sarima --trials 1 --no-tracking --jobs 1"
    done = hydroarena(*arguments.split(), cwd=here, env=env)
    assert done.returncode == 0 and "Compiling" in done.stderr, done.stderr


@contextmanager
def cluster(here):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = ("dask", "worker", f"127.0.0.1:{port}", *local, "--nthreads", 1)
    elsewhere = here / "elsewhere"
    elsewhere.mkdir()
    with (
        started("dask", "scheduler", *local, "--port", port, cwd=elsewhere) as scheduler,
        started(*worker, cwd=elsewhere),
        started(*worker, cwd=elsewhere),
    ):
        wait_for(lambda: scheduler.log.read_text().count("Register worker") == 2)
        yield f"tcp://127.0.0.1:{port}"


@pytest.mark.thorough
def test_on_dask_faulty_models_fail_alone(here):
    with cluster(here) as address:
        check_faulty_models(here, "--scheduler", address)


def test_a_dask_worker_killed_in_mid_study_loses_nothing(here):
    with cluster(here) as address:
        options = ("--scheduler", address, "--out", "out", "--no-tracking")
        with started("hydroarena", *STUDY, *options, cwd=here) as study:
            (mark,) = wait_for(lambda: list(here.glob("started-*")))
            os.kill(int(mark.name.removeprefix("started-")), signal.SIGKILL)
            (here / "open").touch()
            assert study.wait(300) == 0, study.log.read_text()
    assert (here / "out" / "forecasts.csv").read_text() == uninterrupted(here)


@pytest.mark.thorough
def test_a_scheduler_that_does_not_answer_is_refused(here):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        done = in_process(*STUDY, "--scheduler", address, "--no-tracking", cwd=here)
    assert done.returncode == 2 and "No Dask scheduler answers" in done.stderr


@pytest.mark.parametrize(
    ("stray", "temporary"),
    [
        ("arch", ""),
        pytest.param("arch", "too long for a socket " * 6, marks=pytest.mark.thorough),
        ("hydroarena", ""),
    ],
    ids=["usual", "long folder", "a script of our name"],
)
def test_the_command_lines_workers_have_one_thread_and_run_no_stray_file(
    tmp_path, stray, temporary
):
    river().to_csv(tmp_path / "flow.csv")
    (tmp_path / f"{stray}.py").write_text("open('stray', 'w')")
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "probe.py").write_text(PROBE)
    with TemporaryDirectory(temporary) as folder:
        done = subprocess.run(
            [
                Path(sys.executable).with_name("hydroarena"),
                *["run", "flow.csv", "--plugin", "code/probe.py", "--models", "probe"],
                *["--no-tracking", "--jobs", "1"],
            ],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": folder, "OPENBLAS_NUM_THREADS": "2"},
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stderr
    copied = sys.platform == "linux"
    assert (tmp_path / "seen").read_text() == f"{copied} {{1}}"
    assert not (tmp_path / "stray").exists()


def test_no_two_workers_share_numpys_random_numbers(tmp_path):
    script = """
from hydroarena.study.execution.launching import start_template
start_template("numpy.random")
from hydroarena.study.execution.worker_process import WorkerProcess, pack
for worker in (WorkerProcess(), WorkerProcess()):
    print(worker.run(pack(eval, "__import__('numpy').random.rand()")))
"""
    drawn = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()
    assert len({float(number) for number in drawn}) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the template")
def test_workers_share_the_templates_imports_and_outlast_its_death(tmp_path):
    script = """
import os, signal
from hydroarena.study.execution.launching import start_template
start_template()
from hydroarena.study.execution.worker_process import WorkerProcess, pack
worker = WorkerProcess(libraries=["no_such_library", "colorsys"])
has_it = pack(eval, "'colorsys' in __import__('sys').modules")
print(worker.run(has_it), worker.run(pack(os._exit, 7)).message, worker.run(has_it))
worker.run(pack(exec, "import os, time; os.kill(os.getppid(), 9); time.sleep(60)"))
print(worker.run(has_it))
"""
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert said.splitlines() == ["True Its process ended with exit status 7. True", "False"]
