"""The warnings on real records, and the share of planted faults that get one.

DATA holds data/*/*. Every column is checked as it is, and a daily one also by month.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hydroarena.data.load import load
from hydroarena.data.options import ReadOptions
from hydroarena.diagnostics.screening.columns import newer_value_warnings, value_warnings
from hydroarena.diagnostics.screening.gaps import input_gap_warning, unobserved_months_warning
from hydroarena.diagnostics.screening.overlap import overlap_warning
from hydroarena.sdk.registry import load_registry

CFS = 35.3


def columns(data: Path) -> Iterator[tuple[Path, int, pd.Series]]:
    readers = load_registry().readers
    for file in sorted(data.glob("data/*/*")):
        if file.name == "expected.csv":
            continue
        stations = load([str(file)], ReadOptions(), readers)
        if stations[0].season_length == 365:
            stations += load([str(file)], ReadOptions(resample="monthly"), readers)
        for station in stations:
            for name in (name for name in station.columns if name not in station.faults):
                column = station.column(name)
                if column.count():
                    known = column[column.first_valid_index() : column.last_valid_index()]
                    yield file, station.season_length, known


def planted(column: pd.Series, length: int, rng: np.random.Generator) -> dict[str, bool]:
    """Whether each fault adds a warning. "no fault" is a true continuation of the record."""
    positions, before = np.arange(len(column)), len(value_warnings(column, length))
    one = positions == rng.choice(np.flatnonzero(column > 0))
    cut = int(rng.integers(len(column) // 2, len(column) - length // 2))
    old, whole = column[:cut], column[: cut + length // 2]
    faulty = {
        "one value x 10": column.mask(one, 10 * column),
        "one value x 100": column.mask(one, 100 * column),
        "second half x 0.3": column.mask(positions >= len(column) / 2, 0.3 * column),
    }
    found = {name: len(value_warnings(c, length)) > before for name, c in faulty.items()}
    for name, factor in {"half a year x 35.3": CFS, "no fault": 1}.items():
        newer = whole.mask(positions[: len(whole)] >= cut, factor * whole)
        found[name] = any("newer data" in w for w in newer_value_warnings(old, newer, length))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    rng, found, count = np.random.default_rng(0), defaultdict(list), 0
    for file, length, column in columns(parser.parse_args().data):
        count += 1
        others = (overlap_warning, unobserved_months_warning, input_gap_warning)
        warnings = [*value_warnings(column, length), *(check(column, length) for check in others)]
        for warning in filter(None, warnings):
            print(f"{file.name}, {length} a year: {warning.partition('. ')[0]}")
        if column.name in ("flow", "precip", "tmean") and column.count() > 20 * length:
            found[column.name, length] += [planted(column, length, rng) for _ in range(2)]
    shares = {kind: pd.DataFrame(trials).mean() for kind, trials in sorted(found.items())}
    print(f"{count} columns", pd.DataFrame(shares).round(2).to_string(), sep="\n")
    print({kind: len(trials) for kind, trials in found.items()})


if __name__ == "__main__":
    main()
