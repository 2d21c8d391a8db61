"""What stopping stalled tuning costs in accuracy and saves in time, on real daily flow.

Each basin gets two default studies of its flow alone: one with the rule, and one without it.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from hydroarena.data.load import from_pandas
from hydroarena.evaluation.contest import tuning
from hydroarena.evaluation.contest.job import Job, run_job
from hydroarena.evaluation.judging.scoring import score
from hydroarena.sdk.registry import load_registry
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings

LONG_RECORD = tuning._LONG_RECORD


def study(flow, stops):
    """Return the test scores by model, and the CPU seconds. It runs in this process."""
    tuning._LONG_RECORD = LONG_RECORD if stops else np.inf
    settings = Settings.of({})
    plan = Plan(from_pandas(flow, settings), settings, load_registry())
    (planned,) = plan
    for model in plan.models:
        model.prepare()
    outcomes, started = {}, time.process_time()
    for contestant in planned.contestants:
        parents = tuple(outcomes[name] for name in contestant.parents)
        outcomes[contestant.name] = run_job(Job(planned.task, contestant, plan.rules, parents))
    seconds = time.process_time() - started
    rows = score(planned.scoring(outcomes, settings.rank_by, plan.rules)).leaderboard
    board = pd.DataFrame(rows).set_index("model")
    tuned = board.loc[[name for name, outcome in outcomes.items() if outcome.trials]]
    chosen = board[board["chosen"]].rename(lambda _: "the chosen model")
    return pd.concat([chosen, tuned])[["rmse", "crps"]], seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="CSV files of days, with a flow column")
    ratios = {}
    for file in parser.parse_args().files:
        flow = pd.read_csv(file, index_col="date", parse_dates=True)["flow"]
        (short, quick), (full, slow) = study(flow, stops=True), study(flow, stops=False)
        ratios[file.name] = short / full
        rmse, crps = ratios[file.name].iloc[0]
        times = f"{quick:.0f} against {slow:.0f} CPU s"
        print(f"{file.name}: the chosen model's RMSE x {rmse:.4f}, CRPS x {crps:.4f}; {times}")
    print("Test scores with the rule, over those without it:")
    print(pd.concat(ratios).groupby(level=1, sort=False).agg(["mean", "max"]).round(4))
