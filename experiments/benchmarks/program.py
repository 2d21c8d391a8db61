"""The whole program, on its own and beside the first release.

Run it on an idle machine. Each part prints what it measured. --release is the Python of an
environment in which the first release is installed.
"""

import argparse
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

FAST = "--models sma,par,ensemble --trials 5"
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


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


def measure(arguments, folder, python=sys.executable, **variables):
    """Seconds, the peak MB of the coordinating process and of its largest worker, and stderr."""
    folder.mkdir(exist_ok=True)
    command = [python, "-m", "hydroarena", *map(str, arguments.split())]
    peaks, started = [0, 0], time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            command, cwd=folder, env=os.environ | variables, stdout=subprocess.DEVNULL, stderr=log
        )
        while True:
            with suppress(psutil.Error):
                peaks[0] = max(peaks[0], process.memory_info().rss)
                peaks[1] = max([peaks[1], *(c.memory_info().rss for c in process.children(True))])
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.1)
                break
        log.seek(0)
        said = log.read()
    if status:
        raise SystemExit(said)
    return time.perf_counter() - started, peaks[0] / 2**20, peaks[1] / 2**20, said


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
        seconds, _, _, said = measure("demo", folder / label, **cache)
        print(f"{label} demo: {seconds:.0f} s, {said.count('Compiling')} compiles announced")


def in_turns(folder, rounds, runs):
    """Median seconds of each (arguments, python). Taking turns, all meet the same busy spells."""
    times = [
        [measure(run[0], folder / f"{turn}-{i}", run[1])[0] for i, run in enumerate(runs)]
        for turn in range(rounds)
    ]
    print("  all runs:", np.round(times, 1).tolist())
    return np.median(times, axis=0)


def write_stations(folder, count):
    (folder / "stations").mkdir()
    for seed in range(count):
        made_up_flow(600, "MS", 12, seed).to_csv(folder / "stations" / f"s{seed}.csv")


def demo(folder, release):
    pythons = release, sys.executable
    for python in pythons:  # compiles the kernels
        measure("demo --models sarima,gep --trials 1 --no-tracking", folder / "first", python)
    old, new = in_turns(folder, 5, [("demo", python) for python in pythons])
    print(f"The demo: {new:.1f} s, the release {old:.1f} s: {old / new:.2f}x")
    old, new = (measure("demo", folder / f"0-{i}", python)[0] for i, python in enumerate(pythons))
    print(f"Run again: {new:.1f} s, the release {old:.1f} s")


def workers(folder, _):
    one, two = in_turns(folder, 2, [(f"demo --jobs {n}", sys.executable) for n in (1, 2)])
    print(f"The demo: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f}x")


def trial(folder, release):
    """CPU time from one trial to the next, for a model that does no work."""
    (folder / "idle.py").write_text(IDLE)
    study = "demo --plugin ../idle.py --models idle --jobs 1 --no-tracking --trials 30"
    in_turns(folder, 5, [(study, python) for python in (release, sys.executable)])
    clocks = [[np.loadtxt(folder / f"{turn}-{i}" / "clock") for turn in range(5)] for i in (0, 1)]
    old, new = 1000 * np.median([[(c[-1, 1] - c[-25, 1]) / 24 for c in runs] for runs in clocks], 1)
    print(f"One trial: {new:.1f} ms, the release {old:.1f} ms: {new / old:.2f} of it")


def stations(folder, release):
    write_stations(folder, 200)
    runs = [(f"run ../stations {FAST}", python) for python in (release, sys.executable)]
    old, new = in_turns(folder, 1, runs)
    print(f"200 stations: {new:.0f} s, the release {old:.0f} s: {old / new:.2f}x")


def summary(folder, _):
    write_stations(folder, 1000)
    options = "--no-tracking", "--track summary"
    runs = [(f"run ../stations {FAST} {option}", sys.executable) for option in options]
    bare, tracked = in_turns(folder, 1, runs)
    print(f"1,000 stations: {bare:.0f} s untracked, {tracked:.0f} s with --track summary")


def length(folder, _):
    for days in (1461, 14610):
        made_up_flow(days, "D", 365.25, 0).to_csv(folder / f"{days}.csv")
        seconds, main, worker, _ = measure(f"run {days}.csv --no-tracking", folder)
        print(f"{days} days: {seconds:.0f} s, coordinator {main:.0f} MB, worker {worker:.0f} MB")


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
        seconds, main, _, _ = measure(f"run stations {options}", folder)
        print(f"10,000 stations on Dask: {seconds:.0f} s, coordinator {main:.0f} MB")


if __name__ == "__main__":
    every = start, demo, workers, trial, stations, summary, length, cluster
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--release", metavar="PYTHON")
    given = parser.parse_args()
    if given.part in ("demo", "trial", "stations") and not given.release:
        parser.error(f"{given.part} needs --release")
    if os.environ | ONE_THREAD != os.environ:  # NumPy reads these only as it loads
        sys.exit(subprocess.call([sys.executable, *sys.argv], env=os.environ | ONE_THREAD))
    with tempfile.TemporaryDirectory() as scratch:
        parts[given.part](Path(scratch), given.release)
