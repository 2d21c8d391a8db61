"""How often the 80% range of a total holds, on the last ten years of the rivers and the basins.

DATA holds data/rivers/*.csv and data/basins/*.csv.gz. A total is "wet" if it ends in one of the
three calendar months whose totals are largest at that station.
"""

import argparse
from pathlib import Path

import pandas as pd

from hydroarena import compare

WEATHER = {"target": "flow", "inputs": "precip,tmean,pet", "resample": "monthly"}
RECORDS = {
    "rivers": ("*.csv", {}),
    # The models that take nearly all of the default ensemble's weight.
    "basins": ("*.csv.gz", {"models": "lstm,gr4j,root-par,mlp,ensemble", **WEATHER}),
}


def coverage(files: list[Path], total: int, **settings: object) -> pd.DataFrame:
    results = compare(files, total=total, test=120, quantiles=[0.1, 0.9], **settings)
    rows = results.forecasts.dropna(subset="observed")
    chosen = rows.merge(results.leaderboard.query("chosen")[["series", "model"]])
    rows = pd.concat([rows, chosen.assign(model="chosen")], ignore_index=True)
    usual = rows.groupby(["series", rows.date.dt.month])["observed"].transform("mean")
    wet = usual.groupby(rows.series).rank(method="dense", ascending=False) <= 3
    inside = rows.observed.between(rows["q0.1"], rows["q0.9"]).astype(float)
    return pd.DataFrame({"all": inside, "wet": inside.where(wet)}).groupby(rows.model).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", choices=RECORDS)
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else RECORDS:
        pattern, given = RECORDS[name]
        files = sorted((arguments.data / "data" / name).glob(pattern))
        given = given | {"trials": 3, "no_tracking": True, "jobs": arguments.jobs}
        tables = {
            f"{n} months": coverage(files, n, out=Path("results", f"totals-{name}-{n}"), **given)
            for n in (3, 6, 12)
        }
        print(name, pd.concat(tables, axis=1).round(3).to_string(), sep="\n", flush=True)
