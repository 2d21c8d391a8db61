"""GR4J beside hydrogr and grsuite, on one thread: a population's runs, a calibration, a study.

FILE has days of precip, tmean, pet and flow in mm. The runs and calibrations take all but its last
ten years, and the study tests on those.
"""

import argparse
import json
import os
import subprocess
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from runoff_peers import timed  # noqa: E402

from hydroarena.data.load import from_pandas  # noqa: E402
from hydroarena.evaluation.contest.job import Job, run_job  # noqa: E402
from hydroarena.evaluation.judging.scoring import score  # noqa: E402
from hydroarena.sdk.registry import load_registry  # noqa: E402
from hydroarena.study.planning.plan import Plan  # noqa: E402
from hydroarena.study.settings import Settings  # noqa: E402
from hydroarena_plugins.runoff.calibration import GR4J, SNOW, calibrate  # noqa: E402
from hydroarena_plugins.runoff.lanes import LANES  # noqa: E402
from hydroarena_plugins.runoff.runs import run_sets  # noqa: E402

WEATHER = ["precip", "pet", "tmean"]
TYPICAL = {"x1": (100, 1200), "x2": (-5, 3), "x3": (20, 300), "x4": (1.1, 2.9)}  # Perrin et al.
STUDIES = {
    "next month by ESP": {"resample": "monthly"},
    "next day by ESP": {},
    "next day, weather known": {"known": WEATHER},
}


def study(days, registry, options):
    """Planning, the baselines, gr4j's six fits and backtests, and the scores. No files."""
    settings = Settings.of({"inputs": WEATHER, "models": "gr4j", **options})
    plan = Plan(from_pandas(days, settings), settings, registry)
    (task,) = plan
    outcomes = {c.name: run_job(Job(task.task, c, plan.rules)) for c in task.contestants}
    assert outcomes["gr4j"].status == "ok", outcomes["gr4j"].message
    return score(task.scoring(outcomes, settings.rank_by, plan.rules))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", required=True, help="has hydrogr and grsuite")
    parser.add_argument("--data", type=Path, required=True, metavar="FILE")
    parser.add_argument("--no-study", action="store_true")
    arguments = parser.parse_args()
    days = pd.read_csv(arguments.data, index_col="date", parse_dates=True)
    training = days.loc[: days.index[-1] - pd.DateOffset(years=10)]
    weather = np.array(training[WEATHER], order="C")
    rng = np.random.default_rng(0)
    sets = {name: rng.uniform(*bounds, LANES) for name, bounds in TYPICAL.items()}

    request = training.to_dict("list") | {
        "dates": training.index.strftime("%Y-%m-%d").tolist(),
        "sets": np.column_stack(list(sets.values())).tolist(),
    }
    command = [arguments.peer_python, Path(__file__).with_name("runoff_peers.py")]
    answer = subprocess.check_output(command, input=json.dumps(request), text=True)
    peers = json.loads(answer.splitlines()[-1])

    per_step = 1e9 / (LANES * len(weather))
    print(f"{LANES} parameter sets over {len(weather):,} days, in ns for each day and set")
    for precision in (np.float32, np.float64):
        seconds, flows = timed(lambda p=precision: run_sets(sets, weather, p), 20)
        for peer in ("hydrogr", "grsuite"):
            theirs, means = peers[peer]
            print(
                f"  {precision.__name__} {seconds * per_step:.1f}, {peer} {theirs * per_step:.0f}: "
                f"{theirs / seconds:.0f} times faster; mean flows differ by at most "
                f"{np.abs(flows.mean(axis=0, dtype=float) - means).max():.0e} mm"
            )

    print("One calibration, in seconds")
    observed = np.where(np.arange(len(training)) < 365, np.nan, training["flow"])
    for model, searched in (("GR4J", GR4J), ("CemaNeigeGR4J", GR4J + SNOW)):
        seconds, _ = timed(lambda s=searched: calibrate(s, weather, observed, 1.0, 0), 3)
        print(f"  {seconds:.3f}, grsuite's {model} {peers[model]:.2f}")

    print("A whole study, in seconds")
    registry, test = load_registry(), days.index[len(training)]
    for name, options in {} if arguments.no_study else STUDIES.items():
        seconds, _ = timed(lambda o=options: study(days, registry, o | {"test": test}), 1)
        print(f"  {name}: {seconds:.2f}")


if __name__ == "__main__":
    main()
