"""Build a DataFrame from single values, each with its date and its column's name."""

from datetime import datetime
from pathlib import Path

import pandas as pd

from hydroarena import InputError

MAX_CELLS = 50_000_000

Record = tuple[datetime, str, float]


def check_cells(path: Path, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{path}: {cells:,} values are more than the limit of {MAX_CELLS:,} cells. Split the "
            "file by station, or leave out variables."
        )


def frame_of(path: Path, records: list[Record]) -> pd.DataFrame:
    """Pivot (date, name, value) records into a frame, with columns in order of appearance."""
    long = pd.DataFrame(records, columns=["date", "name", "value"])
    # A repeated date gets a row of its own, so that two different values are noticed.
    long["repeat"] = long.groupby(["date", "name"]).cumcount()
    names = long["name"].unique()
    check_cells(path, long.groupby(["date", "repeat"]).ngroups * len(names))
    frame = long.pivot(index=["date", "repeat"], columns="name", values="value").droplevel(1)
    return frame[names].set_axis(pd.DatetimeIndex(frame.index))
