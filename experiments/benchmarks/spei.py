"""SPEI at six scales on 720 months, beside climate-indices, on one thread.

Both fit a log-logistic to each calendar month of the same made-up weather, on its first 48 years.
"""

import argparse
import json
import os
import subprocess
import time
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

from hydroarena import drought  # noqa: E402

SCALES = [1, 3, 6, 12, 24, 48]
MONTHS, FIRST_YEAR, LAST_CALIBRATION_YEAR = 720, 1959, 2006
ROUNDS, REPEATS = 5, 50


def made_up_weather():
    rng = np.random.default_rng(0)
    dates = pd.date_range(str(FIRST_YEAR), periods=MONTHS, freq="MS")
    season = -np.cos(2 * np.pi * np.arange(MONTHS) / 12)
    tmean = pd.Series(12 + 11 * season + rng.normal(size=MONTHS), dates)
    return pd.Series(rng.gamma(2, 15 - 8 * season), dates), drought.thornthwaite(tmean, 38)


def in_one_call(precip, pet):
    return drought.spei(precip - pet, SCALES, calibration_end=LAST_CALIBRATION_YEAR)


def in_a_call_a_scale(precip, pet):
    balance = precip - pet
    return [drought.spei(balance, k, calibration_end=LAST_CALIBRATION_YEAR) for k in SCALES]


def run_ours(way, precip, pet):
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        way(precip, pet)
        seconds.append(time.process_time() - start)
    return np.median(seconds)


def run_peer(python, precip, pet):
    request = {
        "precip": precip.tolist(),
        "pet": pet.tolist(),
        "scales": SCALES,
        "years": [FIRST_YEAR, FIRST_YEAR, LAST_CALIBRATION_YEAR],
        "repeats": REPEATS,
    }
    command = [python, Path(__file__).with_name("spei_peer.py")]
    output = subprocess.check_output(command, input=json.dumps(request), text=True)
    answer = json.loads(output.splitlines()[-1])
    return answer["seconds"], np.array(answer["values"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", required=True, help="has climate-indices")
    arguments = parser.parse_args()
    precip, pet = made_up_weather()
    ways = in_one_call, in_a_call_a_scale
    rounds = []
    # They take turns, so that a busy spell on the machine slows all of them.
    for _ in range(ROUNDS):
        peer_seconds, peer_values = run_peer(arguments.peer_python, precip, pet)
        rounds.append([peer_seconds, *(run_ours(way, precip, pet) for way in ways)])
    peer_seconds, *ours = np.median(rounds, axis=0)
    print(f"{'climate-indices':<20}{1000 * peer_seconds:6.2f} ms")
    for way, seconds in zip(ways, ours, strict=True):
        name = way.__name__.replace("_", " ")
        print(f"{name:<20}{1000 * seconds:6.2f} ms, ratio {peer_seconds / seconds:.1f}")
    difference = np.nanmax(np.abs(in_one_call(precip, pet).to_numpy().T - peer_values))
    print(f"largest difference  {difference:.1e}")


if __name__ == "__main__":
    main()
