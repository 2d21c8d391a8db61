"""The whole program: start-up, overhead, and scaling with workers, length and stations.

Run it on an idle machine. Each part prints what it measured.
"""

import argparse
import functools
import itertools
import os
import pickle
import resource
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

FAST = "seasonal-naive,sma,par,ensemble"
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def measure(arguments, folder, **variables):
    """Seconds, the peak MB of the coordinating process and of its largest worker, and stderr."""
    command = [sys.executable, "-m", "hydroarena", *map(str, arguments.split())]
    peaks, started = [0, 0], time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            command, cwd=folder, env=os.environ | variables, stdout=subprocess.DEVNULL, stderr=log
        )
        while True:
            with suppress(psutil.Error):
                peaks[0] = max(peaks[0], process.memory_info().rss)
                peaks[1] = max([peaks[1], *(c.memory_info().rss for c in process.children())])
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.25)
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


def start(folder):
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
        (folder / label).mkdir()
        seconds, _, _, said = measure("demo", folder / label, **cache)
        print(f"{label} demo: {seconds:.0f} s, {said.count('Compiling')} compiles announced")


def workers(folder):
    """Medians of three. They take turns, so that a busy spell on the machine slows both."""
    outs = itertools.count()
    for study in ("demo", "demo --target all"):
        times = [
            measure(f"{study} --no-tracking --jobs {n} --out {next(outs)}", folder)[0]
            for n in (1, 2) * 3
        ]
        one, two = np.median(times[::2]), np.median(times[1::2])
        print(f"{study}: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f}x")


def overhead(folder):
    """The shares of a tracked demo's CPU time on two workers.

    A second demo inside this process tells the harness from the models and the report.
    """
    from hydroarena import api
    from hydroarena.study import conduct
    from hydroarena.study.execution.worker_process import perform

    def cpu():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    totals = []
    for number, options in enumerate(("", "--no-tracking")):
        before = cpu()
        measure(f"demo {options} --jobs 2 --out {number}", folder)
        totals.append(cpu() - before)

    before = cpu()
    for imports in ("hydroarena.cli, hydroarena.api", *["hydroarena.evaluation.contest.job"] * 2):
        script = f"import gc, os; gc.set_threshold(20_000); import {imports}; os._exit(0)"
        subprocess.run([sys.executable, "-c", script], check=True)
    starts = cpu() - before

    spent, depth = {"models": 0.0, "report": 0.0}, [0]

    def timed(function, account):
        @functools.wraps(function)
        def wrapper(*args, **kwargs):
            depth[0] += 1
            began = time.process_time()
            try:
                return function(*args, **kwargs)
            finally:
                depth[0] -= 1
                spent[account] += 0 if depth[0] else time.process_time() - began

        return wrapper

    class InProcess:
        capacity = 1

        def submit(self, work, timed):
            future = Future()
            future.set_result(pickle.loads(perform(work)))
            return future

        def answer(self, future):
            return future.result()

        def close(self):
            pass

    for model in api.load_registry().models.values():
        for name in ("fit", "predict", "predict_many", "predict_quantiles", "describe"):
            setattr(model, name, timed(getattr(model, name), "models"))
        if isinstance(count := model.n_parameters, property):  # GARCH fits its variance here
            model.n_parameters = count.getter(timed(count.fget, "models"))
        model.prepare = staticmethod(timed(model.prepare, "models"))
    api.write_exports = timed(api.write_exports, "report")
    conduct._workers = lambda plan: InProcess()
    settings = {"target": "q_01440000", "out": folder / "inside", "no_tracking": True}
    began = time.process_time()
    study = api.run_study("example:delaware_monthly_flow.csv", settings)
    harness = time.process_time() - began - sum(spent.values())
    assert (study.leaderboard.status == "ok").all(), study.leaderboard.note.dropna()
    spent |= {"tracking": totals[0] - totals[1], "harness": harness, "starting it": starts}
    spent["the rest, mostly libraries loaded again"] = totals[0] - sum(spent.values())
    print(f"CPU seconds of the demo: {totals[0]:.1f}")
    for account, seconds in spent.items():
        print(f"  {account}: {seconds:.1f} ({seconds / totals[0]:.0%})")


def length(folder):
    for days in (1461, 14610):
        made_up_flow(days, "D", 365.25, 0).to_csv(folder / f"{days}.csv")
        seconds, main, worker, _ = measure(f"run {days}.csv --no-tracking", folder)
        print(f"{days} days: {seconds:.0f} s, coordinator {main:.0f} MB, worker {worker:.0f} MB")


def stations(folder):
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
        for count in (100, 1000):
            (folder / str(count)).mkdir()
            for seed in range(count):
                made_up_flow(480, "MS", 12, seed).to_csv(folder / str(count) / f"s{seed}.csv")
            options = f"--models {FAST} --trials 5 --no-tracking --scheduler 127.0.0.1:{port}"
            seconds, main, _, _ = measure(f"run {count} {options}", folder)
            print(f"{count} stations on Dask: {seconds:.0f} s, coordinator {main:.0f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start, workers, overhead, length, stations)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    part = parts[parser.parse_args().part]
    if os.environ | ONE_THREAD != os.environ:  # NumPy reads these only as it loads
        sys.exit(subprocess.call([sys.executable, *sys.argv], env=os.environ | ONE_THREAD))
    with tempfile.TemporaryDirectory() as scratch:
        part(Path(scratch))
