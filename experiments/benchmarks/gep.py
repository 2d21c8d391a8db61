"""GEP beside geppy and Operon: 30 chromosomes, 1,000 generations, 500 rows, + - x /, one thread.

The rows are five lags of Flat Brook's standardised log flow. Operon always puts a formula on its
least-squares line and geppy does not, so each is compared with our run that does the same.
"""

import argparse
import json
import os
import subprocess
import time
from importlib.resources import files
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

from hydroarena_plugins.gep import Gep  # noqa: E402

ROWS, LAGS = 500, 5
CONTESTS = [("geppy", False, 60), ("operon", True, 2)]


def lagged_flow():
    table = pd.read_csv(files("hydroarena.data") / "examples" / "delaware_monthly_flow.csv")
    flow = np.log(table["q_01440000"].to_numpy()[: ROWS + LAGS])
    windows = np.lib.stride_tricks.sliding_window_view((flow - flow.mean()) / flow.std(), LAGS + 1)
    return windows[:, -2::-1].copy(), windows[:, -1].copy()


def run_ours(features, target, rescale, seed):
    model = Gep(runs=1, parsimony=0, rescale=rescale)
    model.seed = seed
    start = time.process_time()
    cost = model.regressor().fit(features, target).cost
    return time.process_time() - start, cost


def run_peer(python, peer, features, target, seed):
    request = {"peer": peer, "features": features.tolist(), "target": target.tolist(), "seed": seed}
    command = [python, Path(__file__).with_name("gep_peers.py")]
    answer = subprocess.check_output(command, input=json.dumps(request), text=True)
    return json.loads(answer.splitlines()[-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", required=True, help="has geppy and pyoperon")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    features, target = lagged_flow()
    Gep.prepare()
    rows = []
    for peer, rescale, goal in CONTESTS:
        # The two take turns, so that a busy spell on the machine slows both.
        runs = [
            [
                *run_ours(features, target, rescale, seed),
                *run_peer(arguments.peer_python, peer, features, target, seed),
            ]
            for seed in range(arguments.seeds)
        ]
        seconds, rmse, peer_seconds, peer_rmse = np.median(runs, axis=0)
        rows.append(
            {
                "peer": peer,
                "peer s": round(peer_seconds, 3),
                "our s": round(seconds, 3),
                "ratio": round(peer_seconds / seconds, 1),
                "target": goal,
                "peer RMSE": round(peer_rmse, 4),
                "our RMSE": round(rmse, 4),
                "no worse": rmse <= peer_rmse,
            }
        )
    print(pd.DataFrame(rows).to_string(index=False))
    print(f"Medians over {arguments.seeds} seeds. Training RMSE must be no worse than geppy's.")


if __name__ == "__main__":
    main()
