"""Accuracy, verdicts and reliability of the default study, on test periods.

DATA holds data/rivers/*.csv, data/climate/iran_tabriz_monthly.csv, and the peers' scores in
reference/rivers_log_rmse.csv, reference/rivers_crps.csv and reference/tabriz_spei.csv. The part
`chronos` needs the extra `pretrained`.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from hydroarena import compare


def geometric_mean(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios).mean()))


def rivers(data: Path) -> pd.DataFrame:
    files = sorted((data / "data" / "rivers").glob("*.csv"))
    tables = [pd.read_csv(file, parse_dates=["date"]).assign(station=file.stem) for file in files]
    return pd.concat(tables, ignore_index=True)


def log_flow(data: Path, out: Path, models: str = "default") -> None:
    flows = rivers(data)
    board = compare(
        flows.assign(flow=np.log(flows.flow)), test=120, models=models, out=out, no_tracking=True
    ).leaderboard
    peer = pd.read_csv(data / "reference" / "rivers_log_rmse.csv", index_col="river").autoarima
    rmse = board.pivot(index="series", columns="model", values="rmse")
    rmse["chosen"] = board[board.chosen].set_index("series").rmse
    ratios = rmse.div(peer, axis=0)
    summary = pd.DataFrame({"ratio": ratios.apply(geometric_mean), "lower": (ratios < 1).sum()})
    print("RMSE of log flow over AutoARIMA's", summary.sort_values("ratio").round(3), sep="\n")
    print(ratios.chosen.round(3).to_string(), board[board.chosen].model.value_counts(), sep="\n")


def chronos(data: Path, out: Path) -> None:
    log_flow(data, out, "default,chronos-2")


def distributions(data: Path, out: Path, objective: str = "rmse") -> None:
    flows = rivers(data)
    peer = pd.read_csv(data / "reference" / "rivers_crps.csv", index_col="river").lognormal_par
    levels = np.round(np.arange(0.025, 1, 0.05), 3)  # those of the peer's CRPS
    wetness = flows.groupby(["station", flows.date.dt.month]).flow.mean().groupby("station").rank()
    given = {"test": 120, "objective": objective, "quantiles": list(levels)}
    results = compare(flows, out=out, no_tracking=True, **given)
    board = results.leaderboard.query("chosen").set_index("series")
    rows = results.forecasts.merge(board.model.reset_index())
    misses = rows.observed.to_numpy()[:, None] - rows.filter(regex=r"^q0").to_numpy()
    rows["crps"] = 2 * np.maximum(levels * misses, (levels - 1) * misses).mean(axis=1)
    board["over_peer"] = rows.groupby("series").crps.mean() / peer
    shown = ["model", "skill", "p_alone", "typical_gain", "p_typical", "coverage", "over_peer"]
    print(f"--objective {objective}", board[shown].round(3).to_string(), sep="\n")
    by_rmse = ((board.p_alone < 0.05) & (board.skill > 0)).sum()
    print(f"Beats the baseline on {board.beats_baseline.sum()}; by squared errors, {by_rmse}")
    print(f"CRPS over the peer's: {geometric_mean(board.over_peer):.3f}")
    print(f"The same, from the column crps: {geometric_mean(board.crps / peer):.3f}")
    print("Share below each quantile, less its level:", ((misses < 0).mean(0) - levels).round(3))
    rank = wetness[pd.MultiIndex.from_arrays([rows.series, rows.date.dt.month])].to_numpy()
    months = np.select([rank <= 3, rank >= 10], ["driest", "wettest"], "other")
    inside = rows.observed.between(rows.lower, rows.upper)
    print(f"Inside the 90% interval: {inside.mean():.3f}", inside.groupby(months).mean().round(3))


def by_crps(data: Path, out: Path) -> None:
    distributions(data, out, "crps")


def drought(data: Path, out: Path) -> None:
    board = compare(
        data / "data" / "climate" / "iran_tabriz_monthly.csv",
        index="spei",
        scales="3,6,12,24,48",
        latitude=38.12,
        end="2009",
        out=out,
        no_tracking=True,
    ).leaderboard
    board.index = board.target.str.removeprefix("spei-").astype(int)
    peer = pd.read_csv(data / "reference" / "tabriz_spei.csv", index_col="scale").drop(1)
    table = board.loc[board.chosen, ["model", "r", "skill", "p_typical"]].assign(
        published_r=peer.published_ga_arma_r,
        over_ar5=board.rmse[board.chosen] / peer.ar5_rmse,
        known_months_over_reference=board.rmse[board.model == "known-months"]
        / peer.known_months_rmse,
    )
    print("Tabriz", table.round(3).to_string(), sep="\n")
    print(f"RMSE over AR(5)'s: {geometric_mean(table.over_ar5):.3f}")


if __name__ == "__main__":
    every = log_flow, distributions, by_crps, drought, chronos
    parts = {part.__name__.replace("_", "-"): part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else parts:
        parts[name](arguments.data, Path("results", f"accuracy-{name}"))
