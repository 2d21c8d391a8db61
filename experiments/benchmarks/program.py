"""The whole program, on its own and beside an earlier release. For Linux.

Each part prints what it measured. --release is the Python of an environment in which that release
is installed. Wall times need an idle machine; CPU times and memory depend less on its load.
"""

import argparse
import ctypes
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

FAST = "--models sma,par,ensemble --trials 5"
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
WEATHER = "--target flow --inputs precip,tmean,pet"
PR_SET_CHILD_SUBREAPER = 36

IDLE = """
import time
import numpy as np
from hydroarena import Forecaster

class Idle(Forecaster):
    name = "idle"

    @classmethod
    def search_space(cls, trial, history):
        with open("clock", "a") as clock:
            print(trial.number, time.process_time(), file=clock)
        trial.suggest_float("unused", 0, 1)
        return {"number": trial.number}

    def __init__(self, number: int = 0):
        self.number = number

    def predict(self, history, horizon):
        return np.full(horizon, history.values[-1])

    def predict_many(self, history, origins, horizon):
        return np.repeat(history.values[origins, None], horizon, axis=1)
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    """The seconds of all the command's processes."""
    peak: float
    """The MB of the largest of them."""

    def __str__(self):
        return f"{self.wall:.1f} s, {self.cpu:.1f} CPU s, {self.peak:.0f} MB"


def measure(arguments, folder, python=sys.executable, **variables):
    """Run a command of Hydroarena, and return its Cost and what it wrote to stderr."""
    folder.mkdir(exist_ok=True)
    command = [python, "-m", "hydroarena", *arguments.split()]
    # Processes that outlive the command become this one's children, so that they count too.
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        streams = {"stdout": subprocess.DEVNULL, "stderr": log}
        process = subprocess.Popen(
            command, cwd=folder, env=os.environ | variables, process_group=0, **streams
        )
        try:
            _, process.returncode, usage = os.wait4(process.pid, 0)
        except KeyboardInterrupt:
            os.killpg(process.pid, signal.SIGINT)
            raise
        wall, usages = time.perf_counter() - started, [usage]
        with suppress(ChildProcessError):
            while True:
                usages.append(os.wait4(-process.pid, 0)[2])
        log.seek(0)
        said = log.read()
    if process.returncode:
        raise SystemExit(said)
    cpu = sum(usage.ru_utime + usage.ru_stime for usage in usages)
    return Cost(wall, cpu, max(usage.ru_maxrss for usage in usages) / 1024), said


def made_up_flow(length, frequency, period, seed):
    anomalies = np.random.default_rng(seed).normal(size=length)
    for t in range(1, length):
        anomalies[t] += 0.6 * anomalies[t - 1]
    season = np.sin(2 * np.pi * np.arange(length) / period)
    dates = pd.date_range("1900-01-01", periods=length, freq=frequency, name="date")
    return pd.Series(np.exp(2 + season + 0.3 * anomalies), dates, name="flow").round(3)


def start(folder, _):
    times = []
    for _ in range(9):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "hydroarena", "--help"], capture_output=True)
        times.append(time.perf_counter() - began)
    print(f"--help: {np.median(times):.2f} s")
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    script = (
        "import time; from hydroarena_plugins import arima, gep; t = time.perf_counter(); "
        "arima.Sarima.prepare(); gep.hydroarena_models()[0].prepare(); "
        "print(f'{time.perf_counter() - t:.1f} s')"
    )
    for label in ("first compile", "loading it afterwards"):
        print(f"{label}: ", end="", flush=True)
        subprocess.run([sys.executable, "-c", script], env=os.environ | cache, check=True)
    cache = {"NUMBA_CACHE_DIR": str(folder / "other-cache")}
    for label in ("first", "second"):
        cost, said = measure("demo", folder / label, **cache)
        print(f"{label} demo: {cost}, {said.count('Compiling')} compiles announced")


def in_turns(folder, rounds, runs):
    """The median Cost of each (arguments, python). Taking turns, all meet the same busy spells."""
    costs = [
        [measure(run[0], folder / f"{turn}-{i}", run[1])[0] for i, run in enumerate(runs)]
        for turn in range(rounds)
    ]
    return [Cost(*medians) for medians in np.median(costs, axis=0)]


def beside(title, arguments, folder, given, rounds=1):
    """Print the Cost of a command under both versions."""
    old, new = in_turns(folder, rounds, [(arguments, p) for p in (given.release, sys.executable)])
    print(f"{title}: {new}; the release {old}")
    ratios = ", ".join(f"{x} {a / b:.2f}" for x, a, b in zip(Cost._fields, old, new, strict=True))
    print(f"  The release over this version: {ratios}. Load {os.getloadavg()[1]:.1f}", flush=True)


