"""Accuracy with the weather, on the last ten years of each basin.

DATA holds data/basins/*.csv.gz, with days of precip, tmean, pet and flow, and the scores of plain
methods in reference/basins.csv. A part that was interrupted resumes where it stopped.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from hydroarena import compare

WEATHER = ["precip", "tmean", "pet"]
TEN_YEARS = {"months": 120, "days": 3652}


def scores(data: Path, metric: str, **settings: object) -> pd.DataFrame:
    """A row for each basin, and a column for each model and for the chosen one."""
    files = sorted((data / "data" / "basins").glob("*.csv.gz"))
    board = compare(files, target="flow", no_tracking=True, **settings).leaderboard
    table = board.pivot(index="series", columns="model", values=metric)
    table["chosen"] = board[board.chosen].set_index("series")[metric]
    print(board[board.chosen].model.value_counts().to_string())
    print(f"Mean coverage of the chosen model: {board[board.chosen].coverage.mean():.3f}")
    return table


def next_month(data: Path, plain: pd.DataFrame, **settings: object) -> None:
    settings |= {"inputs": WEATHER, "resample": "monthly", "test": TEN_YEARS["months"]}
    rmse = scores(data, "rmse", **settings)
    rmse = rmse.join(plain.filter(like="month_"))
    ratios = rmse.div(rmse["climatology"], axis=0)
    print("RMSE over climatology's (geometric mean)")
    print(np.exp(np.log(ratios).mean(skipna=False)).sort_values().round(3).to_string())
    print(ratios[["chosen", "gr4j", "lstm", "month_mix"]].round(3).to_string())


def short_record(data: Path, plain: pd.DataFrame, **settings: object) -> None:
    """Next month on the last 25 years of every second basin, which leaves 15 for training."""
    tables = []
    for file in sorted((data / "data" / "basins").glob("*.csv.gz"))[::2]:
        days = pd.read_csv(file, parse_dates=["date"])
        late = days.date > days.date.max() - pd.DateOffset(years=25)
        tables.append(days[late].assign(station=file.name.partition(".")[0]))
    settings |= {"inputs": WEATHER, "resample": "monthly", "test": TEN_YEARS["months"]}
    board = compare(pd.concat(tables), target="flow", no_tracking=True, **settings).leaderboard
    rmse = board.pivot(index="series", columns="model", values="rmse")
    rmse["chosen"] = board[board.chosen].set_index("series").rmse
    ratios = rmse.div(rmse["climatology"], axis=0)
    print(np.exp(np.log(ratios).mean(skipna=False)).sort_values().round(3).to_string())


def simulation(data: Path, plain: pd.DataFrame, **settings: object) -> None:
    pure = {"gr4j": {"update": False}, "lstm": {"update": False}}
    settings |= {"models": list(pure), "model": pure}
    nse = scores(data, "nse", known=WEATHER, test=TEN_YEARS["days"], **settings)
    show_nse(nse[list(pure)].join(plain[["day_peer_simulation", "day_simulation"]]))


def next_day(data: Path, plain: pd.DataFrame, **settings: object) -> None:
    nse = scores(data, "nse", known=WEATHER, test=TEN_YEARS["days"], **settings)
    show_nse(nse.drop(columns="climatology").join(plain[["day_updated"]]))


def show_nse(nse: pd.DataFrame) -> None:
    print(
        "NSE", nse.round(3).to_string(), nse.agg(["median", "mean"]).round(3).to_string(), sep="\n"
    )


if __name__ == "__main__":
    every = next_month, short_record, simulation, next_day
    parts = {part.__name__.replace("_", "-"): part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    plain = pd.read_csv(arguments.data / "reference" / "basins.csv", index_col="basin")
    for name in [arguments.only] if arguments.only else parts:
        parts[name](
            arguments.data, plain, out=Path("results", f"basins-{name}"), jobs=arguments.jobs
        )
