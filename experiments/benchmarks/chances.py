"""Whether the chances of below, near and above normal come true, on the rivers' last ten years.

DATA holds data/rivers/*.csv. As in a real outlook, normal comes from the record up to each origin.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from hydroarena import compare
from hydroarena.study.future.chances import normal_chances, terciles
from hydroarena.study.storage.stored import StoredStudy, StoredTask


def said_and_came(stored: StoredTask) -> pd.DataFrame:
    task = stored.task
    origins = np.flatnonzero(task.scored(task.split.test)[:, 0])
    low, high = np.hstack([terciles(task.history.until(o), task.dates[o, :1]) for o in origins])
    quantiles = stored.outcomes[stored.chosen()].quantiles[task.from_end(origins), 0]
    observed = task.observed[origins, 0]
    came = [observed < low, (low <= observed) & (observed <= high), observed > high]
    said = normal_chances(quantiles, low, high)
    return pd.DataFrame({"said": said.ravel(), "came": np.ravel(came)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--models", default="par,smooth-par,ensemble")
    arguments = parser.parse_args()
    files = sorted((arguments.data / "data" / "rivers").glob("*.csv"))
    settings = {"models": arguments.models, "test": 120, "trials": 5, "no_tracking": True}
    for name, target in {"Next month": {}, "Total of 3 months": {"total": 3}}.items():
        with tempfile.TemporaryDirectory() as out:
            study = StoredStudy(compare(files, out=out, jobs=1, **settings, **target).folder)
            table = pd.concat(map(said_and_came, study), ignore_index=True)
        bins = pd.cut(table.said, [0, 0.2, 0.4, 0.6, 0.8, 1], include_lowest=True)
        summary = table.groupby(bins).agg(
            n=("said", "size"), said=("said", "mean"), came=("came", "mean")
        )
        brier = 1 - ((table.said - table.came) ** 2).mean() / ((1 / 3 - table.came) ** 2).mean()
        print(name, summary.round(3), f"Brier skill over thirds: {brier:.3f}", sep="\n")


if __name__ == "__main__":
    main()
