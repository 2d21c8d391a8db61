"""The LSTM's inference beside torch's on the same weights, and the cost of whole studies.

DATA is a CSV file with 40 years of days of precip, pet, tmean and flow. All runs use one thread.
It needs the extra `pretrained`, and Linux.
"""

import argparse
import ctypes
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from hydroarena_plugins.lstm.features import N_INPUTS, Profile
from hydroarena_plugins.lstm.network import Member
from hydroarena_plugins.lstm.weights import SHIPPED, read_weights

WEATHER = ["precip", "pet", "tmean"]
PR_SET_CHILD_SUBREAPER = 36


def compared(title, ours, theirs):
    """Take turns, so that both meet the same busy spells, and keep each side's least time."""
    seconds, results = np.zeros((7, 2)), [None, None]
    for turn in range(len(seconds)):
        for side, function in enumerate((ours, theirs)):
            started = time.process_time()
            results[side] = function()
            seconds[turn, side] = time.process_time() - started
    own, peer = 1000 * seconds.min(axis=0)
    print(
        f"{title}: {own:.1f} ms, torch {peer:.1f} ms, {peer / own:.2f}x. The largest difference is "
        f"{np.abs(results[0] - results[1]).max():.1e} of the mean flow"
    )


def inference(file):
    import torch

    from hydroarena_plugins.lstm.training import Network

    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    days = pd.read_csv(file, parse_dates=["date"], index_col="date")
    record = days.index.to_numpy(), days[WEATHER].to_numpy(), days.flow.to_numpy()
    profile, tensors = Profile.of(*record), read_weights(SHIPPED).members[0]
    inputs, member = profile.inputs(*record), Member.of(tensors, profile.signatures)
    network = Network().eval()
    network.load_state_dict({name: torch.tensor(values) for name, values in tensors.items()})
    signatures = torch.tensor(profile.signatures, dtype=torch.float32)[None]

    compared(
        f"One run of {len(days):,} days",
        lambda: member.head.along(member.states(inputs)),
        lambda: network(torch.from_numpy(inputs)[:, None], signatures)[0][:, 0].numpy() ** 2,
    )
    states, starts = member.states(inputs)[400::30][:256], np.repeat(np.arange(256), 8)
    for length in (1, 30):
        firsts = np.random.default_rng(0).integers(len(inputs) - length, size=len(starts))
        futures = inputs[firsts + np.arange(length)[:, None]]
        assert futures.shape == (length, len(starts), N_INPUTS)

        def ours(futures=futures):
            for first in range(0, len(starts), 256):
                rows = slice(first, first + 256)
                distinct, own = np.unique(starts[rows], return_inverse=True)
                branches = member.branches(states[distinct], own, futures[:, rows])
                yield [member.head.flow(day, member.head.echoes(day)) for day in branches]

        def theirs(futures=futures):
            for first in range(0, len(starts), 256):
                rows = slice(first, first + 256)
                state = torch.from_numpy(states[starts[rows]])[None].chunk(2, dim=-1)
                given = torch.from_numpy(futures[:, rows]), signatures.expand(256, -1)
                yield network(*given, tuple(part.contiguous() for part in state))[0].numpy() ** 2

        compared(
            f"{len(starts):,} ESP traces of {length} days",
            lambda run=ours: np.hstack(list(run())),
            lambda run=theirs: np.hstack(list(run())),
        )


def study(file, options):
    """Return the CPU seconds of all the command's processes, and the MB of the largest."""
    command = f"run {file} --target flow --models lstm --jobs 1 --no-tracking {options}"
    threads = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    seconds = peak = 0
    with tempfile.TemporaryDirectory() as folder:
        subprocess.Popen(
            [sys.executable, "-m", "hydroarena", *command.split(), "--out", folder],
            env=os.environ | threads,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        with suppress(ChildProcessError):
            while True:
                _, _, usage = os.wait4(-1, 0)
                seconds += usage.ru_utime + usage.ru_stime
                peak = max(peak, usage.ru_maxrss / 1024)
        board = pd.read_csv(Path(folder, "leaderboard.csv"))
    assert (board.status == "ok").all()
    return seconds, peak


def studies(file):
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)  # so that orphaned workers are counted
    names = ",".join(WEATHER)
    for title, options in {
        "Days, weather known": f"--known {names}",
        "Days, by ESP": f"--inputs {names}",
        "Months, by ESP": f"--inputs {names} --resample monthly",
    }.items():
        print("{}: {:.1f} s of CPU time, {:.0f} MB".format(title, *study(file, options)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parts = {part.__name__: part for part in (studies, inference)}
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in [arguments.only] if arguments.only else parts:
            parts[name](arguments.data)