def warm_up(folder, given):
    """Let both versions compile their kernels and fill their caches."""
    script = (
        "from hydroarena.sdk.registry import load_registry\n"
        "for model in load_registry().models.values():\n"
        "    if not getattr(model, 'on_request', False): model.prepare()"
    )
    for i, python in enumerate((given.release, sys.executable)):
        subprocess.run([python, "-c", script], check=True)
        measure("demo --models sma --trials 1", folder / f"warm-{i}", python)


def write_stations(folder, count):
    (folder / "stations").mkdir()
    for seed in range(count):
        made_up_flow(600, "MS", 12, seed).to_csv(folder / "stations" / f"s{seed}.csv")


def demo(folder, given):
    beside("The demo", "demo", folder, given, given.rounds)
    beside("Run again", "demo", folder, given)


def workers(folder, given):
    one, two = in_turns(
        folder, given.rounds, [(f"demo --jobs {n}", sys.executable) for n in (1, 2)]
    )
    print(f"The demo: {one} on one worker, {two} on two: {one.wall / two.wall:.2f}x")


def trial(folder, given):
    """CPU time from one trial to the next, for a model that does no work."""
    (folder / "idle.py").write_text(IDLE)
    study = "demo --plugin ../idle.py --models idle --jobs 1 --no-tracking --trials 60"
    in_turns(folder, given.rounds, [(study, python) for python in (given.release, sys.executable)])
    turns = range(given.rounds)
    clocks = [[np.loadtxt(folder / f"{turn}-{i}" / "clock") for turn in turns] for i in (0, 1)]
    old, new = 1000 * np.median([[(c[-1, 1] - c[-55, 1]) / 54 for c in runs] for runs in clocks], 1)
    print(f"One trial: {new:.1f} ms, the release {old:.1f} ms: {old / new:.2f}x")


def stations(folder, given):
    write_stations(folder, 200)
    beside("200 stations", f"run ../stations {FAST}", folder, given)


def days(folder, given):
    made_up_flow(14610, "D", 365.25, 0).to_csv(folder / "days.csv")
    beside("A default study of 40 years of days", "run ../days.csv --no-tracking", folder, given)


def gr4j(folder, given):
    study = f"run {given.basin.resolve()} {WEATHER} --models gr4j --horizon 150 --no-tracking"
    beside("gr4j at 150 days", study, folder, given)


def basin(folder, given):
    """Each version runs its own default models, so that any newer ones count."""
    study = f"run {given.basin.resolve()} {WEATHER} --resample monthly --no-tracking"
    beside("A default study of a basin's months", study, folder, given)


def summary(folder, _):
    write_stations(folder, 1000)
    options = "--no-tracking", "--track summary"
    runs = [(f"run ../stations {FAST} {option}", sys.executable) for option in options]
    bare, tracked = in_turns(folder, 1, runs)
    print(f"1,000 stations: {bare} untracked, {tracked} with --track summary")


def cluster(folder, _):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", f"127.0.0.1:{port}", "--nthreads", "2"]
    with ExitStack() as stack:
        for role in (["scheduler", "--port", str(port)], worker):
            command = [sys.executable, "-m", "dask", *role, *local]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.terminate)
        write_stations(folder, 10_000)
        options = f"{FAST} --no-tracking --scheduler 127.0.0.1:{port}"
        cost, _ = measure(f"run stations {options}", folder)
        print(f"10,000 stations on Dask, the coordinator: {cost}")


if __name__ == "__main__":
    paired = {part.__name__: part for part in (demo, trial, stations, days, gr4j, basin)}
    parts = paired | {part.__name__: part for part in (start, workers, summary, cluster)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--release", metavar="PYTHON")
    parser.add_argument("--basin", type=Path, help="days of precip, tmean, pet and flow")
    parser.add_argument("--rounds", type=int, default=5, help="of demo, trial and workers")
    given = parser.parse_args()
    for name in given.parts:
        if name in paired and not given.release:
            parser.error(f"{name} needs --release")
        if name in ("gr4j", "basin") and not given.basin:
            parser.error(f"{name} needs --basin")
    if os.environ | ONE_THREAD != os.environ:  # NumPy reads these only as it loads
        sys.exit(subprocess.call([sys.executable, *sys.argv], env=os.environ | ONE_THREAD))
    if given.release:
        with tempfile.TemporaryDirectory() as scratch:
            warm_up(Path(scratch), given)
    for name in given.parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch), given)
