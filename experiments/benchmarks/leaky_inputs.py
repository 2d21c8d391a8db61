"""How often the guard on inputs catches a leak, and how often it blames an honest input.

DATA holds data/*/*. It needs PyWavelets and EMD-signal. Parts are rounded to five digits, as a
file would hold them.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pywt
from PyEMD import EMD
from statsmodels.tsa.seasonal import STL

from hydroarena import Decomposer
from hydroarena.calendars import season_length_of
from hydroarena.diagnostics.screening.leaky_inputs import leaky_inputs
from hydroarena.sdk.decomposer import stepwise_parts
from hydroarena_plugins.decomposers import Vmd

Case = tuple[str, pd.Series, pd.DataFrame]
METHODS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "DWT (db4)": lambda y: np.array(pywt.mra(y, "db4", 3, transform="dwt", mode="symmetric"))[::-1],
    "DWT (Haar)": lambda y: np.array(pywt.mra(y, "haar", 3, transform="dwt"))[::-1],
    "EMD": lambda y: EMD()(y),
    "VMD": lambda y: Vmd().decompose(y)[1:],
    "STL": lambda y: (lambda s: np.array([s.resid, s.seasonal, s.trend]))(STL(y, 12).fit()),
    "centred mean": lambda y: pd.Series(y).rolling(5, 1, True).mean().to_numpy()[None],
}


def read(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, index_col="date", parse_dates=True)


def regular(table: pd.DataFrame) -> pd.DataFrame:
    return table.asfreq("D" if (table.index[1] - table.index[0]).days == 1 else "MS")


def flows(data: Path) -> Iterator[pd.Series]:
    """The last 40 years of each monthly river, and the last 4 of every third daily basin."""
    for file in sorted(data.glob("data/rivers/*")):
        yield regular(read(file))["flow"].dropna().iloc[-480:]
    for file in sorted(data.glob("data/basins/*"))[::3]:
        yield regular(read(file))["flow"].interpolate().dropna().iloc[-1460:]


def as_saved(parts: np.ndarray, dates: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(parts, dates).map(lambda value: float(f"{value:.5g}"))


def decompositions(data: Path, causal: bool) -> Iterator[Case]:
    for flow in flows(data):
        for name, method in METHODS.items():
            values = flow.to_numpy(copy=True)
            if causal:
                count = 1 if name == "centred mean" else 3 if name == "STL" else 4
                members = {"window": 64, "parts": count, "decompose": staticmethod(method)}
                parts = stepwise_parts(type(name, (Decomposer,), members), values)
            else:
                parts = method(values).T
            yield (
                f"{name}, {'past only' if causal else 'whole record'}",
                flow,
                as_saved(parts, flow.index),
            )


def measured(data: Path) -> Iterator[Case]:
    """Each column of each record as the target, with the record's other columns as inputs."""
    for folder in ("basins", "snow-basins", "climate", "examples", "weather-forecasts"):
        for file in sorted(data.glob(f"data/{folder}/*")):
            if "forecasts" not in file.name:
                table = regular(read(file))
                for version in (table, table.resample("MS").mean())[
                    : 1 + (table.index.freq == "D")
                ]:
                    for name in version:
                        yield (
                            "the record's other columns",
                            version[name],
                            version.drop(columns=name),
                        )
    for file in sorted(data.glob("data/water-supply/*_flow.csv")):
        flow = regular(read(file)).iloc[:, 0]
        snow = read(Path(str(file).replace("_flow", "_snow"))).resample("MS").last()
        yield "snow stations", flow, snow.reindex(flow.index)
    gauges = regular(read(data / "data/examples/delaware_monthly_flow.csv"))
    for target, other in permutations(gauges, 2):
        yield "one other gauge of the Delaware", gauges[target], gauges[[other]]
    corpus = pd.read_parquet(data / "data/corpus/gb.parquet", columns=["basin", "date", "flow"])
    corpus = corpus.assign(date=pd.to_datetime(corpus["date"])).query("date >= '1994'")
    days = corpus.pivot(index="date", columns="basin", values="flow").asfreq("D").astype(float)
    days = days.loc[:, days.count() > 1000]
    for basin, likeness in days.corr().items():
        nearest = likeness.drop(basin).nlargest(3).index
        yield "daily flow at the three most similar gauges", days[basin], days[nearest]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data, warned = parser.parse_args().data, defaultdict(list)
    for cases in (decompositions(data, False), decompositions(data, True), measured(data)):
        for kind, target, inputs in cases:
            warned[kind].append(bool(leaky_inputs(target, inputs, season_length_of(target.index))))
    print("| Inputs | Cases | Warned |\n|---|---:|---:|")
    for kind, answers in warned.items():
        print(f"| {kind} | {len(answers)} | {sum(answers)} |")


if __name__ == "__main__":
    main()
