"""Skill, coverage and time of the default study of April-July volumes, beside published forecasts.

python experiments/benchmarks/seasons.py --data FOLDER [--results DIR] [--only snow-basins]
python experiments/benchmarks/seasons.py --data FOLDER --time

FOLDER holds data/ and reference/ (see docs/validation.md). A finished study in DIR is only scored.
--time scores nothing: it times the site with the most predictors, and one basin. For Linux.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from program import Cost, measure

from hydroarena import Results

EXCEEDED = ["e90", "e70", "e50", "e30", "e10"]
LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
BASIN_FLAGS = "--target flow --inputs precip,tmean,pet --units mm/day --test 1977-10"


def site_flags(file: Path) -> str:
    snow = file.with_name(file.name.replace("_flow", "_snow"))
    return f"{file} --predictors {snow} --test 2003-10"


def hindcast(out: Path, arguments: str) -> pd.DataFrame:
    """Run a study unless it is there. Return its forecasts, with the chosen ones once more."""
    if not (out / "forecasts.csv").exists():
        command = f"run {arguments} --season apr-jul --no-tracking --out {out.name}"
        print(f"{out.name}: {measure(command, out.parent)[0]}", flush=True)
    results = Results.open(out)
    key = ["series", "issue_month", "model"]
    chosen = results.forecasts.merge(results.leaderboard.query("chosen")[key])
    return pd.concat([results.forecasts, chosen.assign(model="chosen")]).dropna(subset="observed")


def three_members(members: np.ndarray, observed: np.ndarray) -> float:
    """The CRPS of the 10, 50 and 90% values as an ensemble, by which the agencies were scored."""
    spread = np.abs(members[:, :, None] - members[:, None]).mean()
    return np.abs(members - observed[:, None]).mean() - spread / 2


def with_coverage(rows: pd.DataFrame) -> pd.Series:
    inside = rows["observed"].between(rows["e90"], rows["e10"])
    return inside.groupby(rows["model"]).mean().rename("80% range")


def water_supply(data: Path, results: Path) -> None:
    scores, every = [], []
    for file in sorted((data / "data" / "water-supply").glob("*_flow.csv")):
        site = file.stem.removesuffix("_flow")
        every.append(hindcast(results / site, site_flags(file)))
        flow = pd.read_csv(file, index_col=0, parse_dates=True).iloc[:, 0]
        spring = flow[flow.index.month.isin([4, 5, 6, 7])]
        volumes = spring.groupby(spring.index.year).sum(min_count=4).loc[1994:2023].dropna()
        for (model, month), rows in every[-1].groupby(["model", "issue_month"]):
            usual = [volumes.drop(year).quantile([0.1, 0.5, 0.9]) for year in rows["date"].dt.year]
            own, climatology = (
                three_members(np.array(members), rows["observed"].to_numpy())
                for members in (rows[["e90", "e50", "e10"]], usual)
            )
            scores.append((site, month, model, 1 - own / climatology))
    table = pd.DataFrame(scores, columns=["site", "issue_month", "model", "skill"])
    table = table.pivot(index=["site", "issue_month"], columns="model", values="skill")
    published = pd.read_csv(data / "reference" / "water_supply.csv", index_col=[0, 1])
    table = table.join(published, how="inner").query("issue_month <= 4")
    summary = table.groupby("issue_month").mean().T.assign(mean=table.mean())
    summary["sites of rfc"] = table[table["rfc"].notna()].mean()
    print("Skill, 2004 to 2023", summary.join(with_coverage(pd.concat(every))).round(3), sep="\n")


def snow_basins(data: Path, results: Path) -> None:
    files = sorted((data / "data" / "snow-basins").glob("*.csv.gz"))
    names = [file.name.removesuffix(".csv.gz") for file in files]
    studies = zip(names, files, strict=True)
    rows = pd.concat(hindcast(results / n, f"{file} {BASIN_FLAGS}") for n, file in studies)
    misses = rows[["observed"]].to_numpy() - rows[EXCEEDED].to_numpy()
    rows = rows.assign(pinball=2 * (misses * (LEVELS - (misses < 0))).mean(axis=1))
    own = rows.pivot_table("pinball", ["series", "issue_month"], "model")
    plain = pd.read_csv(data / "reference" / "seasons.csv").rename(columns={"basin": "series"})
    plain = plain.pivot_table("pinball", ["series", "issue_month"], "method")
    logs = np.log(own.join(plain.add_prefix("plain ")).div(plain["climatology"], axis=0))
    summary = np.exp(logs.groupby("issue_month").mean().T.assign(mean=logs.mean()))
    title = "Pinball loss over the reference climatology's, 1978 to 2002 (geometric mean)"
    print(title, summary.join(with_coverage(rows)).round(3), sep="\n")


def timed(data: Path, rounds: int, only: str | None) -> None:
    """Print the median cost of a study in a new folder, without and with tracking."""
    studies = {
        "water-supply": site_flags(data / "data/water-supply/missouri_r_at_toston_flow.csv"),
        "snow-basins": f"{data / 'data/snow-basins/us_06191500.csv.gz'} {BASIN_FLAGS}",
    }
    for name in [only] if only else studies:
        for tracking in ("--no-tracking", ""):
            with tempfile.TemporaryDirectory() as scratch:
                command = f"run {studies[name]} --season apr-jul {tracking}"
                costs = [measure(command, Path(scratch, str(n)))[0] for n in range(rounds)]
            print(f"{name}, {tracking or 'tracked'}: {Cost(*np.median(costs, axis=0))}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--results", type=Path, default=Path("results", "seasons"))
    parser.add_argument("--only", choices=["water-supply", "snow-basins"])
    parser.add_argument("--time", action="store_true")
    parser.add_argument("--rounds", type=int, default=3, help="of --time")
    given = parser.parse_args()
    if given.time:
        return timed(given.data.resolve(), given.rounds, given.only)
    given.results.mkdir(parents=True, exist_ok=True)
    pd.set_option("display.width", 120, "display.max_columns", 20)
    for name, benchmark in (("water-supply", water_supply), ("snow-basins", snow_basins)):
        if given.only in (None, name):
            benchmark(given.data.resolve(), given.results)


if __name__ == "__main__":
    main()
